"""The open item: its pages, the panels under them, and the inspector beside them."""

from PySide6.QtCore import QSignalBlocker, QSize, Qt, QTimer
from PySide6.QtWidgets import QSizePolicy, QStackedWidget, QStyleOptionTab, QTabBar, QTabWidget

from phasewright.errors import Place
from phasewright_gui.shell.arrangement import Arrangement
from phasewright_gui.shell.registry import View, imported, pages_of, panels_of
from phasewright_gui.state.document import Item
from phasewright_gui.state.page import Page
from phasewright_gui.state.workspace import Workspace
from phasewright_gui.widgets.layouts import column, discard, holder, scrolling

_SHORT_TITLES = {"Check by simulation": "Simulation", "Check against the trace": "Replay"}
_TAB_PADDING, _CORNER = 18, 54


class _TabBar(QTabBar):
    """Long titles are shortened where the tabs would not all fit."""

    def _shown(self, index: int) -> str:
        titles, tabs = list(map(self.tabText, range(self.count()))), self.parentWidget() or self
        needed = sum(self.fontMetrics().horizontalAdvance(title) + _TAB_PADDING for title in titles)
        fits = needed + _CORNER <= tabs.width()
        return titles[index] if fits else _SHORT_TITLES.get(titles[index], titles[index])

    def tabSizeHint(self, index: int) -> QSize:
        width = self.fontMetrics().horizontalAdvance(self._shown(index)) + _TAB_PADDING
        return QSize(width + 1, super().tabSizeHint(index).height())

    def initStyleOption(self, option: QStyleOptionTab, index: int) -> None:
        super().initStyleOption(option, index)
        option.text = self._shown(index)


class _Tabs(QTabWidget):
    """Each page is made when it is first asked for."""

    def __init__(self, workspace: Workspace, item: Item) -> None:
        super().__init__()
        self.setTabBar(_TabBar(self))
        self.setTabBarAutoHide(True)
        self.tabBar().setExpanding(False)
        self.tabBar().setDrawBase(False)
        self._workspace, self._item = workspace, item
        self.views: tuple[View, ...] = ()
        self.pages: dict[View, Page] = {}
        self.tabBar().setAccessibleName("Views")
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.setMinimumSize(320, 130)
        self.currentChanged.connect(self.page)

    def set_views(self, views: tuple[View, ...]) -> None:
        with QSignalBlocker(self):
            for index, view in reversed(list(enumerate(self.views))):
                if view not in views:
                    slot, page = self.widget(index), self.pages.pop(view, None)
                    self.removeTab(index)
                    for widget in filter(None, (page and page.inspector, slot)):
                        discard(widget)
            for index, view in enumerate(views):
                if view not in self.views:
                    self.insertTab(index, holder(column()), view.title)
        self.views = views

    def choose(self, title: str) -> None:
        for index, view in enumerate(self.views):
            if view.title == title:
                self.setCurrentIndex(index)

    def page(self) -> Page | None:
        if not self.views:
            return None
        view, slot = self.views[self.currentIndex()], self.currentWidget().layout()
        if view not in self.pages and slot is not None:
            self.pages[view] = imported(view.path)(self._workspace, self._item)
            slot.addWidget(self.pages[view])
        return self.pages[view]


class ItemView(Arrangement):
    def __init__(self, workspace: Workspace, item: Item) -> None:
        super().__init__()
        self._workspace, self.item = workspace, item
        self.pages, self.panels = _Tabs(workspace, item), _Tabs(workspace, item)
        self._inspectors = QStackedWidget()
        self._inspectors.setMinimumWidth(230)
        self.arrange(self.pages, self.panels, self._inspectors)
        self.pages.currentChanged.connect(self._show_inspector)

    def page_height(self) -> int:
        return (self.pages.page() or Page).least_height

    def refresh(self) -> None:
        spec = getattr(self._workspace.project, self.item.section)[self.item.name]
        if (pages_of(spec), panels_of(spec)) != (self.pages.views, self.panels.views):
            self.pages.set_views(pages_of(spec))
            self.panels.set_views(panels_of(spec))
            self.panels.setVisible(bool(self.panels.views))
            QTimer.singleShot(10, self, self._build_panel)
            self._show_inspector()

    def show_problem_count(self, count: int) -> None:
        text = f"Problems ({count:,})" if count else "Problems"
        for index, view in enumerate(self.panels.views):
            # Even the same text would lay out and paint the panels again.
            if view.title == "Problems" and self.panels.tabText(index) != text:
                self.panels.setTabText(index, text)

    def reveal(self, place: Place) -> None:
        self.show_page()
        if page := self.pages.page():
            page.reveal(place)

    def _build_panel(self) -> None:
        """A moment after the page, so that the window answers in between."""
        discarded = self.signalsBlocked()
        if not discarded and self.item.name in getattr(self._workspace.project, self.item.section):
            self.panels.page()

    def _show_inspector(self) -> None:
        page = self.pages.page()
        inspector = page.inspector if page else None
        if page:
            page.room_wanted.connect(self.show_page, Qt.ConnectionType.UniqueConnection)
        self.offer_inspector(inspector is not None)
        if inspector is None:
            return
        if not self._inspectors.isAncestorOf(inspector):
            area = scrolling(inspector)
            inspector.destroyed.connect(area.deleteLater)
            self._inspectors.addWidget(area)
        for index in range(self._inspectors.count()):
            if (area_at := self._inspectors.widget(index)) and area_at.isAncestorOf(inspector):
                self._inspectors.setCurrentIndex(index)
