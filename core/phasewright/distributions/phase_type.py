"""The time until a finite Markov chain is absorbed."""

import math
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from phasewright import arguments
from phasewright.distributions.fields import SUM_TOLERANCE, check_length, normalised, rate_matrix
from phasewright.distributions.law import Law
from phasewright.errors import InputError
from phasewright.numerics import Floats
from phasewright.numerics.gth import staying_times
from phasewright.numerics.propagators import TAYLOR_TERMS, polynomials, short_weights, squared
from phasewright.text import number_text

MAX_PHASES = 2000


def check_phases(phases: float, place: str) -> None:
    if phases < 1:
        raise InputError("needs at least one entry", (place,))
    if phases > MAX_PHASES:
        raise InputError(f"needs {math.ceil(phases):,} phases; the limit is {MAX_PHASES:,}", (place,))


def _exit_rates(generator: Floats) -> Floats:
    """What the rows lack to add up to 0. A row that is over by rounding is mended in place."""
    own, sums = generator.diagonal().copy(), generator.sum(axis=1)
    for row in np.flatnonzero((own >= 0) | (sums > SUM_TOLERANCE * -own)).tolist():
        cause = f"must be negative and at least cancel the rest of its row, {number_text((sums - own)[row])}"
        raise InputError(f"{cause}, but is {number_text(own[row])}", ("generator", row, row))
    generator -= np.diag(np.maximum(sums, 0))
    frontier = ending = sums < 1e-14 * own
    while frontier.any():
        frontier = (generator[:, frontier] > 0).any(axis=1) & ~ending
        ending = ending | frontier
    for row in np.flatnonzero(~ending).tolist():
        raise InputError("the time never ends from this phase: no path leads out", ("generator", row))
    return np.where(sums < 1e-14 * own, -sums, 0.0)


