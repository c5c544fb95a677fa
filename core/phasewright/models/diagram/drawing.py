"""The picture of a diagram as it was drawn. One with mistakes has a picture too, to show them on."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

from phasewright.errors import InputError
from phasewright.expressions import names_in, number, parse
from phasewright.models.diagram.ladder import unrolled
from phasewright.models.diagram.reliability import down_states, is_reliability
from phasewright.models.diagram.spec import Diagram, State, Transition
from phasewright.models.result import Result
from phasewright.pictures.drawing import Arrow, Drawing, Node, shaded
from phasewright.pictures.layout import SPACING, layout, snapped
from phasewright.pictures.lettering import LABEL_FONT, NODE_HEIGHT, node_size, shade, text_size
from phasewright.pictures.palette import event_colour
from phasewright.scope import Scope
from phasewright.specs.base import Position
from phasewright.state_graph import ByState
from phasewright.text import number_text, shortened

_LONGEST_NAME, _LONGEST_LINE = 28, 14


def drawing(model: Diagram, scope: Scope, result: Result | None = None) -> Drawing:
    """A node for each state, keyed by its name, and the arrows in their order."""
    diagram = unrolled(model, scope)
    places = positions(diagram)
    states = {state.name: state for state in reversed(diagram.states)}
    initial = diagram.initial or next((state.name for state in diagram.states), "")
    nodes = [_node(name, states.get(name), place, name == initial) for name, place in places.items()]
    down = down_states(diagram) if is_reliability(diagram) else ()
    nodes = [replace(node, shape="box") if node.key in down else node for node in nodes]
    colours = {name: event_colour(scope.project, name) for name in {a.event for a in diagram.transitions}}
    arrows, unset = [], {key: 0 for state in diagram.states if diagram.speeds for key in state.values}
    for arrow in diagram.transitions:
        state, speed = states.get(arrow.source), diagram.speeds.get(arrow.event, 1)
        if isinstance(speed, str):
            speed = _speed(speed, {**unset, **(state.values if state else {})}, scope)
        label = arrow_label(arrow, state, scope, speed)
        arrows.append(Arrow(arrow.source, arrow.target, label, colours[arrow.event], speed == 0))
    picture = Drawing("State diagram", tuple(nodes), tuple(arrows))
    return picture if result is None else shaded(picture, ProbabilityShading(result.probabilities))


class ProbabilityShading(Mapping[str, tuple[float, str]]):
    """Each state's shade and note, worked out only for those that are looked at.

    The states in `apart` are shaded against the likeliest of themselves.
    """

    def __init__(self, probabilities: Mapping[str, float], apart: Collection[str] = ()) -> None:
        self._probabilities, self._apart = probabilities, apart
        self._most_apart = max((probabilities[name] for name in apart), default=0.0)
        self._most = (
            float(probabilities.numbers.max())
            if isinstance(probabilities, ByState)
            else max(probabilities.values(), default=0.0)
        )

    def __getitem__(self, name: str) -> tuple[float, str]:
        chance = self._probabilities[name]
        return shade(chance, self._most_apart if name in self._apart else self._most), number_text(chance, 3)

    def __iter__(self) -> Iterator[str]:
        return iter(self._probabilities)

    def __len__(self) -> int:
        return len(self._probabilities)


def node_label(name: str) -> str:
    return shortened(" ".join(name.split()), _LONGEST_NAME)


def wrapped(label: str) -> str:
    """A long name takes two lines, broken at the space nearest its middle."""
    spaces = [index for index, letter in enumerate(label) if letter == " "]
    if len(label) <= _LONGEST_LINE or not spaces:
        return label
    cut = min(spaces, key=lambda index: abs(2 * index - len(label)))
    return f"{label[:cut]}\n{label[cut + 1 :]}"


def _node(name: str, state: State | None, position: Position, initial: bool) -> Node:
    label = wrapped(node_label(name))
    if state is None:
        return Node(name, f"{label}?", position, node_size(f"{label}?"), "box", tooltip="No such state")
    values = ", ".join(f"{key} = {value}" for key, value in state.values.items())
    tooltip = "\n".join(filter(None, (f"{name} (initial state)" if initial else name, values)))
    return Node(name, label, position, node_size(label, "0"), marked=initial, tooltip=tooltip)


def arrow_label(arrow: Transition, source: State | None, scope: Scope, speed: float = 1) -> str:
    """`service`, `2 × service` or `c × service`. A count that depends on the state is worked out."""
    count = arrow.count
    if isinstance(count, str):
        count = _worked_out(count, source.values if source else {}, scope)
    return clock_label(count, arrow.event, speed)


def clock_label(count: float | str, event: str, speed: float) -> str:
    event = shortened(event, _LONGEST_NAME)
    if speed != 1:
        event += " (paused)" if speed == 0 else f" @{number_text(speed, 3)}"
    if count == 1:
        return event
    return f"{count if isinstance(count, str) else number_text(min(max(count, -1e308), 1e308), 4)} × {event}"


def _speed(speed: str, values: Mapping[str, str | float], scope: Scope) -> float:
    try:
        own = {name: scope.number(values[name]) for name in names_in(speed) & values.keys()}
        return number(speed, {**scope.values, **own})
    except InputError:
        return 1.0  # The list of problems says why.


def _worked_out(count: str, values: Mapping[str, str | float], scope: Scope) -> str | float:
    try:
        if own := names_in(count) & values.keys():
            return number(count, {**scope.values, **{name: scope.number(values[name]) for name in own}})
        if parse(count).kind == "operator":
            return f"({shortened(count, _LONGEST_NAME)})"
    except InputError:
        pass  # The list of problems says why.
    return shortened(count, _LONGEST_NAME)


def positions(diagram: Diagram, *, afresh: bool = False) -> dict[str, Position]:
    """Where each state stands, and each name that only an arrow mentions. `afresh` lays all out anew."""
    names = dict.fromkeys(state.name for state in diagram.states)
    edges = [(arrow.source, arrow.target) for arrow in diagram.transitions]
    names |= dict.fromkeys(name for edge in edges for name in edge)
    fixed = {} if afresh else {s.name: s.position for s in reversed(diagram.states) if _is_sane(s.position)}
    if len(fixed) == len(names):
        return {name: fixed[name] or (0.0, 0.0) for name in names}
    spacing = _spacing(diagram)
    pinned = {name: place for name, place in fixed.items() if place} or _lattice(diagram, spacing)
    order = sorted(names, key=lambda name: name != diagram.initial)
    places = layout(order, edges, pinned, spacing)
    return {name: places[name] for name in names}


def _is_sane(position: Position | None) -> bool:
    return position is not None and abs(position[0]) < 1e8 and abs(position[1]) < 1e8


def _spacing(diagram: Diagram) -> tuple[float, float]:
    widest = max(
        (node_size(wrapped(node_label(state.name)))[0] for state in diagram.states), default=NODE_HEIGHT
    )
    events = {arrow.event[:_LONGEST_NAME] for arrow in diagram.transitions}
    label = max((text_size(f"2 × {event}", LABEL_FONT)[0] for event in events), default=0.0)
    return snapped((max(SPACING[0], widest + label + 16), SPACING[1]))


def _lattice(diagram: Diagram, spacing: tuple[float, float]) -> dict[str, Position]:
    """Where one or two values tell the states apart, they are the columns and the rows."""
    states = diagram.states
    axes = []
    for name in states[0].values if states else ():
        column = [state.values.get(name, 0) for state in states]
        if not any(isinstance(value, str) for value in column) and len(set(column)) > 1:
            ranks = {value: rank for rank, value in enumerate(sorted(set(column)))}
            axes.append([ranks[value] for value in column])
    axes.sort(key=max, reverse=True)
    flat = [0] * len(states)
    for columns, rows in ((x, y) for i, x in enumerate(axes[:4]) for y in (flat, *axes[i + 1 : 4])):
        cells = dict(zip((state.name for state in states), zip(columns, rows, strict=True), strict=True))
        if len(set(cells.values())) == len(states) and _arrows_are_short(diagram, cells):
            return {name: (x * spacing[0], y * spacing[1]) for name, (x, y) in cells.items()}
    return {}


def _arrows_are_short(diagram: Diagram, cells: Mapping[str, tuple[int, int]]) -> bool:
    steps = [
        max(abs(a - b) for a, b in zip(cells[arrow.source], cells[arrow.target], strict=True))
        for arrow in diagram.transitions
        if arrow.source in cells and arrow.target in cells
    ]
    return sum(step > 1 for step in steps) <= len(steps) / 3
