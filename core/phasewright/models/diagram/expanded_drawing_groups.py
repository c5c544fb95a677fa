"""One drawn state's group, laid out by its phases.

Each event keeps one direction in the whole picture, down or across. So its phase moves all run that way, and
like states stand on one level from group to group.
"""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import accumulate, combinations, product
from typing import NamedTuple

import numpy as np

from phasewright.chains.expansion import Expanded, counts_text
from phasewright.distributions.arrivals import MarkovianArrivals
from phasewright.distributions.families import Distribution
from phasewright.pictures.drawing import Caption, Group, Node
from phasewright.pictures.lettering import CAPTION_FONT, NODE_FONT, NODE_HEIGHT, node_size, text_size
from phasewright.specs.base import Position

WIDEST_NOTE = "1.23e-10"
_ENTRY = (52.0, 26.0)
_GAP, _MATRIX_GAP = (46.0, 34.0), (24.0, 22.0)
_PADDING, _HEADER, _GUTTER = 14.0, 30.0, 10.0
_MOST_ON_A_LINE = 3
_MOST_IN_ONE_COLUMN = 6
_MOST_TURNED, _LONGEST_INITIAL = 5, 3
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")

Phases = tuple[tuple[str, tuple[int, ...]], ...]
"""Events, each with its clocks by phase."""


class Cell(NamedTuple):
    """A group's nodes and captions, placed about its centre."""

    nodes: list[Node]
    size: tuple[float, float]
    framed: bool
    captions: tuple[Caption, ...] = ()
    heading: Node | None = None
    label_below: bool = False


def placed(cell: Cell, centre: Position, key: str, title: str) -> tuple[list[Node], list[Group]]:
    """A cell's nodes, and its frame if it has one."""
    x, y = centre
    nodes = [replace(node, position=(node.position[0] + x, node.position[1] + y)) for node in cell.nodes]
    if not cell.framed:
        return nodes, []
    frame = (x - cell.size[0] / 2, y - cell.size[1] / 2, *cell.size)
    captions = tuple(replace(c, position=(c.position[0] + x, c.position[1] + y)) for c in cell.captions)
    return nodes, [Group(key, title, frame, captions, cell.label_below)]


