"""A table of results that copies and saves with every digit."""

import re
from collections.abc import Collection, Sequence
from numbers import Integral
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt, QTimer, Signal
from PySide6.QtGui import QContextMenuEvent, QGuiApplication, QKeyEvent, QKeySequence, QResizeEvent
from PySide6.QtWidgets import QFrame, QHeaderView, QTableView, QWidget

from phasewright.tables import Cell, csv_file, csv_text
from phasewright.text import cell_text
from phasewright_gui.widgets.buttons import transient_menu
from phasewright_gui.widgets.layouts import Splitter, splitter
from phasewright_gui.widgets.saving import save_as
from phasewright_gui.widgets.text import tooltip

Index = QModelIndex | QPersistentModelIndex
_ROOT = QModelIndex()
_VALUE = Qt.ItemDataRole.UserRole
_FIGURE = re.compile(r"[-−]?\d[\d,.]*(e[-+]?\d+)?|–")
_PADDING, _LEAST_PADDING = 18, 8
_MOST_TIGHTENED = 24
_LEAST_PLOT_WIDTH, _LEAST_WRAPPED = 220, 150


def selection_text(table: QTableView, role: Qt.ItemDataRole) -> str:
    """The selected cells, tab-separated."""
    rows: dict[int, list[Cell]] = {}
    for index in sorted(table.selectedIndexes(), key=lambda index: (index.row(), index.column())):
        rows.setdefault(index.row(), []).append(index.data(role))
    if role == _VALUE:
        return csv_text(rows.values(), "\t")
    return "\n".join("\t".join(map(str, row)) for row in rows.values())


def _in_two_lines(title: str) -> str:
    """Broken after the space, dot or underscore that is nearest to its middle."""
    breaks = [found.end() for found in re.finditer(r"(?<=\w\w)[ ._](?=\S\S)", title)]
    if not breaks:
        return title
    at = min(breaks, key=lambda at: abs(2 * at - len(title)))
    return f"{title[:at].rstrip()}\n{title[at:]}"


class Grid(QAbstractTableModel):
    """Rows of cells under their headers, with a note on some cells, by row and column."""

    def __init__(self, parent: QTableView) -> None:
        super().__init__(parent)
        self.headers: list[str] = []
        self.rows: Sequence[Sequence[Any]] = []
        self.notes: dict[tuple[int, int], str] = {}

    def rowCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.rows)

    def columnCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.headers)

    def fill(self, headers: Sequence[str], rows: Sequence[Sequence[Any]]) -> bool:
        """Says whether the shape changed. While it does not, the selection stays."""
        if list(headers) == self.headers and len(rows) == len(self.rows):
            self.rows = rows
            return False
        self.beginResetModel()
        self.headers, self.rows = list(headers), rows
        self.endResetModel()
        return True


class _Rows(Grid):
    def __init__(self, parent: QTableView, digits: int, header_tips: dict[str, str]) -> None:
        super().__init__(parent)
        self.digits, self.header_tips = digits, header_tips
        self.wrapped = False

    def title(self, column: int) -> str:
        return _in_two_lines(self.headers[column]) if self.wrapped else self.headers[column]

    def _alignment(self, column: int) -> Qt.AlignmentFlag:
        cells = [row[column] for row in self.rows[:20]]
        numeric = any(isinstance(cell, int | float | Integral) for cell in cells) or (
            column > 0 and any(cells) and all(_FIGURE.fullmatch(cell) for cell in cells if cell)
        )
        return Qt.AlignmentFlag.AlignVCenter | (
            Qt.AlignmentFlag.AlignRight if numeric else Qt.AlignmentFlag.AlignLeft
        )

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> object:
        if orientation != Qt.Orientation.Horizontal or section >= len(self.headers):
            return None
        if role == Qt.ItemDataRole.TextAlignmentRole:
            return self._alignment(section)
        if role == Qt.ItemDataRole.ToolTipRole:
            return tooltip(self.header_tips.get(self.headers[section], ""))
        return self.title(section) if role == Qt.ItemDataRole.DisplayRole else None

    def data(self, index: Index, role: int = 0) -> object:
        value = self.rows[index.row()][index.column()]
        if role == Qt.ItemDataRole.DisplayRole:
            if value is None or isinstance(value, str):
                return value or ""
            return f"{value:,}" if isinstance(value, Integral) else cell_text(value, self.digits)
        if role == Qt.ItemDataRole.TextAlignmentRole:
            return self._alignment(index.column())
        if role == Qt.ItemDataRole.ToolTipRole:
            return tooltip(self.notes.get((index.row(), index.column()), "" if value is None else str(value)))
        return (float(value) if isinstance(value, float) else value) if role == _VALUE else None


