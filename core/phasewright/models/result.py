"""What solving any model takes and gives."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from phasewright.arguments import instance, number, whole
from phasewright.errors import Place
from phasewright.notebook import result_html
from phasewright.progress import QUIET, Progress
from phasewright.text import Rounded, cell_text, counted, known_text, number_text

# Where the error is unknown, this leaves three digits.
_PRESUMED_ERROR = 0.01


def _size(value: float) -> float:
    """The nines of an availability say nothing until what it lacks shows too."""
    return min(value, 1 - value) if 0 < value < 1 else abs(value)


def presumed_error(value: float) -> float:
    return _PRESUMED_ERROR * _size(value)


def sampling_error(value: float, sample_size: int | None) -> float:
    """A digit more than a mean of so many values deserves, since some measures are steadier than that."""
    return _size(value) / math.sqrt(sample_size) / 10 if sample_size else 0.0


def sample_text(sample_size: int | None) -> str:
    return f"a fit in it rests on {counted(sample_size, 'value')}" if sample_size else ""


class PlacedWarning(str):
    """A warning about parts of a model, such as ("stations", 2). To users it is just its text."""

    places: tuple[Place, ...]

    def __new__(cls, text: str, *places: Place) -> "PlacedWarning":
        warning = super().__new__(cls, text)
        warning.places = places
        return warning

    @property
    def place(self) -> Place:
        return self.places[0] if self.places else ()


@dataclass(frozen=True, eq=False)
class Result:
    """Named measures, with how they were found and how far they can be trusted.

    Attributes
    ----------
    measures : dict of str to float
        NaN where there is no value; `failures` then says why.
    method : str
        In words.
    error : float
        The figure that `error_meaning` names, such as a residual. For an approximate result it covers the
        approximation, or `error_meaning` says that this error is unknown.
    error_meaning : str
        In words.
    approximate : bool
        Whether the method itself is not exact.
    warnings : tuple of str
        One about a part of the model also has a `place`, such as ("stations", 2).
    probabilities : dict of str to float
        By the name of the state.
    states : int or None
        The size of the chain that was solved.
    intervals : dict of str to float
        The half-widths of a simulation's 95% confidence intervals.
    failures, units : dict of str to str
        By measure.
    detail : object
        It belongs to the model's kind.
    approximation_errors, probability_errors : dict of str to float
        For an approximate result, the estimated absolute error of each measure (infinite if it is unknown),
        and of each probability.
    sample_size : int or None
        The fewest measured values behind any of the model's fitted distributions.
    data_intervals : dict of str to (float, float)
        From `solve_with_uncertainty`: the 95% interval of each measure that is due to those finite samples.
    data_account : str
        What was resampled for them, in words.
    """

    measures: dict[str, float]
    method: str
    error: float
    error_meaning: str
    approximate: bool = False
    warnings: tuple[str, ...] = ()
    probabilities: Mapping[str, float] = field(default_factory=dict)
    states: int | None = None
    intervals: dict[str, float] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    detail: Any = field(default=None, repr=False)
    approximation_errors: dict[str, float] = field(default_factory=dict)
    probability_errors: dict[str, float] = field(default_factory=dict, repr=False)
    sample_size: int | None = None
    data_intervals: dict[str, tuple[float, float]] = field(default_factory=dict)
    data_account: str = ""

    @property
    def error_unknown(self) -> bool:
        """Whether the approximation's error is said to be unknown for every measure."""
        errors = self.approximation_errors.values()
        return bool(errors) and all(map(math.isinf, errors))

    def with_unknown_error(self) -> "Result":
        """This result, marked as approximate by an unknown amount."""
        return replace(self, approximate=True, approximation_errors=dict.fromkeys(self.measures, math.inf))

    def rounded(self, measure: str) -> float:
        """A measure's value, which a table shows with no more digits than are known."""
        value = self.measures[measure]
        error = self._doubt(value, self.intervals.get(measure, self.approximation_errors.get(measure)))
        if measure in self.data_intervals:
            reach = min(abs(end - value) for end in self.data_intervals[measure])
            error = max(error, reach / 3 if reach < math.inf else _size(value))
        return Rounded(value, error)

    def text(self, measure: str, digits: int = 8) -> str:
        """A measure's value with no more digits than are known, and at most `digits`."""
        return cell_text(self.rounded(measure), digits)

    def probability_text(self, state: str, digits: int = 8) -> str:
        """As `text`, for the probability of a state."""
        value = self.probabilities[state]
        return known_text(value, self._doubt(value, self.probability_errors.get(state)), digits)

    def error_text(self, measure: str) -> str:
        """A measure's error, as in "± 0.02" or "unknown". It is empty if the method is exact."""
        error = self.intervals.get(measure, self.approximation_errors.get(measure))
        return "" if error is None else "unknown" if math.isinf(error) else f"± {number_text(error, 2)}"

    def interval_text(self, measure: str) -> str:
        """A measure's interval from the data, as in "0.21 to 0.34"; empty if it has none."""
        if measure not in self.data_intervals:
            return ""
        error = getattr(self.rounded(measure), "error", 0.0)
        return " to ".join(known_text(end, error, 12) for end in self.data_intervals[measure])

    def _doubt(self, value: float, error: float | None) -> float:
        if error is None and not self.approximate:
            error = self.error * abs(value)
        if error is None or math.isinf(error):
            error = presumed_error(value)
        return max(error, sampling_error(value, self.sample_size))

    @property
    def notes(self) -> list[str]:
        """The warnings, and why each measure without a value has none."""
        return [*self.warnings, *(f"'{name}' has no value: {why}" for name, why in self.failures.items())]

    def _repr_html_(self) -> str:
        return result_html(self)


@dataclass(frozen=True)
class SolveOptions:
    """How to solve or simulate a model.

    Parameters
    ----------
    method : str
        As for `solve`.
    at : float, optional
        A time after the start; by default the steady state.
    seed : int
        For simulation, from 0 to 2**32 - 1.
    previous : Result, optional
        A nearby result to start from.
    progress : Progress, optional
        Hears how far the work is, and can cancel it.
    """

    method: str = "auto"
    at: float | None = None
    seed: int = 1
    previous: Result | None = None
    progress: Progress = QUIET

    def __post_init__(self) -> None:
        if self.at is not None:
            object.__setattr__(self, "at", number(self.at, "at", least=0))
        object.__setattr__(self, "seed", whole(self.seed, "seed", most=2**32 - 1))
        instance(self.progress, Progress, "progress")
        if self.previous is not None:
            instance(self.previous, Result, "previous")
