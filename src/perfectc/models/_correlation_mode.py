"""Where the common-correlation posterior peaks. This only guides starts and proposals.

"Entries" are those below the diagonal, row by row.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize

from perfectc._checks import Floats
from perfectc._core.common import StopFlag

_NEWTON_STEPS = 200


class Mode(NamedTuple):
    entries: Floats
    directions: Floats  # each row is one standard deviation along a principal axis


def matrix_of(entries: Floats, size: int) -> Floats:
    below = np.zeros((size, size))
    below[np.tril_indices(size, -1)] = entries
    return below + below.T + np.eye(size)


def is_definite(matrix: Floats) -> bool:
    return bool(np.linalg.eigvalsh(matrix)[0] > 0)


def find_mode(root: Floats, rows: float, stop: StopFlag) -> Mode:
    """Newton's method with backtracking, taking the absolute value of each curvature."""
    size, scatter = len(root), root @ root.T
    if rows < 3 * size:  # an imagined row of unit variance keeps the peak off the boundary
        scatter, rows = scatter + np.eye(size), rows + 1

    def cost(entries: Floats) -> float:
        values, vectors = np.linalg.eigh(matrix_of(entries, size))
        if values[0] <= 1e-15:
            return math.inf
        spreads = np.sum(vectors * (scatter @ vectors), axis=0)
        return float(np.sum(rows * np.log(values) + spreads / values) / 2)

    scale = np.sqrt(scatter.diagonal())
    entries = (1 - 1e-14) * (scatter / np.outer(scale, scale))[np.tril_indices(size, -1)]
    for _ in range(_NEWTON_STEPS):
        gradient, directions = _slope_and_axes(matrix_of(entries, size), scatter, rows)
        step, current = -(directions @ gradient) @ directions, cost(entries)
        while (trial := cost(entries + step)) > current:
            step /= 2
        if not current - trial > 1e-3 or stop.is_set():
            break
        entries = entries + step
    return Mode(entries, directions)


def find_hyper(
    log_bound: Callable[[Floats, float, float], float],
    entries: Floats,
    priors: tuple[float, ...],
    check: Callable[[], None],
) -> Floats:
    """The (mu, log sigma2) of the highest bound: the density times the coin's chance of heads.

    A chain cannot leave a start where that chance is tiny. Each of the two coins has its own peak.
    """

    def cost(hyper: Floats) -> float:
        check()
        return min(-log_bound(entries, *hyper), 1e300)

    shape, scale = priors[2:]
    narrow = (2 * scale + entries.size * entries.var()) / (2 * shape + entries.size)
    corners = np.array([[0, 0], [0.1, 0], [0, 0.5]]) + np.array([entries.mean(), 0])
    peaks = [
        minimize(cost, simplex[0], method="Nelder-Mead", options={"initial_simplex": simplex})
        for simplex in (corners + np.array([0, math.log(narrow)]), corners)
    ]
    return np.asarray(min(peaks, key=lambda peak: peak.fun).x)


def _slope_and_axes(matrix: Floats, scatter: Floats, rows: float) -> tuple[Floats, Floats]:
    i, j = np.tril_indices(len(matrix), -1)
    precision: Any = np.linalg.inv(matrix)
    sandwich = precision @ scatter @ precision

    def pair(first: Floats, second: Floats) -> Any:
        return first[i][:, i] * second[j][:, j] + first[i][:, j] * second[j][:, i]

    hessian = pair(precision, sandwich - rows * precision) + pair(sandwich, precision)
    curvatures, axes = np.linalg.eigh(hessian)
    # Without data, an entry's variance is 1 / (size + 1).
    directions = axes.T / np.sqrt(np.abs(curvatures) + len(matrix) + 1)[:, np.newaxis]
    return (rows * precision - sandwich)[i, j], np.ascontiguousarray(directions)