class GroupLayout:
    """`as_matrix` writes the phases once, beside the rows and over the columns, and not in every node."""

    def __init__(
        self, expanded: Expanded, colours: Mapping[str, int], *, as_matrix: bool, all_initials: bool
    ) -> None:
        drawn, phased = expanded.diagram, expanded.structure.blocks
        self._expanded, self._colours, self._as_matrix = expanded, colours, as_matrix
        self.initials = _initials(
            [drawn.events[e] for e in (range(len(colours)) if all_initials else phased)]
        )
        most = zip(drawn.events, drawn.clocks.max(axis=0).tolist(), strict=True)
        self._lone = {event for event, clocks in most if clocks <= 1}
        # A long vector with a single 1 in it says less than the number of that phase.
        lone = (blocks for event, blocks in phased.items() if drawn.events[event] in self._lone)
        self._always_brief = any(blocks.size(1) > _MOST_ON_A_LINE for blocks in lone)
        # Where every other group is a triangle, that of one clock is written as they are.
        self._least_in_triangle = 1 if len(phased) == 1 and drawn.events[min(phased)] not in self._lone else 2
        self._gutter = _GUTTER if any(_skips_back(drawn.laws[event]) for event in phased) else 0.0
        self._order, self._across = _directions(expanded)
        self._lines_over_columns, self._height = 0, 0.0
        self._turned: dict[tuple[tuple[str, int], ...], set[str]] = {}

    def level_rows(self, firsts: Sequence[int], *, in_rows: bool) -> None:
        """Give the groups that begin at these states like headings and nodes, so that they line up."""
        every = [self._expanded.phases(index) for index in firsts]
        self._lines_over_columns = in_rows * max((len(self._sides(phases)[1]) for phases in every), default=0)
        self._height = max((node_size(self._label(p), WIDEST_NOTE, 40)[1] for p in every), default=0.0)

    def cell(self, title: str, indices: range, before: list[Node], after: list[Node]) -> Cell:
        """The expanded states `indices`, between any nodes that stand for the rest of their group."""
        phases = [tuple(self._expanded.phases(index)) for index in indices]
        spots, rows, columns = self._matrix(phases)
        triangle = None if before or after else _triangle(phases, self._least_in_triangle)
        if not self._as_matrix and len(phases) <= _MOST_IN_ONE_COLUMN:
            spots = [(0, row) for row in range(len(phases))]
        elif triangle:
            spots = triangle
        if self._as_matrix and not triangle:
            nodes = [self._node(index, "", "", _ENTRY) for index in indices]
            return self._framed(title, nodes, spots, (before, after), rows, columns)
        nodes = []
        for index, own in zip(indices, phases, strict=True):
            label = self._label(own)
            width, height = node_size(label, WIDEST_NOTE, 40)
            size = width, height if self._as_matrix else max(height, self._height)
            nodes.append(self._node(index, label, self._brief(own), size))
        return self._framed(title, nodes, spots, (before, after), [], [])

    def forms(self, title: str, cell: Cell) -> list[Cell]:
        """The ways to lay out a whole group of labelled nodes: turned, reversed, and headed from below."""
        if not cell.framed:
            return [cell]
        phases = [tuple(self._expanded.phases(int(node.key))) for node in cell.nodes]
        shapes = [_triangle(phases, 2) or self._matrix(phases)[0]]
        shapes += [[(0, row) for row in range(len(phases))]] * (len(phases) <= _MOST_IN_ONE_COLUMN)
        found: dict[tuple[tuple[int, int], ...], None] = {}
        for (across, down), turned, shape in product(((1, 1), (-1, 1), (1, -1)), (False, True), shapes):
            spots = np.array(shape)[:, :: -1 if turned else 1] * (across, down)
            found[tuple(map(tuple, (spots - spots.min(axis=0)).tolist()))] = None
        cells = [self._framed(title, cell.nodes, list(spots), ([], []), [], []) for spots in found]
        return [own for cell in cells for own in (cell, _headed_below(cell))]

    def _matrix(self, phases: list[Phases]) -> tuple[list[tuple[int, int]], list[Phases], list[Phases]]:
        """Each state's column and row, and the headings of the rows and of the columns."""
        downs, acrosses = map(list, zip(*map(self._sides, phases), strict=True))
        rows, columns = _numbered(downs), _numbered(acrosses)
        spots = [(columns[across], rows[down]) for across, down in zip(acrosses, downs, strict=True)]
        return spots, list(rows), list(columns)

    def _sides(self, phases: Sequence[tuple[str, tuple[int, ...]]]) -> tuple[Phases, Phases]:
        """Those that run down and those that run across. The event with most phases varies fastest."""
        own = sorted(phases, key=lambda each: -self._order.index(each[0]))
        sizes = tuple((event, math.comb(sum(counts) + len(counts) - 1, sum(counts))) for event, counts in own)
        if sizes not in self._turned:
            self._turned[sizes] = _own_directions(dict(sizes), self._across)
        across = self._turned[sizes]
        return tuple(e for e in own if e[0] not in across), tuple(e for e in own if e[0] in across)

    def _node(self, index: int, label: str, brief: str, size: tuple[float, float]) -> Node:
        return Node(str(index), label, (0, 0), size, "box", tooltip=self._expanded.label(index), brief=brief)

    def _label(self, phases: Sequence[tuple[str, tuple[int, ...]]]) -> str:
        return self._brief(phases) if self._always_brief else "\n".join(self._vector(*e) for e in phases)

    def _vector(self, event: str, counts: tuple[int, ...]) -> str:
        return _wrapped(counts_text(counts)) + self.initials[event]

    def _brief(self, phases: Sequence[tuple[str, tuple[int, ...]]]) -> str:
        """`a3 s1` for `[0,0,1]a [1,0]s`."""
        if all(event in self._lone for event, _ in phases):
            return " ".join(self._word(*each) for each in phases)
        return "\n".join(self._word(*e) if e[0] in self._lone else self._vector(*e) for e in phases)

    def _word(self, event: str, counts: tuple[int, ...]) -> str:
        initial = self.initials[event]
        if event in self._lone:
            return f"{initial}{':' * initial[-1].isdigit()}{counts.index(1) + 1}"
        return counts_text(counts) + initial

    def _framed(
        self,
        title: str,
        nodes: list[Node],
        spots: list[tuple[int, int]],
        rest: tuple[list[Node], list[Node]],
        rows: list[Phases],
        columns: list[Phases],
    ) -> Cell:
        beside, over = ([[self._word(*each) for each in own] for own in side] for side in (rows, columns))
        widths = [_widest(words) + 8 for words in zip(*beside, strict=True)]
        node_width, node_height = (max(node.size[axis] for node in nodes) for axis in (0, 1))
        gap = _MATRIX_GAP if self._as_matrix else _GAP
        heading_width = _widest([word for words in over for word in words]) + 8
        pitch = max(node_width + gap[0], heading_width), node_height + gap[1]
        last_column, last_row = (max(spot[axis] for spot in spots) for axis in (0, 1))
        gutter = self._gutter if rows else 0.0
        block = sum(widths) + 1.5 * gutter + last_column * pitch[0] + max(node_width, heading_width - 8)
        others = [node.size[0] for side in rest for node in side]
        width = max(block, _widest([title]), NODE_HEIGHT, *others) + 2 * _PADDING
        line = text_size("0", NODE_FONT)[1]
        lines = max(len(over[0]), self._lines_over_columns) if over else 0
        first_top = _HEADER + sum(node.size[1] + gap[1] for node in rest[0]) + lines * line
        first_top += (3 + gutter) * bool(lines)
        bottom = first_top + last_row * pitch[1] + node_height
        height = bottom + sum(node.size[1] + gap[1] for node in rest[1]) + _PADDING
        left = sum(widths) + gutter + (max(node_width, heading_width - 8) - block) / 2
        top = first_top + (node_height - height) / 2
        placed = [
            replace(node, position=(left + x * pitch[0], top + y * pitch[1]), size=(node_width, node_height))
            for node, (x, y) in zip(nodes, spots, strict=True)
        ]
        before = [replace(n, position=(0, _HEADER + (n.size[1] - height) / 2)) for n in rest[0]]
        after = [replace(n, position=(0, (height - n.size[1]) / 2 - _PADDING)) for n in rest[1]]
        captions = []
        for row, (own, words) in enumerate(zip(rows, beside, strict=True)):
            for place, ((event, _), word) in enumerate(zip(own, words, strict=True)):
                x = sum(widths[: place - len(words)]) + (widths[place - len(words)] - block) / 2 - 4
                captions.append(Caption(word, (x, top + row * pitch[1]), self._colours[event]))
        for column, (own, words) in enumerate(zip(columns, over, strict=True)):
            for place, ((event, _), word) in enumerate(zip(own, words, strict=True)):
                y = top - node_height / 2 - 3 - gutter - (len(words) - place - 0.5) * line
                captions.append(Caption(word, (left + column * pitch[0], y), self._colours[event]))
        heading = Node("", title, (0, (_HEADER - height) / 2), text_size(title, CAPTION_FONT))
        return Cell([*before, *placed, *after], (width, height), True, tuple(captions), heading)


