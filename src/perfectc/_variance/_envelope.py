"""A piecewise exponential envelope, refined until little of its mass is wasted.

A point is (t, x): t is the logarithm of a variance, and x an optional second coordinate. The cells
cover the whole line or plane, so no tail is cut and no mode is missed.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from perfectc._checks import Floats
from perfectc._errors import InputError, TooExpensiveError
from perfectc._supervisor import Supervisor
from perfectc._variance._ramps import Ramps

_MOST_CELLS = 100_000
_LOG_VARIANCE_RANGE = 600.0


class Cells(NamedTuple):
    """Boxes on which ``height + slope . (point - anchor)`` is above the log density.

    The first five fields have a column for each axis. An unused axis is 0 in all five.
    """

    low: Floats
    high: Floats
    slope: Floats
    anchor: Floats
    blame: Floats  # a guess at each axis's share of the gap, to choose where to split
    height: Floats
    gap: Floats  # the log density is at most this far below
    label: Floats  # handed to the target

    @property
    def log_mass(self) -> Floats:
        return self.height + Ramps(self.low, self.high, self.slope, self.anchor).log_mass.sum(1)

    def where(self, keep: NDArray[np.bool_], other: Cells) -> Cells:
        """These cells where `keep` is true, and elsewhere the `other`'s."""
        return Cells(*(np.where(keep, a.T, b.T).T for a, b in zip(self, other, strict=True)))


Bound = Callable[[Floats, Floats], Cells]  # given the boxes' `low` and `high`


class Envelope(NamedTuple):
    """`cells` and `cumulative` are the fields of a `pc_envelope`."""

    cells: Floats
    cumulative: Floats
    log_mass: float
    log_least_mass: float  # a lower bound on the density's integral

    @staticmethod
    def of(cells: Cells) -> Envelope:
        log_mass = cells.log_mass
        cumulative = np.cumsum(np.exp(log_mass - log_mass.max()))
        ramps = np.stack([cells.low, cells.high, cells.slope], axis=2).reshape(-1, 6)
        return Envelope(
            np.column_stack([ramps, cells.anchor, cells.height, cells.gap, cells.label]),
            cumulative / cumulative[-1],
            log_sum(log_mass),
            log_sum(log_mass - cells.gap),
        )


def refine(
    bound: Bound, start: tuple[float, ...], supervisor: Supervisor, waste: float = 0.02
) -> Cells:
    """Split cells, outward from `start`, until their gaps hold at most `waste` of the mass.

    `start` has one coordinate or two. It affects the time that this takes, and nothing else.
    """
    centre = np.array([*start, 0.0][:2])
    cells = _checked(bound, *_first_boxes(centre, len(start)))
    while True:
        log_mass = cells.log_mass
        with np.errstate(divide="ignore"):
            log_wasted = log_mass + np.log(-np.expm1(-cells.gap))
        log_allowed = log_sum(np.where(np.isinf(cells.gap), -np.inf, log_mass) - cells.gap)
        log_allowed += math.log(waste / (1 - waste))
        if log_sum(log_wasted) <= log_allowed:
            return cells
        if len(log_mass) > _MOST_CELLS:
            raise TooExpensiveError(
                f"the envelope of the variances is still loose with {_MOST_CELLS:,} cells:"
                " check that the priors are on the scale of the data"
            )
        supervisor.check()
        chosen = log_wasted >= log_allowed - math.log(len(log_mass))
        halves = _checked(bound, *_halves(Cells(*(field[chosen] for field in cells)), centre))
        cells = Cells(
            *(np.concatenate([a[~chosen], b]) for a, b in zip(cells, halves, strict=True))
        )


def log_sum(logs: Floats) -> float:
    return float(np.logaddexp.reduce(logs))


def _first_boxes(centre: Floats, dimension: int) -> tuple[Floats, Floats]:
    steps = np.array([-np.inf, -1, 0, 1, np.inf])
    t, x = centre[0] + steps, centre[1] + (steps if dimension == 2 else np.zeros(2))
    corners = np.stack(np.meshgrid(t, x), axis=-1)
    return corners[:-1, :-1].reshape(-1, 2), corners[1:, 1:].reshape(-1, 2)


def _halves(cells: Cells, centre: Floats) -> tuple[Floats, Floats]:
    """Cut a finite side in the middle, and a tail twice as far from the centre as its end."""
    index = np.arange(len(cells.low)), cells.blame.argmax(axis=1)
    low, high, origin = cells.low[index], cells.high[index], centre[index[1]]
    cut = np.select(
        [np.isinf(low), np.isinf(high)], [2 * high - origin, 2 * low - origin], (low + high) / 2
    )
    upper_low, lower_high = cells.low.copy(), cells.high.copy()
    upper_low[index] = lower_high[index] = cut
    return np.concatenate([cells.low, upper_low]), np.concatenate([lower_high, cells.high])


def _checked(bound: Bound, low: Floats, high: Floats) -> Cells:
    """Infinite corners and overflows are expected in `bound`. A NaN that survives them is not."""
    ends = np.abs([low[:, 0], high[:, 0]])
    with np.errstate(all="ignore"):
        cells = bound(low, high)
        usable = not np.isnan([cells.log_mass, cells.gap]).any()
    if not usable or (ends[ends != np.inf] > _LOG_VARIANCE_RANGE).any():
        raise InputError(
            "the variance is beyond the range of floating point: rescale the data and the priors"
        )
    return cells
