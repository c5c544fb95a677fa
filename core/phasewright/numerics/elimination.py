"""GTH elimination of a sparse chain, through a dense front.

States are eliminated in an order that keeps the front narrow: the states still left that touch an eliminated
one. Nothing is subtracted, and the law is carried with its own exponents, so probabilities keep their
relative accuracy even beyond a valley that underflows.
"""

import math
from collections.abc import Callable
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.linalg import blas
from scipy.sparse.csgraph import reverse_cuthill_mckee

from phasewright.numerics import LEAST, Floats, Indices, Integers
from phasewright.numerics.compiled import doing_without, kernels_pay
from phasewright.progress import QUIET, Progress

_PANEL = 48
_NARROW = 90
_LEAST_PIVOT = 1e-290
_LONG = 100_000
_MOST_REMEMBERED = 100_000
_NOTHING = -(2**40)


class Elimination:
    """A plan for the irreducible chains whose transitions go from `rows` to `columns`.

    `work` counts its multiplications, and `memory` its bytes. With `reorder`, other orders are tried.
    After a solve, `doubtful` says that the rate between two wells underflowed, so that their shares are lost.
    """

    def __init__(self, size: int, rows: Indices, columns: Indices, reorder: bool = True) -> None:
        self.size, self.doubtful = size, False
        self._places = np.arange(size, dtype=np.int32)
        self._rows, self._columns = rows.astype(np.int32, copy=False), columns.astype(np.int32, copy=False)
        self._joins, self._widths = _fronts(size, self._rows, self._columns)
        if reorder and self.work > 40 * len(rows) and len(rows) < size * size / 4:
            if len(rows) <= _MOST_REMEMBERED:
                places = _remembered_order(size, self._rows.tobytes(), self._columns.tobytes())
            else:
                places = _narrow_order(size, rows, columns)
            joins, widths = _fronts(size, places[rows], places[columns])
            if widths @ widths < self.work:
                self._places, self._joins, self._widths = places, joins, widths
                self._rows, self._columns = places[rows], places[columns]

    @property
    def work(self) -> float:
        return float(self._widths @ self._widths)

    @property
    def memory(self) -> float:
        return float(12 * self._widths.sum() + 24 * self._widths.max() ** 2)

    def solve(self, rates: Floats, progress: Progress = QUIET) -> Floats:
        return normalised(*self.solve_scaled(rates, progress))

    def solve_scaled(self, rates: Floats, progress: Progress = QUIET) -> tuple[Floats, Integers]:
        """The stationary law, up to a factor, as fractions and binary exponents."""
        order, starts, rows, columns = self._entries
        rates = rates[order] / rates.max(initial=LEAST)
        compiled = self.size > _LONG or kernels_pay()
        if compiled:
            from phasewright.numerics import kernels

            kernels.warm_up()
        if compiled and self.work <= min(_NARROW**2 * self.size, 4e9):
            room = int(self._widths.sum())
            fractions, exponents, pivots = kernels.eliminate(
                starts, rows, columns, rates, int(self._widths.max()), room
            )
        elif compiled:
            fractions, exponents, pivots = self._in_panels(rates, kernels.eliminate_panel, progress)
        else:
            with doing_without():
                fractions, exponents, pivots = self._in_panels(rates, _eliminate_panel, progress)
        # One well may have no way out that a number can hold, if what is left after it is negligible.
        stuck = int((pivots < _LEAST_PIVOT).sum())
        self.doubtful = stuck > 1 or bool(stuck and normalised(fractions, exponents)[-1] > 1e-250)
        return fractions[self._places], exponents[self._places]

    @cached_property
    def _entries(self) -> tuple[Integers, Integers, Indices, Indices]:
        """The transitions, sorted by the earlier of their two states."""
        earlier = np.minimum(self._rows, self._columns)
        order = np.argsort(earlier.astype(np.uint16) if self.size < 2**16 else earlier, kind="stable")
        starts = np.append(0, np.bincount(earlier, minlength=self.size).cumsum())
        return order, starts, self._rows[order], self._columns[order]

    def _in_panels(
        self, rates: Floats, eliminate_panel: Callable[[Floats], None], progress: Progress
    ) -> tuple[Floats, Integers, Floats]:
        _, starts, rows, columns = self._entries
        joining = np.argsort(self._joins, kind="stable")
        joined = np.append(0, np.bincount(self._joins, minlength=self.size).cumsum())
        slot_of = np.zeros(self.size, dtype=np.int64)
        waiting, rest = np.zeros(0, dtype=np.int64), np.zeros((0, 0))
        factors = []
        for first in range(0, self.size - 1, _PANEL):
            progress.report(first / self.size, "Eliminating states")
            last = min(first + _PANEL, self.size - 1)
            count, entries = last - first, slice(starts[first], starts[last])
            fresh = joining[joined[first] : joined[last]]
            states = np.sort(np.concatenate((waiting, fresh)))
            slot_of[states] = np.arange(len(states))
            front = _widened(rest, slot_of[waiting], len(states))
            np.add.at(
                front.ravel(),
                slot_of[rows[entries]] * len(states) + slot_of[columns[entries]],
                rates[entries],
            )

            panel = np.column_stack((front[:count, :count], front[:count, count:].sum(axis=1)))
            eliminate_panel(panel)
            # With these signs the triangular solves only ever add.
            signed = np.asfortranarray(-panel[:, :count])
            np.fill_diagonal(signed, panel.diagonal())
            onward = blas.dtrsm(1.0, signed, front[:count, count:], lower=1)
            feeds = blas.dtrsm(1.0, signed, front[count:, :count], side=1, diag=1)
            onward[onward < LEAST] = 0.0
            waiting, rest = states[count:], feeds @ onward
            rest += front[count:, count:]
            factors.append((first, waiting, signed, feeds))
        pivots = np.concatenate([np.ones(1), *(signed.diagonal() for _, _, signed, _ in factors)])
        return *_substituted(self.size, factors), pivots


