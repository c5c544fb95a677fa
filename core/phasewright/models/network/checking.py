"""From a network's spec to its numbers, or else to all that is wrong with it."""

from collections.abc import Callable, Iterator
from dataclasses import replace as changed
from typing import NamedTuple, TypeVar

import numpy as np
from msgspec.structs import replace

from phasewright.errors import InputError, Place
from phasewright.models.interface import Fix, Problem
from phasewright.models.network import editing
from phasewright.models.network.preemption import sure_works
from phasewright.models.network.resolved import UNBOUNDED, ResolvedClass, ResolvedNetwork, Service
from phasewright.models.network.routes import Routes, read_routes
from phasewright.models.network.spec import Network, Station
from phasewright.numerics import Floats, Integers
from phasewright.scope import Scope
from phasewright.text import counted, fresh_name, number_text, shortened, unknown_name

MAX_STATIONS = 300
MAX_CLASSES = 50
MAX_POPULATION = 100_000
MAX_CELLS = 1_000_000
"""The limit on stations × customers."""

T = TypeVar("T")


class _Build(NamedTuple):
    """A station's numbers. 0 stands for no limit."""

    servers: int
    capacity: int
    speeds: Floats


def resolve(model: Network, scope: Scope) -> ResolvedNetwork:
    """Raises InputError at the first fault."""
    network, faults = examine(model, scope)
    if network is None:
        first = next(fault for fault in faults if fault.fatal)
        raise InputError(first.message, first.place)
    return network


def examine(model: Network, scope: Scope) -> tuple[ResolvedNetwork | None, list[Problem]]:
    """The network unless a fault is fatal, and all that is wrong or doubtful."""
    count = len(model.stations)
    if not 0 < count <= MAX_STATIONS:
        cause = f"the limit is {MAX_STATIONS} stations" if count else "the network has no stations yet"
        return None, [Problem(cause, ("stations",))]
    if len(model.classes) > MAX_CLASSES:
        return None, [Problem(f"the limit is {MAX_CLASSES} classes", ("classes",))]
    reader = _Reader(model, scope)
    network = reader.network()
    return None if reader.failed else network, list(
        {(own.message, own.place): own for own in reader.faults}.values()
    )


