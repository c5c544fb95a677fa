"""A project's parameters and distributions, as numbers."""

from collections.abc import Mapping
from copy import copy
from graphlib import CycleError, TopologicalSorter

from phasewright import arguments
from phasewright.distributions.families import Distribution
from phasewright.distributions.fields import Fields
from phasewright.distributions.phase_type import PhaseType
from phasewright.errors import InputError, located
from phasewright.expressions import names_in, number
from phasewright.laws.building import LawFields, build
from phasewright.specs.base import Number
from phasewright.specs.laws import LawSpec
from phasewright.specs.project import Project
from phasewright.text import number_text, unknown_name

_MAX_NESTING = 20


class Scope(Fields):
    """Evaluates fields and builds distributions for one setting of the parameters.

    Parameters
    ----------
    project : Project
    overrides : dict, optional
        Numbers or expressions in place of some parameters' own.
    exponential : bool
        Whether every distribution becomes the exponential of the same mean.
    """

    def __init__(
        self, project: Project, overrides: Mapping[str, Number] | None = None, *, exponential: bool = False
    ) -> None:
        arguments.instance(project, Project, "project")
        overrides = arguments.instance(arguments.plain(overrides or {}), dict, "overrides")
        for name in overrides:
            if name not in project.parameters:
                raise InputError(unknown_name("parameter", name, project.parameters))
        super().__init__(parameter_values({**project.parameters, **overrides}))
        self.project = project
        self.overrides: dict[str, Number] = overrides
        self.exponential = exponential
        self._built: dict[str, Distribution] = {}

    def within(self, project: Project) -> "Scope":
        """The same setting, for a project that has more distributions."""
        other = copy(self)
        other.project, other._built = project, dict(self._built)
        return other

    def law(self, name: str, *place: str | int) -> Distribution:
        """The distribution of that name. `place` is where the name stands."""
        law = self._true_law(name, place, ())
        return PhaseType.exponential(1 / law.mean) if self.exponential else law

    @property
    def names_built(self) -> tuple[str, ...]:
        """Those of the distributions that were asked for so far, and of their parts."""
        return tuple(self._built)

    def sampling_warnings(self) -> tuple[str, ...]:
        """For a simulation: a sentence for each law built so far whose tail defeats confidence intervals."""
        return tuple(
            f"'{name}' has a heavy tail: its moments from order {number_text(index)} on are infinite. A run "
            "misses its rare long times, so the intervals may be too narrow, and a mean that is infinite "
            "still shows as a number."
            for name, law in self._built.items()
            if (index := getattr(law, "tail_index", 5)) <= 4 and not self.exponential
        )

    def _true_law(self, name: str, place: tuple[str | int, ...], users: tuple[str, ...]) -> Distribution:
        if name not in self.project.distributions:
            raise InputError(unknown_name("distribution", name, self.project.distributions), place)
        if name in users:
            raise InputError(f"'{name}' is defined in terms of itself", place)
        if len(users) > _MAX_NESTING:
            raise InputError(f"distributions are nested more than {_MAX_NESTING} deep", place)
        if name not in self._built:
            with located("distributions", name):
                fields = LawFields(self.values, lambda other: self._true_law(other, (), (*users, name)))
                self._built[name] = build(self.project.distributions[name], fields)
        return self._built[name]


def lone_law(spec: LawSpec, name: str = "fit") -> Distribution:
    """A distribution that needs no project, such as a fit. `name` stands in the place of an error."""
    return Scope(Project(distributions={name: spec})).law(name)


def parameter_values(parameters: Mapping[str, Number]) -> dict[str, float]:
    """The value of each parameter, where one may be an expression of others."""
    needs = {name: names_in(field) & parameters.keys() for name, field in parameters.items()}
    try:
        order = list(TopologicalSorter(needs).static_order())
    except CycleError as error:
        cycle = error.args[1]
        raise InputError(f"depends on itself: {' → '.join(cycle)}", ("parameters", cycle[0])) from None
    values: dict[str, float] = {}
    for name in order:
        with located("parameters", name):
            values[name] = number(parameters[name], values)
    return {name: values[name] for name in parameters}
