"""Guesses whether a value gets extreme under the prior. A guess picks a formula, never a law."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from operator import or_

import numpy as np

from perfectc.cells._graph import Scalar, Value, axes_in, spelled_out

_CORNERS = 32
_FAR = 6.0  # for a coordinate with a standard law
_LARGE_COUNT = 1000.0


def far_range(values: Sequence[Value]) -> tuple[float, float]:
    """The least and the greatest of them, at some points far out. A NaN counts as infinite."""
    graph = next((value.graph for value in values if isinstance(value, Scalar)), None)
    if graph is None:
        numbers = [spelled_out(value)[1] for value in values]
        return min(numbers), max(numbers)
    axes = axes_in(reduce(or_, (graph.masks[graph.number(value)] for value in values)))
    tape = graph.tape(values, axes)
    is_high = np.random.default_rng(0).random((_CORNERS, len(axes))) < 0.5
    found = tape.outputs(
        np.where(tape.levels > 0, is_high * _LARGE_COUNT, np.where(is_high, _FAR, -_FAR))
    )
    if np.isnan(found).any():
        return -np.inf, np.inf
    return float(found.min()), float(found.max())
