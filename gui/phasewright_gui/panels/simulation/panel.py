"""A simulation's confidence intervals beside the computed values."""

import math
from functools import partial

import numpy as np

from phasewright.errors import InputError, located
from phasewright.models.result import Result, SolveOptions
from phasewright.pictures.figure import Axis, Figure, Series
from phasewright.progress import Progress
from phasewright.scope import Scope
from phasewright.simulation.batches import Effort, Estimate
from phasewright.solving import solve
from phasewright.specs.base import Number
from phasewright.specs.project import Project
from phasewright.specs.settings import MOST_SEED
from phasewright.tables import Cell
from phasewright.text import number_text, shortened
from phasewright_gui.base import theme
from phasewright_gui.base.jobs import Job
from phasewright_gui.editors.spec_form import number_field
from phasewright_gui.state.live import LiveSolution, essence
from phasewright_gui.state.page import Page
from phasewright_gui.views.plots.view import FigureView
from phasewright_gui.widgets.buttons import push_button
from phasewright_gui.widgets.inputs import choice_box, show_number, spin_box
from phasewright_gui.widgets.layouts import column, holder, row
from phasewright_gui.widgets.panes import Caption
from phasewright_gui.widgets.table import DataTable, beside_plot
from phasewright_gui.widgets.text import Notice, label, sentence

EFFORTS = {"± 1%": Effort(0.01, 10**7), "± 0.2%": Effort(), "± 0.02%": Effort(0.0002, 10**9)}
_PRECISION = "The run stops once every interval is this narrow, or after 10, 30 or 1,000 million events."
_TIME = "A time after the start, reached again and again by independent runs."
_TIPS = {
    "± 95%": "The half-width of the 95% confidence interval.",
    "Verdict": "Whether the computed value lies in the interval. By chance, one in twenty does not.",
}
_MOST_FIGURES = 60


class SimulationPanel(Page):
    """`estimates` holds the run so far, oldest first. An edit of the model or the settings discards it."""

    def build(self) -> None:
        self.estimates: list[Estimate] = []
        self._computed: Result | None = None
        self._simulated: object = None
        self.start_button = push_button("Simulate", self._toggle, icon="play")
        self.precision_box = choice_box("Precision", list(EFFORTS), self._set_precision, _PRECISION)
        self.seed_box = spin_box(
            "Seed",
            0,
            MOST_SEED,
            lambda seed: self._set("the seed", seed=seed),
            "One seed always gives one result",
        )
        self.time_field = number_field(
            self, "Time to simulate to", self._set_time, Scope.non_negative, blank="steady state", tip=_TIME
        )
        self.table = DataTable("Simulated measures", header_tips=_TIPS)
        self.plot = FigureView(empty="Press Simulate, and watch the intervals narrow.")
        self.table.clicked.connect(lambda cell: self.plot.choose(_title(str(self.table.rows[cell.row()][0]))))
        self.notice, self.caption = Notice(), Caption(wrap=True)
        self.caption.setContentsMargins(6, 2, 6, 2)
        settings = label("to"), self.precision_box, label("Seed"), self.seed_box
        tools = row(self.start_button, *settings, label("At"), (self.time_field, 1), margin=4)
        numbers = holder(column(tools, self.notice, (self.table, 1), self.caption, spacing=0))
        self.setLayout(column(beside_plot(self.table, (numbers, 5), (self.plot, 3))))

        self.job = Job("Checking by simulation", self, partial=self._add, done=self._add, failed=self._refuse)
        self.job.cancelled.connect(self._show)
        self.job.changed.connect(self._show_button)
        self._solver = Job("Solving at that time", self, done=self._set_computed)
        self._solver.failed.connect(lambda _: self._set_computed(None))

    @property
    def _at(self) -> Number | None:
        return self.workspace.settings(self.item.name).at

    def refresh(self) -> None:
        settings = self.workspace.settings(self.item.name)
        nearest = min(EFFORTS, key=lambda text: abs(math.log(EFFORTS[text].precision / settings.precision)))
        self.precision_box.setCurrentText(nearest)
        show_number(self.seed_box, settings.seed)
        self.time_field.set_value(settings.at)
        if (
            now := (essence(self.project, self.item.name), settings.at, settings.seed, nearest)
        ) == self._simulated:
            return
        self._simulated, self.estimates, self._computed = now, [], None
        self.job.drop()
        self._solver.drop()
        if self._at is None:
            self._computed = self.workspace.live.result
        else:
            project, name, at = self.project, self.item.name, self._at
            self._solver.start(
                lambda progress: solve(project, name, at=_time(project, at), progress=progress)
            )
        self._show()

    def show_solution(self, solution: LiveSolution) -> None:
        if self._at is None:
            self._set_computed(solution.result)

    def _set_time(self, at: Number | None) -> None:
        self._set("the time to simulate to", at=at)

    def _set_precision(self) -> None:
        self._set("the precision", precision=EFFORTS[self.precision_box.currentText()].precision)

    def _set(self, what: str, **fields: object) -> None:
        self.workspace.change_settings(f"Change {what}", self.item.name, **fields)

    def _set_computed(self, result: Result | None) -> None:
        self._computed = result
        self._show()

    def _toggle(self) -> None:
        if self.job.running:
            self.job.cancel()
            return
        self.estimates = []
        settings = (self._at, self.seed_box.value(), EFFORTS[self.precision_box.currentText()])
        self.job.start(partial(_simulate, self.project, self.item.name, *settings))
        self._show()

    def _show_button(self) -> None:
        text, icon = ("Stop", "stop") if self.job.running else ("Simulate", "play")
        if text != self.start_button.text():
            self.start_button.setMinimumWidth(self.start_button.width() if self.job.running else 0)
            self.start_button.setText(text)
            self.start_button.setAccessibleName(text)
            self.start_button.setIcon(theme.icon(icon))

    def _add(self, estimate: Estimate) -> None:
        self.estimates.append(estimate)
        self._show()

    def _refuse(self, error: InputError) -> None:
        self.estimates = []
        self._show()
        self.notice.say(self.error_text(error), "error")

    def _show(self) -> None:
        latest = self.estimates[-1] if self.estimates else None
        computed = self._computed.measures if self._computed else {}
        names = list(latest.measures if latest else computed)
        rows = [[name, computed.get(name), *_cells(latest, name, computed.get(name))] for name in names]
        tips = {
            (index, 2): latest.failures[name]
            for index, name in enumerate(names)
            if latest and name in latest.failures
        }
        self.table.set_rows(["Measure", "Computed", "Simulated", "± 95%", "Verdict"], rows, tips)
        seen = [name for name in names if latest and 0 < latest.intervals.get(name, 0) < math.inf]
        self.plot.show_figures(
            [_narrowing(self.estimates, name, computed.get(name)) for name in seen[:_MOST_FIGURES]]
        )
        self.caption.set_text(sentence(latest.method) if latest else "")
        if (latest or self._computed) and not names:
            self.notice.say("Add a measure to the model, and it is checked here.")
        else:
            self.notice.say("\n".join(latest.warnings) if latest and not self.job.running else "", "warning")


