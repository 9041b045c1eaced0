"""A random walk for the balanced one-way model, where the Gibbs sampler's bound is poor.

See csrc/models/one_way_walk.h. docs/regeneration-proof.md derives the bound, which holds for any
tuning. The walk is on t = log(E / (size F)), for the variances F between and E within groups.
"""

from __future__ import annotations

import itertools
import math
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from perfectc.models._one_way_bounds import SMALLEST_GAP, OneWayDesign, no_bound
from perfectc.models._split import TunedChain
from perfectc.regeneration import TailBound

# Within these limits, no slope is crossed beyond |t| = _FARTHEST (by Cauchy's bound on the roots),
# and rounding moves the log density by under 1e-4 and its slope by under 1e-6.
_MOST_RATIO, _MOST_SHAPE, _FARTHEST = 1e50, 1e8, 400.0
_PADDING = 1e-3  # of the log density, and of its slope
_RATE_PADDING = 1e-13


class LogOdds(NamedTuple):
    """The posterior of t, as in the C struct."""

    between_shape: float
    half_df: float
    shape: float
    prior: float
    spread: float

    @classmethod
    def of(cls, design: OneWayDesign) -> LogOdds:
        between_shape, half_df = design.shapes[0] - design.groups / 2, (design.groups - 1) / 2
        shape = between_shape + design.shapes[1] - 0.5
        prior = design.size * (design.bases[0] / design.bases[1])
        spread = design.size * (design.spread / design.bases[1]) / 2
        if not all(x < _MOST_RATIO for x in (shape, prior, spread)) or prior < 1 / _MOST_RATIO:
            raise no_bound("the scales of the priors and the data are over 1e50 apart")
        if design.shapes[0] > _MOST_SHAPE:
            raise no_bound("the shape of between, plus half the groups, is over 1e8")
        return cls(between_shape, half_df, shape, prior, spread)

    def log_density(self, t: Any) -> Any:
        odds = np.exp(t)
        excess = self.prior * odds + self.spread / (1 + 1 / odds)
        falls = self.half_df * np.log1p(1 / odds) + self.shape * np.log1p(excess)
        return self.between_shape * t - falls

    def slope(self, t: float) -> float:
        odds = math.exp(t)
        keep, prior, spread = 1 / (1 + odds), self.prior * odds, self.spread / (1 + 1 / odds)
        share = (prior + spread * keep) / (1 + prior + spread)
        return self.between_shape + self.half_df * keep - self.shape * share

    def crossings(self, level: float) -> list[float]:
        """Every t at which the slope crosses `level`, in order.

        The difference has the sign of a cubic in e^t, with at most one root between its turns.
        """
        prior, both, rest = self.prior, self.prior + self.spread, self.between_shape - level
        cubic = np.convolve([rest + self.half_df, rest], [1, 1 + both, prior])
        _, linear, square, cube = cubic - self.shape * np.array([0, both, 2 * prior, prior])
        edges = [-_FARTHEST, _FARTHEST]
        if (discriminant := square**2 - 3 * linear * cube) > 0:
            larger = -square - math.copysign(math.sqrt(discriminant), square)
            turns = larger / (3 * cube), linear / larger
            edges += [math.log(odds) for odds in turns if odds > 0]
        return [
            optimize.brentq(lambda t: self.slope(t) - level, low, high, xtol=1e-15, maxiter=500)
            for low, high in itertools.pairwise(np.sort(np.clip(edges, -_FARTHEST, _FARTHEST)))
            if (self.slope(low) > level) != (self.slope(high) > level)
        ]


class Walk(NamedTuple):
    """The C struct's constants. Each is a number, or an array of candidates."""

    jump: Any
    centre: Any
    radius: Any
    floor: Any
    top: Any
    growth: Any
    steepness: Any
    margin: Any

    def rates(self) -> tuple[Any, Any]:
        """Bounds on R W / W inside and outside the small set: the means of C's `share_bound`."""
        jump, growth, steepness = self.jump, self.growth, self.steepness
        regenerating = self.radius / jump * np.exp(self.floor - self.top - growth * jump)
        outward = _integral(growth - steepness, jump) - _integral(-steepness, jump)
        inward = self.margin - _integral(-growth, self.margin)
        return _integral(growth, jump) / jump - regenerating, 1 + (outward - inward) / (2 * jump)


def tune_walk(design: OneWayDesign) -> TunedChain:
    return walk_chain(design, best_walk(LogOdds.of(design)))


def walk_chain(design: OneWayDesign, walk: Walk) -> TunedChain:
    rates = walk.rates()
    rate = max(rates) + _RATE_PADDING
    if not 1 - rate >= SMALLEST_GAP:
        raise no_bound("the posterior's peak is so narrow that a draw would take a million steps")
    fields = (*LogOdds.of(design), design.size, design.bases[1], *walk, *rates, 1 - rate)
    return TunedChain("one_way_walk", (5,), tuple(map(float, fields)), TailBound(1, rate))


def best_walk(density: LogOdds) -> Walk:
    """Search a table of valid walks, with a row for each steepness and a column for each radius."""
    turns = density.crossings(0)
    centre, radius = max(turns, key=density.log_density), np.geomspace(1e-5, 100, 100)
    lows = np.clip(np.c_[[-np.inf, *turns, np.inf]], centre - radius, centre + radius)
    floor = density.log_density(lows).min(axis=0) - _PADDING
    top = density.log_density(centre) + _PADDING

    steepest = min(density.between_shape + density.half_df, density.shape - density.between_shape)
    levels = np.geomspace(0.01, 0.9 * steepest, 24)
    left = np.c_[[centre - density.crossings(level)[0] for level in levels]]
    right = np.c_[[density.crossings(-level)[-1] - centre for level in levels]]
    steepness, bulk = np.c_[levels] * (1 - _PADDING), np.maximum(np.maximum(left, right), radius)

    margin = 3 / steepness + bulk + radius
    jump = radius + bulk + margin
    # To first order in the growth, this makes the two rates equal.
    mass, pull = radius / jump * np.exp(floor - top), (margin**2 / 2 - steepness**-2) / (2 * jump)
    growth = np.maximum(mass, 1e-12) / (pull + jump * (0.5 + mass))
    walks = Walk(jump, centre, radius, floor, top, growth, steepness, margin)
    best = np.argmin(np.maximum(*walks.rates()))
    return Walk(*(field.flat[best] for field in np.broadcast_arrays(*walks)))


def _integral(rate: Any, length: Any) -> Any:
    """Of exp(rate x), from 0 to `length`."""
    return np.expm1(rate * length) / rate
