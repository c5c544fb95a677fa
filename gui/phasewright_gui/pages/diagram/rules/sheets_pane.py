"""The tables of a rule model: one above the other, or in a short pane one at a time."""

from collections.abc import Sequence

from PySide6.QtGui import QIcon, QResizeEvent
from PySide6.QtWidgets import QTabBar, QWidget

from phasewright_gui.base import theme
from phasewright_gui.pages.diagram.rules.sheet import Sheet
from phasewright_gui.widgets.layouts import column, holder, scrolling
from phasewright_gui.widgets.panes import pane_header
from phasewright_gui.widgets.text import described

_LEAST_FOR_ALL = 300


class SheetsPane(QWidget):
    def __init__(self, sheets: Sequence[Sheet], first: Sheet, tool: QWidget) -> None:
        super().__init__()
        self._sheets = list(sheets)
        self.tabs = described(QTabBar(drawBase=False, expanding=False), "Tables")
        self.tabs.setStyleSheet("QTabBar::tab { padding: 5px 6px }")
        for sheet in sheets:
            self.tabs.addTab(sheet.table.accessibleName())
        self.tabs.setCurrentIndex(self._sheets.index(first))
        self.tabs.currentChanged.connect(self._show_sheets)
        self._tool, self._header = tool, pane_header(self.tabs, None, tool)
        self._header.hide()
        self._scroller = scrolling(holder(column(*sheets, None, margin=6)))
        self.setLayout(column(self._header, (self._scroller, 1), spacing=0))
        self.setMinimumWidth(260)

    def bring(self, sheet: Sheet) -> None:
        self.tabs.setCurrentIndex(self._sheets.index(sheet))
        self._scroller.ensureWidgetVisible(sheet)

    def mark_faults(self) -> None:
        for index, sheet in enumerate(self._sheets):
            if (faulty := bool(sheet.model.faults)) == self.tabs.tabIcon(index).isNull():
                mark = theme.icon("alert-circle", theme.current().error) if faulty else QIcon()
                self.tabs.setTabIcon(index, mark)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._show_sheets()

    def _show_sheets(self) -> None:
        short = self.height() < _LEAST_FOR_ALL
        # The header holds the only way back to a hidden picture.
        self._header.setVisible(short or not self._tool.property("checked"))
        self.tabs.setVisible(short)
        for index, sheet in enumerate(self._sheets):
            sheet.setVisible(not short or index == self.tabs.currentIndex())
