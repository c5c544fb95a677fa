"""The curves, arrowheads and label places of a drawing, shared by the window and the exporter."""

import cmath
import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from phasewright.numerics import Floats, Integers
from phasewright.pictures import bundles, labelling
from phasewright.pictures.curves import HEAD_LENGTH, HEAVY_HEAD, Curve, arc, loop, rim_point, unit
from phasewright.pictures.detours import Detours
from phasewright.pictures.drawing import Drawing, Group, Node
from phasewright.pictures.geometry import Points, distances, pierced
from phasewright.pictures.labelling import Box, Labeller, box_around
from phasewright.pictures.lettering import LABEL_FONT, NODE_FONT, corner_radius, text_size
from phasewright.specs.base import Position

MAX_DETOUR = 260.0
EVERYDAY = 150
"""Up to this many arrows, not counting the moves inside matrices, all are routed at once and with care."""
_CLEARANCE = 9.0
_LANE = 26.0
_BARE_LANE = 12.0
_LABEL_SLACK = 5.0
_MOST_AMONG_GROUPS, _MOST_AVOIDED, _MOST_LINES, _MOST_DETOURS = 70, 14, 24, 24
_BENDS = np.array([0, 14, 28, 44, 62, 84, 110, 140, 180, 220, MAX_DETOUR])
_LOOP_SIDES = [cmath.rect(1, math.radians(angle)) for angle in (-90, 0, 90, 180, -45, 45, -135, 135)]


@dataclass(frozen=True)
class Route:
    """`curve` holds a start and three points for each cubic Bézier curve. The tip of `head` comes first.

    `label` is the centre of the label, set in `lettering.LABEL_FONT`, and `label_size` its extent.
    """

    curve: tuple[Position, ...]
    head: tuple[Position, ...]
    label: Position
    label_size: tuple[float, float]


@dataclass(frozen=True)
class Routing:
    """One route for each arrow, in order. `bounds` (left, top, width, height) holds all that is drawn."""

    routes: tuple[Route, ...]
    bounds: tuple[float, float, float, float]


def route(drawing: Drawing) -> Routing:
    router = Router(drawing)
    indices = range(len(drawing.arrows))
    router.place_labels(indices)
    routes = []
    for index, arrow in enumerate(drawing.arrows):
        curve = router.curve(index)
        label = _position(router.labels.get(index, curve.at(0.5)))
        points, head = tuple(map(_position, curve.points)), tuple(map(_position, curve.head))
        routes.append(Route(points, head, label, text_size(arrow.label, LABEL_FONT)))
    left, top, right, bottom = router.bounds(indices)
    return Routing(tuple(routes), (left, top, right - left, bottom - top))


def _position(point: complex) -> Position:
    return point.real, point.imag


