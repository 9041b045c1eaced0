"""The table that summarises some scalars."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from perfectc._checks import Floats, as_floats, as_number, require
from perfectc._errors import InputError

if TYPE_CHECKING:
    import pandas as pd

Transform = Callable[[Floats], Any]


def summarise(
    scalars: Mapping[str, NDArray[Any]],
    quantiles: Any,
    hdi: float | None,
    transform: Transform | None,
    error_columns: Sequence[str],
    errors: Callable[[Floats, float], tuple[float, ...]],
) -> pd.DataFrame:
    """`errors` gives the last columns, from a scalar's rescaled values and its sd."""
    import pandas as pd

    levels = _levels(quantiles)
    if not (transform is None or callable(transform)):
        raise InputError(f"transform must be a function, such as np.exp, not {transform!r}")
    columns = ["mean", "sd", *quantile_names(levels)]
    if hdi is not None:
        hdi = as_probability("hdi", hdi)
        columns += ["hdi_low", "hdi_high"]
    columns += error_columns
    rows = np.full((len(scalars), len(columns)), np.nan)
    for row, column in zip(rows, scalars.values(), strict=True):
        if not column.size:
            continue
        values = _transformed(column.astype(np.float64), transform)
        with np.errstate(invalid="ignore", over="ignore"):  # a transform may have overflowed
            scaled, unit = rescaled(values)
            sd = unit * scaled.std(ddof=1) if values.size > 1 else np.nan
            ends = () if hdi is None else _shortest_interval(values, hdi)
            spread = np.quantile(values, levels)
            row[:] = unit * scaled.mean(), sd, *spread, *ends, *errors(scaled, sd)
    return pd.DataFrame(rows, list(scalars), columns)


def rescaled(values: Floats, axis: int | None = None) -> tuple[Floats, Any]:
    """The values in a unit that keeps their squares in range, and that unit."""
    unit = 2.0 ** (np.frexp(np.abs(values).max(axis=axis))[1] - 1)
    return values / unit, unit


def quantile_names(levels: Any) -> list[str]:
    return [f"{100 * level:g}%" for level in levels]


def as_probability(name: str, value: Any) -> float:
    if not 0 < (number := as_number(name, value)) < 1:
        raise InputError(f"{name} must be between 0 and 1, not {value!r}")
    return number


def _levels(quantiles: Any) -> Floats:
    if any(isinstance(level, str) for level in np.ravel(np.asarray(quantiles, dtype=object))):
        raise InputError("quantiles must hold real numbers. To choose rows, write names=.")
    levels = as_floats("quantiles", np.atleast_1d(as_floats("quantiles", quantiles)), ndim=1)
    require("quantiles", levels, (levels >= 0) & (levels <= 1), "between 0 and 1")
    return levels


def _transformed(values: Floats, transform: Transform | None) -> Floats:
    if transform is None:
        return values
    rule = "transform must take an array of draws and return a number for each, as np.exp does"
    try:
        result = as_floats("the result of transform", transform(values), finite=False)
    except TypeError as error:  # as from math.exp
        raise InputError(f"{rule}: {error}") from error
    if np.shape(result) != values.shape:
        raise InputError(rule)
    return result


def _shortest_interval(values: Floats, probability: float) -> tuple[float, float]:
    """The shortest that holds more than this share of the values."""
    ordered = np.sort(values, axis=None)
    if np.isnan(ordered[-1]):
        return np.nan, np.nan
    gap = int(probability * len(ordered))
    first = np.argmin(np.nan_to_num(ordered[gap:] - ordered[: len(ordered) - gap], nan=np.inf))
    return ordered[first], ordered[first + gap]
