"""The diagram's events, and the distribution of the chosen one."""

from collections.abc import Iterable
from functools import partial

from PySide6.QtCore import QSize, Qt, QTimer
from PySide6.QtWidgets import QMenu, QTabBar, QWidget

from phasewright.models.diagram.suggestions import events_of, fitted_traces
from phasewright.models.interface import Problem
from phasewright.specs.base import Number
from phasewright.specs.laws import LawSpec
from phasewright_gui.base import theme
from phasewright_gui.editors.laws.chooser import event_icon
from phasewright_gui.editors.laws.editor import DistributionEditor
from phasewright_gui.pages.diagram.item_forms import state_field
from phasewright_gui.pages.diagram.speed_section import SPEED
from phasewright_gui.state.page import Page
from phasewright_gui.widgets.fields import add_entry, menu_button
from phasewright_gui.widgets.layouts import column, holder, row
from phasewright_gui.widgets.tabs import TabsOrList
from phasewright_gui.widgets.text import label, menu_text

_PAUSE = 120


class EventsSection(QWidget):
    def __init__(self, page: Page, *tools: QWidget, with_speed: bool = False) -> None:
        super().__init__()
        self._page = page
        self._events: list[str] = []
        self._listed: object = None
        self.tabs = QTabBar(drawBase=False, expanding=False, elideMode=Qt.TextElideMode.ElideNone)
        self.tabs.setAccessibleName("Events")
        self.tabs.setIconSize(QSize(12, 12))
        self.tabs.setStyleSheet("QTabBar::tab { padding: 5px 2px }")
        self.tabs.currentChanged.connect(self._show_law)
        self.chooser = TabsOrList(self.tabs, "Event to edit")
        self._laws: object = None
        self._pause = QTimer(self, singleShot=True, interval=_PAUSE)
        self._pause.timeout.connect(self._show_law)
        self.editor = DistributionEditor(page.workspace)
        self._hint = label(
            "Each arrow carries an event. Draw one to set its distribution here.", "muted", wrap=True
        )
        self.fit_button = menu_button(
            "chart-bell-curve", "Use a fit", "Give this event the fit of a trace", self._list_fits
        )
        heading = row(label("Events", "heading"), None, self.fit_button, *tools)
        self.speed = state_field(page, "Speed", SPEED)
        self.speed.committed.connect(self._set_speed)
        self._speed_row, self._with_speed = (
            holder(row(label("Speed", tip=SPEED), (self.speed, 1))),
            with_speed,
        )
        self._problems: tuple[Problem, ...] = ()
        self.setLayout(
            column(
                heading,
                self.chooser,
                self._speed_row,
                self.editor,
                self._hint,
            )
        )

    @property
    def current(self) -> str | None:
        return self._events[self.tabs.currentIndex()] if self._events else None

    def choose(self, event: str) -> None:
        if event in self._events:
            self.tabs.setCurrentIndex(self._events.index(event))

    def refresh(self) -> None:
        project, used = self._page.project, events_of(self._page.spec)
        listed = [name for name in project.distributions if name in used], list(project.distributions)
        if (listed, theme.current()) != self._listed:
            self._listed = listed, theme.current()
            fresh = [name for name in listed[0] if name not in self._events]
            wanted = fresh[0] if fresh else self.current
            self._events = listed[0]
            self.tabs.blockSignals(True)
            while self.tabs.count():
                self.tabs.removeTab(0)
            for name in self._events:
                self.tabs.addTab(event_icon(project, name), menu_text(name))
            self.choose(wanted or "")
            self.tabs.blockSignals(False)
            self.chooser.follow()
            self._hint.setVisible(not self._events)
        self.fit_button.setVisible(bool(self._events and fitted_traces(project)))
        self._show_speed()
        if self._laws == (self.current, project.distributions):
            self._pause.start()  # Only a slider moved. Its results come first, and the density when it rests.
            self.editor.withdraw_if_outdated()
        else:
            self._show_law()

    def show_problems(self, problems: Iterable[Problem]) -> None:
        self._problems = tuple(problems)
        self._show_speed()

    def _show_speed(self) -> None:
        self._speed_row.setVisible(self._with_speed and bool(self._events))
        # A pause may end after another project, with another kind of model of this name, was opened.
        if self._with_speed and self._page.exists and hasattr(self._page.spec, "speeds"):
            self.speed.set_value(self._page.spec.speeds.get(self.current, 1))
            own = (problem.message for problem in self._problems if problem.place == ("speeds", self.current))
            self.speed.show_problem(next(own, ""))

    def _set_speed(self, speed: Number) -> None:
        if self._page.exists and self.current:
            speeds = {**self._page.spec.speeds, self.current: speed}
            kept = {event: own for event, own in speeds.items() if own != 1}
            self._page.change(f"Change the speed of {self.current}", speeds=kept)

    def _list_fits(self, menu: QMenu) -> None:
        for name, (spec, unit) in fitted_traces(self._page.project).items():
            add_entry(menu, f"{name}…", partial(self._use_fit, spec, unit))

    def _use_fit(self, spec: LawSpec, unit: str) -> None:
        from phasewright_gui.editors.use_fit import use_for_event

        box = use_for_event(self._page.workspace, spec, unit).event_box
        box.setCurrentIndex(box.findData(self.current))
        box.activated.emit(box.currentIndex())

    def _show_law(self) -> None:
        self._pause.stop()
        self._laws = self.current, self._page.project.distributions
        self.editor.show_law(self.current)
        self._show_speed()
