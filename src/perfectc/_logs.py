"""Sums of numbers that are held as logarithms."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray


def log_sum(logs: NDArray[np.float64]) -> float:
    """As SciPy's logsumexp, whose overhead would double the set-up of a small model."""
    top = float(logs.max(initial=-np.inf))
    return top + math.log(np.exp(logs - top).sum()) if math.isfinite(top) else top
