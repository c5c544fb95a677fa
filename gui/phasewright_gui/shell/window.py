"""The main window."""

from datetime import datetime
from functools import partial
from pathlib import Path

from PySide6.QtCore import QByteArray, QSettings, Qt, QTimer
from PySide6.QtGui import QAction, QCloseEvent, QDragEnterEvent, QDropEvent, QIcon, QResizeEvent
from PySide6.QtWidgets import QMainWindow, QStackedWidget

from phasewright.errors import Place
from phasewright.models.registry import descriptor_of
from phasewright.project.file import input_files
from phasewright.specs.project import Project
from phasewright_gui.base.jobs import drop_jobs
from phasewright_gui.shell.files import Files
from phasewright_gui.shell.help import HelpWindow
from phasewright_gui.shell.item_view import ItemView
from phasewright_gui.shell.menus import Menus
from phasewright_gui.shell.parameters import ParametersPane
from phasewright_gui.shell.recovery import orphans
from phasewright_gui.shell.start import StartScreen
from phasewright_gui.shell.tab_order import move_focus
from phasewright_gui.shell.tree import ProjectTree
from phasewright_gui.shell.undo_keys import UndoKeys
from phasewright_gui.state.document import Item
from phasewright_gui.state.workspace import Workspace
from phasewright_gui.widgets.buttons import push_button
from phasewright_gui.widgets.job_bar import JobBar
from phasewright_gui.widgets.layouts import column, discard, holder, row, size_within_screen, splitter
from phasewright_gui.widgets.panes import Rail
from phasewright_gui.widgets.text import Notice, label
from phasewright_resources import ICONS

_SIDE_WIDTH, _AROUND_SLIDERS = 220, 80
_NARROW, _SHORT = 1160, 740
_HELP_PAGES = {
    "distributions": "distributions.md",
    "traces": "fitting.md",
    "sweeps": "studies.md",
    "optimisations": "studies.md",
}


