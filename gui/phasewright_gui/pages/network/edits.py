"""Each thing that can be done to a network, as one undoable step of the workspace."""

from collections.abc import Collection, Mapping
from typing import Any

from msgspec.structs import replace

from phasewright.models.network import editing
from phasewright.models.network.drawing import keys, positions
from phasewright.models.network.editing import Route
from phasewright.models.network.measures import CYCLE_TIME, names_of
from phasewright.models.network.spec import CustomerClass, Network, Station
from phasewright.pictures.layout import snapped
from phasewright.project.edits import with_item, with_measures_renamed
from phasewright.specs.base import Matrix, Number, Position
from phasewright.specs.laws import ExponentialSpec
from phasewright.specs.project import Project
from phasewright.text import fresh_name, shortened
from phasewright_gui.editors.graph.edits import ModelEdits
from phasewright_gui.editors.graph.page import GraphPage
from phasewright_gui.pages.network.mix import with_mix
from phasewright_gui.views.canvas.scene import Selection

_FIRST_CLASS = "customers"
_NEW_RATE = 0.1
_BESIDE = (200.0, 140.0)


class NetworkEdits(ModelEdits):
    """New routes belong to the class `of`. With `alone`, only its routes are drawn."""

    noun, an_arrow = "station", "a route"
    _chosen, alone = 0, False

    @property
    def of(self) -> int:
        return min(self._chosen, len(self.page.spec.all_classes) - 1)

    def choose(self, of: int) -> None:
        self._chosen = of

    def keys(self, model: Network) -> list[str]:
        """Of the stations."""
        return list(keys(model).values())[: len(model.stations)]

    def routes(self) -> list[Route]:
        """By the index of their arrows."""
        return [route for route in editing.routes(self.page.spec) if not self.alone or route.of == self.of]

    def node(self, key: str) -> int:
        return next(node for node, own in keys(self.page.spec).items() if own == key)

    def pinned(self) -> Network:
        return editing.moved(self.page.spec, positions(self.page.spec))

    def commit(self, text: str, spec: Any, project: Project | None = None) -> None:
        """A class that comes to a station for the first time gets a law of its own there."""
        project, before = project or self.page.project, self.page.spec
        for of, own in enumerate(spec.classes):
            for station in spec.routed_to(own):
                if spec.law_of(own, station) is None:
                    spec, project = _served(spec, of, station, project)
        if spec.classes and not before.classes:
            cycle = {CYCLE_TIME: f"{spec.classes[0].name}.response_time"}
            project = with_measures_renamed(project, self.page.item.name, cycle)
        super().commit(text, spec, project)

    def _route(self, source: str, target: str, of: int) -> Route | None:
        """A source or a sink decides the class. The user is told if there can be no such route."""
        count, first, last = len(self.page.spec.stations), self.node(source), self.node(target)
        outside = [divmod(node - count, 2) for node in (first, last) if node >= count]
        if len(outside) == 2 or (outside and outside[0][1] != (last >= count)):
            self.page.workspace.notify(
                "A route leads from a source to a station, or from a station to a sink."
            )
            return None
        return Route(min(first, count), min(last, count), outside[0][0] if outside else of)

    def _select_route(self, route: Route) -> None:
        self.choose(route.of)
        self.page.refresh()
        if route in (shown := self.routes()):
            self.select([shown.index(route)])
        elif route.target == len(self.page.spec.stations):
            self.page.workspace.notify(
                "The class does not come to that station yet: draw a route to it first."
            )

    def add_node(self, position: Position, source: str | None = None) -> None:
        """Without classes, a new station has an exponential law of its own."""
        network, project = self.pinned(), self.page.project
        station = Station(name=self._fresh("station"), position=position)
        if not network.classes:
            station = replace(station, service=fresh_name(f"{station.name}_service", project.distributions))
            project = with_item(project, "distributions", station.service or "", ExponentialSpec(mean=1))
        grown, count = editing.with_new_stations(network, Network(stations=(station,))), len(network.stations)
        if source is not None and (node := self.node(source)) < count:
            grown = editing.connected(grown, node, count, self.of)
        elif source is not None and (node - count) % 2 == 0:
            self.choose((node - count) // 2)
            grown = editing.connected(grown, count + 1, count, self.of)
        self.commit("Add a station" if source is None else "Add a station and a route", grown, project)
        self.select_last()

    def add_arrow(self, source: str, target: str) -> None:
        if route := self._route(source, target, self.of):
            if route not in editing.routes(self.page.spec):
                self.commit("Add a route", editing.connected(self.pinned(), *route))
            self._select_route(route)

    def reconnect(self, arrow: int, source: str, target: str) -> None:
        old = self.routes()[arrow]
        if (new := self._route(source, target, old.of)) and new != old:
            self.commit("Reconnect a route", editing.reconnected(self.pinned(), old, new))
            self._select_route(new)

    def set_probability(self, route: Route, probability: Number, project: Project | None = None) -> None:
        changed = editing.balanced(self.pinned(), route.source, route.target, probability, route.of)
        self.commit("Change a route", changed, project)

    def set_routing(self, rows: Matrix) -> None:
        self.commit("Change the routing", editing.with_rows(self.pinned(), rows, self.of))

    def change_station(self, text: str, index: int, **fields: Any) -> None:
        station = replace(self.page.spec.stations[index], **fields)
        self.commit(text, editing.with_station(self.page.spec, index, station))

    def set_unlimited(self, index: int, unlimited: bool) -> None:
        self.change_station("Change the servers", index, servers=None if unlimited else 1)

    def change_class(self, text: str, of: int, project: Project | None = None, **fields: Any) -> None:
        self.commit(text, editing.with_class(self.page.spec, of, **fields), project)

    def add_class(self, opened: bool) -> None:
        """A network's one class first gets a name. A new class has no routes yet."""
        network, project = editing.with_classes(self.pinned(), self._fresh(_FIRST_CLASS)), self.page.project
        if not self.page.spec.classes and not editing.routes(network):
            network = replace(network, classes=())
        new = CustomerClass(name=self._fresh("requests" if opened else "jobs"), population=1)
        if opened:
            new, project = self._opened(new, project)
        self.choose(len(network.classes))
        self.commit(
            f"Add {'an open' if opened else 'a closed'} class", editing.with_new_class(network, new), project
        )
        self.select([])
        self.page.workspace.notify(
            f"Now draw its routes: drag from the rim of {'its source' if opened else 'a station'} to a "
            "station.",
            "done",
        )

    def set_open(self, opened: bool) -> None:
        """An opened class enters where its cycles were counted, and leaves in place of coming back there."""
        network, project = editing.with_classes(self.pinned(), self._fresh(_FIRST_CLASS)), self.page.project
        own, rows, count = network.classes[self.of], editing.rows_of(network, self.of), len(network.stations)
        if own.open == opened:
            return
        visited = network.routed_to(own)
        if opened:
            first = next(
                (i for i in visited if network.stations[i].name == own.reference), min(visited, default=None)
            )
            own, project = self._opened(replace(own, reference=None), project)
            rows = [[0 if j == first else cell for j, cell in enumerate(row)] for row in rows]
            rows.append([int(j == first) for j in range(count)])
        else:
            own = replace(own, population=1, arrival=None, entry=(), source_position=None, sink_position=None)
            rows = editing.closed_rows(rows)
        network = replace(
            network, classes=(*network.classes[: self.of], own, *network.classes[self.of + 1 :])
        )
        self.commit(
            f"Make a class {'open' if opened else 'closed'}",
            editing.with_rows(network, rows, self.of),
            project,
        )

    def _opened(self, own: CustomerClass, project: Project) -> tuple[CustomerClass, Project]:
        """With Poisson arrivals, and a source and a sink at the two sides, clear of the others'."""
        network, law = self.page.spec, fresh_name(f"{own.name}_arrival", project.distributions)
        places = [place for node, place in positions(network).items() if node < len(network.stations)] or [
            (0.0, 0.0)
        ]
        across, down = zip(*places, strict=True)
        height = min(down) + _BESIDE[1] * (sum(other.open for other in network.classes) - 1) * (
            len(places) > 1
        )
        source, sink = (
            snapped((min(across) - _BESIDE[0], height)),
            snapped((max(across) + _BESIDE[0], height)),
        )
        opened = replace(own, population=None, arrival=law, source_position=source, sink_position=sink)
        return opened, with_item(project, "distributions", law, ExponentialSpec(rate=_NEW_RATE))

    def delete_class(self) -> None:
        network = self.pinned()
        if len(network.classes) > 1:
            self.select([])
            self.commit(
                "Delete a class",
                replace(network, classes=network.classes[: self.of] + network.classes[self.of + 1 :]),
            )

    def sweep_mix(self) -> None:
        with self.refusing():
            project, sweep = with_mix(self.page.project, self.page.item.name, self.of)
            self.page.workspace.add("Sweep the mix", "sweeps", "mix of classes", sweep, project)

    def move(self, places: Mapping[str, Position]) -> None:
        self.commit("Move", editing.moved(self.pinned(), {self.node(key): places[key] for key in places}))

    def lay_out(self) -> None:
        self.commit("Lay out", editing.moved(self.page.spec, positions(self.page.spec, afresh=True)))

    def _fresh(self, stem: str) -> str:
        return fresh_name(
            stem, [*keys(self.page.spec).values(), *(own.name for own in self.page.spec.classes)]
        )

    def rename(self, key: str, name: str) -> None:
        """To rename a source or a sink is to rename its class."""
        network, index = self.pinned(), self.node(key)
        if index >= len(network.stations):
            self.rename_class(
                (index - len(network.stations)) // 2, name.removesuffix(" source").removesuffix(" sink")
            )
        elif self._takes("station", network.stations[index].name, name := name.strip()):
            self._commit_names(
                "Rename a station",
                editing.with_station(network, index, replace(network.stations[index], name=name)),
            )
            self.select([name])

    def rename_class(self, of: int, name: str) -> None:
        if self._takes("class", self.page.spec.classes[of].name, name := name.strip()):
            self._commit_names("Rename a class", editing.with_class(self.pinned(), of, name=name))

    def _takes(self, noun: str, old: str, name: str) -> bool:
        unquotable = not name or {"'", '"'} <= set(name)
        if name != old and (unquotable or self._fresh(name) != name):
            why = (
                "it must be one that an expression can quote"
                if unquotable
                else f"'{shortened(name)}' is taken"
            )
            self.page.workspace.notify(
                f"The {noun} keeps its name, as the new one will not do: {why}.", "warning"
            )
            return False
        return name != old

    def _commit_names(self, text: str, network: Network) -> None:
        pairs = zip(names_of(self.page.spec), names_of(network), strict=False)
        changes = {old: new for old, new in pairs if old != new}
        self.commit(text, network, with_measures_renamed(self.page.project, self.page.item.name, changes))

    def delete(self, chosen: Selection) -> None:
        network = self.pinned()
        cut = {route for arrow, route in enumerate(self.routes()) if arrow in chosen.arrows}
        stations = {node for node in map(self.node, chosen.nodes) if node < len(network.stations)}
        if stations or cut:
            self.commit("Delete", editing.without(network, stations, cut))
        else:
            self.page.workspace.notify(
                "A source and a sink go with their class: delete that, or make it closed."
            )

    def excerpt(self, keys: Collection[str]) -> Network:
        others = {index for index, key in enumerate(self.keys(self.page.spec)) if key not in keys}
        part = editing.without(self.pinned(), others, ())
        return part if part.classes else replace(part, population=1)

    def insert(self, part: Network, centre: Position, project: Project) -> None:
        network, count = self.pinned(), len(part.stations)
        places = [complex(*own) for node, own in positions(part).items() if node < count]
        shift, taken = (
            complex(*centre) - sum(places) / count,
            [*keys(network).values(), *(own.name for own in network.classes)],
        )
        for index, place in enumerate(places):
            station, position = part.stations[index], snapped(((place + shift).real, (place + shift).imag))
            taken.append(fresh_name(station.name, {*taken, *part.part_names()[index + 1 :]}))
            laws = (own.service.get(station.name) for own in part.classes if not network.classes)
            service = station.service or next(filter(None, laws), None)
            part = editing.with_station(
                part, index, replace(station, name=taken[-1], position=position, service=service)
            )
        self.commit("Paste", editing.with_new_stations(network, part), project)


def _served(network: Network, of: int, station: int, project: Project) -> tuple[Network, Project]:
    """The class copies another's law at the station, or takes it over if that class never comes there."""
    name, laws = network.stations[station].name, project.distributions
    law, spec = fresh_name(f"{name}_{network.classes[of].name}", laws), None
    for index, other in enumerate(network.classes):
        if spec is None and (theirs := other.service.get(name, "")) in laws:
            spec = laws[theirs]
            if station not in network.routed_to(other):
                rest = {key: own for key, own in other.service.items() if key != name}
                law, network = theirs, editing.with_class(network, index, service=rest)
    network = editing.with_class(network, of, service={**network.classes[of].service, name: law})
    return network, with_item(project, "distributions", law, spec or ExponentialSpec(mean=1))


NetworkEditor = GraphPage[NetworkEdits]
