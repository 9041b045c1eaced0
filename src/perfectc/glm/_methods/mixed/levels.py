"""Finds a factor among the columns of a design matrix."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from perfectc._checks import Floats
from perfectc._running.supervisor import Supervisor
from perfectc.glm._data import Codes, column_copies

_GLANCE = 4  # rows for each column, which are enough to rule out most continuous columns
_MOST_PAIRS = 2e7
_MOST_STARTS = 24  # a factor that follows more columns than this is out of reach anyway


class Factor(NamedTuple):
    """Columns that depend only on a row's level, and are at least one fewer than the levels."""

    columns: Codes
    codes: Codes  # each row's level; none is empty


def find_factor(X: Floats, least_columns: int, supervisor: Supervisor) -> Factor | None:
    """The largest factor, coded by indicators in any order or by adjacent contrasts of any kind."""
    width = X.shape[1]
    glance = _columns(X[:: 1 + len(X) // (_GLANCE * (width + 4))], np.arange(width), supervisor)
    distinct = np.array([1 + np.count_nonzero(np.diff(np.sort(values))) for values in glance])
    found = [
        find(X, candidates, supervisor)
        for find, most in ((_indicators, 2), (_contrasts, width + 1))
        if len(candidates := np.flatnonzero(distinct <= most)) >= least_columns
    ]
    large = (factor for factor in found if len(factor.columns) >= least_columns)
    return max(large, key=lambda factor: factor.codes.max(), default=None)


def _columns(X: Floats, columns: Codes, supervisor: Supervisor) -> Iterator[Floats]:
    for values in column_copies(X, columns):
        supervisor.check()
        yield values


def _indicators(X: Floats, candidates: Codes, supervisor: Supervisor) -> Factor:
    """Gather columns that mark disjoint rows, taking first those that overlap the fewest others."""
    marked = {}
    for column, values in zip(candidates, _columns(X, candidates, supervisor), strict=True):
        if (rows := _rarer_rows(values)) is not None:
            marked[column] = rows
    overlaps = _count_overlaps(list(marked.values()), len(X)) if marked else candidates[:0]

    columns, codes = [], np.zeros(len(X), np.int64)
    for column in np.array(list(marked))[np.argsort(overlaps, kind="stable")]:
        rare = np.zeros(len(X), bool)
        rare[marked[column]] = True
        for mask in (rare, ~rare):  # a level may hold most of the rows
            if not codes[mask].any():
                columns.append(column)
                codes[mask] = len(columns)
                break
    return Factor(np.array(columns), codes - codes.min())


def _contrasts(X: Floats, candidates: Codes, supervisor: Supervisor) -> Factor:
    """The longest run of columns that has at most one more distinct row than it has columns."""
    candidates = candidates[(X.min(axis=0) < X.max(axis=0))[candidates]]
    best = Factor(candidates[:0], np.zeros(len(X), np.int64))
    for start in range(_MOST_STARTS):
        run, codes, examples = candidates[start:], np.zeros(len(X), np.int64), np.zeros(1, np.int64)
        if len(best.columns) >= min(len(run), _MOST_STARTS):  # the other starts are inside it
            break
        for count, values in enumerate(_columns(X, run, supervisor), 1):
            examples = _split_levels(codes, examples, values)
            if len(examples) > len(run) + 1:
                break
            if len(examples) <= count + 1 and count > len(best.columns):
                best = Factor(run[:count], codes.copy())
    return best


def _split_levels(codes: Codes, examples: Codes, values: Floats) -> Codes:
    """Change `codes` so that `values` is constant in each level. `examples` has a row of each."""
    moved = np.flatnonzero(values != values[examples][codes])
    pairs = codes[moved] + 1j * values[moved]
    _, first, level = np.unique(pairs, return_index=True, return_inverse=True)
    codes[moved] = len(examples) + level
    return np.concatenate([examples, moved[first]])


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
    high, low = values == values.max(), values == values.min()
    if not (high ^ low).all():
        return None
    return np.flatnonzero(high if 2 * np.count_nonzero(high) <= len(values) else low)
