"""How a series is drawn, in the plot and in its legend."""

from typing import TypeVar, cast

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QGuiApplication, QPainterPath, QPen
from PySide6.QtWidgets import QGraphicsItem, QGraphicsPathItem

from phasewright.numerics import Floats
from phasewright.pictures.figure import Axis, Series
from phasewright.pictures.scales import areas, bar_spacing, to_view
from phasewright_gui.base import theme

_DASHES = {"dashed": Qt.PenStyle.DashLine, "dotted": Qt.PenStyle.DotLine, "dash-dot": Qt.PenStyle.DashDotLine}
SYMBOLS = {"points": "o", "line+points": "o", "crosses": "x"}
_MANY_POINTS = 1500
# The view box puts heat maps and bands at a height of 2.
_ABOVE_GROUND = 3
_ROLES = ("area", "curve", "errors", "symbols")
"""From the back to the front."""
Made = TypeVar("Made", bound=QGraphicsItem)


def series_colour(series: Series, position: int) -> QColor:
    return theme.current().colour(position if series.colour is None else series.colour)


def series_pen(series: Series, colour: QColor) -> QPen:
    if series.style in ("points", "crosses", "across"):
        return QPen(Qt.PenStyle.NoPen)
    area = series.style == "bars" or (series.style == "steps" and series.filled)
    # Qt strokes a wide antialiased line slowly.
    thin = area or len(series.x) > _MANY_POINTS
    # pyqtgraph's pens count the screen's own pixels.
    width = 1 if thin else 2 * QGuiApplication.primaryScreen().devicePixelRatio()
    return pg.mkPen(colour, width=width, style=_DASHES.get(series.style, Qt.PenStyle.SolidLine))


def outline(series: Series, x_axis: Axis, y_axis: Axis, floor: float) -> tuple[Floats, Floats]:
    """The series as one line in plot coordinates. Steps and bars go down to `floor`."""
    x, y = to_view(series.x, x_axis), to_view(series.y, y_axis)
    if series.base is not None:
        return x[:0], y[:0]
    if series.style == "bars":
        half = 0.4 * bar_spacing(x)
        top = np.maximum(np.nan_to_num(y, nan=floor), floor if y_axis.log else -np.inf)
        heights = np.where([False, True, True, False], top[:, None], floor)
        return (x[:, None] + half * np.array([-1, -1, 1, 1])).ravel(), heights.ravel()
    if series.style == "steps":
        x, y = np.repeat(x, 2)[1:-1], np.repeat(y, 2)
    if series.filled:
        placed = np.isfinite(x) & (np.isfinite(y) | (series.style == "steps"))
        return x[placed], np.nan_to_num(y[placed], nan=floor)
    return x, y


class Mark:
    """The plot items of one series. They are kept from one figure to the next, which is much quicker."""

    def __init__(self, box: pg.ViewBox, position: int) -> None:
        self._box, self._height = box, _ABOVE_GROUND + position / 1000
        self._items: dict[str, QGraphicsItem] = {}

    def _item(self, role: str, kind: type[Made]) -> Made:
        """Each is made when a series first needs it."""
        if role not in self._items:
            self._items[role] = kind()
            self._items[role].setZValue(self._height + _ROLES.index(role) / 10_000)
            self._box.addItem(self._items[role], ignoreBounds=True)
        return cast(Made, self._items[role])

    def show(
        self, series: Series, colour: QColor, x_axis: Axis, y_axis: Axis, up: tuple[float, float]
    ) -> None:
        """`up` is the y range on show."""
        floor, path = min(up) - 1 if y_axis.log else 0.0, QPainterPath()
        for shape in areas(series, x_axis, y_axis, up):
            path.addPath(pg.arrayToQPath(*shape.T.copy()))
        x, y = outline(series, x_axis, y_axis, floor)
        # Qt alone paints a few bars much sooner than pyqtgraph.
        plain = series.style == "bars" and path.isEmpty() and 0 < len(x) <= _MANY_POINTS
        plain = plain and bool(np.isfinite(x + y).all())
        if plain:
            path.addPath(pg.arrayToQPath(x, y, finiteCheck=False))
        wanted = {
            "area": not path.isEmpty(),
            "curve": not plain,
            "symbols": series.style in SYMBOLS,
            "errors": series.error is not None,
        }
        for role, item in self._items.items():
            item.setVisible(wanted[role])
        if wanted["area"]:
            area = self._item("area", QGraphicsPathItem)
            area.setPen(QPen(colour, 0) if plain else QPen(Qt.PenStyle.NoPen))
            area.setPath(path)
            area.setBrush(theme.faded(colour, 0.588 if series.style in ("across", "bars") else 0.25))
        if wanted["curve"]:
            filled = series.filled or series.style == "bars"
            self._item("curve", pg.PlotCurveItem).setData(
                x,
                y,
                pen=series_pen(series, colour),
                connect="finite",
                antialias=len(x) <= _MANY_POINTS and series.style != "bars",
                fillLevel=floor if filled else None,
                brush=theme.faded(colour, 0.588 if series.style == "bars" else 0.216) if filled else None,
            )
        if series.style in SYMBOLS:
            placed = np.isfinite(x) & np.isfinite(y)
            size = 9 if series.style == "crosses" else 6 if len(x) <= 80 else 3.5
            self._item("symbols", pg.ScatterPlotItem).setData(
                x[placed], y[placed], symbol=SYMBOLS[series.style], size=size, pen=None, brush=colour
            )
        if series.error is not None:
            ends = to_view(np.ravel((series.y - series.error, series.y + series.error), order="F"), y_axis)
            middles = np.repeat(to_view(series.x, x_axis), 2)
            placed = np.isfinite(middles) & np.repeat(np.isfinite(series.y + series.error), 2)
            pen = pg.mkPen(colour, width=1.5)
            self._item("errors", pg.PlotCurveItem).setData(
                middles[placed], np.nan_to_num(ends[placed], nan=floor), connect="pairs", pen=pen
            )

    def remove(self) -> None:
        for item in self._items.values():
            self._box.removeItem(item)
