"""The stationary law of a transition matrix, to rounding error, and its time reversal."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from perfectc._checks import Floats
from perfectc._core.common import StopFlag
from perfectc.cftp import _elimination
from perfectc.cftp._matrix import Indices, Matrix, row_of_entries

QUICK_WORK, MOST_WORK = 2e11, 3e12  # multiplications in an elimination: seconds, and minutes
# docs/cftp-proof.md bounds the effect of these two on the draws.
_BALANCE = 1e-12  # between two flows, which compounds the rounding of many ratios
_MOST_RESIDUAL = 1e-13  # of an iterated law, however many terms its sums have
_MOST_PRODUCTS = 2e9  # multiplications spent on iterating a law


def law_of(matrix: Matrix, states: Indices, most_work: float, stop: StopFlag) -> Floats:
    """Return weights in proportion to the stationary law, on the closed class `states`."""
    inner = matrix[states][:, states]
    law = _by_detailed_balance(inner)
    return _elimination.solve(inner, most_work, stop) if law is None else law


def time_reversal(matrix: Matrix, states: Indices, stop: StopFlag) -> tuple[Matrix, int]:
    """Return a matrix whose row y is in proportion to pi(x) P(x, y), and the likeliest state."""
    inner = matrix[states][:, states]
    try:
        law = law_of(matrix, states, QUICK_WORK, stop)
    except _elimination.CrowdedError:
        law = _by_iteration(inner, stop)
    source = row_of_entries(inner)
    # No row may be empty, though a walk back from the anchor never sees those that underflow.
    flows = np.maximum(law[source] * inner.data, np.finfo(float).tiny)
    entries = flows, (states[inner.indices], states[source])
    return sparse.csr_array(entries, matrix.shape), int(states[law.argmax()])


def _by_detailed_balance(matrix: Matrix) -> Floats | None:
    """Multiply ratios down a spanning tree, and return the law if every pair of flows balances.

    Each number is a fraction and a power of 2, so none underflows on the way between two modes.
    """
    back = matrix.T.tocsr()
    if not np.array_equal(matrix.indices, back.indices):
        return None
    source, target = row_of_entries(matrix), matrix.indices
    (forth, forth_power), (back, back_power) = np.frexp(matrix.data), np.frexp(back.data)
    ratio, ratio_power = forth / back, forth_power - back_power  # pi(target) / pi(source)
    parent = np.maximum(csgraph.breadth_first_order(matrix, 0)[1], 0)
    law, power = np.ones(len(parent)), np.zeros(len(parent), np.int64)
    in_tree = parent[target] == source
    law[target[in_tree]], power[target[in_tree]] = ratio[in_tree], ratio_power[in_tree]
    while parent.any():  # each pass doubles the length of the products
        law, carry = np.frexp(law * law[parent])
        power, parent = power + power[parent] + carry, parent[parent]
    shift = np.clip(power[source] + ratio_power - power[target], -8, 8).astype(np.intc)
    if (np.abs(np.ldexp(law[source] * ratio / law[target], shift) - 1) > _BALANCE).any():
        return None
    return np.ldexp(law, np.maximum(power - power.max(), -2000).astype(np.intc))


def _by_iteration(matrix: Matrix, stop: StopFlag) -> Floats:
    """Run the lazy chain's law forward until a step moves it by no more than its own rounding."""
    law, transposed = np.ones(matrix.shape[0]), matrix.T.tocsr()
    terms = np.diff(transposed.indptr) + np.diff(matrix.indptr).max()  # in a column, and in a row
    rounding = np.minimum((terms + 4) * np.finfo(float).eps, _MOST_RESIDUAL)
    for _ in range(int(_MOST_PRODUCTS / (matrix.nnz + 10 * len(law)))):
        _elimination.check_stop(stop)
        moved = transposed @ law
        if (np.abs(moved - law) <= rounding * law).all():
            return law
        law = (law + moved) / 2
    raise _elimination.NotSolvedError(
        "Fill's algorithm needs the time reversal of P, which is not reversible, and whose"
        ' stationary law could not be found to rounding error. Use method="auto".'
    )
