"""A queue's page: its form, its picture, and its waiting time or its expansion."""

import re
from collections.abc import Iterator

from msgspec.structs import replace
from PySide6.QtCore import Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QLineEdit, QStackedWidget, QTabBar

from phasewright.errors import InputError, Place
from phasewright.models.interface import Generated
from phasewright.models.queue.drawing import drawing
from phasewright.models.queue.generated import as_diagram
from phasewright.models.queue.plots import COUNT_TITLES, FATES_TITLE, WAIT_TITLE
from phasewright.models.queue.resolved import percentiles_of, resolve
from phasewright.models.result import Result
from phasewright.models.schedules.timeline import scheduled_names
from phasewright.pictures.drawing import Drawing
from phasewright.scope import Scope
from phasewright.text import number_text
from phasewright_gui.base.jobs import Job
from phasewright_gui.editors.expanded_view import ExpandedView
from phasewright_gui.editors.idle_note import IdleNote
from phasewright_gui.editors.laws.editor import DistributionEditor
from phasewright_gui.editors.spec_form import SpecForm
from phasewright_gui.state.live import LiveSolution, ModelCheck
from phasewright_gui.state.page import Page
from phasewright_gui.views.canvas.view import DrawingView
from phasewright_gui.views.plots.view import FigureView
from phasewright_gui.widgets.buttons import tool_button
from phasewright_gui.widgets.expression_field import field_text
from phasewright_gui.widgets.layouts import column, holder, splitter
from phasewright_gui.widgets.panes import pane_header
from phasewright_gui.widgets.text import described, label, tooltip

_LAWS = ("arrival", "service", "patience")
_NOTATION = (
    "Kendall's notation: arrivals / service / servers / capacity + patience. M is exponential, PH "
    "phase-type, D constant, G general, MAP a Markovian arrival process and BPP a branching Poisson process. "
    "The load is the work offered to each server in a unit of time."
)
_NO_ROOM = "With no waiting room, patience, the target wait and percentiles have no effect."
_LEAST_HEIGHT_FOR_BOTH, _LEAST_WIDTH_FOR_WORDS = 300, 560


