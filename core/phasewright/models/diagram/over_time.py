"""A diagram's measures against time, its reliability and availability, and the time to a condition."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from phasewright.distributions.phase_type import PhaseType
from phasewright.errors import InputError, located
from phasewright.expressions import parse, quoted
from phasewright.models.approximation import covering_stand_ins
from phasewright.models.diagram.measures import Observed, follows_time, measure_values, state_values
from phasewright.models.diagram.reliability import DOWN, down_states, is_reliability
from phasewright.models.diagram.solution import Solver, instant_warnings
from phasewright.models.diagram.suggestions import is_queue
from phasewright.models.schedules.stages import staged
from phasewright.models.schedules.timeline import scheduled_names
from phasewright.numerics import Floats
from phasewright.progress import QUIET, Progress
from phasewright.scope import Scope
from phasewright.specs.schedules import Transient
from phasewright.state_graph import ResolvedDiagram
from phasewright.text import number_text
from phasewright.threads import one_blas_thread

POINTS = 241
_MOST_PROBED = 300
_MOST_CELLS = 2e7


@dataclass(frozen=True, eq=False)
class Dependability:
    """The system is down while a condition holds, and has failed once it first does.

    The availabilities go by `TimeStudy.times`. The reliability R(t), the probability of having failed,
    and the density of the time to failure go by `lifetimes`.
    """

    condition: str
    availability: Floats
    unavailability: Floats
    interval_availability: Floats
    interval_unavailability: Floats
    steady_unavailability: float
    mean_time: float
    lifetimes: Floats
    reliability: Floats
    failed: Floats
    density: Floats


@dataclass(frozen=True, eq=False)
class Intervals:
    """From each of `edges` to the next: the scheduled parameters, and each measure over that interval."""

    edges: Floats
    parameters: dict[str, Floats]
    measures: dict[str, Floats]


@dataclass(frozen=True, eq=False)
class TimeStudy:
    """`curves` holds each measure at `times`, and `averages` the same over the interval from 0.

    `probabilities` goes by time and drawn state. `error` estimates their absolute error, and those
    below `noise` cannot be trusted. Under a schedule, `times` has each change twice, for just before and
    just after it, and `intervals` takes the place of `averages` and `steady`. With stand-ins, `error` covers
    them or is infinite, and `other_order` holds the study with other ones and the error over the change.
    `sample_size` is as in a `Result`.
    """

    times: Floats
    log: bool
    curves: dict[str, Floats]
    averages: dict[str, Floats]
    steady: dict[str, float]
    states: Sequence[str]
    probabilities: Floats
    dependability: Dependability | None
    method: str
    error: float
    noise: float
    approximate: bool
    warnings: tuple[str, ...]
    intervals: Intervals | None = None
    other_order: "tuple[TimeStudy, float] | None" = None
    sample_size: int | None = None


@one_blas_thread()
@covering_stand_ins
def study_over_time(
    model: Any,
    scope: Scope,
    *,
    until: float | None = None,
    down: str = "",
    log: bool = False,
    progress: Progress = QUIET,
) -> TimeStudy:
    """From the start to the time `until`: by default, until the curves settle. `down` is a condition."""
    if scheduled_names(model, scope.project):
        from phasewright.models.schedules.study import model_over_time

        return model_over_time(model, scope, Transient(until=until, down=down, log=log), progress)
    until = None if until is None else check_horizon(until)
    diagram, sources, *_ = staged(model, scope, progress)
    with located("down when"):
        failing = state_values(parse(down), diagram, scope.values) != 0 if down else None
    solver = Solver(diagram, progress)
    times = _grid(diagram, until or settling_time(diagram, progress), log)
    course, (limit, _) = solver.course(times), solver.steady()
    measures = {name: source for name, source in sources.items() if follows_time(source)}

    def measured(probabilities: Floats, firings: Floats) -> dict[str, float]:
        progress.check()
        observed = Observed(probabilities, firings, solver.time_to, solver.paths)
        return measure_values(measures, diagram, scope.values, observed)[0]

    def curves(probabilities: Floats, firings: Floats) -> dict[str, Floats]:
        rows = list(map(measured, probabilities, firings))
        return {name: np.array([row[name] for row in rows]) for name in measures}

    dependability = None
    if failing is not None:
        mean = solver.time_to(failing)
        free = until is None and 0 < mean < 1e100
        lifetimes = _grid(diagram, rounded_time(3 * mean), log) if free else times
        stopped = solver.course(lifetimes, failing)
        dependability = Dependability(
            condition=down,
            availability=course.probabilities @ ~failing,
            unavailability=course.probabilities @ failing,
            interval_availability=course.mean_probabilities @ ~failing,
            interval_unavailability=course.mean_probabilities @ failing,
            steady_unavailability=float(limit.drawn_probabilities[failing].sum()),
            mean_time=mean,
            lifetimes=lifetimes,
            reliability=stopped.probabilities @ ~failing,
            failed=stopped.probabilities @ failing,
            density=stopped.stopping,
        )
    return TimeStudy(
        times=times,
        log=log,
        curves=curves(course.probabilities, course.firings),
        averages=curves(course.mean_probabilities, course.mean_firings),
        steady=measured(limit.drawn_probabilities, limit.firings),
        states=diagram.states,
        probabilities=course.probabilities,
        dependability=dependability,
        method=course.method,
        error=course.error,
        noise=course.noise,
        approximate=solver.approximate,
        warnings=tuple(dict.fromkeys(solver.warnings + instant_warnings(course, measures))),
    )


def check_horizon(until: float) -> float:
    if not 1e-100 <= until <= 1e100:
        raise InputError(f"must be a time from 1e-100 to 1e100, but is {number_text(until)}", ("until",))
    return until


def stated_condition(model: Any) -> str:
    """When the model itself says that it is down: by its marks, or in its first `time_to` measure.

    A queue that fills has not failed.
    """
    if is_reliability(model):
        return DOWN if down_states(model) else ""
    if is_queue(model) or getattr(model, "purpose", "") == "blank":
        return ""
    for source in model.measures.values():
        for opening in re.finditer(r"\btime_to\s*\(", source):
            depths = np.cumsum([(letter == "(") - (letter == ")") for letter in source[opening.end() :]])
            if (depths < 0).any():
                return source[opening.end() :][: int(np.argmax(depths < 0))].strip()
    return ""


def usual_condition(model: Any, scope: Scope) -> str:
    """The `stated_condition`. Where that might be left unsaid, a guess: the first value is at its highest."""
    stated = stated_condition(model)
    if stated or is_queue(model) or getattr(model, "purpose", "queue") != "queue":
        return stated
    for name, values in staged(model, scope).diagram.values.items():
        if values.min() < values.max():
            return f"{quoted(name)} >= {number_text(values.max(), 17)}"
    return ""


def _grid(diagram: ResolvedDiagram, until: float, log: bool) -> Floats:
    points = int(np.clip(_MOST_CELLS / (len(diagram.states) * (1 + len(diagram.events))), 21, POINTS))
    if not log:
        return np.linspace(0, until, points)
    shortest = min((law.mean for law in diagram.laws), default=until)
    return np.geomspace(min(shortest / 30, until / 1000), until, points)


def rounded_time(time: float) -> float:
    """Up to 1, 2 or 5 times a power of ten, so that the axis seldom moves while a slider does."""
    power = 10.0 ** math.floor(math.log10(time))
    return next(step * power for step in (1, 2, 5, 10, 20) if step * power >= time)


def settling_time(diagram: ResolvedDiagram, progress: Progress) -> float:
    """When the exponential model is within 1% of its limit, and every clock could have run a few times."""
    means = [law.mean for law in diagram.laws] or [1.0]
    if len(diagram.states) > _MOST_PROBED:
        return rounded_time(3 * max(means) + 2 * len(diagram.states) * min(means))
    plain = replace(diagram, laws=tuple(PhaseType.exponential(1 / law.mean) for law in diagram.laws))
    times = np.geomspace(min(means), 1e15 * max(means), 160)
    shares = Solver(plain, progress.silent()).course(times).probabilities
    settled = times[np.argmax(abs(shares - shares[-1]).sum(axis=1) < 0.01)]
    return rounded_time(min(max(float(settled), 3 * max(means)), 1e99))
