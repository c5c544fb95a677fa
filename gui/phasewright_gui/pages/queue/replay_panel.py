"""Check against the trace: the queue fed by measured arrivals, and by models of them."""

from collections.abc import Callable
from functools import partial

from phasewright.distributions.families import Distribution
from phasewright.distributions.phase_type import PhaseType
from phasewright.models.queue.resolved import resolve
from phasewright.models.queue.spec import Queue
from phasewright.progress import Progress
from phasewright.scope import Scope, lone_law
from phasewright.specs.laws import CoxianSpec
from phasewright.specs.project import Project
from phasewright.studies.against_trace import BURSTY, POISSON, RENEWAL, Comparison, Varied, against_trace
from phasewright.studies.plots.against_trace import comparison_figures
from phasewright.traces.data import Trace
from phasewright_gui.editors.following_page import FollowingPage
from phasewright_gui.editors.trace_box import TraceBox, ordered_gaps
from phasewright_gui.state.arrival_fits import USUAL_STATES, fit_of
from phasewright_gui.state.live import essence
from phasewright_gui.views.plots.view import FigureView
from phasewright_gui.widgets.fields import tick_box
from phasewright_gui.widgets.inputs import choice_box
from phasewright_gui.widgets.layouts import column, holder, row, splitter
from phasewright_gui.widgets.panes import Caption
from phasewright_gui.widgets.text import label

_RENEWAL_PHASES = 6
_NO_TRACE = (
    "A trace of arrivals is replayed through this queue here, beside a Poisson process, a renewal Coxian and "
    "a bursty fit of it. Load a trace first."
)


class ReplayPanel(FollowingPage):
    title = "Checking against the trace"

    def build(self) -> None:
        super().build()
        self.comparison: Comparison | None = None
        self.trace_box, self.summary = TraceBox(self.workspace), Caption(wrap=True)
        self.trace_box.activated.connect(lambda: self._set(trace=self.trace_box.currentData()))
        self.varied = choice_box(
            "Plot against",
            {"load": "load", "buffer size": "capacity"},
            lambda _: self._set(against=self.varied.currentData()),
        )
        tip = "Serve each arrival for its own size, scaled to the mean of the service."
        self.own_sizes = tick_box("with its own sizes", tip, lambda on: self._set(own_sizes=on))
        self.own_sizes.setAccessibleName("With its own sizes")
        self.loss, self.wait = FigureView(), FigureView()
        self._controls = holder(
            row(
                label("Replay"),
                self.trace_box,
                self.own_sizes,
                label("against"),
                self.varied,
                (self.summary, 1),
                margin=4,
            )
        )
        plots = splitter((self.loss, 1), (self.wait, 1))
        self.setLayout(column(self._controls, self.notice, (plots, 1), spacing=0))

    def refresh(self) -> None:
        project = self.project
        record = getattr(project.distributions.get(self.spec.arrival), "fit", None)
        settings = self.workspace.settings(self.item.name)
        name = self.trace_box.show_trace(settings.trace or (record.source if record else ""))
        self.varied.setCurrentIndex(self.varied.findData(settings.against))
        self.own_sizes.setChecked(settings.own_sizes)
        self._controls.setVisible(name is not None)
        trace, problem = (None, _NO_TRACE) if name is None else ordered_gaps(self.workspace, name)
        fitted = None if name is None else project.traces[name].fitted
        self.own_sizes.setVisible(trace is not None and trace.sizes is not None)
        choices = self.varied.currentData(), self.own_sizes.isChecked()
        asked = (essence(project, self.item.name), trace, problem, fitted, choices)
        if trace and name is not None:
            work = partial(_compared, project, self.spec, name, trace, *choices)
            self.follower.want(asked, work)
        else:
            self.follower.drop()
            self.show_answer(None)
            self.notice.say(problem)

    def _set(self, **fields: object) -> None:
        self.workspace.change_settings("Change the check against the trace", self.item.name, **fields)

    def show_answer(self, comparison: Comparison | None) -> None:
        self.comparison = comparison
        figures = comparison_figures(comparison, self.project.time_unit) if comparison else []
        self.loss.show_figures(figures[:1])
        self.wait.show_figures(figures[1:])
        self.summary.set_text(comparison.summary() if comparison else "")
        self.notice.say("\n".join(comparison.warnings) if comparison else "", "warning")


def _compared(
    project: Project,
    model: Queue,
    name: str,
    trace: Trace,
    varied: Varied,
    own_sizes: bool,
    progress: Progress,
) -> Comparison:
    """The project's own fits of the trace are used where it has them."""
    queue = resolve(model, Scope(project))
    record, coxian = project.distributions[model.arrival].fit, project.traces[name].fitted
    models: dict[str, Callable[[Progress], Distribution]] = {
        POISSON: lambda _: PhaseType.exponential(1.0),
        RENEWAL: lambda inner: fit_of(trace, "likelihood", _RENEWAL_PHASES, inner).law,
        BURSTY: lambda inner: fit_of(trace, "bursty", USUAL_STATES, inner).law,
    }
    if isinstance(coxian, CoxianSpec):
        models[RENEWAL] = lambda _: lone_law(coxian)
    if record and (record.source, record.settings.method) == (name, "bursty"):
        models[BURSTY] = lambda _: queue.arrival
    elif getattr(queue.arrival, "phases", 0) != 1:
        models["queue's own arrivals"] = lambda _: queue.arrival
    return against_trace(queue, trace, models, varied, progress, own_sizes=own_sizes)
