"""Exponentialisation: the iteration that Marie's method and the diffusion method share.

The product form gives each station its arrival rates λ(n). The station, solved alone under those, gives back
the service rates ν(n) of an exponential station that behaves alike. That repeats until the rates settle. As
Baynat and Dallery do, each class has a product-form network of its own, and classes meet only in the
stations.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from phasewright.errors import InputError
from phasewright.models.network.measures import Loads
from phasewright.models.network.mixing import Mixer
from phasewright.models.network.mva import solve_by_mva
from phasewright.models.network.preemption import sure_works
from phasewright.models.network.product_form import ProductForm, birth_death, completions, plain_rates
from phasewright.models.network.resolved import ResolvedNetwork, is_exponential
from phasewright.models.result import PlacedWarning
from phasewright.numerics import Floats, Integers
from phasewright.progress import Progress
from phasewright.text import number_text, shortened

CHANGE = "last relative change of the service rates"
TOLERANCE, CLASSES_TOLERANCE = 1e-7, 1e-4
MOST_STEPS = 300
MOST_OPEN = 3000
"""The most customers of an open class that a station is solved with."""
_NEGLIGIBLE = 1e-12
_RUNAWAY = 60.0
_CUT_SHORT = 1e-4
_AT_ONCE = 1e7
_MOST_PAIRS = 3e8


class Distrust(PlacedWarning):
    """A warning that the result may be far off."""


class Feed(NamedTuple):
    """What each class that visits a station has there now.

    `arrivals` and `rates` hold the logarithms of λ(n) from its fewest customers on, and of ν(n + 1) from 0
    on. `lengths` holds the law of its customers.
    """

    arrivals: list[Floats]
    rates: list[Floats]
    lengths: list[Floats]


Solver = Callable[[Feed], tuple[list[Floats], Floats | None]]
"""Gives each class's ν(n + 1) for the n of its λ(n), and perhaps the law of all the station's customers."""

Iterated = tuple[Loads, list[str]]
"""The loads, and any warnings."""


def limits_of(network: ResolvedNetwork) -> Integers:
    """By station and class, the most customers. For an open class, a number that it all but never exceeds."""
    if network.blocking.any() and not network.one_closed_class:
        cause = "with classes, this method takes no station that can be full: solve exactly, or simulate"
        raise InputError(cause, ("stations", int(network.blocking.argmax()), "capacity"))
    if too_crowded(network):
        raise InputError(
            f"this method would weigh {number_text(_pairs(network), 2)} pairs of customers of different "
            f"classes at each step, and the limit is {number_text(_MOST_PAIRS)}: use 'mva', or simulate",
            ("classes",),
        )
    return _limits(network)


def too_crowded(network: ResolvedNetwork) -> bool:
    """Whether the iteration would take minutes."""
    return _pairs(network) > _MOST_PAIRS


def _pairs(network: ResolvedNetwork) -> float:
    """The work of splitting each station's customers among their classes."""
    steady = [len(speeds) == 1 for speeds in network.speeds]
    limits = _limits(network)[~(network.queueless & steady)].astype(float)
    return float((limits.sum(axis=1) ** 2 - (limits**2).sum(axis=1)).sum()) / 2


def _limits(network: ResolvedNetwork) -> Integers:
    limits = np.zeros(network.means.shape, np.int64)
    for index, own in enumerate(network.classes):
        limits[own.stations, index] = np.minimum(own.places, MOST_OPEN) if own.open else own.places
    taken = sure_works(network).sum(axis=1)
    for station, index in np.argwhere(network.open_flows).tolist():
        works, visitors = network.open_flows[station] * network.means[station], network.visitors[station]
        load = works.sum() / (network.last_paces[station] - taken[station])
        served = works[index] / network.speeds[station].min()
        closed = network.populations[visitors].sum() * (not network.unlimited[station])
        ratio = load * works[index] / works.sum() / (1 - load)
        if not network.shares_servers(station):
            longest = network.means[station] * (1 + np.minimum(network.scvs[station], 1e3)) / 2
            ratio *= max(longest.max() / network.means[station, index], 1.0)
        mean = served + ratio * (closed + 1)
        wanted = mean + 5 * math.sqrt(mean * (1 + ratio)) + 8 * ratio + 6
        limits[station, index] = min(wanted, MOST_OPEN)
    return limits


