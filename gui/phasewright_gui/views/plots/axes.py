"""Axes with readable ticks."""

import html
import math
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFontMetrics, QFontMetricsF, QPainter, QPen

from phasewright.pictures.figure import Axis
from phasewright.pictures.scales import tick_places
from phasewright.text import number_text, shortened
from phasewright_gui.base import theme

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_GAP, _GRID_OPACITY = 4, 0.43
Ticks = list[tuple[float, list[float]]]


class PlainAxis(pg.AxisItem):
    """Shows plot coordinates as the data's values, on a linear, a logarithmic or a named scale."""

    picture: Any

    def __init__(self, side: str) -> None:
        self._title = self._title_shown = ""
        super().__init__(side, maxTickLength=0)
        self.enableAutoSIPrefix(False)
        self.setStyle(maxTextLevel=0, tickAlpha=110, tickTextOffset=_GAP)
        self._axis = Axis("")
        self._whole = False
        self._described: object = None

    def describe(self, axis: Axis, *, titled: bool, whole: bool = False) -> None:
        """`whole` keeps the ticks on whole numbers."""
        colours = theme.current()
        if self._described != (described := (axis.title, axis.log, axis.ticks, titled, whole, colours)):
            self._axis, self._whole, self._described = axis, whole, described
            self.setPen(QColor(colours.line))
            self.setTextPen(QColor(colours.muted))
            self._title, self._title_shown = shortened(axis.title) if titled else "", ""
            self._fit_title()
            self.showLabel(bool(self._title))
            if self.orientation == "bottom":
                line = QFontMetrics(self.font()).height()
                self.setHeight(2 * line + 6 if self._title else line + 6)

    def resizeEvent(self, ev: object = None) -> None:
        self._fit_title()
        super().resizeEvent(ev)

    def _fit_title(self) -> None:
        """A title that is longer than its axis is cut short, where it would run out of the picture."""
        length = self.size().width() if self.orientation == "bottom" else self.size().height()
        shown = QFontMetrics(self.font()).elidedText(
            self._title, Qt.TextElideMode.ElideMiddle, round(length) + 16
        )
        if shown != self._title_shown:
            self._title_shown = shown
            self.setLabel(html.escape(shown), color=theme.current().muted)

    def boundingRect(self) -> QRectF:
        # With a grid, pyqtgraph drops the labels at either end, as they stand out a little.
        return super().boundingRect().adjusted(-14, -8, 14, 8)

    def paint(self, painter: QPainter, *rest: object) -> None:
        """The grid and the labels. pyqtgraph's general way takes too long to follow a slider."""
        if (view := self.linkedView()) is None:
            super().paint(painter, *rest)
            return
        frame = self.mapRectFromParent(view.geometry())
        # pyqtgraph drops its `picture` whenever the range or the look changes.
        if self.picture is None or self.picture[0] != frame:
            self.picture = frame, *self._laid_out(frame)
        _, lines, labels = self.picture
        colours = theme.current()
        painter.setPen(QPen(QColor(colours.line), 0))
        painter.drawLine(lines[0])
        painter.setPen(QPen(theme.faded(colours.line, _GRID_OPACITY), 0))
        painter.drawLines(lines[1:])
        painter.setPen(QColor(colours.muted))
        for place, text in labels:
            painter.drawText(place, text)

    def _laid_out(self, frame: QRectF) -> tuple[list[QLineF], list[tuple[QPointF, str]]]:
        """The axis itself and then the grid's lines, and each label with the start of its baseline."""
        (first, last), upright, metrics = self.range, self.orientation == "left", QFontMetricsF(self.font())
        left, top, right, bottom = frame.left(), frame.top(), frame.right(), frame.bottom()
        length, bounds = frame.height() if upright else frame.width(), self.boundingRect()
        lines = [
            QLineF(left - 1, top, left - 1, bottom)
            if upright
            else QLineF(left, bottom + 1, right, bottom + 1)
        ]
        values = [value for _, level in self.tickValues(first, last, length) for value in level]
        labels, widest = [], 0.0
        for value, text in zip(values, self.tickStrings(values, 1, 1), strict=True):
            share, width = (value - first) / (last - first), metrics.horizontalAdvance(text)
            if not -1e-9 <= share <= 1 + 1e-9:
                continue
            if upright:
                y, widest = bottom - share * length, max(widest, width)
                lines.append(QLineF(left, y, right, y))
                labels.append((QPointF(left - _GAP - width, y + metrics.capHeight() / 2), text))
                continue
            x = left + share * length
            lines.append(QLineF(x, top, x, bottom))
            if bounds.left() <= x - width / 2 and x + width / 2 <= bounds.right():
                labels.append((QPointF(x - width / 2, bottom + _GAP + metrics.ascent()), text))
        if upright:
            wanted = math.ceil(widest + _GAP + bool(self._title) * 0.8 * self.label.boundingRect().height())
            # It narrows only by a long way, so that the plot does not jitter.
            if not wanted <= (self.fixedWidth or 0) <= wanted + 10:
                self.setWidth(wanted)
        return lines, labels

    def tickValues(self, minVal: float, maxVal: float, size: float) -> Ticks:
        low, high = sorted((minVal, maxVal))
        if not (high > low and size > 0 and math.isfinite(high - low)):
            return []
        room = max(
            size / (self._label_width() if self.orientation == "bottom" else 13 if self._axis.ticks else 30),
            2,
        )
        return [(1.0, tick_places(self._axis, low, high, room, self._whole))]

    def _label_width(self) -> float:
        return 14 + 7.5 * min(max(map(len, self._axis.ticks[:200]), default=7), 18)

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        if names := self._axis.ticks:
            return [shortened(names[round(at)], 18) if 0 <= round(at) < len(names) else "" for at in values]
        if not self._axis.log:
            return [number_text(value, 10 if abs(value) < 1e6 and value % 1 else 6) for value in values]
        if all(value % 1 == 0 for value in values) and any(abs(value) > 3 for value in values):
            return ["10" + str(round(value)).translate(_RAISED) if value else "1" for value in values]
        return [number_text(10 ** min(value, 300.0)) for value in values]
