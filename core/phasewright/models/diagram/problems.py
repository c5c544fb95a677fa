"""What is wrong or doubtful in a diagram, found without solving it."""

import difflib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import islice, starmap

import numpy as np
from msgspec.structs import replace

from phasewright.distributions.law import Law
from phasewright.errors import InputError, located
from phasewright.expressions import COMPARISONS, Node, evaluate_node, parse
from phasewright.models.diagram import editing
from phasewright.models.diagram.measures import MEASURE_FUNCTIONS, NoValue, Observed, measure_value
from phasewright.models.diagram.reliability import down_states, is_reliability
from phasewright.models.diagram.resolved import ResolvedDiagram, resolve
from phasewright.models.diagram.spec import Diagram, State, Transition
from phasewright.models.diagram.suggestions import ARRIVAL_WORDS, FAILURE_WORDS, following
from phasewright.models.interface import Fix, Problem
from phasewright.models.rules.resolved import outline
from phasewright.models.rules.spec import DiagramModel, Rules
from phasewright.numerics import Flags
from phasewright.numerics.classes import reachable
from phasewright.scope import Scope
from phasewright.text import counted, fresh_name, number_text, unknown_name

MOST_OF_A_KIND = 20


def problems(model: Diagram, scope: Scope) -> list[Problem]:
    """Places in a ladder count the states and arrows that it makes."""
    if model.ladder is None and (broken := list(islice(_broken_names(model, scope), MOST_OF_A_KIND))):
        return broken
    try:
        diagram = resolve(model, scope)
    except InputError as error:
        return [Problem(error.cause, error.place)]
    reached = reachable(diagram.graph, [diagram.initial])
    kinds = (
        _bad_sums(model, diagram),
        bad_measures(model.measures, diagram, scope),
        doubtful_measures(model, diagram, scope),
        _never_reached(model, diagram, reached),
        _dead_ends(model, diagram, reached),
        _missing_loops(model, diagram, reached) if model.purpose == "queue" else (),
        _unmarked(model),
    )
    return [problem for kind in kinds for problem in islice(kind, MOST_OF_A_KIND)]


def check_measure(source: str, diagram: ResolvedDiagram, scope: Scope) -> None:
    """Raise InputError if `source` is not a measure of this diagram."""
    size = len(diagram.states)
    with suppress(NoValue):
        measure_value(source, diagram, scope.values, Observed(np.ones(size), diagram.clocks, lambda _: 1.0))


def check_measure_of(model: DiagramModel, source: str, scope: Scope) -> None:
    """The same, quickly. A model that is itself broken cannot judge a measure, and lets it pass."""
    try:
        diagram = outline(model, scope) if isinstance(model, Rules) else resolve(model, scope)
    except InputError:
        return
    check_measure(source, diagram, scope)


def _broken_names(model: Diagram, scope: Scope) -> Iterator[Problem]:
    names = {state.name: None for state in model.states}
    seen = set()
    for index, state in enumerate(model.states):
        if state.name in seen:
            name = fresh_name(state.name, names)
            fix = Fix(
                f"Call the second '{name}'", editing.with_state(model, index, replace(state, name=name))
            )
            yield Problem(f"two states are named '{state.name}'", ("states", index, "name"), fix=fix)
        seen.add(state.name)
    if names and model.initial and model.initial not in names:
        first = model.states[0].name
        fix = Fix(f"Start in '{first}'", replace(model, initial=first))
        yield Problem(unknown_name("state", model.initial, names), ("initial",), fix=fix)
    laws = scope.project.distributions
    for index, arrow in enumerate(model.transitions):
        for end, name in (("from", arrow.source), ("to", arrow.target)):
            if name not in names:
                fix = Fix(f"Add the state '{name}'", replace(model, states=(*model.states, State(name=name))))
                yield Problem(unknown_name("state", name, names), ("transitions", index, end), fix=fix)
        if arrow.event not in laws:
            close = difflib.get_close_matches(arrow.event[:100], list(laws)[:2000], n=1)
            fixes = (Fix(f"Use '{name}'", editing.with_arrows(model, [index], event=name)) for name in close)
            place = ("transitions", index, "event")
            yield Problem(unknown_name("distribution", arrow.event, laws), place, fix=next(fixes, None))