class _Stream:
    """An open class, as a Poisson stream into each of its stations."""

    def __init__(self, flows: Floats, rates: Sequence[Floats]) -> None:
        self.arrivals = [np.full(len(own), math.log(flow)) for flow, own in zip(flows, rates, strict=True)]
        self.lengths = [birth_death(births, own, 0) for births, own in zip(self.arrivals, rates, strict=True)]


class _Rates:
    """All the service rates as one vector: class by class, and within each station by station."""

    def __init__(self, network: ResolvedNetwork, limits: Integers) -> None:
        self._network, self._limits = network, limits
        self.pairs = [(i, r) for r, own in enumerate(network.classes) for i in own.stations.tolist()]
        self.ends = np.cumsum([limits[pair] for pair in self.pairs])
        self._spans = list(map(slice, [0, *self.ends.tolist()], self.ends.tolist()))
        self.at = {pair: number for number, pair in enumerate(self.pairs)}
        self.least = network.classes[0].least.tolist() if network.one_closed_class else [0] * len(self.pairs)

    def split(self, vector: Floats) -> list[Floats]:
        return [vector[span] for span in self._spans]

    def first(self, progress: Progress) -> Floats:
        """With several classes, each shares the servers with the others' mean customers."""
        network = self._network
        if network.one_closed_class:
            return np.concatenate(plain_rates(network, 0))
        held, parts = solve_by_mva(network, progress, rounds=1)[0].held, []
        for station, index in self.pairs:
            counts = np.arange(1, self._limits[station, index] + 1)
            totals = counts + round(held[station].sum() - held[station, index])
            parts.append(
                np.log(network.pace(station, totals) * counts / totals / network.means[station, index])
            )
        return np.concatenate(parts)

    def forms(self, rates: list[Floats], progress: Progress) -> list[ProductForm | _Stream]:
        network, forms = self._network, list[ProductForm | _Stream]()
        for index, own in enumerate(network.classes):
            its = rates[self.at[own.stations[0], index] :][: len(own.stations)]
            if own.open:
                forms.append(_Stream(network.open_flows[own.stations, index], its))
            elif len(own.stations) == 1 and len(network.classes) > 1:
                # With no other station to feed this one, each customer who leaves is back at once.
                forms.append(_Stream(_AT_ONCE * own.places / own.laws[0].mean, its))
            else:
                forms.append(ProductForm(own, its, progress, compiled=len(network.classes) > 1))
        return forms


