"""How a scene looks. Detail falls away as the view zooms out, so that a long diagram paints quickly."""

from collections import defaultdict
from collections.abc import Mapping
from functools import cache
from statistics import median_low

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QPainter, QPainterPath, QPen, QPolygonF

from phasewright.pictures.curves import Curve
from phasewright.pictures.drawing import Arrow, Drawing, Node, Shading
from phasewright.pictures.layout import GRID
from phasewright.pictures.lettering import (
    LABEL_FONT,
    LINE_HEIGHT,
    NODE_FONT,
    NOTE_FONT,
    corner_radius,
    node_text,
    text_size,
)
from phasewright.pictures.palette import FAINT
from phasewright.pictures.routing import Router
from phasewright.pictures.ways import EVERYDAY
from phasewright_gui.base.theme import Theme, current, faded
from phasewright_gui.views.canvas.scene import MOST_ROUTED, Item, Mark, Scene, node_rect, point

CURVES_ABOVE = 0.1
_TEXT_ABOVE = 0.24
_PIXELS, _LEGIBLE_PIXELS, _LEAST_PIXELS = 11, 7.6, 5.5
_MOST_CAPTION, _MOST_GROWN_LABEL, _MOST_HEADING = 17, 20, 26
_MOST_SKETCHED = 3000
_CENTRED = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextDontClip


@cache
def _font(size: float, bold: bool = False) -> QFont:
    font = QFont()
    font.setPixelSize(round(size))
    font.setBold(bold)
    font.setHintingPreference(QFont.HintingPreference.PreferNoHinting)
    return font


def _grown(zoom: float, least: float, most: float) -> int:
    """The size of a text that grows as far as `most` to stay legible as the view zooms out."""
    return round(min(max(least, _PIXELS / zoom), most))


def label_font(zoom: float) -> int:
    """In steps of two, since each step places the labels anew."""
    return 2 * _grown(2 * zoom, LABEL_FONT / 2, _MOST_GROWN_LABEL / 2)


def least_legible_zoom(scene: Scene) -> float:
    """Long names and crowded labels have little room to grow, and so need a closer view."""
    nodes = (node for node in scene.drawing.nodes[:300] if node.label)
    names = (node_text(n.label, n.brief, "0", n.size, n.shape, _MOST_GROWN_LABEL)[1] for n in nodes)
    scene.router.set_font(_MOST_GROWN_LABEL)
    scene.router.place_labels(scene.router.outer_arrows if len(scene.router.outer_arrows) <= EVERYDAY else ())
    labels = median_low(scene.router.fonts.values() or [_MOST_GROWN_LABEL])
    return max(min(_LEGIBLE_PIXELS / min((*names, _MOST_CAPTION)), 0.5), _LEGIBLE_PIXELS / labels)


def prepared(drawing: Drawing, shown: Scene) -> Scene | None:
    """A scene with its curves and labels worked out, unless that `shown` will do. A worker may call this."""
    if shown.has_shape_of(drawing):
        return None
    least_legible_zoom(scene := Scene(drawing))
    return scene


class Inks:
    """The canvas's colours in a theme."""

    def __init__(self, theme: Theme) -> None:
        self.paper, self.text, self.muted = QColor(theme.paper), QColor(theme.text), QColor(theme.muted)
        self.accent, self.fatal = QColor(theme.accent), QColor(theme.error)
        self.doubtful = QColor(theme.warning if theme.dark else "#c98200")
        self.rim, self.dots = theme.tint(theme.text, 0.6), theme.tint(theme.text, 0.3)
        self.line, self.panel = QColor(theme.line), theme.tint(theme.text, 0.045)
        self.event, self.note = theme.colour, faded(self.text, 0.8)
        full = "#2d6ca6" if theme.dark else "#86bdec"
        self._shades = [theme.tint(full, step / 63) for step in range(64)]

    def fill(self, shade: float | None) -> QColor:
        return self._shades[round(63 * min(shade, 1)) if shade and shade > 0 else 0]


_inks_of = cache(Inks)


