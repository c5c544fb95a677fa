"""A network's measures, from what any method finds."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from phasewright.models.measure_table import MeasureTable
from phasewright.models.network.resolved import UNBOUNDED, ResolvedNetwork
from phasewright.models.network.spec import Network
from phasewright.models.result import Result
from phasewright.numerics import Floats
from phasewright.text import fresh_name

STATION_MEASURES = ("utilisation", "mean_customers", "throughput", "response_time")
CLASS_MEASURES = ("mean_customers", "throughput", "response_time")
LOSS = "loss"
CYCLE_TIME = "cycle_time"
_TITLES = {
    "Response time": "response_time",
    "Mean customers": "mean_customers",
    "Throughput": "throughput",
    "Utilisation": "utilisation",
}


@dataclass(frozen=True, eq=False)
class Loads:
    """`Result.detail` of a network. `held`, `flows` and `busy` go by station and class.

    They hold the mean customers, the throughputs and the mean busy servers. `flows` leaves out the services
    that a full station made void. `lengths[i][n]` is the probability of n customers at station i, from the
    methods that find it. Where stations can be full, `exits` holds each class's departures per unit time, and
    `losses` the share of its arrivals that is turned away. `history` holds an iteration's largest relative
    change at each step. `inner` is what the next solve of the chain can start from.
    """

    network: ResolvedNetwork
    held: Floats
    flows: Floats
    busy: Floats
    lengths: Sequence[Floats] = ()
    exits: Floats | None = None
    losses: Floats | None = None
    history: tuple[float, ...] = ()
    inner: object = None

    @classmethod
    def of_one_class(cls, network: ResolvedNetwork, lengths: Sequence[Floats], flows: Floats) -> "Loads":
        """`lengths` and `flows` go by the stations that the class visits."""
        stations, laws = network.classes[0].stations, [np.ones(1)] * len(network.names)
        held, passing, busy = np.zeros((3, len(laws), 1))
        passing[stations, 0] = flows
        for station, law in zip(stations.tolist(), lengths, strict=True):
            counts, laws[station] = np.arange(len(law)), law
            held[station], busy[station] = law @ counts, law @ np.minimum(counts, network.servers[station])
        return cls(network, held, passing, busy, laws)

    @property
    def customers(self) -> Floats:
        return self.held.sum(axis=1)

    @property
    def throughputs(self) -> Floats:
        return self.flows.sum(axis=1)

    @property
    def shares_busy(self) -> Floats:
        """Each class's part of each station's utilisation."""
        servers = self.network.servers[:, None]
        return np.where(servers < UNBOUNDED, np.minimum(self.busy / servers, 1.0), 0.0)

    @property
    def utilisations(self) -> Floats:
        return np.minimum(self.shares_busy.sum(axis=1), 1.0)

    @property
    def bottlenecks(self) -> list[int]:
        """The busiest of the stations where customers can queue. None stands out if all are alike."""
        utilisations = np.where(self.network.unlimited, -1.0, self.utilisations)
        busiest = np.flatnonzero(utilisations >= max(utilisations.max(), 0) * (1 - 1e-7))
        return [] if len(busiest) == (utilisations >= 0).sum() > 1 else busiest.tolist()

    def measures(self) -> tuple[dict[str, float], dict[str, str]]:
        """Each measure's value, and for each that is NaN the reason."""
        network, values = self.network, dict[str, float]()
        totals = zip(
            self.utilisations.tolist(), self.customers.tolist(), self.throughputs.tolist(), strict=True
        )
        for station, (name, total) in enumerate(zip(network.names, totals, strict=True)):
            values |= _named(
                name, STATION_MEASURES, (*total, _time(*total[1:])), network.routed[station].any()
            )
        if network.class_names:
            values |= self._by_class()
        else:
            values[CYCLE_TIME] = _time(network.population, float(self.flows[0, 0]))
        return values, {name: "no customer left the station" for name in values if math.isnan(values[name])}

    def _by_class(self) -> dict[str, float]:
        network, values = self.network, dict[str, float]()
        table = np.zeros((len(network.names), len(network.class_names), 3))
        table[:, [own.index for own in network.classes]] = np.stack(
            (self.shares_busy, self.held, self.flows), axis=2
        )
        for name, row, routed in zip(network.names, table.tolist(), network.routed.tolist(), strict=True):
            for of, cell, visits in zip(network.class_names, row, routed, strict=True):
                values |= _named(f"{name}.{of}", STATION_MEASURES, (*cell, _time(*cell[1:])), visits)
        found = {own.index: (column, own) for column, own in enumerate(network.classes)}
        for index, of in enumerate(network.class_names):
            held, flow, loss = 0.0, 0.0, {}
            if index in found:
                column, own = found[index]
                flows = self.flows[own.stations, column]
                held = float(self.held[:, column].sum() if own.open else own.population)
                flow = float(self._leaving(column) if own.open else flows[own.reference])
                if own.open and network.limited:
                    loss = {f"{of}.{LOSS}": 0.0 if self.losses is None else float(self.losses[column])}
            values |= _named(of, CLASS_MEASURES, (held, flow, _time(held, flow)), True) | loss
        return values

    def _leaving(self, column: int) -> float:
        own = self.network.classes[column]
        return (
            float(self.flows[own.stations, column] @ own.exits) if self.exits is None else self.exits[column]
        )

    def result(self, method: str, error: float, meaning: str, **more: Any) -> Result:
        measures, failures = self.measures()
        labels = state_labels(self.network.names, map(len, self.lengths))
        shares = dict(zip(labels, np.concatenate([[], *self.lengths]).tolist(), strict=True))
        return Result(
            measures, method, error, meaning, probabilities=shares, failures=failures, detail=self, **more
        )


