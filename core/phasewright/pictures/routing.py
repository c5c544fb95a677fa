"""The curves, arrowheads and label places of a drawing, shared by the window and the exporter."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from phasewright.pictures import labelling
from phasewright.pictures.drawing import Drawing
from phasewright.pictures.labelling import Box, Labeller, box_around
from phasewright.pictures.lettering import LABEL_FONT, NODE_FONT, corner_radius, text_size
from phasewright.pictures.ways import MAX_DETOUR, Ways, heading_box
from phasewright.specs.base import Position

_LABEL_SLACK = 5.0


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


class Router(Ways):
    """Adds the labels to the curves. `labels` and `fonts` are of those placed so far."""

    def __init__(self, drawing: Drawing) -> None:
        super().__init__(drawing)
        self.font = self._fitting_font = LABEL_FONT
        self.keep_clear: list[Box] = []
        """What a view draws besides, and labels must not cover."""
        self.veiled: set[int] = set()
        """The nodes that a view fades, and labels may cover."""
        self._forget_labels()

    def set_font(self, font: float) -> None:
        """Labels are placed anew in this size. A few may be smaller to fit, or else all are."""
        if self._fitting_font < self.font and self._fitting_font <= font:
            self.font = font  # They are as large as will fit already.
        elif font != self.font:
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

    def keep_from(self, before: "Router") -> None:
        """Take the curves and labels of the arrows whose ends stand where they did in `before`."""
        still = (self.centres == before.centres).tolist()
        kept = {index for index in before._curves if all(still[end] for end in self.ends[index])}
        self._curves = {index: before._curves[index] for index in kept}
        self._detours_left = 0
        self.font, self._fitting_font = before.font, before._fitting_font
        self._blocking_arrows = kept & before._blocking_arrows
        for index in kept & before.labels.keys():
            self.labels[index], self.fonts[index] = before.labels[index], before.fonts[index]
            self._labeller.occupy(self.label_box(index))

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
            if number not in self.veiled:
                self._block(number)
        # A short arrow has the fewest places to choose from.
        for index in sorted(labelled, key=lambda i: abs(self.curve(i).at(0.5) - self.curve(i).start) // 20):
            text, curve = arrows[index].label, self.curve(index)
            placed = self._labeller.place(curve, index, text, self._fitting_font, hasty=not self._is_everyday)
            self.labels[index], self.fonts[index] = placed
            self._reserved[index] = text_size(text, LABEL_FONT)[0]
        shrunk = sum(self.fonts[index] < self._fitting_font for index in labelled)
        crowded = self._labeller.clashes >= labelling.CROWD and self._fitting_font > LABEL_FONT
        if is_first and self._is_everyday and (crowded or shrunk > len(labelled) / 6):
            self._fitting_font = max(self._fitting_font - (4 if crowded else 2), LABEL_FONT)
            self._forget_labels()
            self.place_labels(fresh)

    def _block(self, number: int) -> None:
        box, centre, occupy = self._boxes[number], self.centres[number].item(), self._labeller.occupy
        (width, height), radius = 2 * self.halves[number], corner_radius(box)
        if self._is_frame[number]:
            group = self.drawing.groups[number - len(self.drawing.nodes)]
            occupy(box_around(centre, width + 2, height + 2), 8 * labelling.RIM)
            occupy(box_around(complex(*group.label_position), *heading_box(group).size))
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
