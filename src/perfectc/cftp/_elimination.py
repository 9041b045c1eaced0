"""The stationary law by removing states, after Grassmann, Taksar and Heyman (1985).

A chain that is watched only on some of its states is again a chain. Nothing is subtracted in
finding its matrix, so small probabilities keep their relative accuracy, however slowly it mixes.
"""

from __future__ import annotations

import itertools
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from perfectc._checks import Floats
from perfectc._core.common import StopFlag
from perfectc._errors import TooExpensiveError
from perfectc._running.memory import require_memory
from perfectc.cftp._matrix import Indices, Matrix, row_of_entries
from perfectc.cftp._ordering import cheap_states, dissect

# Every state also goes to the root with chance _LEAK, which keeps the counts finite. That and
# underflow change only walks so long that they have no weight, if the mean is below _LONGEST_WALK.
_LEAK, _LONGEST_WALK = 1e-290, 1e265
_ENDS = 2  # the last two states, which stay: the root, and a source that leads to every state
_MOST_ENTRIES = 500  # for each state removed, if a sparse round is to be worth its cost
# A sparse round may add this many entries for each that there is, or any number among few states.
_MOST_GROWTH, _FEW_STATES = 4, 6000
_BYTES_PER_ENTRY, _COPIES = 16, 4  # of a sparse matrix, while a round slices and sums it
_PANEL = 384  # states removed in one matrix product


class NotSolvedError(TooExpensiveError):
    """Elimination is out of reach for this matrix."""


class CrowdedError(NotSolvedError):
    """The reason is that it fills in."""


class _Removal(NamedTuple):
    """The visits to the states `gone` are those to the states `kept`, times `visits`."""

    gone: Indices
    kept: Indices
    visits: Any


def solve(matrix: Matrix, most_work: float, stop: StopFlag) -> Floats:
    """Return the mean visits to each state of an irreducible chain, between two visits to a root.

    The dense products may take `most_work` multiplications.
    """
    n, root = matrix.shape[0], int(matrix.sum(axis=0).argmax())
    for _ in range(2):
        states = np.r_[:root, root + 1 : n, root, n]
        leak = sparse.csr_array((np.full(n, _LEAK), np.full(n, root), np.arange(n + 1)), (n, n))
        moves = sparse.vstack([matrix + leak, np.ones((1, n))], format="csr")
        moves.resize(n + 1, n + 1)
        removals: list[_Removal] = []
        moves, states = _remove_cheap(moves[states][:, states], states, removals, stop)
        _remove_blocks(moves, states, removals, most_work, stop)
        counts = np.zeros((_ENDS, n + 1))
        counts[0, root] = counts[1, n] = 1
        for gone, kept, visits in reversed(removals):
            counts[:, gone] = counts[:, kept] @ visits
        if counts[1].sum() <= _LONGEST_WALK:  # the mean times to reach the root, added up
            return counts[0, :n]
        root = int(counts[1].argmax())  # where the walks were trapped
    raise NotSolvedError(
        f"some states of P take over {_LONGEST_WALK:g} steps to reach each other, so their relative"
        " weight underflows. Sample each part of the chain on its own."
    )


def check_stop(stop: StopFlag) -> None:
    if stop.is_set():
        raise InterruptedError  # the supervisor has already given up, and raises its own error


def _remove_cheap(
    moves: Matrix, states: Indices, removals: list[_Removal], stop: StopFlag
) -> tuple[Matrix, Indices]:
    """Remove states in rounds of sparse products, and return the chain that is left."""
    while len(states) > _PANEL and moves.nnz < _MOST_ENTRIES * len(states):
        check_stop(stop)
        moves.data[moves.indices == row_of_entries(moves)] = 0  # a row's other entries imply it
        moves.eliminate_zeros()
        gone = cheap_states(moves, np.arange(len(states)) < len(states) - _ENDS)
        if moves.nnz > _MOST_ENTRIES * np.count_nonzero(gone):
            break
        outward, kept = moves[gone][:, ~gone], moves[~gone]
        visits = kept[:, gone]
        detours = np.diff(outward.indptr)[visits.indices].sum(dtype=np.int64)
        if detours > _MOST_GROWTH * moves.nnz and kept.shape[0] > _FEW_STATES:
            break  # the blocks count their work and memory before they spend them
        stored = sum(removal.visits.nnz for removal in removals)
        added = min(int(detours), kept.shape[0] ** 2)
        _require_bytes(_BYTES_PER_ENTRY * (stored + _COPIES * (moves.nnz + added)))
        visits.data /= outward.sum(axis=1)[visits.indices]
        removals.append(_Removal(states[gone], states[~gone], visits))
        moves, states = kept[:, ~gone] + visits @ outward, states[~gone]
    return moves, states


