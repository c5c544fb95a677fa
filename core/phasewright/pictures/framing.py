"""Room for frames of different sizes, in the arrangement of the nodes that they stand for."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from phasewright.numerics import Floats, Integers
from phasewright.pictures.bundles import DEEPEST_LANE
from phasewright.specs.base import Position

_SAME_LINE = 50.0
_SHORT_LINE = 6
_MOST_STRETCHED, _LEAST_FILLED = 60, 0.7
_PASSING = 24.0
_STRETCHES = 2.0 ** np.linspace(-1.5, 1.5, 13)[:, None, None]
_LOOSENED = np.array([[1.0], [1.15], [1.3], [1.5]])
ASPECT = 1.25
"""The width of a well-shaped picture, to its height."""


def spread(
    places: Sequence[Position], sizes: Sequence[tuple[float, float]], gaps: tuple[float, float]
) -> list[Position]:
    """The centre of each frame. Nodes that were in a row or a column give frames that are too."""
    columns, rows = (_lines([place[axis] for place in places]) for axis in (0, 1))
    sharing: Counter[tuple[int, int]] = Counter()
    shelves = []
    for cell in zip(columns, rows, strict=True):
        shelves.append((cell[1], sharing[cell]))
        sharing[cell] += 1
    xs = _centres([(column, 0) for column in columns], [0] * len(sizes), [w for w, _ in sizes], gaps[0])
    return list(zip(xs, _centres(shelves, columns, [h for _, h in sizes], gaps[1]), strict=True))


def hung(
    places: Sequence[Position],
    sizes: Sequence[tuple[float, float]],
    framed: Sequence[bool],
    gaps: tuple[float, float],
) -> list[Position]:
    """As `spread`, but the frames of a row hang from one line, and bare nodes face the shortest of them."""
    rows = [y for _, y in spread(places, sizes, gaps)]
    tallest: dict[float, float] = defaultdict(float)
    shortest: dict[float, float] = {}
    for row, (_, height), is_frame in zip(rows, sizes, framed, strict=True):
        tallest[row] = max(tallest[row], height)
        if is_frame:
            shortest[row] = min(shortest.get(row, 2 * DEEPEST_LANE), height)
    even = spread(places, [(width, tallest[row]) for (width, _), row in zip(sizes, rows, strict=True)], gaps)
    return [
        (x, y + (max(height, shortest.get(row, tallest[row])) - tallest[row]) / 2)
        for (x, y), (_, height), row in zip(even, sizes, rows, strict=True)
    ]


def is_lattice(places: Sequence[Position]) -> bool:
    """Whether the places fill most of their rows and columns. So do those that cannot be `stretched`."""
    cells = grid_cells(places)
    if len(cells) > _MOST_STRETCHED or len(set(cells)) < len(cells):
        return True
    return len(cells) >= _LEAST_FILLED * math.prod(len(set(line)) for line in zip(*cells, strict=True))


def stretched(
    places: Sequence[Position],
    sizes: Sequence[tuple[float, float]],
    links: Integers,
    gaps: tuple[float, float],
) -> list[Position]:
    """The centres of frames in the very shape of `places`, stretched each way as little as will do.

    A ring stays a ring, and the lines between the pairs in `links` cross only where they did.
    """
    lines, drawn = np.array(grid_cells(places)).T, np.array(places).T
    xs, ys = (np.bincount(own, at)[own] / np.bincount(own)[own] for own, at in zip(lines, drawn, strict=True))
    wide, high = np.array(sizes).T / 2
    spots = xs * _STRETCHES[:, 0] + 1j * ys
    apart, share = spots[:, None] - spots[..., None], np.full((len(xs), len(xs)), 0.45)
    share[links[:, 0], links[:, 1]] = share[links[:, 1], links[:, 0]] = 1
    across = (wide + wide[:, None] + share * gaps[0]) / (abs(apart.real) + 1e-9)
    down = (high + high[:, None] + share * gaps[1]) / (abs(apart.imag) + 1e-9)
    least = np.triu(np.minimum(across, down), 1).max(axis=(1, 2))
    # The scale at which each line passes each frame that is beside it.
    links, lanes = np.unique(np.sort(links), axis=0, return_counts=True)
    way = apart[:, links[:, 0], links[:, 1], None] + 1e-9
    seen = apart[:, links[:, 0]] / way
    reach = (wide * abs(way.imag) + high * abs(way.real)) / abs(way) + _PASSING * lanes[:, None]
    needed = reach / (abs(seen.imag * way) + 1e-9) * (abs(seen.real - 0.5) < 0.45)
    # Each stretch is tried at several scales. A line that is still blocked must bend, which costs too.
    scales = np.maximum(least, np.minimum(needed.max(axis=(1, 2), initial=0), least * _LOOSENED))
    blocked = (needed > scales[..., None, None]).sum(axis=-1) @ lanes
    spots = (spots * scales[..., None]).reshape(-1, len(xs))
    width, height = (
        (at + half).max(axis=1) - (at - half).min(axis=1)
        for at, half in ((spots.real, wide), (spots.imag, high))
    )
    bulk = np.maximum(width / ASPECT, height) + np.sqrt(width * height) / 2
    return [(spot.real, spot.imag) for spot in spots[(bulk * (14 + blocked.ravel())).argmin()].tolist()]


def row_length(sizes: Floats, room: tuple[float, float], least_zoom: float, readable: float) -> int:
    """How many of a line of frames go in a row of a `snake`, so that they are as large as `room` allows.

    If even that takes a zoom below `least_zoom`, the rows fit the width near `readable` and the rest scrolls.
    """
    count = len(sizes)
    lengths = sorted({math.ceil(count / rows) for rows in range(1, count // 2 + 2)} - {1}, reverse=True)
    # A short line that can be read is left as it was drawn.
    ample = readable if count <= _SHORT_LINE else 0.9
    zooms = [min(*np.divide(room, _extent(sizes, length)), ample) for length in lengths]
    if max(zooms) < least_zoom:
        across = min(max(int(room[0] / readable / np.median(sizes[:, 0]) + 0.6), 1), count)
        # A second row for one frame would be no easier to read than a slightly smaller line.
        return count if across == count - 1 > 1 else across
    enough = max(0.88 * max(zooms), least_zoom)
    return next(length for length, zoom in zip(lengths, zooms, strict=True) if zoom >= enough)


def _extent(sizes: Floats, length: int) -> tuple[float, float]:
    table = np.pad(sizes, ((0, -len(sizes) % length), (0, 0))).reshape(-1, length, 2)
    table[1::2] = table[1::2, ::-1].copy()
    return table[..., 0].max(axis=0).sum(), table[..., 1].max(axis=1).sum()


def snake(count: int, length: int) -> list[Position]:
    """Places for `spread`: rows of `length`, of which every second runs backwards."""
    cells = (divmod(number, length) for number in range(count))
    return [(2 * _SAME_LINE * (length - 1 - x if y % 2 else x), 2 * _SAME_LINE * y) for y, x in cells]


def folded(cells: Sequence[tuple[int, int]], length: int) -> list[Position]:
    """A `snake` whose every place is a column of frames. `cells` holds each frame's column and row.

    The rows turn as the lanes of a road do, so that they never cross. A `length` of 1 runs downwards.
    """
    columns, depth = (max(line) + 1 for line in zip(*cells, strict=True))
    step, places = 2 * _SAME_LINE, snake(columns, length)
    if length == 1:
        return [(step * row, step * column) for column, row in cells]
    lanes = (depth - 1 - row if column // length % 2 else row for column, row in cells)
    return [
        (places[column][0], places[column][1] * depth + step * lane)
        for (column, _), lane in zip(cells, lanes, strict=True)
    ]


def grid_cells(places: Sequence[Position]) -> list[tuple[int, int]]:
    """The column and the row that each place stands in."""
    return list(zip(*(_lines([place[axis] for place in places]) for axis in (0, 1)), strict=True))


def _lines(coordinates: list[float]) -> list[int]:
    numbers, start, line = {}, -float("inf"), -1
    for coordinate in sorted(set(coordinates)):
        if coordinate - start > _SAME_LINE:
            start, line = coordinate, line + 1
        numbers[coordinate] = line
    return [numbers[coordinate] for coordinate in coordinates]


def _centres(lines: list[tuple[int, int]], lanes: list[int], extents: list[float], gap: float) -> list[float]:
    """Lines keep their order, and each goes just far enough to clear the frames before it in its lanes."""
    members: dict[tuple[int, int], list[tuple[int, float]]] = defaultdict(list)
    for line, lane, extent in zip(lines, lanes, extents, strict=True):
        members[line].append((lane, extent / 2))
    edges: dict[int, float] = {}
    centres, centre = {}, -gap
    for line in sorted(members):
        clear = (edges[lane] + gap + half for lane, half in members[line] if lane in edges)
        centre = centres[line] = max([centre + gap, *clear])
        for lane, half in members[line]:
            edges[lane] = max(edges.get(lane, centre), centre + half)
    return [centres[line] for line in lines]
