"""A drawing with its geometry: what lies in view, and what lies under the pointer."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QPointF, QRectF

from phasewright.numerics import Integers
from phasewright.pictures.curves import Curve, outline
from phasewright.pictures.drawing import Drawing, Node
from phasewright.pictures.geometry import Points
from phasewright.pictures.routing import Router
from phasewright.pictures.ways import EVERYDAY, MAX_DETOUR

Item = str | int
"""A node's key, or an arrow's index in the drawing."""

MOST_ROUTED = 2000
_LOOP_ROOM = 130.0


@dataclass(frozen=True)
class Selection:
    nodes: frozenset[str] = frozenset()
    arrows: frozenset[int] = frozenset()

    @classmethod
    def of(cls, items: Iterable[Item]) -> "Selection":
        chosen = set(items)
        nodes = frozenset(item for item in chosen if isinstance(item, str))
        return cls(nodes, frozenset(item for item in chosen if isinstance(item, int)))

    @property
    def items(self) -> frozenset[Item]:
        return self.nodes | self.arrows

    def __bool__(self) -> bool:
        return bool(self.nodes or self.arrows)


@dataclass(frozen=True)
class Mark:
    """A problem shown on an item."""

    message: str
    fatal: bool = True


def point(value: complex) -> QPointF:
    return QPointF(value.real, value.imag)


def node_rect(node: Node, margin: float = 0.0) -> QRectF:
    (x, y), (width, height) = node.position, node.size
    return QRectF(x - width / 2 - margin, y - height / 2 - margin, width + 2 * margin, height + 2 * margin)


def _may_touch(curve: Curve, place: complex, reach: float) -> bool:
    xs, ys = [p.real for p in (*curve.points, curve.tip)], [p.imag for p in (*curve.points, curve.tip)]
    return (
        min(xs) - reach <= place.real <= max(xs) + reach and min(ys) - reach <= place.imag <= max(ys) + reach
    )


def _gap(path: Points) -> float:
    """From the origin to the line through these points."""
    steps = np.diff(path)
    share = np.clip(-(path[:-1] * steps.conj()).real / (abs(steps) ** 2 + 1e-12), 0, 1)
    return float(abs(path[:-1] + share * steps).min())


class Scene:
    def __init__(self, drawing: Drawing) -> None:
        self.router = Router(drawing)
        ends = np.array(self.router.ends, dtype=np.int64).reshape(-1, 2)
        self.ends = self.router.centres[ends]
        self._reach = np.minimum(abs(self.ends[:, 1] - self.ends[:, 0]) / 2, MAX_DETOUR) + _LOOP_ROOM
        if self.router.bundled:
            self._reach += self.router.halves[ends].max(axis=(1, 2))
        if len(self.router.outer_arrows) <= EVERYDAY:
            self._reach[self.router.outer_arrows] = np.inf  # Nested detours may run far out.

    @property
    def drawing(self) -> Drawing:
        return self.router.drawing

    def has_shape_of(self, other: Drawing) -> bool:
        """Whether `other` differs only in text, colours and shades, so that every curve can stay."""
        mine = self.drawing
        return (
            (len(mine.nodes), len(mine.arrows)) == (len(other.nodes), len(other.arrows))
            and [group.frame for group in mine.groups] == [group.frame for group in other.groups]
            and all(
                (a.key, a.position, a.size, a.shape) == (b.key, b.position, b.size, b.shape)
                for a, b in zip(mine.nodes, other.nodes, strict=True)
            )
            and all(
                (a.source, a.target, not a.label, a.faint) == (b.source, b.target, not b.label, b.faint)
                for a, b in zip(mine.arrows, other.arrows, strict=True)
            )
        )

    def node(self, key: str) -> Node:
        return self.drawing.nodes[self.router.numbers[key]]

    def holds(self, item: Item) -> bool:
        return item in self.router.numbers if isinstance(item, str) else 0 <= item < len(self.ends)

    def nodes_in(self, area: QRectF) -> Integers:
        count = len(self.drawing.nodes)
        apart = self.router.centres[:count] - complex(area.center().x(), area.center().y())
        halves = self.router.halves[:count]
        across, down = abs(apart.real) - halves[:, 0], abs(apart.imag) - halves[:, 1]
        return np.flatnonzero((across <= area.width() / 2) & (down <= area.height() / 2))

    def arrows_near(self, area: QRectF) -> Integers:
        """Every arrow that may cross `area`, found without routing any."""
        xs, ys, reach = self.ends.real, self.ends.imag, self._reach
        return np.flatnonzero(
            (xs.min(axis=1) - reach < area.right())
            & (xs.max(axis=1) + reach > area.left())
            & (ys.min(axis=1) - reach < area.bottom())
            & (ys.max(axis=1) + reach > area.top())
        )

    def bounds(self) -> QRectF:
        """Exact for a drawing of everyday size. A long one gets a margin for its arrows instead."""
        outer = self.router.outer_arrows
        indices = outer if len(outer) <= EVERYDAY else []
        self.router.place_labels(indices)
        left, top, right, bottom = self.router.bounds(indices)
        margin = 0 if len(indices) == len(outer) else 40
        return QRectF(left, top, right - left, bottom - top).adjusted(0, -margin, margin, margin)

    def node_at(self, place: complex, reach: float = 0.0) -> tuple[Node, float] | None:
        """The top node whose rim is within `reach`, and the distance from that rim: negative inside."""
        area = QRectF(place.real - reach, place.imag - reach, 2 * reach, 2 * reach)
        nodes = (self.drawing.nodes[number] for number in self.nodes_in(area)[::-1][:50].tolist())
        found = [(node, outline(node)(place)) for node in nodes if node.shape != "point"]
        return min((hit for hit in found if hit[1] <= reach), key=lambda hit: max(hit[1], 0), default=None)

    def arrow_at(self, place: complex, reach: float) -> int | None:
        near = self.arrows_near(QRectF(point(place), point(place))).tolist()
        if not 0 < len(near) <= MOST_ROUTED:
            return None
        for index in near:
            if index in self.router.labels:
                left, top, right, bottom = self.router.label_box(index)
                if left <= place.real <= right and top <= place.imag <= bottom:
                    return int(index)
        lines = [(index, self.router.curve(index)) for index in near]
        paths = {
            i: np.array(curve.samples(8, most=24)) - place
            for i, curve in lines
            if _may_touch(curve, place, reach)
        }
        gaps = {index: _gap(path) for index, path in paths.items()}
        return min((index for index in gaps if gaps[index] <= reach), key=gaps.__getitem__, default=None)

    def group_at(self, place: complex) -> str | None:
        frames = (group for group in self.drawing.groups if QRectF(*group.frame).contains(point(place)))
        return next((group.key for group in frames), None)

    def within(self, area: QRectF) -> Selection:
        """The nodes that `area` touches, and the arrows whose middle it holds."""
        keys = frozenset(self.drawing.nodes[number].key for number in self.nodes_in(area).tolist())
        near = self.arrows_near(area).tolist()
        if len(near) > MOST_ROUTED:
            return Selection(keys)
        inside = (index for index in near if area.contains(point(self.router.curve(index).at(0.5))))
        return Selection(keys, frozenset(inside))
