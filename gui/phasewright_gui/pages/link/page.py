"""Size a link: loss against buffer and delay against rate, by the replay and by a model."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from phasewright.distributions.marked import MarkedArrivals
from phasewright.errors import InputError, Place, located
from phasewright.fitting.arrivals.api import CHECKED_LINK
from phasewright.fitting.arrivals.checking import accuracy_text, falls_short, halves_text, is_checked
from phasewright.fitting.result import Fit
from phasewright.models.fit_caveats import outside_at_link
from phasewright.models.link.plots import delay_figure, loss_figure
from phasewright.models.link.sizing import targets_of
from phasewright.models.link.spec import Link
from phasewright.models.link.study import USUAL_STATES, Study, figures_of, model_link, replay_link, studied
from phasewright.models.link.traces import packets_of
from phasewright.progress import Progress
from phasewright.project.edits import with_item
from phasewright.scope import Scope
from phasewright.specs.project import Project
from phasewright.text import counted, fresh_name, number_text
from phasewright.units import conversion
from phasewright_gui.base.following import Follower
from phasewright_gui.base.jobs import Job
from phasewright_gui.editors.following_page import FollowingPage
from phasewright_gui.editors.use_fit import stretched
from phasewright_gui.pages.link.answers import MODEL, REPLAY, Answers
from phasewright_gui.pages.link.form import LinkForm
from phasewright_gui.state.arrival_fits import fit_of
from phasewright_gui.state.live import ModelCheck, essence
from phasewright_gui.views.plots.view import FigureView
from phasewright_gui.widgets.buttons import push_button
from phasewright_gui.widgets.layouts import column, holder, splitter
from phasewright_gui.widgets.panes import pane_header
from phasewright_gui.widgets.text import Notice, label

_UNFIT = "No model matches this trace, as happens with periodic or very short ones. Rely on the replay."
_USE = "Add the fitted marked MAP to the project and feed the link with it, for results and sweeps."


class LinkPage(FollowingPage):
    """The replay follows each edit at once. The trace is fitted once, and the model follows from then on."""

    title = "Replaying the trace"
    least_height = 330

    def build(self) -> None:
        super().build()
        self.replayed: Study | None = None
        self.modelled: Study | None = None
        self.fit: Fit | None = None
        self._fitted_for: object = None
        self._time_unit, self._no_model, self._no_replay = "", "", "…"
        self._fitting = Job("Fitting the packets", self, done=self._take_fit, failed=self._do_without)
        self._fitting.cancelled.connect(lambda: self._do_without(InputError("its fit was cancelled")))
        self._modelling = Follower("Solving the model", self)
        for signal in (self._modelling.done, self._modelling.partial):
            signal.connect(self._show_model)
        self._modelling.outdated.connect(lambda: self._show_model(None))
        self._modelling.failed.connect(self._do_without)
        self._modelling.job.cancelled.connect(lambda: self._do_without(InputError("solving was cancelled")))

        self.heading, self.answers, self.doubts = label(tone="heading"), Answers(), Notice()
        self.answers.chosen.connect(
            lambda field, value: self.change(f"Use the least {field}", **{field: value})
        )
        self.loss, self.delay = FigureView(), FigureView()
        plots = splitter((self.loss, 1), (self.delay, 1))
        parts = pane_header(self.heading, None), self.notice, self.answers, self.doubts, (plots, 1)
        self.setLayout(column(*parts, spacing=0))

        self.form, self.trouble, self.accuracy = (
            LinkForm(self),
            Notice(stacked=True),
            label(tone="muted", wrap=True),
        )
        self.use_button = push_button("Feed the link with the model", self._use_fit, tip=_USE)
        self.inspector = holder(
            column(self.form, self.use_button, self.trouble, self.accuracy, None, margin=10)
        )

    def refresh(self) -> None:
        project, spec, name = self.project, self.spec, self.item.name
        self.form.refresh()
        entry = project.traces.get(spec.trace or "")
        if (source := entry and entry.source) != self._fitted_for:
            self._fitted_for, self.fit, self._no_model = source, None, ""
            self._fitting.drop()
            if source:
                self._fitting.start(partial(_fitted, project, spec.trace))
        traces = [each.source for each in project.traces.values()]
        self.follower.want(asked := (essence(project, name), traces), partial(_replayed, project, name))
        if self.fit or spec.trace is None:
            self._modelling.want((asked, self.fit), partial(_modelled, project, name, self.fit))
        else:
            self._modelling.drop()
            self.modelled = None
        self._show()

    def show_check(self, check: ModelCheck) -> None:
        self.form.show_problems(check.problems)

    def reveal(self, place: Place) -> None:
        if place and (field := self.form.fields.get(str(place[0]))):
            getattr(field, "edit", field).setFocus()

    def show_answer(self, study: Study | None) -> None:
        self.replayed, self._no_replay = study, "…"
        self.notice.clear()
        self._show()

    def finish(self, study: Study | None) -> None:
        self.replayed, self._no_replay = study, "no trace"
        self.notice.clear()
        self._show()

    def refuse(self, error: InputError) -> None:
        self.replayed, self.modelled, self._no_replay = None, None, "–"
        self._show()
        lost = error.place[-1:] == ("trace",) and self.spec.trace in self.project.traces
        self.notice.say(
            self.error_text(error), "error", ("Open the trace", self._open_trace) if lost else None
        )

    def _open_trace(self) -> None:
        workspace = self.workspace
        workspace.open("traces", self.spec.trace)
        workspace.show_page("Data")

    def _take_fit(self, found: tuple[Fit, str]) -> None:
        self.fit, self._time_unit = found
        if self.exists:
            self.refresh()

    def _show_model(self, study: Study | None) -> None:
        self.modelled, self._no_model = study, ""
        self._show()

    def _do_without(self, error: InputError) -> None:
        self.modelled, self._no_model = None, error.cause
        self._show()

    def _try_again(self) -> None:
        self._fitted_for, self._no_model = object(), ""
        self._modelling.drop()
        self.refresh()

    @property
    def _figures(self) -> Mapping[str, float]:
        """Those of the fit behind the model, if it was checked."""
        figures = self.fit.figures if self.fit else figures_of(self.spec, Scope(self.project))
        return figures if is_checked(figures) else {}

    def _show(self) -> None:
        if not self.exists:
            return
        replayed, modelled, figures = self.replayed, self.modelled, self._figures
        unfit, study = falls_short(figures, 2), replayed or modelled
        if study and study.link.units != self.form.units:
            self.form.units = study.link.units
            self.form.refresh()
        text = "Size a link"
        if study:
            link = study.link
            offered, rate = link.rate_text(link.offered), link.rate_text(link.rate)
            text = f"{offered} of traffic into {rate}: load {number_text(link.load, 3)}"
        self.heading.setText(text)
        self.answers.show_row(REPLAY, replayed, self._no_replay)
        waiting = "–" if self._no_model else "fitting…" if self._fitting.running else "…"
        self.answers.show_row(MODEL, modelled, waiting, unfit=unfit and replayed is not None)
        doubts = [_UNFIT] * (unfit and bool(study)) + (replayed.doubts if replayed else [])
        if modelled and not (unfit and replayed):
            doubts += _reservations(modelled, figures) + modelled.doubts
        self.doubts.say(" ".join(dict.fromkeys(doubts)), "warning")
        shown = None if unfit and replayed else modelled
        self.loss.show_figure(loss_figure(replayed, shown))
        self.delay.show_figure(delay_figure(replayed, shown))
        self.use_button.setVisible(self.fit is not None)
        trouble = self._no_model and study and f"There is no model: {self._no_model}"
        self.trouble.say(trouble or "", "info", ("Try again", self._try_again))
        self.accuracy.setText(_accuracy(figures) if figures else "")

    def _use_fit(self) -> None:
        if self.fit and (trace := self.spec.trace):
            project, name = self.project, fresh_name(f"{trace}_packets", self.project.distributions)
            spec = stretched(
                replace(self.fit, source=trace).spec(), conversion(self._time_unit, project.time_unit)
            )
            project = with_item(project, "distributions", name, spec)
            self.change("Feed the link with the model", project, trace=None, traffic=name)


def _accuracy(figures: Mapping[str, float]) -> str:
    return (
        f"The model has {counted(int(figures['phases']), 'state')}. It was checked at settings that it was "
        f"not tuned on: {CHECKED_LINK}. There, {accuracy_text(figures, 'waits')}.\n\n"
        f"{halves_text(figures, 'waits')}"
    )


def _reservations(study: Study, figures: Mapping[str, float]) -> list[str]:
    if not figures:
        return []
    outside = list(outside_at_link(study.link, figures))
    rough = [f"The model is rough: {accuracy_text(figures, 'waits')}."] * falls_short(figures)
    return rough + [f"As set, the model extrapolates to {'; '.join(outside)}."] * bool(outside)


def _fitted(project: Project, name: str, progress: Progress) -> tuple[Fit, str]:
    trace = packets_of(project, name, progress)[0]
    return fit_of(trace, "workload", USUAL_STATES, progress), trace.unit


def _replayed(project: Project, name: str, progress: Progress) -> Study | None:
    spec, scope, study = project.models[name], Scope(project), None
    assert isinstance(spec, Link)
    with located("models", name):
        targets, link = targets_of(spec, scope), replay_link(spec, scope, progress)
        for study in studied(link, targets, progress) if link else ():
            progress.partial(study)
    return study


def _modelled(project: Project, name: str, fit: Fit | None, progress: Progress) -> Study:
    spec, scope = project.models[name], Scope(project)
    assert isinstance(spec, Link)
    link = model_link(spec, scope, fit.law if fit and isinstance(fit.law, MarkedArrivals) else None, progress)
    for study in studied(
        link, targets_of(spec, scope), progress, fit.figures if fit else figures_of(spec, scope)
    ):
        progress.partial(study)
    return study