class PhaseType(Law):
    """The time until a Markov chain is absorbed: P(X > x) = initial exp(generator x) 1.

    Parameters
    ----------
    initial : array_like, shape (n,)
        The probability of starting in each phase. They add up to 1.
    generator : array_like, shape (n, n)
        The rates between the phases, with minus each phase's total rate on the diagonal.
    exit : array_like, shape (n,), optional
        The rate of ending from each phase. Give it where it is known, as a row sum of the generator loses a
        small rate beside a large one. Signs and sums are then taken on trust.
    """

    def __init__(self, initial: ArrayLike, generator: ArrayLike, exit: ArrayLike | None = None) -> None:
        if exit is None:
            initial = normalised(arguments.array(initial, "initial", least=0), "initial")
            exit = _exit_rates(generator := rate_matrix(generator, "generator", len(initial)))
        self.initial = arguments.array(initial, "initial").copy()
        self.generator = arguments.array(generator, "generator", 2).copy()
        self.exit = arguments.array(exit, "exit").copy()
        if {len(self.exit), *self.generator.shape} != {self.phases}:
            raise InputError("initial, generator and exit must have the same number of phases")

    def __repr__(self) -> str:
        return f"PhaseType({self.phases} phases, mean={self.mean:.6g}, scv={self.scv:.6g})"

    @classmethod
    def exponential(cls, rate: float) -> Self:
        """One phase, of this `rate`."""
        rate = arguments.number(rate, "rate", above=0)
        return cls([1.0], [[-rate]], [rate])

    @classmethod
    def erlang(cls, phases: int, mean: float) -> Self:
        """That many equal `phases` in series, with this `mean` in all."""
        phases = arguments.whole(phases, "phases", least=1, most=MAX_PHASES)
        rate = arguments.array([phases / arguments.number(mean, "mean", above=0)], "rates", least=1e-300)[0]
        generator, ends = np.zeros((phases, phases)), np.zeros((2, phases))
        generator.flat[:: phases + 1], generator.flat[1 :: phases + 1] = -rate, rate
        ends[0, 0], ends[1, -1] = 1.0, rate
        return cls(ends[0], generator, ends[1])

    @classmethod
    def coxian(cls, rates: ArrayLike, proceed: ArrayLike) -> Self:
        """A chain of n phases with these `rates`. `proceed` holds the n − 1 probabilities of going on."""
        speed = arguments.array(rates, "rates", least=1e-300)
        onward = np.append(arguments.array(proceed, "proceed", least=0), 0.0)
        check_phases(len(speed), "rates")
        check_length(onward[:-1], len(speed) - 1, "number", "proceed")
        arguments.number(onward.max(), "proceed", most=1 + 1e-12)
        generator = np.diag(-speed) + np.diag((speed * onward)[:-1], 1)
        return cls(np.eye(1, len(speed))[0], generator, speed * (1 - onward))

    @classmethod
    def hyper_erlang(cls, probabilities: ArrayLike, phases: ArrayLike, rates: ArrayLike) -> Self:
        """With `probabilities[i]`, `phases[i]` phases in series, each of rate `rates[i]`."""
        rates = arguments.array(rates, "rates")
        phases = [arguments.whole(order, "phases", least=1) for order in arguments.array(phases, "phases")]
        shares = normalised(arguments.array(probabilities, "probabilities", least=0), "probabilities")
        check_length(shares, len(rates), "number", "probabilities")
        check_length(phases, len(rates), "number", "phases")
        check_phases(sum(phases), "phases")
        ends = np.cumsum(phases)
        onward = np.ones(ends[-1])
        onward[ends - 1] = 0.0
        chain = cls.coxian(np.repeat(rates, phases), onward[:-1])
        initial = np.zeros(ends[-1])
        initial[ends - np.asarray(phases)] = shares
        return cls(initial, chain.generator, chain.exit)

    @classmethod
    def from_mean_and_scv(cls, mean: float, scv: float) -> Self:
        """The fewest phases with these two moments: a mix of two Erlangs, or balanced branches above 1."""
        mean, scv = arguments.number(mean, "mean", above=0), arguments.number(scv, "scv", above=1e-101)
        check_phases(max(1 / scv, 1), "scv")
        if scv == 1:
            return cls.exponential(1 / mean)
        if scv > 1:
            rare = 1 / (scv + 1) / (1 + math.sqrt((scv - 1) / (scv + 1)))
            return cls.hyper_erlang([1 - rare, rare], [1, 1], [2 * (1 - rare) / mean, 2 * rare / mean])
        phases = max(math.ceil(1 / scv - 1e-9), 2)
        root = math.sqrt(max(phases * (1 + scv - phases * scv), 0.0))
        shorter = min(max((phases * scv - root) / (1 + scv), 0.0), 1.0)
        return cls.coxian([(phases - shorter) / mean] * phases, [1.0] * (phases - 2) + [1 - shorter])

    @property
    def phases(self) -> int:
        return len(self.initial)

    @cached_property
    def stays(self) -> Floats:
        """Entry [i, j] is the mean time spent in phase j, from phase i."""
        return staying_times(self.generator, self.exit)

    @cached_property
    def sojourns(self) -> Floats:
        """The mean time spent in each phase."""
        return self.initial @ self.stays

    def moment(self, order: int) -> float:
        row = self.sojourns if order else self.initial
        for step in range(2, order + 1):
            row = step * row @ self.stays
        return float(row.sum())

    def scaled(self, factor: float) -> Self:
        factor = arguments.number(factor, "factor", above=0)
        return type(self)(self.initial, self.generator / factor, self.exit / factor)

    def occupancy(self, x: ArrayLike) -> Floats:
        """For each time, the probability of each phase, and last that of having ended.

        A time is taken apart into binary digits of a short step. Only non-negative numbers are multiplied,
        so stiff laws and far tails keep their relative accuracy.
        """
        times = np.asarray(x, dtype=float)
        speed = -2 * self.generator.diagonal().min()
        steps = np.clip(np.nan_to_num(times.ravel()), 0, 1e300 / max(speed, 1)) * speed
        whole, rest = np.floor(steps), steps % 1
        jump = np.eye(self.phases + 1)
        jump[:-1] += np.column_stack((self.generator, self.exit)) / speed
        powers = [np.append(self.initial, 0.0)]
        for order in range(1, TAYLOR_TERMS):
            powers.append(powers[-1] @ jump / order)
        rows = np.exp(-rest)[:, None] * (np.vander(rest, TAYLOR_TERMS, increasing=True) @ np.array(powers))
        stride = polynomials(jump, short_weights(np.ones(1))[0])[0]
        while whole.any() and stride[:-1, :-1].any():
            odd = whole % 2 == 1
            rows[odd] = rows[odd] @ stride
            whole, stride = whole // 2, squared(stride)
        rows[whole > 0] = np.eye(1, self.phases + 1, self.phases)
        return rows.reshape(*times.shape, self.phases + 1)

    def pdf(self, x: ArrayLike) -> Floats:
        return np.where(np.asarray(x) < 0, 0.0, self.occupancy(x)[..., :-1] @ self.exit)

    def sf(self, x: ArrayLike) -> Floats:
        return self.occupancy(x)[..., :-1].sum(axis=-1)

    def cdf(self, x: ArrayLike) -> Floats:
        return self.occupancy(x)[..., -1]

    def quantile(self, probability: ArrayLike) -> Floats:
        wanted = np.asarray(probability, dtype=float)
        slowest = self.stays.sum(axis=1).max()
        low = np.full(wanted.shape, math.log(self.mean) - 70)
        high = np.full(wanted.shape, math.log(slowest * 200))
        for _ in range(52):
            middle = (low + high) / 2
            rows = self.occupancy(np.exp(middle))
            short = np.where(wanted < 0.5, rows[..., -1] < wanted, rows[..., :-1].sum(axis=-1) > 1 - wanted)
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        return np.where(wanted <= 0, 0.0, np.where(wanted >= 1, np.inf, np.exp(high)))

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        speed = -self.generator.diagonal()
        moves = np.column_stack((self.generator + np.diag(speed), self.exit)) / speed[:, None]
        # Row i of the cumulative moves is shifted by i, so that one search serves every phase.
        ladder = (np.minimum(moves.cumsum(axis=1), 1) + np.arange(self.phases)[:, None]).ravel()
        times, alive = np.zeros(size), np.arange(size)
        phase = rng.choice(self.phases, size, p=self.initial / self.initial.sum())
        while len(alive):
            times[alive] += rng.standard_exponential(len(alive)) / speed[phase]
            found = np.searchsorted(ladder, phase + rng.random(len(alive)), side="right")
            phase = found - phase * (self.phases + 1)
            alive, phase = alive[phase < self.phases], phase[phase < self.phases]
        return times
