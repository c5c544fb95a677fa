"""The curves of a drawing whose arrows run from frame to frame, and whose frames hold matrices of nodes.

Each function works along a row. A column is mirrored in the diagonal, routed as a row, and mirrored back.
"""

import math
from dataclasses import replace

from phasewright.pictures.curves import HEAVY_HEAD, Curve, outline, unit
from phasewright.pictures.drawing import Node

DEEPEST_LANE = 130.0
"""Arrows between tall frames run this far below their tops, so that they show with the headings."""
_LANE, _MARGIN, _TIP_GAP = 26.0, 12.0, 1.5
_MOVE_HEAD = 7.0


def mirrored(node: Node) -> Node:
    return replace(node, position=node.position[::-1], size=node.size[::-1])


def mirrored_curve(curve: Curve) -> Curve:
    *points, tip = (complex(point.imag, point.real) for point in (*curve.points, curve.tip))
    return Curve(tuple(points), tip, curve.head_length)


def shared_span(first: Node, second: Node) -> tuple[float, float]:
    """The top and the bottom of the band in which two boxes face each other. It may be empty."""
    return max(_edge(first, -1), _edge(second, -1)), min(_edge(first, 1), _edge(second, 1))


def straight_across(source: Node, target: Node, count: int, opposite: int, *, upright: bool) -> list[Curve]:
    """Level lanes for `count` arrows, to the left of the `opposite` ones. Empty where they do not fit."""
    top, bottom = shared_span(source, target)
    lanes = count + opposite
    gap = abs(source.position[0] - target.position[0]) - (source.size[0] + target.size[0]) / 2
    # Far boxes that barely face each other are better joined aslant.
    facing = min(source.size[1], target.size[1], 1.2 * gap) / 2
    if bottom - top < max((lanes - 1) * _LANE + 2 * _MARGIN, facing):
        return []
    way = _way(source, target)
    # A mirror swaps left and right.
    step = -way * _LANE if upright else way * _LANE
    middle = min((top + bottom) / 2, math.inf if upright else top + max(DEEPEST_LANE, lanes * _LANE))
    ys = (middle + step * (lane - (lanes - 1) / 2) for lane in range(count))
    return [_straight(_rim(source, y, way), _rim(target, y, -way), HEAVY_HEAD) for y in ys]


def move(source: Node, target: Node, skipped: int, *, has_opposite: bool) -> Curve:
    """Straight to a neighbour, and along the gutter past `skipped` nodes."""
    way, y = _way(source, target), source.position[1]
    if not skipped:
        y -= 5 * way * has_opposite
        return _straight(_rim(source, y, way), _rim(target, y, -way), _MOVE_HEAD)
    start, tip = (
        complex(box.position[0] + inwards * (box.size[0] / 2 - 7), _edge(box, way))
        for box, inwards in ((source, way), (target, -way))
    )
    bulge, reach = 1j * way * min(10 + 3 * skipped, 20), way * min(abs(tip - start) / 3, 26)
    return _curve(start, start + reach + bulge, tip - reach + bulge, tip, _MOVE_HEAD)


def _way(source: Node, target: Node) -> float:
    return math.copysign(1, target.position[0] - source.position[0])


def _edge(box: Node, side: float) -> float:
    return box.position[1] + side * box.size[1] / 2


def _rim(box: Node, y: float, side: float) -> complex:
    """Where the level `y` meets the box's left or right rim."""
    point, distance = complex(box.position[0] + side * box.size[0] / 2, y), outline(box)
    for _ in range(3):
        point -= side * distance(point)
    return point


def _straight(start: complex, tip: complex, head: float) -> Curve:
    third = (tip - start - unit(tip - start) * head) / 3
    return _curve(start, start + third, start + 1.9 * third, tip, head)


def _curve(start: complex, first: complex, second: complex, tip: complex, head: float) -> Curve:
    back = unit(second - tip)
    return Curve((start, first, second, tip + back * (_TIP_GAP + head - 1)), tip + back * _TIP_GAP, head)
