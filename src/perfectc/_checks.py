"""Argument checks shared by every sampler. Each error names the argument."""

from __future__ import annotations

import math
import numbers
import sys
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from perfectc._errors import InputError

Floats = NDArray[np.float64]


def as_count(name: str, value: Any, *, minimum: int = 0) -> int:
    """Accept a whole number, such as 1000 or 1e3."""
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (is_number and abs(value) < 2**63 and value == int(value) and value >= minimum):
        raise InputError(f"{name} must be a whole number of at least {minimum}, not {value!r}")
    return int(value)


def as_number(name: str, value: Any, *, positive: bool = False, infinite: bool = False) -> float:
    """Accept one real number, finite unless `infinite`."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"{name} must be a number, not {value!r}")
    try:
        number = float(value)
    except OverflowError:
        raise InputError(f"{name} is too large for a float") from None
    if math.isnan(number) or (math.isinf(number) and not infinite):
        raise InputError(f"{name} must be finite, not {number}")
    if positive and number <= 0:
        raise InputError(f"{name} must be positive, not {number:g}")
    return number


def as_floats(name: str, values: Any, *, ndim: int | None = None, finite: bool = True) -> Floats:
    """Return a contiguous float64 array, which may share memory with `values`.

    With ``ndim=1``, a single column is flattened.
    """
    if np.ma.is_masked(values):
        raise InputError(f"{name} has masked values")
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "biufO" or (
            array.dtype.kind == "O" and any(isinstance(v, str | bytes) for v in array.flat)
        ):
            raise TypeError(f"it holds {'text' if array.dtype.kind in 'OUST' else array.dtype}")
        array = np.asarray(array, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must hold real numbers: {error}") from None
    if ndim == 1 and array.ndim == 2 and array.shape[1] == 1:
        array = array.reshape(-1)
    if ndim is not None and array.ndim != ndim:
        raise InputError(f"{name} must be {ndim}-dimensional, but has shape {array.shape}")
    if finite:
        require(name, array, np.isfinite(array), "finite")
    return array


def as_counts(name: str, values: Any, *, ndim: int | None = 1) -> Floats:
    """Return non-negative whole numbers, as float64."""
    array = as_floats(name, values, ndim=ndim)
    require(name, array, (array >= 0) & (array == np.floor(array)), "whole and not negative")
    return array


def require(name: str, values: NDArray[Any], holds: NDArray[np.bool_], quality: str) -> None:
    """Raise, showing the first value at which `holds` is false."""
    if not holds.all():
        index = np.unravel_index(np.argmin(holds), holds.shape)
        place = f" at position {', '.join(str(i) for i in index)}" if index else ""
        raise InputError(f"{name} must be {quality}, but is {values[index]:.15g}{place}")


def as_shape(value: Any) -> tuple[int, ...]:
    """Accept one length or several."""
    lengths = value if isinstance(value, tuple | list) else (value,)
    return tuple(as_count("shape", length, minimum=1) for length in lengths)


def as_flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def as_choice(name: str, value: Any, choices: Collection[str]) -> str:
    if not (isinstance(value, str) and value in choices):
        raise InputError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")
    return value


def as_generator(rng: Any) -> np.random.Generator:
    """Normalise `rng` as SPEC 7 says."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"rng must be None, a non-negative integer or a numpy Generator, not {rng!r}"
        ) from error


def check_indexes(inputs: Mapping[str, Any]) -> None:
    """Rows are matched by position, so pandas objects must agree on which row is which."""
    pd = sys.modules.get("pandas")
    kinds = (pd.Series, pd.DataFrame) if pd else ()
    indexed = [(name, v.index) for name, v in inputs.items() if isinstance(v, kinds)]
    for name, index in indexed[1:]:
        first, expected = indexed[0]
        if len(index) == len(expected) and not index.equals(expected):
            raise InputError(
                f"the index of {name} does not match the index of {first}, so their rows may be in"
                f" a different order. Align them, or pass {name}.to_numpy() to match by position."
            )


def _require_same_order(subject: str, first: Any, second: Any) -> None:
    """Raise if two pandas indexes hold the same labels in different orders."""
    if not (hasattr(first, "symmetric_difference") and hasattr(second, "symmetric_difference")):
        return
    if not first.equals(second) and len(first) == len(second) and set(first) == set(second):
        raise InputError(f"{subject} have the same labels in different orders: reindex one of them")


def require_aligned(subject: str, first: Any, second: Any) -> None:
    """Check the row labels of two arguments, if they have any."""
    _require_same_order(subject, getattr(first, "index", None), getattr(second, "index", None))


def require_aligned_axes(name: str, matrix: Any) -> None:
    """Check the labels of a square matrix, if it has any."""
    axes = getattr(matrix, "index", None), getattr(matrix, "columns", None)
    _require_same_order(f"the rows and columns of {name}", *axes)
