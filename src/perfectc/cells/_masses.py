"""Masses that are held as logarithms."""

from __future__ import annotations

import math

import numpy as np

from perfectc._checks import Floats
from perfectc._core.cells import Partition


def log_sum(logs: Floats) -> float:
    """As SciPy's logsumexp, whose overhead would double the set-up of a small model."""
    top = float(logs.max(initial=-np.inf))
    return top + math.log(np.exp(logs - top).sum()) if math.isfinite(top) else top


def log_mass(partition: Partition, bound: str = "log_mass") -> float:
    """Of the envelope, or with "log_least_mass" of the squeeze."""
    return log_sum(partition.columns(bound)[0])
