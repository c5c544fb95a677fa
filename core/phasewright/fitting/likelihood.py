"""The Coxian of the greatest likelihood, grown one phase at a time."""

import math
from collections.abc import Iterable, Iterator
from functools import partial
from typing import TypeVar

import numpy as np

from phasewright.fitting.coxian import Coxian
from phasewright.fitting.crew import ahead, side_by_side
from phasewright.fitting.hyper_erlang import MixtureFitter, best_of, cells_an_octave
from phasewright.fitting.objective import Objective, likelihood_intervals
from phasewright.fitting.target import Target
from phasewright.progress import Progress
from phasewright.text import counted

Found = tuple[float, Coxian]
Held = TypeVar("Held")
_ONE_BY_ONE = 16
_MOST_NEIGHBOURS = 48


def orders_up_to(phases: int) -> list[int]:
    """Every order up to 16, then ever longer strides."""
    orders = list(range(1, min(phases, _ONE_BY_ONE) + 1))
    while orders[-1] < phases:
        stride = 2 ** (orders[-1].bit_length() - 3) * (1 if orders[-1] < 32 else 2 if orders[-1] < 64 else 4)
        orders.append(min(orders[-1] + stride, phases))
    return orders


def runs(chain: Coxian) -> list[range]:
    """The stretches of alike rates with no stop inside. An optimum is mostly a few such Erlangs in a row."""
    reached = np.cumsum(chain.stops[::-1])[::-1]
    ends = (chain.rates[:-1] > 1.3 * chain.rates[1:]) | (chain.stops[:-1] > 0.03 * reached[:-1])
    cuts = [0, *(np.flatnonzero(ends) + 1).tolist(), chain.phases]
    return list(map(range, cuts, cuts[1:]))


def resized(chain: Coxian, changes: dict[range, int]) -> Coxian:
    """These runs gain or lose phases, and take as long as before. An emptied one hands on its stop."""
    rates, stops = chain.rates.tolist(), chain.stops.tolist()
    for run in sorted(changes, key=lambda run: -run.start):
        length, own = len(run) + changes[run], slice(run.start, run.stop)
        stay, stop = float((1 / chain.rates[own]).sum()), sum(stops[own])
        rates[own], stops[own] = [length / stay] * length, [0.0] * length
        stops[min(run.start + max(length - 1, 0), len(stops) - 1)] += stop
    return Coxian(np.array(rates), np.array(stops)).ordered()


def with_phase(chain: Coxian, rate: float, share: float) -> Coxian:
    """The same law with one more phase of this rate, at which a further `share` then stops."""
    longer = Coxian(np.append(chain.rates, rate), np.append(chain.stops, 0.0)).ordered()
    stops = longer.stops.copy()
    stops[np.searchsorted(-longer.rates, -rate)] += share
    return Coxian(longer.rates, stops / stops.sum())


def _with_new_run(chain: Coxian, target: Target) -> Iterator[Coxian]:
    """One phase more: a fast one, a slow one, or one in the widest gap between the rates."""
    yield with_phase(chain, max(4 * chain.rates[0], 1 / float(target.quantile(0.02))), 0.005)
    slow = min(chain.rates[-1] / 3, 4 / target.end)
    yield with_phase(chain, slow, 0.3 * float(target.sf(1 / slow)) + 0.1 * target.shares[-1])
    if chain.phases > 1:
        widest = int(np.argmax(chain.rates[:-1] / chain.rates[1:]))
        yield with_phase(chain, math.sqrt(chain.rates[widest] * chain.rates[widest + 1]), 0.01)


def grown(chain: Coxian, target: Target) -> Iterator[Coxian]:
    """Starts with one phase more."""
    yield from (resized(chain, {run: 1}) for run in runs(chain))
    yield from _with_new_run(chain, target)


def lengthened(chain: Coxian, phases: int) -> Coxian:
    """A start of exactly that many phases: each run grows in proportion."""
    factor = phases / chain.phases
    changes = {run: round(run.stop * factor) - round(run.start * factor) - len(run) for run in runs(chain)}
    return resized(chain, {run: change for run, change in changes.items() if change})


