"""The way around the boxes for an arrow that no simple arc takes past them."""

import numpy as np

from phasewright.numerics import Floats, Integers
from phasewright.pictures.curves import Curve, rounded, unit
from phasewright.pictures.geometry import Points, crossed, distances, pierced

_SIDES = np.array([1, 1j, -1, -1j])
_MARGIN, _LANE, _CLEARANCE = 26.0, 27.0, 4.0
_MOST_LOOPS, _MOST_LEGS = 8, 24
# Costs, as lengths.
_THROUGH, _OVER_A_LANE, _CROSSING, _BEND, _SHARED_SIDE = 1e4, 70.0, 160.0, 30.0, 300.0


class Detours:
    """Shortest paths from corner to corner. Each widens the margins that it runs along, so the next nests."""

    def __init__(self, centres: Points, halves: Floats, radii: Floats) -> None:
        self._centres, self._halves, self._radii = centres, halves, radii
        self._margins = np.full((len(centres), 4), _MARGIN)
        self._ports = np.zeros((len(centres), 4), dtype=int)
        self._boxes, self._legs = len(centres), np.zeros((0, 2), dtype=complex)
        self.passed: list[complex] = []
        """Points along the detours and loops so far."""

    def avoid(self, loop: Curve) -> None:
        """Keep clear of a loop, and of a short label beyond it."""
        centre = loop.at(0.5) - 6 * unit(loop.at(0.5) - (loop.start + loop.tip) / 2)
        self._centres, self._halves = np.append(self._centres, centre), np.vstack((self._halves, (22, 22)))
        self.passed += loop.samples(20)
        self._margins = np.vstack((self._margins, [_MARGIN / 2] * 4))

    def way(self, source: int, target: int, near: Integers, lines: Points, head: float) -> Curve:
        """It avoids the boxes `near`, and if it can the lines whose ends are the rows of `lines`."""
        boxes, loops = np.union1d(near, (source, target)), np.arange(self._boxes, len(self._centres))
        gaps = distances(self._centres[loops], self._centres[boxes], self._halves[boxes], self._radii[boxes])
        boxes = np.append(boxes, loops[gaps.min(axis=1) < 2 * _MARGIN][:_MOST_LOOPS])
        centres, halves = self._centres[boxes], self._halves[boxes]
        reach = halves[:, [0, 1, 0, 1]] + self._margins[boxes]
        corners = centres[:, None] + reach * _SIDES + np.roll(reach * _SIDES, -1, axis=1)
        (starts, outs), (tips, ins) = self._doors(source, target), self._doors(target, source)
        points = np.concatenate((outs, ins, corners.ravel()))
        first, second = np.triu_indices(len(points), 1)
        lanes = centres + (reach * _SIDES).sum(axis=1) / 2, (reach[:, :2] + reach[:, 2:]) / 2 - 1
        weights = np.where(boxes < self._boxes, _THROUGH, 2 * _CROSSING)
        lengths = abs(points[first] - points[second]) + _BEND
        lengths += pierced(points[first], points[second], centres, halves + _CLEARANCE) @ weights
        free = lengths < _THROUGH
        ends = points[first[free]], points[second[free]]
        lengths[free] += _OVER_A_LANE * pierced(*ends, *lanes).sum(axis=1)
        lengths[free] += _CROSSING * crossed(*ends, *np.vstack((lines, self._legs[-_MOST_LEGS:])).T).sum(
            axis=1
        )
        costs = np.zeros((len(points), len(points)))
        costs[first, second] = lengths
        leaving, entering = (self._tolls(doors, lines) for doors in (outs, ins))
        path = _cheapest(costs + costs.T, leaving, entering)
        self._ports[source, path[0]] += 1
        self._ports[target, path[-1] - 4] += 1
        way = np.array([starts[path[0]], *points[path], tips[path[-1] - 4]])
        self._legs = np.vstack((self._legs, np.column_stack((way[:-1], way[1:]))))
        self._widen(boxes, points[path])
        curve = rounded(way.tolist(), head)
        self.passed += curve.samples(20)
        return curve

    def _doors(self, box: int, other: int) -> tuple[Points, Points]:
        """On each side, the next free place on the rim, and the place in the margin outside it."""
        centre, half = self._centres[box], self._halves[box]
        along = 1j * _SIDES
        away = np.where(((centre - self._centres[other]) / along).real < 0, -1, 1)
        room = half[[1, 0, 1, 0]]
        step = np.minimum(_LANE, 0.3 * room)
        feet = centre + along * away * np.minimum((self._ports[box] - 0.5) * step, 0.8 * room)
        rims = feet + _SIDES * half[[0, 1, 0, 1]]
        outside = rims + _SIDES * self._margins[box]
        for _ in range(3):
            rims -= _SIDES * distances(rims, centre[None], half[None], self._radii[[box]])[:, 0]
        return rims, outside

    def _tolls(self, doors: Points, lines: Points) -> Floats:
        """A side that another arrow uses is dearer."""
        start, way = lines[:, 0], lines[:, 1] - lines[:, 0] + 1e-9
        nearest = start + way * np.clip(((doors[:, None] - start) / way).real, 0, 1)
        return np.asarray(_SHARED_SIDE * (abs(nearest - doors[:, None]) < 0.7 * _LANE).sum(axis=1))

    def _widen(self, boxes: Integers, path: Points) -> None:
        points = np.linspace(path[:-1], path[1:], 24).ravel()
        seen = (points[:, None, None] - self._centres[boxes, None]) / _SIDES
        out = seen.real - self._halves[boxes][:, [0, 1, 0, 1]]
        beside = (abs(seen.imag) < self._halves[boxes][:, [1, 0, 1, 0]]) & (out > 0)
        beside &= out < self._margins[boxes] + _LANE / 2
        self._margins[boxes] = np.maximum(
            self._margins[boxes], np.where(beside, out + _LANE, 0).max(axis=0, initial=0)
        )


def _cheapest(costs: Floats, leaving: Floats, entering: Floats) -> list[int]:
    """From one of the first four points to one of the next four, by Bellman and Ford's method."""
    best, before = np.full(len(costs), np.inf), np.full(len(costs), -1)
    best[:4] = leaving
    while (better := (through := best[:, None] + costs).min(axis=0) < best - 1e-6).any():
        before[better], best[better] = through.argmin(axis=0)[better], through.min(axis=0)[better]
    path = [4 + int((best[4:8] + entering).argmin())]
    while before[path[-1]] >= 0:
        path.append(int(before[path[-1]]))
    return path[::-1]
