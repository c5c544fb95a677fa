"""Buttons and actions that come with their icon, tooltip and accessible name."""

from collections.abc import Callable

from PySide6.QtCore import QObject, Qt
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QMenu, QPushButton, QToolButton, QWidget

from phasewright_gui.base import theme

Handler = Callable[[], object]


def tool_button(icon: str, name: str, handler: Handler | None = None, *, text: bool = False) -> QToolButton:
    """A flat button. Its `name` is its tooltip, and shows beside the icon with `text`."""
    button = QToolButton(autoRaise=True)
    button.setIcon(theme.icon(icon))
    button.setText(name)
    button.setToolTip(name)
    button.setAccessibleName(name)
    if text:
        button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
    if handler:
        button.clicked.connect(lambda: handler())
    return button


def toggle_button(
    icon: str, name: str, handler: Callable[[bool], object], *, on: bool = False
) -> QToolButton:
    button = tool_button(icon, name)
    button.setCheckable(True)
    button.setChecked(on)
    button.toggled.connect(handler)
    return button


def action_button(icon: str, command: QAction) -> QToolButton:
    """A flat button that is enabled and checked with its action."""
    command.setIcon(theme.icon(icon))
    command.setIconVisibleInMenu(False)
    button = tool_button(icon, command.text())
    button.setDefaultAction(command)
    return button


def drop_down(button: QToolButton, menu: QMenu) -> QToolButton:
    """The button, which now opens this menu."""
    button.setMenu(menu)
    # The menu takes the pointer without a word to the button, which would stay lit.
    menu.aboutToHide.connect(lambda: button.setAttribute(Qt.WidgetAttribute.WA_UnderMouse, False))
    button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
    button.setStyleSheet("QToolButton::menu-indicator { image: none; }")
    return button


def transient_menu(parent: QWidget) -> QMenu:
    menu = QMenu(parent)
    menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    return menu


def push_button(text: str, handler: Handler | None = None, *, icon: str = "", tip: str = "") -> QPushButton:
    button = QPushButton(text)
    button.setAccessibleName(text.replace("&", ""))
    button.setToolTip(tip and f"<qt>{tip}</qt>")
    if icon:
        button.setIcon(theme.icon(icon))
    if handler:
        button.clicked.connect(lambda: handler())
    return button


def dialog_buttons(dialog: QDialog, text: str, handler: Handler) -> tuple[QDialogButtonBox, QPushButton]:
    """Cancel and the button that goes ahead, for a dialog that is deleted when it closes.

    Qt gives Enter to the latter. Calling its `setDefault` before it is in the dialog would undo that.
    """
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
    box.accepted.connect(handler)
    box.rejected.connect(dialog.reject)
    return box, box.addButton(text, QDialogButtonBox.ButtonRole.AcceptRole)


def action(
    parent: QObject, text: str, handler: Handler, *, icon: str = "", keys: str | QKeySequence.StandardKey = ""
) -> QAction:
    made = QAction(text, parent)
    made.triggered.connect(lambda: handler())
    if icon:
        made.setIcon(theme.icon(icon))
    if keys:
        made.setShortcut(QKeySequence(keys))
    return made
