"""What a result owes to the fits that went into it."""

from collections.abc import Iterable
from dataclasses import replace

from phasewright.models.result import Result
from phasewright.scope import Scope
from phasewright.specs.fits import POOR
from phasewright.text import number_text, shortened


def with_fits_noted(result: Result, scope: Scope) -> Result:
    """With the size of the smallest sample, and a warning for each poor fit."""
    size, warnings = fit_notes(scope.names_built, scope)
    return replace(result, sample_size=size, warnings=(*result.warnings, *warnings))


def fit_notes(names: Iterable[str], scope: Scope) -> tuple[int | None, list[str]]:
    sizes, warnings = [], []
    for name in names:
        if (record := scope.project.distributions[name].fit) is None:
            continue
        if histogram := (record.sample and record.sample.ended) or record.histogram:
            sizes.append(round(min(sum(histogram.counts), 1e18)))
        if not scope.exponential and any(warning.startswith(POOR) for warning in record.warnings):
            distance = number_text(record.figures.get("ks", float("nan")), 2)
            warnings.append(
                f"'{shortened(name)}' is a poor fit (KS distance {distance}), so the measures may be far off."
            )
    # Counts that add up to next to nothing are shares, which say nothing of the sample's size.
    return min((size for size in sizes if size > 1), default=None), warnings