def _headed_below(cell: Cell) -> Cell:
    assert cell.heading is not None
    nodes = [replace(n, position=(n.position[0], n.position[1] + _PADDING - _HEADER)) for n in cell.nodes]
    heading = replace(cell.heading, position=(0, -cell.heading.position[1]))
    return cell._replace(nodes=nodes, heading=heading, label_below=True)


def _skips_back(law: Distribution) -> bool:
    """Such a move arches between the nodes and their headings."""
    moves = law.d0 if isinstance(law, MarkovianArrivals) else getattr(law, "generator", [[0]])
    return bool(np.tril(moves, -2).any())


def _widest(words: Sequence[str]) -> float:
    return max((text_size(word, CAPTION_FONT)[0] for word in words), default=0.0)


def _numbered(headings: list[Phases]) -> dict[Phases, int]:
    """The earliest phases come first."""
    return {own: number for number, own in enumerate(sorted(set(headings), reverse=True))}


def _triangle(phases: list[Phases], least: int) -> list[tuple[int, int]] | None:
    """One event's clocks in three phases or more, placed so that each move goes straight down or right."""
    if len(phases[0]) > 1:
        return None
    every = [own[0][1] for own in phases]
    clocks, length = sum(every[0]), len(every[0])
    if length < 3 or clocks < (least if length == 3 else 2):
        return None
    if clocks == 2 and length > 3:
        pairs = (np.repeat(range(length), counts).tolist() for counts in every)
        return [(behind, ahead) for behind, ahead in pairs]
    # A move adds one to the clocks that have passed one phase. Those phases take turns, down and across.
    passed = [[clocks - behind for behind in accumulate(counts[:-1])] for counts in every]
    sides = ([tuple(own[first::2][::-1]) for own in passed] for first in (1, 0))
    return list(zip(*([sorted(set(side)).index(own) for own in side] for side in sides), strict=True))


