"""What the export dialogs share."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QSettings, Qt, QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QComboBox, QDialog, QLayout, QWidget

from phasewright.errors import InputError
from phasewright.progress import Progress
from phasewright_gui.base.jobs import Job, drop_jobs
from phasewright_gui.widgets import saving
from phasewright_gui.widgets.buttons import push_button
from phasewright_gui.widgets.job_bar import JobBar
from phasewright_gui.widgets.layouts import Part, column, row
from phasewright_gui.widgets.text import Notice, described

Saved = tuple[list[Path], tuple[str, ...]]
"""The files that were written, and what the user should know about them."""


def remembered(key: str, default: Any) -> Any:
    """What was chosen last time, if that still makes sense."""
    try:
        return QSettings().value(f"export/{key}", default, type(default))
    except (TypeError, ValueError):
        return default


def remember(key: str, value: object) -> None:
    QSettings().setValue(f"export/{key}", value)


def choices(name: str, entries: Mapping[str, str], chosen: str = "", tip: str = "") -> QComboBox:
    """A list that shows the values of `entries`. Its `currentData` is the key."""
    box = described(QComboBox(), name, tip)
    for key, text in entries.items():
        box.addItem(text, key)
    box.setCurrentIndex(max(box.findData(chosen), 0))
    return box


class SavingDialog(QDialog):
    """Writes files in a job, says how that went in `outcome`, and stays open for another format."""

    def __init__(self, parent: QWidget, title: str) -> None:
        super().__init__(parent.window())
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.outcome, self.remarks = Notice(), Notice()
        self._remarked: tuple[str, ...] = ()
        self.saving = Job("Exporting", self, done=self._show_saved, failed=self.show_failure)
        self.saving.changed.connect(self.follow_saving)
        self.save_button = push_button("Save…", self.save)
        self.save_button.setDefault(True)
        self._buttons = row(None, self.save_button)
        self.add_button("Close", self.reject, place=-1)
        self.footer = column(self.outcome, JobBar(self.saving), self._buttons)
        self.finished.connect(self._stop)

    def save(self) -> None:
        raise NotImplementedError

    def write(
        self,
        stem: str,
        suffix: str,
        format_name: str,
        work: Callable[[Path, Progress], Saved],
        others: Iterable[str] = (),
    ) -> None:
        if (path := saving.ask_save_path(self, stem, suffix, format_name, others)) and self._may_write(path):
            self.outcome.clear()
            self.saving.start(lambda progress: work(path, progress))

    def add_button(self, text: str, handler: Callable[[], object], tip: str = "", place: int = 1) -> None:
        """Enter still means Save."""
        button = push_button(text, handler, tip=tip)
        button.setAutoDefault(False)
        self._buttons.insertWidget(place, button)

    def arrange(self, *parts: Part) -> None:
        """A small dialog, which grows with what it has to say."""
        layout = column(*parts, self.footer, margin=12, spacing=10)
        layout.addStrut(480)
        layout.setSizeConstraint(QLayout.SizeConstraint.SetFixedSize)
        self.setLayout(layout)

    def can_save(self) -> bool:
        return True

    def paths_written(self, path: Path) -> list[Path]:
        return [path]

    def _may_write(self, path: Path) -> bool:
        paths = self.paths_written(path)
        try:
            for each in paths:
                saving.check_export(self, each)
        except InputError as error:
            self.show_failure(error)
            return False
        # The system's dialog has asked about `path` only, and not about the files beside it.
        others = " and ".join(each.name for each in paths[1:] if each.exists())
        return not others or saving.confirm(self, f"Also replace {others}?")

    def show_failure(self, error: InputError) -> None:
        self.outcome.say(str(error), "error")

    def remark(self, notes: tuple[str, ...]) -> None:
        """What is said before saving is not said again after it."""
        self._remarked = notes
        self.remarks.say("\n".join(notes), "warning")

    def _show_saved(self, saved: Saved) -> None:
        paths, notes = saved[0], [note for note in saved[1] if note not in self._remarked]
        done = f"saved {', '.join(path.name for path in paths)} in {paths[0].parent}"
        show = ("Open folder", partial(QDesktopServices.openUrl, QUrl.fromLocalFile(paths[0].parent)))
        self.outcome.say("\n".join([done, *notes]), "warning" if notes else "info", show)

    def follow_saving(self) -> None:
        self.save_button.setEnabled(self.can_save() and not self.saving.running)

    def _stop(self) -> None:
        drop_jobs(self)
