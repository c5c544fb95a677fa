"""A window on an endless sheet: pan, zoom, and a view that fits the contents until the user moves it."""

from typing import Literal

from PySide6.QtCore import QEvent, QPoint, QPointF, QRectF, QSignalBlocker, QSize, Qt
from PySide6.QtGui import QNativeGestureEvent, QResizeEvent, QTransform, QWheelEvent
from PySide6.QtWidgets import QScrollBar, QWidget

_MOST_ZOOM = 4.0
_MOST_FITTED = 1.25
_MARGIN = 18
_BAR = 10
_BAR_STYLE = """
    QScrollBar { background: transparent; border: none }
    QScrollBar::handle { background: rgba(128, 136, 146, 130); border-radius: 3px; margin: 2px }
    QScrollBar::handle:horizontal { min-width: 30px }
    QScrollBar::handle:vertical { min-height: 30px }
    QScrollBar::handle:hover { background: palette(highlight) }
    QScrollBar::add-line, QScrollBar::sub-line { width: 0; height: 0 }
    QScrollBar::add-page, QScrollBar::sub-page { background: transparent }
"""


class Viewport(QWidget):
    """Contents are first shown whole, unless that takes a zoom below `least_whole`.

    They are then shown about `home`, at a zoom from that to `readable`: one that fits a side, if any does.
    """

    readable = 0.7
    least_whole = 0.45

    def __init__(self) -> None:
        super().__init__()
        self.zoom = 1.0
        self._offset = QPointF()
        self._contents = self._home = QRectF()
        self._fitting: Literal["readable", "whole", None] = "readable"
        self._bars = QScrollBar(Qt.Orientation.Horizontal, self), QScrollBar(Qt.Orientation.Vertical, self)
        for bar, name in zip(self._bars, ("Scroll sideways", "Scroll up and down"), strict=True):
            bar.setAccessibleName(name)
            bar.setCursor(Qt.CursorShape.ArrowCursor)
            bar.setSingleStep(40)
            bar.setStyleSheet(_BAR_STYLE)
            bar.hide()
            bar.valueChanged.connect(self._scrolled)
        self.setMinimumSize(120, 90)

    def sizeHint(self) -> QSize:
        return QSize(420, 260)

    @property
    def transform(self) -> QTransform:
        return QTransform(self.zoom, 0, 0, self.zoom, self._offset.x(), self._offset.y())

    @property
    def visible_area(self) -> QRectF:
        return QRectF(-self._offset / self.zoom, self.size().toSizeF() / self.zoom)

    def to_sheet(self, pixel: QPoint | QPointF) -> complex:
        place = (QPointF(pixel) - self._offset) / self.zoom
        return complex(place.x(), place.y())

    def to_pixel(self, place: complex) -> QPoint:
        return (QPointF(place.real, place.imag) * self.zoom + self._offset).toPoint()

    def set_contents(self, bounds: QRectF, home: QRectF | None = None) -> None:
        self._contents, self._home = bounds, home or QRectF()
        self._refit()

    def fit(self) -> None:
        """Show everything, now and as the contents or the window change."""
        self._fitting = "whole"
        self._refit()

    def reset_view(self) -> None:
        self._fitting = "readable"
        self._refit()

    def hold_still(self) -> None:
        """Stop fitting, so that nothing shifts under the hand of someone who is drawing."""
        self._fitting = None

    def pan_by(self, pixels: QPointF) -> None:
        self.hold_still()
        self._look(self.zoom, self._offset + pixels)

    def zoom_by(self, factor: float, about: QPointF | None = None) -> None:
        about = QRectF(self.rect()).center() if about is None else about
        zoom = min(max(self.zoom * factor, min(0.1, self._zoom_to_fit() / 2, self.zoom)), _MOST_ZOOM)
        self.hold_still()
        self._look(zoom, about - (about - self._offset) * (zoom / self.zoom))

    def bring_into_view(self, area: QRectF, least_zoom: float = 0.0) -> None:
        if self.zoom >= least_zoom and self.visible_area.contains(area):
            return
        self.hold_still()
        if self.zoom < least_zoom:
            self._look(self.readable, self._offset_for(area, self.readable))
            return
        # The least scroll that shows it, or else its top left corner.
        shown, room = self.transform.mapRect(area), 2 * _MARGIN
        across = max(min(self.width() - room - shown.right(), 0), room - shown.left())
        down = max(min(self.height() - room - shown.bottom(), 0), room - shown.top())
        self._look(self.zoom, self._offset + QPointF(across, down))

    def _zoom_to_fit(self) -> float:
        return min(*self._zooms_to_fit(), _MOST_FITTED)

    def _zooms_to_fit(self) -> tuple[float, float]:
        """The width, and the height."""
        across = max(self.width() - 2 * _MARGIN, 20) / max(self._contents.width(), 1)
        return across, max(self.height() - 2 * _MARGIN, 20) / max(self._contents.height(), 1)

    def _offset_for(self, area: QRectF, zoom: float) -> QPointF:
        """Centre `area`, or show its top left corner where it does not fit."""
        centred = QRectF(self.rect()).center() - area.center() * zoom
        corner = QPointF(_MARGIN, _MARGIN) - area.topLeft() * zoom
        return QPointF(max(centred.x(), corner.x()), max(centred.y(), corner.y()))

    def _refit(self) -> None:
        if self._fitting is None:
            self._look(self.zoom, self._offset)
            return
        zoom = 1.0 if self._contents.isEmpty() else self._zoom_to_fit()
        if self._fitting == "readable" and zoom < self.least_whole:
            across, down = self._zooms_to_fit()
            partly = min(1.2 * self.least_whole, down if down >= self.least_whole else self.readable)
            zoom = min(across if across >= self.least_whole else partly, self.readable)
        offset = self._offset_for(self._contents, zoom)
        if not self._home.isNull():
            # As near the middle as leaves no margin bare.
            home = self._offset_for(self._home, zoom)
            last = (
                QPointF(self.width() - _MARGIN, self.height() - _MARGIN) - self._contents.bottomRight() * zoom
            )
            offset = QPointF(
                min(max(home.x(), last.x()), offset.x()), min(max(home.y(), last.y()), offset.y())
            )
        self._look(zoom, offset)
        if zoom <= self._zoom_to_fit() and not (covered := self._covering()).isNull():
            self._keep_clear_of(covered)

    def _covering(self) -> QRectF:
        """The place of any buttons in the bottom right corner that now hide some of the contents."""
        return QRectF()

    def _keep_clear_of(self, corner: QRectF) -> None:
        """Move to the left of the corner or above it, if that costs little size."""
        whole = QRectF(self.rect()).adjusted(_BAR, _BAR, -_BAR, -_BAR)
        beside = QRectF(whole.topLeft(), QPointF(corner.left(), whole.bottom()))
        above = QRectF(whole.topLeft(), QPointF(whole.right(), corner.top()))
        width, height = max(self._contents.width(), 1), max(self._contents.height(), 1)
        fits = [
            (min(room.width() / width, room.height() / height, self.zoom), room) for room in (above, beside)
        ]
        zoom, room = max(fits, key=lambda fit: fit[0])
        if zoom > max(0.85 * self.zoom, self.least_whole):
            self._look(zoom, room.center() - self._contents.center() * zoom)

    def _look(self, zoom: float, offset: QPointF) -> None:
        self.zoom, self._offset = zoom, offset
        sheet = QRectF(self._contents.topLeft() * zoom, self._contents.size() * zoom)
        spans = (
            (sheet.left(), sheet.right(), -offset.x(), self.width()),
            (sheet.top(), sheet.bottom(), -offset.y(), self.height()),
        )
        for bar, (low, high, start, length) in zip(self._bars, spans, strict=True):
            if not bar.isSliderDown():
                with QSignalBlocker(bar):
                    bar.setRange(int(min(low - _MARGIN, start)), int(max(high + _MARGIN - length, start)))
                    bar.setPageStep(length)
                    bar.setValue(int(start))
                bar.setVisible(high > low and (low < start - 1 or high > start + length + 1))
        self.update()

    def _scrolled(self) -> None:
        self.hold_still()
        self._look(self.zoom, QPointF(-self._bars[0].value(), -self._bars[1].value()))

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._bars[0].setGeometry(0, self.height() - _BAR, self.width() - _BAR, _BAR)
        self._bars[1].setGeometry(self.width() - _BAR, 0, _BAR, self.height() - _BAR)
        self._refit()

    def wheelEvent(self, event: QWheelEvent) -> None:
        """A wheel zooms, and with Shift scrolls sideways. Two fingers on a touchpad pan."""
        turn, keys = event.angleDelta(), event.modifiers()
        if event.phase() != Qt.ScrollPhase.NoScrollPhase and not keys & Qt.KeyboardModifier.ControlModifier:
            self.pan_by(QPointF(event.pixelDelta()))
        elif turn.x() or keys & Qt.KeyboardModifier.ShiftModifier:
            self.pan_by(QPointF(turn.x() or turn.y(), 0))
        else:
            self.zoom_by(1.2 ** (turn.y() / 120), event.position())
        event.accept()

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QNativeGestureEvent):
            if event.gestureType() == Qt.NativeGestureType.ZoomNativeGesture:
                self.zoom_by(1 + event.value(), event.position())
            return True
        return super().event(event)
