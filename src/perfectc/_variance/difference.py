"""Bounds on a normal model's marginal density, from its values at the corners of a box.

docs/gaussian-proof.md derives them.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from perfectc._checks import Floats
from perfectc._distributions.scalar_prior import ScalarPrior
from perfectc._variance.envelope import Cells
from perfectc._variance.ramps import Ramps

_ROUNDING = 2.0**-42  # of the terms' sizes
_TAIL_SHARE = 0.99  # of a tail's slope, which leaves room for rounding at any distance
_WIDE = 2.0  # a side longer than this over the bend gains nothing from a chord
_X_BEND = 2.0  # x is a coordinate of an sd, whose square is the variance


@dataclass(frozen=True)
class Difference:
    """Bounds ``rise(t, x) - fall(t, x) - power t``, plus the log `prior` of x if there is an x.

    In each coordinate, rise and fall are nondecreasing, and each has ``|g''| <= bend g'``. rise is
    at most 0, and fall is convex in t. Below, both are indexed by [end in t, end in x, box].
    """

    parts: Callable[[Floats, Floats], Floats]  # its first two rows are rise and fall
    power: float
    least_slope: Callable[[Floats, Floats], Floats]  # given t and rise: at most rise' left of t
    bend: float = 1.0
    prior: ScalarPrior | None = None

    def __call__(self, low: Floats, high: Floats) -> Cells:
        left, right = np.isinf(low[:, 0]), np.isinf(high[:, 0])
        t, x = np.stack([low.T, high.T], axis=1)
        t[:, left] = high[left, 0] + [[0], [1]]  # a tail is probed one unit inward from its end
        t[:, right] = low[right, 0] - [[1], [0]]
        rise, fall = self._at_corners(t, x)
        cells = self._lines(low, high, t, rise, fall)
        if self.prior is not None:
            planes = self._planes(low, high, rise, fall)
            cells = planes.where(planes.gap < cells.gap, cells)

        slope = cells.slope - [self.power, 0]
        slope[left | right, 0] *= _TAIL_SHARE
        linear = self.power * cells.anchor[:, 0]
        pad = _pad(rise[1, 1], fall[0, 0], linear)
        cells = cells._replace(
            slope=slope, height=cells.height - linear + pad, gap=cells.gap + 2 * pad
        )
        return cells if self.prior is None else _times_prior(cells, self.prior)

    def _at_corners(self, t: Floats, x: Floats) -> Floats:
        points = np.empty((2, 2, t.shape[1]), complex)  # so that a sort finds the shared corners
        points.real, points.imag = t[:, np.newaxis], x
        distinct, position = np.unique(points.ravel(), return_inverse=True)
        values = self.parts(distinct.real.copy(), distinct.imag.copy())
        return values[:2, position].reshape(2, *points.shape)

    def _lines(self, low: Floats, high: Floats, t: Floats, rise: Floats, fall: Floats) -> Cells:
        """Lines in t, which allow for x by monotonicity alone."""
        width = high[:, 0] - low[:, 0]
        left, right, wide = np.isinf(low[:, 0]), np.isinf(high[:, 0]), self.bend * width > _WIDE
        upper, lower = rise[:, 1] - fall[:, 0], rise[:, 0] - fall[:, 1]
        climbs, drops = rise[1] - rise[0], fall[1] - fall[0]
        climb, drop = climbs[1], drops[0]
        share = _chord_share(self.bend * width)
        error, lower_error = share * (climb + drop), share * (climbs[0] + drops[1])

        cases = [left, right, wide]
        flat = rise[1, 1] - fall[0, 0]
        height = np.select(cases, [upper[0], -fall[1, 0], flat], upper[0] + error)
        left_slope = self.least_slope(t[0], rise[0, 1]) - drop
        slope = np.select(cases, [left_slope, -drop, 0], (climb - drop) / width)
        chord_gap = (upper - lower).max(axis=0) + error + lower_error
        gap = np.select(cases, [np.inf, np.inf, flat - (rise[0, 0] - fall[1, 1])], chord_gap)
        t_blame = np.select(cases, [np.inf, np.inf, climb + drop], 2 * error)
        x_blame = rise[1, 1] - rise[1, 0] + _finite_or(1, fall[1, 1] - fall[1, 0])
        zero = np.zeros(len(low))
        return Cells(
            low,
            high,
            np.column_stack([slope, zero]),
            np.column_stack([np.where(right, t[1], t[0]), zero]),
            np.column_stack([t_blame, x_blame]),
            height,
            _finite_or(np.inf, gap),
            zero,
        )

    def _planes(self, low: Floats, high: Floats, rise: Floats, fall: Floats) -> Cells:
        """Planes through the corners, raised by the error of interpolation. Tails get NaN."""
        width = high - low
        value, both = rise - fall, rise + fall
        along_t, along_x = value[1] - value[0], value[:, 1] - value[:, 0]
        edge_errors = _chord_share(self.bend * width[:, 0]) * (both[1] - both[0])
        x_growth = (both[:, 1] - both[:, 0]).max(axis=0) + edge_errors.sum(axis=0)
        x_error = _chord_share(_X_BEND * width[:, 1]) * x_growth
        errors = np.column_stack([edge_errors.max(axis=0), x_error])
        error = errors.sum(axis=1) + np.abs(along_t[1] - along_t[0]) / 4
        slope = np.column_stack([along_t.mean(axis=0), along_x.mean(axis=0)]) / width
        height = value.mean(axis=(0, 1)) + error
        return Cells(
            low, high, slope, (low + high) / 2, 2 * errors, height, 2 * error, np.zeros(len(low))
        )


def _chord_share(length: Floats) -> Floats:
    """A chord's largest error over the function's growth, given the bend times the width."""
    return length**2 / (-8 * np.expm1(-length))


def _times_prior(cells: Cells, prior: ScalarPrior) -> Cells:
    """Add a tangent of the log prior: at either end or the middle, whichever leaves least mass."""
    low, high = cells.low[:, 1], cells.high[:, 1]
    middle = prior.tangent(low, high)[0]
    points = _finite_or(middle, np.array([low, middle, high]))
    anchors, heights, slopes = tangents = np.array(prior.tangent(points, points))
    tilted = Ramps(low, high, slopes + cells.slope[:, 1], anchors)
    log_mass = heights + cells.slope[:, 1] * anchors + tilted.log_mass
    anchor, height, slope = tangents[:, log_mass.argmin(axis=0), np.arange(len(low))]

    ends = np.array([low, high])
    line = height + slope * (ends - anchor)
    gap = _finite_or(np.inf, line - prior.log_density(ends)).max(axis=0)
    # Pushing out a tail in t is no cure for a tangent that overshoots the prior's mode.
    overshoots = ~(line.max(axis=0) < heights.max(axis=0) + 1)
    blame = np.where(overshoots, np.inf, cells.blame[:, 1] + _finite_or(1, gap))
    pad = _pad(height, prior.log_constant)
    return cells._replace(
        slope=np.column_stack([cells.slope[:, 0], cells.slope[:, 1] + slope]),
        anchor=np.column_stack([cells.anchor[:, 0], anchor]),
        blame=np.column_stack([np.where(overshoots, 0, cells.blame[:, 0]), blame]),
        height=cells.height + cells.slope[:, 1] * (anchor - cells.anchor[:, 1]) + height + pad,
        gap=cells.gap + gap + 2 * pad,
    )


def _pad(*terms: Floats | float) -> Floats:
    return _ROUNDING * sum((np.abs(term) for term in terms), np.array(1000.0))


def _finite_or(default: Floats | float, values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, default)
