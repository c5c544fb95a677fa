"""Solving a model at one setting of the parameters, and expressions over what comes out."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

from msgspec.structs import replace

from phasewright.arguments import instance
from phasewright.conversion import converted
from phasewright.errors import InputError, located
from phasewright.expressions import Value, evaluate, names_in
from phasewright.models.registry import descriptor_of
from phasewright.models.result import Result
from phasewright.progress import Cancelled, Progress
from phasewright.scope import Scope, parameter_values
from phasewright.solving import methods_of, model_kind, solve
from phasewright.specs.base import Number
from phasewright.specs.project import Project, TraceEntry
from phasewright.text import Rounded, unknown_name

Study = TypeVar("Study")
_BYTES_A_PROCESS, _BYTES_A_STATE = 3e8, 1500


class Point(NamedTuple):
    model: str
    settings: dict[str, float]
    exponential: bool = False


@dataclass(frozen=True, eq=False)
class SolvedPoint:
    """What is kept of a `Result`. `values` holds the parameters and the measures; `failure` says why not.

    A failure is an `accident` when it says nothing about the model, as when memory runs out.
    """

    values: dict[str, float] = field(default_factory=dict)
    failure: str = ""
    accident: bool = False
    method: str = ""
    error: float = math.nan
    error_meaning: str = ""
    approximate: bool = False
    warnings: tuple[str, ...] = ()
    intervals: dict[str, float] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    bounds: dict[str, tuple[float, float]] = field(default_factory=dict)
    doubts: dict[str, float] = field(default_factory=dict)
    sample_size: int | None = None

    def rounded(self, source: str, value: float) -> float:
        """For a table. An expression is taken to be as doubtful as the worst of the measures in it."""
        if source in self.doubts or not self.doubts:
            return Rounded(value, self.doubts.get(source, 0.0))
        used = names_in(source) & self.doubts.keys()
        shares = (self.doubts[name] / abs(self.values[name]) for name in used if self.values[name])
        return Rounded(value, abs(value) * max(shares, default=0.0))


@dataclass(frozen=True)
class Solving:
    """The task of solving points. `at` is a time, perhaps an expression, or None for the steady state."""

    project: Project
    models: tuple[str, ...]
    method: str = "auto"
    at: Number | None = None

    @classmethod
    def checked(cls, project: Project, models: Iterable[str], method: str, at: Number | None) -> "Solving":
        """Raises InputError at a field of the study."""
        names = tuple(dict.fromkeys(models))
        for position, name in enumerate(names):
            if name not in project.models:
                raise InputError(
                    unknown_name("model", name, project.models), ("compare" if position else "model",)
                )
            if method not in (methods := methods_of(project.models[name])):
                raise InputError(unknown_name("method", method, methods), ("method",))
        if at is not None:
            Scope(project).non_negative(at, "at")
        models = {name: project.models[name] for name in names}
        replayed = {getattr(spec, "trace", None) for spec in models.values()}
        traces = {name: TraceEntry(source=e.source) for name, e in project.traces.items() if name in replayed}
        return cls(
            replace(project, models=models, traces=traces, sweeps={}, optimisations={}), names, method, at
        )

    def start(self) -> Callable[[Point, Progress], SolvedPoint]:
        for name in self.models:
            model_kind(self.project.models[name])
        last: dict[tuple[str, bool], Result] = {}

        def outcome(point: Point, progress: Progress) -> SolvedPoint:
            progress.check()
            key = point.model, point.exponential
            # Only one solution is kept, since a large one takes gigabytes.
            previous = last.get(key)
            last.clear()
            try:
                last[key], found = self._solved(point, previous, progress)
            except Cancelled:
                raise
            except InputError as error:
                return SolvedPoint(failure=_failure(error))
            except MemoryError:
                return SolvedPoint(failure="the computer ran out of memory", accident=True)
            except Exception as fault:
                return self.lost(point, f"an internal error stopped this ({type(fault).__name__}: {fault})")
            return found

        return outcome

    def lost(self, item: Point, reason: str) -> SolvedPoint:
        return SolvedPoint(failure=reason, accident=True)

    def bytes_needed(self, item: Point) -> float:
        model = self.project.models[item.model]
        try:
            states = model_kind(model).count_states(model, Scope(self.project, item.settings)) or 0
        except InputError:
            states = 0
        return _BYTES_A_PROCESS + _BYTES_A_STATE * min(states, 3e6)

    def _solved(
        self, point: Point, previous: Result | None, progress: Progress
    ) -> tuple[Result, SolvedPoint]:
        scope, model = Scope(self.project, point.settings), self.project.models[point.model]
        result = solve(
            self.project,
            point.model,
            parameters=point.settings,
            at=None if self.at is None else scope.non_negative(self.at, "at"),
            method=self.method,
            exponential=point.exponential,
            previous=previous,
            progress=progress,
        )
        bounds = descriptor_of(model).bounds
        infinite = (f"'{name}' is infinite" for name, value in result.measures.items() if math.isinf(value))
        return result, SolvedPoint(
            values={**scope.values, **result.measures},
            method=result.method,
            error=result.error,
            error_meaning=result.error_meaning,
            approximate=result.approximate,
            warnings=(*result.notes, *infinite),
            intervals=result.intervals,
            units=result.units,
            bounds=bounds(model, scope) if bounds and self.at is None else {},
            doubts={name: getattr(result.rounded(name), "error", 0.0) for name in result.measures},
            sample_size=result.sample_size,
        )


def _failure(error: InputError) -> str:
    """A cause that is a whole sentence needs no place."""
    if error.cause.startswith(("the ", "there ")):
        return error.cause
    within = error.place[2:] if error.place[:1] == ("models",) else error.place[1:]
    return str(InputError(error.cause, within))


def measures_of(project: Project, model: str) -> list[str]:
    spec = project.models[model]
    return model_kind(spec).measure_names(spec)


def quantity(source: str, values: Mapping[str, Value]) -> Value:
    """A measure by its bare name, whatever its characters, or else an expression."""
    return values[source] if source in values else evaluate(source, values)


def names_used(source: str, measures: Iterable[str]) -> set[str]:
    return {source} if source in measures else names_in(source)


def check_quantity(source: str, project: Project, model: str, *place: str | int) -> None:
    """Raises InputError unless `source` is an expression of the model's measures and the parameters."""
    names = dict.fromkeys((*measures_of(project, model), *parameter_values(project.parameters)), 1.0)
    with located(*place):
        try:
            quantity(source, names)
        except InputError as error:
            raise InputError(error.cause.replace("parameter or value", "measure or parameter")) from None


@contextmanager
def study_of(project: Project, noun: str, study: Study | str, kind: type[Study]) -> Iterator[Study]:
    """The study itself, or the saved one of that name, in which errors are then placed."""
    saved = getattr(instance(project, Project, "project"), section := f"{noun}s")
    if not isinstance(study, str):
        yield converted(study, kind, noun)
    elif study not in saved:
        raise InputError(unknown_name(noun, study, saved), (section,))
    else:
        with located(section, study):
            yield converted(saved[study], kind)
