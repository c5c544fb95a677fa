"""How bursty a trace is, and the arrival process fitted to it."""

from dataclasses import replace
from functools import partial

from PySide6.QtCore import Qt

from phasewright.distributions.arrivals import MarkovianArrivals
from phasewright.fitting.arrivals.api import CHECKED_LINK, CHECKED_QUEUE, MOST_STATES, check_of
from phasewright.fitting.arrivals.checking import LOADS, Check, accuracy_text, halves_text
from phasewright.fitting.result import Fit
from phasewright.laws.processes.plots import PlotChoices, arrival_figures
from phasewright.progress import Progress
from phasewright.specs.settings import ArrivalSettings
from phasewright.text import counted, number_text
from phasewright.traces.correlation import correlation_warning
from phasewright.traces.data import Trace
from phasewright_gui.base.jobs import Job
from phasewright_gui.editors.idle_note import IdleNote
from phasewright_gui.editors.size_link import follow_sizes, size_link_button
from phasewright_gui.editors.trace_box import ordered_gaps
from phasewright_gui.pages.arrivals.curves import CurveGrid
from phasewright_gui.state.arrival_fits import USUAL_STATES, fit_of
from phasewright_gui.state.page import Page
from phasewright_gui.widgets.buttons import push_button
from phasewright_gui.widgets.inputs import choice_box, form_of, set_entries, show_number, spin_box
from phasewright_gui.widgets.layouts import column, holder, row
from phasewright_gui.widgets.table import DataTable
from phasewright_gui.widgets.text import Notice, label, tooltip

_METHODS = {
    "bursty": ("Bursty: for queues", "A MAP tuned until a queue fed by it behaves as one fed by the trace."),
    "workload": (
        "Workload: with sizes",
        "A marked MAP, tuned until a link fed by it behaves as with the trace.",
    ),
    "map": ("MAP: by likelihood", "The MAP that makes the sequence of interarrival times likeliest."),
    "mmpp": (
        "MMPP: by moments",
        "Two Poisson rates that alternate, from the interarrival times' moments and the dispersion.",
    ),
}
_COLUMNS = {
    "load": "The work offered to the server in a unit of time.",
    "mean ×": "The mean queue, or a link's mean wait, with the fit over that with the trace.",
    "loss": "The loss when the trace is replayed.",
    "loss ×": "The loss with the fit over that with the trace.",
    "runs": "The separate busy periods that overflowed in the replay. Under 10, its loss is largely chance.",
}
_INDEPENDENT = "The interarrival times look uncorrelated: the Fit page's Coxian should do for a queue."


