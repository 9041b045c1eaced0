"""The minorization of a variance's Gibbs update: csrc/models/split_variance.h, in Python."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import special

# Added to a rate that rests on incomplete gamma functions, far beyond their rounding error.
RATE_PADDING = 1e-11


class SplitVariance(NamedTuple):
    """s ~ InverseGamma(shape, base + w / 2) has density at least g(s) whenever w <= limit."""

    shape: float
    base: float
    limit: Any  # a float, or an array of candidates

    @property
    def crossing(self) -> Any:
        return self.limit / 2 / (self.shape * np.log1p(self.limit / (2 * self.base)))

    @property
    def fields(self) -> tuple[float, ...]:
        d = self.shape - 1 / 3  # as in pc_gamma_law_of
        return (*self, self.crossing, d, 1 / math.sqrt(9 * d))

    def moment(self, power: int) -> Any:
        """The integral of ``s**power * g(s)``, for a power of -1, 0 or 1."""
        shape, top, crossing = self.shape - power, self.base + self.limit / 2, self.crossing
        below = top**power * special.gammaincc(shape, top / crossing)
        above = self.base**power * special.gammainc(shape, self.base / crossing)
        return (below + above) * (1 / shape if power == 1 else self.shape**-power)
