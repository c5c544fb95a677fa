"""The headings and captions of panes, and what is left of one that is folded."""

from PySide6.QtCore import QRect, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QAbstractButton, QLabel, QSizePolicy, QWidget

from phasewright_gui.base import theme
from phasewright_gui.widgets.buttons import Handler
from phasewright_gui.widgets.layouts import Part, holder, row
from phasewright_gui.widgets.text import tooltip


class Caption(QLabel):
    """One muted line that is cut short rather than widening its pane. One that holds figures must `wrap`."""

    def __init__(self, tip: str = "", *, wrap: bool = False) -> None:
        super().__init__()
        self.full_text, self._tip = "", tip
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setProperty("tone", "muted")
        height = QSizePolicy.Policy.Preferred if wrap else QSizePolicy.Policy.Fixed
        self.setSizePolicy(QSizePolicy.Policy.Ignored, height)
        self.setWordWrap(wrap)

    def set_text(self, text: str) -> None:
        if text != self.full_text:
            self.full_text = text
            self.setToolTip(tooltip("\n".join(filter(None, (text, self._tip)))))
            self._cut()

    def _cut(self) -> None:
        text, room = self.full_text, self.contentsRect().width()
        self.setText(
            text
            if self.wordWrap()
            else self.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, room)
        )

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._cut()


class Rail(QAbstractButton):
    """A strip that stands for a folded pane, and brings it back. It is hidden at first."""

    def __init__(self, text: str, icon: str, unfold: Handler, *, upright: bool = False) -> None:
        super().__init__()
        self._upright, self._icon = upright, icon
        self.setText(text)
        self.setAccessibleName(text)
        self.setAttribute(Qt.WidgetAttribute.WA_Hover)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Preferred)
        (self.setFixedWidth if upright else self.setFixedHeight)(self.fontMetrics().height() + 8)
        self.clicked.connect(lambda: unfold())
        self.hide()

    def paintEvent(self, event: QPaintEvent) -> None:
        colours, box = theme.current(), self.rect()
        thickness = min(box.width(), box.height())
        with QPainter(self) as painter:
            lit = self.underMouse() or self.hasFocus()
            painter.fillRect(box, colours.tint(colours.accent, 0.25 if lit else 0.1))
            theme.icon(self._icon, colours.accent).paint(painter, QRect(2, 2, thickness - 4, thickness - 4))
            if self._upright:
                painter.translate(thickness, 0)
                painter.rotate(90)
                box = box.transposed()
            painter.setPen(QColor(colours.accent))
            painter.drawText(box.adjusted(thickness + 2, 0, 0, 0), Qt.AlignmentFlag.AlignVCenter, self.text())


def pane_header(*parts: Part) -> QWidget:
    layout = row(*parts)
    layout.setContentsMargins(8, 0, 4, 0)
    header = holder(layout)
    header.setFixedHeight(30)
    return header
