"""Places for the arrows' labels, clear of nodes, curves and each other."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import islice

from phasewright.pictures.curves import HEAD_LENGTH, Curve
from phasewright.pictures.lettering import LABEL_FONT, text_size

Box = tuple[float, float, float, float]
"""Left, top, right, bottom."""

TEXT, RIM = 40.0, 0.1
"""The weights of what a label must not cover, and of what it had better not."""
CROWD = 4
"""So many labels with no clear place mean that the picture is crowded."""
_FEW_PLACES = 8
_CELL = 48.0
_GAP = 3.0
_ALONG = (0.54, 0.42, 0.66, 0.3, 0.78, 0.48, 0.6, 0.36, 0.72, 0.24, 0.16, 0.86)
_CURVE = 1.0
# A label this near another arrow could be taken for that one's.
_DOUBT, _DOUBTFUL = 7.0, 0.6
_INSIDE, _FAR, _ACROSS, _AWAY, _SHRUNK = 1.0, 3.0, 5.0, 30.0, 2.0


def box_around(centre: complex, width: float, height: float) -> Box:
    x, y = centre.real, centre.imag
    return x - width / 2, y - height / 2, x + width / 2, y + height / 2


def _cells(box: Box) -> Iterator[tuple[int, int]]:
    for column in range(int(box[0] // _CELL), int(box[2] // _CELL) + 1):
        for row in range(int(box[1] // _CELL), int(box[3] // _CELL) + 1):
            yield column, row


class Labeller:
    """Remembers what is on the page, in a grid of cells, and finds the emptiest place beside a curve.

    `clashes` counts the labels that found no clear place.
    """

    def __init__(self) -> None:
        self.clashes = 0
        self._taken: dict[tuple[int, int], list[tuple[Box, float]]] = defaultdict(list)
        self._dots: dict[tuple[int, int], list[tuple[float, float, int]]] = defaultdict(list)

    def occupy(self, box: Box, weight: float = TEXT) -> None:
        for cell in _cells(box):
            self._taken[cell].append((box, weight))

    def occupy_curve(self, curve: Curve, number: int) -> None:
        for point in (*curve.samples(9.0), *curve.head[1:]):
            x, y = point.real, point.imag
            self._dots[int(x // _CELL), int(y // _CELL)].append((x, y, number))

    def place(
        self, curve: Curve, number: int, text: str, font: float, *, hasty: bool
    ) -> tuple[complex, float]:
        """The centre of a label, whose room is then taken, and its font: smaller if `font` finds no room."""
        best, least = (curve.at(0.5), font), float("inf")
        # In a crowd a long search is slow, and finds little.
        hasty = hasty or self.clashes >= CROWD
        sizes = [font] if hasty else sorted({font, (font + LABEL_FONT) // 2, LABEL_FONT}, reverse=True)
        for shrunk, size in enumerate(sizes):
            extent = _extent(text, size)
            places = _candidates(curve, extent, _ALONG[:4] if hasty else _ALONG)
            for centre, toll in islice(places, _FEW_PLACES if hasty else None):
                if (toll := toll + _SHRUNK * shrunk**2) + hasty >= least:
                    break
                cost = toll + self._cost(box_around(centre, *extent), number, least - toll)
                if cost < least:
                    best, least = (centre, size), cost
        self.clashes += least >= 8 * _CURVE
        width, height = _extent(text, best[1])
        self.occupy(box_around(best[0], width + best[1], height + 0.4 * best[1]))
        return best

    def _cost(self, box: Box, number: int, enough: float) -> float:
        left, top, right, bottom = box
        wide = left - _DOUBT, top - _DOUBT, right + _DOUBT, bottom + _DOUBT
        total, doubt = 0.0, 0.0
        for cell in _cells(wide):
            for other, weight in self._taken.get(cell, ()):
                if other[0] < right and left < other[2] and other[1] < bottom and top < other[3]:
                    width = min(right, other[2]) - max(left, other[0])
                    total += weight * (4 + width * (min(bottom, other[3]) - max(top, other[1])) / 40)
            for x, y, owner in self._dots.get(cell, ()):
                if wide[0] < x < wide[2] and wide[1] < y < wide[3]:
                    if left - 1 < x < right + 1 and top - 1 < y < bottom + 1:
                        total += _CURVE if owner == number else 8 * _CURVE
                    elif owner != number:
                        doubt = _DOUBTFUL
            if total >= enough:
                break
        return total + doubt


def _extent(text: str, font: float) -> tuple[float, float]:
    """Without the space between lines."""
    width, height = text_size(text, font)
    return width, height - 0.2 * font


def _candidates(
    curve: Curve, size: tuple[float, float], along: tuple[float, ...]
) -> Iterator[tuple[complex, float]]:
    """With rising tolls: outside the bend, inside it, further out, across the curve, and well away."""
    bulge = curve.at(0.5) - (curve.start + curve.end) / 2
    outwards = 1j if (bulge / curve.heading(0.5)).imag > 1 else -1j
    beside = _GAP + max(curve.head_length - HEAD_LENGTH, 0)
    # Inside a bend is where the opposite arrow's label would be looked for.
    choices = [(outwards, beside, 0.0), (-outwards, beside, _INSIDE * (abs(bulge) > 3))]
    choices += [(outwards, 3 * _GAP, _FAR), (-outwards, 3 * _GAP, _FAR), (0, 0, _ACROSS)]
    for side, gap, toll in (*choices, (outwards, 22, _AWAY), (-outwards, 22, _AWAY)):
        for t in along:
            normal = curve.heading(t) * side
            reach = gap + (abs(normal.real) * size[0] + abs(normal.imag) * size[1]) / 2
            yield curve.at(t) + normal * reach, toll
