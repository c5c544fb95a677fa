"""Solving models over a grid of one or two parameters."""

import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from phasewright.arguments import flag
from phasewright.errors import InputError
from phasewright.expressions import names_in
from phasewright.models.result import sample_text
from phasewright.notebook import html_table
from phasewright.numerics import Flags, Floats
from phasewright.progress import QUIET, Cancelled, Progress
from phasewright.scope import Scope
from phasewright.specs.project import Project
from phasewright.specs.studies import Sweep
from phasewright.studies.parallel import spread
from phasewright.studies.parameters import parameters_used
from phasewright.studies.points import (
    Point,
    SolvedPoint,
    Solving,
    check_quantity,
    measures_of,
    names_used,
    quantity,
    study_of,
)
from phasewright.studies.ranges import MAX_POINTS, swept_values
from phasewright.studies.sweep_resampling import SweepResampling, resampled_sweep
from phasewright.tables import Cell
from phasewright.text import Rounded, counted, number_text, unknown_name

_PARTIAL_SECONDS = 0.1
_MOST_NOTES = 4


class Variant(NamedTuple):
    """A model, as it is or with every law exponential."""

    model: str
    exponential: bool


@dataclass(frozen=True, eq=False)
class SweepResult:
    """The measures at every point of a sweep. Arrays have the `shape` (variants, y, x).

    Attributes
    ----------
    project : Project
        What was swept.
    axes : dict of str to ndarray
        Each swept parameter's values, x first.
    variants : tuple
        The models, each as it is or with every law exponential.
    outcomes : tuple
        One for each point, in the order of the arrays; None at points still to come.
    sweep : Sweep
        What was asked.
    resampling : SweepResampling or None
        With `uncertainty`, what `data_intervals` is worked out from.
    """

    project: Project
    axes: dict[str, Floats]
    variants: tuple[Variant, ...]
    outcomes: tuple[SolvedPoint | None, ...]
    sweep: Sweep
    resampling: SweepResampling | None = None

    @property
    def shape(self) -> tuple[int, int, int]:
        x, *y = self.axes.values()
        return len(self.variants), len(y[0]) if y else 1, len(x)

    @property
    def complete(self) -> bool:
        return None not in self.outcomes

    @cached_property
    def finished(self) -> Flags:
        return np.array([outcome is not None for outcome in self.outcomes]).reshape(self.shape)

    @cached_property
    def solved(self) -> list[SolvedPoint]:
        return [outcome for outcome in self.outcomes if outcome and not outcome.failure]

    def points(self) -> Iterator[Point]:
        y_then_x = (values.tolist() for values in reversed(self.axes.values()))
        for (model, exponential), *values in product(self.variants, *y_then_x):
            yield Point(model, dict(zip(self.axes, reversed(values), strict=True)), exponential)

    def values(self, source: str) -> Floats:
        """A measure or an expression at every point; NaN where there is none."""
        known = {name for variant in self.variants for name in measures_of(self.project, variant.model)}
        columns = {
            name: np.array([o.values.get(name, np.nan) if o else np.nan for o in self.outcomes])
            for name in names_used(source, known) & (known | self.project.parameters.keys())
        }
        # A comparison would turn the NaN of a missing value into 0.
        missing = np.array([not (outcome and outcome.values) for outcome in self.outcomes])
        for column in columns.values():
            missing |= np.isnan(column)
        return np.where(missing, np.nan, quantity(source, columns)).reshape(self.shape)

    def intervals(self, measure: str) -> Floats | None:
        """The half-widths of a simulation's confidence intervals."""
        if not any(measure in outcome.intervals for outcome in self.solved):
            return None
        widths = [outcome.intervals.get(measure, np.nan) if outcome else np.nan for outcome in self.outcomes]
        return np.array(widths).reshape(self.shape)

    def data_intervals(self, source: str) -> tuple[Floats, Floats] | None:
        """The low and the high ends of the 95% intervals from the data; NaN at points that have none."""
        if self.resampling is None or not self.resampling.points:
            return None
        values = self.values(source)
        low, high = self.resampling.intervals(source, values.size).reshape(2, *self.shape)
        return np.minimum(low, values), np.maximum(high, values)

    def unit(self, measure: str) -> str:
        return next((o.units[measure] for o in self.solved[:1] + self.solved[-1:] if measure in o.units), "")

    def label(self, variant: Variant) -> str:
        """Empty when there is nothing to tell it from."""
        several = len({other.model for other in self.variants}) > 1
        return ", ".join([variant.model] * several + ["all exponential"] * variant.exponential)

    def account(self) -> str:
        """How many points were solved, by which methods, and the largest error figure."""
        worst: dict[str, float] = {}
        for outcome in self.solved:
            worst[outcome.error_meaning] = max(outcome.error, worst.get(outcome.error_meaning, 0.0))
        methods = dict.fromkeys(
            f"approximate: {o.method}" if o.approximate else o.method for o in self.solved
        )
        errors = [
            f"{'largest ' * ('approximation' not in meaning)}{meaning} {number_text(error, 2)}"
            for meaning, error in worst.items()
        ]
        total = counted(len(self.outcomes), "point")
        count = total if len(self.solved) == len(self.outcomes) else f"{len(self.solved):,} of {total}"
        fewest = min((own.sample_size for own in self.solved if own.sample_size), default=None)
        errors += filter(None, [self.resampling.data.account if self.resampling else sample_text(fewest)])
        return f"{count} solved: {'; '.join([*list(methods)[:3], *errors])}".removesuffix(": ")

    def warnings(self) -> list[str]:
        """Failed points and the solvers' warnings, each with where it first came up."""
        failed, lost = [], [own.failure for own in self.outcomes if own and own.accident]
        first: dict[str, Point] = {}
        counts: Counter[str] = Counter()
        for point, outcome in zip(self.points(), self.outcomes, strict=True):
            if outcome and outcome.failure and not outcome.accident:
                failed.append((point, outcome.failure))
            for warning in outcome.warnings if outcome else ():
                first.setdefault(warning, point)
                counts[warning] += 1
        notes = [
            f"At {self._where(first[warning])}{_others(count - 1)}: {warning}"
            for warning, count in counts.most_common(_MOST_NOTES)
        ]
        if len(counts) > _MOST_NOTES:
            notes.append(f"The table lists {counted(len(counts) - _MOST_NOTES, 'more warning')}")
        if failed:
            point, cause = failed[0]
            notes.insert(0, f"{counted(len(failed), 'point')} failed. At {self._where(point)}: {cause}")
        if lost:
            notes.insert(0, f"{counted(len(lost), 'point')} failed, as {lost[0]}. Run the sweep again")
        return notes + (self.resampling.warnings() if self.resampling else [])

    def _repr_html_(self) -> str:
        heads, rows = sweep_table(self, self.sweep)
        return html_table(self.account(), rows, heads, self.warnings())

    def _where(self, point: Point) -> str:
        label = self.label(Variant(point.model, point.exponential))
        return setting_text(point.settings) + (f" ({label})" if label else "")


