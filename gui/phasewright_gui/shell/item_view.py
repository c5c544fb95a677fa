"""The open item: its pages, the panels under them, and the inspector beside them."""

from collections.abc import Callable, Iterator
from functools import partial

from PySide6.QtCore import QSignalBlocker, QSize, Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import (
    QScrollArea,
    QSizePolicy,
    QStackedWidget,
    QStyleOptionTab,
    QTabBar,
    QTabWidget,
    QWidget,
)

from phasewright.errors import Place
from phasewright_gui.base.jobs import Job
from phasewright_gui.base.steps import Step, Steps
from phasewright_gui.shell.arrangement import Arrangement
from phasewright_gui.shell.registry import View, imported, is_imported, pages_of, panels_of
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

    def __init__(self, workspace: Workspace, item: Item, finish: Callable[[], None]) -> None:
        super().__init__()
        self.setTabBar(_TabBar(self))
        self.setTabBarAutoHide(True)
        self.tabBar().setExpanding(False)
        self.tabBar().setDrawBase(False)
        self._workspace, self._item, self._finish = workspace, item, finish
        self.views: tuple[View, ...] = ()
        self.pages: dict[View, Page] = {}
        self._building: dict[View, Iterator[Page | None]] = {}
        self.tabBar().setAccessibleName("Views")
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.setMinimumSize(320, 130)

    def resizeEvent(self, event: QResizeEvent) -> None:
        # The bar keeps its tabs' widths until it is told of a change, but their titles depend on this width.
        self.tabBar().setElideMode(self.tabBar().elideMode())
        super().resizeEvent(event)

    def set_views(self, views: tuple[View, ...]) -> None:
        with QSignalBlocker(self):
            for index, view in reversed(list(enumerate(self.views))):
                if view not in views:
                    slot, page = self.widget(index), self.pages.pop(view, None)
                    self._building.pop(view, None)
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

    @property
    def view(self) -> View:
        return self.views[self.currentIndex()]

    @property
    def made(self) -> Page | None:
        """The current page, if it exists yet."""
        return self.pages.get(self.view) if self.views else None

    def make(self) -> None:
        """Build some more of the current page. It is left hidden."""
        view = self.view
        # Taken out meanwhile, so that a building that fails is not taken for a whole one.
        building = self._building.pop(view, None) or self._built(view, self.currentWidget())
        if page := next(building):
            self.pages[view] = page
        else:
            self._building[view] = building

    def _built(self, view: View, slot: QWidget) -> Iterator[Page | None]:
        page: Page = imported(view.path)(self._workspace, self._item)
        page.hide()
        if layout := slot.layout():
            layout.addWidget(page)
        yield from page.build_rest()
        yield page

    def page(self) -> Page | None:
        """The current page, whole and at once."""
        self._finish()
        return self.made


def _show_unpainted(page: Page) -> None:
    """Filling a page takes a turn, and painting it another."""
    page.setUpdatesEnabled(False)
    page.show()


class ItemView(Arrangement):
    """It is built in short steps, and the window answers in between.

    Each step follows from what is missing just then, so the user may do anything half way.
    """

    def __init__(self, workspace: Workspace, item: Item) -> None:
        super().__init__()
        self._workspace, self.item = workspace, item
        self._steps = Steps(self, self._next_step)
        self._importing = Job("Opening", self)
        self._asked_for: set[View] = set()
        self._importing.changed.connect(self._steps.resume)
        self.pages, self.panels = (_Tabs(workspace, item, self.finish) for _ in range(2))
        self._inspectors = QStackedWidget()
        self._inspectors.setMinimumWidth(230)
        self._inspectors.addWidget(QWidget())
        self._areas: dict[Page, QScrollArea] = {}
        self._in_front: Page | None = None
        self.arrange(self.pages, self.panels, self._inspectors)
        self.pages.currentChanged.connect(self._follow_tabs)
        self.panels.currentChanged.connect(self._steps.resume)

    def page_height(self) -> int:
        return (self.pages.made or Page).least_height

    def refresh(self) -> None:
        spec = getattr(self._workspace.project, self.item.section)[self.item.name]
        if (pages_of(spec), panels_of(spec)) != (self.pages.views, self.panels.views):
            self.pages.set_views(pages_of(spec))
            self.panels.set_views(panels_of(spec))
            self.panels.setVisible(bool(self.panels.views))
            self._areas = {
                page: area for page, area in self._areas.items() if page in self.pages.pages.values()
            }
            self._follow_tabs()
        self._steps.resume()

    def finish(self) -> None:
        """Build what is still missing, at once."""
        self._asked_for |= {*self.pages.views, *self.panels.views}
        self._importing.drop()
        self._steps.finish()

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

    def _next_step(self) -> Step | None:
        discarded, project = self.signalsBlocked(), self._workspace.project
        if discarded or self._workspace.item != self.item or self._importing.running:
            return None
        if self.item.name not in getattr(project, self.item.section):
            return None
        for tabs in (self.pages, self.panels):
            if tabs.views and (step := self._step_of(tabs)):
                return step
        return None

    def _step_of(self, tabs: _Tabs) -> Step | None:
        if (page := tabs.made) is None:
            ready = tabs.view in self._asked_for or is_imported(tabs.view.path)
            return tabs.make if ready else partial(self._import, tabs.view)
        if tabs is self.pages and page is not self._in_front:
            return partial(self._make_room, page)
        if page.isHidden():
            return partial(_show_unpainted, page)
        if page.testAttribute(Qt.WidgetAttribute.WA_ForceUpdatesDisabled):
            return partial(page.setUpdatesEnabled, True)
        if (area := self._areas.get(page)) and self._inspectors.currentWidget() is not area:
            return partial(self._show_inspector, page)
        return None

    def _import(self, view: View) -> None:
        self._asked_for.add(view)
        self._importing.start(lambda _: imported(view.path))

    def _follow_tabs(self) -> None:
        """A page that is whole already comes with its inspector, in one go."""
        if (page := self.pages.made) and not page.isHidden():
            self._make_room(page)
            self._show_inspector(page)
        else:
            self._in_front = None
            self._inspectors.setCurrentIndex(0)
        self._steps.resume()

    def _make_room(self, page: Page) -> None:
        self._in_front = page
        page.room_wanted.connect(self.show_page, Qt.ConnectionType.UniqueConnection)
        self.offer_inspector(page.inspector is not None)
        self._share_height()
        if page.inspector and page not in self._areas:
            # The area has its place first, as each new parent restyles all that the inspector holds.
            self._areas[page] = area = scrolling(QWidget())
            self._inspectors.addWidget(area)
            area.setWidget(page.inspector)
            page.inspector.destroyed.connect(area.deleteLater)

    def _show_inspector(self, page: Page) -> None:
        if area := self._areas.get(page):
            self._inspectors.setCurrentWidget(area)
            if not page.isVisible():
                page.catch_up()