class Painter:
    """Paints the part of a scene that lies in `area`, on a QPainter that is set to its coordinates."""

    def __init__(self, painter: QPainter, scene: Scene, area: QRectF) -> None:
        self.qt, self.scene, self.inks, self.area = painter, scene, _inks_of(current()), area
        self.scale = painter.transform().m11()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)

    def pen(self, ink: QColor, width: float, *, dashed: bool = False) -> QPen:
        """Never thinner than a pixel, which is also the width that Qt strokes fastest."""
        pen = QPen(ink, width if width * self.scale > 1 else 0)
        pen.setCapStyle(Qt.PenCapStyle.FlatCap)
        if dashed:
            pen.setDashPattern([2.6, 1.8])
        return pen

    def use(self, pen: QPen | Qt.PenStyle, brush: QColor | Qt.BrushStyle) -> None:
        self.qt.setPen(pen)
        self.qt.setBrush(brush)

    def _write(self, box: QRectF, text: str, ink: QColor, font: QFont) -> None:
        self.qt.setPen(ink)
        self.qt.setFont(font)
        self.qt.drawText(box, _CENTRED, text)

    def grid(self) -> None:
        step = GRID
        while step * self.scale < 18:
            step *= 2
        area = self.area
        columns = range(int(area.left() // step), int(area.right() // step) + 2)
        rows = range(int(area.top() // step), int(area.bottom() // step) + 2)
        self.qt.save()
        self.qt.setRenderHint(QPainter.RenderHint.Antialiasing, False)
        pen = QPen(self.inks.dots, self.qt.device().devicePixelRatio())
        pen.setCosmetic(True)
        self.qt.setPen(pen)
        dots = QPolygonF([QPointF(column * step, 0) for column in columns])
        for row in rows:
            self.qt.drawPoints(dots.translated(0, row * step))
        self.qt.restore()

    def groups(self) -> None:
        for group in self.scene.drawing.groups:
            if not self.area.intersects(frame := QRectF(*group.frame)):
                continue
            self.use(self.pen(self.inks.line, 1), self.inks.panel)
            self.qt.drawRoundedRect(frame, 12, 12)
            if self.scale > _TEXT_ABOVE / 2:
                fitting = max((frame.width() - 8) / (1.1 * text_size(group.label, 1)[0] + 0.1), NODE_FONT)
                size, centre = (
                    _grown(self.scale, NODE_FONT, min(_MOST_HEADING, fitting)),
                    QPointF(*group.label_position),
                )
                self._write(QRectF(centre, centre), group.label, self.inks.text, _font(size, bold=True))
            font = _font(_grown(self.scale, LABEL_FONT, _MOST_CAPTION))
            for caption in group.captions if self.scale > _TEXT_ABOVE else ():
                centre = QPointF(*caption.position)
                self._write(QRectF(centre, centre), caption.text, self.inks.event(caption.colour), font)

    def arrows(self, opacity: float = 1.0) -> None:
        near = self.scene.arrows_near(self.area).tolist()
        self.qt.setOpacity(opacity)
        if self.scale < CURVES_ABOVE or len(near) > MOST_ROUTED:
            self._sketch(near)
        else:
            for index in sorted(near, key=lambda index: not self.scene.drawing.arrows[index].faint):
                self.arrow(self.scene.router.curve(index), self.scene.drawing.arrows[index])
            if self.scale > _TEXT_ABOVE:
                self.scene.router.set_font(label_font(self.scale))
                self.scene.router.place_labels(near)
                for index in near:
                    self.label(index)
        self.qt.setOpacity(1.0)

    def _sketch(self, indices: list[int]) -> None:
        lines = defaultdict(list)
        for index in indices[:: len(indices) // _MOST_SKETCHED + 1]:
            start, stop = self.scene.ends[index].tolist()
            lines[self.scene.drawing.arrows[index].colour].append(QLineF(point(start), point(stop)))
        for index, batch in lines.items():
            self.qt.setPen(QPen(self.inks.event(index), 0))
            self.qt.drawLines(batch)

    def arrow(self, curve: Curve, arrow: Arrow, ink: QColor | None = None, extra: float = 0.0) -> None:
        ink = ink or self.inks.event(arrow.colour)
        if arrow.faint and not extra:
            ink = faded(ink, FAINT)
        width = (3.0 if arrow.heavy else 1.2 if arrow.dashed else 1.6) + extra
        pen = self.pen(ink, width, dashed=arrow.dashed)
        if width * self.scale * self.qt.device().devicePixelRatio() > 1:
            pen.setWidthF(width)
        self.qt.strokePath(_path(curve), pen)
        self.use(Qt.PenStyle.NoPen, ink)
        self.qt.drawConvexPolygon(QPolygonF([point(corner) for corner in curve.head]))

    def label(self, index: int, router: Router | None = None) -> None:
        router = router or self.scene.router
        if index in router.labels and self.scale > _TEXT_ABOVE:
            centre, arrow = point(router.labels[index]), router.drawing.arrows[index]
            self.qt.setFont(_font(router.fonts[index]))
            self.qt.setPen(self.inks.event(arrow.colour) if arrow.colour >= 0 else self.inks.note)
            box = self.qt.boundingRect(QRectF(centre, centre), _CENTRED, arrow.label)
            self.qt.fillRect(box.adjusted(0, 2, 0, -2), faded(self.inks.paper, 0.7))
            self.qt.drawText(box, _CENTRED, arrow.label)

    def veil(self) -> None:
        """Fade all that is painted so far."""
        self.qt.fillRect(self.area, faded(self.inks.paper, 0.72))

    def nodes(self, shading: Shading, only: list[int] | None = None) -> None:
        numbers = self.scene.nodes_in(self.area).tolist() if only is None else only
        rim, heavy_rim = self.pen(self.inks.rim, 1.3), self.pen(self.inks.text, 2.6)
        for number in numbers[:: len(numbers) // _MOST_SKETCHED + 1]:
            node = self.scene.drawing.nodes[number]
            if node.shape == "point":
                self._text(node, node.note)
                continue
            shade, note = shading.get(node.key) or (node.shade, node.note)
            if node.size[1] * self.scale < 5:
                speck = self.inks.accent if (shade or 0) > 0.3 else self.inks.rim
                self.qt.fillRect(node_rect(node, 0.7 / self.scale), speck)
                continue
            self.use(heavy_rim if node.marked else rim, self.inks.fill(shade))
            self.outline(node)
            self._text(node, note)

    def outline(self, node: Node, margin: float = 0.0) -> None:
        radius = corner_radius(node) + margin
        self.qt.drawRoundedRect(node_rect(node, margin), radius, radius)

    def _text(self, node: Node, note: str) -> None:
        if self.scale <= _TEXT_ABOVE:
            return
        wanted = _grown(self.scale, NOTE_FONT, _MOST_GROWN_LABEL)
        box = node_rect(node)
        label, size, note, small = node_text(node.label, node.brief, note, node.size, node.shape, wanted)
        if not label:
            if note and small * self.scale >= _LEAST_PIXELS:
                self._write(box, note, self.inks.text, _font(small))
            return
        lift = (note.count("\n") + 0.9) * small * LINE_HEIGHT / 2 if note else 0
        self._write(box.translated(0, -lift), label, self.inks.text, _font(size))
        if note:
            drop = (label.count("\n") + 0.9) * size * LINE_HEIGHT / 2
            self._write(box.translated(0, drop - 1), note, self.inks.note, _font(small))

    def glow(self, items: frozenset[Item], opacity: float) -> None:
        """A halo behind these nodes and arrows."""
        if not items:
            return
        ink, width = faded(self.inks.accent, opacity), max(5.0, 3 / self.scale)
        self.use(Qt.PenStyle.NoPen, ink)
        nodes = (self.scene.drawing.nodes[number] for number in self.scene.nodes_in(self.area).tolist())
        for node in [node for node in nodes if node.key in items][:_MOST_SKETCHED]:
            self.outline(node, width)
        if self.scale >= CURVES_ABOVE and any(isinstance(item, int) for item in items):
            pen = QPen(faded(ink, 0.55 * opacity), 1.9 * width, c=Qt.PenCapStyle.RoundCap)
            for index in [i for i in self.scene.arrows_near(self.area).tolist() if i in items][:MOST_ROUTED]:
                curve = self.scene.router.curve(index)
                path = _path(curve)
                path.lineTo(point(curve.tip))
                self.qt.strokePath(path, pen)
                self.arrow(curve, self.scene.drawing.arrows[index], extra=0.6)

    def frames(self, keys: frozenset[Item]) -> None:
        self.use(self.pen(self.inks.accent, max(2.0, 1.5 / self.scale)), faded(self.inks.accent, 0.08))
        for group in self.scene.drawing.groups if keys else ():
            if group.key in keys:
                self.qt.drawRoundedRect(QRectF(*group.frame), 12, 12)

    def marks(self, marks: Mapping[Item, Mark]) -> None:
        for item, mark in marks.items():
            if self.scene.holds(item):
                self.qt.save()
                self.qt.translate(badge_centre(self.scene, item))
                self.qt.scale(*[max(1, 0.8 / self.scale)] * 2)
                self.use(QPen(self.inks.paper, 1.5), self.inks.fatal if mark.fatal else self.inks.doubtful)
                self.qt.drawEllipse(QPointF(), 9, 9)
                self._write(QRectF(-9, -9, 18, 18), "!", self.inks.paper, _font(LABEL_FONT, bold=True))
                self.qt.restore()

    def handle(self, place: complex) -> None:
        self.use(self.pen(self.inks.accent, 1.5 / self.scale), self.inks.paper)
        self.qt.drawEllipse(point(place), 4 / self.scale, 4 / self.scale)


def badge_centre(scene: Scene, item: Item) -> QPointF:
    if isinstance(item, int):
        return point(scene.router.curve(item).at(0.25))
    node = scene.node(item)
    inset = 0.29 * corner_radius(node)
    return node_rect(node).topRight() + QPointF(-inset, inset)


def _path(curve: Curve) -> QPainterPath:
    path = QPainterPath(point(curve.start))
    for _, first, second, end in curve.pieces:
        path.cubicTo(point(first), point(second), point(end))
    return path
