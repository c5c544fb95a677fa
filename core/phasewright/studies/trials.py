"""Judging one setting of an optimisation's variables."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from phasewright.errors import InputError, located
from phasewright.models.schedules.timeline import parameters_behind
from phasewright.progress import Progress
from phasewright.scope import Scope, parameter_values
from phasewright.specs.project import Project
from phasewright.specs.studies import Optimisation
from phasewright.studies.constraints import check_condition, margins
from phasewright.studies.points import (
    Point,
    SolvedPoint,
    Solving,
    check_quantity,
    measures_of,
    names_used,
    quantity,
)
from phasewright.studies.ranges import Span, span_of

MAX_VARIABLES = 8
MAX_BUDGET = 1_000_000
_UNSOLVED = 1e6

Values = tuple[float, ...]


@dataclass(frozen=True, eq=False)
class Trial:
    """`cost` is the objective, negated for a maximum. It is NaN where there is no solution."""

    values: Values
    outcome: SolvedPoint
    cost: float = math.nan
    margins: tuple[float, ...] = ()

    @cached_property
    def violation(self) -> float:
        """0 when every constraint holds."""
        if self.outcome.failure:
            return math.inf
        missed = -sum(min(margin, 0.0) for margin in self.margins)
        return missed + _UNSOLVED * math.isnan(self.cost)

    @property
    def merit(self) -> tuple[float, float]:
        """Lower is better: first towards feasibility, then in cost."""
        return self.violation, math.inf if math.isnan(self.cost) else self.cost

    def __lt__(self, other: "Trial") -> bool:
        return self.merit < other.merit


@dataclass(frozen=True)
class Question:
    """An optimisation, checked and ready to be sent to a worker."""

    solving: Solving
    spans: tuple[Span, ...]
    objective: str
    sign: float
    constraints: tuple[str, ...]
    budget: int

    @classmethod
    def of(cls, project: Project, asked: Optimisation) -> "Question":
        """Raises InputError at a field of the optimisation."""
        solving = Solving.checked(project, (asked.model,), asked.method, asked.at)
        if not asked.objective.strip():
            raise InputError(f"say what to {asked.goal}: a measure, or an expression", ("objective",))
        check_quantity(asked.objective, project, asked.model, "objective")
        if not 1 <= len(asked.variables) <= MAX_VARIABLES:
            raise InputError(f"choose from 1 to {MAX_VARIABLES} parameters to vary", ("variables",))
        scope, spans = Scope(project), {}
        for index, variable in enumerate(asked.variables):
            if variable.parameter in spans:
                raise InputError(
                    f"the search varies {variable.parameter} twice", ("variables", index, "parameter")
                )
            if variable.values:
                raise InputError("an optimisation takes a range, not a list", ("variables", index, "values"))
            spans[variable.parameter] = span_of(variable, scope, "variables", index)
        for index, source in enumerate(asked.constraints):
            check_quantity(source, project, asked.model, "constraints", index)
            with located("constraints", index):
                check_condition(source)
        budget = scope.whole(asked.budget, "budget", least=10, most=MAX_BUDGET)
        sign = 1.0 if asked.goal == "minimise" else -1.0
        return cls(solving, tuple(spans.values()), asked.objective, sign, asked.constraints, budget)

    @cached_property
    def measures(self) -> list[str]:
        return measures_of(self.solving.project, self.solving.models[0])

    @cached_property
    def idle(self) -> list[str]:
        """The variables that neither the model nor the question reads."""
        project, asked = self.solving.project, (self.objective, *self.constraints, self.solving.at)
        read = parameters_behind((project.models[self.solving.models[0]], *asked), project)
        read |= parameters_behind(tuple(project.schedules.get(name) for name in read), project)
        return [span.parameter for span in self.spans if span.parameter not in read]

    def needs_solving(self, source: str) -> bool:
        return not names_used(source, self.measures).isdisjoint(self.measures)

    @cached_property
    def _plain_constraints(self) -> list[str]:
        return [source for source in self.constraints if not self.needs_solving(source)]

    def settings(self, values: Values) -> dict[str, float]:
        return {span.parameter: value for span, value in zip(self.spans, values, strict=True)}

    def point(self, values: Values) -> Point:
        return Point(self.solving.models[0], self.settings(values))

    def parameters(self, values: Values) -> dict[str, float]:
        """Raises InputError where one that follows from the variables has no value."""
        return parameter_values({**self.solving.project.parameters, **self.settings(values)})

    def ruled_out(self, values: Values) -> Trial | None:
        """The trial of a setting that fails a constraint on the parameters alone, which costs no solve."""
        if not self._plain_constraints:
            return None
        try:
            parameters = self.parameters(values)
        except InputError as error:
            return Trial(values, SolvedPoint(failure=str(error)))
        found = tuple(margin for source in self._plain_constraints for margin in margins(source, parameters))
        return Trial(values, SolvedPoint(parameters), margins=found) if min(found) < 0 else None

    def judge(self) -> Callable[[Values, Progress], Trial]:
        solved = self.solving.start()

        def trial(values: Values, progress: Progress) -> Trial:
            outcome = solved(self.point(values), progress)
            if outcome.failure:
                return Trial(values, outcome)
            for source in (self.objective, *self.constraints):
                for name in names_used(source, self.measures) & outcome.values.keys():
                    if math.isnan(outcome.values[name]):
                        return Trial(values, SolvedPoint(failure=f"'{name}' has no value"))
            cost = self.sign * float(quantity(self.objective, outcome.values))
            if math.isnan(cost):
                return Trial(values, SolvedPoint(failure="the objective has no value, as in 0 / 0"))
            found = (margin for source in self.constraints for margin in margins(source, outcome.values))
            return Trial(values, outcome, cost, tuple(found))

        return trial
