"""The way that each arrow of a drawing takes: a lane, an arc, a detour or a loop."""

import cmath
import math
from collections import defaultdict
from functools import cached_property, partial

import numpy as np

from phasewright.numerics import Flags, Floats, Integers
from phasewright.pictures import bundles
from phasewright.pictures.curves import HEAD_LENGTH, HEAVY_HEAD, Curve, arc, loop, rim_point, unit
from phasewright.pictures.detours import Detours
from phasewright.pictures.drawing import Drawing, Group, Node
from phasewright.pictures.geometry import Points, distances
from phasewright.pictures.lettering import NODE_FONT, corner_radius, text_size

MAX_DETOUR = 260.0
EVERYDAY = 150
"""Up to this many arrows, not counting the moves inside matrices, all are routed at once and with care."""
_CLEARANCE, _HEAD_ROOM = 9.0, 8.0
_LANE = 26.0
_BARE_LANE = 12.0
_WIDEST_ARC = 62.0
_MOST_AMONG_GROUPS, _MOST_AVOIDED, _MOST_LINES = 70, 12, 20
# A detour takes milliseconds. Past these counts, arrows take the best arc instead.
_MOST_DETOURS, _MOST_BUNDLE_DETOURS = 16, 64
_BENDS = np.array([0, 14, 28, 44, 62, 84, 110, 140, 180, 220, MAX_DETOUR])
_LOOP_SIDES = [cmath.rect(1, math.radians(angle)) for angle in (-90, 0, 90, 180, -45, 45, -135, 135)]


