"""Sensible first choices, so that a queue or a reliability model can be drawn and solved without typing."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

from msgspec.structs import replace

from phasewright.errors import InputError
from phasewright.expressions import evaluate, names_in, parse, quoted
from phasewright.models.diagram import reliability
from phasewright.models.diagram.ladder import Model
from phasewright.models.diagram.spec import Diagram, Ladder, Purpose, Transition
from phasewright.models.rules.spec import DiagramModel, Rules
from phasewright.scope import Scope, lone_law
from phasewright.specs.laws import ExponentialSpec, LawSpec
from phasewright.specs.project import Project, Slider
from phasewright.text import fresh_name
from phasewright.units import conversion

LEVEL = "n"
UP, DOWN = "arrival", "service"
_LOAD = 0.8
_FIRST_LIFE, _FIRST_REPAIR = 1000, 10

# Idle and busy are drawn just as up and down are, so only its name tells a failure from an arrival.
FAILURE_WORDS = re.compile(r"fail|wear|break|fault|shock|crash|life|repair|故障|修理", re.IGNORECASE)
ARRIVAL_WORDS = re.compile(r"arriv|到着", re.IGNORECASE)


def levels(diagram: Diagram) -> dict[str, float]:
    """The value of n in each state that sets it to a plain number."""
    found = ((state.name, state.values.get(LEVEL)) for state in diagram.states)
    return {name: level for name, level in found if isinstance(level, int | float) and abs(level) < 1e15}


def _directions(diagram: Diagram, ends: list[tuple[str, str]]) -> list[int]:
    """1 for an arrow that raises n or brings the system down, -1 for the opposite. Where that does not tell,
    right or down is 1."""
    known, places = levels(diagram), {state.name: state.position or (0, 0) for state in diagram.states}
    if reliability.is_reliability(diagram):
        down = reliability.down_states(diagram)
        known = {name: name in down for name in places}
    signs = []
    for source, target in ends:
        by_level = source in known and target in known
        before = (known[source] if by_level else 0, *places.get(source, (0, 0)))
        after = (known[target] if by_level else 0, *places.get(target, (0, 0)))
        signs.append((after > before) - (after < before))
    return signs


def main_events(diagram: Diagram) -> tuple[str | None, str | None]:
    """The event that most often leads up, and the one that most often leads down.

    One that `loss` or `throughput` counts keeps its place, however many arrows another gains.
    """
    if diagram.ladder is not None:
        return diagram.ladder.up, diagram.ladder.down
    signs = _directions(diagram, [(arrow.source, arrow.target) for arrow in diagram.transitions])
    votes = Counter(zip(signs, (arrow.event for arrow in diagram.transitions), strict=True)).most_common()

    def main(way: int, measure: str) -> str | None:
        events, source = (
            [event for (sign, event), _ in votes if sign == way],
            diagram.measures.get(measure, ""),
        )
        return max(events, key=lambda event: source.endswith(f"rate({quoted(event)})"), default=None)

    return main(1, "loss"), main(-1, "throughput")


def _reached_levels(diagram: Diagram) -> dict[str, float]:
    """A state that no arrow leads to yet is neither the top nor the bottom of the queue."""
    known, targets = levels(diagram), defaultdict(set)
    for arrow in diagram.transitions:
        targets[arrow.source].add(arrow.target)
    reached = [diagram.initial or state.name for state in diagram.states[:1]]
    for name in reached:
        reached += targets.pop(name, ())
    return {name: known[name] for name in reached if name in known} or known


def with_new_arrow(
    project: Project, diagram: Diagram, source: str, target: str, event: str = ""
) -> tuple[Project, Diagram]:
    """An arrow with `event`, or else the likeliest one. The project gains that event if it is new."""
    rising = _directions(diagram, [(source, target)])[0] >= 0
    up, down = main_events(diagram)
    if diagram.purpose == "queue":
        usual = [up or UP, down or DOWN]
    else:
        usual = [up or reliability.FAILURE, down or reliability.REPAIR]
    event = event or _likeliest_event(project, diagram, (source, target), usual[not rising], usual)
    if event not in project.distributions and diagram.purpose == "queue":
        project = with_new_event(project, event, rising=rising, partner=usual[rising])
    elif event not in project.distributions:
        mean = 1 if diagram.purpose == "blank" else _FIRST_LIFE if rising else _FIRST_REPAIR
        project = replace(project, distributions={**project.distributions, event: ExponentialSpec(mean=mean)})
    arrow = Transition(source=source, target=target, event=event)
    return project, replace(diagram, transitions=(*diagram.transitions, arrow))


def _likeliest_event(
    project: Project, diagram: Diagram, ends: tuple[str, str], event: str, usual: list[str]
) -> str:
    """The `event` of the other arrows in its direction, unless one between the same states has it."""
    there = {arrow.event for arrow in diagram.transitions if (arrow.source, arrow.target) == ends}
    if diagram.purpose != "blank" and event not in there:
        return event
    others = (arrow.event for arrow in diagram.transitions if arrow.event not in (*there, *usual))
    fresh = fresh_name(re.sub(r"\W+", "_", "from_{}_to_{}".format(*ends)), project.distributions)
    return next(others, fresh) if diagram.purpose == "queue" else fresh


def with_new_event(project: Project, name: str, *, rising: bool, partner: str = "") -> Project:
    """An exponential event with a slider of its own. Beside `partner`, it makes a load of 0.8."""
    mean = _usual_gap(project) * (1 if rising else _LOAD)
    with suppress(InputError):
        mean = Scope(project).law(partner).mean * (1 / _LOAD if rising else _LOAD)
    value = float(f"{1 / mean if rising else mean:.3g}")
    stem = name if name.isidentifier() else "event"
    parameter = fresh_name(f"{stem}_rate" if rising else f"{stem}_time", project.parameters)
    law = ExponentialSpec(rate=parameter) if rising else ExponentialSpec(mean=parameter)
    slider = Slider(low=float(f"{value / 10:.3g}"), high=float(f"{value * 10:.3g}"), log=True)
    return replace(
        project,
        parameters={**project.parameters, parameter: value},
        sliders={**project.sliders, parameter: slider},
        distributions={**project.distributions, name: law},
    )


def fitted_traces(project: Project) -> dict[str, tuple[LawSpec, str]]:
    """The latest fit of each trace that has one, with its unit of time."""
    return {
        name: (entry.fitted, entry.source.histogram.unit if entry.source.histogram else "")
        for name, entry in project.traces.items()
        if entry.fitted
    }


def _usual_gap(project: Project) -> float:
    """On the time scale of a fitted trace, so that the load stays sensible when the fit is put in."""
    for spec, unit in reversed(fitted_traces(project).values()):
        with suppress(InputError):
            mean = lone_law(spec).mean
            return mean * conversion(unit, project.time_unit)
    return 1 / _LOAD


def new_parameters(project: Project, ladder: Ladder) -> list[str]:
    """The names in the ladder's size and counts that mean nothing yet."""
    fields = (ladder.size, ladder.up_count, ladder.down_count)
    names = {name: None for field in fields if isinstance(field, str) for name in sorted(names_in(field))}
    return [name for name in names if name.isidentifier() and not _is_known(name, project)]


