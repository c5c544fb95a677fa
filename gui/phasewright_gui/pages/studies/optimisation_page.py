"""An optimisation: its answer, the surface around it, and its settings."""

import time
from collections.abc import Callable
from functools import partial

from msgspec.structs import replace

from phasewright.errors import InputError
from phasewright.models.result import sample_text
from phasewright.progress import Progress
from phasewright.scope import Scope
from phasewright.specs.project import Project
from phasewright.specs.studies import Optimisation, Range
from phasewright.studies.optimise import Optimum, optimise
from phasewright.studies.parameters import widened
from phasewright.studies.plots.surface import surface_figures
from phasewright.studies.sweep import setting_text
from phasewright.tables import Cell
from phasewright.text import Rounded
from phasewright_gui.base.jobs import Job
from phasewright_gui.pages.studies.optimisation_form import OptimisationForm
from phasewright_gui.pages.studies.study_page import StudyPage
from phasewright_gui.widgets.buttons import push_button
from phasewright_gui.widgets.layouts import column, row, splitter
from phasewright_gui.widgets.table import DataTable
from phasewright_gui.widgets.text import label, sentence

_LEAST_SURFACE_SECONDS = 15.0


class OptimisationPage(StudyPage):
    title = "Optimising"

    def build(self) -> None:
        super().build()
        self.optimum: Optimum | None = None
        self._asked: Optimisation | None = None
        self.inspector = self.form = OptimisationForm(self)
        self.surface_job = Job("Drawing", self, partial=self.plot.show_figures, done=self.plot.show_figures)
        self.surface_job.failed.connect(lambda error: self.notice.say(error.cause, "error"))
        self.plot.empty_label.setText("The objective around the optimum appears here.")
        self.answer, self.search = label(tone="heading", wrap=True), label(tone="muted", wrap=True)
        tip = "Set the parameters to these values, as one step that Undo takes back"
        self.apply_button = push_button("Apply", self._apply, icon="check", tip=tip)
        self.table = DataTable("Optimum", digits=8)
        self.table.setWordWrap(True)
        top = row((column(self.answer, self.search, spacing=2), 1), self.apply_button, margin=8)
        body = splitter((self.plot, 2), (self.table, 1), vertical=True)
        self.setLayout(column(top, self.notice, (body, 1), spacing=0))

    def refresh(self) -> None:
        super().refresh()
        self.form.refresh()
        before, self._asked = self._asked, self.spec
        key = self.spec, self.inputs([self.spec.model], self.spec.variables)
        self.follower.want(key, partial(_optimised, self.project, self.spec), at_once=before != self.spec)
        self._offer_apply()

    def refuse(self, error: InputError) -> None:
        self.show_answer(None)
        if not self.exists:
            return
        self.form.show_error(error)
        if error.place == ("variables",) or not self.spec.objective:
            self.notice.say(f"{error.cause}, on the right")
        else:
            super().refuse(error)

    def finish(self, found: tuple[Optimum, float]) -> None:
        optimum, seconds = found
        self.show_answer(optimum)
        if not optimum.best.outcome.failure:
            allowed = max(2 * seconds, _LEAST_SURFACE_SECONDS)
            self.surface_job.start(
                lambda progress: surface_figures(optimum, seconds=allowed, cores=None, progress=progress)
            )

    def show_answer(self, optimum: Optimum | None) -> None:
        self.optimum = optimum
        self.surface_job.drop()
        self.plot.show_figures([])
        self.form.show_error(None)
        self._offer_apply()
        fits = sentence(sample_text(optimum.best.outcome.sample_size)) if optimum else ""
        self.search.setText(f"{optimum.search} {fits}".rstrip() if optimum else "")
        self.table.set_rows(["Name", "Value", "Role"] if optimum else [], _rows(optimum) if optimum else [])
        if optimum is None:
            self.answer.setText("Searching…" if self.follower.job.running else "No optimum yet")
            self.notice.clear()
        elif optimum.feasible:
            self.answer.setText(optimum.headline() + " (search incomplete)" * optimum.interrupted)
            self.notice.say("\n".join(optimum.warnings), "warning", self._remedy(optimum))
        else:
            verdict = "No solution" if optimum.best.outcome.failure else "Nothing meets the constraints"
            self.answer.setText("The search is incomplete" if optimum.interrupted else verdict)
            # What was lost, left out or approximated may be the very reason for the verdict.
            notes = [optimum.refusal()] if optimum.best.outcome.accident else optimum.notes
            self.notice.say("\n".join(notes), "error", self._remedy(optimum))

    def _remedy(self, optimum: Optimum) -> tuple[str, Callable[[], object]] | None:
        if optimum.interrupted:
            return "Search again", self.follower.again
        if optimum.trials and (variables := _wider(optimum, self.spec)) != self.spec.variables:
            return "Widen the range", partial(self.change, "Widen the range", variables=variables)
        return None

    def note_stop(self) -> None:
        self.show_answer(self.optimum)
        self.notice.say("The search was cancelled.", "warning", ("Search again", self.follower.again))

    def _applied(self) -> Project:
        found = self.optimum.parameters if self.optimum and self.optimum.feasible else {}
        known = self.project.parameters
        return replace(
            self.project, parameters={name: found.get(name, value) for name, value in known.items()}
        )

    def _offer_apply(self) -> None:
        self.apply_button.setEnabled(self._applied().parameters != self.project.parameters)

    def _apply(self) -> None:
        if self.optimum:
            self.workspace.notify(f"Set {setting_text(self.optimum.parameters)}.", "done")
            self.workspace.edit("Apply the optimum", self._applied())


def _optimised(project: Project, asked: Optimisation, progress: Progress) -> tuple[Optimum, float]:
    started = time.monotonic()
    return optimise(project, asked, cores=None, progress=progress), time.monotonic() - started


def _wider(optimum: Optimum, asked: Optimisation) -> tuple[Range, ...]:
    """Moved out where they hold the answer back. After a failure they hold the present values."""
    spans, pressing = {span.parameter: span for span in optimum.question.spans}, optimum.pressing
    present = Scope(optimum.question.solving.project).values
    ranges = []
    for own in asked.variables:
        if span := spans.get(own.parameter):
            low, high, now = span.low, span.high, present[own.parameter]
            if not (optimum.feasible or low <= now <= high):
                low, high = min(low, now), max(high, now)
                own = replace(own, low=low, high=high, log=own.log and low > 0)
            if own.parameter in pressing:
                own = widened(own, low, high, upwards=pressing[own.parameter])
        ranges.append(own)
    return tuple(ranges)


def _rows(optimum: Optimum) -> list[list[Cell]]:
    outcome = optimum.best.outcome
    rows: list[list[Cell]] = [[name, value, "variable"] for name, value in optimum.parameters.items()]
    objective = optimum.question.objective
    rows += [[objective, outcome.rounded(objective, optimum.objective), "objective"]]
    rows += [
        [v.constraint, None, f"{'holds' if v.holds else 'fails'}: {v.evidence}"] for v in optimum.verdicts
    ]
    rows += [
        [name, outcome.rounded(name, value), f"measure {outcome.units.get(name, '')}"]
        for name, value in optimum.measures.items()
    ]
    return rows + (
        [
            ["error", Rounded(outcome.error, outcome.error), outcome.error_meaning],
            ["method", None, outcome.method],
        ]
        if outcome.method
        else []
    )