class Ways:
    """Routes arrows as they are asked for, so that a view of a long diagram pays only for what it shows.

    `centres` and `halves` are of the nodes, and then of the groups' frames if any arrow is a bundle, or else
    of their headings.
    """

    def __init__(self, drawing: Drawing) -> None:
        self.drawing = drawing
        self.numbers = {node.key: number for number, node in enumerate(drawing.nodes)}
        self.bundled = bool(drawing.groups) and any(
            key not in self.numbers for arrow in drawing.arrows for key in (arrow.source, arrow.target)
        )
        self._boxes = (*drawing.nodes, *(g.box if self.bundled else heading_box(g) for g in drawing.groups))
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
            if drawing.arrows[index].faint:
                continue
            self._bundles[source, target].append(index)
            self._touching[source].append(index)
            self._touching[target].append(index)
        outer = self._outer.tolist()
        outer_pairs = (own for (a, b), own in self._bundles.items() if outer[a] or outer[b])
        self.outer_arrows = sorted(index for own in outer_pairs for index in own)
        self._by_x = np.argsort(self.centres.real, kind="stable")
        self._sorted_x = self.centres.real[self._by_x]
        self._widest = float(self.halves.max(initial=0))
        # Among groups of many nodes, wide arcs only make a tangle.
        self._is_crowd = bool(drawing.groups) and not self.bundled and len(drawing.nodes) > _MOST_AMONG_GROUPS
        self._is_everyday = len(self.outer_arrows) <= EVERYDAY
        self._detours_left = (
            _MOST_BUNDLE_DETOURS
            if self.bundled
            else _MOST_DETOURS * (self._is_everyday and not self._is_crowd)
        )

    def curve(self, index: int) -> Curve:
        if (arrow := self.drawing.arrows[index]).faint:
            source, target = self.ends[index]
            return arc(self._boxes[source], self._boxes[target], _BARE_LANE * (1.2 if arrow.dashed else 0.6))
        if not self._curves and self._is_everyday:
            self._route_all()
        if index not in self._curves:
            self._route(*self.ends[index])
        return self._curves[index]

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
        labelled = any(arrows[index].label for index in (*forth, *back))
        lane = _LANE + 6 * (len(forth) > 1) if labelled else _BARE_LANE
        first = (0.8 if len(forth) == 1 else 0.5) if back else (1 - len(forth)) / 2
        lanes = lane * (first + np.arange(len(forth)))
        near = self._near(source, target)
        bend, clear = self._bend(source, target, near, lanes, either_side=not back)
        if clear or self._detours_left < len(forth) or self._is_hemmed(source, target, near):
            return list(
                map(partial(arc, self._boxes[source], self._boxes[target]), (lanes + bend).tolist(), heads)
            )
        if plainly:
            return []
        self._detours_left -= len(forth)
        ends = self.centres[[source, target]]
        # Of a long line of boxes, the largest decide the way.
        aside = abs(self.centres[near, None] - ends).sum(axis=1) - self.halves[near].sum(axis=1) / 8
        near = near[aside.argsort(kind="stable")[:_MOST_AVOIDED]]
        lines = self._lines_among([source, target, *near.tolist()])
        return [self._detours.way(source, target, near, lines, head) for head in heads]

    def _is_hemmed(self, source: int, target: int, near: Integers) -> bool:
        """Whether an end is no box, or touches another. No way around is then better than an arc."""
        ends = [source, target]
        apart = self.centres[near, None] - self.centres[ends]
        room = self.halves[near, None] + self.halves[ends]
        touching = (abs(apart.real) < room[..., 0]) & (abs(apart.imag) < room[..., 1])
        return bool(touching.any() or not self.halves[ends].all() or not self._outer[ends].all())

    def _lines_among(self, boxes: list[int]) -> Points:
        """The ends of straight lines along the plain arrows that these boxes have so far."""
        indices = dict.fromkeys(index for box in boxes for index in self._touching[box])
        curves = [c for index in indices if (c := self._curves.get(index)) and len(c.points) == 4]
        lines = [line for c in curves[:_MOST_LINES] for line in ((c.start, c.at(0.5)), (c.at(0.5), c.tip))]
        return np.array(lines, dtype=complex).reshape(-1, 2)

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
        """The least extra bend that takes these lanes past the boxes `near`, and whether it does so well."""
        start, stop = self.centres[source], self.centres[target]
        length, along = abs(stop - start) + 1e-9, unit(stop - start)
        seen, halves = (self.centres[near] - start) / along, self.halves[near]
        ahead = abs(seen.real - length / 2) < length / 2 + halves @ (abs(along.real), abs(along.imag)) - 20
        aside = abs(seen.imag) - halves @ (abs(along.imag), abs(along.real)) - _CLEARANCE - abs(lanes).max()
        # A lone arrow also bends so as not to share an end with another. Among phases, arrows stay alike.
        lone = either_side and len(lanes) == 1 and self._is_everyday
        lone = lone and (self.bundled or not self.drawing.groups)
        used = (self._rim_points((source, target)) - start) / along if lone else np.zeros(0, dtype=complex)
        is_blocked = (ahead & (aside < 0)).any()
        if not is_blocked and not (lone and _meetings(lanes[None], length, used).any()):
            return 0.0, True
        most = min(0.45 * length, 62.0 if self._is_crowd else 44.0 if self.bundled else MAX_DETOUR)
        near, bends = near[ahead & (aside < most)], _BENDS[: _BENDS.searchsorted(most, "right")]
        if either_side:
            bends = np.column_stack((bends, -bends)).ravel()[1:]
        t = np.linspace(0, 1, min(int(length / 14), 12 if self._is_crowd else 48) + 3)
        points = start + along * (length * t - 4j * (bends[:, None, None] + lanes[:, None]) * t * (1 - t))
        gaps = distances(points, self.centres[near], self.halves[near], self._radii[near]).min(axis=2)
        # Where nothing is clear, a short way through the crowd reads better than a long one.
        costs = (np.maximum(1 - gaps / _CLEARANCE, 0) ** 0.5 + 2 * (gaps < 3)).sum(axis=(1, 2))
        meets = _meetings(bends[:, None] + lanes, length, used)
        best = (costs + 0.25 * meets + abs(bends) / (1.2 * MAX_DETOUR)).argmin()
        is_awkward = lone and is_blocked and (meets[best] or abs(bends[best]) > _WIDEST_ARC)
        return float(bends[best]), bool((gaps[best] >= 3).all() and not is_awkward)

    def _rim_points(self, ends: tuple[int, ...]) -> Points:
        """Where the arrows so far leave and reach these nodes."""
        points = [
            curve.start if self.ends[index][0] == end else curve.tip
            for end in ends
            for index in self._touching[end]
            if (curve := self._curves.get(index))
        ]
        return np.array(points, dtype=complex)

    def _loops(self, number: int, heads: list[float]) -> list[Curve]:
        """Each loop takes the freest side of its node."""
        node, centre, near = self._boxes[number], self.centres[number].item(), self._near(number, number)
        taken = []
        for index in self._touching[number]:
            source, target = self.ends[index]
            if source == target:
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


def _meetings(bends: Floats, length: float, points: Points) -> Flags:
    """For each row of bends, whether an arc touches these points, seen from the start of the straight way."""
    t = points.real / length
    gaps = abs(points.imag + 4 * bends[..., None] * t * (1 - t))
    return np.asarray(((gaps < _HEAD_ROOM) & (t > 0) & (t < 1)).any(axis=(1, 2)))


def heading_box(group: Group) -> Node:
    width, height = text_size(group.label, NODE_FONT)
    return Node(group.key, "", group.label_position, (1.15 * width, height - 2), "box")