def normalised(fractions: Floats, exponents: Integers | Indices) -> Floats:
    law = np.ldexp(fractions, np.maximum(exponents - exponents.max(), -2000))
    return law / law.sum()


def _widened(old: Floats, slots: Integers, size: int) -> Floats:
    """A square of that size with `old` at these ascending slots."""
    front = np.zeros((size, size))
    cuts = [0, *(np.flatnonzero(np.diff(slots) > 1) + 1).tolist(), len(slots)]
    if len(cuts) ** 2 * 300 > old.size:
        front[np.ix_(slots, slots)] = old
        return front
    runs = [(slice(a, b), slice(slots[a], slots[a] + b - a)) for a, b in pairwise(cuts)]
    for old_rows, new_rows in runs:
        for old_columns, new_columns in runs:
            front[new_rows, new_columns] = old[old_rows, old_columns]
    return front


def _eliminate_panel(panel: Floats) -> None:
    for state in range(len(panel)):
        leaving = panel[state, state + 1 :]
        panel[state, state] = total = max(np.add.reduce(leaving), LEAST)
        leaving /= total
        panel[state + 1 :, state + 1 :] += panel[state + 1 :, state, None] * leaving


def _substituted(size: int, factors: list[tuple[int, Integers, Floats, Floats]]) -> tuple[Floats, Integers]:
    fractions, exponents = np.ones(size), np.zeros(size, dtype=np.int64)

    def scaled(states: Integers) -> tuple[Floats, int]:
        top = int(exponents[states].max(initial=_NOTHING))
        return np.ldexp(fractions[states], np.maximum(exponents[states] - top, -2000)), top

    for first, later, signed, feeds in reversed(factors):
        own = np.arange(first, first + len(signed))
        known, top = scaled(later)
        found = blas.dtrsv(signed, known @ feeds, lower=1, trans=1)
        if found.min() > 1e-200 and found.max() < 1e200:
            fractions[own], shifts = np.frexp(found)
            exponents[own] = shifts.astype(np.int64) + top
            continue
        for place in range(len(own) - 1, -1, -1):
            inflows = np.concatenate((-signed[place + 1 :, place], feeds[:, place]))
            known, top = scaled(np.concatenate((own[place + 1 :], later))[inflows > 0])
            inflow, up = math.frexp(known @ inflows[inflows > 0])
            outflow, down = math.frexp(signed[place, place])
            fractions[own[place]], exponents[own[place]] = inflow / outflow, top + up - down
    return fractions, exponents


def _fronts(size: int, rows: Indices, columns: Indices) -> tuple[Indices, Floats]:
    """The step at which each state joins the front, and the front's width at each step."""
    joins = np.arange(size, dtype=np.int32)
    np.minimum.at(joins, rows, columns)
    np.minimum.at(joins, columns, rows)
    return joins, (np.bincount(joins, minlength=size).cumsum() - np.arange(size)).astype(float)


@lru_cache(maxsize=4)
def _remembered_order(size: int, rows: bytes, columns: bytes) -> Indices:
    """A slider or a sweep solves chains of one shape again and again."""
    return _narrow_order(size, np.frombuffer(rows, np.int32), np.frombuffer(columns, np.int32))


def _narrow_order(size: int, rows: Indices, columns: Indices) -> Indices:
    """Each state's place in the reverse Cuthill-McKee order, with hubs last: they would hide the shape."""
    degrees = np.bincount(rows, minlength=size) + np.bincount(columns, minlength=size)
    hubs = degrees > 8 * degrees.mean()
    kept = ~(hubs[rows] | hubs[columns])
    graph = sparse.csr_array(
        (np.ones(kept.sum(), dtype=bool), (rows[kept], columns[kept])), shape=(size, size)
    )
    order = reverse_cuthill_mckee(graph)
    places = np.empty(size, dtype=np.int32)
    places[order[np.argsort(hubs[order], kind="stable")]] = np.arange(size)
    return places
