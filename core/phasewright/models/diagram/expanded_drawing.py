"""The picture of an expansion: each drawn state is a group that holds its phase states."""

import math
from collections import defaultdict
from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from phasewright.chains.expansion import Expanded, Steps
from phasewright.errors import InputError
from phasewright.models.diagram.drawing import ProbabilityShading, clock_label, node_label, positions, wrapped
from phasewright.models.diagram.expanded_drawing_groups import WIDEST_NOTE, Cell, GroupLayout, placed
from phasewright.models.diagram.expanded_drawing_places import (
    Plan,
    along_a_ladder,
    rung_sizes,
    untangled,
)
from phasewright.models.rules import grid
from phasewright.models.rules.spec import DiagramModel, Rules
from phasewright.numerics import Floats
from phasewright.pictures import framing
from phasewright.pictures.drawing import Arrow, Drawing, Group, Node, Shading, shaded
from phasewright.pictures.lettering import CAPTION_FONT, node_size, text_size
from phasewright.pictures.palette import event_colour
from phasewright.pictures.routing import Router
from phasewright.specs.project import Project
from phasewright.text import counted, number_text

MOST_GENERATED = 20_001
MOST_OPEN = 300
"""Up to this many expanded states, every group starts open."""
PAGE = 36
"""In a larger expansion, an open group shows this many states at a time."""
READABLE_ZOOM = 0.62
LEAST_ZOOM = 0.5
"""Below this, the whole picture says less than a part of it."""

_MOST_UNBUNDLED = 20
_MOST_LABELLED = 48
_MOST_PICKED = 200
_MOST_NAMED, _LONGEST_NAMED = 30, 12
_FEW_FLAWS, _FLAWS_AN_ARROW = 3, 0.3
_BETWEEN_GROUPS, _BETWEEN_UNBUNDLED, _BETWEEN_UNTANGLED = (56.0, 60.0), (64.0, 60.0), (76.0, 60.0)
# Most of a page, on which text at full zoom comes out near 8 pt.
_PAPER = (740.0, 820.0)

Link = tuple[int, int, int, bool]
"""Two nodes, an event, and whether it is a phase move."""
Opened = Mapping[str, int | None]
"""By drawn state, the first of its phase states to show, or None to close its group."""


class Span(NamedTuple):
    """A node stands for the expanded states `first:last` of a drawn state. `role` says why they share it."""

    state: int
    first: int
    last: int
    role: str  # "phase", "plain" (no phases at all), "closed", "earlier" or "later"


