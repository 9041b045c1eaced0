"""How small the residuals can be, whatever the parameters: see docs/cells-proof.md."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np

from perfectc._checks import Floats
from perfectc.cells._graph import Value, node_weights, spelled_out

_MOST_SUBSETS = 20_000
_MOST_COLUMNS = 8
_MOST_WIDTHS = 64
_ROUNDING = 1e-12  # of the data's size


def least_residuals(locations: Sequence[Value], data: Sequence[Floats]) -> Floats:
    """A number for each observation. In some order, the residuals are at least that large."""
    spelled = [spelled_out(location) for location in locations]
    counts = [len(y) for y in data]
    y = np.concatenate(data) - np.repeat([constant for _, constant in spelled], counts)
    bounds = np.concatenate([_about_a_point(y) for y in data])
    nodes = sorted({node for terms, _ in spelled for node, _ in terms})
    if 0 < len(nodes) <= _MOST_COLUMNS:
        design = node_weights(locations, nodes)
        bounds = max(bounds, _about_a_plane(np.repeat(design, counts, 0), y), key=np.count_nonzero)
    bounds = bounds - _ROUNDING * abs(y).max()
    # Powers of two leave few distinct values, and so a short tape.
    return np.where(bounds > 0, np.ldexp(0.5, np.frexp(bounds)[1]), 0)


def _about_a_point(y: Floats) -> Floats:
    """The j residuals of least size span at least the shortest run of j sorted values."""
    y, bounds = np.sort(y), np.zeros(len(y))
    for k in np.unique(np.geomspace(1, len(y), _MOST_WIDTHS).astype(int))[:-1]:
        bounds[k:] = (y[k:] - y[:-k]).min() / 2
    return bounds


def _about_a_plane(design: Floats, y: Floats) -> Floats:
    """Any p + 1 rows have a w with w'X = 0, so one of their residuals is at least |w'y| / |w|_1.

    So at most p rows of a group have residuals below the least such bound in that group.
    """
    (n, p), bounds = design.shape, np.zeros(len(y))
    size = min(2 * p + 3, n)  # so that over half of the rows get a bound
    if size <= p:
        return bounds
    while size > p + 1 and n // size * math.comb(size, p + 1) > _MOST_SUBSETS:
        size -= 1
    groups = np.arange(n - n % size).reshape(size, -1).T
    subsets = groups[:, list(itertools.combinations(range(size), p + 1))]
    w = np.linalg.qr(design[subsets], mode="complete").Q[..., -1]
    least = (abs((w * y[subsets]).sum(-1)) / abs(w).sum(-1)).min(axis=1)
    bounds[groups[:, p:]] = least[:, np.newaxis]
    return bounds
