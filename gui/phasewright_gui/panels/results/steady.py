"""A label whose text changes at each step of a slider."""

from PySide6.QtCore import QEvent, QSize, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QLabel, QSizePolicy, QWidget

from phasewright_gui.base import theme


class Steady(QWidget):
    """Holds a wrapped label on paper, and asks for a new layout only when the label's height changes.

    In a layout of its own, each new text would lay out the whole window, and paint the tabs around it thrice.
    """

    def __init__(self, label: QLabel) -> None:
        super().__init__()
        self._label, self._height = label, 0
        label.setParent(self)
        # Painting its own ground spares the dozen widgets behind it.
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        policy = QSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Preferred)
        policy.setHeightForWidth(True)
        self.setSizePolicy(policy)

    def heightForWidth(self, width: int) -> int:
        return self._label.heightForWidth(width)

    def sizeHint(self) -> QSize:
        return self._label.sizeHint()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._label.resize(self.size())

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(theme.current().paper))

    def event(self, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.LayoutRequest, QEvent.Type.Show):
            before, self._height = self._height, self.heightForWidth(self.width())
            if before != self._height:
                self.updateGeometry()
        return super().event(event)