def _cells(estimate: Estimate | None, name: str, computed: float | None) -> list[Cell]:
    """The simulated value, its half-width and the verdict."""
    if estimate is None:
        return [None, None, None]
    if name in estimate.failures:
        return ["never observed" if "never" in estimate.failures[name] else "no value", None, "not checked"]
    if name in estimate.never_observed:
        seen = estimate.measures[name]
        return [seen, None, "no variation observed"] if seen else ["never observed", None, "not checked"]
    value, width = estimate.measures[name], estimate.intervals[name]
    shown: list[Cell] = [value, float(f"{width:.2g}")]
    if computed is None or math.isnan(computed):
        return [*shown, ""]
    gap = 0.0 if math.isclose(value, computed, rel_tol=1e-9) else abs(value - computed)
    if math.isinf(width):
        return [*shown, "seen too seldom"]
    if gap <= 2 * width:
        return [*shown, "✓ agrees" if gap <= width else "≈ just outside"]
    by = f" by {number_text(100 * gap / abs(value), 2)}%" if value and math.isfinite(gap) else ""
    return [*shown, f"✗ differs{by}"]


def _narrowing(estimates: list[Estimate], name: str, computed: float | None) -> Figure:
    """The estimates as the run went on, thinned to some that lie evenly on a logarithmic axis."""
    known = [estimate for estimate in estimates if estimate.intervals.get(name, math.inf) < math.inf]
    events = np.array([estimate.events for estimate in known], dtype=float)
    chosen = np.unique(
        events.searchsorted(np.geomspace(events[0], events[-1], 16).round()).clip(max=len(known) - 1)
    )
    values, widths = np.array([(known[i].measures[name], known[i].intervals[name]) for i in chosen]).T
    series = [Series("simulated", events[chosen], values, "line+points", 0, error=widths)]
    if computed is not None and math.isfinite(computed):
        span = np.array([events[0] / 1.3, events[-1] * 1.3])
        series.append(Series("computed", span, np.full(2, computed), "dashed", 1))
    unit = estimates[-1].units.get(name, "")
    return Figure(_title(name), Axis("events", log=True), Axis(shortened(name, 24), unit), tuple(series))


def _title(measure: str) -> str:
    return shortened(measure, 40)


def _time(project: Project, at: Number | None) -> float | None:
    return None if at is None else Scope(project).non_negative(at, "the time")


def _simulate(
    project: Project, model: str, at: Number | None, seed: int, effort: Effort, progress: Progress
) -> Estimate:
    from phasewright.simulation.run import simulate

    options = SolveOptions("simulation", _time(project, at), seed, progress=progress)
    with located("models", model):
        return simulate(project.models[model], Scope(project), options, effort)
