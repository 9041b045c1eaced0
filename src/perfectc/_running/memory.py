"""Refuses a result that cannot fit, before the system would kill the process for it."""

from __future__ import annotations

import contextlib
import math
import os
from pathlib import Path

from perfectc._errors import TooExpensiveError

_ALWAYS_FITS = 2**26
_USABLE_SHARE = 0.75


def require_memory(needed: float, subject: str, advice: str) -> None:
    """Raise if `needed` bytes would take most of this machine's memory."""
    if needed > _ALWAYS_FITS and needed > _USABLE_SHARE * (total := _total_memory()):
        raise TooExpensiveError(
            f"{subject} needs {needed / 1e9:,.1f} GB, and this machine has {total / 1e9:,.1f} GB."
            f" {advice}"
        )


def _total_memory() -> float:
    """Infinite on Windows, which does not overcommit, so there NumPy itself raises in time."""
    total = math.inf
    with contextlib.suppress(AttributeError, OSError, ValueError):
        total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with contextlib.suppress(OSError, ValueError):  # a container's limit
        total = min(total, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return total
