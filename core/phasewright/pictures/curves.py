"""The curve of one arrow. A point is a complex number, x + iy, so that turning it is a multiplication."""

import cmath
import math
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

from phasewright.pictures.drawing import Node
from phasewright.pictures.lettering import corner_radius

HEAD_LENGTH, HEAVY_HEAD = 10.0, 12.0
_HEAD_HALF_WIDTH = 0.4
_TIP_GAP = 1.5
_LOOP_SPREAD = 0.42
_LOOP_REACH = 46.0
_LOOP_BASE = 72.0
_CORNER = 44.0


class Curve(NamedTuple):
    """Cubic Bézier curves, end to end, that stop where the arrowhead begins, and the tip of that head."""

    points: tuple[complex, ...]
    tip: complex
    head_length: float = HEAD_LENGTH

    @property
    def start(self) -> complex:
        return self.points[0]

    @property
    def end(self) -> complex:
        return self.points[-1]

    @property
    def pieces(self) -> list[tuple[complex, ...]]:
        return [self.points[first : first + 4] for first in range(0, len(self.points) - 1, 3)]

    def at(self, t: float) -> complex:
        if len(self.points) == 4:
            return _bezier(self.points, t)
        pieces = self.pieces
        lengths = [_length(piece) + 1e-9 for piece in pieces]
        left, number = t * sum(lengths), 0
        while number < len(pieces) - 1 and left > lengths[number]:
            left, number = left - lengths[number], number + 1
        return _bezier(pieces[number], left / lengths[number])

    def heading(self, t: float) -> complex:
        return unit(self.at(t + 0.01) - self.at(t - 0.01))

    def samples(self, spacing: float, most: int = 200) -> list[complex]:
        """Points from the start to the tip, about `spacing` apart."""
        points = []
        for piece in self.pieces:
            steps = min(int(_length(piece) / spacing) + 1, most)
            points += [_bezier(piece, step / steps) for step in range(steps)]
        return [*points, self.end, self.tip]

    @property
    def head(self) -> tuple[complex, complex, complex]:
        along = unit(self.tip - self.end) * self.head_length
        base, wing = self.tip - along, along * 1j * _HEAD_HALF_WIDTH
        return self.tip, base + wing, base - wing


def _bezier(points: tuple[complex, ...], t: float) -> complex:
    start, first, second, end = points
    s = 1 - t
    return s * s * (s * start + 3 * t * first) + t * t * (3 * s * second + t * end)


def _length(points: tuple[complex, ...]) -> float:
    start, first, second, end = points
    return abs(first - start) + abs(second - first) + abs(end - second)


def unit(vector: complex) -> complex:
    return vector / abs(vector) if vector else 1 + 0j


def outline(node: Node) -> Callable[[complex], float]:
    """The distance of a point from the node's rim: negative inside."""
    centre = complex(*node.position)
    if node.shape == "point":
        return lambda point: abs(point - centre)
    radius = corner_radius(node)
    half_width, half_height = node.size[0] / 2 - radius, node.size[1] / 2 - radius
    if half_width == half_height == 0:
        return lambda point: abs(point - centre) - radius

    def distance(point: complex) -> float:
        across, down = abs(point.real - centre.real) - half_width, abs(point.imag - centre.imag) - half_height
        return (math.hypot(across, down) if across > 0 and down > 0 else max(across, down)) - radius

    return distance


def _last_inside(inside: Callable[[float], bool], start: float, stop: float, length: float) -> float:
    """Bisect between `start`, which is inside, and `stop`, to a third of a point."""
    for _ in range(int(3 * length + 1).bit_length()):
        middle = (start + stop) / 2
        start, stop = (middle, stop) if inside(middle) else (start, middle)
    return (start + stop) / 2


def rim_point(node: Node, direction: complex) -> complex:
    """Where a ray from the centre of the node meets its rim."""
    centre, distance, reach = complex(*node.position), outline(node), max(node.size)
    return centre + direction * _last_inside(lambda r: distance(centre + r * direction) < 0, 0, reach, reach)


def arc(source: Node, target: Node, bend: float, head: float = HEAD_LENGTH) -> Curve:
    """A parabola from rim to rim, whose middle lies `bend` to the left of the straight way."""
    origin = complex(*source.position)
    chord = complex(*target.position) - origin or 1 + 0j
    bulge = -4j * bend * unit(chord)
    length = abs(chord) + 2 * abs(bend)
    from_source, from_target = outline(source), outline(target)

    def at(t: float) -> complex:
        return origin + t * (chord + bulge * (1 - t))

    def velocity(t: float) -> complex:
        return chord + bulge * (1 - 2 * t)

    begin = _last_inside(lambda t: from_source(at(t)) < 0, 0.0, 1.0, length)
    tip = _last_inside(lambda t: from_target(at(t)) < _TIP_GAP, 1.0, 0.0, length)
    stop = tip - (head - 1) / abs(velocity(tip))
    begin = min(begin, stop)
    third = (stop - begin) / 3
    start, end = at(begin), at(stop)
    return Curve((start, start + velocity(begin) * third, end - velocity(stop) * third, end), at(tip), head)


def rounded(way: list[complex], head: float) -> Curve:
    """Straight lines from rim to rim by these points, with round corners."""
    way = [way[0], *(point for before, point in pairwise(way) if abs(point - before) > 1e-6)]
    back = unit(way[-2] - way[-1])
    tip = way[-1] + back * _TIP_GAP
    way[-1] = tip + back * (head - 1)
    points = [way[0]]

    def line_to(stop: complex) -> None:
        third = (stop - points[-1]) / 3
        points.extend((stop - 2 * third, stop - third, stop))

    for number in range(1, len(way) - 1):
        corner = way[number]
        # A leg between two corners is shared by them.
        legs = (
            (way[number - 1] - corner) / (1 + (number > 1)),
            (way[number + 1] - corner) / (1 + (number < len(way) - 2)),
        )
        into, out = (unit(leg) * min(abs(leg), _CORNER) for leg in legs)
        line_to(corner + into)
        points.extend((corner + 0.35 * into, corner + 0.35 * out, corner + out))
    line_to(way[-1])
    return Curve(tuple(points), tip, head)


def loop(node: Node, direction: complex, nesting: int = 0, head: float = HEAD_LENGTH) -> Curve:
    """A clockwise self-loop on that side of the node, around `nesting` smaller ones."""
    rim, half_height = rim_point(node, direction), min(*node.size, _LOOP_BASE) / 2
    spread = cmath.rect(1, _LOOP_SPREAD + 0.12 * min(nesting, 3))
    centre, distance = rim - direction * half_height, outline(node)

    def foot(way: complex) -> complex:
        reach = 2 * half_height
        return centre + way * _last_inside(lambda r: distance(centre + r * way) < 0, 0, reach, reach)

    out, back = direction / spread, direction * spread
    start, tip = foot(out), foot(back) + back * _TIP_GAP
    end = tip + back * (head - 1)
    reach = _LOOP_REACH + 30 * nesting
    return Curve((start, start + out * reach, end + back * (reach - head), end), tip, head)
