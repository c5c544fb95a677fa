"""Which fields of a law set its time scale, and writing a parameter into them."""

from collections.abc import Callable
from contextlib import suppress
from math import isclose, log2
from typing import Any

from msgspec.structs import replace

from phasewright.errors import InputError
from phasewright.expressions import is_name
from phasewright.specs.base import Number
from phasewright.specs.laws import LawSpec
from phasewright.specs.project import Project


def time_powers(kind: type[LawSpec]) -> dict[str, int]:
    """1 for each field that holds times, and -1 for each that holds rates."""

    def size(value: Any) -> float:
        return (
            sum(map(size, value)) if isinstance(value, tuple) else 0 if isinstance(value, str) else abs(value)
        )

    short, long = kind.about.start(2.0), kind.about.start(4.0)
    powers = {name: round(log2(size(long[name]) / size(own))) for name, own in short.items() if size(own)}
    return {name: power for name, power in powers.items() if power}


def overridden(spec: LawSpec) -> list[str]:
    """The fields that have no effect, because they only set a time scale that `scaled_to_mean` replaces."""
    return [] if spec.scaled_to_mean is None else scale_fields(spec)


def scale_fields(spec: LawSpec) -> list[str]:
    """The fields that set the time scale, and nothing else."""
    numbers, scaling = [field.name for field in spec.about.numbers], list(time_powers(type(spec)))
    return numbers if spec.about.either else scaling if len(scaling) == 1 and scaling[0] in numbers else []


def with_mean(spec: LawSpec, formula: str) -> LawSpec:
    """A law of mean 1, with its times multiplied by `formula` and its rates divided by it."""
    inverse = formula.removeprefix("1 / ")
    term, sign = (inverse, -1) if inverse != formula and is_name(inverse) else (formula, 1)

    def scaled(value: float, power: int) -> Number:
        if value == 0 or (value, power * sign) == (1, 1):
            return value and term
        return f"{value:.12g} {'*' if power * sign > 0 else '/'} {term if is_name(term) else f'({term})'}"

    return _rewritten(spec, scaled)


def stretched(spec: LawSpec, factor: float) -> LawSpec:
    """A law of plain numbers, such as a fit, with every time `factor` times as long."""
    if factor == 1:
        return spec
    if spec.scaled_to_mean is not None:
        return replace(spec, scaled_to_mean=float(spec.scaled_to_mean) * factor)
    return _rewritten(spec, lambda value, power: value * factor if power > 0 else value / factor)


def _rewritten(spec: LawSpec, scaled: Callable[[float, int], Number]) -> LawSpec:
    def each(value: Any, power: int) -> Any:
        if isinstance(value, tuple):
            return tuple(each(own, power) for own in value)
        return None if value is None else scaled(value, power)

    powers = time_powers(type(spec)) | ({"rate": -1} if spec.about.either else {})
    return replace(spec, **{name: each(getattr(spec, name), power) for name, power in powers.items()})


def steering_formula(project: Project, name: str) -> str | None:
    """The law's mean as a multiple of one parameter or of its inverse, if it is that."""
    from phasewright.models.schedules.timeline import parameters_behind
    from phasewright.scope import Scope

    with suppress(InputError):
        scope = Scope(project)
        mean, found = scope.law(name).mean, []
        for parameter in parameters_behind(project.distributions[name], project):
            value = scope.values[parameter]
            ratio = Scope(project, {parameter: 2 * value}).law(name).mean / mean
            if isclose(ratio, 2):
                found.append(f"{mean / value:.5g} * {parameter}".removeprefix("1 * "))
            elif isclose(ratio, 0.5):
                found.append(f"{mean * value:.5g} / {parameter}")
        if len(found) == 1:
            return found[0]
    return None
