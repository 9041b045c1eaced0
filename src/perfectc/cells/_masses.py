"""Masses that are held as logarithms."""

from __future__ import annotations

from perfectc._core.cells import Partition
from perfectc._logs import log_sum


def log_mass(partition: Partition, bound: str = "log_mass") -> float:
    """Of the envelope, or with "log_least_mass" of the squeeze."""
    return log_sum(partition.columns(bound)[0])
