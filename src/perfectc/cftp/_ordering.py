"""Orders in which to remove a chain's states, so that its matrix gains few entries."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csgraph

from perfectc.cftp._matrix import Indices, Matrix, row_of_entries

_LEAF = 96  # states, which are removed as one dense block


def cheap_states(moves: Matrix, allowed: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Choose states with few neighbours, and none among each other. The diagonal must be empty."""
    n, source, target = moves.shape[0], row_of_entries(moves), moves.indices
    cost = np.bincount(source, minlength=n) * np.bincount(target, minlength=n)
    free, chosen = allowed & (cost <= np.median(cost)), np.zeros(n, bool)
    cost = cost + np.random.default_rng(0).random(n)  # ties in order would give one state a path
    for _ in range(3):
        contested = free[source] & free[target]
        a, b = source[contested], target[contested]
        chosen |= free
        chosen[np.where(cost[a] < cost[b], b, a)] = False
        free &= ~chosen
        free[source[chosen[target]]] = free[target[chosen[source]]] = False
    return chosen


def dissect(links: Matrix) -> Iterator[Indices]:
    """Yield blocks of a symmetric graph, each before those that it separates (George 1973)."""
    n = links.shape[0]
    hubs = np.diff(links.indptr) > 10 * np.sqrt(n)  # through which everything is near everything
    yield np.flatnonzero(hubs)
    parts = [(np.arange(n), links, ~hubs)]
    while parts:
        states, graph, inside = parts.pop()
        states = states[inside]
        if len(states) <= _LEAF:
            yield states
            continue
        graph = graph[inside][:, inside]
        side = _sides(graph)
        yield states[side == 0]
        parts += [(states, graph, side < 0), (states, graph, side > 0)]


def _sides(graph: Matrix) -> NDArray[np.int64]:
    """Label two parts -1 and 1, and with 0 the states that keep them apart."""
    count, component = csgraph.connected_components(graph, connection="strong")
    if count > 1:
        return np.where(component < count // 2, -1, 1)
    far = csgraph.breadth_first_order(graph, 0, return_predecessors=False)[-1]
    level = csgraph.dijkstra(graph, indices=far, unweighted=True).astype(np.int64)
    sizes = np.bincount(level)
    smaller_part = np.minimum(sizes.cumsum() - sizes, len(level) - sizes.cumsum())
    best = np.argmax(smaller_part / sizes)
    return np.sign(level - best) if smaller_part[best] > len(level) / 20 else 0 * level
