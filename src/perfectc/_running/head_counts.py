"""Tests a user's bound on a coin's chance, against the tosses of a whole run.

docs/factories.md proves the chance of a false alarm.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from perfectc._errors import BoundViolationError

_FALSE_ALARM = 1e-11  # in a run of any length


class Tosses(NamedTuple):
    """The tosses of one kind, in each draw that made any."""

    draws: range | NDArray[np.intp]  # rising, and counted from the task's first
    heads: NDArray[np.int64]
    allowed: NDArray[np.float64]  # the bounds on their chances of heads, added up


class HeadCounts(NamedTuple):
    """The tosses of the `size` draws of a task. Each kind is tested on its own."""

    size: int
    kinds: Sequence[Tosses]
    complaint: str  # with the fields {heads} and {allowed}


class HeadCountTest:
    """Tests the totals after each draw in turn, so the cut of a run into tasks changes nothing."""

    def __init__(self) -> None:
        self._waiting: dict[int, HeadCounts] = {}  # by first position
        self._position = 0
        self._totals: dict[int, tuple[int, float]] = {}  # of heads and of allowed, by kind

    def add(self, start: int, counts: HeadCounts) -> None:
        """Take in the draws from `start` on. They may come early, or for a second time."""
        self._waiting[start] = counts
        while self._waiting and (first := min(self._waiting)) <= self._position:
            size, kinds, complaint = self._waiting.pop(first)
            known, level = self._position - first, _FALSE_ALARM / len(kinds)
            verdicts = [self._extend(i, tosses, known, level) for i, tosses in enumerate(kinds)]
            if refutations := list(filter(None, verdicts)):
                _, heads, allowed = min(refutations)
                raise BoundViolationError(complaint.format(heads=heads, allowed=allowed))
            self._position = max(self._position, first + size)

    def _extend(
        self, kind: int, tosses: Tosses, known: int, level: float
    ) -> tuple[int, int, float] | None:
        """Return the first draw past those `known` that refutes the bound, and the totals then."""
        if (new := bisect_left(tosses.draws, known)) == len(tosses.draws):
            return None
        heads_before, allowed_before = self._totals.get(kind, (0, 0.0))
        allowed = _running_total(allowed_before, tosses.allowed[new:])
        all_heads = heads_before + int(tosses.heads[new:].sum())
        self._totals[kind] = all_heads, float(allowed[-1])
        if all_heads <= allowed_before:
            return None
        heads = _running_total(heads_before, tosses.heads[new:])
        excess = np.flatnonzero(heads > allowed)
        heads, allowed = heads[excess], allowed[excess]
        log_chance = heads - allowed - heads * np.log(heads / allowed)  # Chernoff's bound
        if not (refutes := log_chance < np.log(level / heads / (heads + 1))).any():
            return None
        i = refutes.argmax()
        return int(tosses.draws[new + excess[i]]), int(heads[i]), float(allowed[i])


def _running_total(before: float, terms: NDArray[Any]) -> NDArray[Any]:
    """Add one term at a time, so that even the rounding is the same wherever a task began."""
    totals = terms.copy()
    totals[0] += before
    return np.cumsum(totals, out=totals)
