"""The part of a model's prior that bears on some of its coordinates."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

from perfectc.cells._graph import Graph, Scalar, Value, axes_in, spelled_out
from perfectc.cells._statements import Statement


class Priors:
    """The terms of the log prior, found by coordinate, so that a look-up reads no others."""

    def __init__(self, graph: Graph, statements: Sequence[Statement]) -> None:
        self._graph = graph
        self.owners = {axis: statement for statement in statements for axis in statement.axes}
        self._terms: dict[int, list[tuple[int, int, float]]] = defaultdict(list)
        for statement in statements:
            for node, weight in spelled_out(statement.log_density)[0] if statement.axes else ():
                for axis in graph.axes_of(node):
                    self._terms[axis].append((statement.axes.start, node, weight))

    def behind(self, mask: int) -> tuple[Value, list[int]]:
        """The log prior, up to a constant, of the coordinates in the mask and of those that it ties
        them to; and all those coordinates. Later parameters have no say in it."""
        last, pending, terms = mask.bit_length() - 1, axes_in(mask), set()
        while pending:
            for term in self._terms[pending.pop()]:
                first_axis, node, _ = term
                if first_axis > last:
                    break
                terms.add(term)
                pending += axes_in(self._graph.masks[node] & ~mask)
                mask |= self._graph.masks[node]
        weights: dict[int, float] = defaultdict(float)
        for _, node, weight in sorted(terms):
            weights[node] += weight
        log_prior = Scalar(self._graph, tuple(sorted(weights.items()))) if weights else 0.0
        return log_prior, axes_in(mask)