def _bad_sums(model: Diagram, diagram: ResolvedDiagram) -> Iterator[Problem]:
    for event, (name, law) in enumerate(zip(diagram.events, diagram.laws, strict=True)):
        if diagram.is_exponential(event):
            continue
        clocks, is_process = diagram.clocks[:, event], not isinstance(law, Law)
        bad = (clocks != np.round(clocks)) | (is_process & (clocks > 1))
        for state in np.flatnonzero(bad).tolist()[: 1 if model.ladder else None]:
            arrows = np.flatnonzero((diagram.sources == state) & (diagram.arrow_events == event)).tolist()
            due = 1 if is_process else max(1, round(clocks[state]))
            rule = (
                "an arrival process runs one clock at most" if is_process else "clocks come in whole numbers"
            )
            total = number_text(clocks[state], 10)
            message = f"the counts of '{name}' out of '{diagram.states[state]}' add up to {total}, but {rule}"
            if not is_process:
                message += " unless the event is exponential"
            counts = {index: float(diagram.counts[index] * due / clocks[state]) for index in arrows}
            fix = _rounded_ladder(model, name, is_process) if model.ladder else _recounted(model, counts, due)
            yield Problem(message, ("transitions", arrows[0], "count"), fix=fix)


def _recounted(model: Diagram, counts: dict[int, float], due: int) -> Fix:
    for index, count in counts.items():
        model = editing.with_arrows(model, [index], count=due if len(counts) == 1 else float(f"{count:.12g}"))
    return Fix(f"Make the count {due}" if len(counts) == 1 else f"Scale the counts to add up to {due}", model)


def _rounded_ladder(model: Diagram, event: str, is_process: bool) -> Fix | None:
    ladder = model.ladder
    if ladder is None or ladder.up == ladder.down:
        return None
    field = "up_count" if ladder.up == event else "down_count"
    count = 1 if is_process else f"ceil({getattr(ladder, field)})"
    return Fix(f"Make the count {count}", replace(model, ladder=replace(ladder, **{field: count})))


def bad_measures(measures: Mapping[str, str], diagram: ResolvedDiagram, scope: Scope) -> Iterator[Problem]:
    for name, source in measures.items():
        try:
            with located("measures", name):
                check_measure(source, diagram, scope)
        except InputError as error:
            yield Problem(error.cause, error.place)


def doubtful_measures(model: DiagramModel, diagram: ResolvedDiagram, scope: Scope) -> Iterator[Problem]:
    """What would give a number that looks like an answer, such as the 0 of a condition that never holds."""
    known, drawn = diagram.known(scope.values), isinstance(model, Diagram) and not model.ladder
    reached = reachable(diagram.graph, [diagram.initial]) if drawn else np.True_

    def doubt(condition: Node, event: str) -> str:
        if not np.any(holds := np.not_equal(evaluate_node(condition, known), 0)):
            return "has a condition that holds in no state"
        if not np.any(holds := holds & reached):
            return "has a condition that holds in no state that is reached"
        if event in diagram.events and not np.any(holds * diagram.clocks_of(diagram.events.index(event))):
            return f"counts '{event}' only in states that have no arrow for it"
        return ""

    for name, source in model.measures.items():
        with suppress(InputError):
            if found := next(filter(None, starmap(doubt, _conditions(parse(source)))), ""):
                yield Problem(f"the measure '{name}' {found}", ("measures", name), fatal=False)
    if drawn and isinstance(model, Diagram) and model.purpose == "queue":
        yield from _stale_loops(model, diagram)


def _stale_loops(model: Diagram, diagram: ResolvedDiagram) -> Iterator[Problem]:
    """The self-loop of the former top state, once the queue has been drawn on beyond it."""
    loops = diagram.sources == diagram.targets
    for arrow in np.flatnonzero(loops)[:MOST_OF_A_KIND].tolist():
        state, event = diagram.sources[arrow], diagram.arrow_events[arrow]
        name, here, clocks = diagram.events[event], diagram.states[state], diagram.clocks_of(event)
        usual = clocks[diagram.initial]
        if ARRIVAL_WORDS.search(name) and 0 < usual == diagram.counts[arrow] == clocks[state] / 2:
            message = f"'{name}' fires twice as often in '{here}', which has a self-loop beside its arrow"
            fix = Fix("Delete the self-loop", editing.without(model, (), {arrow}))
            yield Problem(message, ("transitions", arrow), fatal=False, fix=fix)