class BurstinessPage(Page):
    def build(self) -> None:
        self.trace: Trace | None = None
        self.fit: Fit | None = None
        self.check: Check | None = None
        self._settings: ArrivalSettings | None = None
        self.curves, self.notice, self.verdict, self.doubts = CurveGrid(), Notice(), Notice(), Notice()
        controls = row(*self.curves.controls, None, margin=6)
        self.setLayout(column(controls, self.notice, (self.curves, 1), spacing=0))
        self.summary = label(wrap=True)
        self.table = DataTable("Queue check", 2, _COLUMNS)
        self.use_button = push_button(
            "Use for event…", self._use, icon="arrow-right-bold-outline", tip="Put this process into a model."
        )
        self._build_inspector()
        self._judging = Job("Looking for correlation", self)
        self._judging.done.connect(
            lambda said: self.verdict.say(said or _INDEPENDENT, "warning" if said else "info")
        )
        self._plotting = Job("Measuring the burstiness", self, done=self.curves.show_figures)
        self._plotting.failed.connect(lambda error: self.notice.say(str(error), "error"))
        self._fitting = Job("Fitting the arrivals", self, done=lambda found: self._show_fit(*found))
        self._fitting.failed.connect(lambda error: self.doubts.say(error.cause, "error"))
        self._fitting.cancelled.connect(
            lambda: self.doubts.say("The fit was cancelled", action=("Fit", self._start_fit))
        )
        self.curves.changed.connect(self._plot)
        self._show_fit(None, None)

    def _build_inspector(self) -> None:
        self.method = choice_box("Method", (), self._keep_settings)
        for index, (name, (title, tip)) in enumerate(_METHODS.items()):
            self.method.addItem(title, name)
            self.method.setItemData(index, tooltip(tip), Qt.ItemDataRole.ToolTipRole)
        self.states = spin_box("States", 1, MOST_STATES, self._keep_settings)
        show_number(self.states, USUAL_STATES)
        tip = "At most this many. Each multiplies the size of a model."
        form = form_of(("Method", self.method), (label("States", tip=tip), self.states))
        self.fixed_states = IdleNote(self.states, form=form)
        self.room = choice_box("Buffer of the check", (), lambda _: self._show_check())
        self._caption = holder(row(label("The fit and the trace at", "muted"), (self.room, 1)))
        self.link_button = size_link_button(self.workspace, self.item.name)
        parts = (
            self.verdict,
            form,
            self.use_button,
            self.link_button,
            self._caption,
            self.table,
            self.doubts,
            self.summary,
        )
        self.inspector = holder(column(label("Arrival process", "heading"), *parts, None, margin=10))

    def refresh(self) -> None:
        trace, problem = ordered_gaps(self.workspace, self.item.name)
        follow_sizes(self.link_button, trace)
        if problem or trace is not self.trace:
            self.notice.say(problem)
        outdated, self._settings = (
            trace is not self.trace or self.spec.arrivals != self._settings,
            self.spec.arrivals,
        )
        self.method.setCurrentIndex(max(self.method.findData(self.spec.arrivals.method), 0))
        show_number(self.states, self.spec.arrivals.states or USUAL_STATES)
        if trace is not self.trace:
            self.trace = trace
            self.verdict.clear()
            self._judging.drop()
            if trace:
                self._judging.start(lambda _: correlation_warning(trace))
        if outdated:
            self._start_fit()

    def _keep_settings(self) -> None:
        method, states = (
            self.method.currentData() if self.method.currentIndex() else None,
            self.states.value(),
        )
        settings = ArrivalSettings(method=method, states=None if states == USUAL_STATES else states)
        self.change("Change the fit of the arrivals", arrivals=settings)

    def _start_fit(self) -> None:
        method = self.method.currentData()
        self.fixed_states.disable("This method always takes two states." * (method == "mmpp"))
        self._fitting.drop()
        self._show_fit(None, None)
        if self.trace:
            self._fitting.start(
                partial(_fitted, self.trace, method, 2 if method == "mmpp" else self.states.value())
            )

    def _show_fit(self, fit: Fit | None, check: Check | None) -> None:
        self.fit, self.check = fit, check
        self.use_button.setEnabled(fit is not None)
        for widget in (self.summary, self._caption, self.table):
            widget.setVisible(fit is not None)
        self.doubts.say("\n".join(fit.warnings) if fit else "", "warning")
        if fit and check:
            at_link = fit.method == "workload"
            where, mean = (CHECKED_LINK, "waits") if at_link else (CHECKED_QUEUE, "mean queues")
            self.summary.setText(
                f"{counted(fit.phases, 'state')}, checked at settings that it was not tuned on: {where}. "
                f"There, {accuracy_text(fit.figures, mean)}.\n\n{halves_text(fit.figures, mean)}"
            )
            index = self.room.currentIndex()
            set_entries(
                self.room, [f"{room:g} {'mean packets' if at_link else 'places'}" for room in check.buffers]
            )
            self.room.setCurrentIndex(len(check.buffers) // 2 if index < 0 else index)
            self._show_check()
        self._plot()

    def _show_check(self) -> None:
        if check := self.check:
            trace, fit, runs = (
                part[:, self.room.currentIndex()].tolist()
                for part in (check.trace, check.fit, check.overflows)
            )
            rows = [
                [f"{load:g}", _ratio(fitted[0], own[0]), own[1], _ratio(fitted[1], own[1]), round(count)]
                for load, own, fitted, count in zip(LOADS, trace, fit, runs, strict=True)
            ]
            self.table.set_rows(list(_COLUMNS), rows)
            self.table.show_every_row()

    def _plot(self) -> None:
        if self.trace is None:
            self._plotting.drop()
            self.curves.show_figures([])
            return
        law = self.fit.law if self.fit and isinstance(self.fit.law, MarkovianArrivals) else None
        name = f"{self.method.currentData()} fit"
        choices = PlotChoices(self.trace.unit, self.curves.interval.value(), self.curves.seed, label=name)
        self._plotting.start(partial(arrival_figures, law, self.trace, choices))

    def _use(self) -> None:
        from phasewright_gui.editors.use_fit import use_for_event

        if self.fit and self.trace:
            use_for_event(self.workspace, replace(self.fit, source=self.item.name).spec(), self.trace.unit)


def _ratio(fitted: float, own: float) -> str:
    return number_text(fitted / own, 3) if own else "–"


def _fitted(trace: Trace, method: str, states: int, progress: Progress) -> tuple[Fit, Check]:
    fit = fit_of(trace, method, states, progress)
    assert isinstance(fit.law, MarkovianArrivals)
    return fit, check_of(trace, fit.law, progress)
