"""New, open, save and recover."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, QSettings, Signal
from PySide6.QtWidgets import QApplication, QLineEdit, QMessageBox

from phasewright.errors import InputError
from phasewright.models.descriptor import ForeignFormat
from phasewright.models.registry import descriptor_of
from phasewright.progress import Progress
from phasewright.project.opening import FOREIGN, foreign_format, is_project, open_project
from phasewright.specs.project import Project
from phasewright.traces.formats import file_filters
from phasewright_gui.base.jobs import Job, board
from phasewright_gui.shell.recovery import Orphan, Recovery
from phasewright_gui.shell.registry import call_when_imported, imported, pages_of, panels_of
from phasewright_gui.state.workspace import Workspace
from phasewright_gui.widgets import saving
from phasewright_gui.widgets.text import sentence

_MOST_RECENT = 8
_Answer = QMessageBox.StandardButton


def _filter(kind: ForeignFormat) -> str:
    return f"{sentence(kind.title).rstrip('.')} (*.{' *.'.join(kind.suffixes)})"


_FILTERS = ";;".join(
    ("Projects, traces and models (*)", "Phasewright projects (*.phw)", *map(_filter, FOREIGN))
)


def recent_files() -> list[Path]:
    stored = QSettings().value("recent") or []
    return [Path(path) for path in ([stored] if isinstance(stored, str) else stored)]


class Files(QObject):
    recent_changed = Signal()

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._workspace, self._document = workspace, workspace.document
        self.recovery = Recovery(self._document, self)
        self.recovery.failed.connect(lambda text: workspace.notify(text, "warning"))
        self._traces_waiting: list[Path] = []
        self._asked: Path | None = None
        self._asking: Any = None
        self._job = Job("Opening", self, done=lambda opened: self._adopt(*opened), failed=self._refuse)

    def new(self) -> None:
        if self.may_discard():
            self._document.reset(Project(), None)

    def choose_and_open(self) -> None:
        if path := saving.ask_open_path(self._workspace.window, "Open a project or a trace", _FILTERS):
            self.open([path])

    def choose_foreign(self, suffix: str) -> None:
        """Ask for a model in the format of another tool that has this suffix."""
        kind = next(each for each in FOREIGN if suffix in each.suffixes)
        filters = f"{_filter(kind)};;All files (*)"
        if path := saving.ask_open_path(self._workspace.window, f"Open {kind.title}", filters):
            self.open([path])

    def choose_trace(self) -> None:
        title = "Load a trace or a histogram"
        if path := saving.ask_open_path(self._workspace.window, title, file_filters()):
            self.open([path])

    def open(self, paths: Sequence[Path]) -> None:
        """A project replaces the open one, and traces are then added to it."""
        projects = [path.absolute() for path in paths if is_project(path)]
        self._traces_waiting = [path.absolute() for path in paths if path.absolute() not in projects]
        if not projects:
            self._import_traces()
            return
        self._start(projects[0], True)
        if projects[1:]:
            self._workspace.notify(f"One project is open at a time, so only {projects[0].name} is opened.")

    def open_example(self, path: Path) -> None:
        self._start(path, False)

    def recover(self, orphan: Orphan) -> None:
        try:
            project = orphan.project()
        except InputError as error:
            self._refuse(error)
            return
        if self.may_discard():
            self._document.reset(project, orphan.original, modified=True)
            if self.recovery.write():
                orphan.discard()

    def save(self) -> bool:
        return self._write(self._document.path) if self._document.path else self.save_as()

    def save_as(self) -> bool:
        stem = self._document.path.stem if self._document.path else self._document.project.title
        path = saving.ask_save_path(self._workspace.window, stem, "phw", "Phasewright project")
        return path is not None and self._write(path)

    def may_discard(self) -> bool:
        """Whether the open project may go, after offering to save it."""
        _commit_typing()
        if not self._document.modified:
            return True
        name = self._document.path.name if self._document.path else "this project"
        answers = _Answer.Save | _Answer.Discard | _Answer.Cancel
        answer = saving.ask(self._workspace.window, f"Save the changes to {name}?", answers)
        return answer == _Answer.Discard or (answer == _Answer.Save and self.save())

    def _write(self, path: Path) -> bool:
        _commit_typing()
        try:
            self._document.save(path)
        except InputError as error:
            self._workspace.notify(f"Not saved. {error}. Your work is still here: try Save as.", "error")
            return False
        self._remember(path)
        self._workspace.notify(f"Saved {path.name}.", "done")
        return True

    def _start(self, path: Path, own: bool) -> None:
        if self._asking:
            self._asking.reject()
        self._asked = path
        self._job.start(partial(_read, path, own, None))

    def _ask_constants(self, path: Path, constants: list[Any]) -> None:
        self._asking = imported("shell.open_constants.ConstantsDialog")(
            self._workspace.window,
            path.name,
            constants,
            lambda values: self._job.start(partial(_read, path, True, values)),
        )
        self._asking.rejected.connect(self._job.drop)
        self._asking.finished.connect(lambda: setattr(self, "_asking", None))
        self._asking.open()

    def _adopt(self, project: Project, path: Path | None, notes: Sequence[str]) -> None:
        if self._asking:
            self._asking.accept()
        unsaved = self._document.modified
        if not self.may_discard():
            return
        if unsaved and not self._document.modified and path == self._document.path:
            # The user chose to save over the file that was read, so what is open is the newer.
            project = self._document.project
        board.go_first()
        self._document.reset(project, path)
        if path:
            self._remember(path)
        if text := "\n".join(notes) or (project.description if path is None else ""):
            self._workspace.notify(text)
        self._import_traces()

    def _refuse(self, error: InputError) -> None:
        if self._asking:
            self._asking.problem.say(": ".join((*map(str, error.place), error.cause)), "error")
        elif self._asked and (constants := getattr(error, "constants", None)):
            self._ask_constants(self._asked, constants)
        else:
            self._workspace.notify(f"Not opened. {error}", "error")

    def _import_traces(self) -> None:
        while self._traces_waiting:
            call_when_imported(
                "pages.traces.importing.import_trace", self._workspace, self._traces_waiting.pop(0)
            )

    def _remember(self, path: Path) -> None:
        paths = [path, *(other for other in recent_files() if other != path)]
        QSettings().setValue("recent", [str(each) for each in paths[:_MOST_RECENT]])
        self.recent_changed.emit()


def _commit_typing() -> None:
    """What is half typed into a field counts as work too."""
    if isinstance(field := QApplication.focusWidget(), QLineEdit):
        field.clearFocus()


def _read(
    path: Path, own: bool, constants: Mapping[str, str] | None, _: Progress
) -> tuple[Project, Path | None, Sequence[str]]:
    """`own` is false for an example. Neither that nor another tool's file is ever saved over."""
    project, notes = open_project(path, constants, ask_all=constants is None)
    for model in list(project.models.values())[:1]:
        # Done later, these imports would compete with the building of the page.
        for view in (pages_of(model)[0], panels_of(model)[0]):
            imported(view.path)
        for part in ("kind", "plots"):
            descriptor_of(model).module(part)
    return project, path if own and not foreign_format(path) else None, notes
