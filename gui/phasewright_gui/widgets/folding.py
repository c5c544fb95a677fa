"""Messages that take a few lines, however many and long they are."""

import re
from collections.abc import Sequence
from itertools import pairwise

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtGui import QResizeEvent, QTextLayout
from PySide6.QtWidgets import QLabel, QPushButton, QSizePolicy

_NAME = re.compile(r"(?<!\w)'[^']+'(?!\w)")
_NUMBER = re.compile(r"[-−]?\d[\d,]*(\.\d+)?(e[-+−]?\d+)?")
_MOST_NAMED, _MOST_BUTTON_LINES, _BUTTON_PADDING = 3, 3, 12


def merged(messages: Sequence[str]) -> list[str]:
    """One message for all that differ only in their quoted names and their numbers."""
    kinds: dict[str, list[str]] = {}
    for message in dict.fromkeys(messages):
        kinds.setdefault(_NUMBER.sub("0", _NAME.sub("''", message)), []).append(message)
    return [_as_one(alike) if alike[1:] else alike[0] for alike in kinds.values()]


def _as_one(alike: list[str]) -> str:
    places = [list(dict.fromkeys(names)) for names in zip(*map(_NAME.findall, alike), strict=False)]
    names = max(places, key=len, default=[])
    if len(names) < 2:
        return f"{alike[0]} ({len(alike) - 1:,} more like this.)"
    others = names[1:]
    if len(others) > _MOST_NAMED:
        others[_MOST_NAMED - 1 :] = [f"{len(others) - _MOST_NAMED + 1:,} more"]
    listed = " and ".join(filter(None, (", ".join(others[:-1]), others[-1])))
    end = list(_NAME.finditer(alike[0]))[places.index(names)].end()
    return f"{alike[0][:end]} (likewise {listed}){alike[0][end:]}"


class FoldedLabel(QLabel):
    """Wraps its paragraphs into at most `most_lines`, which they share. With None, it shows everything."""

    cut_changed = Signal()

    def __init__(self) -> None:
        super().__init__(wordWrap=True, textFormat=Qt.TextFormat.PlainText)
        self.setMinimumWidth(40)
        self.is_cut = False
        self._paragraphs: Sequence[str] = ()
        self._most_lines: int | None = None

    def show_paragraphs(self, paragraphs: Sequence[str], most_lines: int | None) -> None:
        if (paragraphs, most_lines) != (self._paragraphs, self._most_lines):
            self._paragraphs, self._most_lines = paragraphs, most_lines
            self._cut()
            self.updateGeometry()

    def heightForWidth(self, width: int) -> int:
        if self._most_lines is None:
            return super().heightForWidth(width)
        lines = sum(len(self._line_starts(text, width)) for text in self._paragraphs[: self._most_lines])
        return min(lines, self._most_lines) * self.fontMetrics().lineSpacing() + 2

    def sizeHint(self) -> QSize:
        if self._most_lines is None:
            return super().sizeHint()
        return QSize(200, self.heightForWidth(self.width()))

    def minimumSizeHint(self) -> QSize:
        return QSize(40, self.fontMetrics().height())

    def resizeEvent(self, event: QResizeEvent) -> None:
        if event.size().width() != event.oldSize().width():
            self._cut()
            self.updateGeometry()

    def _line_starts(self, text: str, width: int) -> list[int]:
        """In UTF-16 units, as Qt counts."""
        layout, starts = QTextLayout(text, self.font()), []
        layout.beginLayout()
        while (line := layout.createLine()).isValid():
            line.setLineWidth(width - 2)
            starts.append(line.textStart())
        layout.endLayout()
        return starts

    def _cut(self) -> None:
        shown = list(self._paragraphs[: self._most_lines])
        if (left := self._most_lines) is not None:
            for index, text in enumerate(shown):
                starts, share = self._line_starts(text, self.width()), left - len(shown[index + 1 :])
                if len(starts) > share:
                    units = text.encode("utf-16-le", "replace")
                    spans = pairwise([*starts[:share], len(units)])
                    *lines, tail = (units[2 * a : 2 * b].decode("utf-16-le", "ignore") for a, b in spans)
                    tail = self.fontMetrics().elidedText(tail, Qt.TextElideMode.ElideRight, self.width() - 4)
                    shown[index] = "\n".join([*map(str.rstrip, lines), tail])
                left -= min(len(starts), share)
        self.setText("\n".join(shown))
        if self.is_cut != (shown != list(self._paragraphs)):
            self.is_cut = not self.is_cut
            self.cut_changed.emit()


class WrappingButton(QPushButton):
    """Its text wraps, and past three lines loses its start. It is as tall as the tallest of its `peers`."""

    def __init__(self, text: str) -> None:
        super().__init__()
        self._words = re.findall(r"[^ /_]*[ /_]|[^ /_]+", " ".join(text.split()))
        self.peers: list[WrappingButton] = []
        self.setText("".join(self._words).replace("&", "&&"))
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def resizeEvent(self, event: QResizeEvent) -> None:
        metrics, room, lines = self.fontMetrics(), self.width() - _BUTTON_PADDING, [""]
        for word in self._words:
            if lines[-1] and metrics.horizontalAdvance((lines[-1] + word).rstrip()) > room:
                lines.append("")
            lines[-1] += word
        lines[: 1 - _MOST_BUTTON_LINES] = filter(None, ["".join(lines[: 1 - _MOST_BUTTON_LINES])])
        shown = (metrics.elidedText(line.rstrip(), Qt.TextElideMode.ElideLeft, room) for line in lines)
        self.setText("\n".join(shown).replace("&", "&&"))
        height = max(button.sizeHint().height() for button in (self, *self.peers))
        for button in (self, *self.peers):
            button.setFixedHeight(height)
