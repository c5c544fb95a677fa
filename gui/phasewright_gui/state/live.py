"""Keeps the open model solved while it is edited."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

from msgspec.structs import astuple, replace
from PySide6.QtCore import QObject, QTimer, Signal

from phasewright.errors import InputError
from phasewright.progress import Progress
from phasewright.specs.project import Project
from phasewright.specs.settings import Settings
from phasewright_gui.base.jobs import Job
from phasewright_gui.base.steps import Steps

if TYPE_CHECKING:
    from phasewright.models.interface import Problem
    from phasewright.models.result import Result
    from phasewright.pictures.figure import Figure

CANCELLED = InputError("solving was cancelled")
_OUTDATED_AFTER_MS = 250
# After a step of a slider, the solve and the painting go before the check.
_CHECK_PAUSE_MS = 30


@dataclass(frozen=True)
class ModelCheck:
    """What is known of a model before it is solved. `states` is None when infinite or not countable."""

    problems: tuple[Problem, ...] = ()
    states: int | None = None


@dataclass(frozen=True, eq=False)
class LiveSolution:
    """A result for `model` of `project`, or the `error` that prevented one. `baseline` is all exponential.

    With neither, it is `pending`: it stands in for outdated numbers while a long solve runs.
    """

    project: Project
    model: str
    result: Result | None = None
    figures: list[Figure] = field(default_factory=list)
    error: InputError | None = None
    baseline: Result | None = None
    baseline_figures: list[Figure] = field(default_factory=list)

    @property
    def pending(self) -> bool:
        return self.result is None and self.error is None


class LiveModel(QObject):
    """`solution` and `check` belong to the model that is open. While `solving`, the solution is outdated."""

    checked = Signal()
    solved = Signal()
    uncertainty_switched = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.model: str | None = None
        self.check = ModelCheck()
        self.solution: LiveSolution | None = None
        self.compare_exponential = False
        self.uncertainty = False
        self._project = Project()
        self._solved_for: object = None
        self._last: tuple[object, LiveSolution] | None = None
        self._outdated = QTimer(self, singleShot=True, interval=_OUTDATED_AFTER_MS)
        self._outdated.timeout.connect(self._withdraw)
        self.job = Job("Solving", self, done=self._accept, failed=self._refuse)
        self.job.cancelled.connect(lambda: self._refuse(CANCELLED))
        self._check_job = Job("Checking the model", self, done=self._accept_check)
        self._check_is_due = False
        self._later = Steps(self, lambda: self._start_check if self._check_is_due else None, _CHECK_PAUSE_MS)
        self._check_job.failed.connect(lambda _: self._accept_check(ModelCheck()))

    @property
    def solving(self) -> bool:
        return self.job.running

    @property
    def checking(self) -> bool:
        return self._check_job.running or self._check_is_due

    @property
    def problems(self) -> tuple[Problem, ...]:
        """The check's problems, and the solver's refusal if the check did not foresee one."""
        error = self.solution.error if self.solution and not self.solving else None
        if error is None or not error.place or any(problem.fatal for problem in self.check.problems):
            return self.check.problems
        from phasewright.models.interface import Problem

        return Problem(error.cause, error.place), *self.check.problems

    @property
    def result(self) -> Result | None:
        """The result for the project as it is now, or None."""
        return self.solution.result if self.solution and not self.solving else None

    @property
    def method(self) -> str:
        return self._project.settings.get(self.model or "", Settings()).method

    def follow(self, project: Project, model: str | None) -> None:
        if switched := model != self.model:
            self.model, self.solution, self.check, self._solved_for = model, None, ModelCheck(), None
        before, self._project = self._project, project
        if model is None:
            self.job.drop()
            self._check_job.drop()
            self._check_is_due = False
            return
        if not switched and before.parameters != project.parameters:
            self._check_job.drop()
            self._check_is_due = True
            self._later.stop()
            self._later.resume()
        else:
            self._start_check()
        if self._solved_for == self._question(model):
            return
        if switched and self._last and self._last[0] == self._question(model):
            # A look at a distribution or a sweep does not cost the model's solve again.
            self.job.drop()
            self._solved_for, self.solution = self._last
        else:
            self.solve_again()

    def forget(self) -> None:
        self._last = None
        self.follow(Project(), None)

    def solve_again(self) -> None:
        if self.model is None:
            return
        self._solved_for = self._question(self.model)
        previous = self._last[1].result if self._last and self._last[1].model == self.model else None
        if not self._outdated.isActive():
            self._outdated.start()
        self.job.start(
            partial(_solve, self._project, self.model, self.method, self.compare_exponential, previous)
        )

    def set_compare_exponential(self, on: bool) -> None:
        self.compare_exponential = on
        self.solve_again()

    def set_uncertainty(self, on: bool) -> None:
        """The one switch for bands and intervals from the data, wherever they show."""
        if on != self.uncertainty:
            self.uncertainty = on
            self.uncertainty_switched.emit()

    def _start_check(self) -> None:
        self._check_is_due = False
        self._check_job.start(partial(_check, self._project, self.model or ""))

    def _question(self, model: str) -> object:
        return model, essence(self._project, model), self.method, self.compare_exponential

    def _withdraw(self) -> None:
        if self.solving and not (self.solution and self.solution.pending):
            self._accept(LiveSolution(self._project, self.model or ""))

    def _accept(self, solution: LiveSolution) -> None:
        self._outdated.stop()
        if solution.result:
            self._last = self._solved_for, solution
        self.solution = solution
        if solution.result and solution.result.states and self.check.states is None:
            # A model that was too large to check is explored now, so its faults can be listed.
            self._start_check()
        self.solved.emit()

    def _refuse(self, error: InputError) -> None:
        self._accept(LiveSolution(self._project, self.model or "", error=error))

    def _accept_check(self, check: ModelCheck) -> None:
        self.check = check
        self.checked.emit()


def essence(project: Project, model: str) -> object:
    """All that a model's results depend on. Moving a node leaves it equal, and costs no solve."""
    spec = project.models[model]
    fields = [_unplaced(value) for value in astuple(spec)]
    if replayed := project.traces.get(getattr(spec, "trace", "")):
        fields.append(replayed.source)
    laws = list(project.distributions.items())
    return type(spec), fields, project.parameters, project.schedules, laws, project.time_unit


def _unplaced(value: Any) -> object:
    """A dictionary's order counts, as it is the order of the results."""
    if isinstance(value, tuple) and value and hasattr(value[0], "position"):
        return [replace(node, position=None) for node in value]
    return list(value.items()) if isinstance(value, dict) else value


def _check(project: Project, model: str, progress: Progress) -> ModelCheck:
    from phasewright.scope import Scope
    from phasewright.solving import model_kind

    progress.check()
    spec, scope = project.models[model], Scope(project)
    problems = tuple(model_kind(spec).problems(spec, scope))
    try:
        return ModelCheck(problems, model_kind(spec).count_states(spec, scope))
    except InputError:
        return ModelCheck(problems)


def _solve(
    project: Project, model: str, method: str, compare: bool, previous: Result | None, progress: Progress
) -> LiveSolution:
    from phasewright.scope import Scope
    from phasewright.solving import result_figures, solve

    def solved(exponential: bool, start: Result | None) -> tuple[Result, list[Figure]]:
        result = solve(
            project, model, method=method, exponential=exponential, previous=start, progress=progress
        )
        return result, result_figures(model, Scope(project, exponential=exponential), result)

    result, figures = solved(False, previous)
    baseline, baseline_figures = solved(True, None) if compare else (None, [])
    return LiveSolution(project, model, result, figures, None, baseline, baseline_figures)
