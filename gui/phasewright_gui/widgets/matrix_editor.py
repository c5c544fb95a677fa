"""A table of numbers or expressions, with errors on the cell."""

from collections.abc import Iterable, Sequence

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtGui import QGuiApplication, QKeyEvent, QKeySequence, QResizeEvent
from PySide6.QtWidgets import QHeaderView, QSizePolicy, QTableView

from phasewright.errors import InputError
from phasewright.specs.base import Number
from phasewright.text import number_text
from phasewright_gui.base import theme
from phasewright_gui.widgets.expression_field import field_text, parsed_number
from phasewright_gui.widgets.table import Grid, Index, selection_text
from phasewright_gui.widgets.text import sentence, tooltip

Cell = tuple[int, int]
_MOST_ROWS_SHOWN, _MOST_MEASURED, _WIDEST_COLUMN = 10, 30, 160
_WIDEST = "00000000"


def _short_text(value: float) -> str:
    """Digits go before the exponent does: cut short, 1.12193e-7 would read as about 1."""
    texts = [number_text(value, digits) for digits in range(6, 0, -1)]
    return next((text for text in texts if len(text) <= len(_WIDEST)), texts[-1])


def _shown(value: Number | None) -> str:
    return _short_text(value) if isinstance(value, float) else field_text(value)


class _Cells(Grid):
    """Its notes are faults."""

    typed = Signal(int, int, str)
    row_names: Sequence[str] = ()

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> object:
        names = self.headers if orientation == Qt.Orientation.Horizontal else self.row_names
        return names[section] if role == Qt.ItemDataRole.DisplayRole and section < len(names) else None

    def flags(self, index: Index) -> Qt.ItemFlag:
        if self.rows[index.row()][index.column()] is None:
            return Qt.ItemFlag.ItemIsSelectable
        return Qt.ItemFlag.ItemIsSelectable | Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsEditable

    def data(self, index: Index, role: int = 0) -> object:
        value, fault = self.rows[index.row()][index.column()], self.notes.get((index.row(), index.column()))
        if role == Qt.ItemDataRole.DisplayRole:
            return _shown(value)
        if role == Qt.ItemDataRole.EditRole:
            return field_text(value)
        if role == Qt.ItemDataRole.ToolTipRole:
            return tooltip(sentence(fault) if fault else field_text(value))
        if role == Qt.ItemDataRole.BackgroundRole and fault:
            return theme.current().tint(theme.current().error, 0.3)
        return None

    def setData(self, index: Index, value: object, role: int = 0) -> bool:
        self.typed.emit(index.row(), index.column(), str(value))
        return True


class MatrixEditor(QTableView):
    """Emits `committed` with all the rows. A cell that is None cannot be edited. Blocks can be pasted."""

    committed = Signal(object)
    refused = Signal(str)
    """Something typed or pasted was no number or expression, and nothing changed."""

    def __init__(self, name: str, narrowest: str = _WIDEST) -> None:
        """A column is at least as wide as the text `narrowest`."""
        super().__init__()
        self._narrowest = narrowest
        self._needs: list[int] = []
        self.setAccessibleName(name)
        self._cells = _Cells(self)
        self._cells.typed.connect(lambda row, column, text: self._enter(row, column, [[text]]))
        self.setModel(self._cells)
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 8)
        self.setEditTriggers(self.editTriggers() | QTableView.EditTrigger.SelectedClicked)
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Fixed)

    def set_rows(
        self, rows: Iterable[Sequence[Number | None]], row_names: Sequence[str], column_names: Sequence[str]
    ) -> None:
        """Missing cells show as 0, so that a ragged matrix from a file can be mended."""
        cells, width, given = self._cells, len(column_names), list(rows)
        given += [[]] * (len(row_names) - len(given))
        filled = [[*row, *[0] * (width - len(row))][:width] for row in given[: len(row_names)]]
        renamed, cells.row_names = cells.row_names != list(row_names), list(row_names)
        changed = (filled, list(column_names)) != (cells.rows, cells.headers)
        if cells.fill(column_names, filled):
            self.updateGeometry()
        elif renamed:
            cells.headerDataChanged.emit(Qt.Orientation.Vertical, 0, len(filled) - 1)
        if changed:
            self._measure()
            self._fit_columns()
        self.viewport().update()

    def _measure(self) -> None:
        cells, width = self._cells, self.fontMetrics().horizontalAdvance
        self._needs = []
        for column, title in enumerate(cells.headers):
            texts = {_shown(row[column]) for row in cells.rows[:_MOST_MEASURED]}
            self._needs.append(min(max(map(width, (self._narrowest, title, *texts))) + 12, _WIDEST_COLUMN))

    def _fit_columns(self) -> None:
        spare = max(self.viewport().width() - sum(self._needs), 0)
        for column, need in enumerate(self._needs):
            self.setColumnWidth(column, need + (spare + column) // len(self._needs))

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit_columns()
        self.updateGeometry()

    def show_faults(self, faults: dict[Cell, str]) -> None:
        """Mark cells, by row and column, each with its message."""
        self._cells.notes = faults
        self.viewport().update()

    @property
    def faults(self) -> dict[Cell, str]:
        return self._cells.notes

    def needed_width(self) -> int:
        around = self.verticalHeader().sizeHint().width() + self.verticalScrollBar().sizeHint().width()
        return sum(self._needs) + around + 2 * self.frameWidth()

    def sizeHint(self) -> QSize:
        rows = min(self._cells.rowCount(), _MOST_ROWS_SHOWN) * self.verticalHeader().defaultSectionSize()
        bar = (
            self.horizontalScrollBar().sizeHint().height()
            if sum(self._needs) > self.viewport().width()
            else 0
        )
        return QSize(200, self.horizontalHeader().sizeHint().height() + rows + bar + 2 * self.frameWidth())

    def minimumSizeHint(self) -> QSize:
        return QSize(120, self.sizeHint().height())

    def keyPressEvent(self, event: QKeyEvent) -> None:
        index = self.currentIndex()
        if event.matches(QKeySequence.StandardKey.Copy):
            QGuiApplication.clipboard().setText(selection_text(self, Qt.ItemDataRole.EditRole))
        elif event.matches(QKeySequence.StandardKey.Paste) and index.isValid():
            lines = QGuiApplication.clipboard().text().strip().splitlines()
            block = [line.split("\t" if "\t" in line else None) for line in lines]
            self._enter(index.row(), index.column(), block)
        else:
            super().keyPressEvent(event)

    def _enter(self, top: int, left: int, block: list[list[str]]) -> None:
        rows = [list(row) for row in self._cells.rows]
        if top + len(block) > len(rows) or left + max(map(len, block), default=0) > self._cells.columnCount():
            self.refused.emit("the pasted block does not fit: make the table larger first")
            return
        for row, texts in enumerate(block, top):
            for column, text in enumerate(texts, left):
                try:
                    rows[row][column] = None if rows[row][column] is None else parsed_number(text or "0")
                except InputError as error:
                    self.refused.emit(f"row {row + 1}, column {column + 1}: {error.cause}")
                    return
        if rows != self._cells.rows:
            self.committed.emit(tuple(map(tuple, rows)))
