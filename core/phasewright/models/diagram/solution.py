"""A diagram's state probabilities and firing rates, in the steady state or at a time."""

import math
import weakref
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from phasewright.chains.clock_period import TooCostly
from phasewright.chains.embedded import ClockedChain
from phasewright.chains.expansion import Expanded
from phasewright.chains.passage import Until, until
from phasewright.chains.regenerative import regenerative_state
from phasewright.chains.steady import RESIDUAL, Steady, steady_state
from phasewright.chains.transient_solution import TransientSolution, follow
from phasewright.distributions.general import Deterministic
from phasewright.models.diagram.expanded import expand_resolved, solvable, stand_in_reason, stand_in_warnings
from phasewright.models.diagram.measures import (
    Observed,
    Paths,
    Reach,
    Usage,
    follows_time,
    functions_in,
    measure_values,
)
from phasewright.models.result import Result, SolveOptions
from phasewright.numerics import Flags, Floats
from phasewright.numerics.classes import reachable
from phasewright.progress import Progress
from phasewright.scope import Scope
from phasewright.state_graph import ResolvedDiagram
from phasewright.text import number_text, shortened

ABSOLUTE = "estimated absolute error"
_ONLY_STEADY = "In a transient, only constant delays in a model of modest size and span are exact"
_TOO_COSTLY = "The exact treatment of the general clocks would cost too much here"
_INSTANTS = (
    "A constant clock runs from time 0 and fires at fixed instants: rate() spreads each over one delay."
)
_SMOOTHED = (
    "A constant clock runs from time 0, so the true values jump at fixed instants. Its stand-in smooths the "
    "jumps, and can be far off near them: check by simulation."
)
_ALWAYS_SOLVED = 10_000
_LATE_START = "The age of a general clock is not carried into an interval that starts later than 0"
# Below this, one minus a probability has too few digits left.
_CANCELLED = 1e-6


class Account(NamedTuple):
    """One piece of numerical work behind a result."""

    method: str
    error: float
    meaning: str


@dataclass(frozen=True, eq=False)
class Solution:
    """`Result.detail` of a diagram.

    `probabilities` goes by the states of `expanded`. `firings` holds the firings per unit time by drawn state
    and event, self-loops included, in the order of `diagram.states` and `diagram.events`.
    """

    diagram: ResolvedDiagram
    expanded: Expanded
    probabilities: Floats
    known_firings: Floats | None = None

    @cached_property
    def firings(self) -> Floats:
        known = self.known_firings
        return self.expanded.firings(self.probabilities) if known is None else known

    def firings_of(self, event: int) -> Floats:
        known = self.known_firings
        return self.expanded.firings_of(event, self.probabilities) if known is None else known[:, event]

    @property
    def drawn_probabilities(self) -> Floats:
        return self.expanded.by_group(self.probabilities)


