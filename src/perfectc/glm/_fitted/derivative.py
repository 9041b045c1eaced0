"""Differentiates the columns of a design with respect to one predictor, row by row.

A formula is arbitrary code, so this is numerical. Each side of each row has its own shrinking
steps, which never leave the predictor's range: a spline may be undefined beyond it. A side on which
a column jumps does not settle, and so gives way to the other.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from perfectc._checks import Floats
from perfectc.glm._data import Codes
from perfectc.glm._input.column import Mask

Evaluate = Callable[[Floats, Codes], Floats]  # the matrix of some rows, at new values

_FIRST_STEP = 2.0**-11  # of the range
_SHRINK = 8.0
_MOST_STEPS = 40
_WANTED, _ACCEPTED = 1e-7, 1e-3  # relative errors
_ROUNDING = 4 * np.finfo(float).eps


def derivative(evaluate: Evaluate, x: Floats, low: float, high: float, sizes: Floats) -> Floats:
    """A row for each `x`, with NaN where there is no finite slope. At a kink, the sides' mean.

    `sizes` are the ranges of the columns, beside which a tiny error does not count.
    """
    if low == high:
        low, high = low - (abs(low) or 1) / 2, high + (abs(high) or 1) / 2
    here = evaluate(x, np.arange(len(x)))
    negligible = (1e-8 * np.abs(here) + 1e-9 * sizes) / (high - low)
    (right, right_error), (left, left_error) = (
        _one_side(evaluate, x, here, end, high - low, sizes, negligible) for end in (high, low)
    )
    best, error = np.where(right_error <= left_error, right, left), np.fmin(right_error, left_error)
    is_kink = np.abs(right - left) > 10 * (right_error + left_error)
    is_kink &= _within(_ACCEPTED, right - left, right_error + left_error, negligible)
    best = np.where(is_kink, (left + right) / 2, best)
    return np.where(_within(_ACCEPTED, best, error, 100 * negligible), best, np.nan)


def _one_side(
    evaluate: Evaluate,
    x: Floats,
    here: Floats,
    end: float,
    span: float,
    sizes: Floats,
    negligible: Floats,
) -> tuple[Floats, Floats]:
    """Extrapolate each two secants to a step of 0. Return the steadiest estimate, and its error."""
    best, errors = np.zeros(here.shape), np.full(here.shape, np.inf)
    values, secants, estimates = (np.full(here.shape, np.nan) for _ in range(3))
    is_flat = np.zeros(here.shape, dtype=bool)  # at every point so far, other than x itself
    first = np.clip((end - x) / 2, -_FIRST_STEP * span, _FIRST_STEP * span)
    rows, taken = np.arange(len(x)), np.full((len(x), 1), np.inf)
    for count in range(_MOST_STEPS):
        moved = x[rows] + first[rows] / _SHRINK**count
        shrinks = (moved != x[rows]) & (np.abs(moved - x[rows]) < np.abs(taken[rows, 0]))
        rows, moved = rows[shrinks], moved[shrinks]
        if not len(rows):
            break
        step, value = (moved - x[rows])[:, np.newaxis], evaluate(moved, rows)
        with np.errstate(over="ignore", invalid="ignore"):
            secant = (value - here[rows]) / step
            estimate = secant + (secant - secants[rows]) * (step / (taken[rows] - step))
            noise = _ROUNDING * (np.abs(value) + sizes) / np.abs(step)
            error = np.abs(estimate - estimates[rows]) + noise
        is_flat[rows] = (value == values[rows]) & (is_flat[rows] | (count == 1))
        improves = error < errors[rows]
        best[rows] = np.where(improves, estimate, best[rows])
        errors[rows] = np.where(improves, error, errors[rows])
        values[rows], secants[rows], estimates[rows], taken[rows] = value, secant, estimate, step
        is_open = ~_within(_WANTED, best[rows], errors[rows], negligible[rows])
        rows = rows[(is_open & (noise <= errors[rows])).any(axis=1)]
    return np.where(is_flat, 0.0, best), np.where(is_flat, 0.0, errors)


def _within(share: float, estimate: Floats, error: Floats, negligible: Floats) -> Mask:
    return error <= share * np.abs(estimate) + negligible
