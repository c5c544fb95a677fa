"""How an item's page, panels and inspector share the room."""

from typing import Literal

from PySide6.QtCore import QByteArray, QSettings, QSignalBlocker
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QSplitter, QTabWidget, QWidget

from phasewright_gui.widgets.buttons import toggle_button
from phasewright_gui.widgets.layouts import column, holder, row, splitter
from phasewright_gui.widgets.panes import Rail

Shown = Literal["page", "panel", "both"]
_INSPECTOR_WIDTH = 290
_NARROW_TO_GLANCE, _NARROW_TO_WORK = 940, 1100
_AT_A_GLANCE = ("Results", "Problems")
_GLANCE, _WORKING = (175, 228), (260, 340)
"""A panel's least and its usual height."""
_YIELDED = 40
"""A page gives up this much of its least height to keep the results in sight."""
_LEAST_DRAGGED, _UNLIMITED = 130, 2**24 - 1


def _save(panes: QSplitter, key: str) -> None:
    QSettings().setValue(key, panes.saveState())


def _restore(panes: QSplitter, key: str) -> None:
    if isinstance(state := QSettings().value(key), QByteArray):
        panes.restoreState(state)


class Arrangement(QWidget):
    """Where the page and the panel cannot both be read, they take turns: the one last asked for shows."""

    def arrange(self, pages: QTabWidget, panels: QTabWidget, inspector: QWidget) -> None:
        self._pages, self._panels = pages, panels
        self._inspector = inspector
        self._has_inspector, self._inspector_folded = True, False
        self._rows = splitter((pages, 5), (panels, 3), vertical=True)
        self._columns = splitter((self._rows, 1), (self._inspector, 0))
        self._rows.splitterMoved.connect(lambda: _save(self._rows, self._rows_key()))
        self._columns.splitterMoved.connect(lambda: _save(self._columns, "layout/columns"))
        self.page_rail = Rail("Show the model", "chevron-down", self.show_page)
        self._outermost = column(self.page_rail, (self._columns, 1), spacing=0)
        self.setLayout(self._outermost)
        self._chosen: Shown = "both"
        self._panels_turn = False
        self._sized_for: object = None
        self.fold_button = toggle_button(
            "arrow-collapse-down", "Fold the panels away", lambda on: self._choose("page", on)
        )
        self.enlarge_button = toggle_button(
            "arrow-expand-vertical",
            "Give this panel the whole height",
            lambda on: self._choose("panel", on),
        )
        panels.setCornerWidget(holder(row(self.fold_button, self.enlarge_button, spacing=0)))
        panels.currentChanged.connect(self.show_panel)
        panels.tabBarClicked.connect(
            lambda index: self.show_panel() if index == panels.currentIndex() else None
        )

    def page_height(self) -> int:
        """The least at which the page can be read."""
        raise NotImplementedError

    def fold_inspector(self, folded: bool) -> None:
        self._inspector_folded = folded
        self.offer_inspector(self._has_inspector)

    def offer_inspector(self, exists: bool) -> None:
        self._has_inspector = exists
        self._inspector.setVisible(exists and not self._inspector_folded)

    def show_page(self) -> None:
        self._turn("both" if self._chosen == "panel" else self._chosen, panels_turn=False)

    def show_panel(self) -> None:
        self._turn("both" if self._chosen == "page" else self._chosen, panels_turn=True)

    def _choose(self, part: Shown, alone: bool) -> None:
        self._turn(part if alone else "both", panels_turn=(part == "panel") == alone)

    def _turn(self, chosen: Shown, *, panels_turn: bool) -> None:
        self._chosen, self._panels_turn = chosen, panels_turn
        self._rearrange()

    def restore_layout(self) -> None:
        self._columns.setSizes([max(self.width() - _INSPECTOR_WIDTH, 1), _INSPECTOR_WIDTH])
        _restore(self._columns, "layout/columns")
        self._sized_for = None
        self._share_height()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._rearrange()

    def _rearrange(self) -> None:
        """In a narrow window, the panels reach under the inspector."""
        narrow = self.width() < (_NARROW_TO_GLANCE if self._glancing() else _NARROW_TO_WORK)
        outer, inner = (self._rows, self._columns) if narrow else (self._columns, self._rows)
        if outer.parentWidget() is self:
            self._share_height()
            return
        focused = self.focusWidget()
        had_focus = focused is not None and focused.hasFocus()
        for part in (self._pages, self._columns):
            part.setHidden(False)
        self._outermost.addWidget(outer, 1)
        inner.insertWidget(0, self._pages)
        outer.insertWidget(0, inner)
        self._columns.setStretchFactor(0, 1)
        self._rows.setStretchFactor(0, 5)
        self.restore_layout()
        if focused and had_focus:
            focused.setFocus()

    def _glancing(self) -> bool:
        """Results are glanced at while the model is edited. The other panels are worked in, and need more."""
        title = self._panels.tabText(self._panels.currentIndex())
        return not title or title.startswith(_AT_A_GLANCE)

    def _rows_key(self) -> str:
        return "layout/rows" if self._glancing() else "layout/working-rows"

    def _share_height(self) -> None:
        if not self._panels.count():
            return
        height, (least, usual) = self.height(), _GLANCE if self._glancing() else _WORKING
        spare, shown = height - self.page_height(), self._chosen
        if shown == "both" and spare + _YIELDED * self._glancing() < least:
            shown = "panel" if self._panels_turn else "page"
        if (sized_for := (shown, self._rows_key(), spare, height)) == self._sized_for:
            return
        self._sized_for = sized_for
        for button, part in ((self.fold_button, "page"), (self.enlarge_button, "panel")):
            with QSignalBlocker(button):
                button.setChecked(shown == part)
        if above := self._rows.widget(0):
            above.setHidden(shown == "panel")
        self.page_rail.setVisible(shown == "panel")
        strip = self._panels.tabBar().sizeHint().height()
        self._panels.currentWidget().setHidden(shown == "page")
        self._panels.setMinimumHeight(strip if shown == "page" else _LEAST_DRAGGED)
        self._panels.setMaximumHeight(strip if shown == "page" else _UNLIMITED)
        below = max(min(max(height * 2 // 5, usual), spare), least)
        # Only the proportion counts, and large sizes keep it even before the view has its place.
        self._rows.setSizes([10 * max(height - below, 1), 10 * below])
        _restore(self._rows, self._rows_key())