class _Reader:
    def __init__(self, model: Network, scope: Scope) -> None:
        self._model, self._scope = model, scope
        self.faults = list(_bad_names(model))
        if model.classes and (model.population is not None or model.routing):
            field = "routing" if model.population is None else "population"
            cause = f"in a network with classes, each class has its own {field}"
            self.faults.append(
                Problem(cause, (field,), fix=Fix("Remove it", replace(model, population=None, routing=())))
            )

    @property
    def failed(self) -> bool:
        return any(fault.fatal for fault in self.faults)

    def network(self) -> ResolvedNetwork | None:
        model = self._model
        builds = [self._attempt(self._station, own, index) for index, own in enumerate(model.stations)]
        classes = [self._class(index) for index in range(len(model.all_classes))]
        if self.failed:
            return None
        servers, capacities, speeds = zip(*filter(None, builds), strict=True)
        limits = np.array([capacity or UNBOUNDED for capacity in capacities])
        present = [_within(own, limits) for own in classes if own and own.population]
        wanting, routed = np.zeros(len(limits), np.int64), np.zeros((len(limits), len(classes)), bool)
        for own in present:
            wanting[own.stations] += UNBOUNDED if own.open else own.population
        for index, spec in enumerate(model.all_classes):
            routed[model.routed_to(spec), index] = True
        places = np.minimum(wanting, limits)
        network = ResolvedNetwork(
            names=tuple(station.name for station in model.stations),
            servers=np.array(
                [own or max(most, 1) for own, most in zip(servers, places.tolist(), strict=True)]
            ),
            unlimited=np.array(servers) == 0,
            places=places,
            blocking=(limits < wanting) & (limits < UNBOUNDED),
            disciplines=tuple(station.discipline for station in model.stations),
            speeds=speeds,
            classes=tuple(present),
            class_names=tuple(own.name for own in model.classes),
            routed=routed,
            start=_start(present, places),
            limited=any(capacities),
        )
        self.faults += _crowding(model, network) or _saturation(network)
        self.faults += _unvisited(model, network)
        return network

    def _attempt(self, read: Callable[..., T], *arguments: object) -> T | None:
        try:
            return read(*arguments)
        except InputError as error:
            self.faults.append(Problem(error.cause, error.place))
            return None

    def _station(self, station: Station, index: int) -> _Build:
        scope = self._scope
        if station.service is not None:
            self._service(station.service, ("stations", index, "service"))
        servers, capacity = (
            0 if field is None else scope.whole(field, "stations", index, name)
            for name, field in (("servers", station.servers), ("capacity", station.capacity))
        )
        if 0 < capacity < servers:
            raise InputError(
                f"'{shortened(station.name)}' has {counted(servers, 'server')} but only "
                f"{counted(capacity, 'place')}; the capacity counts the servers' places too",
                ("stations", index, "capacity"),
            )
        if len(station.speeds) > MAX_POPULATION:
            raise InputError(f"the limit is {MAX_POPULATION:,} speeds", ("stations", index, "speeds"))
        speeds = [scope.positive(own, "stations", index, "speeds", n) for n, own in enumerate(station.speeds)]
        while len(speeds) > 1 and speeds[-1] == speeds[-2]:
            speeds.pop()
        return _Build(servers, capacity, np.array(speeds or [1.0]))

    def _service(self, name: str, place: Place) -> Service:
        law = self._scope.law(name, *place)
        if not isinstance(law, Service):
            cause = f"'{shortened(name)}' is an arrival process, but a station needs the law of a time"
            raise InputError(cause, place)
        return law

    def _law(self, index: int, station: int) -> tuple[str, Service]:
        model = self._model
        spec, name = model.all_classes[index], model.stations[station].name
        place = (
            ("classes", index, "service", name) if name in spec.service else ("stations", station, "service")
        )
        if (law := model.law_of(spec, station)) is None:
            whose = f" for '{shortened(spec.name)}', which visits it" if model.classes else ""
            raise InputError(f"'{shortened(name)}' has no law of service{whose}", place)
        return law, self._service(law, place)

    def _population(self, index: int) -> int:
        model = self._model
        spec, place = model.all_classes[index], editing.place_of(model, index, "population")
        if spec.open == (spec.population is not None):
            cause = "a class has either a population, if it is closed, or an arrival process, if it is open"
            raise InputError(cause if model.classes else "the network needs a population, or classes", place)
        if spec.population is None:
            return UNBOUNDED
        if spec.entry:
            raise InputError("only an open class has an entry", ("classes", index, "entry"))
        return self._scope.whole(spec.population, *place, least=0 if model.classes else 1, most=_most(model))

    def _class(self, index: int) -> ResolvedClass | None:
        model = self._model
        spec, names = model.all_classes[index], model.part_names()
        for name in spec.service.keys() - names:
            self.faults.append(
                Problem(unknown_name("station", name, names), ("classes", index, "service", name))
            )
        population = self._attempt(self._population, index)
        arrival = spec.arrival and self._attempt(self._scope.law, spec.arrival, "classes", index, "arrival")
        if spec.arrival == "":
            self.faults.append(Problem("choose the law of its arrivals", ("classes", index, "arrival")))
        routes = self._attempt(read_routes, model, index, self._scope, self.faults)
        if routes is None or population is None:
            return None
        served = [self._attempt(self._law, index, station) for station in routes.stations.tolist()]
        reference = self._attempt(self._reference, index, routes)
        if None in served or reference is None:
            return None
        services, laws = zip(*filter(None, served), strict=True)
        return ResolvedClass(
            name=spec.name,
            index=index,
            population=population,
            stations=routes.stations,
            services=services,
            laws=laws,
            routing=routes.routing,
            places=np.full(len(laws), population),
            priority=spec.priority,
            reference=reference,
            arrival=arrival or None,
            arrival_name=spec.arrival or "",
            entry=routes.entry,
        )

    def _reference(self, index: int, routes: Routes) -> int:
        wanted = self._model.all_classes[index].reference
        names = [self._model.stations[station].name for station in routes.stations.tolist()]
        if wanted is not None and wanted not in names:
            cause = f"its cycles are counted at '{shortened(wanted)}', which it does not visit"
            raise InputError(cause, ("classes", index, "reference"))
        return 0 if wanted is None else names.index(wanted)