class Router:
    """Routes arrows as they are asked for, so that a view of a long diagram pays only for what it shows.

    `centres` and `halves` are of the nodes, and then of the groups' frames if any arrow is a bundle, or else
    of their headings. `labels` and `fonts` are of the labels placed so far.
    """

    def __init__(self, drawing: Drawing) -> None:
        self.drawing = drawing
        self.numbers = {node.key: number for number, node in enumerate(drawing.nodes)}
        self.bundled = bool(drawing.groups) and any(
            key not in self.numbers for arrow in drawing.arrows for key in (arrow.source, arrow.target)
        )
        self._boxes = (*drawing.nodes, *(g.box if self.bundled else _heading(g) for g in drawing.groups))
        ends = {box.key: number for number, box in enumerate(self._boxes)} if self.bundled else self.numbers
        self.ends = [(ends[arrow.source], ends[arrow.target]) for arrow in drawing.arrows]
        self.centres = np.array([complex(*box.position) for box in self._boxes], dtype=complex)
        sizes = [(0.0, 0.0) if box.shape == "point" else box.size for box in self._boxes]
        self.halves = np.array(sizes, dtype=float).reshape(-1, 2) / 2
        self._is_frame = (np.arange(len(self._boxes)) >= len(drawing.nodes)) & self.bundled
        self._outer = np.ones(len(self._boxes), dtype=bool)
        for frame in np.flatnonzero(self._is_frame):
            apart, (across, down) = self.centres - self.centres[frame], self.halves[frame]
            self._outer &= self._is_frame | (abs(apart.real) > across) | (abs(apart.imag) > down)
        self._curves: dict[int, Curve] = {}
        self._bundles: dict[tuple[int, int], list[int]] = defaultdict(list)
        self._touching: dict[int, list[int]] = defaultdict(list)
        for index, (source, target) in enumerate(self.ends):
            self._bundles[source, target].append(index)
            self._touching[source].append(index)
            self._touching[target].append(index)
        outer = self._outer.tolist()
        self.outer_arrows = [i for i, (start, stop) in enumerate(self.ends) if outer[start] or outer[stop]]
        self._by_x = np.argsort(self.centres.real, kind="stable")
        self._sorted_x = self.centres.real[self._by_x]
        self._widest = float(self.halves.max(initial=0))
        # Among groups of many nodes, wide arcs only make a tangle.
        self._is_crowd = bool(drawing.groups) and not self.bundled and len(drawing.nodes) > _MOST_AMONG_GROUPS
        self._is_everyday = len(self.outer_arrows) <= EVERYDAY
        self._detours_left = (
            0 if self._is_crowd else _MOST_DETOURS if self._is_everyday else len(self.ends) * self.bundled
        )
        self.font = self._fitting_font = LABEL_FONT
        self.keep_clear: list[Box] = []
        """What a view draws besides, and labels must not cover."""
        self._forget_labels()

    def set_font(self, font: float) -> None:
        """Labels are placed anew in this size. A few may be smaller to fit, or else all are."""
        if font != self.font:
            self.font = self._fitting_font = font
            self._forget_labels()

    def _forget_labels(self) -> None:
        self.labels: dict[int, complex] = {}
        self.fonts: dict[int, float] = {}
        self._labeller = Labeller()
        self._blocking_nodes: set[int] = set()
        self._blocking_arrows: set[int] = set()
        self._reserved: dict[int, float] = {}

    def restyle(self, drawing: Drawing) -> None:
        """Take a drawing of the same shape. Curves stay, and so do labels unless one outgrows its room."""
        changed = zip(drawing.arrows, self.drawing.arrows, strict=True)
        outgrown = any(
            text_size(new.label, LABEL_FONT)[0] > self._reserved.get(index, 0.0) + _LABEL_SLACK
            for index, (new, old) in enumerate(changed)
            if new.label != old.label
        )
        self.drawing = drawing
        if outgrown:
            self._forget_labels()

    def curve(self, index: int) -> Curve:
        if not self._curves and self._is_everyday:
            self._route_all()
        if index not in self._curves:
            self._route(*self.ends[index])
        return self._curves[index]

    def place_labels(self, indices: Iterable[int]) -> None:
        """Find `labels` for these arrows. Those already placed stay where they are."""
        arrows = self.drawing.arrows
        fresh = [i for i in indices if i not in self._blocking_arrows and not arrows[i].faint]
        labelled = [index for index in fresh if arrows[index].label]
        if not labelled:
            return
        is_first = not self._blocking_arrows
        for box in self.keep_clear if is_first else ():
            self._labeller.occupy(box)
        self._blocking_arrows.update(fresh)
        for index in fresh:
            self._labeller.occupy_curve(self.curve(index), index)
        xs = [self.centres[end].real for index in labelled for end in self.ends[index]]
        for number in set(self._between(min(xs), max(xs), MAX_DETOUR).tolist()) - self._blocking_nodes:
            self._blocking_nodes.add(number)
            self._block(number)
        # A short arrow has the fewest places to choose from.
        for index in sorted(labelled, key=lambda i: abs(self.curve(i).at(0.5) - self.curve(i).start) // 20):
            text, curve = arrows[index].label, self.curve(index)
            placed = self._labeller.place(curve, index, text, self._fitting_font, hasty=not self._is_everyday)
            self.labels[index], self.fonts[index] = placed
            self._reserved[index] = text_size(text, LABEL_FONT)[0]
        shrunk = sum(self.fonts[index] < self._fitting_font for index in labelled)
        if is_first and self._is_everyday and shrunk > len(labelled) / 6:
            self._fitting_font = max(self._fitting_font - 2, LABEL_FONT)
            self._forget_labels()
            self.place_labels(fresh)

    def _block(self, number: int) -> None:
        box, centre, occupy = self._boxes[number], self.centres[number].item(), self._labeller.occupy
        (width, height), radius = 2 * self.halves[number], corner_radius(box)
        if self._is_frame[number]:
            group = self.drawing.groups[number - len(self.drawing.nodes)]
            occupy(box_around(centre, width + 2, height + 2), 8 * labelling.RIM)
            occupy(box_around(complex(*group.label_position), *_heading(group).size))
            for caption in group.captions:
                occupy(box_around(complex(*caption.position), *text_size(caption.text, NODE_FONT)))
        elif radius > 12 and box.shape == "round":
            for across, down in ((0, 1), (0.27, 0.27), (1, 0)):
                occupy(box_around(centre, width + 3 - across * radius, height + 3 - down * radius))
        else:
            occupy(box_around(centre, width + 3, height + 3))

    def flaws(self) -> int:
        """How many arrows need a detour, and how many labels find no clear place."""
        self.place_labels(range(len(self.ends)))
        return self._labeller.clashes + sum(len(curve.points) > 4 for curve in self._curves.values())

    def label_box(self, index: int) -> Box:
        return box_around(self.labels[index], *text_size(self.drawing.arrows[index].label, self.fonts[index]))

    def bounds(self, indices: Iterable[int] = ()) -> Box:
        """The box around every node and group, and around these arrows with their placed labels."""
        corner = self.halves[:, 0] + 1j * self.halves[:, 1]
        points = []
        for left, top, width, height in (group.frame for group in self.drawing.groups):
            points += [complex(left, top), complex(left + width, top + height)]
        for index in indices:
            points += self.curve(index).samples(20, most=8)
            if index in self.labels:
                box = self.label_box(index)
                points += [complex(*box[:2]), complex(*box[2:])]
        every = np.concatenate((self.centres - corner, self.centres + corner, points))
        if not len(every):
            return 0.0, 0.0, 0.0, 0.0
        xs, ys = every.real, every.imag
        return float(xs.min()), float(ys.min()), float(xs.max()), float(ys.max())

    def _between(self, left: float, right: float, margin: float) -> np.ndarray:
        reach = margin + self._widest
        return self._by_x[slice(*self._sorted_x.searchsorted((left - reach, right + reach)))]

    @cached_property
    def _radii(self) -> Floats:
        return np.array([0.0 if box.shape == "point" else corner_radius(box) for box in self._boxes])

    @cached_property
    def _detours(self) -> Detours:
        return Detours(self.centres, self.halves, self._radii)

    def _route_all(self) -> None:
        """Plain arrows, loops, detours from the shortest so that they nest, and the loops at their ends."""
        pairs = list(dict.fromkeys(self.ends[index] for index in self.outer_arrows))
        pairs.sort(key=lambda pair: abs(self.centres[pair[0]] - self.centres[pair[1]]) or math.inf)
        late: list[tuple[int, int]] = []
        for source, target in pairs:
            waits = source == target and any(source in pair for pair in late)
            if waits or not self._route(source, target, plainly=True):
                late.append((source, target))
        for pair in late:
            self._route(*pair)

    def _route(self, source: int, target: int, *, plainly: bool = False) -> bool:
        """False if it must be done `plainly`, and needs a detour."""
        forth = self._bundles[source, target]
        heads = [HEAVY_HEAD if self.drawing.arrows[index].heavy else HEAD_LENGTH for index in forth]
        curves = (
            self._loops(source, heads) if source == target else self._lanes(source, target, heads, plainly)
        )
        self._curves.update(zip(forth, curves, strict=False))
        return bool(curves)

    def _lanes(self, source: int, target: int, heads: list[float], plainly: bool) -> list[Curve]:
        """Every arrow between two nodes gets a lane of its own. Opposite arrows keep to their left."""
        forth = self._bundles[source, target]
        back, arrows = self._bundles.get((target, source), []), self.drawing.arrows
        if self.bundled and (curves := self._in_line(source, target, forth, len(back))):
            return curves
        labelled = any(arrows[index].label and not arrows[index].faint for index in (*forth, *back))
        lane = _LANE + 8 * (len(forth) > 1) if labelled else _BARE_LANE
        lanes = lane * ((0.8 if back else (1 - len(forth)) / 2) + np.arange(len(forth)))
        near = self._near(source, target)
        bend, clear = self._bend(source, target, near, lanes, either_side=not back)
        if (
            clear
            or self._detours_left < len(forth)
            or arrows[forth[0]].faint
            or self._is_hemmed(source, target, near)
        ):
            return list(
                map(partial(arc, self._boxes[source], self._boxes[target]), (lanes + bend).tolist(), heads)
            )
        if plainly:
            return []
        self._detours_left -= len(forth)
        ends = self.centres[[source, target]]
        near = near[abs(self.centres[near, None] - ends).sum(axis=1).argsort(kind="stable")[:_MOST_AVOIDED]]
        lines = self._lines_among(near, source, target)
        return [self._detours.way(source, target, near, lines, head) for head in heads]

    def _is_hemmed(self, source: int, target: int, near: Integers) -> bool:
        """Whether an end is no box, or touches another. No way around is then better than an arc."""
        ends = [source, target]
        apart, room = (
            self.centres[near, None] - self.centres[ends],
            self.halves[near, None] + self.halves[ends],
        )
        touching = (abs(apart.real) < room[..., 0]) & (abs(apart.imag) < room[..., 1])
        return bool(touching.any() or not self.halves[ends].all() or not self._outer[ends].all())

    def _lines_among(self, near: Integers, *ends: int) -> Points:
        """The ends of the arrows about here that can run straight."""
        pairs = (self.ends[index] for box in (*ends, *near.tolist()) for index in self._touching[box])
        links = np.array(list(dict.fromkeys((min(pair), max(pair)) for pair in pairs if pair[0] != pair[1])))
        boxes, lines = np.append(near, ends), self.centres[links]
        blocked = pierced(lines[:, 0], lines[:, 1], self.centres[boxes], self.halves[boxes])
        blocked &= (links[..., None] != boxes).all(axis=1)
        return np.asarray(lines[~blocked.any(axis=1)][:_MOST_LINES])

    def _in_line(self, source: int, target: int, forth: list[int], back: int) -> list[Curve]:
        """The curves of bundles and of phase moves whose ends share a row or a column. Otherwise none."""
        is_move = len(forth) == 1 and self.drawing.arrows[forth[0]].dashed and not self._outer[source]
        if not is_move and not (
            self._outer[[source, target]].all() and self._is_frame[[source, target]].any()
        ):
            return []
        for upright in (False, True):
            turn = bundles.mirrored if upright else lambda box: box
            first, second = turn(self._boxes[source]), turn(self._boxes[target])
            top, bottom = bundles.shared_span(first, second)
            if top >= bottom:
                continue
            along, aside = (self.centres.imag, self.centres.real)[:: 1 if upright else -1]
            low, high = sorted((along[source], along[target]))
            in_way = (along > low) & (along < high) & (self._outer == self._outer[source])
            if is_move:
                in_way &= abs(aside - (top + bottom) / 2) < self.halves[:, int(not upright)] + _CLEARANCE
                curves = [bundles.move(first, second, int(in_way.sum()), has_opposite=bool(back))]
            else:
                curves = bundles.straight_across(first, second, len(forth), back, upright=upright)
                for curve in curves:
                    near = abs(aside - curve.start.imag) < self.halves[:, int(not upright)] + _CLEARANCE
                    if (in_way & near).any():
                        return []
            return list(map(bundles.mirrored_curve, curves)) if upright else curves
        return []

    def _near(self, source: int, target: int) -> Integers:
        """What an arrow might meet. A bundle keeps clear of frames, and an arrow from inside one of nodes."""
        start, stop = self.centres[source], self.centres[target]
        near = self._between(min(start.real, stop.real), max(start.real, stop.real), MAX_DETOUR)
        peers = self._outer[near] if self._outer[source] and self._outer[target] else ~self._is_frame[near]
        return np.asarray(near[peers & (near != source) & (near != target)])

    def _bend(
        self, source: int, target: int, near: Integers, lanes: Floats, *, either_side: bool
    ) -> tuple[float, bool]:
        """The least extra bend that takes these lanes past the boxes `near`, and whether it does."""
        start, stop = self.centres[source], self.centres[target]
        length, along = abs(stop - start), unit(stop - start)
        seen, halves = (self.centres[near] - start) / along, self.halves[near]
        ahead = abs(seen.real - length / 2) < length / 2 + halves @ (abs(along.real), abs(along.imag)) - 20
        aside = abs(seen.imag) - halves @ (abs(along.imag), abs(along.real)) - _CLEARANCE - abs(lanes).max()
        if not (ahead & (aside < 0)).any():
            return 0.0, True
        is_bundle = self._is_frame[source] or self._is_frame[target]
        most = min(0.45 * length, 62.0 if self._is_crowd else 84.0 if is_bundle else MAX_DETOUR)
        near, bends = near[ahead & (aside < most)], _BENDS[: _BENDS.searchsorted(most, "right")]
        if either_side:
            bends = np.column_stack((bends, -bends)).ravel()[1:]
        t = np.linspace(0, 1, min(int(length / 14), 12 if self._is_crowd else 48) + 3)
        points = start + along * (length * t - 4j * (bends[:, None, None] + lanes[:, None]) * t * (1 - t))
        gaps = distances(points, self.centres[near], self.halves[near], self._radii[near]).min(axis=2)
        # Where nothing is clear, a short way through the crowd reads better than a long one.
        costs = (np.maximum(1 - gaps / _CLEARANCE, 0) ** 0.5 + 2 * (gaps < 3)).sum(axis=(1, 2))
        best = (costs + abs(bends) / (1.2 * MAX_DETOUR)).argmin()
        return float(bends[best]), bool(gaps[best].min() >= 3)

    def _loops(self, number: int, heads: list[float]) -> list[Curve]:
        """Each loop takes the freest side of its node."""
        node, centre, near = self._boxes[number], self.centres[number].item(), self._near(number, number)
        taken = []
        for index in self._touching[number]:
            source, target = self.ends[index]
            if source == target or self.drawing.arrows[index].faint:
                continue
            if self._is_everyday and (curve := self._curves.get(index)):
                taken.append(unit(curve.at(0.1 if source == number else 0.95) - centre))
            else:
                taken.append(unit(self.centres[source + target - number] - centre))
        sides = _LOOP_SIDES[:4] if self._is_frame[number] else _LOOP_SIDES
        spots = np.array([rim_point(node, side) + 24 * side for side in sides])
        gaps = distances(spots, self.centres[near], self.halves[near], self._radii[near])
        passing = abs(spots[:, None] - (self._detours.passed if self._is_everyday else []))
        blocked = np.maximum(2 - np.hstack((gaps, passing)).min(axis=1, initial=np.inf) / 14, 0).tolist()
        used: list[complex] = []
        for _ in heads:
            angles = (
                min((abs(cmath.phase(o / side)) for o in taken + used), default=math.pi) for side in sides
            )
            freedom = [
                min(angle, math.radians(55)) - cost for angle, cost in zip(angles, blocked, strict=True)
            ]
            used.append(sides[freedom.index(max(freedom))])
        curves = [loop(node, side, used[:count].count(side), heads[count]) for count, side in enumerate(used)]
        for curve in curves if self._is_everyday else ():
            self._detours.avoid(curve)
        return curves


def _heading(group: Group) -> Node:
    width, height = text_size(group.label, NODE_FONT)
    return Node(group.key, "", group.label_position, (1.15 * width, height - 2), "box")