def neighbours(chain: Coxian, target: Target) -> list[Coxian]:
    """Starts of the same length: phases moved from one run to another, or to a new one."""
    found, stretches = [], runs(chain)
    for giver in stretches:
        for moved in {1, max(len(giver) // 4, 1)}:
            found += [resized(chain, {giver: -moved, taker: moved}) for taker in stretches if taker != giver]
        found += _with_new_run(resized(chain, {giver: -1}), target)
    most = max(_MOST_NEIGHBOURS * _ONE_BY_ONE**2 // max(chain.phases, _ONE_BY_ONE) ** 2, 6)
    return [found[index] for index in np.random.default_rng(len(found)).permutation(len(found))[:most]]


def loosened(chain: Coxian) -> Coxian:
    """A stop weight of 0 and equal rates are stationary points, so a start is nudged off them."""
    stops = chain.stops + 1e-3 / chain.phases * np.cumsum(chain.stops[::-1])[::-1]
    return Coxian(chain.rates * np.linspace(1.01, 0.99, chain.phases), stops / stops.sum())


def race(objective: Objective, starts: Iterable[Coxian], keep: int, progress: Progress) -> list[Found]:
    """A few steps from every start, more from the better ones, and many from the best `keep`.

    The starts run side by side, which does not change the outcome.
    """
    descents = [objective.begun(loosened(start)) for start in starts]
    n = len(descents[0].x) // 2
    stages = [(20 + n, max(2 * keep, len(descents) // 3)), (40 + 2 * n, keep), (300, keep)]
    if n > 48:
        stages = [(25, 1), (max(20000 // n, 60), 1)]
    for rounds, survivors in stages:
        advance = partial(objective.advance, rounds=rounds, tolerance=1e-8, progress=progress)
        side_by_side(advance, [one for one in descents if not one.settled], n > 5)
        descents = [one for _, one in lowest([(one.loss, one) for one in descents], survivors)]
    return [(one.loss, one.chain()) for one in descents]


def lowest(found: list[tuple[float, Held]], count: int) -> list[tuple[float, Held]]:
    """The lowest losses, of those that differ."""
    chosen: list[tuple[float, Held]] = []
    for loss, chain in sorted(found, key=lambda one: one[0] if math.isfinite(one[0]) else math.inf):
        if not chosen or loss > chosen[-1][0] + 2e-6:
            chosen.append((loss, chain))
    return chosen[:count]


def reshuffled(objective: Objective, found: list[Found], progress: Progress) -> list[Found]:
    """Search the neighbours of the best chains, until the best two have none that is better."""
    searched: list[float] = []
    phases = found[0][1].phases
    for _ in range(0 if phases < 3 else 5 if phases <= 32 else 2):
        fresh = [one for one in found[:2] if all(abs(one[0] - loss) > 2e-5 for loss in searched)]
        if not fresh:
            break
        searched.append(fresh[0][0])
        found = lowest(found + race(objective, neighbours(fresh[0][1], objective.target), 2, progress), 3)
    return found


def _mixture_starts(target: Target, phases: int, thorough: bool, progress: Progress) -> list[Coxian]:
    """Mixtures of Erlangs find humps that no single new phase would."""
    fitter, rng = MixtureFitter(target, phases, progress), np.random.default_rng(phases)
    found = [fitter.random_start(phases, rng) for _ in range(min(3 * phases, 40 if thorough else 12))]
    if thorough or phases > _ONE_BY_ONE:
        found += fitter.search(phases, 0)
    count = 2 if phases > 48 else 12 if thorough and phases <= 32 else 3
    return [lengthened(mixture.coxian(), phases) for _, mixture in best_of(found, count)]


def fit_likelihood(
    target: Target, phases: int, progress: Progress, starts: Iterable[Coxian] = (), held: int = 0
) -> Iterator[Coxian]:
    """The best chain of each order on the way; the last is the fit. `starts` are tried at the last order."""
    orders = orders_up_to(phases)
    effort = np.cumsum([0] + [(order + 4) ** 2 * (4 if order == phases else 1) for order in orders])
    objectives: dict[int, Objective] = {}
    beam: list[Found] = []
    mixtures = ahead(lambda order: _mixture_starts(target, order, order == phases, progress), orders[1:])
    for order, spent in zip(orders, effort / effort[-1], strict=False):
        progress.report(float(spent), counted(order, "phase"))
        cells, last = cells_an_octave(order), order == phases
        if cells not in objectives:
            objectives[cells] = Objective(target, likelihood_intervals(target, cells), digits=9, held=held)
        tried = [Coxian.erlang(order, target.mean)] if order <= 2 or target.scv < 2 / order else []
        for _, chain in beam[: 2 if order <= 32 else 1]:
            tried += grown(lengthened(chain, order - 1), target)
        if order > 1:
            tried += next(mixtures)
        if last:
            tried += [lengthened(start, order) for start in starts]
        beam = race(objectives[cells], tried, 3 if last else 2, progress)
        yield beam[0][1]
    beam = reshuffled(objectives[cells], beam, progress)
    fine = Objective(target, likelihood_intervals(target, 8 * cells), digits=12, held=held)
    close = [chain for loss, chain in beam if loss < beam[0][0] + 1e-3]
    rounds = 400 if phases <= 48 else 30
    yield fine.finished(close, rounds, progress)