def _remove_blocks(
    moves: Matrix, states: Indices, removals: list[_Removal], most_work: float, stop: StopFlag
) -> None:
    """Remove each block within a dense front, of itself and the later states that it touches."""
    blocks = []
    for block in dissect((moves + moves.T)[:-_ENDS, :-_ENDS]):
        check_stop(stop)
        blocks += [block] if len(block) else []
    order = np.concatenate([*blocks[::-1], np.arange(len(states))[-_ENDS:]])
    moves, states = moves[order][:, order].tocoo(), states[order]
    edges = np.cumsum([0, *map(len, blocks[::-1])])
    owner = edges.searchsorted(np.minimum(moves.row, moves.col), "right") - 1
    entries = np.split(owner.argsort(kind="stable"), np.bincount(owner).cumsum())
    fronts, heirs = _fronts(edges, [np.maximum(moves.row[e], moves.col[e]) for e in entries])
    _require_room(np.diff(edges), np.array([len(front) for front in fronts]), heirs, most_work)
    begun: dict[int, Floats] = {}  # fronts that hold moves through a removed block

    def dense_front(i: int) -> Floats:
        return begun.pop(i) if i in begun else np.zeros((len(fronts[i]),) * 2)

    for i, (front, size, heir) in enumerate(zip(fronts, np.diff(edges), heirs, strict=True)):
        dense, own, place = dense_front(i), entries[i], front.searchsorted
        dense[place(moves.row[own]), place(moves.col[own])] += moves.data[own]
        for first in range(0, size, _PANEL):
            check_stop(stop)
            last = min(first + _PANEL, size)
            outward = dense[first:last, last:]
            visits = dense[last:, first:last] @ _stays(
                dense[first:last, first:last], outward.sum(1)
            )
            dense[last:, last:] += visits @ outward
            removals.append(_Removal(states[front[first:last]], states[front[last:]], visits))
        if heir < len(fronts):  # handed on at once, since thousands of blocks may share one heir
            later, begun[heir] = fronts[heir].searchsorted(front[size:]), dense_front(heir)
            begun[heir][np.ix_(later, later)] += dense[size:, size:]


def _fronts(edges: Indices, touched: list[Indices]) -> tuple[list[Indices], Indices]:
    """Return each block's front, and its heir: the later block that takes over the rest of it."""
    fronts: list[Indices] = []
    heirs = np.empty(len(edges) - 1, np.int64)
    children: list[list[int]] = [[] for _ in edges]
    for i, (first, last) in enumerate(itertools.pairwise(edges)):
        later = np.unique(np.concatenate([touched[i], *(fronts[j] for j in children[i])]))
        later = later[later >= last]  # never empty, since it holds the root
        fronts.append(np.r_[first:last, later])
        heirs[i] = edges.searchsorted(later[0], "right") - 1
        children[heirs[i]].append(i)
    return fronts, heirs


def _require_room(blocks: Indices, fronts: Indices, heirs: Indices, most_work: float) -> None:
    if (fronts**3.0 - (fronts - blocks) ** 3.0).sum() / 3 > most_work:
        raise CrowdedError(
            "P is not reversible, and too richly connected to solve for its stationary law, which"
            f' needs a dense matrix of {fronts.max():,} states. Use method="cycle_popping".'
        )
    count, areas = len(fronts), fronts**2.0
    begins = np.arange(count + 1)  # a front is held from the first block that it is heir to
    np.minimum.at(begins, heirs, np.arange(count))
    held = np.bincount(begins[:count], areas, count).cumsum() - (areas.cumsum() - areas)
    numbers = blocks @ fronts + (held + areas).max(initial=0)
    _require_bytes(8 * numbers)


def _require_bytes(needed: float) -> None:
    require_memory(needed, "solving for the stationary law", 'Use method="cycle_popping".')


def _stays(moves: Floats, exits: Floats) -> Floats:
    """Count the mean visits from each state to each, before the walk exits. No diagonal is read."""
    if len(exits) == 1:
        return 1 / exits[:, np.newaxis]
    k, stays = len(exits) // 2, np.empty(moves.shape)
    outward = moves[:k, k:]
    first = _stays(moves[:k, :k], exits[:k] + outward.sum(axis=1))
    visits, onward = moves[k:, :k] @ first, first @ outward
    stays[k:, k:] = _stays(moves[k:, k:] + visits @ outward, exits[k:] + visits @ exits[:k])
    stays[k:, :k], stays[:k, k:] = stays[k:, k:] @ visits, onward @ stays[k:, k:]
    stays[:k, :k] = first + onward @ stays[k:, :k]
    return stays
