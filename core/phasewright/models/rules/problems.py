"""What is wrong or doubtful in a rule model, found without solving it."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
from msgspec.structs import replace

from phasewright.errors import InputError
from phasewright.expressions import conjuncts
from phasewright.models.diagram.expanded import check_clocks
from phasewright.models.diagram.problems import MOST_OF_A_KIND, bad_measures, doubtful_measures
from phasewright.models.diagram.suggestions import operand
from phasewright.models.interface import Fix, Problem
from phasewright.models.rules.editing import with_rule
from phasewright.models.rules.one_clock import as_one_clock
from phasewright.models.rules.program import OutOfRange
from phasewright.models.rules.resolved import outline, quickly
from phasewright.models.rules.spec import Rules
from phasewright.scope import Scope
from phasewright.state_graph import ResolvedDiagram
from phasewright.text import counted


def problems(model: Rules, scope: Scope) -> list[Problem]:
    """A large model that is not explored yet is only read, and its solver finds the rest."""
    try:
        found = list(islice(bad_measures(model.measures, outline(model, scope), scope), MOST_OF_A_KIND))
        if (diagram := quickly(model, scope)) is None:
            return found
    except InputError as error:
        return [Problem(error.cause, error.place, fix=_guarded(model, error))]
    try:
        check_clocks(diagram)
    except InputError as error:
        event = model.rules[int(error.place[1])].event
        fix = Fix("Run one clock at that speed", as_one_clock(model, event, scope.values))
        return [Problem(error.cause, error.place, fix=fix if error.place[-1] == "count" else None)]
    kinds = (
        doubtful_measures(model, diagram, scope),
        _hidden_parameters(model, scope),
        _idle_rules(model, diagram),
        _dead_ends(diagram),
    )
    return found + [problem for kind in kinds for problem in islice(kind, MOST_OF_A_KIND)]


def _guarded(model: Rules, error: InputError) -> Fix | None:
    """For a rule that leaves a variable's range: the condition that keeps it inside."""
    if not isinstance(error, OutOfRange):
        return None
    index, name = int(error.place[1]), str(error.place[3])
    rule, variable = model.rules[index], model.variables[name]
    if (bound := variable.max if error.above else variable.min) is None:
        return None
    guard = f"{operand(rule.set[name])} {'<=' if error.above else '>='} {operand(bound)}"
    if str(rule.set[name]).replace(" ", "") == f"{name}{'-+'[error.above]}1":
        guard = f"{name} {'><'[error.above]} {operand(bound)}"
    guarded = replace(rule, when=" and ".join([*conjuncts(rule.when), guard]))
    return Fix(f"Only when {guard}", with_rule(model, index, guarded))


def _hidden_parameters(model: Rules, scope: Scope) -> Iterator[Problem]:
    for section, names in (("variables", model.variables), ("formulas", model.formulas)):
        for name in names:
            if name in scope.values:
                message = f"'{name}' hides the parameter of that name from the rules and the measures"
                yield Problem(message, (section, name), fatal=False)


def _idle_rules(model: Rules, diagram: ResolvedDiagram) -> Iterator[Problem]:
    assert diagram.rule_starts is not None
    idle = np.flatnonzero(np.diff(diagram.rule_starts) == 0).tolist()
    if idle:
        others = f", nor do {counted(len(idle) - 1, 'other rule')}" if idle[1:] else ""
        message = f"rule {idle[0] + 1} ('{model.rules[idle[0]].event}') applies in no state that is reached"
        yield Problem(message + others.replace("do 1 ", "does 1 "), ("rules", idle[0], "when"), fatal=False)


def _dead_ends(diagram: ResolvedDiagram) -> Iterator[Problem]:
    stuck = np.full(len(diagram.states), len(diagram.states) > 1)
    stuck[diagram.sources[diagram.live & (diagram.sources != diagram.targets)]] = False
    if stuck.any():
        first, others = int(stuck.argmax()), int(stuck.sum()) - 1
        which = f"'{diagram.states[first]}'" + (
            f" and {counted(others, 'other state')} have" if others else " has"
        )
        yield Problem(
            f"{which} no way out: once there, the model stays for ever", ("states", first), fatal=False
        )