class Solver:
    """One diagram at one setting of the parameters. It gathers the methods and warnings of its work."""

    def __init__(
        self, diagram: ResolvedDiagram, progress: Progress, previous: Solution | None = None
    ) -> None:
        self.diagram, self.progress, self._previous = diagram, progress, previous
        self._like = previous.expanded if previous else None
        self.warnings: list[str] = []
        self.approximate = False
        self.converged = True
        self.accounts: list[Account] = []
        # A cycle would keep a large chain in memory until the next collection.
        self.paths = SolvedPaths(weakref.proxy(self))
        self._steady: tuple[Solution, Steady] | None = None
        self._passages: dict[tuple[bytes, bytes], Until] = {}
        self._in_phases: Expanded | None = None
        used = solvable(diagram)
        self.expanded = expand_resolved(used, self._like, progress)
        if used is not diagram:
            self._note_stand_ins(used, stand_in_reason(diagram))

    @property
    def has_general_clocks(self) -> bool:
        return bool(self.expanded.general_events.any())

    @property
    def largest(self) -> Expanded:
        return self._in_phases or self.expanded

    def in_phases(self, reason: str) -> Expanded:
        """The expansion with no general clock left."""
        if self.has_general_clocks and self._in_phases is None:
            used = solvable(self.diagram, stand_ins=True)
            self._in_phases = expand_resolved(used, self._like, self.progress)
            self._note_stand_ins(used, reason)
        return self.largest

    def steady(self) -> tuple[Solution, Steady]:
        self._steady = self._steady or self._limit()
        return self._steady

    def _limit(self) -> tuple[Solution, Steady]:
        expanded = self.expanded
        if self.has_general_clocks:
            try:
                found = regenerative_state(ClockedChain.of(expanded), expanded.groups, self.progress)
            except TooCostly:
                expanded = self.in_phases(_TOO_COSTLY)
            else:
                firings = expanded.firings(found.steady.probabilities)
                firings = np.where(expanded.general_events, expanded.firings(found.endings), firings)
                return self._ended(expanded, found.steady, firings)
        previous = self._previous
        alike = previous is not None and np.array_equal(previous.expanded.offsets, expanded.offsets)
        start = previous.probabilities if previous and alike and previous.probabilities.all() else None
        start = expanded.guess() if start is None and expanded.size > 2000 else start
        steady = steady_state(
            expanded.rates, expanded.groups, expanded.initial, start=start, progress=self.progress
        )
        return self._ended(expanded, steady, None)

    def course(self, times: Floats, stops: Flags | None = None) -> TransientSolution:
        """The diagram at these times. The drawn states `stops` are never left."""
        course = self.followed(times, stops)
        if len(times) == 1 and ((course.probabilities > 0) & (course.probabilities < course.noise)).any():
            self.note_noise(course)
        return course

    def followed(self, times: Floats, stops: Flags | None, start: Floats | None = None) -> TransientSolution:
        """As `course`, for a caller that judges the noise. `start` goes by the states of `in_phases`."""
        try:
            expanded = self.expanded if start is None else self.in_phases(_ONLY_STEADY)
            course = follow(expanded, times, stops, self.progress, start)
        except TooCostly:
            course = follow(self.in_phases(_ONLY_STEADY), times, stops, self.progress, start)
        self.accounts.append(Account(course.method, course.error, ABSOLUTE))
        if self._smooths_jumps(course.expanded):
            self.warnings.append(_SMOOTHED)
        if course.error > 1e-6:
            self.approximate = True
            self.note_noise(course)
        return course

    def _smooths_jumps(self, expanded: Expanded) -> bool:
        """Then two orders of a stand-in can agree, and both be wrong."""
        diagram = self.diagram
        return any(
            isinstance(law, Deterministic)
            and not expanded.general_events[event]
            and diagram.clocks_of(event)[diagram.initial] > 0
            and (event not in diagram.speeds or diagram.speeds[event][diagram.initial] > 0)
            for event, law in enumerate(diagram.laws)
        )

    def note_noise(self, course: TransientSolution) -> None:
        self.warnings.append(
            f"Transient probabilities here are accurate to about {number_text(course.error, 1)} "
            "in absolute terms, so much smaller ones may be wrong."
        )

    def note_instants(self, course: TransientSolution) -> None:
        self.warnings += [_INSTANTS] * course.instants

    def until(self, goal: Flags, avoid: Flags | None = None, start: Floats | None = None) -> Until:
        """What happens until `goal` or `avoid` holds. `start` goes by the states of `in_phases`."""
        avoid = np.zeros_like(goal) if avoid is None else avoid & ~goal
        key = goal.tobytes(), avoid.tobytes()
        if start is not None:
            found = until(self.in_phases(_ONLY_STEADY), goal, avoid, self.progress, start)
        elif key in self._passages:
            return self._passages[key]
        else:
            try:
                found = until(self.expanded, goal, avoid, self.progress)
            except TooCostly:
                found = until(self.in_phases(_TOO_COSTLY), goal, avoid, self.progress)
            self._passages[key] = found
        if found.solved:
            self._note(found.solved)
        return found

    def time_to(self, goal: Flags) -> float:
        found = self.until(goal)
        if not found.sure:
            self.warnings.append("A time_to is infinite, because its condition may never come to hold.")
            return math.inf
        with np.errstate(over="ignore"):
            time = float(found.sojourns.sum())
        if math.isinf(time):
            self.warnings.append("A time_to is finite, but too long for a number to hold.")
        return time

    def _note(self, solved: Steady) -> None:
        self.accounts.append(Account(solved.method, solved.error, solved.meaning))
        self.warnings += solved.warnings
        self.converged &= solved.converged
        self.approximate |= not solved.converged

    def _ended(self, expanded: Expanded, steady: Steady, firings: Floats | None) -> tuple[Solution, Steady]:
        diagram, solution = self.diagram, Solution(self.diagram, expanded, steady.probabilities, firings)
        self._note(steady)
        trapping = solution.drawn_probabilities > 0
        trapping[diagram.sources[(diagram.sources != diagram.targets) & diagram.live]] = False
        start = shortened(diagram.states[diagram.initial])
        limit = f"The result is the limit from the initial state, '{start}'."
        if trapping.any() and len(diagram.states) > 1:
            names = [f"'{shortened(diagram.states[state])}'" for state in np.flatnonzero(trapping)[:6]]
            listed = ", ".join(names[:5]) + (" and others" if len(names) > 5 else "")
            self.warnings.append(
                f"{listed} {'is' if len(names) == 1 else 'are'} absorbing: never left. {limit}"
            )
        elif steady.classes + steady.unreached > 1:
            self.warnings.append(
                f"The chain has several recurrent classes: sets that are never left. {limit}"
            )
        return solution, steady

    def _note_stand_ins(self, used: ResolvedDiagram, reason: str) -> None:
        warnings = stand_in_warnings(self.diagram, used, reason)
        self.warnings += warnings
        self.approximate |= bool(warnings)


