"""How much each measure depends on each parameter."""

import math
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass, field
from dataclasses import replace as altered
from functools import cache
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from phasewright.arguments import flag
from phasewright.errors import InputError, Place
from phasewright.models.approximation import without_second_order
from phasewright.models.result import Result
from phasewright.notebook import html_table
from phasewright.numerics import Floats
from phasewright.progress import QUIET, Progress
from phasewright.scope import Scope
from phasewright.solving import chosen_model, solve
from phasewright.specs.base import Number
from phasewright.specs.project import Project
from phasewright.studies import parameters as varying
from phasewright.studies.differences import FIRST_STEP, slopes
from phasewright.studies.parallel import spread
from phasewright.studies.points import Point, Solving
from phasewright.tables import Cell
from phasewright.text import Rounded, counted, fresh_name, number_text, shortened

HEADS = ("parameter", "value", "derivative", "elasticity", "step of +1")
_ROUNDING, _MOST_NOISE = 4e-16, 1e-9
_ROUGH = 0.01


class Sensitivity(NamedTuple):
    """Of one measure to one parameter.

    `derivative` is ∂measure/∂parameter, or for a `whole` parameter the change from one more. `error` is its
    estimated absolute error, that of an approximation included. `elasticity` is the per cent that the
    measure moves for one per cent. `lower` and `higher` are its changes with the parameter a tenth, or one,
    less and more. NaN is no value.
    """

    value: float
    whole: bool
    derivative: float
    error: float
    elasticity: float
    lower: float
    higher: float

    @property
    def swing(self) -> float:
        changes = [0.0, *filter(math.isfinite, (self.lower, self.higher))]
        return max(changes) - min(changes)


@dataclass(frozen=True, eq=False)
class Sensitivities:
    """`of[measure][parameter]` is a `Sensitivity`, the widest swing first. `result` is the plain solution."""

    result: Result
    of: dict[str, dict[str, Sensitivity]]
    warnings: tuple[str, ...] = ()

    def rows(self, measure: str) -> list[list[Cell]]:
        """Under `HEADS`, with no more digits than the measure itself shows."""
        value = self.result.rounded(measure)
        doubt = min(getattr(value, "error", 0.0) / abs(value), 1.0) if value else 0.0
        rows: list[list[Cell]] = []
        for name, own in self.of[measure].items():
            known = own.derivative and own.error < math.inf
            share = max(own.error / abs(own.derivative) if known else 0.0, doubt)
            slope, elasticity = (Rounded(one, share * abs(one)) for one in (own.derivative, own.elasticity))
            rows.append([name, own.value, *((None, None, slope) if own.whole else (slope, elasticity, None))])
        return rows

    def _repr_html_(self) -> str:
        rows = [[measure, *row] for measure in self.of for row in self.rows(measure)]
        return html_table("Sensitivities", rows, ("measure", *HEADS), self.warnings)


class _Thing(NamedTuple):
    """A parameter, or the plain number at `place`. `whole` says that it is known to be."""

    name: str
    value: float
    whole: bool
    place: Place = ()


@dataclass(frozen=True, eq=False)
class _Found:
    by_measure: dict[str, Sensitivity] = field(default_factory=dict)
    failure: str = ""


@dataclass(frozen=True, eq=False)
class _Varying:
    """The task whose items are the things to vary."""

    solving: Solving
    measures: dict[str, float]
    exponential: bool
    noise: float

    def start(self) -> Callable[[_Thing, Progress], _Found]:
        return self._varied

    def lost(self, item: object, reason: str) -> _Found:
        return _Found(failure=reason)

    def bytes_needed(self, item: object) -> float:
        return self.solving.bytes_needed(Point(self.solving.models[0], {}))

    def _varied(self, thing: _Thing, progress: Progress) -> _Found:
        (name, value, whole, place), project = thing, self.solving.project
        if place:
            name = fresh_name("varied", project.parameters)
            project = replace(project, parameters=project.parameters | {name: value})
            project = varying.with_value(project, place, name)
        solved, failures = altered(self.solving, project=project).start(), []
        here, size = np.array(list(self.measures.values())), abs(value) or 1.0

        @cache
        def beside(step: float) -> Floats | None:
            with without_second_order():
                found = solved(
                    Point(self.solving.models[0], {name: value + step}, self.exponential), progress
                )
            if found.failure:
                failures.append(found.failure)
                return None
            return np.array([found.values.get(measure, np.nan) for measure in self.measures])

        def change(step: float) -> Floats:
            with np.errstate(invalid="ignore"):
                return np.full(len(here), np.nan) if (there := beside(step)) is None else there - here

        if whole := whole or (value % 1 == 0 and _only_counts(change, size, 1e3 * self.noise * abs(here))):
            lower, higher = change(-1.0), change(1.0)
            values, errors = higher, self.noise * abs(here)
        else:
            lower, higher = change(-FIRST_STEP * size), change(FIRST_STEP * size)
            found = slopes(beside, here, size, self.noise)
            values, errors = found.values, found.errors
        with np.errstate(all="ignore"):
            # What rounding alone could give is no dependence.
            scale = np.where((here > 0.5) & (here < 1 - _ROUNDING * 10), 1 - here, abs(here))
            values = np.where((abs(values) <= 10 * errors) & (errors < 1e-7 * scale / size), 0.0, values)
            elasticities = np.where(here != 0, values * value / here, np.nan) + 0.0
        columns = np.array([values, errors, elasticities, lower, higher]).T.tolist()
        by_measure = {
            own: Sensitivity(value, whole, *row) for own, row in zip(self.measures, columns, strict=True)
        }
        return _Found(by_measure, failures[-1] if failures and np.isnan(values).all() else "")


