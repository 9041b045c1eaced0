"""Exponential densities on intervals."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from perfectc._checks import Floats


class Ramps(NamedTuple):
    """``exp(slope (x - anchor))`` on each interval. The first three fields are a `pc_ramp`."""

    low: Floats
    high: Floats
    slope: Floats
    anchor: Floats

    @property
    def log_mass(self) -> Floats:
        """Infinite if it does not decay towards an infinite end; 0 where low = high = anchor."""
        width, rate = self.high - self.low, np.abs(self.slope)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            peak = self.slope * (np.where(self.slope > 0, self.high, self.low) - self.anchor)
            sloped = peak + np.log(-np.expm1(-rate * width)) - np.log(rate)
            return np.where(width == 0, 0, np.where(rate > 1e-200, sloped, np.log(width)))