class SolvedPaths(Paths):
    """Reachability and accumulated rewards, put together from transients and first passages."""

    def __init__(self, solver: Solver) -> None:
        super().__init__(solver.diagram)
        self._solver = solver
        self._chances: dict[object, tuple[float, float]] = {}
        self._courses: dict[float, TransientSolution] = {}

    def chances(self, reach: Reach) -> tuple[float, float]:
        if reach.key not in self._chances:
            happens, fails = self._solved(reach)
            # A threshold of 1 must not be missed by rounding.
            self._chances[reach.key] = (
                min(happens, 1.0) if fails else 1.0,
                min(fails, 1.0) if happens else 1.0,
            )
        return self._chances[reach.key]

    def until(self, goal: Flags) -> Usage | None:
        found = self._solver.until(goal)
        if not found.sure:
            self._solver.warnings.append(
                "A total_until is infinite, because its condition may never come to hold."
            )
            return None
        return Usage(found.sojourns, lambda event: found.firings[:, event])

    def up_to(self, time: float) -> Usage:
        course = self._course(time)
        return Usage(
            time * course.mean_probabilities[0], lambda event: time * course.mean_firings[0, :, event]
        )

    def at(self, time: float) -> Usage:
        if math.isinf(time):
            solution = self._solver.steady()[0]
            return Usage(solution.drawn_probabilities, solution.firings_of)
        course = self._course(time)

        def firings(event: int) -> Floats:
            self._solver.note_instants(course)
            return course.firings[0, :, event]

        return Usage(course.probabilities[0], firings)

    def _course(self, time: float) -> TransientSolution:
        if time not in self._courses:
            self._courses[time] = self._solver.course(np.array([time]))
        return self._courses[time]

    def _solved(self, reach: Reach) -> tuple[float, float]:
        goal, avoid, earliest, latest = reach
        if not earliest:
            return self._within(goal, avoid, latest, None)
        if earliest == latest:
            return self._split(self._solver.followed(np.array([latest]), avoid), goal & ~avoid)
        expanded = self._solver.in_phases(_LATE_START)
        first = self._solver.followed(np.array([earliest]), avoid, expanded.initial)
        left, lost = self._split(first, ~avoid)
        if not left:
            return 0.0, 1.0
        start = np.where(avoid[expanded.groups], 0.0, first.last / left)
        happens, fails = self._within(goal, avoid, latest - earliest, start)
        self._judge(first, left * happens, lost + left * fails)
        return left * happens, lost + left * fails

    def _within(self, goal: Flags, avoid: Flags, time: float, start: Floats | None) -> tuple[float, float]:
        solver = self._solver
        if time < math.inf:
            return self._split(solver.followed(np.array([time]), goal | avoid, start), goal)
        found = solver.until(goal, avoid, start)
        if found.sure and not (avoid & ~goal).any():
            return 1.0, 0.0
        if 1 - found.chance < _CANCELLED:
            hopeless = (avoid | ~reachable(self.diagram.graph.T, goal)) & ~goal
            if (opposite := solver.until(hopeless, goal, start)).sure:
                return found.chance, opposite.chance
        return found.chance, 1 - found.chance

    def _split(self, course: TransientSolution, inside: Flags) -> tuple[float, float]:
        shares = course.probabilities[0]
        both = float(shares[inside].sum()), float(shares[~inside].sum())
        if inside.any() and not inside.all():
            self._judge(course, *both)
        return both

    def _judge(self, course: TransientSolution, *chances: float) -> None:
        if min(chances) < 1e4 * course.noise:
            self._solver.note_noise(course)


