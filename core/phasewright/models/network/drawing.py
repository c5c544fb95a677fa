"""The picture of a network. One with mistakes has a picture too, to show them on."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

from phasewright.errors import InputError
from phasewright.models.network.editing import Route, routes, rows_of
from phasewright.models.network.measures import Loads
from phasewright.models.network.spec import Network, Station
from phasewright.models.result import Result
from phasewright.pictures.drawing import Arrow, Drawing, Node
from phasewright.pictures.layout import layout
from phasewright.pictures.lettering import node_size
from phasewright.scope import Scope
from phasewright.specs.base import Number, Position
from phasewright.text import fresh_name, number_text, shortened

_SPACING = (220.0, 140.0)
_LONGEST, _LEAST_WIDTH = 24, 110.0
_WIDEST_NOTE = "99.9% busy\nbottleneck"


def drawing(model: Network, scope: Scope, result: Result | None = None) -> Drawing:
    """A node for each of `keys`, and an arrow in its class's colour for each of `editing.routes`."""
    names, places = keys(model), positions(model)
    nodes = [_node(names[i], station, places[i], scope) for i, station in enumerate(model.stations)]
    loads = result.detail if result else None
    if isinstance(loads, Loads) and loads.network.names == tuple(station.name for station in model.stations):
        nodes = list(_loaded(nodes, loads))
    for node in list(names)[len(nodes) :]:
        of, end = divmod(node - len(model.stations), 2)
        label = f"{shortened(model.classes[of].name, 14)}\n{'sink' if end else 'source'}"
        tip = "Customers leave here." if end else f"arrivals: {model.classes[of].arrival}"
        nodes.append(Node(names[node], label, places[node], node_size(label, ""), tooltip=tip))
    rows, arrows = [rows_of(model, of) for of in range(len(model.all_classes))], []
    for route in routes(model):
        (source, target), label = ends(model, route), _route_label(rows[route.of][route.source][route.target])
        colour, tip = (route.of, model.classes[route.of].name) if model.classes else (-1, "")
        arrows.append(Arrow(names[source], names[target], label, colour, tooltip=tip))
    return Drawing("Network", tuple(nodes), tuple(arrows))


def keys(model: Network) -> dict[int, str]:
    """Distinct names by node, as `editing.moved` numbers them: the stations, then the sources and sinks."""
    names = dict(enumerate(model.part_names()))
    for of, own in enumerate(model.classes):
        for end, word in enumerate(("source", "sink") if own.open else ()):
            names[len(model.stations) + 2 * of + end] = f"{own.name} {word}"
    found: dict[str, int] = {}
    for node, name in names.items():
        found[fresh_name(name, found)] = node
    return {node: name for name, node in found.items()}


def ends(model: Network, route: Route) -> tuple[int, int]:
    """The nodes that a route joins."""
    count = len(model.stations)
    source = route.source + 2 * route.of * (route.source == count)
    return source, route.target + (2 * route.of + 1) * (route.target == count)


def positions(model: Network, *, afresh: bool = False) -> dict[int, Position]:
    """Where each node stands. `afresh` lays all out anew."""
    names, given = keys(model), [station.position for station in model.stations]
    given += [place for own in model.classes for place in (own.source_position, own.sink_position)]
    fixed = {
        name: place
        for node, name in names.items()
        if not afresh and (place := given[node]) and all(abs(part) < 1e8 for part in place)
    }
    links = (ends(model, route) for route in routes(model))
    # A layout starts from its first nodes, as the customers do from the sources.
    order = sorted(names, key=lambda node: node < len(model.stations) or (node - len(model.stations)) % 2)
    places = layout(
        [names[node] for node in order], ((names[i], names[j]) for i, j in links), fixed, _SPACING
    )
    return {node: places[name] for node, name in names.items()}


def _node(key: str, station: Station, position: Position, scope: Scope) -> Node:
    parts = ["∞ servers" if station.servers is None else _amount(station.servers, "server", scope)]
    if station.servers is not None and station.discipline != "fcfs":
        parts[0] += ", shared" if station.discipline == "ps" else ", priority"
    if station.speeds:
        parts.append("load-dependent")
    if station.capacity is not None:
        parts.append(_amount(station.capacity, "place", scope))
    name = shortened(" ".join(station.name.split()), _LONGEST)
    label = "\n".join((name, *parts))
    shape: Literal["round", "box"] = "round" if station.servers is None else "box"
    tooltip = f"{station.name}\n{', '.join(parts)}" + (
        f"\nservice: {station.service}" if station.service else ""
    )
    width, height = node_size(label, _WIDEST_NOTE)
    return Node(
        key,
        label,
        position,
        (max(width, _LEAST_WIDTH + 20 * (shape == "round")), height + 6),
        shape,
        tooltip=tooltip,
    )


def _amount(field: Number, noun: str, scope: Scope) -> str:
    try:
        text = number_text(scope.number(field))
    except InputError:
        text = shortened(str(field), 12)
    return f"{text} {noun}{'' if text == '1' else 's'}"


def _loaded(nodes: list[Node], loads: Loads) -> Iterator[Node]:
    bottlenecks = loads.bottlenecks
    for station, (node, share) in enumerate(zip(nodes, loads.utilisations.tolist(), strict=True)):
        note = f"{number_text(100 * share, 3)}% busy" + "\nbottleneck" * (station in bottlenecks)
        if loads.network.unlimited[station]:
            note = f"{number_text(loads.customers[station], 3)} customers"
        yield replace(node, shade=share, note=note, marked=station in bottlenecks)


def _route_label(cell: Number) -> str:
    if isinstance(cell, str):
        return shortened(cell, _LONGEST)
    return number_text(min(max(cell, -1e308), 1e308), 4)
