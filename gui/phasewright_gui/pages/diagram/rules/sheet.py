"""A table that is edited in place, with completion, errors in its cells, and a last row that adds one."""

from collections.abc import Mapping
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QObject, QSize, Qt, QTimer, Signal
from PySide6.QtGui import QColor, QKeyEvent, QResizeEvent
from PySide6.QtWidgets import (
    QAbstractItemView,
    QHeaderView,
    QLineEdit,
    QTableView,
    QWidget,
)

from phasewright.errors import InputError
from phasewright_gui.base import theme
from phasewright_gui.pages.diagram.rules.cells import CellDelegate
from phasewright_gui.pages.diagram.rules.rows import Cell, Fault, Rows
from phasewright_gui.widgets.layouts import column
from phasewright_gui.widgets.text import Notice, sentence, tooltip

Role = Qt.ItemDataRole
_ROW_HEIGHT, _MOST_UNSCROLLED, _TYPING_PAUSE = 24, 40, 150


class _Model(QAbstractTableModel):
    """`drafts` holds the text that could not be applied, with the reason."""

    def __init__(self, rows: Rows, parent: QObject) -> None:
        super().__init__(parent)
        self.rows = rows
        self.texts: list[tuple[str, ...]] = []
        self.faults: Mapping[Cell, Fault] = {}
        self.drafts: dict[Cell, tuple[str, Fault]] = {}
        self._cross = theme.icon("close")

    def show(self, texts: list[tuple[str, ...]]) -> None:
        """Rows come and go at the end, so that an open editor stays where it is."""
        before, after = len(self.texts), len(texts)
        if after > before:
            self.beginInsertRows(QModelIndex(), before + 1, after)
        elif after < before:
            self.beginRemoveRows(QModelIndex(), after + 1, before)
        self.texts = texts
        if after != before:
            self.drafts.clear()
            (self.endInsertRows if after > before else self.endRemoveRows)()
        self.repaint()

    def repaint(self) -> None:
        self.dataChanged.emit(self.index(0, 0), self.index(len(self.texts), len(self.rows.columns)))

    def text(self, cell: Cell) -> str:
        if cell in self.drafts:
            return self.drafts[cell][0]
        return self.texts[cell[0]][cell[1]] if cell[0] < len(self.texts) else ""

    def rowCount(self, parent: Any = None) -> int:
        return len(self.texts) + 1

    def columnCount(self, parent: Any = None) -> int:
        return len(self.rows.columns) + 1

    def flags(self, index: Any) -> Qt.ItemFlag:
        flags = Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable
        columns = len(self.rows.columns) if index.row() < len(self.texts) else 1
        return flags | Qt.ItemFlag.ItemIsEditable if index.column() < columns else flags

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Role.DisplayRole) -> Any:
        if orientation == Qt.Orientation.Vertical or section >= len(self.rows.columns):
            return None
        own = self.rows.columns[section]
        return (
            own.title if role == Role.DisplayRole else tooltip(own.tip) if role == Role.ToolTipRole else None
        )

    def data(self, index: Any, role: int = Role.DisplayRole) -> Any:
        cell = row, place = index.row(), index.column()
        adding, colours = row == len(self.texts), theme.current()
        if place == len(self.rows.columns):
            tip = f"Remove this {self.rows.noun}"
            shown: dict[int, object] = {
                Role.DecorationRole: self._cross,
                Role.ToolTipRole: tip,
                Role.AccessibleTextRole: tip,
            }
            return None if adding else shown.get(role)
        text = self.text(cell)
        fault = self.drafts[cell][1] if cell in self.drafts else self.faults.get(cell)
        if role == Role.DisplayRole:
            return text or (
                f"+ Add a {self.rows.noun}" * (place == 0) if adding else self.rows.columns[place].blank
            )
        if role == Role.ForegroundRole:
            return QColor(colours.text if text else colours.accent if adding else colours.muted)
        if role == Role.BackgroundRole and fault:
            return colours.tint(colours.error if fault.fatal else colours.warning, 0.25)
        if role == Role.ToolTipRole:
            return tooltip("\n".join(filter(None, (text, fault and sentence(fault.message)))))
        return self.rows.icon(text) if role == Role.DecorationRole and place == 0 and not adding else None