class QueuePage(Page):
    def build_rest(self) -> Iterator[None]:
        self.picture_view, self.title = DrawingView(), label(tone="heading", tip=_NOTATION)
        self.picture_view.setAccessibleName("Picture of the queue")
        self.picture_view.placeholder = "Mend the form to see the queue."
        self.waits = FigureView(empty="The waiting time shows here, once somebody waits.")
        self.counts = FigureView(empty="With Markovian arrivals, their number during a service shows here.")
        self.expanded = ExpandedView(self.workspace, self.item)
        self.expand_button = tool_button("graph-outline", "Show expanded", text=True)
        self.expand_button.setCheckable(True)
        self.convert_button = tool_button(
            "vector-polyline-edit", "Convert to a diagram", self._convert, text=True
        )
        self._panes = QStackedWidget()
        plots = splitter((self.waits, 4), (self.counts, 5))
        self._panes.addWidget(splitter((self.picture_view, 2), (plots, 3), vertical=True))
        self._panes.addWidget(self.expanded)
        self.expand_button.toggled.connect(lambda on: self._panes.setCurrentIndex(int(on)))
        header = pane_header(self.title, None, self.expand_button, self.convert_button)
        self.setLayout(column(header, (self._panes, 1), spacing=0))
        yield

        self.form = SpecForm(self)
        self.form.law("arrival", "Arrivals", "An arrival process, or the law of the interarrival times.")
        self.form.law("service", "Service", "The distribution of a service time.")
        self.form.number("servers", "Servers", "They share one line, first come, first served.")
        self.form.number(
            "capacity", "Capacity", "Places, those in service included. Empty is no limit.", blank="no limit"
        )
        self.form.law("patience", "Patience", "How long a customer waits before leaving.", blank="endless")
        self.form.number(
            "target_wait",
            "Target wait",
            "The service level is the share served within this time.",
            blank="none",
        )
        tip = "Percentiles of the wait beside 50, 90, 95 and 99, such as: 80, 99.9"
        self.percentiles = described(QLineEdit(), "Percentiles", tip)
        self.percentiles.setPlaceholderText("more, as 80, 99.9")
        self.percentiles.editingFinished.connect(self._set_percentiles)
        self.form.form.addRow(label("Percentiles", tip=tip), self.percentiles)
        self._percents: tuple[float, ...] = ()
        waiting = self.form.fields["patience"], self.form.fields["target_wait"], self.percentiles
        self.law_tabs, self.editor = QTabBar(), DistributionEditor(self.workspace)
        self.no_room = IdleNote(*waiting, form=self.form.form)
        self.law_tabs.setAccessibleName("Distribution to edit")
        for title in ("Arrivals", "Service", "Patience"):
            self.law_tabs.addTab(title)
        self.law_tabs.currentChanged.connect(lambda _: self.refresh())
        heading = label(self.item.name, "heading", wrap=True)
        self.inspector = holder(
            column(heading, self.form, self.law_tabs, self.editor, None, margin=10, spacing=8)
        )
        self._result: Result | None = None
        self._converting = Job("Converting to a diagram", self, done=self._add_diagram)
        self._converting.failed.connect(lambda error: self.workspace.notify(error.cause, "error"))

    def refresh(self) -> None:
        self.form.refresh()
        if self.spec.percentiles != self._percents:
            self._percents = self.spec.percentiles
            self.percentiles.setText(", ".join(map(field_text, self._percents)))
        if self.spec.patience is None and self.law_tabs.currentIndex() == 2:
            self.law_tabs.setCurrentIndex(0)
        self.law_tabs.setTabVisible(2, self.spec.patience is not None)
        self.editor.show_law(getattr(self.spec, _LAWS[self.law_tabs.currentIndex()]))
        finite = self.spec.capacity is not None
        for button, tip in (
            (self.expand_button, "The Markov chain that this queue is solved on."),
            (self.convert_button, "Add a diagram of this queue to the project, to edit freely."),
        ):
            button.setEnabled(finite)
            button.setToolTip(
                tooltip(tip if finite else "A queue with unlimited room has no finite diagram.")
            )
        if not finite:
            self.expand_button.setChecked(False)
        self._draw()

    def resizeEvent(self, event: QResizeEvent) -> None:
        """A short page has room for the plots or the picture, and the form says what the picture would."""
        self.picture_view.setVisible(self.height() >= _LEAST_HEIGHT_FOR_BOTH)
        styles = Qt.ToolButtonStyle
        roomy = self.width() >= _LEAST_WIDTH_FOR_WORDS
        for button in (self.expand_button, self.convert_button):
            button.setToolButtonStyle(styles.ToolButtonTextBesideIcon if roomy else styles.ToolButtonIconOnly)

    def show_check(self, check: ModelCheck) -> None:
        self.form.show_problems(check.problems)

    def show_solution(self, solution: LiveSolution) -> None:
        self._result = solution.result
        self._draw()
        self.waits.show_figures([figure for figure in solution.figures if figure.title == WAIT_TITLE])
        titles = (FATES_TITLE, *COUNT_TITLES)
        self.counts.show_figures([figure for figure in solution.figures if figure.title in titles])

    def reveal(self, place: Place) -> None:
        if place and (field := self.form.fields.get(str(place[0]))):
            getattr(field, "edit", getattr(field, "box", field)).setFocus()

    def _set_percentiles(self) -> None:
        try:
            percents = tuple(map(float, re.findall(r"[^\s,;%]+", self.percentiles.text())))
            percentiles_of(replace(self.spec, percentiles=percents))
        except ValueError as error:
            cause = error.cause if isinstance(error, InputError) else "write numbers, such as 80, 99.9"
            self.workspace.notify(f"The percentiles were not changed: {cause}.", "passing")
        else:
            if percents != self.spec.percentiles:
                self.change("Change the percentiles", percentiles=percents)

    def _draw(self) -> None:
        try:
            scope = self.scope()
            queue = resolve(self.spec, scope)
        except InputError:
            self.title.setText("Queue")
            self.no_room.say("")
            self.picture_view.show_drawing(Drawing("Queue"))
            return
        scheduled = scheduled_names((self.spec.servers, self.spec.capacity), self.project)
        self.no_room.say(_NO_ROOM * (queue.capacity == queue.servers and not scheduled))
        self.title.setText(f"{queue.notation} at load {number_text(queue.load, 4)}")
        self.picture_view.show_drawing(drawing(self.spec, scope, self._result))

    def _convert(self) -> None:
        project, spec = self.project, self.spec
        self._converting.start(lambda _: as_diagram(spec, Scope(project)))

    def _add_diagram(self, generated: Generated) -> None:
        project = replace(
            self.project, distributions={**self.project.distributions, **generated.distributions}
        )
        self.workspace.add(
            "Convert to a diagram", "models", f"{self.item.name}_diagram", generated.diagram, project
        )