def _others(count: int) -> str:
    return f" and {counted(count, 'other point')}" if count else ""


def setting_text(settings: dict[str, float]) -> str:
    return ", ".join(f"{name} = {number_text(value, 10)}" for name, value in settings.items())


def shown_measures(project: Project, sweep: Sweep) -> list[str]:
    """The sweep's measures, or else all of its model's. Raises InputError at one that no model has."""
    models = [name for name in (sweep.model, *sweep.compare) if name in project.models]
    if not models:
        raise InputError(unknown_name("model", sweep.model, project.models), ("model",))
    for index, source in enumerate(sweep.measures):
        if not any(source in measures_of(project, name) for name in models):
            check_quantity(source, project, models[0], "measures", index)
    if shown := list(dict.fromkeys(sweep.measures)) or measures_of(project, models[0]):
        return shown
    raise InputError(f"the model '{models[0]}' has no measures yet", ("measures",))


def unused_warnings(project: Project, sweep: Sweep) -> list[str]:
    used = {name for model in (sweep.model, *sweep.compare) for name in parameters_used(project, model)}
    used = used.union(*(names_in(str(source)) for source in (sweep.at, *sweep.measures)))
    return [
        f"The model does not use {axis.parameter}, so its measures do not change with it"
        for axis in (sweep.x, sweep.y)
        if axis and axis.parameter not in used
    ]


def _axes(project: Project, sweep: Sweep) -> dict[str, Floats]:
    if sweep.x is None:
        raise InputError("choose a parameter to vary", ("x",))
    scope = Scope(project)
    axes = {sweep.x.parameter: swept_values(sweep.x, scope, "x")}
    if sweep.y is not None:
        if sweep.y.parameter in axes:
            raise InputError("the second parameter must differ from the first", ("y", "parameter"))
        axes[sweep.y.parameter] = swept_values(sweep.y, scope, "y")
    return axes