class DataTable(QTableView):
    """Read-only. Give it numbers as numbers: it rounds only what it shows.

    With `setWordWrap`, the last column wraps rather than scrolls.
    """

    crowded = Signal()
    """Its columns are not all in sight."""

    def __init__(self, name: str, digits: int = 6, header_tips: dict[str, str] | None = None) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self._tight = self._whole = False
        self._rows = _Rows(self, digits, header_tips or {})
        self.setModel(self._rows)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setMinimumHeight(44)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setAlternatingRowColors(True)
        self.setTabKeyNavigation(False)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 7)
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Interactive)
        self.horizontalHeader().setStretchLastSection(True)
        self.horizontalHeader().setHighlightSections(False)
        self.horizontalHeader().setResizeContentsPrecision(30)

    @property
    def headers(self) -> list[str]:
        return self._rows.headers

    @property
    def rows(self) -> Sequence[Sequence[Cell]]:
        return self._rows.rows

    def set_rows(
        self,
        headers: Sequence[str],
        rows: Sequence[Sequence[Cell]],
        tips: dict[tuple[int, int], str] | None = None,
    ) -> None:
        """`tips` holds tooltips by row and column. The selection stays while the shape does."""
        self._rows.notes = tips or {}
        if not self._rows.fill(headers, rows):
            self.viewport().update()
            slack = self._tight * (_PADDING - _LEAST_PADDING)
            for column in range(len(headers)):
                if 0 < self.columnWidth(column) < (needed := self.sizeHintForColumn(column) - slack):
                    self.setColumnWidth(column, needed)
                    if self.horizontalHeader().length() > self.viewport().width():
                        break
            else:
                return
        self._fit_columns()

    def show_columns(self, headers: Collection[str]) -> None:
        """Hide the others. They are still saved."""
        for column, header in enumerate(self.headers):
            self.setColumnHidden(column, header not in headers)
        self._fit_columns()

    def show_every_row(self) -> None:
        """For a table in a pane that scrolls by itself."""
        self._whole = True
        header = self.horizontalHeader()
        bar = self.horizontalScrollBar().sizeHint().height() if header.length() > self.width() else 0
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setFixedHeight(header.sizeHint().height() + self.verticalHeader().length() + bar)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        crowded = self._tight or self.horizontalHeader().length() > event.size().width()
        if crowded and event.size().width() != event.oldSize().width():
            self._fit_columns()
        if self._whole:
            self.show_every_row()

    def _fit_columns(self) -> None:
        """Where they are not all in sight, the columns give up their padding, and then their titles wrap."""
        header, room = self.horizontalHeader(), self.viewport().width()
        # The last column is measured too, as stretching never makes it narrower than it was.
        stretched = header.stretchLastSection()
        header.setStretchLastSection(False)
        self._wrap_titles(False)
        self.resizeColumnsToContents()
        self._tight = header.length() > room and 0 < len(self.headers) <= _MOST_TIGHTENED
        if self._tight:
            widths = self._text_widths()
            if sum(widths.values()) + len(widths) * _LEAST_PADDING > room:
                self._wrap_titles(True)
                widths = self._text_widths()
            padding = max((room - sum(widths.values())) // len(widths), _LEAST_PADDING)
            for column, width in widths.items():
                self.setColumnWidth(column, width + padding)
        if self.wordWrap() and self.headers:
            last = len(self.headers) - 1
            self.setColumnWidth(last, max(room - header.sectionPosition(last), _LEAST_WRAPPED))
            for row in range(len(self.rows)):
                wraps = (
                    self.fontMetrics().horizontalAdvance(str(self.rows[row][last]))
                    > self.columnWidth(last) - 6
                )
                self.setRowHeight(
                    row, self.sizeHintForRow(row) if wraps else self.verticalHeader().defaultSectionSize()
                )
        lacking = header.length() > room
        header.setStretchLastSection(stretched)
        if lacking:
            self.crowded.emit()

    def _text_widths(self) -> dict[int, int]:
        metrics = self.fontMetrics()
        return {
            at: max(self.sizeHintForColumn(at) - _PADDING, metrics.size(0, self._rows.title(at)).width() + 4)
            for at in range(len(self.headers))
            if not self.isColumnHidden(at)
        }

    def _wrap_titles(self, wrapped: bool) -> None:
        if wrapped != self._rows.wrapped:
            self._rows.wrapped = wrapped
            self._rows.headerDataChanged.emit(Qt.Orientation.Horizontal, 0, max(len(self.headers) - 1, 0))

    def sizeHintForColumn(self, column: int) -> int:
        """Measured from the text, since asking the delegate is too slow to follow a slider."""
        texts = (
            str(self._rows.data(self._rows.index(row, column))) for row in range(min(len(self.rows), 40))
        )
        return min(max(map(self.fontMetrics().horizontalAdvance, texts), default=0) + _PADDING, 420)

    def save_csv(self) -> None:
        rows = [self.headers, *self.rows]
        save_as(self, self.accessibleName(), "csv", "CSV", lambda: csv_file(rows))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.Copy):
            self._copy()
        else:
            super().keyPressEvent(event)

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        menu = transient_menu(self)
        menu.addAction("Copy", self._copy)
        menu.addAction("Save table as CSV…", self.save_csv)
        menu.popup(event.globalPos())

    def _copy(self) -> None:
        text = selection_text(self, _VALUE) or csv_text([self.headers, *self.rows], "\t")
        QGuiApplication.clipboard().setText(text)


def beside_plot(table: DataTable, *parts: tuple[QWidget, int]) -> Splitter:
    """The table's pane and a plot. The plot gives way to the columns, until the user moves the border."""
    panes = splitter(*parts)
    own = next(at for at, (pane, _) in enumerate(parts) if pane is table or pane.isAncestorOf(table))

    def widen() -> None:
        sizes = panes.sizes()
        lacking = table.horizontalHeader().length() - table.viewport().width()
        if 0 < lacking <= sizes[1 - own] - _LEAST_PLOT_WIDTH:
            panes.suggest(own, sizes[own] + lacking)

    later = QTimer(panes, singleShot=True)
    later.timeout.connect(widen)
    table.crowded.connect(later.start)
    return panes