def _is_known(name: str, project: Project) -> bool:
    with suppress(InputError):
        evaluate(name, dict.fromkeys((LEVEL, *project.parameters), 1.0))
        return True
    return False


def with_ladder(project: Project, ladder: Ladder, values: Mapping[str, int]) -> tuple[Project, Diagram]:
    """`project` with the events and `values` that a ladder needs, and its diagram with first measures."""
    sliders = {name: Slider(low=1, high=max(10, 4 * value), whole=True) for name, value in values.items()}
    project = replace(project, parameters={**project.parameters, **values}, sliders=project.sliders | sliders)
    for event, partner, rising in ((ladder.up, ladder.down, True), (ladder.down, ladder.up, False)):
        if event not in project.distributions:
            project = with_new_event(project, event, rising=rising, partner=partner)
    return project, following(Diagram(), Diagram(ladder=ladder))


@dataclass(frozen=True)
class Suggestion:
    """A common measure. A `starter` is one that a new diagram gets by itself."""

    title: str
    expression: str
    starter: bool = False


def common_measures(diagram: DiagramModel) -> dict[str, Suggestion]:
    """The measures that suit this diagram, by the names they would have."""
    if isinstance(diagram, Rules):
        return _rule_measures(diagram)
    if diagram.purpose != "queue":
        return _reliability_measures(diagram) | _frequencies(diagram) | _value_measures(diagram)
    known = _reached_levels(diagram)
    up, down = (event and quoted(event) for event in main_events(diagram))
    found = {}
    if diagram.ladder or known:
        if diagram.ladder:
            bottom, top, loses = "0", operand(diagram.ladder.size), diagram.ladder.lost_at_top
        else:
            bottom, top = str(min(known.values())), str(highest := max(known.values()))
            loses = any(a.source == a.target and known.get(a.source) == highest for a in diagram.transitions)
        found["in_system"] = Suggestion("Mean number in the system", "mean(n)", True)
        found["variance"] = Suggestion("Variance of that number", "mean(n ** 2) - mean(n) ** 2")
        found["empty"] = Suggestion("Probability of being empty", f"prob(n == {bottom})")
        found["busy"] = Suggestion("Probability of being busy", f"prob(n > {bottom})")
        found["full"] = Suggestion("Probability of being full", f"prob(n == {top})", top != bottom)
        found["time_to_full"] = Suggestion("Mean time until first full", f"time_to(n == {top})")
        if up:
            found["loss"] = Suggestion("Blocking probability", f"rate({up}, n == {top}) / rate({up})", loses)
        if down:
            found["time_in_system"] = Suggestion("Mean sojourn time", f"mean(n) / rate({down})")
    if down:
        found["throughput"] = Suggestion("Throughput", f"rate({down})", "in_system" in found)
    return found | _frequencies(diagram) | _value_measures(diagram)


