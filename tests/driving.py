"""Using the window as a person does: real mouse and key events."""

import time

from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QApplication, QMenu, QTabBar, QWidget

from phasewright.project.file import project_from_dict
from phasewright_gui.base import jobs
from phasewright_gui.base.steps import Steps

LEFT = Qt.MouseButton.LeftButton
NO_KEYS = Qt.KeyboardModifier.NoModifier


def wait_until(condition, seconds=120):
    """Unlike QTest.qWait, this lets workers have the interpreter."""
    deadline = time.monotonic() + seconds
    while True:
        QApplication.processEvents()
        if found := condition():
            return found
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.002)


def busy():
    return jobs.board.running or Steps.busy()


def settle(quiet=0.02):
    """Wait until no job has run, and no page has been built, for `quiet` seconds."""
    while True:
        wait_until(lambda: not busy())
        until = time.monotonic() + quiet
        wait_until(lambda until=until: jobs.board.running or time.monotonic() > until)
        if not busy():
            return


def load(window, project):
    """Open a Project, or a dictionary laid out as the file is."""
    if isinstance(project, dict):
        project = project_from_dict({"format": 1, **project})
    window.workspace.document.reset(project, None)
    settle()


def page(window, title=None):
    """The centre page, after clicking its tab if a title is given."""
    return _tab(window.view.pages, title)


def panel(window, title=None):
    """The bottom panel, after clicking its tab if a title is given."""
    return _tab(window.view.panels, title)


def _tab(tabs, title):
    if title and tabs.count() > 1:
        click_tab(tabs.tabBar(), title)
    settle()
    return tabs.page()


def click_tab(bar: QTabBar, title):
    index = next(index for index in range(bar.count()) if bar.tabText(index).startswith(title))
    click(bar, bar.tabRect(index).center())


def open_item(window, section, name):
    click(window.tree.viewport(), window.tree.visualItemRect(window.tree.entries[section, name]).center())
    settle()


def find(parent, name, kind=QWidget):
    """The visible widget with this accessible name or button text, once the page is built."""
    if Steps.busy():
        wait_until(lambda: not Steps.busy())
    for widget in parent.findChildren(kind):
        text = widget.text().replace("&", "") if isinstance(widget, QAbstractButton) else None
        if widget.isVisible() and name in (widget.accessibleName(), text):
            return widget
    raise AssertionError(f"nothing visible is named {name!r}")


def click(widget, at=None, button=LEFT, keys=NO_KEYS):
    if at is None:
        ticked = isinstance(widget, QAbstractButton) and widget.inherits("QCheckBox") | widget.inherits(
            "QRadioButton"
        )
        at = QPoint(8, widget.height() // 2) if ticked else widget.rect().center()
    QTest.mouseClick(widget, button, keys, at)
    QApplication.processEvents()


def double_click(widget, at):
    QTest.mouseDClick(widget, LEFT, NO_KEYS, at)
    QApplication.processEvents()


def drag(widget, start, end, steps=6, keys=NO_KEYS):
    QTest.mouseMove(widget, start)
    QTest.mousePress(widget, LEFT, keys, start)
    for step in range(1, steps + 1):
        QTest.mouseMove(widget, start + (end - start) * (step / steps))
        QApplication.processEvents()
    QTest.mouseRelease(widget, LEFT, keys, end)
    QApplication.processEvents()


def type_into(field, text, enter=True):
    """Replace the text of a line edit, a spin box or an ExpressionField."""
    field = getattr(field, "edit", field)
    field.setFocus()
    field.selectAll()
    QTest.keyClick(field, Qt.Key.Key_Backspace)
    QTest.keyClicks(field, text)
    if popup := QApplication.activePopupWidget():
        popup.hide()
    if enter:
        QTest.keyClick(field, Qt.Key.Key_Return)
    QApplication.processEvents()


def choose(box, text):
    """Pick the entry of a combo box that starts with this text, through its list."""
    texts = [box.itemText(index) for index in range(box.count())]
    index = (
        texts.index(text)
        if text in texts
        else next(i for i, each in enumerate(texts) if each.startswith(text))
    )
    box.showPopup()
    box.view().setCurrentIndex(box.model().index(index, 0))
    QTest.keyClick(box.view(), Qt.Key.Key_Return)
    QApplication.processEvents()


def pick(menu: QMenu | None, *path):
    """Click through a menu that is open; with None, the one that popped up last."""
    menu = menu or QApplication.activePopupWidget()
    for text in path:
        entries = {entry.text().replace("&", ""): entry for entry in menu.actions()}
        entry = entries.get(text) or next(entry for name, entry in entries.items() if name.startswith(text))
        assert entry.isEnabled(), f"{text} is disabled"
        submenu = QMenu.menuInAction(entry)
        click(menu, menu.actionGeometry(entry).center())
        if menu := submenu:
            wait_until(menu.isVisible, 5)
            # Off screen, a menu becomes the active window. That must not arrive after its click.
            QApplication.processEvents()


def menu(window, title, *path):
    """Click through the menu bar, as in menu(window, "File", "Save")."""
    bar = window.menuBar()
    entry = next(entry for entry in bar.actions() if entry.text().replace("&", "") == title)
    # Off screen, the window becomes active a moment after a dialog closes, and that would close the menu.
    QApplication.processEvents()
    click(bar, bar.actionGeometry(entry).center())
    pick(QMenu.menuInAction(entry), *path)
