"""The small buttons that float in a corner of the canvas."""

from PySide6.QtCore import QEvent, QObject, QPoint, QSize, Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QFrame, QHBoxLayout, QWidget

from phasewright_gui.widgets.buttons import action_button

LOW_PANE = 220


class Controls(QFrame):
    """In a low view they would hide too much, so there they show only while the pointer is in it."""

    def __init__(self, view: QWidget, *commands: tuple[str, QAction]) -> None:
        super().__init__(view)
        self.setObjectName("canvasControls")
        self.setStyleSheet(
            "#canvasControls { background: palette(base); border: 1px solid palette(mid); border-radius:6px }"
            "QToolButton { padding: 2px }"
        )
        self.setCursor(Qt.CursorShape.ArrowCursor)
        row = QHBoxLayout(self)
        row.setContentsMargins(2, 1, 2, 1)
        row.setSpacing(0)
        for icon, command in commands:
            button = action_button(icon, command)
            button.setIconSize(QSize(16, 16))
            button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            row.addWidget(button)
        self.adjustSize()
        view.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        kind = event.type()
        if kind in (QEvent.Type.Resize, QEvent.Type.Enter, QEvent.Type.Leave) and isinstance(
            watched, QWidget
        ):
            self.move(watched.rect().bottomRight() - self.rect().bottomRight() - QPoint(12, 12))
            pointed_at = watched.underMouse() if kind == QEvent.Type.Resize else kind == QEvent.Type.Enter
            self.setVisible(watched.height() >= LOW_PANE or pointed_at)
        return False
