"""A model's scalar operations, each stored once, and weighted sums of them."""

from __future__ import annotations

import math
from collections.abc import Container, Iterable, Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from perfectc._checks import Floats
from perfectc._core.cells import ENDLESS, Tape
from perfectc._errors import InputError

Range = tuple[float, float]
Terms = tuple[tuple[int, float], ...]  # nodes, in order, with their weights

WHOLE_LINE = (-math.inf, math.inf)
CONSTANT_ROUNDING = 2.0**-49  # relative; bounds hold for any weights this close to the tape's
SHORT_BITS = 26  # a constant with more may have been rounded, as in csrc/cells/anchored.c
_LEAST_MARGIN = 2.0**-500  # of a range; a weight times it is still a double
_FARTHEST_NEAR_END = 2.0**500  # likewise
OVERFLOWS = "a number in the model overflows; rescale the data"


class Op(IntEnum):
    """As in csrc/cells/tape.h."""

    INPUT, EDGE, LINEAR, MULTIPLY, LOGADDEXP, CAPPED, CHOOSE, EXP, LOG, LOG1P = range(10)
    SQUARE, RECIPROCAL, ABS, SINH, EXPIT, SOFTPLUS, EXCESS, STIRLING = range(10, 18)
    AT_LEAST, FLOORED, SUPPORT = range(18, 21)


class Node(NamedTuple):
    op: Op
    terms: Terms
    constant: float


class Graph:
    """Nodes are numbered so that each follows its operands."""

    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self.ranges: list[Range] = []  # whatever the parameters; only used to simplify
        self.masks: list[int] = []  # a bit for each coordinate that the node depends on
        self.levels: list[int] = []  # of each coordinate; 0 if it is continuous
        self.labels: dict[int, str] = {}  # what a node stands for, in a message
        self._numbers: dict[Node, int] = {}

    def add(self, node: Node, limits: Range) -> int:
        number = self._numbers.setdefault(node, len(self.nodes))
        if number == len(self.nodes):
            mask = 1 << int(node.constant) if node.op <= Op.EDGE else 0
            for operand, _ in node.terms:
                mask |= self.masks[operand]
            self.nodes.append(node)
            self.ranges.append(limits)
            self.masks.append(mask)
        return number

    def apply(
        self, op: Op, operands: Sequence[Value], limits: Range, constant: float = 0
    ) -> Scalar:
        terms = tuple((self.number(operand), 1.0) for operand in operands)
        if op > Op.EDGE and limits[0] == limits[1] and math.isfinite(limits[0]):
            # Underflow or rounding has closed the range, as for e^-800, and would hide a sign.
            margin = CONSTANT_ROUNDING * abs(limits[0]) + _LEAST_MARGIN
            limits = limits[0] - margin, limits[1] + margin
        # An end that overflows, as for e^800, would stay infinite under a logarithm.
        limits = min(limits[0], _FARTHEST_NEAR_END), max(limits[1], -_FARTHEST_NEAR_END)
        return self.scalar(self.add(Node(op, terms, constant), limits))

    def scalar(self, number: int) -> Scalar:
        node = self.nodes[number]
        if node.op == Op.LINEAR:
            return Scalar(self, node.terms, node.constant)
        return Scalar(self, ((number, 1.0),))

    def number(self, value: Value) -> int:
        terms, constant = spelled_out(value)
        if len(terms) == 1 and terms[0][1] == 1 and constant == 0:
            return terms[0][0]
        return self.add(Node(Op.LINEAR, terms, constant), range_of(value))

    def closed(self, value: Value) -> Value:
        """The same sum as one node, which later sums do not spell out."""
        return Scalar(self, ((self.number(value), 1.0),)) if isinstance(value, Scalar) else value

    def coordinate(self, levels: int = 0) -> tuple[Scalar, Scalar]:
        """Add a coordinate. Return it as the model sees it, and as its own prior does."""
        self.levels.append(levels)
        most = math.inf if levels == ENDLESS else levels - 1
        limits, axis = (0, most) if levels else WHOLE_LINE, len(self.levels) - 1
        return self.apply(Op.INPUT, (), limits, axis), self.apply(Op.EDGE, (), limits, axis)

    def is_discrete(self, number: int) -> bool:
        op, _, axis = self.nodes[number]
        return op == Op.INPUT and self.levels[int(axis)] != 0

    def axes_of(self, number: int) -> list[int]:
        return axes_in(self.masks[number])

    def substituted(self, values: Sequence[Value], replaced: dict[int, Value]) -> list[Value]:
        """The same values, with some nodes replaced. The replacements are taken as they are."""
        numbers = [self.number(value) for value in values]
        new = {number: self.number(value) for number, value in replaced.items()}
        for number in self.needed_by(numbers):
            node = self.nodes[number]
            if number not in new and any(operand in new for operand, _ in node.terms):
                terms = tuple((new.get(operand, operand), weight) for operand, weight in node.terms)
                new[number] = self.add(node._replace(terms=terms), self.ranges[number])
                if number in self.labels:
                    self.labels.setdefault(new[number], self.labels[number])
        return [self.scalar(new.get(number, number)) for number in numbers]

    def needed_by(self, numbers: Iterable[int], known: Container[int] = ()) -> list[int]:
        """In order. Those that are `known` are left out, with all that only they need."""
        needed, pending = set(), list(numbers)
        while pending:
            if (number := pending.pop()) not in needed and number not in known:
                needed.add(number)
                pending.extend(operand for operand, _ in self.nodes[number].terms)
        return sorted(needed)

    def tape(self, outputs: Sequence[Value], axes: Sequence[int]) -> Tape:
        """Compile `outputs`, as functions of the coordinates `axes` in that order."""
        numbers = [self.number(value) for value in outputs]
        places = {number: place for place, number in enumerate(self.needed_by(numbers))}
        axis_places = {axis: place for place, axis in enumerate(axes)}
        nodes = [self.nodes[number] for number in places]
        start = [0]
        for node in nodes:
            start.append(start[-1] + len(node.terms))
        return Tape(
            [self.levels[axis] for axis in axes],
            [node.op for node in nodes],
            [axis_places[int(k)] if op <= Op.EDGE else k for op, _, k in nodes],
            start,
            [places[operand] for node in nodes for operand, _ in node.terms],
            [weight for node in nodes for _, weight in node.terms],
            [places[number] for number in numbers],
        )


