"""Where the groups of an expansion stand: as their states were drawn, or folded if they make a ladder."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from phasewright.chains.expansion import Expanded
from phasewright.models.diagram.expanded_drawing_groups import Cell
from phasewright.numerics import Floats, Integers
from phasewright.pictures import framing
from phasewright.pictures.geometry import crossed, pierced
from phasewright.specs.base import Position

Rungs = list[tuple[int, int]]
"""Each drawn state's rung of a ladder, and its row."""

_FOLDED = range(3, 2002)
_LONG_ROW = 5
_SWEEPS = 3
# Against a crossing, which costs 1.
_MOST_STRETCH = 1.5
"""Times the length of all the groups in a row."""
_THROUGH, _UNUSUAL, _LENGTH, _EXTENT = 2.0, 0.3, 1 / 500, 1 / 70


class Plan(NamedTuple):
    """The drawn states' places, the pairs of them that arrows join, and the room between groups."""

    spots: list[Position]
    links: Integers
    gaps: tuple[float, float]
    folded: bool = False

    def centres(self, cells: Sequence[Cell], *, hanging: bool) -> list[Position]:
        sizes = [cell.size for cell in cells]
        if not (self.folded or framing.is_lattice(self.spots)):
            shaped = framing.stretched(self.spots, sizes, self.links, self.gaps)
            # To part two states that nearly coincide, the whole shape would have to grow.
            in_a_row = np.add(sizes, self.gaps).sum(axis=0).max()
            if np.ptp(shaped, axis=0).max() <= _MOST_STRETCH * in_a_row:
                return shaped
        if hanging:
            return framing.hung(self.spots, sizes, [cell.framed for cell in cells], self.gaps)
        return framing.spread(self.spots, sizes, self.gaps)


def untangled(forms: Sequence[Sequence[Cell]], plan: Plan, ends: Integers) -> tuple[list[Cell], float]:
    """One of its forms for each group, so that arrows cross little, and the crossings that remain.

    Each row of `ends` holds two nodes, numbered through the groups. An earlier form is a more usual one.
    """
    chosen = [0] * len(forms)

    def cost(numbers: list[int]) -> float:
        cells = [own[number] for own, number in zip(forms, numbers, strict=True)]
        return sum(_tangle(cells, plan, ends)) + _UNUSUAL * sum(number**0.5 for number in numbers)

    least = cost(chosen)
    for _ in range(_SWEEPS):
        before = chosen
        for group, own in enumerate(forms):
            for number in set(range(len(own))) - {chosen[group]}:
                trial = [*chosen[:group], number, *chosen[group + 1 :]]
                if (found := cost(trial)) < least:
                    chosen, least = trial, found
        if chosen is before:
            break
    cells = [own[number] for own, number in zip(forms, chosen, strict=True)]
    return cells, _tangle(cells, plan, ends)[0]


def _tangle(cells: Sequence[Cell], plan: Plan, ends: Integers) -> tuple[float, float]:
    """What straight arrows would cross, and a cost for the picture's size."""
    centres = np.array([complex(*centre) for centre in plan.centres(cells, hanging=False)])
    boxes = [(group, node) for group, cell in enumerate(cells) for node in cell.nodes]
    boxes += [(group, cell.heading) for group, cell in enumerate(cells) if cell.heading]
    owners = np.array([group for group, _ in boxes])
    places = centres[owners] + [complex(*box.position) for _, box in boxes]
    starts, stops = places[ends.T]
    through = pierced(starts, stops, places, np.array([box.size for _, box in boxes]) / 2 + 3)
    through[np.arange(len(ends))[:, None], ends] = False
    over = pierced(starts, stops, centres, np.array([cell.size for cell in cells]) / 2)
    over[np.arange(len(ends))[:, None], owners[ends]] = False
    crossings = crossed(starts, stops, starts, stops).sum() / 2 + _THROUGH * through.sum() + over.sum()
    extent = max(np.ptp(places.real) / framing.ASPECT, np.ptp(places.imag))
    return float(crossings), float(_LENGTH * abs(stops - starts).sum() + _EXTENT * extent)


def along_a_ladder(spots: list[Position], expanded: Expanded) -> Rungs | None:
    """None unless the states stand in a line and arrows join only neighbouring rungs.

    Two rows count as a line too, where phases make them too wide to read.
    """
    drawn = expanded.diagram
    if len(spots) not in _FOLDED:
        return None
    if len({y for _, y in spots}) == 1:
        cells = [(rung, 0) for rung in np.argsort(np.argsort([x for x, _ in spots])).tolist()]
    else:
        cells = framing.grid_cells(spots)
        columns, rows = (max(line) + 1 for line in zip(*cells, strict=True))
        if len(set(cells)) < len(cells) or rows > 2:
            return None
        if rows == 2 and (expanded.size == len(spots) or columns < _LONG_ROW):
            return None
    rungs = np.array(cells)[:, 0]
    return None if (abs(rungs[drawn.sources] - rungs[drawn.targets]) > 1).any() else cells


def rung_sizes(cells: Rungs, sizes: Floats) -> Floats:
    """A rung is as wide as its widest group, and as tall as its groups together."""
    rungs = np.array(cells)[:, 0]
    whole = np.zeros((rungs.max() + 1, 2))
    np.maximum.at(whole[:, 0], rungs, sizes[:, 0])
    np.add.at(whole[:, 1], rungs, sizes[:, 1])
    return whole
