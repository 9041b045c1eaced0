"""A sum of squared residuals, in the form that intervals bound best."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np

from perfectc._checks import Floats
from perfectc.cells._algebra import capped, square
from perfectc.cells._graph import Graph, Scalar, Terms, Value, spelled_out, total

_MOST_COLUMNS = 32


def sum_of_squares(
    means: Sequence[Value], data: Sequence[Floats], weights: Floats, *, sd_varies: bool
) -> Value:
    """Return the sum over i of ``weights[i] * sum((data[i] - means[i]) ** 2)``.

    Replicates are pooled, and what is linear in a few nodes is projected out. Both leave a part
    that those nodes cannot remove, which bounds the likelihood as the sd shrinks.
    """
    spelled = [spelled_out(mean) for mean in means]
    places: dict[Terms, int] = {}
    counts = [len(y) for y in data]
    place = np.repeat([places.setdefault(terms, len(places)) for terms, _ in spelled], counts)
    targets = np.concatenate(data) - np.repeat([constant for _, constant in spelled], counts)
    weights = np.repeat(weights, counts)
    row_weights = np.bincount(place, weights)
    row_targets = np.bincount(place, weights * targets) / row_weights
    within = float(weights @ (targets - row_targets[place]) ** 2)

    graph = next((mean.graph for mean in means if isinstance(mean, Scalar)), Graph())
    roots = np.sqrt(row_weights)
    rows = [
        tuple((node, weight * root) for node, weight in terms)
        for terms, root in zip(places, roots.tolist(), strict=True)
    ]
    row_targets *= roots
    uses = Counter(node for terms in rows for node, _ in terms)
    if len(uses) < min(len(rows), _MOST_COLUMNS):
        return total([*_projected(graph, rows, row_targets, sorted(uses)), within])
    plain = _squares([_sum_of(graph, terms) for terms in rows], row_targets)
    shared = sorted(node for node, count in uses.items() if count > max(2, len(rows) / 2))
    if sd_varies and shared:
        return within - capped(-plain, -_projected(graph, rows, row_targets, shared)[1])
    return total([plain, within])


def _sum_of(graph: Graph, terms: Terms) -> Value:
    terms = tuple(term for term in terms if term[1])
    return Scalar(graph, terms) if terms else 0.0


def _squares(fits: Sequence[Value], targets: Floats) -> Value:
    return total(square(fit - y) for fit, y in zip(fits, targets.tolist(), strict=True))


def _projected(
    graph: Graph, rows: list[Terms], targets: Floats, shared: list[int]
) -> tuple[Value, Value]:
    """With X = QR the columns of the `shared` nodes b, and e all the rest of each residual,
    ``|Xb + e|^2 = |Rb + Q'e|^2 + |e - QQ'e|^2``. Return those two parts."""
    weights = [dict(terms) for terms in rows]
    design = np.array([[row.pop(node, 0.0) for node in shared] for row in weights])
    q, r = np.linalg.qr(design)
    along, across = targets @ q, targets - q @ (targets @ q)
    heads = [_sum_of(graph, tuple(zip(shared, line, strict=True))) for line in r.tolist()]
    if not any(weights):
        return _squares(heads, along), float(across @ across)
    own = [_sum_of(graph, tuple(row.items())) for row in weights]
    parts = [graph.closed(_dot(own, column)) for column in q.T]
    heads = [head + part for head, part in zip(heads, parts, strict=True)]
    tails = [value - _dot(parts, line) for value, line in zip(own, q, strict=True)]
    return _squares(heads, along), _squares(tails, across)


def _dot(values: Sequence[Value], weights: Floats) -> Value:
    return total(value * weight for value, weight in zip(values, weights.tolist(), strict=True))
