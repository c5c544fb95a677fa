"""Asking for a file's name. Every file dialog goes through here."""

import re
from collections.abc import Callable, Iterable
from pathlib import Path

from PySide6.QtCore import QObject, QSettings, Qt
from PySide6.QtWidgets import QFileDialog, QMessageBox, QWidget

from phasewright.errors import InputError
from phasewright.files import check_output, write_atomically

_WITH_ALT_KEYS = {
    QMessageBox.StandardButton.Save: "&Save",
    QMessageBox.StandardButton.Discard: "&Discard",
    QMessageBox.StandardButton.Cancel: "&Cancel",
}


def _folder() -> Path:
    return Path(str(QSettings().value("folder", str(Path.home()))))


def _remembered(chosen: str) -> Path | None:
    if not chosen:
        return None
    QSettings().setValue("folder", str(Path(chosen).parent))
    return Path(chosen)


def ask_open_path(parent: QWidget, title: str, filters: str) -> Path | None:
    return _remembered(QFileDialog.getOpenFileName(parent, title, str(_folder()), filters)[0])


def ask_save_path(
    parent: QWidget, stem: str, suffix: str, format_name: str, others: Iterable[str] = ()
) -> Path | None:
    """`suffix` has no dot, and is added unless the user types it or one of the `others`."""
    name = re.sub(r"[^-_0-9A-Za-zÀ-￿]+", "-", stem).strip("-")[:80] or "untitled"
    suggested, filters = _folder() / f"{name}.{suffix}", f"{format_name} (*.{suffix})"
    path = _remembered(QFileDialog.getSaveFileName(parent, f"Save {format_name}", str(suggested), filters)[0])
    if path is None or path.suffix.lower()[1:] in (suffix, *others):
        return path
    path = path.with_name(f"{path.name}.{suffix}")
    return path if not path.exists() or confirm(parent, f"{path.name} exists. Replace it?") else None


def check_export(asker: QObject | None, path: Path) -> None:
    """Refuse the files that the windows above `asker` read, which each lists in a method `input_files`."""
    while asker is not None:
        check_output(path, getattr(asker, "input_files", list)())
        asker = QObject.parent(asker)


def save_as(
    parent: QWidget, stem: str, suffix: str, format_name: str, content: Callable[[], bytes | str]
) -> None:
    """Ask for a name and write a small file, saying why if that fails."""
    if path := ask_save_path(parent, stem, suffix, format_name):
        try:
            check_export(parent, path)
            write_atomically(path, content())
        except InputError as error:
            ask(parent, str(error), QMessageBox.StandardButton.Ok)


def ask(parent: QWidget, text: str, answers: QMessageBox.StandardButton) -> QMessageBox.StandardButton:
    """A modal question in plain text."""
    box = QMessageBox(QMessageBox.Icon.Warning, "Phasewright", text, answers, parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    for kind, title in _WITH_ALT_KEYS.items():
        if answers & QMessageBox.StandardButton.Discard and answers & kind:
            box.button(kind).setText(title)
    answer = QMessageBox.StandardButton(box.exec())
    box.deleteLater()
    return answer


def confirm(parent: QWidget, question: str) -> bool:
    answer = QMessageBox.StandardButton
    return ask(parent, question, answer.Yes | answer.No) == answer.Yes