def run_sweep(
    project: Project,
    sweep: Sweep | str,
    *,
    exponential: bool = False,
    uncertainty: bool = False,
    cores: int | None = 1,
    executor: Executor | None = None,
    progress: Progress = QUIET,
) -> SweepResult:
    """Solve a model over a grid of one or two parameters. A point that fails is a gap, with its cause.

    Parameters
    ----------
    project : Project
        As `load_project` or `project_from_dict` gives it.
    sweep : Sweep or str
        A sweep, or the name of a saved one.
    exponential : bool
        Also solve each model with every law exponential.
    uncertainty : bool
        Also find each point's 95% intervals from the data, as `solve_with_uncertainty` does.
    cores : int or None
        How many processes may work; None is one for each core.
    executor : concurrent.futures.Executor, optional
        Does the work instead.
    progress : Progress, optional
        It also gets partial results.

    Returns
    -------
    SweepResult
        `values(measure)` has the shape (variants, y, x), as have both ends of `data_intervals(measure)`.
    """
    exponential, uncertainty = flag(exponential, "exponential"), flag(uncertainty, "uncertainty")
    with study_of(project, "sweep", sweep, Sweep) as sweep:
        task = Solving.checked(project, (sweep.model, *sweep.compare), sweep.method, sweep.at)
        shown_measures(project, sweep)
        variants = (
            Variant(name, plain) for plain in (False, True)[: 1 + exponential] for name in task.models
        )
        result = SweepResult(project, _axes(project, sweep), tuple(variants), (), sweep)
        if (total := int(np.prod(result.shape))) > MAX_POINTS:
            raise InputError(f"the sweep has {total:,} points; the limit is {MAX_POINTS:,}", ("x", "points"))
    outcomes: list[SolvedPoint | None] = [None] * total
    offered = time.monotonic()
    with closing(spread(task, list(result.points()), progress, cores, executor)) as finishing:
        try:
            for done, (index, outcome) in enumerate(finishing, 1):
                outcomes[index] = outcome
                progress.report(done / total, f"{done:,} of {counted(total, 'point')}")
                # Drawing a large sweep takes long enough to hold up its solving.
                if time.monotonic() - offered > _PARTIAL_SECONDS + 2e-5 * total:
                    progress.partial(replace(result, outcomes=tuple(outcomes)))
                    offered = time.monotonic()
        except Cancelled:
            progress.partial(replace(result, outcomes=tuple(outcomes)))
            raise
    result = replace(result, outcomes=tuple(outcomes))
    if uncertainty:
        progress.partial(result)
        solved = {
            index: point
            for index, point in enumerate(result.points())
            if not (outcomes[index] or SolvedPoint()).failure
        }
        for resampling in resampled_sweep(task, solved, progress, cores, executor):
            progress.partial(result := replace(result, resampling=resampling))
    return result


def sweep_table(result: SweepResult, sweep: Sweep) -> tuple[list[str], list[list[Cell]]]:
    """The headers, and a row for each finished point."""
    columns: dict[str, Floats] = {}
    sources: list[str | None] = []
    for source in shown_measures(result.project, sweep):
        columns[source] = result.values(source)
        if ends := result.data_intervals(source):
            columns[f"{source} low"], columns[f"{source} high"] = ends
        sources += [source] * (len(columns) - len(sources))
        if (widths := result.intervals(source)) is not None:
            columns[f"{source} half-width"] = widths
            sources.append(None)
    numbers = np.column_stack([column.ravel() for column in columns.values()]).tolist()
    several = len(result.variants) > 1
    rows: list[list[Cell]] = []
    for point, outcome, own in zip(result.points(), result.outcomes, numbers, strict=True):
        if outcome:
            model = [point.model + ", all exponential" * point.exponential] * several
            settings = (int(x) if x % 1 == 0 and abs(x) < 1e15 else x for x in point.settings.values())
            note = outcome.failure or " ".join(outcome.warnings)
            cells = (
                outcome.rounded(source, x) if source else Rounded(x, x / 10)
                for source, x in zip(sources, own, strict=True)
            )
            rows.append(
                [*model, *settings, *cells, outcome.method, Rounded(outcome.error, outcome.error), note]
            )
    return [*["model"] * several, *result.axes, *columns, "method", "error", "note"], rows
