"""Bounds on the tours of the balanced one-way Gibbs sampler, and their tuning.

docs/regeneration-proof.md derives them. Any tuning gives a valid bound, so the search affects
only the speed. F and E are the two variances, and w the two sums of squares.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, cast

import numpy as np

from perfectc._checks import Floats
from perfectc._errors import TooExpensiveError
from perfectc.models._split import TunedChain
from perfectc.models._split_variance import RATE_PADDING, SplitVariance
from perfectc.regeneration import Drift, TailBound

SMALLEST_GAP = 1e-6  # of 1 - rate. A draw takes at least its reciprocal in steps.
_POWERS = ((0, 0), (1, 0), (0, 1), (-1, 1))  # of F and E, in the terms 1, F, E and E / F
_GRID_POINTS, _ZOOMS, _BISECTIONS = 7, 9, 14


@dataclass(frozen=True)
class OneWayDesign:
    """The variances given w are InverseGamma(shapes, bases + w / 2)."""

    groups: int
    size: int
    spread: float  # the sum of squares of the group means about their mean
    shapes: tuple[float, float]
    bases: tuple[float, float]

    def variances(self, limits: Any) -> list[SplitVariance]:
        return [SplitVariance(self.shapes[j], self.bases[j], limits[j]) for j in range(2)]

    def small_moments(self, limits: Any) -> Floats:
        """The integral of each term against the minorizing density. The first is its mass."""
        between, within = self.variances(limits)
        return np.array([between.moment(f) * within.moment(e) for f, e in _POWERS])

    def next_terms(self) -> Floats:
        """The mean of each term given w is at most its row . (1, w1, w2)."""
        slopes = [1 / (2 * (shape - 1)) for shape in self.shapes]
        between = slopes[0] * np.array([2 * self.bases[0], 1, 0])
        within = slopes[1] * np.array([2 * self.bases[1], 0, 1])
        return np.array([[1, 0, 0], between, within, within * self.shapes[0] / self.bases[0]])

    def next_squares(self, touch: Any, knee: Any) -> Floats:
        """The mean of each w given (F, E) is at most its row . terms.

        With B = E / (E + size F), the bound on F B is exact at B = touch, and that on B^2 is exact
        at B = knee >= 1/2.
        """
        others, size, spread = self.groups - 1, self.size, self.spread
        on_f, on_e = others * touch**2, others * (1 - touch) ** 2
        floor, on_ratio = (
            size * spread * knee**2 * (2 * knee - 1),
            spread * 2 * knee * (1 - knee) ** 2,
        )
        entries = np.broadcast_arrays(
            spread, 1 + on_f, on_e / size, 0, floor, size * on_f, 1 + on_e, on_ratio
        )
        return np.reshape(entries, (2, 4, *np.shape(touch)))

    def chain(self, limits: Any, bound: Any, weighting: Sequence[float] = (0,) * 11) -> TunedChain:
        between, within = self.variances(limits)
        fields = (self.groups, self.size, self.spread, *between.fields, *within.fields, *weighting)
        return TunedChain("one_way", (5,), tuple(map(float, fields)), bound)


class Tuning(NamedTuple):
    delta: Any  # W = 1 + delta . w
    limits: Any  # the small set is w <= limits
    touch: Any
    knee: Any = 0.5


def tight_chain(design: OneWayDesign, tuning: Tuning) -> TunedChain:
    """R W / W is at most a ratio of linear functions, which peaks at a vertex or at infinity."""
    delta, limits = np.asarray(tuning.delta), np.asarray(tuning.limits)
    h = delta @ design.next_squares(tuning.touch, tuning.knee) + [1, 0, 0, 0]
    h *= 1 + RATE_PADDING
    moments, (at_zero, *slopes) = design.small_moments(limits), h @ design.next_terms()
    small = h * moments
    at_limits = (at_zero + slopes * limits) / (1 + delta * limits)
    rate = max(at_zero - small.sum(), *at_limits, *(slopes / delta)) + RATE_PADDING
    _require_gap(1 - rate)
    bound = TailBound(small.sum() / moments[0], rate)
    return design.chain(limits, bound, (*delta, 1 - rate, *h, *small))


def tune_tight(design: OneWayDesign) -> TunedChain:
    _require_means(design)
    terms = design.next_terms()
    typical_odds = terms[2, 0] / (design.size * terms[1, 0])  # of B, after w = 0

    # Each coordinate is relative to its own scale, as the odds and the limits span many decades.
    def balance(log_odds: Floats, knee: Floats, *log_excess: Floats) -> tuple[Floats, Tuning]:
        touch = 1 / (1 + np.exp(-log_odds) / typical_odds)
        squares = design.next_squares(touch, knee)
        means = np.einsum("jtn,tk->jkn", squares, terms)
        limits = means[:, 0] * (1 + np.exp(log_excess))  # none below the mean after w = 0 can do
        moments = design.small_moments(limits)
        gap, weights = _balance(
            means, np.einsum("jtn,tn->jn", squares, moments), moments[0], limits
        )
        return gap, Tuning(weights / limits, limits, touch, knee)

    with np.errstate(all="ignore"):
        best = _maximise(lambda *x: balance(*x)[0], [(-11, 3), (0.5, 1), (-2, 7), (-2, 7)])
        gap, tuning = balance(*best[:, None])
    _require_gap(gap[0])
    return tight_chain(design, Tuning(*(field[..., 0] for field in tuning)))


def _balance(means: Floats, small: Floats, mass: Floats, limits: Floats) -> tuple[Floats, Floats]:
    """The largest 1 - rate, and delta * limits, at which the three vertices have equal ratios.

    For each w_j, `means` bounds its next mean as a linear function of (1, w1, w2), and `small` is
    the part of that which regenerates. The last axis runs over candidates.
    """
    at_zero = means[:, 0] / limits
    (a, c), (b, d) = at_zero[:, None] + means[:, 1:] * limits / limits[:, None]
    excess = at_zero - small / limits

    def weights_per_gap(gap: Floats) -> Floats:
        first, second = 1 - gap - a, 1 - gap - d
        determinant = first * second - b * c
        solvable = (first > 0) & (determinant > 0)
        return np.where(solvable, np.array([second + b, first + c]) / determinant, np.nan)

    gap = np.zeros_like(mass)
    for bisection in range(1, _BISECTIONS + 1):
        trial = gap + mass / 2**bisection
        holds = trial * (1 + (excess * weights_per_gap(trial)).sum(axis=0)) <= mass
        gap = np.where(holds, trial, gap)
    return gap, gap * weights_per_gap(gap)


class Theorem2(NamedTuple):
    """The paper's drift: PV <= slope V + level (rate - slope), for V = offset + delta . w."""

    slope: float  # its lambda*
    constant: float  # its b
    level: float  # its d, with the offset that it omits

    @classmethod
    def of(
        cls, design: OneWayDesign, offset: float, delta: Sequence[float], rate: float
    ) -> Theorem2:
        groups, size = design.groups, design.size
        on_e = 1 - 1 / (groups * (size + 1)) + max(groups * (size + 1) / size**2, 1 / size)
        h = [0, delta[0], delta[0] * on_e + delta[1] * (groups + 1), 0]
        at_zero, *slopes = h @ design.next_terms()
        slope = max(slopes[0] / delta[0], slopes[1] / delta[1])
        constant = offset * (1 - rate) + at_zero + (delta[0] + size * delta[1]) * design.spread
        return cls(slope, constant, offset + constant / (rate - slope))


