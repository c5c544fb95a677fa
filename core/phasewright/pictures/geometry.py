"""Many lines against many boxes or lines at once. Points are complex; a box is a centre and its halves."""

import numpy as np
from numpy.typing import NDArray

from phasewright.numerics import Flags, Floats

Points = NDArray[np.complex128]


def distances(points: Points, centres: Points, halves: Floats, radii: Floats) -> Floats:
    """From each point to the rim of each rounded box, along a new last axis. Negative inside."""
    apart = points[..., None] - centres
    across, down = abs(apart.real) - (halves[:, 0] - radii), abs(apart.imag) - (halves[:, 1] - radii)
    outside = np.hypot(np.maximum(across, 0), np.maximum(down, 0))
    return np.asarray(outside + np.minimum(np.maximum(across, down), 0) - radii)


def pierced(starts: Points, stops: Points, centres: Points, halves: Floats) -> Flags:
    """Whether each line enters each box, along a new last axis."""
    half = ((stops - starts) / 2)[..., None]
    apart = (starts[..., None] + half) - centres
    wide, high = abs(half.real), abs(half.imag)
    beside = abs((apart * half.conj()).imag) > halves[:, 0] * high + halves[:, 1] * wide
    return np.asarray(
        (abs(apart.real) < halves[:, 0] + wide) & (abs(apart.imag) < halves[:, 1] + high) & ~beside
    )


def crossed(starts: Points, stops: Points, other_starts: Points, other_stops: Points) -> Flags:
    """Whether each line crosses each of the others, along a new last axis. Lines that only meet do not."""
    start, stop = starts[..., None], stops[..., None]
    way, other_way = (stop - start).conj(), (other_stops - other_starts).conj()
    parts_them = ((other_starts - start) * way).imag * ((other_stops - start) * way).imag < -1e-3
    is_parted = ((start - other_starts) * other_way).imag * ((stop - other_starts) * other_way).imag < -1e-3
    return np.asarray(parts_them & is_parted)
