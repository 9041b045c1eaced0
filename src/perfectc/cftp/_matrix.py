"""Transition matrices: checks, the tables that the coupler reads, and time reversal."""

from __future__ import annotations

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

from perfectc._checks import Floats, as_floats
from perfectc._errors import InputError, TooExpensiveError
from perfectc._supervisor import Supervisor

Matrix = Any  # a scipy.sparse.csr_array with sorted rows and no stored zeros
Indices = NDArray[np.int64]

MOST_DENSE_STATES = 1024  # up to here, set-up may take time of order n**3
_ROUNDING = 1e-13  # in a cumulative sum
_BALANCE = 1e-11  # in a row of the reversed matrix, which compounds the rounding of many ratios
_MOST_PRODUCTS = 2e9  # multiplications spent on the stationary law of a large chain


class Rows(NamedTuple):
    row_start: Indices
    column: Indices
    cumulative: Floats


def as_transitions(P: Any) -> Matrix:
    """Check a stochastic matrix, and rescale its rows against rounding."""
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
            f"row {_row_of_entries(matrix)[bad[0]]} of P has {matrix.data[bad[0]]:g} in column"
            f" {matrix.indices[bad[0]]}, which is not a probability"
        )
    tolerance, sums = 1e-5 if single else 1e-9, matrix.sum(axis=1)
    if len(bad := np.flatnonzero(np.abs(sums - 1) > tolerance)):
        transposed = (np.abs(matrix.sum(axis=0) - 1) <= tolerance).all()
        raise InputError(
            f"row {bad[0]} of P sums to {sums[bad[0]]:.12g}, not 1"
            + (": its columns do, so pass P.T" if transposed else "")
        )
    matrix.data /= sums[_row_of_entries(matrix)]
    return matrix


def _row_of_entries(matrix: Matrix) -> Indices:
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def closed_class(matrix: Matrix) -> Indices:
    """Return the states of positive stationary probability, if there is just one such law."""
    count, labels = csgraph.connected_components(matrix, connection="strong")
    source, target = labels[_row_of_entries(matrix)], labels[matrix.indices]
    closed = np.setdiff1d(np.arange(count), source[source != target])
    classes = sorted((np.flatnonzero(labels == label) for label in closed[:4]), key=min)
    if len(closed) > 1:
        shown = ", ".join(
            f"{{{', '.join(map(str, states[:6]))}{', ...' * (len(states) > 6)}}}"
            for states in classes
        )
        raise InputError(
            f"P has no single stationary law, since it has {len(closed):,} closed classes of"
            f" states: {shown}{', ...' * (len(closed) > len(classes))}"
        )
    return classes[0]


def rows_of(matrix: Matrix) -> Rows:
    """Sum each row on its own, since one running sum would lose the small probabilities."""
    starts, lengths = matrix.indptr[:-1], np.diff(matrix.indptr)
    cumulative = np.empty(matrix.nnz)
    for length in np.unique(lengths[lengths > 0]):
        entries = starts[lengths == length, np.newaxis] + np.arange(length)
        sums = matrix.data[entries].cumsum(axis=1)
        cumulative[entries] = sums / sums[:, -1:]
    return Rows(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), cumulative)


def is_monotone(rows: Rows) -> bool:
    """Is each row's distribution function at most that of the row before, wherever it jumps?"""
    n, second = len(rows.row_start) - 1, rows.row_start[1]
    row = np.repeat(np.arange(n), np.diff(rows.row_start))
    positions = row * n + rows.column
    above = np.searchsorted(positions, positions[second:] - n, side="right") - 1
    before = np.where(row[above] == row[second:] - 1, rows.cumulative[above], 0)
    return bool((rows.cumulative[second:] <= before + _ROUNDING).all())


def mixing_power(matrix: Matrix, supervisor: Supervisor) -> tuple[Matrix, int]:
    """Square (P + I) / 2 until its rows share half their mass, and count the squarings.

    Nothing is subtracted, so even the smallest probabilities keep their relative accuracy.
    """
    power, squarings = (matrix.toarray() + np.eye(matrix.shape[0])) / 2, 0
    while power.min(axis=0).sum() < 0.5:
        if squarings > 1100:
            raise TooExpensiveError("the chance of moving between some states of P underflows")
        power = supervisor.call(partial(_square, power))
        squarings += 1
    return sparse.csr_array(power), squarings


def _square(matrix: Floats, _stop: object) -> Floats:
    square = matrix @ matrix
    return square / square.sum(axis=1, keepdims=True)


def time_reversal(matrix: Matrix, states: Indices, supervisor: Supervisor) -> tuple[Matrix, int]:
    """Return pi(y) P(y, x) / pi(x) on the closed class `states`, and the likeliest state.

    The rows of that matrix sum to 1 exactly when pi is stationary, which checks each candidate.
    """
    inner = matrix[states][:, states]
    source, target = _row_of_entries(inner), inner.indices
    solve = _by_elimination if len(states) <= MOST_DENSE_STATES else _by_iteration
    for candidate in (_by_detailed_balance, solve):
        with np.errstate(all="ignore"):
            log_law = candidate(inner, supervisor)
            backward = np.exp(np.log(inner.data) + log_law[source] - log_law[target])
        if (np.abs(np.bincount(target, backward) - 1) <= _BALANCE).all():
            entries = backward, (states[target], states[source])
            return sparse.csr_array(entries, matrix.shape), int(states[np.argmax(log_law)])
    raise TooExpensiveError(
        "Fill's algorithm needs the time reversal of P, which is not reversible, and whose"
        ' stationary law could not be found to rounding error. Use method="cftp".'
    )


def _by_detailed_balance(matrix: Matrix, supervisor: Supervisor) -> Floats:
    """Add log ratios down a spanning tree, by pointer jumping. Right if P is reversible."""
    n = matrix.shape[0]
    parent = np.maximum(csgraph.breadth_first_order(matrix, 0)[1], 0)
    child = np.arange(n)
    log_law = np.log(np.ravel(matrix[parent, child])) - np.log(np.ravel(matrix[child, parent]))
    log_law[0] = 0
    while parent.any():
        log_law, parent = log_law + log_law[parent], parent[parent]
    return log_law


def _by_elimination(matrix: Matrix, supervisor: Supervisor) -> Floats:
    """Grassmann, Taksar and Heyman (1985), which never subtracts."""
    reduced, n = matrix.toarray(), matrix.shape[0]
    for k in range(n - 1, 0, -1):
        supervisor.check()
        reduced[:k, k] /= reduced[k, :k].sum()
        reduced[:k, :k] += np.outer(reduced[:k, k], reduced[k, :k])
    log_law = np.zeros(n)
    for k in range(1, n):
        log_law[k] = np.logaddexp.reduce(log_law[:k] + np.log(reduced[:k, k]))
    return log_law


def _by_iteration(matrix: Matrix, supervisor: Supervisor) -> Floats:
    """Run the lazy chain's law forward until it stops changing, to rounding error."""
    law, transposed = np.ones(matrix.shape[0]), matrix.T.tocsr()
    for _ in range(int(_MOST_PRODUCTS / (matrix.nnz + 10 * len(law)))):
        supervisor.check()
        moved = transposed @ law
        if (np.abs(moved - law) <= _ROUNDING * law).all():
            break
        law = (law + moved) / 2
    return np.log(law)
