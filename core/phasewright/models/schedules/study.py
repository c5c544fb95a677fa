"""Any model's measures against time, following its schedules if it has any."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from phasewright.errors import InputError, located
from phasewright.expressions import parse
from phasewright.models.approximation import covering_stand_ins
from phasewright.models.diagram.measures import NoValue, Observed, follows_time, measure_values, state_values
from phasewright.models.diagram.over_time import (
    POINTS,
    Dependability,
    Intervals,
    TimeStudy,
    check_horizon,
    settling_time,
    stated_condition,
    study_over_time,
)
from phasewright.models.fit_caveats import fit_caveats, laws_behind
from phasewright.models.fitted_laws import fit_notes
from phasewright.models.registry import descriptor_of
from phasewright.models.schedules.chain import ScheduledChain, Stage
from phasewright.models.schedules.passage import courses, mean_time
from phasewright.models.schedules.stages import caveats, from_the_start, stager
from phasewright.models.schedules.timeline import Piece, Timeline
from phasewright.numerics import Flags, Floats
from phasewright.progress import QUIET, Progress
from phasewright.scope import Scope
from phasewright.specs.schedules import Transient
from phasewright.threads import one_blas_thread

_MOST_INTERVALS = 2000


@dataclass(frozen=True, eq=False)
class Leg:
    """One stretch: the measures and the drawn states' probabilities at `times`, and over all of it."""

    piece: Piece
    times: Floats
    curves: dict[str, Floats]
    overall: dict[str, float]
    probabilities: Floats
    mean_probabilities: Floats


@one_blas_thread()
def model_over_time(model: Any, scope: Scope, settings: Transient, progress: Progress = QUIET) -> TimeStudy:
    """Without a condition in `settings`, the model's `stated_condition` holds."""
    study = _over_time(model, scope, settings, progress)
    size, poor = fit_notes(laws_behind(model, scope), scope)
    warnings = (*study.warnings, *poor, *fit_caveats(model, scope, study.steady))
    return replace(study, sample_size=size, warnings=tuple(dict.fromkeys(warnings)))


@covering_stand_ins
def _over_time(model: Any, scope: Scope, settings: Transient, progress: Progress) -> TimeStudy:
    kind, timeline = descriptor_of(model).module("kind"), Timeline.of(model, scope)
    until = None if settings.until is None else check_horizon(scope.number(settings.until, "until"))
    down = stated_condition(model) if settings.down is None else settings.down
    if settings.periodic and not timeline.names:
        raise InputError("the periodic steady state needs a schedule that repeats", ("periodic",))
    if hasattr(kind, "over_time") and (study := kind.over_time(model, timeline, until, settings, progress)):
        return study
    if not timeline.names:
        return study_over_time(model, scope, until=until, down=down, log=settings.log, progress=progress)
    chain = ScheduledChain(timeline, stager(model, timeline, progress), progress)
    end = until or timeline.span or settling_time(chain.stage_at(0.0).expanded.diagram, progress)
    check_intervals(timeline, end)
    law, legs = chain.periodic_law() if settings.periodic else chain.initial, []
    for piece, stage, course, _ in courses(chain, law, 0.0, end, grid := grid_of(end, settings.log)):
        skipped = from_the_start(stage.measures)
        measures = {k: text for k, text in stage.measures.items() if follows_time(text) and k not in skipped}
        rows = [
            measure_values(measures, stage.diagram, stage.scope.values, Observed(*now, lambda _: math.nan))[0]
            for now in (
                *zip(course.probabilities, course.firings, strict=True),
                (course.mean_probabilities[-1], course.mean_firings[-1]),
            )
        ]
        curves = {name: np.array([row[name] for row in rows[:-1]]) for name in measures}
        legs.append(
            Leg(piece, grid(piece), curves, rows[-1], course.probabilities, course.mean_probabilities)
        )
    return study_of(chain, legs, settings, down, caveats(model, timeline))


def check_intervals(timeline: Timeline, end: float) -> None:
    for count, _ in enumerate(timeline.pieces(0.0, end)):
        if count == _MOST_INTERVALS:
            raise InputError(f"a plot takes at most {_MOST_INTERVALS:,} intervals of a schedule", ("until",))


def grid_of(end: float, log: bool) -> Callable[[Piece], Floats]:
    """A stretch's own times. It has both of its ends, so that a jump is drawn as one."""

    def grid(piece: Piece) -> Floats:
        if log and piece.start == 0:
            return np.geomspace(piece.end / 1000, piece.end, POINTS // 4)
        count = max(math.ceil(POINTS * (piece.end - piece.start) / end), 5)
        return np.linspace(piece.start, piece.end, count)

    return grid


def study_of(
    chain: ScheduledChain, legs: list[Leg], settings: Transient, down: str, notes: tuple[str, ...]
) -> TimeStudy:
    timeline, names = chain.timeline, list(legs[0].curves)
    dependability, more = _dependability(chain, legs, down, settings.periodic) if down else (None, ())
    intervals = Intervals(
        edges=np.array([0.0, *(leg.piece.end for leg in legs)]),
        parameters=dict(zip(timeline.names, np.array([leg.piece.setting for leg in legs]).T, strict=True)),
        measures={name: np.array([leg.overall[name] for leg in legs]) for name in names},
    )
    return TimeStudy(
        times=np.concatenate([leg.times for leg in legs]),
        log=settings.log,
        curves={name: np.concatenate([leg.curves[name] for leg in legs]) for name in names},
        averages={},
        steady={},
        states=chain.stage_at(0.0).diagram.states,
        probabilities=np.vstack([leg.probabilities for leg in legs]),
        dependability=dependability,
        method=chain.method + ", in the periodic steady state" * settings.periodic,
        error=math.inf if chain.unknown_error else chain.error,
        noise=100 * chain.error if chain.error > 1e-10 else 0.0,
        approximate=chain.approximate,
        warnings=(*chain.warnings, *notes, *more),
        intervals=intervals,
    )


def _dependability(
    chain: ScheduledChain, legs: list[Leg], down: str, periodic: bool
) -> tuple[Dependability, tuple[str, ...]]:
    """The time to failure always counts from the initial state."""

    def failing(stage: Stage) -> Flags:
        with located("down when"):
            return state_values(parse(down), stage.diagram, stage.scope.values) != 0

    grids, notes = {leg.piece.start: leg.times for leg in legs}, tuple[str, ...]()
    runs = courses(chain, chain.initial, 0.0, legs[-1].piece.end, lambda piece: grids[piece.start], failing)
    rows, lost, failed = [], 0.0, 0.0
    for leg, (piece, stage, course, _) in zip(legs, runs, strict=True):
        own = failing(stage)
        losses = lost + (leg.times - piece.start) * (leg.mean_probabilities @ own)
        now, gone = leg.probabilities @ own, failed + course.probabilities @ own
        mean = np.divide(losses, leg.times, out=now.copy(), where=leg.times > 0)
        rows.append([leg.probabilities @ ~own, now, mean, course.probabilities @ ~own, gone, course.stopping])
        lost, failed = losses[-1], gone[-1]
    up, now, mean, reliability, gone, density = np.hstack(rows)
    try:
        time = mean_time(chain, failing)
    except NoValue as reason:
        time, notes = math.nan, (f"The mean time to failure has no value: {reason}.",)
    times, level = np.concatenate([leg.times for leg in legs]), float(mean[-1]) if periodic else math.nan
    return Dependability(down, up, now, 1 - mean, mean, level, time, times, reliability, gone, density), notes
