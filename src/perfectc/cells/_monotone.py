"""Recognises a curve that is monotone in a covariate, and bounds how well it can fit the data."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from perfectc._checks import Floats
from perfectc.cells._graph import (
    CONSTANT_ROUNDING,
    Graph,
    Op,
    Scalar,
    Value,
    node_weights,
    range_of,
    spelled_out,
)

Curve = dict[int, Value]  # its value in each of some rows

_RISING = {Op.LOG, Op.LOG1P, Op.EXPIT, Op.SOFTPLUS}
_MOST_STEPS = 20
_UNIT = 2.0**-53  # the relative error of one operation


def least_squares(graph: Graph, means: Sequence[Value], targets: Floats, weights: Floats) -> float:
    """A lower bound on ``sum(weights * (targets - means) ** 2)``, whatever the parameters."""
    curve: Curve = dict(enumerate(means))
    for _ in range(_MOST_STEPS):
        if len(curve) < 3:
            break
        if (rows := _order_on_a_line(curve)) is not None:
            return min(_isotonic(sign * targets[rows], weights[rows]) for sign in (1, -1))
        curve = _inner(graph, curve)
    return 0.0


def _order_on_a_line(curve: Curve) -> list[int] | None:
    """If most values are A + x B, for the same expressions A and B, those rows in order of x.

    Each of their weights is shown to be within `CONSTANT_ROUNDING` of one that is exactly so.
    """
    spelled = [spelled_out(value) for value in curve.values()]
    nodes = {node for terms, _ in spelled for node, _ in terms}
    if len(nodes) > max(len(terms) for terms, _ in spelled):
        return None
    table = np.column_stack([node_weights(curve.values(), list(nodes)), [c for _, c in spelled]])
    sizes = abs(table).max(axis=0)
    sizes[sizes == 0] = 1
    base = table[(abs(table) / sizes).sum(axis=1).argmin()]  # a huge row would round the rest away
    steps = table - base
    row, column = np.unravel_index((abs(steps) / sizes).argmax(), steps.shape)
    if not steps[row, column]:
        return list(curve)
    if np.count_nonzero(steps.any(axis=0)) == 1:
        return np.array(list(curve))[table[:, column].argsort()].tolist()
    x = steps[:, column] / steps[row, column]
    line = np.outer(x, steps[row])
    distances = abs(steps - line) + _UNIT * (abs(steps) + abs(line))  # with their own rounding
    is_on_line = (distances * (1 + 8 * _UNIT) <= CONSTANT_ROUNDING * abs(table)).all(axis=1)
    if is_on_line.mean() <= 0.5:
        return None
    return np.array(list(curve))[is_on_line][x[is_on_line].argsort()].tolist()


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
    """At most the sum of squares of any sequence that never falls.

    It is Lagrange's dual, which holds for any multipliers >= 0, and so for those of a rounded fit.
    """
    from scipy import optimize

    fit = optimize.isotonic_regression(y, weights=weights).x
    multipliers = np.cumsum(weights * (y - fit))[:-1].clip(0) * (fit[1:] == fit[:-1])
    gains = -2 * multipliers * np.diff(y)
    losses = np.diff(multipliers, prepend=0, append=0) ** 2 / weights
    terms = np.concatenate([gains, -losses])
    if not np.isfinite(size := abs(terms).sum()):
        return 0.0
    return max(math.fsum(terms) - 8 * _UNIT * float(size), 0.0)
