"""Tests a user's bound on a coin's chance, against the tosses of a whole run.

docs/factories.md proves the chance of a false alarm.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from perfectc._errors import BoundViolationError

_FALSE_ALARM = 1e-11  # in a run of any length


class HeadCounts(NamedTuple):
    """A row for each draw, and a column for each kind of toss that is tested on its own."""

    heads: NDArray[Any]
    allowed: NDArray[np.float64]  # the bounds on the tosses' chances of heads, added up
    complaint: str  # with the fields {heads} and {allowed}


class HeadCountTest:
    """Tests the totals after each draw in turn, so the cut of a run into tasks changes nothing."""

    def __init__(self) -> None:
        self._waiting: dict[int, HeadCounts] = {}  # by first position
        self._position = 0
        self._heads: Any = 0
        self._allowed: Any = 0.0

    def add(self, start: int, counts: HeadCounts) -> None:
        """Take in the draws from `start` on. They may come early, or for a second time."""
        self._waiting[start] = counts
        while self._waiting and (first := min(self._waiting)) <= self._position:
            heads, allowed, complaint = self._waiting.pop(first)
            if (known := self._position - first) < len(heads):
                self._extend(heads[known:], allowed[known:], complaint)

    def _extend(self, heads: NDArray[Any], allowed: NDArray[np.float64], complaint: str) -> None:
        heads, allowed = _running_total(self._heads, heads), _running_total(self._allowed, allowed)
        self._heads, self._allowed = heads[-1].copy(), allowed[-1].copy()
        self._position += len(heads)
        kinds, excess = heads.shape[1], heads > allowed
        heads, allowed = heads[excess], allowed[excess]
        log_chance = heads - allowed - heads * np.log(heads / allowed)  # Chernoff's bound
        refuted = np.flatnonzero(log_chance < np.log(_FALSE_ALARM / kinds / heads / (heads + 1)))
        if len(refuted):
            first = refuted[0]
            raise BoundViolationError(complaint.format(heads=heads[first], allowed=allowed[first]))


def _running_total(before: Any, rows: NDArray[Any]) -> NDArray[Any]:
    """Add one row at a time, so that even the rounding is the same wherever a task began."""
    totals = rows.copy()
    totals[0] += before
    return np.cumsum(totals, axis=0, out=totals)