class Scalar:
    """``factor * (constant + a weighted sum of nodes)``, with at least one node.

    Sums stay open until a nonlinear function needs them, so that like terms merge. The factor stays
    outside, so that a sum times each value in a column of data is still one node.
    """

    __slots__ = ("constant", "factor", "graph", "terms")
    __array_ufunc__ = None  # NumPy's scalars defer to the methods below

    def __init__(self, graph: Graph, terms: Terms, constant: float = 0, factor: float = 1) -> None:
        if len(terms) == 1 and constant == 0:
            factor, terms = factor * terms[0][1], ((terms[0][0], 1.0),)
        if not (math.isfinite(constant) and math.isfinite(factor)):
            raise InputError(OVERFLOWS)
        self.graph, self.terms, self.constant, self.factor = graph, terms, constant, factor

    def __add__(self, other: Value) -> Value:
        return total((self, other), _LONGEST_OPEN_SUM)

    __radd__ = __add__

    def __sub__(self, other: Value) -> Value:
        return self + -other

    def __rsub__(self, other: Value) -> Value:
        return -self + other

    def __neg__(self) -> Value:
        return self * -1.0

    def __mul__(self, number: float) -> Value:
        factor = self.factor * float(number)
        return Scalar(self.graph, self.terms, self.constant, factor) if factor else 0.0

    __rmul__ = __mul__

    def unscaled(self) -> Scalar:
        return Scalar(self.graph, self.terms, self.constant)

    def operands_of(self, op: Op) -> list[Scalar]:
        """If this is a multiple of one node of that kind, its operands. Otherwise none."""
        node = self.graph.nodes[self.terms[0][0]]
        if len(self.terms) > 1 or self.constant or node.op != op:
            return []
        return [self.graph.scalar(number) for number, _ in node.terms]


Value = Scalar | float

_LONGEST_OPEN_SUM = 32  # or a recurrence would make a tape of quadratic length


def axes_in(mask: int) -> list[int]:
    axes = []
    while mask:
        axes.append((mask & -mask).bit_length() - 1)
        mask &= mask - 1
    return axes


def spelled_out(value: Value) -> tuple[Terms, float]:
    if not isinstance(value, Scalar):
        return (), float(value)
    if (factor := value.factor) == 1:
        return value.terms, value.constant
    return tuple((node, weight * factor) for node, weight in value.terms), value.constant * factor


def node_weights(values: Iterable[Value], nodes: Sequence[int]) -> Floats:
    """A row for each value, with its weight on each of the nodes."""
    rows = (dict(spelled_out(value)[0]) for value in values)
    return np.array([[row.get(node, 0.0) for node in nodes] for row in rows])


def range_of(value: Value) -> Range:
    if not isinstance(value, Scalar):
        return value, value
    low = high = value.constant
    for node, weight in value.terms:
        ends = value.graph.ranges[node]
        low, high = low + weight * ends[weight < 0], high + weight * ends[weight > 0]
    low, high = (low, high) if value.factor > 0 else (high, low)
    return low * value.factor, high * value.factor


def total(values: Iterable[Value], longest: float = math.inf) -> Value:
    weights: dict[int, float] = {}
    constants, graph = [], None
    for value in values:
        terms, constant = spelled_out(value)
        constants.append(constant)
        graph = value.graph if isinstance(value, Scalar) else graph
        for node, weight in terms:
            weights[node] = weights.get(node, 0.0) + weight
    if -math.inf in constants:  # the logarithm of zero
        return -math.inf
    constant = math.fsum(constants)
    terms = tuple(sorted(term for term in weights.items() if term[1]))
    if graph is None or not terms:
        return constant
    result = Scalar(graph, terms, constant)
    if len(terms) > longest:
        return graph.closed(result)
    if len(terms) == 1 and terms[0][1] == -constant and graph.nodes[terms[0][0]].op == Op.EXPIT:
        # 1 - expit(x) = expit(-x), which keeps its precision.
        argument = graph.scalar(graph.nodes[terms[0][0]].terms[0][0])
        return graph.apply(Op.EXPIT, [-argument], (0, 1)) * constant
    return result