def iterate(
    network: ResolvedNetwork, limits: Integers, solvers: Sequence[Solver | None], progress: Progress
) -> Iterated:
    """A station whose solver is None keeps its plain rates, which are exact for it."""
    layout, tolerance = _Rates(network, limits), TOLERANCE if len(network.classes) == 1 else CLASSES_TOLERANCE
    point = plain = layout.first(progress)
    mixer, history = Mixer(), []
    for step in range(MOST_STEPS):
        found, now = point.copy(), layout.split(point)
        forms, rates, totals = layout.forms(now, progress), layout.split(found), {}
        arrivals = [own for form in forms for own in form.arrivals]
        lengths = [own for form in forms for own in form.lengths]
        for station, solver in enumerate(solvers):
            progress.check()
            numbers = [layout.at[station, index] for index in network.visitors[station]]
            if solver and len(arrivals[numbers[0]]):
                solved, totals[station] = solver(
                    Feed(*([part[n] for n in numbers] for part in (arrivals, now, lengths)))
                )
                for number, own in zip(numbers, solved, strict=True):
                    rates[number][layout.least[number] :] = own
        # Rates at lengths that all but never occur count for less.
        rare = _NEGLIGIBLE if len(network.classes) == 1 else tolerance
        weights = np.minimum(np.concatenate([own[1:] for own in lengths]) / rare, 1.0)
        changes = abs(found - point) * weights
        history.append(float(changes.max()))
        if history[-1] <= min(history):
            best = forms, rates, totals, changes
        if history[-1] < tolerance or ((plain - found) * weights).max() > _RUNAWAY:
            break
        done = np.log(min(*history, 1.0)) / np.log(tolerance)
        progress.report(float(done), f"Exponentialising, step {step + 1}")
        point = mixer.next(point, found, weights)
    forms, rates, totals, changes = best
    warnings = _assumptions(network)
    if history[-1] >= tolerance:
        worst = layout.pairs[layout.ends.searchsorted(changes.argmax(), side="right")][0]
        text = (
            f"The iteration did not converge in {len(history)} steps, so do not trust these results. "
            f"At best, the service rates of '{shortened(network.names[worst])}' still changed by "
            f"{number_text(100 * np.expm1(min(*history, 50)), 3)}% a step. Try another method."
        )
        warnings.insert(0, Distrust(text, ("stations", worst)))
    if isinstance(form := forms[0], ProductForm) and network.one_closed_class:
        lengths = [
            birth_death(births, own[n:], n)
            for births, own, n in zip(form.arrivals, rates, layout.least, strict=True)
        ]
        loads = Loads.of_one_class(network, lengths, completions(lengths, rates) * form.passing_shares())
    else:
        loads = _by_class(network, layout, forms, totals, warnings)
    return replace(loads, history=tuple(history)), warnings


def _by_class(
    network: ResolvedNetwork,
    layout: _Rates,
    forms: list[ProductForm | _Stream],
    totals: dict[int, Floats | None],
    warnings: list[str],
) -> Loads:
    """From the classes' own networks, in which customers and flows always balance."""
    (held, flows), laws = np.zeros((2, *network.means.shape)), []
    parts = ((births, law) for form in forms for births, law in zip(form.arrivals, form.lengths, strict=True))
    for (station, index), (births, law) in zip(layout.pairs, parts, strict=True):
        laws.append(law)
        held[station, index], own = law @ np.arange(len(law)), network.classes[index]
        flows[station, index] = network.open_flows[station, index] if own.open else law[:-1] @ np.exp(births)
        if own.open and law[-1] > _CUT_SHORT:
            text = (
                f"The queue of '{shortened(own.name)}' at '{shortened(network.names[station])}' reaches the "
                f"{len(law) - 1:,} customers that it was solved with. It is longer than shown, or grows "
                "without end."
            )
            warnings.append(Distrust(text, ("stations", station)))
    busy, lengths = flows * network.means, []
    for station, visitors in enumerate(network.visitors):
        total = totals.get(station)
        if total is None:
            total = reduce(np.convolve, (laws[layout.at[station, index]] for index in visitors), np.ones(1))
        lengths.append(total)
        serving = total * np.minimum(counts := np.arange(len(total)), network.servers[station])
        busy[station] *= serving.sum() / max(serving @ network.speed(station, counts), 1e-300)
    return Loads(network, held, flows, np.where(network.queueless[:, None], held, busy), lengths)


def _assumptions(network: ResolvedNetwork) -> list[str]:
    warnings = [
        f"This method takes the arrivals of '{shortened(own.name)}' to be Poisson, which they are not. "
        "Check by simulation."
        for own in network.classes
        if own.open and not is_exponential(own.arrival)
    ]
    if network.blocking.any() and not network.classes[0].reversible:
        warnings.append(
            "Stations can be full and the routing is not reversible, so the truncated product form that this "
            "method rests on is itself an approximation. Check by simulation."
        )
    return warnings
