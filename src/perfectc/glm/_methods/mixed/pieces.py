"""Cuts an interval of the groups' standard deviation into pieces, and bounds its prior on each."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from perfectc._checks import Floats
from perfectc._distributions.scalar_prior import ScalarPrior
from perfectc._variance.ramps import Ramps

_OUTWARDS = np.array([0, 0.15, 0.35, 0.7, 1.2, 2, 4, 8, np.inf])  # the edges in a tail
_PROBES = np.array([[0.2], [0.8]])


class Pieces(NamedTuple):
    """Consecutive intervals of the law's coordinate, with a line above its log density on each."""

    law: ScalarPrior
    ramps: Ramps
    height: Floats
    log_mass: Floats
    sd: Floats  # at the edges

    @staticmethod
    def between(law: ScalarPrior, low: float, high: float) -> Pieces:
        if math.isinf(high - low):
            edges = low + _OUTWARDS if math.isinf(high) else high - _OUTWARDS[::-1]
        else:
            edges = np.linspace(low, high, len(_OUTWARDS) if low < high else 2)
        lows, highs = edges[:-1], edges[1:]
        # Any tangent will do. Take the best of those at the middle and the ends.
        ends = np.where(np.isinf(lows), highs, lows), np.where(np.isinf(highs), lows, highs)
        anchors = np.array([(ends[0] + ends[1]) / 2, *ends])
        _, heights, slopes = law.tangent(anchors, anchors)
        with np.errstate(invalid="ignore"):
            masses = heights + Ramps(lows, highs, slopes, anchors).log_mass
        masses[~np.isfinite(heights + slopes)] = np.inf
        best = masses.argmin(axis=0), np.arange(len(lows))
        log_mass = np.where(np.all(heights < -1e300, axis=0), -np.inf, masses[best])
        ramps = Ramps(lows, highs, slopes[best], anchors[best])
        return Pieces(law, ramps, heights[best], log_mass, law.value(edges))

    def probe(self) -> tuple[Floats, Floats]:
        """Standard deviations and log weights, for a rough integral against the prior."""
        low, high, slope, anchor = self.ramps
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            depth = _PROBES * np.minimum(high - low, 2 / np.abs(slope))
            x = np.where(slope > 0, high - depth, low + depth)
            shortfall = self.height + slope * (x - anchor) - self.law.log_density(x)
            log_weight = self.log_mass - shortfall - math.log(len(_PROBES))
        known = np.isfinite(log_weight) & np.isfinite(x)
        return self.law.value(x[known]), log_weight[known]

    def packed(self, sd: float, power: float) -> Floats:
        """A ``pc_piece`` in each row."""
        columns = (*self.ramps, self.height, sd, power, self.sd[:-1], self.sd[1:])
        return np.column_stack(np.broadcast_arrays(*columns))
