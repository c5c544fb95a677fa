"""The diagram as a kind of model."""

from dataclasses import replace

from phasewright.chains import size
from phasewright.models.diagram.expanded import solvable
from phasewright.models.diagram.problems import doubtful_measures
from phasewright.models.diagram.problems import problems as problems
from phasewright.models.diagram.reliability import measure_units
from phasewright.models.diagram.resolved import resolve
from phasewright.models.diagram.scheduled import stager as stager
from phasewright.models.diagram.solution import solve_resolved
from phasewright.models.diagram.spec import Diagram
from phasewright.models.interface import Generated
from phasewright.models.result import Result, SolveOptions
from phasewright.models.rules.spec import DiagramModel
from phasewright.scope import Scope

METHODS: tuple[str, ...] = ("auto",)


def solve(model: DiagramModel, scope: Scope, options: SolveOptions) -> Result:
    """`Result.detail` is a `Solution`."""
    diagram = resolve(model, scope, options.progress)
    result = solve_resolved(diagram, model.measures, scope, options)
    doubts = (
        f"{each.message[0].upper()}{each.message[1:]}." for each in doubtful_measures(model, diagram, scope)
    )
    units = measure_units(model.measures, scope.project.time_unit)
    return replace(result, warnings=(*result.warnings, *doubts), units=units)


def measure_names(model: Diagram) -> list[str]:
    return list(model.measures)


def count_states(model: Diagram, scope: Scope) -> int | None:
    return size.count_states(solvable(resolve(model, scope)))


def as_diagram(model: Diagram, scope: Scope) -> Generated:
    return Generated(model, {})
