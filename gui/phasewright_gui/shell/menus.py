"""The menu bar and the tool bar."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import QEvent, QSettings, Qt
from PySide6.QtGui import QAction, QActionGroup, QKeyEvent, QKeySequence
from PySide6.QtWidgets import QApplication, QMenu, QMessageBox, QToolBar, QWidget, QWidgetAction

from phasewright import __version__
from phasewright.models.registry import KINDS
from phasewright.specs.base import kind_of
from phasewright_gui.base import theme
from phasewright_gui.editors.laws.chooser import fill_kind_menu
from phasewright_gui.shell import items
from phasewright_gui.shell.files import recent_files
from phasewright_gui.shell.items import ICONS
from phasewright_gui.shell.registry import imported, views_of
from phasewright_gui.shell.topics import TOPICS
from phasewright_gui.widgets.buttons import Handler, action, action_button, drop_down, tool_button
from phasewright_gui.widgets.fields import add_entry
from phasewright_gui.widgets.table import DataTable
from phasewright_gui.widgets.text import label

if TYPE_CHECKING:
    from phasewright_gui.shell.window import MainWindow

_Entries = list[tuple[str, Handler]]
_Key = QKeySequence.StandardKey
_EDIT_KEYS = {
    "Cu&t": _Key.Cut,
    "&Copy": _Key.Copy,
    "&Paste": _Key.Paste,
    "&Delete": _Key.Delete,
    "Select &all": _Key.SelectAll,
}
_HEADINGS = {"diagram": "States and events", "queue": "Queues and links", "network": "Networks"}
"""Each stands in the Add menu above this kind of model and those that follow it."""
_THEMES = {"Theme of the &desktop": "desktop", "&Light theme": "light", "Dar&k theme": "dark"}


class Menus:
    def __init__(self, window: MainWindow) -> None:
        self._window, self._workspace, self._files = window, window.workspace, window.files
        self._needing_a_model: list[QAction] = []
        self._open = self._action("&Open…", self._files.choose_and_open, "folder-open-outline", _Key.Open)
        self._save = self._action("&Save", self._files.save, "content-save-outline", _Key.Save)
        self._trace = self._action("Load a &trace…", self._files.choose_trace, ICONS["traces"], "Ctrl+T")
        history = self._workspace.document.history
        self._undo = history.createUndoAction(window, "&Undo")
        self._redo = history.createRedoAction(window, "&Redo")
        for step, name, keys in (
            (self._undo, "Undo", ["Ctrl+Z"]),
            (self._redo, "Redo", ["Ctrl+Shift+Z", "Ctrl+Y"]),
        ):
            step.setIcon(theme.icon(name.lower()))
            step.setIconText(name)
            step.setToolTip(name)
            step.setShortcuts([QKeySequence(key) for key in keys])
        bar = window.menuBar()
        self._fill_file(bar.addMenu("&File"))
        self._fill_edit(bar.addMenu("&Edit"))
        self.add_menu = bar.addMenu("&Add")
        self._fill_add(self.add_menu)
        self._fill_view(bar.addMenu("&View"))
        self._fill_help(bar.addMenu("&Help"))
        self.tools = self._tool_bar()
        window.addToolBar(self.tools)
        self._workspace.changed.connect(self._enable)
        self._enable()

    def _action(self, text: str, handler: Handler, icon: str = "", keys: str | _Key = "") -> QAction:
        return action(self._window, text, handler, icon=icon, keys=keys)

    def _late(self, text: str, path: str, icon: str = "", *, needs_model: bool = False) -> QAction:
        """An action whose function, which takes the workspace, is imported when it is first used."""
        made = self._action(text, lambda: imported(path)(self._workspace), icon)
        self._needing_a_model += [made] if needs_model else []
        return made

    def _enable(self) -> None:
        for entry in self._needing_a_model:
            entry.setEnabled(bool(self._workspace.project.models))

    def _fill_file(self, menu: QMenu) -> None:
        menu.addActions([self._action("&New", self._files.new, "file-outline", _Key.New), self._open])
        _list_when_shown(menu.addMenu("Open &recent"), self._recent, "No files yet")
        samples = menu.addMenu("Open an e&xample")
        for topic in TOPICS:
            _add_heading(samples, topic.title)
            for example in topic.examples:
                add_entry(samples, example.title, partial(example.open, self._files))
        menu.addSeparator()
        menu.addActions([self._save, self._action("Save &as…", self._files.save_as, keys="Ctrl+Shift+S")])
        menu.addSeparator()
        self._export = menu.addMenu(theme.icon("export-variant"), "&Export")
        _list_when_shown(self._export.addMenu("&Picture"), self._pictures, "No picture is showing")
        _list_when_shown(self._export.addMenu("&Table as CSV"), self._tables, "No table is showing")
        self._export.addAction(
            self._late("&Model for another tool…", "shell.exporting.export_model", needs_model=True)
        )
        self._export.addAction(self._late("&Report…", "shell.exporting.export_report"))
        menu.addSeparator()
        menu.addAction(self._action("&Quit", self._window.close, keys="Ctrl+Q"))

    def _fill_edit(self, menu: QMenu) -> None:
        menu.addActions([self._undo, self._redo])
        menu.addSeparator()
        for text, key in _EDIT_KEYS.items():
            # The keys are only shown here, as they belong to the widget that has the focus.
            shown = QKeySequence(key).toString(QKeySequence.SequenceFormat.NativeText)
            menu.addAction(self._action(f"{text}\t{shown}", partial(self._press, key)))
        menu.addSeparator()
        another = "Give an event another &law…"
        menu.addAction(self._late(another, "editors.event_law.give_law", needs_model=True))

    def _fill_add(self, menu: QMenu) -> None:
        workspace = self._workspace
        groups = {"": menu}
        for spec, kind in KINDS.items():
            if heading := _HEADINGS.get(kind_of(spec)):
                _add_heading(menu, heading)
            for template in kind.templates:
                if template.group not in groups:
                    groups[template.group] = menu.addMenu(template.group)
                add = partial(items.new_model, workspace, template)
                groups[template.group].addAction(self._action(template.title, add, kind.icon))
            menu.addActions([self._late(*dialog) for dialog in views_of(spec).dialogs])
        _add_heading(menu, "Data and laws")
        paste = "pages.traces.importing.paste_trace"
        menu.addActions([self._trace, self._late("Trace from the &clipboard…", paste, "content-paste")])
        laws = menu.addMenu(theme.icon("chart-bell-curve"), "D&istribution")
        fill_kind_menu(laws, partial(items.new_distribution, workspace))
        menu.addAction(self._action("&Parameter", self._window.add_parameter, "tune-variant"))
        _add_heading(menu, "Studies")
        for text, study in (("&Sweep", "sweep"), ("&Optimisation", "optimisation")):
            path = f"pages.studies.creating.new_{study}"
            menu.addAction(self._late(text, path, ICONS[f"{study}s"], needs_model=True))

    def _fill_view(self, menu: QMenu) -> None:
        group = QActionGroup(menu)
        for text, choice in _THEMES.items():
            entry = group.addAction(self._action(text, partial(_choose_theme, choice)))
            entry.setCheckable(True)
            entry.setChecked(QSettings().value("theme", "desktop") == choice)
        menu.addActions(group.actions())
        menu.addSeparator()
        self.side_hidden = menu.addAction("&Hide the project and parameters")
        self.inspector_hidden = menu.addAction("Hide the &inspector")
        for entry, keys in ((self.side_hidden, "F9"), (self.inspector_hidden, "Shift+F9")):
            entry.setCheckable(True)
            entry.setShortcut(keys)
        menu.addAction(self._action("&Reset the layout", self._window.reset_layout))

    def _fill_help(self, menu: QMenu) -> None:
        menu.addAction(
            self._action("&Help on this view", self._window.show_help, "help-circle-outline", "F1")
        )
        menu.addAction(self._action("&Search the manual", self._window.search_help, "magnify", "Shift+F1"))
        menu.addAction(self._action("&Tutorial", partial(self._window.show_help, "tutorial.md")))
        menu.addAction(self._action("&About", self._about))

    def _tool_bar(self) -> QToolBar:
        bar = QToolBar("Tools", movable=False)
        bar.setContextMenuPolicy(Qt.ContextMenuPolicy.PreventContextMenu)
        bar.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        bar.setIconSize(bar.iconSize() * 0.75)
        bar.addActions([self._open, self._save])
        bar.addSeparator()
        bar.addActions([self._undo, self._redo])
        bar.addSeparator()
        bar.addAction(self._trace)
        for icon, name, menu in (("plus", "Add", self.add_menu), ("export-variant", "Export", self._export)):
            bar.addWidget(drop_down(tool_button(icon, name, text=True), menu))
        bar.addSeparator()
        bar.addWidget(action_button("dock-left", self.side_hidden))
        bar.addWidget(action_button("dock-right", self.inspector_hidden))
        return bar

    def compact_width(self) -> int:
        bar = self._window.menuBar()
        titles = sum(bar.fontMetrics().horizontalAdvance(entry.text()) + 12 for entry in bar.actions())
        return titles + self.tools.sizeHint().width()

    def set_compact(self, compact: bool) -> None:
        """In a short window, the tools stand in the row of the menus."""
        bar = self._window.menuBar()
        if bar.isNativeMenuBar() or compact == (self.tools.parentWidget() is bar):
            return
        if compact:
            self._window.removeToolBar(self.tools)
            bar.setCornerWidget(self.tools)
        else:
            bar.setCornerWidget(None)  # type: ignore[arg-type]
            self._window.addToolBar(self.tools)
        self.tools.show()

    def _recent(self) -> _Entries:
        return [(str(path)[-80:], partial(self._files.open, [path])) for path in recent_files()]

    def _shown(self) -> list[QWidget]:
        """From left to right, so that the page comes before the inspector."""
        shown = filter(QWidget.isVisible, self._window.findChildren(QWidget))
        return sorted(shown, key=lambda view: ((at := view.mapToGlobal(view.rect().topLeft())).x(), at.y()))

    def _pictures(self) -> _Entries:
        pictures = [view.picture() for view in self._shown() if hasattr(view, "picture")]
        export = partial(imported("views.export.dialog.export_picture"), self._window)
        return [(f"{each.title}…", partial(export, each)) for each in pictures if hasattr(each, "title")]

    def _tables(self) -> _Entries:
        tables = [table for table in self._shown() if isinstance(table, DataTable) and table.rows]
        return [(f"{table.accessibleName()}…", table.save_csv) for table in tables]

    def _press(self, key: _Key) -> None:
        if (target := self._window.focusWidget()) is None:
            return
        keys = QKeySequence(key)
        for own in target.actions():
            if keys in own.shortcuts():
                own.trigger()
                return
        stroke = keys[0]  # type: ignore[index]
        QApplication.sendEvent(
            target, QKeyEvent(QEvent.Type.KeyPress, stroke.key(), stroke.keyboardModifiers())
        )

    def _about(self) -> None:
        text = "Phase-type modelling for teletraffic, performance and reliability.\nUnder the MIT licence."
        box = QMessageBox(self._window, text=f"Phasewright {__version__}\n\n{text}")
        box.setWindowTitle("About Phasewright")
        box.setIconPixmap(self._window.windowIcon().pixmap(64, 64))
        box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        box.open()


def _add_heading(menu: QMenu, text: str) -> None:
    heading, entry = label(text, "muted"), QWidgetAction(menu)
    heading.setContentsMargins(8, 3, 8, 2)
    entry.setDefaultWidget(heading)
    entry.setEnabled(False)
    menu.addSeparator()
    menu.addAction(entry)


def _list_when_shown(menu: QMenu, entries: Callable[[], _Entries], nothing: str) -> None:
    def relist() -> None:
        menu.clear()
        for text, handler in entries():
            add_entry(menu, text, handler)
        if menu.isEmpty():
            menu.addAction(nothing).setEnabled(False)

    menu.aboutToShow.connect(relist)


def _choose_theme(choice: str) -> None:
    QSettings().setValue("theme", choice)
    theme.apply(choice)
