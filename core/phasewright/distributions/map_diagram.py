"""A MAP as states and arrows. Each edit keeps the diagonal of d0 in step with the rates."""

import math
from collections.abc import Collection, Iterable, Mapping
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from phasewright.distributions.arrivals import MarkovianArrivals
from phasewright.distributions.fields import check_length
from phasewright.pictures.layout import layout
from phasewright.specs.base import Number, Position
from phasewright.specs.laws import MapSpec

_SPACING, _SPACING_OF_PARALLELS = (220.0, 180.0), (340.0, 380.0)
_STRONGEST = 2
_MOST_LABELLED, _MOST_REORDERED = 20, 12
_WIDER = 1.4


class Move(NamedTuple):
    """A cell of d1 if it `arrives`, and else one of d0 off the diagonal."""

    source: int
    target: int
    arrives: bool


def map_spec(process: MarkovianArrivals, digits: int = 17) -> MapSpec:
    d0, d1 = (
        tuple(tuple(float(f"{x:.{digits}g}") for x in row) for row in d) for d in (process.d0, process.d1)
    )
    return MapSpec(d0=d0, d1=d1)


def moves_of(spec: MapSpec) -> dict[Move, Number]:
    """Raises InputError unless both matrices are square and of one size."""
    for field, matrix in (("d0", spec.d0), ("d1", spec.d1)):
        check_length(matrix, len(spec.d0), "row", field)
        for index, row in enumerate(matrix):
            check_length(row, len(spec.d0), "number", field, index)
    return {
        Move(source, target, arrives): rate
        for arrives, matrix in ((False, spec.d0), (True, spec.d1))
        for source, row in enumerate(matrix)
        for target, rate in enumerate(row)
        if rate != 0 and (arrives or source != target)
    }


def strongest(moves: Mapping[Move, Number]) -> dict[Move, Number]:
    """All of a few moves. Of many: loops, expressions, and the two fastest others out of each state."""
    if sum(move.source != move.target for move in moves) <= _MOST_LABELLED:
        return dict(moves)
    left: dict[int, int] = {}
    kept = set()
    for move, rate in sorted(moves.items(), key=lambda item: 0 if isinstance(item[1], str) else -item[1]):
        if move.source == move.target or isinstance(rate, str):
            kept.add(move)
        elif left.setdefault(move.source, _STRONGEST):
            left[move.source] -= 1
            kept.add(move)
    return {move: rate for move, rate in moves.items() if move in kept}


def positions(spec: MapSpec) -> list[Position]:
    keys, size = [str(state) for state in range(len(spec.d0))], len(spec.d0)
    fixed = {key: at for key, at in zip(keys, spec.positions, strict=False) if max(map(abs, at)) < 1e8}
    if not fixed and size > 4:
        chords = tuple(move[:2] for move in strongest(moves_of(spec))) if size <= _MOST_REORDERED else ()
        radius, turn, order = 22.0 * size + 40, 2 * math.pi / size, _ring_order(size, chords)
        angles = (turn * order.index(state) for state in range(size))
        return [(round(_WIDER * radius * math.sin(a)), round(-radius * math.cos(a))) for a in angles]
    edges = [(keys[move.source], keys[move.target]) for move in moves_of(spec)]
    strong = [move[:2] for move in strongest(moves_of(spec))]
    spacing = _SPACING if size < 3 or len(set(strong)) == len(strong) else _SPACING_OF_PARALLELS
    return list(layout(keys, edges, fixed, spacing).values())


@lru_cache(maxsize=8)
def _ring_order(size: int, chords: tuple[tuple[int, int], ...]) -> list[int]:
    """The states around a ring from the first, moved one at a time while the chords cross less."""
    order, ends = list(range(size)), np.array(chords)
    if not chords:
        return order

    def tangle(ring: list[int]) -> float:
        low, high = np.sort(np.argsort(ring)[ends]).T
        crossings = (low[:, None] < low) & (low < high[:, None]) & (high[:, None] < high)
        return float(crossings.sum() + np.minimum(high - low, size + low - high).sum() / 4)

    least = tangle(order)
    for _, state, place in product(range(3), range(1, size), range(1, size)):
        trial = [other for other in order if other != state]
        trial.insert(place, state)
        if (found := tangle(trial)) < least:
            order, least = trial, found
    return order


def with_moves(spec: MapSpec, moves: Mapping[Move, Number], places: list[Position] | None = None) -> MapSpec:
    """With these moves, among as many states as there are `places`. It is no longer the fit that it was."""
    places = positions(spec) if places is None else places
    states = range(len(places))
    d0, d1 = (
        [[moves.get(Move(i, j, arrives), 0) for j in states] for i in states] for arrives in (False, True)
    )
    for state in states:
        d0[state][state] = _minus_sum((*d0[state], *d1[state]))
    return replace(
        spec, d0=tuple(map(tuple, d0)), d1=tuple(map(tuple, d1)), positions=tuple(places), fit=None
    )


def _minus_sum(rates: Iterable[Number]) -> Number:
    terms, total = [], 0.0
    for rate in rates:
        if isinstance(rate, str):
            terms.append(rate if rate.isidentifier() else f"({rate})")
        else:
            total += rate
    total = float(f"{total:.14g}")
    return f"-({' + '.join([*terms, repr(total)] if total else terms)})" if terms else 0 - total


def without(spec: MapSpec, states: Collection[int], dropped: Collection[Move]) -> MapSpec:
    numbers = {old: new for new, old in enumerate(s for s in range(len(spec.d0)) if s not in states)}
    moves = {
        Move(numbers[move.source], numbers[move.target], move.arrives): rate
        for move, rate in moves_of(spec).items()
        if move not in dropped and move.source in numbers and move.target in numbers
    }
    return with_moves(spec, moves, [place for old, place in enumerate(positions(spec)) if old in numbers])


def with_move_changed(spec: MapSpec, old: Move, new: Move) -> MapSpec:
    """The rate of `old` goes to `new`, and adds to any that is there."""
    moves = moves_of(spec)
    rate, there = moves.pop(old), moves.get(new, 0)
    if isinstance(rate, str) or isinstance(there, str):
        moves[new] = f"({there}) + ({rate})" if there else rate
    else:
        moves[new] = there + rate
    return with_moves(spec, moves)