def drift_chain(
    design: OneWayDesign, offset: float, delta: Sequence[float], rate: float
) -> TunedChain:
    """C is V <= level. The chain regenerates on the box around it, which only shortens tours."""
    slope, constant, level = Theorem2.of(design, offset, delta, rate)
    _require_gap(rate - slope)
    limits = (level - offset) / np.asarray(delta)
    mass = design.small_moments(limits)[0] * (1 - RATE_PADDING)
    _require_gap(mass)
    # In C, PV - rate V <= constant - (rate - slope) (V - offset) <= constant.
    return design.chain(limits, Drift(rate, constant, mass, peak=rate * level))


def tune_drift(design: OneWayDesign) -> TunedChain:
    _require_means(design)
    unit = design.shapes[1] / design.bases[1] / design.groups

    def chain(log_size: float, log_ratio: float, log_gap: float) -> TunedChain:
        delta = unit * np.exp([log_size + log_ratio, log_size])
        return drift_chain(design, 1, list(delta), 1 - np.exp(log_size + log_gap))

    def gap(*point: float) -> float:
        try:
            return 1 - 1 / cast(Drift, chain(*point).bound).largest_beta
        except TooExpensiveError:
            return 0.0

    best = _maximise(np.vectorize(gap), [(-8, -4), (-12, 3), (-3, 3.9)], points=5)
    _require_gap(gap(*best))
    return chain(*best)


def _maximise(
    function: Callable[..., Floats],
    ranges: Sequence[tuple[float, float]],
    points: int = _GRID_POINTS,
) -> Floats:
    """Search ever finer grids, each around the best point of the last."""
    low, high = np.transpose(ranges)
    offsets = np.array(list(itertools.product(np.linspace(-1, 1, points), repeat=len(ranges))))
    best, reach = (low + high) / 2, (high - low) / 2
    for _ in range(_ZOOMS):
        grid = np.clip(best + reach * offsets, low, high)
        best, reach = grid[np.argmax(function(*grid.T))], reach * 0.55
    return best


def _require_means(design: OneWayDesign) -> None:
    if min(design.shapes) <= 1:
        _require_gap(0)


def _require_gap(gap: float) -> None:
    if not gap >= SMALLEST_GAP:
        raise no_bound(
            "the Gibbs sampler's drift is too weak, as with many groups or a small prior scale",
            "bound='tight' or method='auto'",
        )


def no_bound(reason: str, remedy: str = "method='auto'") -> TooExpensiveError:
    return TooExpensiveError(
        f"method='regeneration' has no usable bound on the tours for these data and priors:"
        f" {reason}. Try {remedy}, which is exact too."
    )


Design = OneWayDesign  # its name in stored pickles