class MainWindow(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        self.setWindowIcon(QIcon(str(ICONS / "phasewright.svg")))
        self.setAcceptDrops(True)
        self.workspace = workspace = Workspace(self)
        self.files = Files(workspace)
        self.help: HelpWindow | None = None
        self.notice = Notice(closable=True)
        self._passing = self._narrow = False
        self._side_shared_for: object = None
        self._sharing_side = QTimer(self, singleShot=True)
        self._sharing_side.timeout.connect(self._share_side)
        self.recovery_notice = Notice(push_button("Discard", self._discard_orphan), closable=True)
        self.tree = ProjectTree(workspace, lambda menu: menu.addActions(self.menus.add_menu.actions()))
        self.parameters = ParametersPane(workspace)
        self.start = StartScreen(workspace, self.files)
        self._views: dict[Item, ItemView] = {}
        self._centre = QStackedWidget()
        self._centre.addWidget(self.start)
        self._side = splitter((self.tree, 1), (self.parameters, 1), vertical=True)
        self._side.setMinimumWidth(170)
        self._columns = splitter((self._side, 0), (self._centre, 1))
        self.menus = menus = Menus(self)
        self.side_rail = Rail(
            "Project and parameters", "chevron-right", menus.side_hidden.toggle, upright=True
        )
        self.inspector_rail = Rail("Inspector", "chevron-left", menus.inspector_hidden.toggle, upright=True)
        menus.side_hidden.toggled.connect(partial(self._fold, menus.inspector_hidden))
        menus.inspector_hidden.toggled.connect(partial(self._fold, menus.side_hidden))
        panes = row(self.side_rail, (self._columns, 1), self.inspector_rail, spacing=0)
        self.setCentralWidget(holder(column(self.recovery_notice, self.notice, (panes, 1), spacing=0)))
        UndoKeys(self)
        self.job_bar, self._status = JobBar(), label(tone="muted")
        self.statusBar().addWidget(self.job_bar, 1)
        self.statusBar().addPermanentWidget(self._status)
        self.statusBar().setFixedHeight(self.job_bar.sizeHint().height() + 4)
        workspace.changed.connect(self._show_item)
        workspace.notified.connect(self._tell)
        workspace.page_wanted.connect(self._show_page)
        workspace.reveal_wanted.connect(self._reveal)
        workspace.document.changed.connect(self._end_passing_notice)
        workspace.document.replaced.connect(self._forget_views)
        workspace.document.file_changed.connect(self._show_title)
        workspace.live.checked.connect(self._count_problems)
        workspace.live.solved.connect(self._count_problems)
        self._restore_layout()
        self._show_item()
        self._show_title()
        self._offer_recovery()

    @property
    def view(self) -> ItemView | None:
        return self._views.get(self.workspace.item) if self.workspace.item else None

    def show_help(self, page: str | None = None) -> None:
        section, name = self.workspace.item or ("", "")
        if section == "models":
            page = page or descriptor_of(self.workspace.project.models[name]).manual
        self.help = self.help or HelpWindow(self)
        self.help.show_page(page or _HELP_PAGES.get(section, "tutorial.md"))

    def search_help(self) -> None:
        self.show_help()
        if self.help:
            self.help.activateWindow()
            self.help.start_search()

    def add_parameter(self) -> None:
        self.menus.side_hidden.setChecked(False)
        self.parameters.add_parameter()

    def resizeEvent(self, event: QResizeEvent) -> None:
        if self._narrow != (self.width() < _NARROW):
            self._narrow = not self._narrow
            self._fold_as_usual()
        self.menus.set_compact(self.height() < _SHORT and self.width() >= self.menus.compact_width())
        self._sharing_side.start()

    def _share_side(self) -> None:
        """A short list of items leaves its room to the sliders."""
        project, height = self.workspace.project, self._side.height()
        if (counts := (len(self.tree.entries), len(project.parameters), height)) != self._side_shared_for:
            self._side_shared_for = counts
            items = self.tree.topLevelItemCount() + len(self.tree.entries)
            listed, sliders = (items + 1) * self.tree.sizeHintForRow(1), self._sliders_height()
            self._side.suggest(
                0, max(min(listed, height // 2), min(height - sliders, max(listed, height // 2)))
            )

    def _sliders_height(self) -> int:
        rows = sum(each.sizeHint().height() + 6 for each in self.parameters.rows.values())
        return rows + _AROUND_SLIDERS

    def _fold_as_usual(self) -> None:
        self.menus.side_hidden.setChecked(self._narrow)
        self.menus.inspector_hidden.setChecked(False)

    def _fold(self, other: QAction, hidden: bool) -> None:
        """A narrow window has room for one side pane, so the two take turns."""
        if self._narrow and not hidden:
            other.setChecked(True)
        self._show_sides()

    def _show_sides(self) -> None:
        started, folded = self.workspace.project != Project(), self.menus.inspector_hidden.isChecked()
        hidden = self.menus.side_hidden.isChecked()
        self._side.setVisible(started and not hidden)
        self.side_rail.setVisible(started and hidden)
        self.inspector_rail.setVisible(folded and self.workspace.item is not None)
        if self.view:
            self.view.fold_inspector(folded)
        self._sharing_side.start()

    def reset_layout(self) -> None:
        self._fold_as_usual()
        QSettings().remove("layout")
        self._size_panes()
        for view in self._views.values():
            view.restore_layout()

    def _size_panes(self) -> None:
        self._columns.setSizes([_SIDE_WIDTH, self.width() - _SIDE_WIDTH])
        self._side.setSizes([self.height() // 2] * 2)
        self._side.dragged, self._side_shared_for = False, None

    def _restore_layout(self) -> None:
        size_within_screen(self, 1500, 920)
        if self.screen().availableSize().height() < _SHORT:
            self.setWindowState(Qt.WindowState.WindowMaximized)
        self._size_panes()
        restorers = (self.restoreGeometry, self._columns.restoreState, self._side.restoreState)
        for key, restore in zip(("window", "main", "side"), restorers, strict=True):
            if isinstance(state := QSettings().value(f"layout/{key}"), QByteArray):
                restore(state)
        self._side.dragged = QSettings().contains("layout/side")

    def _show_title(self) -> None:
        document = self.workspace.document
        name = document.path.name if document.path else document.project.title or "Untitled"
        self.setWindowTitle(f"{name.replace('[*]', '')}[*] – Phasewright")
        self.setWindowModified(document.modified)

    def _show_item(self) -> None:
        project, item = self.workspace.project, self.workspace.item
        for gone in [known for known in self._views if known.name not in getattr(project, known.section)]:
            discard(self._views.pop(gone))
        self._show_sides()
        self._status.setText("")  # Unlike clear, this lays nothing out when it is empty already.
        if item is None:
            self._centre.setCurrentWidget(self.start)
            return
        if item not in self._views:
            self._views[item] = ItemView(self.workspace, item)
            self._centre.addWidget(self._views[item])
            self._show_sides()
        view = self._views[item]
        view.refresh()
        if self._centre.currentWidget() is not view:
            self._centre.setCurrentWidget(view)
            view.restore_layout()

    def _forget_views(self) -> None:
        self.notice.clear()
        while self._views:
            discard(self._views.popitem()[1])

    def _show_page(self, title: str) -> None:
        if self.view:
            self.view.pages.choose(title)
            self.view.panels.choose(title)

    def _reveal(self, place: Place) -> None:
        if self.view:
            self.menus.inspector_hidden.setChecked(False)
            self.view.reveal(place)

    def _count_problems(self) -> None:
        if self.view:
            self.view.show_problem_count(len(self.workspace.live.problems))

    def input_files(self) -> list[Path]:
        """What no export may replace."""
        return input_files(self.workspace.project, self.workspace.document.path)

    def _tell(self, message: str, level: str) -> None:
        self._passing = level == "passing"
        if level == "done":
            self.notice.clear()
            self._status.setText(message)
        else:
            self.notice.say(message, "warning" if self._passing else level)

    def _end_passing_notice(self) -> None:
        if self._passing:
            self.notice.clear()

    def _offer_recovery(self) -> None:
        self._orphans = orphans()
        if not self._orphans:
            self.recovery_notice.clear()
            return
        orphan = self._orphans[0]
        name = orphan.original.name if orphan.original else "an untitled project"
        when = datetime.fromtimestamp(orphan.copy.stat().st_mtime).strftime("%Y-%m-%d %H:%M")
        text = f"Phasewright stopped with unsaved changes to {name} ({when})."
        self.recovery_notice.say(text, "warning", ("Recover", self._recover_orphan))

    def _recover_orphan(self) -> None:
        self.files.recover(self._orphans[0])
        self._offer_recovery()

    def _discard_orphan(self) -> None:
        self._orphans[0].discard()
        self._offer_recovery()

    def focusNextPrevChild(self, forward: bool) -> bool:
        return move_focus(self, forward=forward)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        event.acceptProposedAction()
        self.files.open([Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()])

    def closeEvent(self, event: QCloseEvent) -> None:
        if not self.files.may_discard():
            event.ignore()
            return
        drop_jobs(self)
        self.files.recovery.close()
        settings = QSettings()
        settings.setValue("layout/window", self.saveGeometry())
        if self._side.isVisible():
            settings.setValue("layout/main", self._columns.saveState())
        if self._side.isVisible() and self._side.dragged:
            settings.setValue("layout/side", self._side.saveState())
        settings.sync()
        event.accept()
