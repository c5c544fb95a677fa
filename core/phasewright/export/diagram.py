"""A `Drawing` on a sheet, with the curves and label places that the window shows."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from matplotlib.collections import PathCollection
from matplotlib.path import Path
from matplotlib.transforms import Affine2D

from phasewright.export import strokes as inks
from phasewright.export.look import POINTS_PER_MM, RANGES, Look, shrinking_notes
from phasewright.export.sheet import Sheet, Typesetter
from phasewright.pictures.drawing import Drawing, Node
from phasewright.pictures.lettering import (
    LABEL_FONT,
    LINE_HEIGHT,
    NODE_FONT,
    NOTE_FONT,
    corner_radius,
    text_size,
)
from phasewright.pictures.routing import Routing
from phasewright.specs.base import Position

_SMALLEST_DRAWN = 1.0
_MARGIN = 8.0
_GROUP_CORNER = 12.0
_QUARTER = np.array([1, 1 + 0.5523j, 0.5523 + 1j, 1j])


def drawing_texts(drawing: Drawing) -> Iterator[str]:
    yield drawing.title
    yield from (node.label + node.note for node in drawing.nodes)
    yield from (arrow.label for arrow in drawing.arrows)
    yield from (group.label for group in drawing.groups)
    yield from (caption.text for group in drawing.groups for caption in group.captions)


class PlacedDrawing:
    """Arrows' labels have the look's font size, unless the drawing must shrink to fit the width or height."""

    def __init__(self, drawing: Drawing, routing: Routing, look: Look, setter: Typesetter) -> None:
        self._drawing, self._routing, self._look = drawing, routing, look
        self._corner, (wide, high) = _bounds(drawing, routing)
        em, largest = look.font_size, RANGES["width"][1]
        room = (look.width or largest) * POINTS_PER_MM
        scale = min(em / LABEL_FONT, room / wide)
        title = drawing.title if look.title else ""
        least = min(setter.width(title[:200], 1.1 * em) + 2 * em, 30 * em)
        width = room if look.width else max(wide * scale, least)
        self._title = setter.lines(title, 1.1 * em, width - em, most=3)
        self._heading = (len(self._title) * 1.1 * LINE_HEIGHT + 0.5) * em if self._title else 0.0
        headroom = max((look.height or largest) * POINTS_PER_MM - self._heading, 20.0)
        self._scale = min(scale, headroom / high)
        self._indent = (width - wide * self._scale) / 2
        self.size = width, self._heading + high * self._scale
        self.notes = shrinking_notes(self._scale * LABEL_FONT, look)

    def draw(self, sheet: Sheet, left: float = 0.0, top: float = 0.0) -> None:
        self._sheet = sheet
        self._placing = Affine2D().translate(*-self._corner).scale(self._scale)
        self._placing.translate(left + self._indent, top + self._heading)
        em = self._look.font_size
        sheet.text(left + self.size[0] / 2, top + self._heading / 2, self._title, 1.1 * em)
        groups = self._drawing.groups
        frames = [_rounded(*group.frame, _GROUP_CORNER) for group in groups]
        self._shapes(frames, [1.0], facecolors=inks.PANEL, edgecolors=inks.FRAME)
        for group in groups:
            self._text(group.label_position, group.label, NODE_FONT, weight="bold")
            for caption in group.captions:
                ink = inks.caption_colour(caption, self._look.black_and_white)
                self._text(caption.position, caption.text, LABEL_FONT, color=ink)
        self._nodes()
        self._arrows()

    def _shapes(self, paths: list[Path], widths: list[float], **style: Any) -> None:
        if paths:
            placed = [path.transformed(self._placing) for path in paths]
            self._sheet.add(PathCollection(placed, linewidths=self._scale * np.array(widths), **style))

    def _text(self, place: Position, text: str, size: float, **style: Any) -> None:
        if text and size * self._scale >= _SMALLEST_DRAWN:
            x, y = self._placing.transform(place)
            self._sheet.text(x, y, text, size * self._scale, **style)

    def _arrows(self) -> None:
        every = inks.inked_arrows(self._drawing, self._routing, self._look.black_and_white)
        if not every:
            return
        arrows, routes, colours = zip(*every, strict=True)
        self._shapes(
            [Path(route.curve, [Path.MOVETO, *[Path.CURVE4] * (len(route.curve) - 1)]) for route in routes],
            [inks.arrow_width(arrow) for arrow in arrows],
            facecolors="none",
            edgecolors=colours,
            linestyles=[(0, (2.6, 1.8)) if arrow.dashed else "solid" for arrow in arrows],
            capstyle="butt",
        )
        self._shapes([Path([*r.head, r.head[0]], closed=True) for r in routes], [0.0], facecolors=colours)
        labelled = [each for each in every if each[0].label and not each[0].faint]
        width = partial(self._sheet.setter.width, size=LABEL_FONT)
        backings = [_around(r.label, (width(a.label), r.label_size[1] - 3), 0) for a, r, _ in labelled]
        self._shapes(backings, [0.0], facecolors="white", alpha=0.85)
        for arrow, route, colour in labelled:
            self._text(route.label, arrow.label, LABEL_FONT, color=colour if arrow.colour >= 0 else inks.TEXT)

    def _nodes(self) -> None:
        seen = [node for node in self._drawing.nodes if node.shape != "point"]
        self._shapes(
            [_around(node.position, node.size, corner_radius(node)) for node in seen],
            [2.6 if node.marked else 1.2 if node.label else 0.8 for node in seen],
            facecolors=[inks.node_fill(node.shade, self._look.black_and_white) for node in seen],
            edgecolors=[inks.TEXT if node.marked else inks.RIM for node in seen],
        )
        for node in self._drawing.nodes:
            (x, y), (label, note) = node.position, _text_heights(node)
            self._text((x, y - note / 2), node.label, NODE_FONT)
            self._text((x, y + max(label / 2 - 1, 0)), node.note, NOTE_FONT, color="#333333")


def _text_heights(node: Node) -> tuple[float, float]:
    return text_size(node.label, NODE_FONT)[1], text_size(node.note, NOTE_FONT)[1]


def _bounds(drawing: Drawing, routing: Routing) -> tuple[np.ndarray, tuple[float, float]]:
    """The top left corner and the size, with a margin and with text that spills out of its node."""
    left, top, width, height = routing.bounds
    corners = [(left, top), (left + width, top + height)]
    for node in drawing.nodes:
        wide = max(text_size(node.label, NODE_FONT)[0], text_size(node.note, NOTE_FONT)[0])
        (x, y), high = node.position, sum(_text_heights(node))
        corners += [(x - wide / 2, y - high / 2), (x + wide / 2, y + high / 2)]
    first, last = np.min(corners, axis=0) - _MARGIN, np.max(corners, axis=0) + _MARGIN
    return first, (float(last[0] - first[0]), float(last[1] - first[1]))


def _around(centre: Position, size: tuple[float, float], radius: float) -> Path:
    return _rounded(centre[0] - size[0] / 2, centre[1] - size[1] / 2, *size, radius)


def _rounded(left: float, top: float, width: float, height: float, radius: float) -> Path:
    """A box with circular corners. Matplotlib's own are parabolas, which make a poor circle."""
    near, far = complex(left + radius, top + radius), complex(left + width - radius, top + height - radius)
    centres = np.array([far, complex(near.real, far.imag), near, complex(far.real, near.imag)])
    points = (centres[:, None] + radius * np.outer([1, 1j, -1, -1j], _QUARTER)).ravel()
    codes = [Path.MOVETO, *([Path.CURVE4] * 3 + [Path.LINETO]) * 4]
    points = np.append(points, points[0])
    return Path(np.column_stack((points.real, points.imag)), [*codes[:-1], Path.CLOSEPOLY])
