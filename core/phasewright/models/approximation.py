"""Making an approximate result's error figure cover the approximation, whatever the kind of model."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import replace
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import numpy as np

from phasewright.errors import InputError
from phasewright.fitting.second_order import is_watching, watching_stand_ins
from phasewright.models.result import Result, presumed_error, sampling_error
from phasewright.tables import Cell
from phasewright.text import Rounded, number_text

P = ParamSpec("P")
Curves = TypeVar("Curves")
COVERED = "estimated relative error of the approximation, at worst"
UNKNOWN = "the approximation's error is unknown"
_wanted = ContextVar("second_order_wanted", default=True)


@contextmanager
def without_second_order() -> Iterator[None]:
    """For the many solves whose own error figures nobody reads."""
    token = _wanted.set(False)
    try:
        yield
    finally:
        _wanted.reset(token)


def with_approximation_error(solve: Callable[[], Result], again: Callable[[], Result]) -> Result:
    """The result of `solve`. If it used stand-ins, `again` solves quietly with another order of them."""
    with watching_stand_ins() as stand_ins:
        result = solve()
    if not result.approximate:
        return result
    if stand_ins.used:
        second = None
        if _wanted.get() and not stand_ins.heavy_tailed and not result.error_unknown:
            with suppress(InputError), watching_stand_ins(second=True):
                second = again()
        result = _widened(result, second, stand_ins.margin)
    return _footed(result)


def _widened(result: Result, second: Result | None, margin: float) -> Result:
    if second is None:
        return result.with_unknown_error()
    own = result.approximation_errors

    def error(value: float, other: float) -> float:
        change = 0.0 if value == other else abs(value - other)
        return margin * change + result.error * abs(value) if math.isfinite(change) else math.inf

    errors = {
        name: own.get(name, math.inf if own else 0.0) + error(value, second.measures.get(name, math.nan))
        for name, value in result.measures.items()
        if math.isfinite(value)
    }
    # A very large model's probabilities are a lazy mapping, too long to go through.
    listed = result.probabilities if isinstance(result.probabilities, dict) else {}
    shares = {name: error(share, second.probabilities.get(name, 0.0)) for name, share in listed.items()}
    return replace(result, approximation_errors=errors, probability_errors={} if own else shares)


def _footed(result: Result) -> Result:
    values = {name: value for name, value in result.measures.items() if math.isfinite(value)}
    errors = {name: result.approximation_errors.get(name, math.inf) for name in values}
    result = replace(result, approximation_errors=errors)
    if not values and result.probability_errors:
        worst = max(result.probability_errors.values())
        return replace(result, error=worst, error_meaning="estimated absolute error of the approximation")
    known = [error / (abs(values[name]) or error or 1) for name, error in errors.items() if error < math.inf]
    if not known:
        return replace(result, error_meaning=f"{UNKNOWN}; {result.error_meaning}")
    meaning = (
        COVERED if len(known) == len(errors) else f"{UNKNOWN} for some measures; for the rest, {COVERED}"
    )
    return replace(result, error=max(known), error_meaning=meaning)


def covering_stand_ins(study: Callable[P, Curves]) -> Callable[P, Curves]:
    """For a function that gives curves over `times` with an absolute `error`, which then covers stand-ins.

    It is infinite if unknown. A field `other_order` gets the second study, and its margin.
    """

    @wraps(study)
    def covered(*arguments: P.args, **options: P.kwargs) -> Any:
        if is_watching():
            return study(*arguments, **options)
        second: Any = None
        with watching_stand_ins() as stand_ins:
            first: Any = study(*arguments, **options)
        if not stand_ins.used:
            return first
        if _wanted.get() and not stand_ins.heavy_tailed:
            with suppress(InputError), watching_stand_ins(second=True):
                second = study(*arguments, **options)
        if second is None:
            return replace(first, error=math.inf)
        kept = {"other_order": (second, stand_ins.margin)} if hasattr(first, "other_order") else {}
        return replace(first, error=first.error + stand_ins.margin * _furthest_apart(first, second), **kept)

    return covered


def _furthest_apart(first: Any, second: Any) -> float:
    """Over the states' probabilities, or else over the curves."""
    own, other = (
        study.probabilities.T if hasattr(study, "probabilities") else np.array(list(study.curves.values()))
        for study in (first, second)
    )
    if len(own) != len(other):
        return math.inf
    if not np.array_equal(first.times, second.times):
        other = np.array([np.interp(first.times, second.times, row, right=np.nan) for row in other])
    return float(np.nan_to_num(abs(own - other)).max(initial=0.0))


def absolute_error_text(error: float) -> str:
    return f"absolute error about {number_text(error, 1)}" if error < math.inf else UNKNOWN


def rounded_rows(study: Any, rows_of: Callable[[Any], list[list[Cell]]]) -> list[list[Cell]]:
    """The table that `rows_of` makes of a study over time, with the digits that stand-ins and fits leave."""
    rows = rows_of(study)
    exact = study.other_order is None and study.error < math.inf
    others, margin = (
        (rows_of(study.other_order[0]), study.other_order[1]) if study.other_order else (rows, 0.0)
    )

    def rounded(cell: Cell, other: Cell) -> Cell:
        if not (isinstance(cell, float) and isinstance(other, float)):
            return cell
        error = margin * abs(cell - other) if margin or exact else presumed_error(cell)
        return Rounded(cell, max(error, sampling_error(cell, study.sample_size)))

    return [
        list(map(rounded, *pair))
        for pair in zip(rows, others if len(others) == len(rows) else rows, strict=True)
    ]
