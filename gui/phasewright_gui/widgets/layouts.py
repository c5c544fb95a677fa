"""Rows, columns and splitters in one line each."""

from PySide6.QtCore import QEvent, QObject, QSize, Qt
from PySide6.QtGui import QEnterEvent
from PySide6.QtWidgets import (
    QAbstractSpinBox,
    QBoxLayout,
    QComboBox,
    QFormLayout,
    QFrame,
    QHBoxLayout,
    QLayout,
    QScrollArea,
    QSlider,
    QSplitter,
    QVBoxLayout,
    QWidget,
)

from phasewright_gui.base.jobs import drop_jobs

Part = QWidget | QLayout | tuple[QWidget | QLayout, int] | None
"""A widget or a layout, perhaps with a stretch factor. None is empty space that stretches."""
_FRAME = QSize(24, 64)


def row(*parts: Part, margin: int = 0, spacing: int = 6) -> QBoxLayout:
    return _filled(QHBoxLayout(), parts, margin, spacing)


def column(*parts: Part, margin: int = 0, spacing: int = 6) -> QBoxLayout:
    return _filled(QVBoxLayout(), parts, margin, spacing)


def _filled(layout: QBoxLayout, parts: tuple[Part, ...], margin: int, spacing: int) -> QBoxLayout:
    layout.setContentsMargins(margin, margin, margin, margin)
    layout.setSpacing(spacing)
    for part in parts:
        content, stretch = part if isinstance(part, tuple) else (part, 0)
        if content is None:
            layout.addStretch(1)
        elif isinstance(content, QLayout):
            layout.addLayout(content, stretch)
        else:
            layout.addWidget(content, stretch)
    return layout


def form_layout(parent: QWidget | None = None) -> QFormLayout:
    form = QFormLayout(parent)
    form.setContentsMargins(0, 0, 0, 0)
    form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    return form


def holder(layout: QLayout) -> QWidget:
    widget = QWidget()
    widget.setLayout(layout)
    return widget


def size_within_screen(window: QWidget, width: int, height: int) -> None:
    """Leaves room for the title bar and the borders, whose size is not known until the window shows."""
    window.resize(QSize(width, height).boundedTo(window.screen().availableSize() - _FRAME))


def discard(widget: QWidget) -> None:
    """Delete a widget. Hiding a field commits its text, which must not reach whatever took its place."""
    for part in (widget, *widget.findChildren(QWidget)):
        part.blockSignals(True)
    drop_jobs(widget)
    widget.hide()
    widget.deleteLater()


class _WheelGuard(QObject):
    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() != QEvent.Type.Wheel or not isinstance(watched, QWidget):
            return False
        if watched.hasFocus() and not isinstance(watched, QComboBox):
            return False
        event.ignore()
        return True


class _ScrollArea(QScrollArea):
    """The wheel scrolls, and does not change the values that pass under the mouse."""

    def __init__(self) -> None:
        super().__init__()
        self._guard = _WheelGuard(self)

    def enterEvent(self, event: QEnterEvent) -> None:
        super().enterEvent(event)
        for control in self.findChildren(QWidget):
            if isinstance(control, QComboBox | QAbstractSpinBox | QSlider):
                control.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
                control.installEventFilter(self._guard)


def scrolling(content: QWidget) -> QScrollArea:
    area = _ScrollArea()
    area.setWidgetResizable(True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setWidget(content)
    return area


class Splitter(QSplitter):
    dragged = False

    def note_drag(self) -> None:
        self.dragged = True

    def suggest(self, index: int, size: int) -> None:
        """Give one of two panes this size, unless the user has placed the border."""
        whole = self.width() if self.orientation() == Qt.Orientation.Horizontal else self.height()
        sizes = [size if at == index else max(whole - self.handleWidth() - size, 1) for at in range(2)]
        if not self.dragged and sizes != self.sizes():
            self.setSizes(sizes)


def splitter(*parts: tuple[QWidget, int], vertical: bool = False) -> Splitter:
    """Panes with their shares of the room."""
    way = Qt.Orientation.Vertical if vertical else Qt.Orientation.Horizontal
    made = Splitter(way, handleWidth=1, childrenCollapsible=False)
    made.splitterMoved.connect(made.note_drag)
    for index, (widget, share) in enumerate(parts):
        made.addWidget(widget)
        made.setStretchFactor(index, share)
    made.setSizes([share * 1000 for _, share in parts])
    return made