def _only_counts(change: Callable[[float], Floats], size: float, noise: Floats) -> bool:
    """Whether fractions are refused, or move nothing that whole steps move, as for K in `n < K`."""
    step = min(FIRST_STEP * size, 0.4)
    if (abs(change(step) - change(step / 4)) > noise).any() or (
        abs(change(-step) - change(-step / 4)) > noise
    ).any():
        return False
    return bool((abs(change(1.0)) > noise).any() or (abs(change(-1.0)) > noise).any())


def _varied_things(project: Project, model: str, numbers: bool) -> list[_Thing]:
    values, wholes = Scope(project).values, varying.whole_parameters(project, model)
    things = [_Thing(name, values[name], name in wholes) for name in varying.parameters_used(project, model)]
    for number in varying.plain_numbers(project, model) if numbers else ():
        section, item = number.place[:2]
        # Nobody sets a fit's rates one by one.
        fitted = section == "distributions" and project.distributions[str(item)].fit
        if number.field != "stand_in_phases" and (not fitted or number.field == "scaled_to_mean"):
            name = fresh_name(varying.field_name(project, number), {thing.name for thing in things})
            things.append(_Thing(name, float(number.value), number.whole, number.place))
    return things


def sensitivities(
    project: Project,
    model: str | None = None,
    *,
    parameters: Mapping[str, Number] | None = None,
    at: float | None = None,
    method: str = "auto",
    exponential: bool = False,
    numbers: bool = False,
    cores: int | None = 1,
    executor: Executor | None = None,
    progress: Progress = QUIET,
) -> Sensitivities:
    """The derivative and the elasticity of each measure for each parameter, and the step for a whole one.

    Parameters that follow from the one that is varied move with it.

    Parameters
    ----------
    project, model, parameters, at, method, exponential, progress
        As for `solve`. The method cannot be "simulation".
    numbers : bool
        Also vary the model's plain numbers, and the mean of each fitted distribution.
    cores, executor
        As for `run_sweep`.

    Returns
    -------
    Sensitivities
        `of[measure][parameter]` has `derivative`, `error`, `elasticity` and `whole`. For a whole parameter,
        `derivative` is the change from one more. `result` is the solution, and `warnings` says what is rough.
    """
    name, numbers = chosen_model(project, model), flag(numbers, "numbers")
    if method == "simulation":
        raise InputError("a simulation is too noisy to give sensitivities; choose another method")
    if getattr(project.models[name], "trace", None):
        raise InputError("a replay changes in jumps, so it has no derivatives; feed the link with a fit")
    project = varying.with_overrides(project, parameters)
    result = solve(project, name, at=at, method=method, exponential=exponential, progress=progress)
    items = _varied_things(project, name, numbers)
    noise = _ROUNDING if result.approximate else min(max(result.error, _ROUNDING), _MOST_NOISE)
    solving = Solving.checked(project, [name], method, None if at is None else float(at))
    found = {}
    task = _Varying(solving, result.measures, exponential, noise)
    with closing(spread(task, items, progress, cores, executor)) as finishing:
        for index, own in finishing:
            found[index] = own
            progress.report(len(found) / len(items), f"{len(found):,} of {counted(len(items), 'parameter')}")
    return _gathered(result, {thing.name: found[index] for index, thing in enumerate(items)})


def _with_approximation(own: Sensitivity, result: Result, measure: str) -> Sensitivity:
    """A slope is at least as far off as its measure. Where a grid of spacing h leaves h² in the measure, it
    can leave h in the slope."""
    error, value = result.approximation_errors.get(measure, 0.0), abs(result.measures[measure])
    if not (error and value and own.derivative):
        return own
    share = max(error / value, min(math.sqrt(error / value), _ROUGH))
    return own._replace(error=max(own.error, share * abs(own.derivative)))


def _gathered(result: Result, found: dict[str, _Found]) -> Sensitivities:
    table, warnings = {}, []
    for measure in result.measures:
        row = {
            name: _with_approximation(own.by_measure[measure], result, measure)
            for name, own in found.items()
            if own.by_measure
        }
        table[measure] = dict(sorted(row.items(), key=lambda entry: -entry[1].swing))
    for name, own in found.items():
        if own.failure:
            warnings.append(
                f"The model has no solution beside the value of '{shortened(name)}': {own.failure}"
            )
        rough = {
            measure: one.error / abs(one.derivative)
            for measure, one in own.by_measure.items()
            if one.derivative and one.error > _ROUGH * abs(one.derivative)
        }
        if rough:
            warnings.append(
                f"The slope of {shortened(', '.join(rough))} by '{shortened(name)}' may be off by "
                f"{number_text(100 * max(rough.values()), 2)}%: it jumps there, or has few digits left."
            )
    if not found:
        warnings.append("The model has no parameter to vary.")
    elif result.approximate:
        warnings.append("These are the sensitivities of the approximation.")
    return Sensitivities(result, table, tuple(warnings))
