"""The constants of a PRISM model as parameters with sliders."""

import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from phasewright.errors import InputError
from phasewright.expressions import names_in, number
from phasewright.models.rules.prism.events import as_field
from phasewright.models.rules.prism.names import Names, Text
from phasewright.models.rules.prism.syntax import Term, fault
from phasewright.specs.base import Number
from phasewright.specs.project import Slider
from phasewright.text import number_text, shortened


class Constant(NamedTuple):
    """`kind` is int, double or bool. An open constant has no `definition`. `hint` is its line's comment."""

    name: str
    kind: str
    definition: Term | None
    line: int
    hint: str = ""
    of_properties: bool = False


class OpenConstants(InputError):
    """The file cannot be opened until these `constants` have values."""

    def __init__(self, constants: list[Constant]) -> None:
        needed = [each for each in constants if not each.of_properties] or constants
        listed = ", ".join(shortened(each.name) for each in needed[:10])
        cause = f"the constants {listed} have" if needed[1:] else f"the constant {listed} has"
        flags = " ".join(f"--set {shortened(each.name)}=VALUE" for each in needed[:3])
        super().__init__(f"{cause} no value; give {flags}", (f"line {needed[0].line}",))
        self.constants = constants


def constant_of(tree: Any, lines: list[str], of_properties: bool = False) -> Constant:
    kind, name, definition = tree.children
    hint = "".join(lines[name.line - 1 : name.line]).partition("//")[2].strip()
    kind = {None: "int", "rate": "double", "prob": "double"}.get(kind, str(kind))
    return Constant(str(name), kind, definition, name.line, shortened(hint, 100), of_properties)


def check_value(constant: Constant, value: float) -> None:
    if constant.kind == "bool" and value not in (0, 1):
        raise InputError(f"the constant {shortened(constant.name)} is a bool, so it must be true or false")
    if constant.kind == "int" and value % 1:
        raise InputError(
            f"the constant {shortened(constant.name)} is an int, so it cannot be {number_text(value, 12)}"
        )


class Values:
    """Evaluates the parameters that `names` holds, each when it is first needed."""

    def __init__(self, names: Names) -> None:
        self._names = names
        self._known: dict[str, float | None] = {}

    def of(self, text: Text) -> float:
        return self._evaluated(text.source)

    def named(self, name: str) -> float:
        if name not in self._known:
            self._known[name] = None
            try:
                self._known[name] = self._evaluated(self._names.parameters[name])
            except InputError as error:
                del self._known[name]
                raise (
                    error if error.place else fault(f"{name}: {error.cause}", self._names.declared[name])
                ) from None
        if (value := self._known[name]) is None:
            raise fault(f"'{shortened(name)}' is defined in terms of itself", self._names.declared[name])
        return value

    def _evaluated(self, field: Number) -> float:
        needed = names_in(field) & self._names.parameters.keys()
        return number(field, {name: self.named(name) for name in needed})


def define(constants: Iterable[Constant], given: Mapping[str, Number], names: Names, values: Values) -> None:
    """Make each a parameter. One that names no other becomes a plain number, which a slider can move."""
    constants = list(constants)
    for each in constants:
        if each.name in given:
            names.parameters[each.name] = given[each.name]
        elif each.definition:
            what = f"the value of {shortened(each.name)}"
            names.parameters[each.name] = names.fixed(each.definition, what).source
    for each in constants:
        value, field = values.named(each.name), names.parameters[each.name]
        try:
            check_value(each, value)
        except InputError as error:
            raise fault(error.cause, each.line) from None
        if not (isinstance(field, str) and names_in(field) & names.parameters.keys()):
            names.parameters[each.name] = as_field(Text(repr(value)))


def slider_for(constant: Constant, value: float, model: str) -> Slider:
    """A range around `value`. `model` is the file's text, in which `1-p` shows p to be a probability."""
    if constant.kind == "bool":
        return Slider(low=0, high=1, whole=True)
    if constant.kind == "int":
        reach = max(2 * abs(value), 5)
        return Slider(low=-reach if value < 0 else min(value, 1), high=reach, whole=True)
    if 0 <= value <= 1 and re.search(rf"(?<![\w.])1(\.0*)?\s*-\s*{constant.name}\b", model):
        return Slider(low=min(value, 0.01), high=max(value, 0.99))
    if not 1e-300 < value < 1e300:
        reach = min(2 * abs(value), 1e308) if abs(value) > 1e-300 else 1.0
        return Slider(low=-reach if value < 0 else 0, high=reach)
    return Slider(low=float(f"{value / 10:.3g}"), high=float(f"{value * 10:.3g}"), log=True)
