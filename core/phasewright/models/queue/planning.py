"""A staffing plan: the fewest servers for each interval, given the backlog that the last one leaves."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
from msgspec import structs

from phasewright.errors import InputError
from phasewright.models.diagram.ladder import MAX_SIZE
from phasewright.models.queue.over_time import legs_of
from phasewright.models.queue.resolved import stage_queue
from phasewright.models.queue.scheduled import Overflow, QueueChain, check_periodic, stage_queues, with_chain
from phasewright.models.queue.scheduled_simulation import simulate_intervals
from phasewright.models.queue.spec import Queue
from phasewright.models.queue.staffing import (
    Limits,
    erlang_c_servers,
    least_that,
    most_servers,
    out_of_reach,
    rough_servers,
)
from phasewright.models.schedules.chain import Stage, carried
from phasewright.models.schedules.study import check_intervals
from phasewright.models.schedules.text import time_text
from phasewright.models.schedules.timeline import Piece, Timeline, scheduled_names
from phasewright.numerics import Floats, Integers
from phasewright.progress import Progress
from phasewright.scope import Scope
from phasewright.specs.schedules import Schedule
from phasewright.tables import Cell
from phasewright.text import counted

_SECONDS_A_PASS, _SIMULATED_EVENTS, _MOST_ROUNDS = 0.4, 6_000_000, 12
_SIMULATED = (
    "So the plan was also simulated with the true laws. An interval that clearly missed the goal there got "
    "more servers."
)
_SHOWN = ("service_level", "abandoned", "mean_wait", "loss", "utilisation")


@dataclass(frozen=True, eq=False)
class Plan:
    """Each array goes by interval; `edges` has one entry more. NaN marks an interval with no arrivals.

    `measures` are those of the time-varying model under the plan. Where that model is approximate,
    `simulated` and its 95% `half_widths` come from the true laws. `erlang_c` staffs each interval by itself.
    """

    edges: Floats
    period: float | None
    unit: str
    arrival_rates: Floats
    servers: Integers
    erlang_c: Floats
    measures: dict[str, Floats]
    simulated: dict[str, Floats]
    half_widths: dict[str, Floats]
    method: str
    warnings: tuple[str, ...]

    @property
    def schedule(self) -> Schedule:
        """Of the servers."""
        times, values = tuple(self.edges[:-1].tolist()), tuple(self.servers.tolist())
        return Schedule(times=times, values=values, period=self.period)

    def rows(self) -> list[list[Cell]]:
        """A table with its headings, as for a CSV file."""
        erlang = [None if math.isnan(own) else int(own) for own in self.erlang_c.tolist()]
        columns: dict[str, list] = {
            "from": [time_text(time, self.unit, self.period) for time in self.edges[:-1].tolist()],
            "servers": self.servers.tolist(),
            "erlang_c": erlang,
            "arrival_rate": [float(f"{rate:.15g}") for rate in self.arrival_rates.tolist()],
            **{name: own.tolist() for name, own in self.measures.items()},
        }
        for name, own in self.simulated.items():
            columns |= {
                f"simulated_{name}": own.tolist(),
                f"{name}_half_width": self.half_widths[name].tolist(),
            }
        columns |= {"start": self.edges[:-1].tolist(), "end": self.edges[1:].tolist()}
        cells = [[None if own != own else own for own in row] for row in zip(*columns.values(), strict=True)]
        return [list(columns), *cells]


class _Planner:
    """The parameter `name` is the number of servers. Any schedule that it has is set aside."""

    def __init__(self, model: Queue, scope: Scope, name: str, demand: Timeline, progress: Progress) -> None:
        self.model, self.scope, self.name, self.demand, self.progress = model, scope, name, demand, progress
        self.limits, self.end = Limits.of(model, scope), demand.span
        check_intervals(demand, self.end)
        self.pieces = list(demand.pieces(0.0, self.end))
        bare = self.timeline([1] * len(self.pieces))
        self.most = [
            most_servers(model, lambda servers, own=piece.setting: bare.scope_at((*own, servers)))  # type: ignore[misc]
            for piece in self.pieces
        ]
        self.queues = [
            stage_queue(model, bare, (*p.setting, n)) for p, n in zip(self.pieces, self.most, strict=True)
        ]
        self.edges = np.array([0.0, *(piece.end for piece in self.pieces)])
        self.rates = np.array([1 / queue.arrival.mean for queue in self.queues])
        self.closed = self.rates * np.diff(self.edges) < 1e-9

    def timeline(self, servers: list[int]) -> Timeline:
        times = tuple(piece.start for piece in self.pieces)
        schedule = Schedule(times=times, values=tuple(servers), period=self.demand.period)
        project = structs.replace(
            self.scope.project, schedules={**self.scope.project.schedules, self.name: schedule}
        )
        return Timeline([*self.demand.names, self.name], self.scope.within(project))

    def plan(self) -> Plan:
        rough = self._rough()
        timeline = self.timeline(rough)
        stages = stage_queues(self.model, timeline, self.end)
        return with_chain(
            self.model, timeline, stages, _SECONDS_A_PASS, self.progress, partial(self._planned, rough)
        )

    def _rough(self) -> list[int]:
        """Each interval's servers by itself, moved towards the last one's, since the load lags the calls."""
        found, before, ratio = list[int](), 0, 0.0
        for at, queue in enumerate(self.queues):
            offered, guess = queue.load * queue.servers, 1
            if not self.closed[at]:
                guess = rough_servers(
                    queue, self.limits, self.progress, round(min(ratio * offered, MAX_SIZE))
                )
            services = (self.edges[at + 1] - self.edges[at]) / queue.service.mean
            lag = 0.0 if self.closed[at] or not at else -math.expm1(-services) / services
            found.append(min(round(guess + lag * (before - guess)), self.most[at]))
            before, ratio = guess, guess / max(offered, 1.0)
        return found

    def _planned(self, rough: list[int], chain: QueueChain) -> Plan:
        servers, law, stage = self._search(chain, rough)
        simulated, widths, notes = dict[str, Floats](), dict[str, Floats](), tuple[str, ...]()
        for round_ in range(_MOST_ROUNDS):
            # The search knew nothing of later intervals, into which waits reach. So the whole is checked.
            chain.timeline = self.timeline(servers)
            measures, law, stage = self._checked(chain, law, stage)
            short = self._short(measures, {})
            if not short and chain.approximate:
                try:
                    simulated, widths = self._simulated(chain.timeline)
                    short = self._short(simulated, widths)
                except InputError as error:
                    notes = (f"The plan was not checked by simulation: {error}.",)
            if not short or round_ == _MOST_ROUNDS - 1 or any(servers[at] >= self.most[at] for at in short):
                break
            servers = [own + (at in short) for at, own in enumerate(servers)]
            if max(servers) > chain.top - 3 and chain.top < max(self.most):
                raise Overflow
        if short:
            missed = counted(len(short), "interval")
            notes += (f"The plan still misses the goal in {missed}, from {self._when(short[0])}.",)
        if simulated:
            notes += (_SIMULATED,)
        erlang = [
            None if closed else erlang_c_servers(q, self.limits)
            for q, closed in zip(self.queues, self.closed, strict=True)
        ]
        return Plan(
            edges=self.edges,
            period=self.demand.period,
            unit=self.scope.project.time_unit,
            arrival_rates=np.where(self.closed, 0.0, self.rates),
            servers=np.array(servers),
            erlang_c=np.array(erlang, dtype=float),
            measures=measures,
            simulated={name: own for name, own in simulated.items() if name in self.limits.bounds},
            half_widths=widths,
            method=chain.method
            + (", in the periodic steady state" if self.demand.period else ", from empty"),
            warnings=(*chain.warnings, *notes),
        )

    def _search(self, chain: QueueChain, rough: list[int]) -> tuple[list[int], Floats, Stage]:
        """The servers, and the law that they leave at the end, with its stage. A period is gone round again
        until it starts as it did the time before."""
        servers, count = list(rough), len(self.pieces)
        stage, law, starts = chain.stage_at(0.0), chain.initial, dict[int, Floats]()
        for turn in range(count * (4 if self.demand.period else 1)):
            at, piece = turn % count, self.pieces[turn % count]
            self.progress.report(min(turn / count, 1.0), f"Staffing the interval from {self._when(at)}")
            tried = cache(partial(self._tried, chain, law, stage, piece))
            guess = servers[at] + (servers[at - 1] - rough[at - 1] if 0 < turn < count else 0)
            found = 1 if self.closed[at] else least_that(partial(_meets, tried), guess, self.most[at])
            if found is None:
                raise out_of_reach(self.most[at], f" from {self._when(at)}")
            _, law, stage = tried(found)
            chain.check_room(law, stage)
            if at in starts and found == servers[at] and abs(law - starts[at]).sum() < 1e-6:
                return servers, starts[count - 1], chain.stage((*self.pieces[-1].setting, servers[-1]))
            servers[at], starts[at] = found, law
        return servers, law, stage

    def _tried(
        self, chain: QueueChain, law: Floats, before: Stage, piece: Piece, servers: int
    ) -> tuple[bool, Floats, Stage]:
        if servers > chain.top - 3 and chain.top < max(self.most):
            raise Overflow
        stage, span = chain.stage((*piece.setting, servers)), piece.end - piece.start
        found = chain.evolved(stage, carried(law, before.expanded, stage.expanded), np.array([span]))
        measures = chain.measures(found.integrals[0] @ chain.watch(stage) / span)
        return self.limits.met({name: float(own) for name, own in measures.items()}), found.values[0], stage

    def _checked(
        self, chain: QueueChain, law: Floats, stage: Stage
    ) -> tuple[dict[str, Floats], Floats, Stage]:
        first = chain.stage_at(0.0)
        law = carried(law, stage.expanded, first.expanded) if self.demand.period else first.expanded.initial
        # Impatience keeps the waits short and smooth, so that a few nodes give four digits.
        order = 40 if self.model.patience is None else 10
        legs, last = legs_of(chain, law, self.end, _ends, order)
        if self.demand.period and abs(last - law).sum() > 1e-6:
            check_periodic(stage_queues(self.model, chain.timeline, self.end))
            legs, law = legs_of(chain, chain.periodic_law(last, 1e-5), self.end, _ends, order)
        names = [
            name for name in _SHOWN if name in legs[0].overall and (name != "loss" or self.model.capacity)
        ]
        rows = {name: np.array([leg.overall[name] for leg in legs]) for name in names}
        return {name: np.where(self.closed, np.nan, own) for name, own in rows.items()}, law, first

    def _simulated(self, timeline: Timeline) -> tuple[dict[str, Floats], dict[str, Floats]]:
        rng, periodic = np.random.default_rng(1), self.demand.period is not None
        return simulate_intervals(
            self.model, timeline, self.end, periodic, _SIMULATED_EVENTS, rng, self.progress
        )

    def _short(self, measures: dict[str, Floats], widths: dict[str, Floats]) -> list[int]:
        def row(columns: dict[str, Floats], at: int) -> dict[str, float]:
            return {name: float(own[at]) for name, own in columns.items()}

        return [
            at for at in range(len(self.pieces)) if not self.limits.met(row(measures, at), row(widths, at))
        ]

    def _when(self, at: int) -> str:
        return time_text(self.pieces[at].start, self.scope.project.time_unit, self.demand.period)


def _meets(tried: Callable[[int], tuple[bool, Floats, Stage]], servers: int) -> bool:
    return tried(servers)[0]


def _ends(piece: Piece) -> Floats:
    return np.array([piece.end])


def plan_of(model: Queue, scope: Scope, name: str, progress: Progress) -> Plan | None:
    """None unless something other than the servers, whose parameter is `name`, has a schedule."""
    demand = Timeline([own for own in scheduled_names(model, scope.project) if own != name], scope)
    if not demand.span:
        return None
    if demand.repeats and demand.period is None:
        raise InputError("a plan needs schedules that all repeat with a period in common, or none that does")
    plan = _Planner(model, scope, name, demand, progress).plan()
    return replace(plan, warnings=tuple(text for text in plan.warnings if "was given a value" not in text))