class ExpandedPicture:
    """`drawing` has no shades, and serves for every expansion of the same structure.

    `spans` is by node key, and `origins[i]` holds the drawn arrows that fire along arrow i. When `bundled`,
    the firings run from group to group, each group is a matrix, and `arrows_of` gives one state's own arrows.
    By default that is so unless the expansion is small and can be untangled. A ladder folds to suit `room`.
    """

    def __init__(
        self,
        expanded: Expanded,
        diagram: DiagramModel,
        project: Project,
        opened: Opened,
        *,
        bundled: bool | None = None,
        room: tuple[float, float] = _PAPER,
    ) -> None:
        drawn = expanded.diagram
        if isinstance(diagram, Rules) and (size := len(drawn.states)) > MOST_GENERATED:
            raise InputError(f"the rules make {size:,} states, and at most {MOST_GENERATED:,} can be drawn")
        self.expanded = expanded
        self.names = tuple(drawn.states)
        self.phased = expanded.size > len(self.names)
        self._colours = [event_colour(project, event) for event in drawn.events]
        self._titles, self._variables = _titles(expanded, diagram)
        if isinstance(diagram, Rules):
            self._spots = grid.places(drawn)
        else:
            self._spots = list(map(positions(diagram).__getitem__, self.names))
        self._ladder = along_a_ladder(self._spots, expanded)
        crowded = self.phased and _is_crowded(expanded)
        arrows = self._build(opened, bundled=self.phased and (crowded if bundled is None else bundled))
        in_a_row = self._ladder and not any(row for _, row in self._ladder)
        if self.phased and not (self.bundled or crowded or in_a_row):
            is_clear = self._untangle(arrows)
            if bundled is None and not is_clear:
                arrows = self._build(opened, bundled=True)
        nodes, groups = self._placed(room)
        title = f"Expanded diagram ({self.legend})" if self.legend else "Expanded diagram"
        self._bare = Drawing(title, tuple(nodes), tuple(arrows), tuple(groups))

    def _build(self, opened: Opened, *, bundled: bool) -> list[Arrow]:
        """All but the places."""
        expanded, events = self.expanded, self.expanded.diagram.events
        self.bundled = bundled
        # A small picture has room for its events' names, and then needs no key to them.
        self._named = (
            not self._ladder
            and expanded.size <= _MOST_NAMED
            and max(map(len, events), default=0) <= _LONGEST_NAMED
        )
        colours = dict(zip(events, self._colours, strict=True))
        self._layout = GroupLayout(
            expanded, colours, as_matrix=bundled, all_initials=bundled and not self._named
        )
        firsts = expanded.offsets[:-1].tolist() if expanded.size <= MOST_OPEN else []
        self._layout.level_rows(firsts, in_rows=framing.is_lattice(self._spots))
        self.spans: dict[str, Span] = {}
        self._cells = [self._cell(state, opened) for state in range(len(self.names))]
        self._keys = list(self.spans)
        self._starts = np.array([span.first for span in self.spans.values()])
        self._single = np.array([span.role in ("phase", "plain") for span in self.spans.values()])
        self._phase_keys = {key for key, span in self.spans.items() if span.role == "phase"}
        self.origins: list[set[int]] = []
        self._numbers: dict[Link, int] = {}
        self._labelled: tuple[bytes, Drawing] | None = None
        return self._arrows()

    def _untangle(self, arrows: list[Arrow]) -> bool:
        """Turn the groups so that few arrows cross, and say whether the picture is then clear and compact."""
        pairs = {(min(link[:2]), max(link[:2])) for link in self._numbers if link[0] != link[1]}
        forms = list(map(self._layout.forms, self._titles, self._cells))
        ends = np.array(sorted(pairs), dtype=int).reshape(-1, 2)
        self._cells, crossings = untangled(forms, self._plan(), ends)
        nodes, groups = self._placed(_PAPER)
        # Any rate will do: the choice must not change as a slider moves.
        labelled = tuple(replace(arrow, label="0.123") for arrow in arrows)
        router = Router(Drawing("", tuple(nodes), labelled, tuple(groups)))
        left, top, right, bottom = router.bounds()
        fits = max(right - left, framing.ASPECT * (bottom - top)) <= _PAPER[0]
        return fits and crossings + 2 * router.flaws() <= max(_FEW_FLAWS, _FLAWS_AN_ARROW * len(arrows))

    @staticmethod
    def group_key(name: str) -> str:
        return f"group {name}"

    @property
    def legend(self) -> str:
        initials = self._layout.initials.items()
        events = ", ".join(f"{initial} = {event}" for event, initial in initials if initial != event)
        return "; ".join(filter(None, (events, self._variables and f"groups by {self._variables}")))

    @property
    def notation(self) -> str:
        """What a label such as `[2,0]s` means, if any state, row or column has one."""
        nodes = [node for node in self._bare.nodes if node.key in self._phase_keys]
        labels = [node.brief for node in nodes] + [
            c.text for group in self._bare.groups for c in group.captions
        ]
        if e := self._bracketed(labels):
            return f"[2,0]{e}: two clocks of {e} in phase 1, none in phase 2"
        if e := self._bracketed([node.label for node in nodes]):
            return f"{e}2 or [0,1]{e}: the clock of {e} is in phase 2"
        return ""

    def _bracketed(self, labels: list[str]) -> str:
        """The initial of an event whose clocks these labels count in brackets."""
        initials = sorted(self._layout.initials.values(), key=len, reverse=True)
        return next((own for own in initials if any(f"]{own}" in label for label in labels)), "")

    @property
    def has_rate_labels(self) -> bool:
        small = len(self._bare.arrows) <= _MOST_LABELLED and self.expanded.size <= MOST_OPEN
        return small and not self.bundled

    @property
    def drawing(self) -> Drawing:
        """A small picture has its rates on its arrows, and a bundle has its clocks."""
        if self.has_rate_labels:
            return self._with_labels(self.rate_texts(0, self.expanded.size))
        if not self.bundled:
            return self._bare
        drawn = self.expanded.diagram
        basis = b"".join(part.tobytes() for part in (drawn.counts, *drawn.speeds.values()))
        if self._labelled is None or self._labelled[0] != basis:
            self._labelled = basis, self._with_labels(self._bundle_texts())
        return self._labelled[1]

    def row_length(self, room: tuple[float, float]) -> int:
        """How many groups of a ladder stand in a row, given this room. 0 for what is not folded."""
        if self._rungs is None:
            return 0
        return framing.row_length(self._rungs, room, LEAST_ZOOM, READABLE_ZOOM)

    def on_paper(self, drawing: Drawing) -> Drawing:
        """`drawing`, folded for a page if a narrow pane has made it a single column."""
        if self.folded_at != 1:
            return drawing
        moved, groups = copy(self)._placed(_PAPER)
        places = {node.key: node.position for node in moved}
        nodes = (replace(node, position=places[node.key]) for node in drawing.nodes)
        return replace(drawing, nodes=tuple(nodes), groups=tuple(groups))

    def arrows_of(self, key: str) -> list[Arrow]:
        """The arrows into and out of one state's node, unbundled and with their rates."""
        span = self.spans[key]
        rates = self._rates(span.first, span.last) if span.role in ("phase", "plain") else {}
        return [replace(self._arrow(link), label=text) for link, text in rates.items()][:_MOST_PICKED]

    def shading(self, probabilities: Floats) -> Shading:
        """Each node's shade and note, from the probability of each expanded state.

        Beside whole groups, single phase states would all look empty, so they get a scale of their own.
        """
        sums = np.add.reduceat(probabilities, self._starts).tolist()
        chances = dict(zip(self._keys, sums, strict=True))
        if self._single.all():
            return ProbabilityShading(chances)
        return ProbabilityShading(chances, apart=self._phase_keys)

    def rate_texts(self, first: int, last: int) -> dict[int, str]:
        """By arrow, the rate into or out of these expanded states, where its source is a single state."""
        rates = self._rates(first, last).items()
        return {self._numbers[link]: text for link, text in rates if text and link in self._numbers}

    def _rates(self, first: int, last: int) -> dict[Link, str]:
        """What leaves a node of many states has no one rate, and no text."""
        expanded, totals = self.expanded, defaultdict[Link, float](float)
        steps = expanded.steps_touching(first, last)
        for link, rate in zip(self._links(steps), steps.rates.tolist(), strict=True):
            totals[link] += rate
        events = zip(expanded.diagram.events, expanded.general_events, strict=True)
        general = [event if is_general else None for event, is_general in events]
        return {
            link: _rate_text(total, general[link[2]]) if self._single[link[0]] else ""
            for link, total in totals.items()
        }

    def _with_labels(self, labels: Mapping[int, str]) -> Drawing:
        arrows = (replace(arrow, label=labels.get(i, "")) for i, arrow in enumerate(self._bare.arrows))
        return replace(self._bare, arrows=tuple(arrows))

    def _bundle_texts(self) -> dict[int, str]:
        """As on the drawn arrows, but a larger picture has initials for names: `2×s`."""
        drawn = self.expanded.diagram
        initials = drawn.events if self._named else [self._layout.initials[event] for event in drawn.events]
        speeds = drawn.paced(np.ones(len(drawn.sources)), drawn.sources, drawn.arrow_events).tolist()
        counts, events, texts = drawn.counts.tolist(), drawn.arrow_events.tolist(), {}
        for index, origins in enumerate(self.origins):
            for arrow in islice(origins, 1):
                count = sum(counts[each] for each in origins)
                texts[index] = clock_label(count, initials[events[arrow]], speeds[arrow]).replace(" × ", "×")
        return texts

    def _plan(self) -> Plan:
        drawn, gaps = self.expanded.diagram, _BETWEEN_GROUPS
        if self.bundled:
            widths = (text_size(label, CAPTION_FONT)[0] for label in set(self._bundle_texts().values()))
            gaps = max(gaps[0], max(widths, default=0.0) + 20), gaps[1]
        elif self.phased:
            gaps = _BETWEEN_UNBUNDLED if self._ladder else _BETWEEN_UNTANGLED
        links = np.column_stack((drawn.sources, drawn.targets))[drawn.sources != drawn.targets]
        return Plan(self._spots, links, gaps)

    def _placed(self, room: tuple[float, float]) -> tuple[list[Node], list[Group]]:
        plan = self._plan()
        self._rungs: Floats | None = None
        if self._ladder and (self.bundled or not self.phased):
            self._rungs = rung_sizes(self._ladder, np.array([cell.size for cell in self._cells]) + plan.gaps)
            if self.expanded.size > MOST_OPEN:  # Opening a group must not fold the ladder anew.
                self._rungs[:] = np.median(self._rungs, axis=0)
            plan = plan._replace(spots=framing.folded(self._ladder, self.row_length(room)), folded=True)
        self.folded_at = self.row_length(room)
        centres, keys = plan.centres(self._cells, hanging=self.bundled), map(self.group_key, self.names)
        parts = list(map(placed, self._cells, centres, keys, self._titles))
        return [node for own, _ in parts for node in own], [group for _, own in parts for group in own]

    def _cell(self, state: int, opened: Opened) -> Cell:
        name, title, expanded = self.names[state], self._titles[state], self.expanded
        first, last = expanded.offsets[state : state + 2].tolist()
        start = opened.get(name, 0 if expanded.size <= MOST_OPEN else None)
        if last - first == 1:
            node = self._node(Span(state, first, last, "plain"), wrapped(title), f"({name})")
            size = node_size(node.label, "0")
            return Cell([replace(node, size=size, shape="round")], size, False)
        if start is None:
            label = f"{wrapped(title)}\n{counted(last - first, 'state')}"
            node = self._node(Span(state, first, last, "closed"), label, f"{name}\nDouble-click to open")
            return Cell([node], node.size, False)
        shown = last - first if expanded.size <= MOST_OPEN else PAGE
        start = first + min(start, (last - first - 1) // shown * shown)
        stop = min(start + shown, last)
        before = [self._rest(Span(state, first, start, "earlier"))] if start > first else []
        self.spans |= {str(index): Span(state, index, index + 1, "phase") for index in range(start, stop)}
        after = [self._rest(Span(state, stop, last, "later"))] if stop < last else []
        return self._layout.cell(title, range(start, stop), before, after)

    def _node(self, span: Span, label: str, tooltip: str) -> Node:
        key = str(span.first)
        self.spans[key] = span
        return Node(key, label, (0.0, 0.0), node_size(label, WIDEST_NOTE, 40), "box", tooltip=tooltip)

    def _rest(self, span: Span) -> Node:
        return self._node(
            span, f"{span.last - span.first:,} {span.role}", "Double-click to show these states"
        )

    def _links(self, steps: Steps) -> list[Link]:
        ends = (self._starts.searchsorted(end, side="right") - 1 for end in (steps.sources, steps.targets))
        return list(zip(*(part.tolist() for part in (*ends, steps.events, steps.arrows < 0)), strict=True))

    def _arrow(self, link: Link) -> Arrow:
        source, target, event, is_move = link
        tooltip = f"{self.expanded.diagram.events[event]} {'changes phase' if is_move else 'fires'}"
        return Arrow(
            self._keys[source], self._keys[target], "", self._colours[event], is_move, False, tooltip
        )

    def _arrows(self) -> list[Arrow]:
        expanded, drawn = self.expanded, self.expanded.diagram
        found: dict[Link, set[int]] = {}
        shown = [span for span in self.spans.values() if span.role == "phase"]
        windows = {span.state: span.first for span in reversed(shown)}
        for state, last in {span.state: span.last for span in shown}.items():
            steps = expanded.steps_touching(windows[state], last)
            for link, arrow in zip(self._links(steps), steps.arrows.tolist(), strict=True):
                if not self.bundled or (arrow < 0 and self._single[link[0]] and self._single[link[1]]):
                    found.setdefault(link, set()).update(() if arrow < 0 else (arrow,))
        whole = (self._starts.searchsorted(expanded.offsets[:-1], side="right") - 1).tolist()
        rows = zip(drawn.sources.tolist(), drawn.targets.tolist(), drawn.arrow_events.tolist(), strict=True)
        for arrow, (source, target, event) in enumerate(rows):
            if drawn.live[arrow] and (self.bundled or (source not in windows and target not in windows)):
                found.setdefault((whole[source], whole[target], event, False), set()).add(arrow)
        self.origins = list(found.values())
        frames = {self._keys[whole[state]]: self.group_key(self.names[state]) for state in windows}
        arrows = list(map(self._arrow, found))
        for index, (link, plain) in enumerate(zip(found, arrows, strict=True)):
            if self.bundled and not plain.dashed and (plain.source in frames or plain.target in frames):
                start, end = (frames.get(key, key) for key in (plain.source, plain.target))
                tooltip = f"{plain.tooltip}\nClick a state to see its own arrows"
                arrows[index] = replace(plain, source=start, target=end, heavy=True, tooltip=tooltip)
            else:
                self._numbers[link] = index
        return arrows


def expanded_drawing(
    expanded: Expanded, diagram: DiagramModel, project: Project, probabilities: Floats | None = None
) -> Drawing:
    """The picture as it first opens. `diagram` is the one that was expanded, with any ladder unrolled."""
    picture = ExpandedPicture(expanded, diagram, project, {})
    return (
        picture.drawing if probabilities is None else shaded(picture.drawing, picture.shading(probabilities))
    )


def _rate_text(total: float, general_event: str | None) -> str:
    """A general clock has no rate: it is named, with the probability of going this way."""
    if not general_event:
        return number_text(total, 3)
    return general_event if math.isclose(total, 1) else f"{number_text(total, 3)} × {general_event}"


def _is_crowded(expanded: Expanded) -> bool:
    if expanded.size > _MOST_UNBUNDLED:
        return True
    steps = expanded.steps_touching(0, expanded.size)
    return len(set(zip(steps.sources, steps.targets, steps.events, strict=True))) > _MOST_LABELLED


def _titles(expanded: Expanded, diagram: DiagramModel) -> tuple[list[str], str]:
    """What each group is called. Rules' states go by their values alone, so their variables are named too."""
    if not isinstance(diagram, Rules):
        return list(map(node_label, expanded.diagram.states)), ""
    columns = grid.states_of(expanded.diagram).columns
    values = zip(*(columns[name].tolist() for name in diagram.variables), strict=True)
    return [", ".join(map(str, own)) for own in values], ", ".join(diagram.variables)
