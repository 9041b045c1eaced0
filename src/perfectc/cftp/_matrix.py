"""Transition matrices: checks, and the tables that the couplers read."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

from perfectc._checks import Floats, as_floats, require_aligned_axes
from perfectc._errors import InputError

Matrix = Any  # a scipy.sparse.csr_array with sorted rows and no stored zeros
Indices = NDArray[np.int64]

_ROUNDING = 1e-13  # in a cumulative sum
_RARE = 1e-9
_RESCALE = ". If P holds counts or rounded figures, divide each row by its sum."


class SparseRows(NamedTuple):
    row_start: Indices
    column: Indices
    cumulative: Floats


def as_transitions(P: Any) -> Matrix:
    """Check a stochastic matrix, and rescale its rows against rounding."""
    require_aligned_axes("P", P)
    if not sparse.issparse(P):
        single = getattr(P, "dtype", None) == np.float32
        matrix = sparse.csr_array(as_floats("P", P, ndim=2, finite=False))
    elif P.dtype.kind in "biuf":
        single = P.dtype == np.float32
        matrix = sparse.csr_array(P.astype(np.float64), copy=True)
    else:
        raise InputError(f"P must hold real numbers, not {P.dtype}")
    if matrix.shape != (matrix.shape[0],) * 2 or not matrix.shape[0]:
        raise InputError(f"P must be a square matrix, but has shape {matrix.shape}")
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    if len(bad := np.flatnonzero(~(np.isfinite(matrix.data) & (matrix.data > 0)))):
        raise InputError(
            f"row {row_of_entries(matrix)[bad[0]]} of P has {matrix.data[bad[0]]:g} in column"
            f" {matrix.indices[bad[0]]}, which is not a probability"
        )
    tolerance, sums = 1e-5 if single else 1e-9, matrix.sum(axis=1)
    if len(bad := np.flatnonzero(np.abs(sums - 1) > tolerance)):
        transposed = (np.abs(matrix.sum(axis=0) - 1) <= tolerance).all()
        raise InputError(
            f"row {bad[0]} of P sums to {sums[bad[0]]:.12g}, not 1"
            + (": its columns do, so pass P.T" if transposed else _RESCALE)
        )
    matrix.data /= sums[row_of_entries(matrix)]
    return matrix


def row_of_entries(matrix: Matrix) -> Indices:
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def closed_class(matrix: Matrix) -> Indices:
    """Return the states of positive stationary probability, if there is just one such law."""
    count, labels = csgraph.connected_components(matrix, connection="strong")
    source, target = labels[row_of_entries(matrix)], labels[matrix.indices]
    closed = np.setdiff1d(np.arange(count), source[source != target])
    classes = sorted((np.flatnonzero(labels == label) for label in closed[:4]), key=min)
    if len(closed) > 1:
        shown = [f"{{{_listed(states[:6], len(states))}}}" for states in classes]
        raise InputError(
            f"P has no single stationary law, since it has {len(closed):,} closed classes of"
            f" states: {_listed(shown, len(closed))}"
        )
    return classes[0]


def _listed(first: Any, total: int) -> str:
    text = ", ".join(map(str, first))
    return f"{text}, ..." if total > len(first) else text


def rows_of(matrix: Matrix) -> SparseRows:
    """Sum each row on its own, since one running sum would lose the small probabilities."""
    starts, lengths = matrix.indptr[:-1], np.diff(matrix.indptr)
    cumulative = np.empty(matrix.nnz)
    for length in np.unique(lengths[lengths > 0]):
        entries = starts[lengths == length, np.newaxis] + np.arange(length)
        sums = matrix.data[entries].cumsum(axis=1)
        cumulative[entries] = sums / sums[:, -1:]
    return SparseRows(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), cumulative)


def single_row(states: Indices, weights: Floats) -> SparseRows:
    """Make the table of one law. Rare states come first, so that the sum does not lose them.

    A full sort would let rounding order equal weights, and so change the draws of a seed.
    """
    order = np.argsort(weights > _RARE * weights.sum(), kind="stable")
    sums = weights[order].cumsum()
    return SparseRows(np.array([0, len(states)]), states[order].astype(np.int64), sums / sums[-1])


def is_monotone(rows: SparseRows) -> bool:
    """Is each row's distribution function at most that of the row before, wherever it jumps?"""
    n, second = len(rows.row_start) - 1, rows.row_start[1]
    row = np.repeat(np.arange(n), np.diff(rows.row_start))
    positions = row * n + rows.column
    above = np.searchsorted(positions, positions[second:] - n, side="right") - 1
    before = np.where(row[above] == row[second:] - 1, rows.cumulative[above], 0)
    return bool((rows.cumulative[second:] <= before + _ROUNDING).all())
