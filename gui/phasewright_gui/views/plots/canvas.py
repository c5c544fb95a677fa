"""Draws a `Figure` with pyqtgraph."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, Qt
from PySide6.QtGui import QMouseEvent, QWheelEvent

from phasewright.pictures.figure import Figure
from phasewright.pictures.scales import extent, has_whole_x, has_whole_y, to_view
from phasewright_gui.base import theme
from phasewright_gui.views.plots.axes import PlainAxis
from phasewright_gui.views.plots.colour_bar import ColourBar
from phasewright_gui.views.plots.heat import heat_image
from phasewright_gui.views.plots.markers import MarkerItems
from phasewright_gui.views.plots.marks import Mark, series_colour
from phasewright_gui.views.plots.readout import reading_at


def _scales(figure: Figure) -> object:
    return figure.x.title, figure.x.log, figure.y.title, figure.y.log


class PlotCanvas(pg.GraphicsView):
    """Drag pans, the wheel zooms, a double click shows everything, and a crosshair reads values.

    It lays out its own axes, as pyqtgraph's PlotItem spends most of its building on menus that never show.
    """

    def __init__(self, compact: bool) -> None:
        self.figure: Figure | None = None
        super().__init__(background=theme.current().paper)
        self._compact = compact
        self.box = pg.ViewBox(enableMenu=False, enableMouse=not compact)
        self.box.disableAutoRange()
        self.box.sigRangeChangedManually.connect(self._hold_range)
        # The grid belongs to the axes, and goes behind the curves.
        self.box.setZValue(1)
        self._axes = {side: PlainAxis(side) for side in ("bottom", "left")}
        self._grid = grid = self.centralLayout
        grid.setContentsMargins(6, 8, 14, 4)
        grid.setSpacing(0)
        grid.addItem(self.box, 0, 1)
        grid.setRowStretchFactor(0, 100)
        grid.setColumnStretchFactor(1, 100)
        for axis, cell in zip(self._axes.values(), ((1, 1), (0, 0)), strict=True):
            axis.linkToView(self.box)
            axis.setGrid(255)
            grid.addItem(axis, *cell)
        self.setMinimumSize(120, 70)
        self.colour_bar: ColourBar | None = None
        self._zoomed = False
        self._marks: list[Mark] = []
        self._markers: list[MarkerItems] = []
        self._extras: list[pg.GraphicsObject] = []
        self._crosshair = [pg.InfiniteLine(angle=angle) for angle in (90, 0)]
        self.readout = pg.TextItem()
        for item in (*self._crosshair, self.readout):
            item.setZValue(100)
            item.hide()
            self.box.addItem(item, ignoreBounds=True)

    def draw(self, figure: Figure) -> None:
        if self.figure is None or _scales(self.figure) != _scales(figure):
            self._zoomed = False
        self.figure = figure
        if self.backgroundBrush().color().name() != theme.current().paper:
            self.setBackground(theme.current().paper)
        self._axes["bottom"].describe(figure.x, titled=not self._compact, whole=has_whole_x(figure))
        self._axes["left"].describe(figure.y, titled=not self._compact, whole=has_whole_y(figure))
        self._show_colour_bar(figure)
        across, up = extent(figure)
        # An axis that is set to start at 0, such as a time, has nothing to its left.
        self.box.setLimits(xMin=0.0 if figure.x.limits and across[0] == 0 and not figure.x.log else -1e307)
        if not self._zoomed:
            self.box.invertY(up[0] > up[1])
            self.box.setRange(xRange=across, yRange=up, padding=0)
        while len(self._marks) > len(figure.series):
            self._marks.pop().remove()
        self._marks += [Mark(self.box, at) for at in range(len(self._marks), len(figure.series))]
        for position, (mark, series) in enumerate(zip(self._marks, figure.series, strict=True)):
            mark.show(series, series_colour(series, position), figure.x, figure.y, up)
        self._draw_extras(figure, across, up)
        self._show_reading(None)
        # Left until the paint, a new range would ask for a second one.
        self.box.prepareForPaint()

    def show_everything(self) -> None:
        self._zoomed = False
        if self.figure:
            self.draw(self.figure)

    def _show_colour_bar(self, figure: Figure) -> None:
        if figure.heat:
            if self.colour_bar is None:
                self.colour_bar = ColourBar()
                self._grid.addItem(self.colour_bar, 0, 2)
            self.colour_bar.show_scale(figure.heat, titled=not self._compact)
        elif self.colour_bar:
            self.colour_bar.hide()

    def _hold_range(self) -> None:
        self._zoomed = True

    def _draw_extras(self, figure: Figure, across: tuple[float, float], up: tuple[float, float]) -> None:
        for item in self._extras:
            self.box.removeItem(item)
        self._extras = [heat_image(figure.heat, figure.x, figure.y)] if figure.heat else []
        for band in figure.bands:
            ends, height = to_view(np.array(band.spans).reshape(-1, 2), figure.x), abs(up[1] - up[0])
            if len(ends := ends[np.isfinite(ends).all(axis=1)]):
                brush = theme.faded(theme.current().colour(band.colour), 0.176)
                reach = {"y0": min(up) - 20 * height, "y1": max(up) + 20 * height}
                bars = pg.BarGraphItem(x0=ends[:, 0], x1=ends[:, 1], pen=(0, 0, 0, 0), brush=brush, **reach)
                bars.setZValue(-10)
                self._extras.append(bars)
        for item in self._extras:
            self.box.addItem(item, ignoreBounds=True)
        self._markers += [MarkerItems(self.box) for _ in figure.markers[len(self._markers) :]]
        for index, items in enumerate(self._markers):
            items.show(figure, index, across, up)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        super().mouseMoveEvent(event)
        place = self.mapToScene(event.position().toPoint())
        hovering = self.box.sceneBoundingRect().contains(place) and event.buttons() == Qt.MouseButton.NoButton
        self._show_reading(self.box.mapSceneToView(place) if hovering and not self._compact else None)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        super().mouseDoubleClickEvent(event)
        self.show_everything()

    def wheelEvent(self, event: QWheelEvent) -> None:
        if self._compact:
            event.ignore()
        else:
            super().wheelEvent(event)

    def leaveEvent(self, event: QEvent) -> None:
        super().leaveEvent(event)
        self._show_reading(None)

    def _show_reading(self, at: QPointF | None) -> None:
        reading = None
        if self.figure and at is not None:
            reading = reading_at(self.figure, at.x(), at.y(), self.box.viewPixelSize())
        for item in (*self._crosshair, self.readout):
            item.setVisible(reading is not None)
        if reading is None:
            return
        colours, middle = theme.current(), self.box.viewRect().center()
        for line in self._crosshair:
            line.setPen(pg.mkPen(colours.muted, style=Qt.PenStyle.DotLine))
            line.setPos((reading.x, reading.y))
        self.readout.fill, self.readout.border = pg.mkBrush(colours.panel), pg.mkPen(colours.line)
        self.readout.setText(reading.text, colours.text)
        high = (reading.y > middle.y()) != self.box.yInverted()
        self.readout.setAnchor((1.04 if reading.x > middle.x() else -0.04, -0.1 if high else 1.1))
        self.readout.setPos(reading.x, reading.y)
