"""A copy of unsaved work, which outlives a crash."""

import json
import uuid
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import shiboken6
from PySide6.QtCore import QLockFile, QObject, QStandardPaths, QTimer, Signal

from phasewright.errors import InputError
from phasewright.files import write_atomically
from phasewright.project.file import load_project, save_project
from phasewright.specs.project import Project
from phasewright_gui.base.jobs import board
from phasewright_gui.state.document import Document

_DELAY_MS = 700


def recovery_folder() -> Path:
    place = QStandardPaths.StandardLocation.AppLocalDataLocation
    return Path(QStandardPaths.writableLocation(place), "recovery")


def _lock(copy: Path) -> QLockFile:
    """Held while the window that writes the copy lives. A dead process's lock can be taken."""
    lock = QLockFile(str(copy.with_suffix(".lock")))
    lock.setStaleLockTime(0)
    return lock


@dataclass(frozen=True)
class Orphan:
    """The unsaved work of a window that did not close."""

    copy: Path

    @property
    def original(self) -> Path | None:
        try:
            path = json.loads(self.copy.with_suffix(".origin").read_bytes())
        except (OSError, ValueError):
            return None
        return Path(path) if isinstance(path, str) else None

    def project(self) -> Project:
        return load_project(self.copy)

    def discard(self) -> None:
        for suffix in (".phw", ".origin"):
            self.copy.with_suffix(suffix).unlink(missing_ok=True)


def orphans() -> list[Orphan]:
    """Newest first."""
    found = []
    for copy in recovery_folder().glob("*.phw"):
        lock = _lock(copy)
        if lock.tryLock(0):
            found.append(Orphan(copy))
            lock.unlock()
    return sorted(found, key=lambda orphan: -orphan.copy.stat().st_mtime)


class Recovery(QObject):
    """Keeps a copy while the document is modified, at most a moment behind it."""

    failed = Signal(str)

    def __init__(self, document: Document, parent: QObject) -> None:
        super().__init__(parent)
        self._document = document
        self._own = Orphan(recovery_folder() / f"{uuid.uuid4().hex}.phw")
        self._lock = _lock(self._own.copy)
        self._has_failed = self._has_copy = False
        # Waiting for the disk would make a drag stutter. One thread keeps the writes in their order.
        self._writer = ThreadPoolExecutor(1, "Recovery")
        self._timer = QTimer(self, singleShot=True, interval=_DELAY_MS)
        self._timer.timeout.connect(self._start_writing)
        document.changed.connect(self._follow)
        document.file_changed.connect(self._follow)

    def write(self) -> bool:
        """Bring the copy up to date, and say whether that worked."""
        return self._start_writing().result()

    def close(self) -> None:
        self._timer.stop()
        if self._has_copy:
            self._writer.submit(self._own.discard).result()
        self._lock.unlock()

    def _start_writing(self) -> Future[bool]:
        document = self._document
        self._has_copy = document.modified
        return self._writer.submit(
            self._write, document.project if document.modified else None, document.path
        )

    def _write(self, project: Project | None, path: Path | None) -> bool:
        try:
            if project is None:
                self._own.discard()
                return True
            self._own.copy.parent.mkdir(parents=True, exist_ok=True)
            if not self._lock.isLocked():
                self._lock.tryLock(0)
            write_atomically(self._own.copy.with_suffix(".origin"), json.dumps(path and str(path)))
            save_project(project, self._own.copy)
        except (InputError, OSError) as error:
            if not self._has_failed:
                board.posted.emit(
                    partial(self._report, f"No recovery copy can be kept, so save often. {error}")
                )
            self._has_failed = True
            return False
        return True

    def _report(self, text: str) -> None:
        if shiboken6.isValid(self):
            self.failed.emit(text)

    def _follow(self) -> None:
        if not self._document.modified:
            if self._has_copy:
                self.write()
        elif not self._timer.isActive():
            self._timer.start()
