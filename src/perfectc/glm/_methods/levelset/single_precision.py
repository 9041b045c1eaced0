"""Bounds the error of a pass over rows of the data in single precision."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from perfectc._checks import Floats
from perfectc._core.glm import (
    SINGLE_ABSOLUTE_ERROR,
    SINGLE_RELATIVE_ERROR,
    Likelihood,
    derivatives,
    moments,
)
from perfectc._running.supervisor import Supervisor
from perfectc.glm._families.convex import Curve
from perfectc.glm._methods.blocks import ExpandedRows, norms, per_set

UNIT = 1.01 * 2.0**-24  # one rounding in single precision, and the products of such errors
_SUMMING = 35 * UNIT  # 32 terms share a sum
_RELATIVE_ERRORS = _SUMMING * 2.0 ** np.arange(9)  # to choose from


class SingleRows(NamedTuple):
    """Where |z| <= radius, the rows' excess is S - value - slope.z, for their sum S.

    The error is at most ``margin + relative_error |S|``.
    """

    radius: float
    value: float
    slope: Floats
    margin: float
    relative_error: float
    likelihood: Likelihood


def single_rows(
    blocks: Sequence[ExpandedRows], radius: float, supervisor: Supervisor
) -> SingleRows | None:
    """A row's error beyond the shared relative one is charged at the row's greatest value."""
    dim = blocks[0].x.shape[1]
    margins, value, slope = np.zeros(len(_RELATIVE_ERRORS)), 0.0, np.zeros(dim)
    for rows in blocks:
        supervisor.check()
        if (errors := _errors(rows, radius)) is None:
            return None
        absolute, relative, top = errors
        for k, shared in enumerate(_RELATIVE_ERRORS):
            margins[k] += np.sum(rows.weight * (absolute + np.maximum(relative - shared, 0) * top))
        if rows.set_start is None:
            value += float(np.sum(rows.weight * rows.value))
            slope += moments(rows.x, rows.weight * rows.slope, 1)
        typical = margins + _RELATIVE_ERRORS * (value + dim)
        if not (typical.min() < 0.2 and radius > 1e-6):  # further rows only add to it
            return None
    best = np.argmin(typical)
    # The factor allows for the error of S in its own margin.
    margin, relative_error = 1.001 * margins[best] + 1e-6, 1.001 * _RELATIVE_ERRORS[best]
    likelihood = Likelihood(blocks, dim, single=True)
    return SingleRows(radius, value, slope, margin, relative_error, likelihood)


def _errors(
    rows: ExpandedRows, radius: float
) -> tuple[Floats, Floats | float, Floats | float] | None:
    """Each row's absolute error, its error relative to its value, and its greatest value."""
    reach = norms(rows.x) * radius
    extent = np.abs(rows.eta) + reach
    if not extent.max() < 1e4:  # the range of the vector curves
        return None
    drift = UNIT * ((rows.x.shape[1] + 3) * reach + 2 * np.abs(rows.eta))  # of eta + t
    if (starts := rows.set_start) is not None:  # log-sum-exp moves no more than its arguments do
        sizes = np.repeat(np.diff(starts), np.diff(starts))
        shared = per_set(np.maximum, drift, starts) / sizes
        return shared + 8 * SINGLE_RELATIVE_ERROR + 8 * UNIT, _SUMMING, 0.0
    top, top_slope = derivatives(rows.curve, rows.eta + reach + drift)[:2]  # both increase
    if not top.max() < 1e30:
        return None
    relative = SINGLE_RELATIVE_ERROR * (4 + extent + drift) + _SUMMING
    if rows.curve in (Curve.SOFTPLUS, Curve.EXP):  # K' <= K, so the drift's effect is relative
        absolute = np.full(len(top), 1.01 * SINGLE_ABSOLUTE_ERROR)
        return absolute, relative * np.exp(drift) + np.expm1(drift), top
    return 1.01 * (top_slope * drift + SINGLE_ABSOLUTE_ERROR), relative, top