def _conditions(measure: Node) -> Iterator[tuple[Node, str]]:
    """Each with the event that it counts, if any."""
    for call in measure.walk():
        if call.kind == "call" and call.text in MEASURE_FUNCTIONS:
            for place, argument in enumerate(call.operands):
                is_logic = argument.kind == "operator" and argument.text in (*COMPARISONS, "and", "or", "not")
                if is_logic or (call.text, place) in (
                    ("prob", 0),
                    ("time_to", 0),
                    ("frequency", 0),
                    ("rate", 1),
                ):
                    yield argument, call.operands[0].text * ((call.text, place) == ("rate", 1))


def _never_reached(model: Diagram, diagram: ResolvedDiagram, reached: Flags) -> Iterator[Problem]:
    lost = np.flatnonzero(~reached).tolist()
    start = diagram.states[diagram.initial]
    if model.ladder and lost:
        states = f"{counted(len(lost), 'state')}, starting with '{diagram.states[lost[0]]}',"
        yield Problem(f"{states} cannot be reached from '{start}'", ("states", lost[0]), fatal=False)
        return
    for state in lost:
        name = diagram.states[state]
        fix = Fix(f"Delete '{name}'", editing.without(model, {name}, ()))
        yield Problem(f"'{name}' is never reached from '{start}'", ("states", state), fatal=False, fix=fix)


def _unmarked(model: Diagram) -> Iterator[Problem]:
    if is_reliability(model) and len(model.states) > 1 and not down_states(model):
        message = "no state is down yet: click the tag of each state in which the system has failed"
        yield Problem(message, ("states",), fatal=False)


def _dead_ends(model: Diagram, diagram: ResolvedDiagram, reached: Flags) -> Iterator[Problem]:
    """A system that is never repaired stays down on purpose."""
    meant = down_states(model) if is_reliability(model) else ()
    stuck = reached & (len(diagram.states) > 1)
    stuck[diagram.sources[diagram.live & (diagram.sources != diagram.targets)]] = False
    for state in np.flatnonzero(stuck).tolist():
        if diagram.states[state] not in meant:
            message = f"'{diagram.states[state]}' has no way out: once there, the model stays for ever"
            yield Problem(message, ("states", state), fatal=False)


def _missing_loops(model: Diagram, diagram: ResolvedDiagram, reached: Flags) -> Iterator[Problem]:
    """An event that runs the same clocks from the start, and stops only in states that it fills."""
    for event, name in enumerate(diagram.events):
        clocks = diagram.clocks[:, event]
        running = clocks[reached & (clocks > 0)]
        own = (diagram.arrow_events == event) & (diagram.counts > 0) & reached[diagram.sources]
        level = sum(diagram.values.values(), np.zeros(len(clocks)))
        falls = (level[diagram.targets[own]] < level[diagram.sources[own]]).any()
        looks_like_arrivals = clocks[diagram.initial] > 0 and not falls and not FAILURE_WORDS.search(name)
        if not len(running) or np.ptp(running) > 0 or not (looks_like_arrivals or ARRIVAL_WORDS.search(name)):
            continue
        stopped = np.flatnonzero(reached & (clocks == 0))
        full = np.intersect1d(stopped, diagram.targets[own])
        if len(full) < len(stopped) and not ARRIVAL_WORDS.search(name):
            continue
        if isinstance(diagram.laws[event], Law) and not diagram.is_exponential(event):
            effect = "its clock stops there and starts afresh later"
        else:
            effect = f"rate({name}) counts nothing there"
        for state in full.tolist():
            here = diagram.states[state]
            message = f"'{here}' has no arrow for '{name}', so {effect}; a lost arrival is a self-loop"
            yield Problem(message, ("states", state), False, _loop(model, here, name, float(running[0])))


def _loop(model: Diagram, state: str, event: str, count: float) -> Fix | None:
    if model.ladder is None:
        loop = Transition(source=state, target=state, event=event, count=editing.tidy(count))
        looped = replace(model, transitions=(*model.transitions, loop))
    elif not model.ladder.lost_at_top and model.ladder.up == event:
        looped = replace(model, ladder=replace(model.ladder, lost_at_top=True))
    else:
        return None
    return Fix("Add the self-loop", following(model, looped))
