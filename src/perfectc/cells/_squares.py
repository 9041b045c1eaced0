"""A sum of squared residuals, in the form that intervals bound best."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from perfectc._checks import Floats
from perfectc._errors import InputError
from perfectc.cells._algebra import capped, exp, floored, log, multiply, square
from perfectc.cells._columns import Basis, basis_of, fitted_sizes
from perfectc.cells._graph import (
    OVERFLOWS,
    Graph,
    Op,
    Scalar,
    Terms,
    Value,
    node_weights,
    spelled_out,
    total,
)
from perfectc.cells._monotone import least_squares

_MOST_COLUMNS = 32
_ROUNDING = 2.0**-51  # of a residual, relative to the data
_LOG_MARGIN = 20 * math.log(2)  # of the sd, over the root of a sum of squares that is left out


class PooledResiduals(NamedTuple):
    """``within + sum(weights * (targets - means) ** 2)``, for distinct means with no constant."""

    means: list[Value]
    targets: Floats
    weights: Floats
    within: float
    noise: float  # a sum of squares no larger than this may be the rounding error of an exact fit


@dataclass(frozen=True)
class NormalFit:
    """Normal data whose sds are in fixed proportion."""

    rows: PooledResiduals
    log_sd: Value
    count: int
    log_constant: float

    @cached_property
    def log_density(self) -> Value:
        (squares, left, noise), log_sd, n = _sum_of_squares(self.rows), self.log_sd, self.count
        if (
            0 < left <= self.rows.noise + noise
            and not self.rows.within
            and isinstance(log_sd, Scalar)
        ):
            # Take the fit as exact, and require an sd at which the difference is rounding.
            floor = math.log(left) / 2 + _LOG_MARGIN
            log_sd = floored(log_sd, floor, "Normal's sd shrinks to 0")
        else:
            squares = total([squares, left])
        squares = total([squares, self.rows.within])
        fit = total([multiply(squares, exp(log_sd * -2)) * -0.5, log_sd * -n])
        if n > 2 and isinstance(squares, Scalar) and isinstance(log_sd, Scalar):
            # Its value at the best sd bounds it on a cell that spans many sds.
            fit = capped(fit, (log(squares) + (1 - math.log(n))) * (-n / 2))
        return total([fit, self.log_constant])


@np.errstate(over="ignore", invalid="ignore")
def pooled(means: Sequence[Value], data: Sequence[Floats], weights: Floats) -> PooledResiduals:
    """The sum over i of ``weights[i] * sum((data[i] - means[i]) ** 2)``, with replicates merged."""
    graph, spelled = _graph_of(means), [spelled_out(mean) for mean in means]
    places: dict[Terms, int] = {}
    counts = [len(y) for y in data]
    place = np.repeat([places.setdefault(terms, len(places)) for terms, _ in spelled], counts)
    y, weights = np.concatenate(data), np.repeat(weights, counts)
    constants = np.repeat([constant for _, constant in spelled], counts)
    targets = y - constants
    row_weights = np.bincount(place, weights).astype(float)
    # Steps from each row's heaviest target, with what rounding took from both (Knuth's two-sum). So
    # ties give exactly 0, and no large number hides the mean or the spread of small ones.
    lost = (y - (targets - (taken := targets - y))) - (constants + taken)
    order = np.lexsort((-weights, place))
    heaviest = order[np.unique(place[order], return_index=True)[1]]
    steps = (targets - targets[heaviest][place]) + (lost - lost[heaviest][place])
    mean_steps = np.bincount(place, weights * steps) / row_weights
    row_targets = targets[heaviest] + (lost[heaviest] + mean_steps)
    if not math.isfinite(within := float(weights @ (steps - mean_steps[place]) ** 2)):
        raise InputError(OVERFLOWS)
    noise = float(weights @ (_ROUNDING * y) ** 2)
    row_means = [_sum_of(graph, terms) for terms in places]
    return PooledResiduals(row_means, row_targets, row_weights, within, noise)


class _SumOfSquares(NamedTuple):
    varying: Value
    left: float = 0.0  # no parameter removes it, so it bounds the likelihood as the sd shrinks
    noise: float = 0.0  # how much of that the rounding of the columns may have made


def _sum_of_squares(rows: PooledResiduals) -> _SumOfSquares:
    """That between the rows. What is linear in a few nodes is projected out."""
    if not rows.means:
        return _SumOfSquares(0.0)
    roots = np.sqrt(rows.weights)
    fits = [mean * root for mean, root in zip(rows.means, roots.tolist(), strict=True)]
    targets = rows.targets * roots
    if (linear := _in_few_nodes(fits)) and (projected := _projected(linear, targets)):
        return projected
    fit = -_squares(fits, targets)
    if shared := [node for node, count in _uses(fits).items() if count > max(2, len(fits) / 2)]:
        fit = capped(fit, -_left_by(shared, fits, targets))
    if (least := least_squares(_graph_of(fits), *rows[:3])) > rows.noise:
        fit = capped(fit, -least)
    return _SumOfSquares(-fit)


def _uses(values: Sequence[Value]) -> Counter[int]:
    return Counter(node for value in values for node, _ in spelled_out(value)[0])


def _in_few_nodes(fits: list[Value]) -> list[Value] | None:
    """The same values as sums of a few nodes, with products multiplied out if need be."""
    most = min(len(fits), _MOST_COLUMNS)
    if len(_uses(fits)) < most:
        return fits
    expanded: list[Value] = []
    nodes: set[int] = set()
    for fit in fits:
        expanded.append(_multiplied_out(fit))
        nodes.update(_uses(expanded[-1:]))
        if len(nodes) >= most:
            return None
    return expanded


def _summands(value: Value) -> list[Value]:
    if not isinstance(value, Scalar):
        return [value]
    terms, constant = spelled_out(value)
    return [constant, *(Scalar(value.graph, (term,)) for term in terms)]


def _multiplied_out(value: Value) -> Value:
    parts = []
    for part in _summands(value):
        if isinstance(part, Scalar) and (pair := part.operands_of(Op.MULTIPLY)):
            left, right = map(_summands, pair)
            parts += [multiply(a, b) * part.factor for a in left for b in right]
        else:
            parts.append(part)
    return total(parts)


def _sum_of(graph: Graph, terms: Terms) -> Value:
    terms = tuple(term for term in terms if term[1])
    return Scalar(graph, terms) if terms else 0.0


def _squares(fits: Sequence[Value], targets: Floats) -> Value:
    return total(square(fit - y) for fit, y in zip(fits, targets.tolist(), strict=True))


def _graph_of(values: Sequence[Value]) -> Graph:
    return next((value.graph for value in values if isinstance(value, Scalar)), Graph())


def _projected(fits: Sequence[Value], targets: Floats) -> _SumOfSquares | None:
    """With X = QR the columns of the nodes b, ``|Xb - y|^2 = |Rb - Q'y|^2 + |y - QQ'y|^2``.

    Nodes with dependent columns are added up first. They may be huge and cancel, and R's rounding
    would then pass for a term of the model.
    """
    graph, nodes = _graph_of(fits), sorted(_uses(fits))
    targets = targets - [spelled_out(fit)[1] for fit in fits]
    if (basis := basis_of(design := node_weights(fits, nodes))) is None:
        if any(graph.nodes[node].op != Op.INPUT for node in nodes):  # a coordinate is never huge
            return None
        basis = Basis(list(range(len(nodes))), np.eye(len(nodes)))
    sums = [
        graph.closed(_sum_of(graph, tuple(zip(nodes, line, strict=True))))
        for line in basis.combinations.tolist()
    ]
    q, r = np.linalg.qr(design := design[:, basis.columns])
    left = float(((targets - q @ (targets @ q)) ** 2).sum())
    noise = float(((_ROUNDING * fitted_sizes(design, targets)) ** 2).sum())
    return _SumOfSquares(_squares([_dot(sums, line) for line in r], targets @ q), left, noise)


def _left_by(shared: list[int], fits: Sequence[Value], targets: Floats) -> Value:
    """The least sum of squares over all values of the `shared` nodes: ``|e - QQ'e|^2``, where Q
    spans their columns and e is all the rest of each residual."""
    graph, q = _graph_of(fits), np.linalg.qr(node_weights(fits, shared)).Q
    terms = (tuple(term for term in spelled_out(fit)[0] if term[0] not in shared) for fit in fits)
    factor, own = _common_factor([_sum_of(graph, row) for row in terms])
    parts = [graph.closed(_dot(own, column)) for column in q.T]
    tails = [value - _dot(parts, line) for value, line in zip(own, q, strict=True)]
    return _squares([multiply(factor, tail) for tail in tails], targets - q @ (targets @ q))


def _common_factor(values: list[Value]) -> tuple[Value, list[Value]]:
    """Intervals bound b (f - g) far better than b f - b g."""
    graph = _graph_of(values)
    pairs = {
        value: {graph.number(factor) for factor in value.operands_of(Op.MULTIPLY)}
        for value in values
        if isinstance(value, Scalar)
    }
    if not (pairs and (common := set.intersection(*pairs.values()))):
        return 1.0, values
    factor = min(common)
    return graph.scalar(factor), [
        graph.scalar(min(pairs[value] - {factor})) * value.factor
        if isinstance(value, Scalar)
        else value
        for value in values
    ]


def _dot(values: Sequence[Value], weights: Floats) -> Value:
    return total(value * weight for value, weight in zip(values, weights.tolist(), strict=True))
