"""What can be varied in a model: the parameters that it uses, and its plain numbers."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from msgspec.structs import replace

from phasewright.conversion import converted
from phasewright.errors import InputError, Place
from phasewright.expressions import names_in
from phasewright.scope import Scope
from phasewright.specs.base import Number, Spec, field_roles
from phasewright.specs.project import Project
from phasewright.specs.studies import Range

_LONGEST_LIST = 3
_MOST_WHOLE_POINTS = 60


class NumberField(NamedTuple):
    """A field that holds a number or an expression, at a place from the top of the project."""

    place: Place
    value: Number
    role: str

    @property
    def field(self) -> str:
        return next(step for step in reversed(self.place) if isinstance(step, str))

    @property
    def whole(self) -> bool:
        return self.role == "whole"


def _leaves(value: Any, place: Place, role: str = "") -> Iterator[NumberField]:
    if isinstance(value, Spec):
        for name, own in field_roles(type(value)).items():
            yield from _leaves(getattr(value, name), (*place, name), own) if name != "fit" else ()
    elif isinstance(value, tuple | dict):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _leaves(item, (*place, key), role)
    elif role not in ("", "trace", "model") and value is not None:
        yield NumberField(place, value, role)


def _reached(project: Project, model: str) -> tuple[list[NumberField], list[str]]:
    items: list[tuple[str, str]] = [("models", model)] if model in project.models else []
    found = []
    for section, name in items:
        for number in _leaves(getattr(project, section)[name], (section, name)):
            law = ("distributions", str(number.value))
            if number.role != "distribution":
                found.append(number)
            elif number.value in project.distributions and law not in items:
                items.append(law)
    return found, [name for _, name in items[1:]]


def number_fields(project: Project, model: str) -> list[NumberField]:
    """The fields of a model and of the distributions that it reaches."""
    return _reached(project, model)[0]


def laws_used(project: Project, model: str) -> list[str]:
    return _reached(project, model)[1]


def with_overrides(project: Project, parameters: object) -> Project:
    """The project with a caller's numbers or expressions in place of some parameters' own."""
    overrides = converted(parameters, dict[str, Number] | None, "parameters") or {}
    Scope(project, overrides)
    return replace(project, parameters=project.parameters | overrides)


def parameters_used(project: Project, model: str) -> list[str]:
    """In the project's order, with those that the model uses through other parameters."""
    sources = list(
        {number.value for number in number_fields(project, model) if isinstance(number.value, str)}
    )
    used: set[str] = set()
    for source in sources:
        for name in (names_in(source) & project.parameters.keys()) - used:
            used.add(name)
            sources.append(str(project.parameters[name]))
    return [name for name in project.parameters if name in used]


def plain_numbers(project: Project, model: str) -> list[NumberField]:
    """Sizes first. A distribution with no field for its mean or rate offers its mean, by scaling."""
    numbers = number_fields(project, model)
    long_lists = {
        k.place[:-1] for k in numbers if isinstance(k.place[-1], int) and k.place[-1] >= _LONGEST_LIST
    }
    found = [
        number
        for number in numbers
        if not isinstance(number.value, str)
        and abs(number.value) < 1e300
        and number.role != "entry"
        and number.place[:-1] not in long_lists
    ]
    for name in dict.fromkeys(str(k.place[1]) for k in numbers if k.place[0] == "distributions"):
        spec = project.distributions[name]
        if spec.scaled_to_mean is None and {"mean", "value", "rate"}.isdisjoint(dir(spec)):
            try:
                mean = Scope(project).law(name).mean
            except InputError:
                continue
            found.append(NumberField(("distributions", name, "scaled_to_mean"), mean, "time"))
    return sorted(found, key=lambda number: not number.whole or number.field == "stand_in_phases")


def field_name(project: Project, number: NumberField) -> str:
    """Such as "capacity", "disk servers" or "service phases"."""
    section, item, *path = number.place
    words = [item] if section == "distributions" else []
    if path[:1] == ["classes"]:
        path = [getattr(project, str(section))[item].classes[path[1]].name, *path[2:]]
    elif (
        path[1:] and isinstance(path[1], int) and (names := getattr(project, str(section))[item].part_names())
    ):
        path = [names[path[1]], *path[2:]]
    words += [step + 1 if isinstance(step, int) else step.removeprefix("scaled_to_") for step in path]
    return " ".join(map(str, words))


def with_value(within: Any, place: Place, value: Number) -> Any:
    """A project, or a part of one, with the field at `place` replaced."""
    if not place:
        return value
    step, rest = place[0], place[1:]
    if isinstance(within, dict):
        return {**within, step: with_value(within[step], rest, value)}
    if isinstance(step, int):
        return (*within[:step], with_value(within[step], rest, value), *within[step + 1 :])
    return replace(within, **{step: with_value(getattr(within, step), rest, value)})


def _roles_of(project: Project, model: str, parameter: str) -> set[str]:
    return {number.role for number in number_fields(project, model) if str(number.value).strip() == parameter}


def is_whole(project: Project, model: str, parameter: str) -> bool:
    return parameter in whole_parameters(project, model)


def whole_parameters(project: Project, model: str) -> set[str]:
    """Those with a whole slider, or that stand alone in a field that must be whole."""
    named = {str(number.value).strip() for number in number_fields(project, model) if number.whole}
    return (
        named | {name for name, slider in project.sliders.items() if slider.whole}
    ) & project.parameters.keys()


def unit_of(project: Project, model: str, parameter: str) -> str:
    """Known where the parameter stands alone in fields that are all times, or all rates."""
    roles, unit = _roles_of(project, model, parameter), project.time_unit
    return unit if roles == {"time"} else f"1/{unit}" if unit and roles == {"rate"} else ""


def widened(chosen: Range, low: float, high: float, *, upwards: bool) -> Range:
    """With one of its ends, now at `low` and `high`, moved out. No end crosses 0."""
    end, step = (high, high - low) if upwards else (low, low - high)
    moved = end * 10 ** (1 if upwards else -1) if chosen.log else end + step
    if end * moved <= 0 and end:
        moved = math.copysign(1, end) if chosen.whole else end / 10
    value = round(moved) or 1 if chosen.whole and end > 0 else float(f"{moved:.6g}")
    return replace(chosen, **{"high" if upwards else "low": value})


def likely_range(project: Project, model: str, parameter: str) -> Range:
    """The range of the parameter's slider, or else one around its value."""
    whole, slider = is_whole(project, model, parameter), project.sliders.get(parameter)
    try:
        value = Scope(project).values[parameter]
    except InputError:
        value = 1.0
    if slider and slider.low < slider.high:
        low, high = slider.low, slider.high
        if not low <= value <= high:
            # A value typed past its slider shows where the interest lies.
            low, high = min(low, value - abs(value) / 2), max(high, value + abs(value))
    elif whole:
        low, high = min(value, 1), max(2 * value, 10)
    else:
        low, high = sorted(float(f"{share * value:.2g}") for share in (0.1, 2.0)) if value else (0.0, 1.0)
    log = bool(slider and slider.log and low > 0)
    if not whole:
        return Range(parameter=parameter, low=low, high=high, log=log, points=20)
    points = min(round(high) - round(low) + 1, _MOST_WHOLE_POINTS)
    return Range(parameter=parameter, low=round(low), high=round(high), whole=True, log=log, points=points)
