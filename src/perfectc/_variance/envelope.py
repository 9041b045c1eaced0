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
from perfectc._running.supervisor import Supervisor
from perfectc._variance.ramps import Ramps

_MOST_CELLS = 100_000
LOG_VARIANCE_RANGE = 700.0  # PC_LOG_VARIANCE_RANGE, beyond which the kernel rejects
LOG_NEGLIGIBLE = -128 * math.log(2)  # the most that a posterior may have beyond the range
_LAST_CUT = 600.0
_MOST_VALUE = 1e140  # any number of squares of this still add up to a double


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


class VarianceEnvelope(NamedTuple):
    """`cells` and `cumulative` are the fields of a `pc_envelope`."""

    cells: Floats
    cumulative: Floats
    log_mass: float
    log_least_mass: float  # a lower bound on the density's integral

    @staticmethod
    def of(cells: Cells) -> VarianceEnvelope:
        log_mass = cells.log_mass
        cumulative = np.cumsum(np.exp(log_mass - log_mass.max()))
        ramps = np.stack([cells.low, cells.high, cells.slope], axis=2).reshape(-1, 6)
        return VarianceEnvelope(
            np.column_stack([ramps, cells.anchor, cells.height, cells.gap, cells.label]),
            cumulative / cumulative[-1],
            log_sum(log_mass),
            log_sum(log_mass - cells.gap),
        )


def refine(
    bound: Bound,
    start: tuple[float, ...],
    supervisor: Supervisor,
    waste: float = 0.02,
    *,
    most_t: float = LOG_VARIANCE_RANGE,
    most_x: float = math.inf,
) -> Cells:
    """Split cells, outward from `start`, until their gaps hold at most `waste` of the mass.

    `start` has one coordinate or two. It affects the time that this takes, and nothing else.
    The target cannot be evaluated beyond `most_t` and `most_x`, so the tails are then pushed out
    until they show that the mass there is negligible. If they cannot, this raises.
    """
    centre = np.array([*start, 0.0][:2])
    cells = _checked(bound, *_first_boxes(centre, len(start)), most_x)
    while True:
        log_mass = cells.log_mass
        with np.errstate(divide="ignore"):
            log_wasted = log_mass + np.log(-np.expm1(-cells.gap))
        log_least = log_sum(np.where(np.isinf(cells.gap), -np.inf, log_mass) - cells.gap)
        log_allowed, blame = log_least + math.log(waste / (1 - waste)), cells.blame
        if log_sum(log_wasted) <= log_allowed:
            blame = _log_shares_beyond(cells, most_t, most_x)
            log_wasted = log_mass + np.logaddexp.reduce(blame, axis=1)
            log_allowed = log_least + LOG_NEGLIGIBLE
            if log_sum(log_wasted) <= log_allowed:
                return cells
        if len(log_mass) > _MOST_CELLS:
            raise TooExpensiveError(
                f"the envelope of the variances is still loose with {_MOST_CELLS:,} cells:"
                " check that the priors are on the scale of the data"
            )
        supervisor.check()
        chosen = log_wasted >= log_allowed - math.log(len(log_mass))
        boxes = _halves(cells.low[chosen], cells.high[chosen], blame[chosen].argmax(axis=1), centre)
        halves = _checked(bound, *boxes, most_x)
        cells = Cells(
            *(np.concatenate([a[~chosen], b]) for a, b in zip(cells, halves, strict=True))
        )


def log_sum(logs: Floats) -> float:
    return float(np.logaddexp.reduce(logs))


def out_of_range() -> InputError:
    return InputError(
        "the posterior of a variance reaches beyond the range of floating point: rescale the data"
        " and the priors, or give its prior a lighter tail"
    )


def require_squarable(name: str, values: Floats) -> None:
    if not (size := max(values.max(initial=0), -values.min(initial=0))) <= _MOST_VALUE:
        raise InputError(
            f"{name} reaches {size:.3g}, and normal errors need values under {_MOST_VALUE:g}"
            " so that their squares can be summed: rescale it"
        )


def _log_shares_beyond(cells: Cells, most_t: float, most_x: float) -> Floats:
    """The share of each cell's mass that is out of range, on each axis. Only a tail has any."""
    room = np.select(
        [np.isinf(cells.high), np.isinf(cells.low)],
        [(most_t, most_x) - cells.low, cells.high + np.array([LOG_VARIANCE_RANGE, np.inf])],
        np.inf,
    )
    return -room * np.where(np.isinf(room), 1, np.abs(cells.slope))


def _first_boxes(centre: Floats, dimension: int) -> tuple[Floats, Floats]:
    steps = np.array([-np.inf, -1, 0, 1, np.inf])
    t, x = centre[0] + steps, centre[1] + (steps if dimension == 2 else np.zeros(2))
    corners = np.stack(np.meshgrid(t, x), axis=-1)
    return corners[:-1, :-1].reshape(-1, 2), corners[1:, 1:].reshape(-1, 2)


def _halves(
    lows: Floats, highs: Floats, axes: NDArray[np.intp], centre: Floats
) -> tuple[Floats, Floats]:
    """Cut a finite side in the middle, and a tail twice as far from the centre as its end."""
    index = np.arange(len(axes)), axes
    low, high, origin = lows[index], highs[index], centre[axes]
    cut = np.select(
        [np.isinf(low), np.isinf(high)], [2 * high - origin, 2 * low - origin], (low + high) / 2
    )
    upper_low, lower_high = lows.copy(), highs.copy()
    upper_low[index] = lower_high[index] = cut
    return np.concatenate([lows, upper_low]), np.concatenate([lower_high, highs])


def _checked(bound: Bound, low: Floats, high: Floats, most_x: float) -> Cells:
    """Infinite corners and overflows are expected in `bound`. A NaN that survives them is not."""
    t, x = np.nan_to_num(np.concatenate([low, high]), posinf=0, neginf=0).T
    with np.errstate(all="ignore"):
        cells = bound(low, high)
        usable = not np.isnan([cells.log_mass, cells.gap]).any()
    if not usable or np.abs(t).max() > _LAST_CUT or x.max() > most_x:
        raise out_of_range()
    return cells
