"""Integrates out normal effects and their means, where the rest leaves them normal.

An effect is ``mean + sd * z``. Precise data pin that to a thin curved sheet, which boxes follow
badly. Each coordinate that is integrated out stays in the model as an independent standard normal
variable, from which the outputs rebuild what it stood for. docs/cells-proof.md has the algebra.
"""

from __future__ import annotations

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from perfectc.cells._algebra import LOG_SQUARE_LIMIT, exp, log, multiply, square
from perfectc.cells._graph import CONSTANT_ROUNDING, Graph, Op, Scalar, Value, spelled_out, total
from perfectc.cells._squares import NormalFit, pooled
from perfectc.cells._statements import Statement


class _Effect(NamedTuple):
    """A row's mean is ``rest + slope * z``."""

    z: Scalar
    slope: Value
    rest: Value


def integrate_effects(
    graph: Graph, statements: Sequence[Statement], outputs: list[Value]
) -> tuple[Value, list[Value]]:
    """Return the model's log density and its outputs, in the new coordinates."""
    fits = [fit for statement in statements for fit in statement.fits]
    others = total(statement.log_density for statement in statements if not statement.fits)
    normal, nodes = _standard_normals(graph, others)
    for value in (value for fit in fits for value in (fit.log_sd, *fit.rows.means)):
        nodes += [node for node, _ in spelled_out(value)[0]]
    uses = Counter(axis for node in nodes for axis in graph.axes_of(node))
    free = {axis for axis in normal if uses[axis] == 1}
    replaced: dict[int, Value] = {}
    log_density = total([others, *(_integrated(graph, fit, free, replaced) for fit in fits)])
    return _without_lone_means(graph, log_density, graph.substituted(outputs, replaced))


def _standard_normals(graph: Graph, log_density: Value) -> tuple[set[int], list[int]]:
    """The coordinates that have a standard normal prior, and the nodes of all the other terms."""
    axes, nodes = set(), []
    for node, weight in spelled_out(log_density)[0]:
        op, terms, _ = graph.nodes[node]
        if op == Op.SQUARE and weight == -0.5 and graph.nodes[terms[0][0]].op == Op.EDGE:
            axes.update(graph.axes_of(node))
        else:
            nodes.append(node)
    return axes, nodes


def _effects_in(graph: Graph, mean: Value, axes: set[int]) -> Iterator[_Effect]:
    for term in spelled_out(mean)[0]:
        part = Scalar(graph, (term,))
        pair = part.operands_of(Op.MULTIPLY)
        for z, sd in zip(pair, pair[::-1], strict=True):
            op, _, axis = graph.nodes[graph.number(z)]
            if op == Op.INPUT and axis in axes and axis not in graph.axes_of(graph.number(sd)):
                yield _Effect(z, sd * part.factor, total([mean, -part]))


def _integrated(graph: Graph, fit: NormalFit, free: set[int], replaced: dict[int, Value]) -> Value:
    """With v the slope, and s the sd of a row's target, that target has variance s^2 + v^2."""
    rows = fit.rows
    effects = [next(_effects_in(graph, mean, free), None) for mean in rows.means]
    kept = np.array([effect is None for effect in effects])
    if kept.all():
        return fit.log_density
    groups = defaultdict(list)
    for effect, target, weight in zip(effects, rows.targets, rows.weights, strict=True):
        if effect is not None:
            log_s = fit.log_sd - math.log(weight) / 2
            log_sd = log(exp(log_s * 2) + square(effect.slope)) * 0.5
            pull = multiply(multiply(effect.slope, exp(log_sd * -2)), float(target) - effect.rest)
            replaced[graph.number(effect.z)] = pull + multiply(exp(log_s - log_sd), effect.z)
            groups[graph.number(log_sd)].append((effect.rest, np.array([target])))

    left = rows._replace(
        means=[mean for mean, effect in zip(rows.means, effects, strict=True) if effect is None],
        targets=rows.targets[kept],
        weights=rows.weights[kept],
    )
    log_constant = fit.log_constant - float(np.log(rows.weights[~kept]).sum()) / 2
    parts = [NormalFit(left, fit.log_sd, fit.count - int((~kept).sum()), log_constant)]
    for log_sd_node, group in groups.items():
        means, targets = zip(*group, strict=True)
        marginal = pooled(means, targets, np.ones(len(group)))
        parts.append(NormalFit(marginal, graph.scalar(log_sd_node), len(group), 0.0))
    return total(part.log_density for part in parts)


def _without_lone_means(
    graph: Graph, log_density: Value, outputs: list[Value]
) -> tuple[Value, list[Value]]:
    """If x and z appear only as ``a x + v z``, turn them so that it is ``sqrt(a^2 + v^2) z``."""
    normal, _ = _standard_normals(graph, log_density)
    users: dict[int, dict[int, float]] = defaultdict(dict)
    for user in graph.needed_by([root := graph.number(log_density)]):
        for node, weight in graph.nodes[user].terms:
            users[node][user] = weight
    inputs = {
        node
        for node in users
        if graph.nodes[node].op == Op.INPUT and graph.nodes[node].constant in normal
    }
    for product, weights in users.items():
        if root in weights or any(graph.nodes[user].op != Op.LINEAR for user in weights):
            continue
        if not (effects := list(_effects_in(graph, Scalar(graph, ((product, 1.0),)), normal))):
            continue
        partners = inputs.intersection(node for node, _ in graph.nodes[min(weights)].terms)
        for (z, v, _), x in itertools.product(effects, sorted(partners)):
            if len(users[graph.number(z)]) > 1 or users[x].keys() != weights.keys():
                continue
            ratios = np.array([users[x][user] / weight for user, weight in weights.items()])
            a = float(ratios[0])
            if abs(ratios - a).max() > CONSTANT_ROUNDING / 2 * abs(a):  # half is for the division
                continue
            if not a or abs(math.log(abs(a))) > LOG_SQUARE_LIMIT:
                continue
            log_length = log(square(v) + a * a) * 0.5
            cosine, sine = exp(-log_length) * a, multiply(v, exp(-log_length))
            turned = {
                x: multiply(cosine, z) - multiply(sine, graph.scalar(x)),
                graph.number(z): multiply(sine, z) + multiply(cosine, graph.scalar(x)),
            }
            merged = {x: 0.0, product: multiply(exp(log_length), z)}
            return graph.substituted([log_density], merged)[0], graph.substituted(outputs, turned)
    return log_density, outputs