def _directions(expanded: Expanded) -> tuple[list[str], set[str]]:
    """The events from the largest, which runs down, and those that run across to keep the groups compact."""
    drawn, sizes = expanded.diagram, {}
    for event, blocks in expanded.structure.blocks.items():
        levels, level_of = np.unique(drawn.clocks[:, event].astype(int), return_inverse=True)
        sizes[drawn.events[event]] = np.array([float(blocks.size(n)) for n in levels.tolist()])[level_of]
    rows, columns, across = np.ones(len(drawn.states)), np.ones(len(drawn.states)), set[str]()
    order = sorted(sizes, key=lambda name: -sizes[name].max())
    for name, size in zip(order, map(sizes.__getitem__, order), strict=True):
        if _bulk(rows, columns * size) < _bulk(rows * size, columns):
            columns, across = columns * size, across | {name}
        else:
            rows = rows * size
    return order, across


def _own_directions(sizes: Mapping[str, int], usual: set[str]) -> set[str]:
    """The events that run across in one group: the usual ones, unless others make it far more compact."""

    def bulk(across: set[str]) -> float:
        sides = (
            math.prod(float(n) for e, n in sizes.items() if (e in across) == side) for side in (False, True)
        )
        return _bulk(*map(np.array, sides))

    counts = range(1, len(sizes)) if len(sizes) <= _MOST_TURNED else ()
    best = min((set(own) for count in counts for own in combinations(sizes, count)), key=bulk, default=usual)
    return best if bulk(best) < 0.75 * bulk(usual) else usual


def _bulk(rows: np.ndarray, columns: np.ndarray) -> float:
    """A column is wider than a row is high."""
    return float(np.hypot(rows, math.sqrt(2) * columns).sum())


def _wrapped(counts: str) -> str:
    """A long label takes two lines: groups stand side by side, so width is what the picture lacks."""
    entries = counts.split(",")
    half = (len(entries) + 1) // 2
    if len(entries) <= _MOST_ON_A_LINE:
        return counts
    return f"{','.join(entries[:half])},\n{','.join(entries[half:])}"


def _initials(events: list[str]) -> dict[str, str]:
    """The shortest beginning of each name that tells it from the others. A number stays, as in `s₂`."""
    parts = {e: m.groups() if (m := re.fullmatch(r"(.*[^\d_])_?([0-9]+)", e)) else (e, "") for e in events}
    stems = {stem for stem, _ in parts.values()}
    initials = {}
    for event, (stem, number) in parts.items():
        starts = (stem[:length] for length in range(1, len(stem)))
        own = (start for start in starts if not any(other.startswith(start) for other in stems - {stem}))
        initial = next(own, stem)
        # Names that begin alike, as `fail_a` and `fail_b` do, keep only the letter where they part.
        if len(initial) > _LONGEST_INITIAL:
            initial = initial[0] + initial.rstrip("_")[-1:]
        initials[event] = initial + number.translate(_SUBSCRIPTS)
    return initials if len(set(initials.values())) == len(events) else {event: event for event in events}