def _most(model: Network) -> int:
    return min(MAX_POPULATION, MAX_CELLS // len(model.stations))


def _within(own: ResolvedClass, limits: Integers) -> ResolvedClass:
    places = np.minimum(own.places, limits[own.stations])
    population = min(int(places.sum()), UNBOUNDED) if own.open else own.population
    return changed(own, places=places, population=population)


def _start(classes: list[ResolvedClass], places: Integers) -> Integers:
    """The closed classes fill their stations in order; first those that have the least room to spare."""
    start, room = np.zeros((len(places), len(classes)), np.int64), places.copy()
    spare = [int(places[own.stations].sum()) - own.population for own in classes]
    for index in np.argsort(spare, kind="stable").tolist():
        if not (own := classes[index]).open:
            filled = np.minimum(room[own.stations].cumsum(), own.population)
            start[own.stations, index] = np.diff(filled, prepend=0)
            room -= start[:, index]
    return start


def _bad_names(model: Network) -> Iterator[Problem]:
    """A class may not have a station's name either, as both begin the names of measures."""
    names, count = [*model.part_names(), *(own.name for own in model.classes)], len(model.stations)
    for index, name in enumerate(names):
        if name.strip() and names.index(name) == index:
            continue
        noun, section = ("station", "stations") if index < count else ("class", "classes")
        fresh, at = fresh_name(name.strip() or noun, names), index if index < count else index - count
        twins = "a station and a class" if names.index(name) < count <= index else f"two {section}"
        cause = f"{twins} are named '{shortened(name)}'" if name.strip() else f"the {noun} has no name"
        renamed = (
            editing.with_station(model, at, replace(model.stations[at], name=fresh))
            if index < count
            else editing.with_class(model, at, name=fresh)
        )
        yield Problem(cause, (section, at, "name"), fix=Fix(f"Call it '{fresh}'", renamed))


def _crowding(model: Network, network: ResolvedNetwork) -> list[Problem]:
    """A blocked customer is served again and routed afresh, so one free place prevents a deadlock."""
    if not network.classes:
        return [Problem("no class has any customers", ("classes", 0, "population"))]
    if network.population > _most(model):
        cause = f"the classes have {network.population:,} customers in all; the limit is {_most(model):,}"
        return [Problem(cause, ("classes", network.classes[-1].index, "population"))]
    for column, own in enumerate(network.classes):
        others = network.start.sum(axis=1) - network.start[:, column]
        places, population = int((network.places - others)[own.stations].sum()), own.population
        most = places - (len(own.stations) > 1)
        if own.open or population <= most:
            continue
        where = "that the other classes leave" if others[own.stations].any() else "in all the stations"
        cause = f"there are more customers ({population:,}) than places {where} ({places:,})"
        if population == places:
            cause = f"deadlock: {counted(population, 'customer')} fill every place, so nobody can move on"
        fewer = editing.with_class(model, own.index, population=max(most, 0))
        fix = Fix(f"Make the population {max(most, 0):,}", fewer)
        return [Problem(cause, editing.place_of(model, own.index, "population"), fix=fix)]
    return []


def _saturation(network: ResolvedNetwork) -> list[Problem]:
    """A class that can be turned away brings less than it offers, so only the others surely count."""
    sure = np.array([not network.blocking[own.stations].any() for own in network.classes])
    works = network.open_flows * network.means * sure
    loads, faults = works.sum(axis=1) / network.last_paces, []
    firsts = sure_works(network)
    taken = firsts.sum(axis=1) / network.last_paces

    def listed(row: Floats) -> str:
        return ", ".join(f"'{shortened(network.classes[r].name)}'" for r in np.flatnonzero(row)[:6])

    for station in np.flatnonzero((loads > 0) & (loads + taken >= 1 - 1e-12)).tolist():
        left = number_text(100 * max(1 - taken[station], 0.0), 4)
        cause = (
            f"'{shortened(network.names[station])}' is saturated: the arrivals of {listed(works[station])} "
            f"need {number_text(100 * loads[station], 4)}% of its capacity, "
            + f"and {listed(firsts[station])} goes first and leaves at most {left}%, " * bool(taken[station])
            + "so its queue grows without end"
        )
        faults.append(Problem(cause, ("stations", station)))
    return faults


def _unvisited(model: Network, network: ResolvedNetwork) -> Iterator[Problem]:
    for station in np.flatnonzero(~network.routed.any(axis=1)).tolist():
        name = shortened(network.names[station])
        fix = Fix(f"Delete '{name}'", editing.without(model, {station}, ()))
        yield Problem(f"no class visits '{name}'", ("stations", station), fatal=False, fix=fix)