class _Table(QTableView):
    """As tall as its rows, unless they are very many. Tab skips the cells that hold no text."""

    delete_pressed = Signal()

    def __init__(self, shares: list[int]) -> None:
        super().__init__()
        self._shares = shares

    def fit(self) -> None:
        count, room = self.model().rowCount(), self.viewport().width() - _ROW_HEIGHT
        for place, width in enumerate(self._widths(room)):
            self.setColumnWidth(place, width)
        self.setColumnWidth(len(self._shares), _ROW_HEIGHT)
        self.clearSpans()
        self.setSpan(count - 1, 0, 1, len(self._shares) + 1)
        for row in range(count if count <= _MOST_UNSCROLLED else 0):
            wanted = self.sizeHintForRow(row) if row < count - 1 else 0
            self.setRowHeight(row, min(max(wanted, _ROW_HEIGHT), 8 * _ROW_HEIGHT))
        rows = self.verticalHeader().length() if count <= _MOST_UNSCROLLED else 12 * _ROW_HEIGHT
        self.setFixedHeight(self.horizontalHeader().height() + rows + 2 * self.frameWidth())

    def needed_width(self) -> int:
        return sum(self._needs()) + _ROW_HEIGHT

    def _needs(self) -> list[int]:
        model, metrics, needs = self.model(), self.fontMetrics(), []
        for place in range(len(self._shares)):
            rows = range(min(model.rowCount() - 1, _MOST_UNSCROLLED))
            texts = [
                model.headerData(place, Qt.Orientation.Horizontal),
                *(model.index(r, place).data() for r in rows),
            ]
            needs.append(max(map(metrics.horizontalAdvance, texts)) + (12 if place else 28))
        return needs

    def _widths(self, room: int) -> list[int]:
        """Each column gets what its texts need. Where room is short, the widest wrap."""
        needs = self._needs()
        if (spare := room - sum(needs)) >= 0:
            return [
                need + spare * share // sum(self._shares)
                for need, share in zip(needs, self._shares, strict=True)
            ]
        first, widest = min(needs[0], room * 2 // 5), max(needs)
        while first + sum(min(need, widest) for need in needs[1:]) > room and widest > 20:
            widest = widest * 49 // 50
        return [first, *(min(need, widest) for need in needs[1:])]

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self.fit()

    def moveCursor(
        self, action: QAbstractItemView.CursorAction, modifiers: Qt.KeyboardModifier
    ) -> QModelIndex:
        step = {self.CursorAction.MoveNext: 1, self.CursorAction.MovePrevious: -1}.get(action)
        if step is None:
            return super().moveCursor(action, modifiers)
        current, width = self.currentIndex(), len(self._shares)
        place = min(current.row() * width + current.column() + step, (self.model().rowCount() - 1) * width)
        return self.model().index(*divmod(max(place, 0), width))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if self.state() == QAbstractItemView.State.EditingState:
            return
        if event.key() == Qt.Key.Key_Delete:
            self.delete_pressed.emit()
        elif event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self.edit(self.currentIndex())
        else:
            super().keyPressEvent(event)


class Sheet(QWidget):
    """`picked` carries the row that the user went to. The notice under it explains the first fault."""

    picked = Signal(int)

    def __init__(self, rows: Rows, name: str) -> None:
        super().__init__()
        self.rows, self.model = rows, _Model(rows, self)
        self.table = table = _Table([own.share for own in rows.columns])
        table.setAccessibleName(name)
        table.setModel(self.model)
        table.setItemDelegate(CellDelegate(self))
        table.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        table.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        table.setIconSize(QSize(11, 11))
        table.setTabKeyNavigation(False)
        table.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        table.verticalHeader().hide()
        table.verticalHeader().setDefaultSectionSize(_ROW_HEIGHT)
        header = table.horizontalHeader()
        header.setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        header.setMinimumSectionSize(_ROW_HEIGHT)
        header.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
        header.setHighlightSections(False)
        table.clicked.connect(self._click)
        table.delete_pressed.connect(lambda: self._remove(table.currentIndex().row()))
        table.selectionModel().currentRowChanged.connect(lambda index: self.picked.emit(index.row()))
        self.notice = Notice(stacked=True)
        self.setLayout(column(table, self.notice, spacing=2))
        self._typed: tuple[Cell, str] | None = None
        self._original: tuple[Cell, str] | None = None
        self._unfinished: Fault | None = None
        self._merge = object()
        self._pause = QTimer(self, singleShot=True, interval=_TYPING_PAUSE)
        self._pause.timeout.connect(self._follow_typing)

    def refresh(self) -> None:
        if (texts := self.rows.texts()) != self.model.texts:
            self.model.show(texts)
            self.table.fit()
            self._explain()

    def show_faults(self, faults: Mapping[Cell, Fault]) -> None:
        if faults or self.model.faults:
            self.model.faults = faults
            self.model.repaint()
            self._explain()

    def go_to(self, cell: Cell | None) -> None:
        index = self.model.index(*cell) if cell else QModelIndex()
        self.table.setCurrentIndex(index)
        if cell is None:
            self.table.clearSelection()

    def begin(self, cell: Cell, line: QLineEdit) -> None:
        """All that is typed into one editor undoes together."""
        self._merge, self._original = object(), (cell, line.text())
        if cell[1]:
            line.textChanged.connect(lambda text: self._note(cell, text))

    def finish(self, cell: Cell, text: str) -> None:
        self._stop_typing()
        self.model.drafts.pop(cell, None)
        try:
            if cell[0] <= len(self.model.texts) and text.strip() != self.model.text(cell):
                self.rows.put(cell, text.strip(), self._merge)
        except InputError as error:
            self.model.drafts[cell] = text, Fault(f"this is not applied: {error.cause}")
        self.model.repaint()
        self._explain()

    def abandon(self) -> None:
        """Put back what the cell held before the typing, and drop any draft."""
        self._stop_typing()
        if self._original:
            cell, text = self._original
            self.finish(cell, self.model.text(cell) if self.model.drafts.pop(cell, None) else text)

    def _note(self, cell: Cell, text: str) -> None:
        self._typed = cell, text.strip()
        self._pause.start()

    def _stop_typing(self) -> None:
        self._pause.stop()
        self._typed = self._unfinished = None

    def _follow_typing(self) -> None:
        if self._typed is None or self._typed[0][0] >= len(self.model.texts):
            return
        try:
            self.rows.check(*self._typed)
            self.rows.put(*self._typed, self._merge)
            self._unfinished = None
        except InputError as error:
            self._unfinished = Fault(error.cause, fatal=False)
        self._explain()

    def _explain(self) -> None:
        drafts = (fault for _, fault in self.model.drafts.values())
        faults = sorted(self.model.faults.values(), key=lambda fault: not fault.fatal)
        fault = next(filter(None, (self._unfinished, *drafts, *faults)), Fault(""))
        self.notice.say(fault.message, "error" if fault.fatal else "warning", fault.remedy)

    def _click(self, index: QModelIndex) -> None:
        if index.row() < len(self.model.texts) and index.column() == len(self.rows.columns):
            self._remove(index.row())
        elif self.table.state() != QAbstractItemView.State.EditingState:
            self.table.edit(index if index.row() < len(self.model.texts) else index.siblingAtColumn(0))

    def _remove(self, row: int) -> None:
        if 0 <= row < len(self.model.texts):
            self.go_to(None)
            self.rows.remove(row)