def _time(held: float, flow: float) -> float:
    return held / flow if flow > 0 else math.nan


def _named(stem: str, measures: Sequence[str], values: Sequence[float], visited: bool) -> dict[str, float]:
    """Where no route leads, there is no response time."""
    pairs = list(zip(measures, values, strict=True))
    return {f"{stem}.{measure}": value for measure, value in (pairs if visited else pairs[:-1])}


def names_of(model: Network) -> Iterator[str]:
    routed = [set(model.routed_to(own)) for own in model.all_classes]
    for station, name in enumerate(model.part_names()):
        visited = not model.classes or any(station in ends for ends in routed)
        yield from _named(name, STATION_MEASURES, [0] * 4, visited)
    if not model.classes:
        yield CYCLE_TIME
    for station, name in enumerate(model.part_names()):
        for own, ends in zip(model.classes, routed, strict=False):
            yield from _named(f"{name}.{own.name}", STATION_MEASURES, [0] * 4, station in ends)
    limited = any(station.capacity is not None for station in model.stations)
    for own in model.classes:
        yield from (
            f"{own.name}.{measure}" for measure in (*CLASS_MEASURES, *[LOSS] * (own.open and limited))
        )


def tables_of(model: Network) -> list[MeasureTable]:
    """Each measure by station and class, and then the classes as wholes."""
    classes, known = [own.name for own in model.classes], set(names_of(model))
    tables = []
    for title, measure in _TITLES.items() if classes else ():
        rows = {
            own.name: [
                *(
                    f"{own.name}.{of}.{measure}" if f"{own.name}.{of}.response_time" in known else ""
                    for of in classes
                ),
                f"{own.name}.{measure}",
            ]
            for own in model.stations
            if own.servers is not None or measure != "utilisation"
        }
        if measure != "utilisation":
            # A closed class's time is that of a cycle, think time included.
            spans = {
                "network" if own.open or measure != "response_time" else "cycle" for own in model.classes
            }
            rows[fresh_name(f"whole {' or '.join(sorted(spans))}", rows)] = [
                *(f"{of}.{measure}" for of in classes),
                "",
            ]
        tables.append(MeasureTable(title, ["Station", *classes, "All"], rows))
    if any(f"{of}.{LOSS}" in known for of in classes):
        tables.append(
            MeasureTable("Loss", ["", *classes], {"arrivals turned away": [f"{of}.{LOSS}" for of in classes]})
        )
    return tables


def measure_units(names: Iterable[str], time_unit: str) -> dict[str, str]:
    units = {"throughput": f"1/{time_unit}", "response_time": time_unit, CYCLE_TIME: time_unit}
    found = {name: units.get(name.rpartition(".")[2], "") for name in names}
    return {name: unit for name, unit in found.items() if unit and time_unit}


def state_labels(names: Iterable[str], sizes: Iterable[int]) -> tuple[str, ...]:
    """The keys of `Result.probabilities`: `cpu=3` is three customers at `cpu`."""
    return tuple(f"{name}={count}" for name, size in zip(names, sizes, strict=False) for count in range(size))
