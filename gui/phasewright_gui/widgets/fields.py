"""Small fields that the inspector's forms share."""

from collections.abc import Callable

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QAction, QPaintEvent
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QLineEdit,
    QMenu,
    QStyle,
    QStyleOptionComboBox,
    QStylePainter,
    QToolButton,
    QWidget,
)

from phasewright.specs.base import Number
from phasewright_gui.widgets.buttons import Handler, action, tool_button
from phasewright_gui.widgets.expression_field import ExpressionField
from phasewright_gui.widgets.layouts import row
from phasewright_gui.widgets.text import described, menu_text


def add_entry(menu: QMenu, text: str, handler: Handler, *, checked: bool | None = None) -> QAction:
    """`text` may be the user's own."""
    entry = action(menu, menu_text(text), handler)
    entry.setCheckable(checked is not None)
    entry.setChecked(bool(checked))
    menu.addAction(entry)
    return entry


def menu_button(icon: str, text: str, name: str, fill: Callable[[QMenu], None]) -> QToolButton:
    """A button whose menu is filled afresh each time it opens."""
    button = tool_button(icon, name, text=True)
    button.setText(text)
    menu = QMenu(button)
    menu.setToolTipsVisible(True)

    def open_menu() -> None:
        menu.clear()
        fill(menu)
        menu.popup(button.mapToGlobal(button.rect().bottomLeft()))

    button.clicked.connect(open_menu)
    return button


class NarrowBox(QComboBox):
    """An entry that does not fit loses its middle, and is whole in the list."""

    def _shown(self) -> QStyleOptionComboBox:
        self.initStyleOption(option := QStyleOptionComboBox())
        field = QStyle.ComplexControl.CC_ComboBox, option, QStyle.SubControl.SC_ComboBoxEditField, self
        room = self.style().subControlRect(*field).width()
        room -= 0 if option.currentIcon.isNull() else option.iconSize.width() + 4
        option.currentText = self.fontMetrics().elidedText(
            option.currentText, Qt.TextElideMode.ElideMiddle, room
        )
        return option

    def paintEvent(self, event: QPaintEvent) -> None:
        if (option := self._shown()).currentText == self.currentText():
            super().paintEvent(event)
            return
        painter = QStylePainter(self)
        painter.drawComplexControl(QStyle.ComplexControl.CC_ComboBox, option)
        painter.drawControl(QStyle.ControlElement.CE_ComboBoxLabel, option)
        painter.end()


def combo_box(name: str, tip: str = "") -> QComboBox:
    """Long entries do not widen it."""
    box = described(NarrowBox(), name, tip)
    box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    return box


def tick_box(text: str, tip: str, clicked: Callable[[bool], object]) -> QCheckBox:
    """`clicked` hears the user, and not `setChecked`."""
    box = described(QCheckBox(text), text, tip)
    box.clicked.connect(lambda: clicked(box.isChecked()))
    return box


class Stepper(QWidget):
    """An expression field with buttons that step a plain number by one, for use without a keyboard."""

    committed = Signal(object)

    def __init__(self, field: ExpressionField, least: float = -float("inf")) -> None:
        super().__init__()
        self.field, self._least = field, least
        self._value: Number | None = None
        name = field.edit.accessibleName()
        self.less = tool_button("minus", f"Decrease {name}", lambda: self._step(-1))
        self.more = tool_button("plus", f"Increase {name}", lambda: self._step(1))
        layout = row((field, 1), self.less, self.more, spacing=0)
        for button in (self.less, self.more):
            layout.setAlignment(button, Qt.AlignmentFlag.AlignTop)
        self.setLayout(layout)
        field.committed.connect(self.committed)

    def set_value(self, value: Number | None) -> None:
        self._value = value
        self.field.set_value(value)
        self.less.setEnabled(isinstance(value, int | float) and value - 1 >= self._least)
        self.more.setEnabled(isinstance(value, int | float))

    def _step(self, by: int) -> None:
        if isinstance(self._value, int | float):
            self.committed.emit(round(self._value + by, 12))


class NameField(QLineEdit):
    """Calls `rename` with the old name and the typed one, and then shows whatever name it is given."""

    def __init__(self, title: str, rename: Callable[[str, str], None]) -> None:
        super().__init__()
        self._name, self._rename = "", rename
        self.setAccessibleName(title)
        self.editingFinished.connect(self._finish)

    def set_name(self, name: str) -> None:
        if name != self._name:
            self._name = name
            self.setText(name)
            self.setCursorPosition(0)

    def _finish(self) -> None:
        typed = self.text().strip()
        self.setText(self._name)
        if typed != self._name:
            self._rename(self._name, typed)
