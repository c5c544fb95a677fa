"""Checking and converting what callers hand to the public functions. Each refusal names its argument."""

import math
import os
from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from phasewright.errors import InputError
from phasewright.text import number_text, shortened

if TYPE_CHECKING:
    from phasewright.numerics import Floats

T = TypeVar("T")
_SHAPES = {None: "numbers", 1: "a list of numbers", 2: "a matrix of numbers", 3: "a list of matrices"}


def refusal(value: object, name: str, wanted: str) -> InputError:
    """`name: must be WANTED, but is VALUE`."""
    simple = value is None or isinstance(value, str | bool | float)
    found = shortened(repr(plain(value))) if simple else f"of type {type(value).__name__}"
    return InputError(f"must be {wanted}, but is {found}", (name,))


def instance(value: object, kind: type[T], name: str, wanted: str = "") -> T:
    if not isinstance(value, kind):
        raise refusal(value, name, wanted or ("text" if kind is str else f"a {kind.__name__}"))
    return value


def flag(value: object, name: str) -> bool:
    if not isinstance(value := plain(value), int) or value not in (0, 1):
        raise refusal(value, name, "True or False")
    return bool(value)


def number(
    value: object, name: str, *, least: float = -math.inf, most: float = math.inf, above: float = -math.inf
) -> float:
    """A finite float within the bounds, from any real number of Python or NumPy."""
    if not isinstance(value := plain(value), Real) or isinstance(value, bool):
        raise refusal(value, name, "a number")
    try:
        found = float(value)
    except OverflowError:
        found = math.inf
    if not math.isfinite(found):
        raise refusal(found, name, "a finite number")
    broken = (
        (found < least, "at least", least),
        (found > most, "at most", most),
        (found <= above, "above", above),
    )
    for is_broken, side, bound in broken:
        if is_broken:
            raise InputError(f"must be {side} {number_text(bound)}, but is {number_text(found)}", (name,))
    return found


def whole(value: object, name: str, *, least: float = 0, most: float = math.inf) -> int:
    """An int within the bounds. 4.0 counts as whole."""
    if not number(value, name, least=least, most=most).is_integer():
        raise refusal(value, name, "a whole number")
    return int(plain(value))


def array(
    value: object,
    name: str,
    dimensions: int | None = 1,
    *,
    least: float = -math.inf,
    finite: bool = True,
    kinds: str = "iuf",
) -> "Floats":
    """Floats from a list, an array or a pandas Series, copied only if need be. NaN is always refused.

    `kinds` holds the NumPy dtype kinds that count as numbers.
    """
    import numpy as np

    try:
        found = np.asarray(value)
        if found.dtype == object and all(isinstance(each, Real) for each in found.flat):
            found = found.astype(float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"must be {_SHAPES[dimensions]}, with rows of one length", (name,)) from None
    if found.dtype.kind in "mM":
        raise InputError("holds dates or time spans; divide the spans by a unit to get numbers", (name,))
    if found.dtype.kind not in kinds or np.ma.is_masked(value):
        if found.ndim:
            raise InputError(f"must be {_SHAPES[dimensions]}, but has other or missing entries", (name,))
        raise refusal(value, name, _SHAPES[dimensions])
    if dimensions not in (None, found.ndim):
        raise InputError(f"must be {_SHAPES[dimensions]}, but has the shape {found.shape}", (name,))
    found = np.asarray(found, dtype=float, order="C")
    if not (good := (found >= least) & (np.isfinite(found) if finite else True)).all():
        index = tuple(np.argwhere(~good)[0].tolist())
        wanted = f"at least {number_text(least)}" if found[index] < least else "a finite number"
        raise InputError(f"must be {wanted}, but is {found[index]:g}", (name, *index))
    return found


def file_path(value: object, name: str = "path") -> Path:
    if not isinstance(value, str | os.PathLike) or not (text := os.fsdecode(value)) or "\0" in text:
        raise refusal(value, name, "the path of a file")
    return Path(text)


def plain(value: Any) -> Any:
    """`value` with Python's numbers, lists and text in place of NumPy's, of Series, tuples and paths."""
    if type(value) in (str, float):
        return value
    if hasattr(value, "tolist") and not isinstance(value, type):
        # The items of an array of objects may need converting in turn; a long double stays itself.
        listed = value.tolist()
        return float(listed) if type(listed) is type(value) and isinstance(value, Real) else plain(listed)
    if isinstance(value, Mapping):
        return {plain(key) if isinstance(key, str) else key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return os.fsdecode(value) if isinstance(value, os.PathLike) else value
