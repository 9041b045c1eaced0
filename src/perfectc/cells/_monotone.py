"""Recognises a curve that is monotone in a covariate, and bounds how well it can fit the data."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np

from perfectc._checks import Floats
from perfectc.cells._graph import Graph, Op, Scalar, Value, node_weights, range_of, spelled_out

Curve = dict[int, Value]  # its value in each of some rows

_RISING = {Op.LOG, Op.LOG1P, Op.EXPIT, Op.SOFTPLUS}
_MOST_STEPS = 20
_ROUNDING = 1e-13  # relative


def least_squares(graph: Graph, means: Sequence[Value], targets: Floats, weights: Floats) -> float:
    """A lower bound on ``sum(weights * (targets - means) ** 2)``, whatever the parameters."""
    curve: Curve = dict(enumerate(means))
    for _ in range(_MOST_STEPS):
        if len(curve) < 3:
            break
        if (rows := _order_on_a_line(curve)) is not None:
            rising, falling = (_isotonic(sign * targets[rows], weights[rows]) for sign in (1, -1))
            return min(rising, falling) * (1 - 1e-9)
        curve = _inner(graph, curve)
    return 0.0


def _order_on_a_line(curve: Curve) -> list[int] | None:
    """If each value is A + x B, for the same expressions A and B, the rows in order of x."""
    spelled = [spelled_out(value) for value in curve.values()]
    nodes = {node for terms, _ in spelled for node, _ in terms}
    if len(nodes) > max(len(terms) for terms, _ in spelled):
        return None
    table = np.column_stack([node_weights(curve.values(), list(nodes)), [c for _, c in spelled]])
    sizes = abs(table).max(axis=0)
    table /= np.where(sizes, sizes, 1)
    base = table[abs(table).sum(axis=1).argmin()]  # or a huge row would round the others away
    steps = table - base
    row, column = np.unravel_index(abs(steps).argmax(), steps.shape)
    if not steps[row, column]:
        return list(curve)
    x = steps[:, column] / steps[row, column]
    if (abs(steps - np.outer(x, steps[row])) > _ROUNDING * (abs(table) + abs(base))).any():
        return None
    return np.array(list(curve))[table[:, column].argsort()].tolist()


def _inner(graph: Graph, curve: Curve) -> Curve:
    """Undo one step that is the same monotone function in most rows, and keep just those rows."""
    uses = Counter(term for value in curve.values() for term in spelled_out(value)[0])
    steps = {}
    for row, value in curve.items():
        terms, constant = spelled_out(value)
        shared = tuple(term for term in terms if uses[term] > len(curve) / 2)
        if len(own := [term for term in terms if term not in shared]) == 1:
            for function, argument in _as_functions(graph, *own[0]):
                steps[row, (shared, constant, function)] = argument
    if not steps:
        return {}
    commonest = Counter(step for _, step in steps).most_common(1)[0][0]
    return {row: argument for (row, step), argument in steps.items() if step == commonest}


def _as_functions(graph: Graph, node: int, weight: float) -> list[tuple[object, Value]]:
    """Ways to write ``weight * node`` as a monotone function, each named, of an argument."""
    op, terms, _ = graph.nodes[node]
    operands: list[Scalar] = [graph.scalar(operand) for operand, _ in terms]
    if op == Op.MULTIPLY:
        return [((op, terms[k][0]), operands[1 - k] * weight) for k in (0, 1)]
    if op == Op.LOGADDEXP:
        return [((op, terms[k][0], weight), operands[1 - k]) for k in (0, 1)]
    if op == Op.EXP:
        return [((op, weight > 0), operands[0] + float(np.log(abs(weight))))]
    if op == Op.RECIPROCAL and range_of(operands[0])[0] >= 0:
        return [((op, weight > 0), operands[0] * (1 / weight))]
    return [((op, weight), operands[0])] if op in _RISING else []


def _isotonic(y: Floats, weights: Floats) -> float:
    """The least sum of squares of a sequence that never falls, by pooling adjacent violators."""
    pools: list[tuple[float, float]] = []
    squares = 0.0
    for mean, weight in zip(y.tolist(), weights.tolist(), strict=True):
        while pools and pools[-1][0] > mean:
            earlier, its_weight = pools.pop()
            share = its_weight / (its_weight + weight)
            squares += weight * share * (earlier - mean) ** 2
            mean, weight = mean + share * (earlier - mean), weight + its_weight
        pools.append((mean, weight))
    return squares
