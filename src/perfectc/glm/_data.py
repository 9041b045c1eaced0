"""What is known of each row besides its predictors, as a family has coded it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from perfectc._checks import Floats

Codes = NDArray[np.int64]

# A block is small enough to stay in cache, and to make each step of the set-up short.
_BLOCK_ENTRIES = 2**16
_LEAST_BLOCK_ROWS = 256
_COLUMNS_A_READ, _ROWS_A_READ = 32, 512
MANY_COLUMNS = 256  # from here on, it is slow to read or write a matrix a column at a time


@dataclass(frozen=True)
class Data:
    """Finite, contiguous arrays with a value for each row, which no method may change."""

    y: Floats  # zeros for rows that are only predicted
    offset: Floats
    weights: Floats  # how many times each row counts; may be 0
    roles: Mapping[str, NDArray[Any]] = field(default_factory=dict)  # the family's own

    def __len__(self) -> int:
        return len(self.y)

    def take(self, rows: Any) -> Data:
        roles = {role: values[rows] for role, values in self.roles.items()}
        return Data(self.y[rows], self.offset[rows], self.weights[rows], roles)


def merge_copies(
    X: Floats, offset: Floats, index: Codes, *amounts: Floats
) -> tuple[Codes, list[Floats]]:
    """Keep one of each set of equal rows among `index`, and add up their `amounts`.

    Sorting by a hash brings copies together; only rows that are truly equal merge.
    """
    mixer = np.random.default_rng(0).uniform(1, 2, X.shape[1])
    key = (np.einsum("ij,j->i", X, mixer) + offset)[index]
    order = np.argsort(key, kind="stable")
    key, ordered = key[order], index[order]
    is_new = np.ones(len(index), dtype=bool)
    suspects = np.flatnonzero(key[1:] == key[:-1]) + 1
    size = block_rows(X)
    for start in range(0, len(suspects), size):
        here = suspects[start : start + size]
        row, previous = ordered[here], ordered[here - 1]
        is_new[here] = (X[row] != X[previous]).any(axis=1)
        is_new[here] |= offset[row] != offset[previous]
    if is_new.all():  # the original order reads memory faster
        return index, [amount[index] for amount in amounts]
    starts = np.flatnonzero(is_new)
    return ordered[starts], [np.add.reduceat(amount[ordered], starts) for amount in amounts]


def block_rows(X: Floats) -> int:
    return max(_LEAST_BLOCK_ROWS, _BLOCK_ENTRIES // max(X.shape[1], 4))


def column_copies(X: Floats, columns: Any) -> Iterator[Floats]:
    """Contiguous copies, made in tiles: a lone column would miss the cache at every row."""
    for first in range(0, len(columns), _COLUMNS_A_READ):
        some = columns[first : first + _COLUMNS_A_READ]
        copies = np.empty((len(some), len(X)))
        for row in range(0, len(X), _ROWS_A_READ):
            copies[:, row : row + _ROWS_A_READ] = X[row : row + _ROWS_A_READ, some].T
        yield from copies
