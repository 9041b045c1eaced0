"""Finds a factor among the columns of a design matrix."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from perfectc._checks import Floats
from perfectc._supervisor import Supervisor
from perfectc.glm._problem import Codes

_GLANCE = 16  # rows enough to rule out most continuous columns
_MOST_PAIRS = 2e7


class Factor(NamedTuple):
    """Columns that each equal `base`, but ``base + step`` on rows that no other one marks."""

    columns: Codes
    base: Floats
    step: Floats
    codes: Codes  # each row's position in `columns`, or their count if none marks it

    def without(self, level: int) -> Factor:
        """The rows of that level join the unmarked ones."""
        codes = np.where(self.codes == level, len(self.columns), self.codes)
        kept = np.arange(len(self.columns)) != level
        return Factor(self.columns[kept], self.base[kept], self.step[kept], codes - (codes > level))


def find_factor(X: Floats, least_levels: int, supervisor: Supervisor) -> Factor | None:
    """Gather disjoint indicators greedily, taking first those that overlap the fewest others."""
    distinct = 1 + np.count_nonzero(np.diff(np.sort(X[:_GLANCE], axis=0), axis=0), axis=0)
    candidates = np.flatnonzero(distinct <= 2)
    if len(candidates) < least_levels:
        return None
    marked = {}
    for column in candidates:
        supervisor.check()
        if (rows := _rarer_rows(X[:, column])) is not None:
            marked[column] = rows
    if len(marked) < least_levels:
        return None
    overlaps = _count_overlaps(list(marked.values()), len(X))

    levels: list[tuple[int, float, float]] = []
    codes = np.full(len(X), -1, np.int64)
    for column in np.array(list(marked))[np.argsort(overlaps, kind="stable")]:
        rare = np.zeros(len(X), bool)
        rare[marked[column]] = True
        for mask in (rare, ~rare):  # a level may hold most of the rows
            if (codes[mask] < 0).all():
                codes[mask], base = len(levels), X[mask.argmin(), column]
                levels.append((column, base, X[mask.argmax(), column] - base))
                break
    if len(levels) < least_levels:
        return None
    columns, bases, steps = map(np.array, zip(*levels, strict=True))
    return Factor(columns, bases, steps, np.where(codes < 0, len(levels), codes))


def _count_overlaps(marked: list[Codes], rows: int) -> Codes:
    """How many columns share a row with each, judged on a sample of rows if there are many."""
    from scipy import sparse

    stride = 1 + int(sum(map(len, marked)) ** 2 / rows / _MOST_PAIRS)
    marked = [each[each % stride == 0] for each in marked]
    starts = np.cumsum([0, *map(len, marked)])
    entries = np.ones(starts[-1]), np.concatenate(marked), starts
    marks = sparse.csr_array(entries, shape=(len(marked), rows))
    return np.diff((marks @ marks.T).indptr)


def _rarer_rows(values: Floats) -> Codes | None:
    """None unless there are exactly two values. In a tie, the rows of the larger."""
    values = np.ascontiguousarray(values)
    high, low = values == values.max(), values == values.min()
    if not (high ^ low).all():
        return None
    return np.flatnonzero(high if 2 * np.count_nonzero(high) <= len(values) else low)