def instant_warnings(course: TransientSolution, measures: dict[str, str]) -> list[str]:
    asked = any({"rate", "frequency"} & functions_in(source) for source in measures.values())
    return [_INSTANTS] if course.instants and asked else []


def _wants_probabilities(diagram: ResolvedDiagram, measures: dict[str, str]) -> bool:
    """With no measure, they are the answer. Beside `time_to` alone, a small diagram still shows them."""
    if not measures or any(map(follows_time, measures.values())):
        return True
    used = set().union(*map(functions_in, measures.values()))
    return "steady" in used or (used <= {"time_to"} and len(diagram.states) <= _ALWAYS_SOLVED)


def solve_resolved(
    diagram: ResolvedDiagram, measures: dict[str, str], scope: Scope, options: SolveOptions
) -> Result:
    """If no measure needs the steady state, it is not solved: the result has no probabilities or detail."""
    previous = options.previous.detail if options.previous else None
    solver = Solver(diagram, options.progress, previous if isinstance(previous, Solution) else None)
    solution = None
    if options.at is not None:
        course = solver.course(np.array([options.at], dtype=float))
        solution = Solution(diagram, course.expanded, course.expanded_probabilities[0], course.firings[0])
        solver.warnings += instant_warnings(course, measures)
    elif _wants_probabilities(diagram, measures):
        solution = solver.steady()[0]
    drawn = solution.drawn_probabilities if solution else np.empty(0)
    # A ratio of two rates, such as a loss, asks twice for one event.
    firings = lru_cache(1)(solution.firings_of) if solution else drawn
    observed = Observed(drawn, firings, solver.time_to, solver.paths)
    values, failures = measure_values(measures, diagram, scope.values, observed)
    accounts = solver.accounts or [Account("search of the graph", 0.0, RESIDUAL)]
    worst = max(accounts, key=lambda account: account.error)
    methods = dict.fromkeys(account.method for account in accounts)
    result = Result(
        measures=values,
        method="; ".join(own for own in methods if not any(f", {own}" in other for other in methods)),
        error=worst.error,
        error_meaning=worst.meaning,
        approximate=solver.approximate,
        warnings=tuple(dict.fromkeys(solver.warnings)),
        probabilities=diagram.by_name(drawn) if solution else {},
        states=(solution.expanded if solution else solver.largest).size,
        failures=failures,
        detail=solution,
    )
    return result if solver.converged and _SMOOTHED not in result.warnings else result.with_unknown_error()