def _reliability_measures(diagram: Diagram) -> dict[str, Suggestion]:
    if not (reliability.is_reliability(diagram) and reliability.down_states(diagram)):
        return {}
    first = reliability.first_figures(diagram)
    return {
        name: Suggestion(figure.title, figure.expression, name in first)
        for name, figure in reliability.FIGURES.items()
    }


def _value_measures(diagram: Diagram) -> dict[str, Suggestion]:
    found, covered = {}, {"queue": LEVEL, "reliability": reliability.DOWN}.get(diagram.purpose)
    for value in {key: None for state in diagram.states for key in state.values if key != covered}:
        found[f"mean_{value}"] = Suggestion(f"Mean of {value}", f"mean({quoted(value)})")
        found[f"time_to_{value}"] = Suggestion(f"Mean time until {value}", f"time_to({quoted(value)} > 0)")
    return found


def _frequencies(diagram: DiagramModel) -> dict[str, Suggestion]:
    return {
        f"{event}_frequency": Suggestion(f"Firings of {event} per unit time", f"rate({quoted(event)})")
        for event in events_of(diagram)
    }


def _rule_measures(model: Rules) -> dict[str, Suggestion]:
    found = {}
    for name, variable in model.variables.items():
        found[f"mean_{name}"] = Suggestion(f"Mean of {name}", f"mean({name})", True)
        if variable.max is not None:
            top = f"{name} == {operand(variable.max)}"
            found[f"{name}_at_top"] = Suggestion(f"Probability that {top}", f"prob({top})")
            found[f"time_to_{name}_at_top"] = Suggestion(f"Mean time until {top}", f"time_to({top})")
    for name in model.formulas:
        found[f"mean_{name}"] = Suggestion(f"Mean of {name}", f"mean({quoted(name)})")
    return found | _frequencies(model)


def operand(field: float | str) -> str:
    """`field`, in brackets unless it can stand beside any operator."""
    with suppress(InputError):
        if parse(str(field)).kind != "operator":
            return str(field)
    return f"({field})"


def events_of(diagram: DiagramModel) -> dict[str, None]:
    if isinstance(diagram, Rules):
        return dict.fromkeys(rule.event for rule in diagram.rules)
    if diagram.ladder is not None:
        return dict.fromkeys((diagram.ladder.up, diagram.ladder.down))
    return dict.fromkeys(arrow.event for arrow in diagram.transitions)


def is_queue(model: object) -> bool:
    """Whether a model is about customers alone, so that reaching one of its states is no failure."""
    if not isinstance(model, Diagram | Rules):
        return True
    events = " ".join(events_of(model))
    drawn_as_one = getattr(model, "purpose", "queue") == "queue"
    return drawn_as_one and bool(ARRIVAL_WORDS.search(events)) and not FAILURE_WORDS.search(events)


def with_purpose(diagram: Diagram, purpose: Purpose) -> Diagram:
    """The suggested measures make way for those of the new purpose. The user's own stay."""
    states = diagram.states
    if purpose == "reliability":
        states = tuple(replace(state, values={reliability.DOWN: 0, **state.values}) for state in states)
    return following(diagram, replace(diagram, states=states, purpose=purpose))


def following(before: DiagramModel, after: Model) -> Model:
    """`after`, with the common measures kept true to it: `full` follows the top state as the diagram grows.

    While the diagram has no measure of the user's own, it also gains each starter that has become possible.
    A reliability model always does.
    """
    old, new = common_measures(before), common_measures(after)
    stock = {
        name for name, source in after.measures.items() if name in old and old[name].expression == source
    }
    measures = {
        name: new[name].expression if name in stock else source
        for name, source in after.measures.items()
        if name not in stock or name in new
    }
    if len(stock) == len(after.measures) or reliability.is_reliability(after):
        for name, suggestion in new.items():
            if suggestion.starter and not (name in old and old[name].starter):
                measures.setdefault(name, suggestion.expression)
    return replace(after, measures=measures)
