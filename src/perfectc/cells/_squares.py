"""A sum of squared residuals, in as few terms as algebra allows."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from perfectc._checks import Floats
from perfectc.cells._algebra import square
from perfectc.cells._graph import Scalar, Terms, Value, spelled_out, total

_MOST_COLUMNS = 32


def sum_of_squares(means: Sequence[Value], data: Sequence[Floats], weights: Floats) -> Value:
    """Return the sum over i of ``weights[i] * sum((data[i] - means[i]) ** 2)``.

    Replicates are pooled, and means that are linear in a few nodes are reduced by QR. Both leave a
    constant that no parameter can remove, which bounds the likelihood as the sd shrinks.
    """
    spelled = [spelled_out(mean) for mean in means]
    rows: dict[Terms, int] = {}
    counts = [len(y) for y in data]
    row = np.repeat([rows.setdefault(terms, len(rows)) for terms, _ in spelled], counts)
    targets = np.concatenate(data) - np.repeat([constant for _, constant in spelled], counts)
    weights = np.repeat(weights, counts)

    row_weights = np.bincount(row, weights)
    row_targets = np.bincount(row, weights * targets) / row_weights
    within = float(weights @ (targets - row_targets[row]) ** 2)
    graph = next((mean.graph for mean in means if isinstance(mean, Scalar)), None)

    def squared(terms: Terms, target: float) -> Value:
        return square(Scalar(graph, terms, -target)) if graph and terms else target * target

    nodes = sorted({node for terms in rows for node, _ in terms})
    if len(nodes) >= min(len(rows), _MOST_COLUMNS):
        squares = map(squared, rows, row_targets.tolist())
        return total([within, *(s * w for s, w in zip(squares, row_weights.tolist(), strict=True))])

    table = np.zeros((len(rows), len(nodes) + 1))
    for i, terms in enumerate(rows):
        for node, weight in terms:
            table[i, nodes.index(node)] = weight
    table[:, -1] = row_targets
    reduced = np.linalg.qr(table * np.sqrt(row_weights)[:, np.newaxis], mode="r").tolist()
    squares = (
        squared(tuple((n, w) for n, w in zip(nodes, line, strict=False) if w), line[-1])
        for line in reduced
    )
    return total([within, *squares])
