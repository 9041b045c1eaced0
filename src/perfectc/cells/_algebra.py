"""Functions of scalars. Identities that tighten a bound or avoid an overflow are applied here."""

from __future__ import annotations

import math
from functools import reduce

import numpy as np

from perfectc._core.cells import function_value
from perfectc._errors import InputError
from perfectc.cells._extremes import far_range
from perfectc.cells._graph import (
    CONSTANT_ROUNDING,
    WHOLE_LINE,
    Node,
    Op,
    Scalar,
    Value,
    range_of,
    spelled_out,
    total,
)

LOG_LEAST_SCALE = -300.0  # its inverse square is still a double
LOG_SQUARE_LIMIT = 350.0  # within e^±350, a number has a square with all its bits
ROUNDING = 1e-12  # by which a computed probability may pass 0 or 1
_POLYNOMIAL = {Op.INPUT, Op.LINEAR, Op.MULTIPLY, Op.SQUARE}
_LOG_NEAR_OVERFLOW = 600.0
_MOST_LIFT = 2.0**-30  # of a sum, relative to its constant or to a count's step
_MOST_FACTOR = 2.0**256  # that stays outside a product
_LARGE = 1e3  # a larger constant, added and taken away again, would round a log density away


def _rising(op: Op, x: Value, least: float = -math.inf) -> Value:
    if not isinstance(x, Scalar):
        if x < least:
            raise InputError(f"log, sqrt or a power is applied to {x:g}, where it is undefined")
        return function_value(op, x)
    low, high = (function_value(op, max(end, least)) for end in range_of(x))
    return x.graph.apply(op, [x], (low, high))


def _least_at_zero(op: Op, x: Value) -> Value:
    if not isinstance(x, Scalar):
        return function_value(op, x)
    return x.graph.apply(op, [x], (0, max(function_value(op, end) for end in range_of(x))))


def is_nonnegative(x: Value) -> bool:
    return range_of(x)[0] >= 0


def _is_nonpositive(x: Value) -> bool:
    return range_of(x)[1] <= 0


def _tolerance(size: float) -> float:
    """How far below 0 the rounding of constants may take a sum with terms of that size."""
    return min(max(ROUNDING, CONSTANT_ROUNDING * size), _MOST_LIFT * size)


def _rounds_counts(x: Scalar) -> bool:
    """Whether x is a polynomial in counts, with some constant that may have been rounded."""
    graph, (terms, constant) = x.graph, spelled_out(x)
    if not all(graph.levels[axis] for node, _ in terms for axis in graph.axes_of(node)):
        return False
    nodes = [graph.nodes[number] for number in graph.needed_by(node for node, _ in terms)]
    nodes.append(Node(Op.LINEAR, terms, constant))
    numbers = (k for node in nodes for k in (node.constant, *dict(node.terms).values()))
    return all(node.op in _POLYNOMIAL for node in nodes) and any(2 * k % 1 for k in numbers)


def _zero_within(x: Value, tolerance: float) -> Value:
    return choose(x + tolerance, at_least(x, 0), x)


def _lifted(x: Value) -> Value:
    """Raise a sum to 0 where only the rounding of its constants takes it below.

    In doubles, 1 - (0.8 + 0.2 z) is -6e-17 at z = 1, which would rule that value out.
    """
    if not isinstance(x, Scalar) or not (low := range_of(x)[0]) < 0:
        return x
    (terms, constant), graph = spelled_out(x), x.graph
    if low >= -_tolerance(abs(constant)):
        constant = -range_of(Scalar(graph, terms))[0]
        while (short := -range_of(Scalar(graph, terms, constant))[0]) > 0:
            constant = max(constant + short, math.nextafter(constant, math.inf))
        return total([Scalar(graph, terms), constant])
    if _rounds_counts(x):
        return _zero_within(x, _tolerance(max(abs(constant), min(abs(w) for _, w in terms))))
    return x


def lifted_rate(x: Value) -> Value:
    """A count can make a rate exactly 0 by cancellation, as in 1 - k / n, with no provable sign."""
    if not isinstance(x := _lifted(x), Scalar) or is_nonnegative(x) or not x.constant:
        return x
    if any(x.graph.levels[axis] for node, _ in x.terms for axis in x.graph.axes_of(node)):
        return _zero_within(x, _tolerance(abs(x.constant * x.factor)))
    return x


def _is_extreme_constant(exponent: Value) -> bool:
    """An identity must not leave its exponential, which might round to 0 or infinity."""
    return not isinstance(exponent, Scalar) and abs(exponent) > _LOG_NEAR_OVERFLOW


def _is_extreme_factor(factor: float) -> bool:
    return not 1 / _MOST_FACTOR < abs(factor) < _MOST_FACTOR


def _factor_inside(x: Scalar) -> Scalar:
    """The same value with a factor of ±1. In ((100 + r) / 100)^360, 100^-360 would underflow."""
    size, graph = abs(x.factor), x.graph
    if inner := x.operands_of(Op.EXP):
        inside = _rising(Op.EXP, inner[0] + math.log(size))
    else:
        inside = graph.closed(graph.closed(x.unscaled()) * size)
    assert isinstance(inside, Scalar)
    return Scalar(graph, inside.terms, factor=math.copysign(1, x.factor))


def multiply(a: Value, b: Value) -> Value:
    if not isinstance(a, Scalar):
        return b * a if a and b else 0.0
    if not isinstance(b, Scalar):
        return multiply(b, a)
    if _is_extreme_factor(a.factor * b.factor):
        a, b = _factor_inside(a), _factor_inside(b)
    factor, a, b = a.factor * b.factor, a.unscaled(), b.unscaled()
    exponents = a.operands_of(Op.EXP) + b.operands_of(Op.EXP)
    if len(exponents) == 2 and not _is_extreme_constant(exponent := total(exponents)):
        return exp(exponent) * factor
    if (a.terms, a.constant) == (b.terms, b.constant):
        return square(a) * factor
    corners = [x * y if x and y else 0 for x in range_of(a) for y in range_of(b)]
    pair = sorted((a, b), key=a.graph.number)
    return a.graph.apply(Op.MULTIPLY, pair, (min(corners), max(corners))) * factor


def _exponential_summands(x: Scalar) -> list[tuple[Value, float]]:
    """If x is a sum of positive multiples of exponentials, their exponents and weights."""
    terms, constant = spelled_out(x)
    summands: list[tuple[Value, float]] = [(0.0, constant)] if constant > 0 else []
    for node, weight in terms:
        inner = Scalar(x.graph, ((node, 1.0),)).operands_of(Op.EXP)
        if not inner or weight <= 0 or constant < 0:
            return []
        summands.append((inner[0], weight))
    return summands


def _logs_of(summands: list[tuple[Value, float]]) -> list[Value]:
    return [exponent + math.log(weight) for exponent, weight in summands]


def _over(x: Value, number: float) -> Value:
    """A factor that equals the number becomes exactly 1, which one less a share relies on."""
    if isinstance(x, Scalar):
        return x.unscaled() * (x.factor / number)
    return x / number


def _split_off_exponential(x: Value) -> tuple[Value, Value]:
    """Return a and b with ``x = a * exp(b)``."""
    if isinstance(x, Scalar):
        if inner := x.operands_of(Op.EXP):
            return x.factor, inner[0]
        pair = x.operands_of(Op.MULTIPLY)
        for one, other in zip(pair, pair[::-1], strict=True):
            if inner := one.operands_of(Op.EXP):
                return other * x.factor, inner[0]
    return x, 0.0


def divide(a: Value, b: Value) -> Value:
    if not isinstance(b, Scalar):
        if b == 0:
            raise InputError("the model divides by zero")
        return _over(a, b)
    if inner := b.operands_of(Op.EXP):
        return multiply(a, exp(-inner[0]) * (1 / b.factor))
    if len(summands := _exponential_summands(b)) == 2:
        (other, exponent), logs = _split_off_exponential(a), _logs_of(summands)
        for k, (own, weight) in enumerate(summands):
            offset = exponent - own  # a constant in e^x / (e^x + e^y), as in a logit
            if not isinstance(offset, Scalar) and not _is_extreme_constant(offset):
                share = multiply(expit(logs[k] - logs[1 - k]), exp(offset))
                return multiply(_over(other, weight), share)
    low, high = range_of(b.unscaled())
    limits = (1 / high, 1 / low if low else math.inf) if 0 <= low < high else WHOLE_LINE
    return multiply(a, b.graph.apply(Op.RECIPROCAL, [b.unscaled()], limits) * (1 / b.factor))


def square(x: Value) -> Value:
    if not isinstance(x, Scalar) or x.operands_of(Op.EXP):
        return multiply(x, x)
    if _is_extreme_factor(x.factor * x.factor):
        x = _factor_inside(x)
    return _least_at_zero(Op.SQUARE, x.unscaled()) * (x.factor * x.factor)


def _power_of_zero(exponent: Scalar) -> Value:
    """0 ** 0 is 1, which matters where the exponent can be 0 with positive probability."""
    terms, constant = spelled_out(exponent)
    is_positive = constant >= 0 and all(
        weight > 0 and exponent.graph.nodes[node].op in (Op.EXP, Op.EXPIT) for node, weight in terms
    )
    if is_positive or range_of(exponent)[0] > 0:
        return 0.0
    otherwise = choose(-exponent, 1.0, 0.0)
    return otherwise if is_nonnegative(exponent) else choose(exponent, otherwise, math.inf)


def power(base: Value, exponent: Value) -> Value:
    if isinstance(exponent, Scalar):
        if base == 0:
            return _power_of_zero(exponent)
    elif exponent == 0:
        return 1.0
    elif exponent == round(exponent):
        if exponent < 0:
            return divide(1.0, power(base, -exponent))
        half = square(power(base, exponent // 2))
        return multiply(half, base) if exponent % 2 else half
    return exp(multiply(exponent, log(base)))


def sqrt(x: Value) -> Value:
    return power(x, 0.5)


def exp(x: Value) -> Value:
    if isinstance(x, Scalar) and x.factor == 1:
        inner = x.operands_of(Op.LOG)
        if inner and is_nonnegative(inner[0]):
            return inner[0]
    return _rising(Op.EXP, x)


def log(x: Value) -> Value:
    x = _lifted(x)
    if not isinstance(x, Scalar):
        return _rising(Op.LOG, x, 0)
    if x.factor < 0:
        return _rising(Op.LOG, x * (-1 / x.factor), 0) + math.log(-x.factor)
    return _log_unscaled(x.unscaled()) + math.log(x.factor)


def log_of_share(p: Value) -> Value:
    """For a probability that may be exactly 0 by cancellation, as 1 - q - (1 - q) z is."""
    return log(p if is_nonnegative(p := _lifted(p)) else _zero_within(p, ROUNDING))


def _softmax_leads(x: Scalar) -> list[Value]:
    """If x is an exponential's share of a sum of them, the logarithms of the terms of 1 / x.

    One is a constant, so intervals bound x from above however far out a cell is.
    """
    other, exponent = _split_off_exponential(x)
    if isinstance(other, Scalar) and (whole := other.operands_of(Op.RECIPROCAL)):
        exponent = exponent + math.log(other.factor)
        leads = [own - exponent for own in _logs_of(_exponential_summands(whole[0]))]
        if isinstance(exponent, Scalar) and not all(isinstance(lead, Scalar) for lead in leads):
            return leads
    return []


def _log_unscaled(x: Scalar) -> Value:
    if inner := x.operands_of(Op.EXP):
        return inner[0]
    if inner := x.operands_of(Op.EXPIT):
        return -softplus(-inner[0])
    if leads := _softmax_leads(x):
        return -reduce(logaddexp, leads)
    if (inner := x.operands_of(Op.MULTIPLY)) and all(map(is_nonnegative, inner)):
        return total(map(log, inner))
    for op, exponent in ((Op.SQUARE, 2), (Op.RECIPROCAL, -1)):
        if (inner := x.operands_of(op)) and is_nonnegative(inner[0]):
            return log(inner[0]) * exponent
    logs = _logs_of(_exponential_summands(x))
    if len(logs) == 2 or (logs and max(map(abs, far_range(logs))) > _LOG_NEAR_OVERFLOW):
        return reduce(logaddexp, logs)
    return _rising(Op.LOG, x, 0)


def log1p(x: Value) -> Value:
    if range_of(x)[0] <= -1 and (lifted := _lifted(whole := 1 + x)) is not whole:
        return log(lifted)
    if isinstance(x, Scalar) and (
        (x.factor > 0 and x.operands_of(Op.EXP)) or (x.factor == -1 and x.operands_of(Op.EXPIT))
    ):
        return log(1 + x)
    return _rising(Op.LOG1P, x, -1)


def absolute(x: Value) -> Value:
    return x if is_nonnegative(x) else -x if _is_nonpositive(x) else _least_at_zero(Op.ABS, x)


def expit(x: Value) -> Value:
    return _rising(Op.EXPIT, x)


def logit(p: Value) -> Value:
    if isinstance(p, Scalar) and p.factor == 1 and (inner := p.operands_of(Op.EXPIT)):
        return inner[0]
    return log(p) - log(1 - p)


def sinh(x: Value) -> Value:
    return _rising(Op.SINH, x)


def softplus(x: Value) -> Value:
    """``log(1 + exp(x))``."""
    return _rising(Op.SOFTPLUS, x)


def excess(x: Value) -> Value:
    """``exp(x) - 1 - x``."""
    return math.inf if x == -math.inf else _least_at_zero(Op.EXCESS, x)


def stirling(x: Value) -> Value:
    """``log(a**a * exp(-a) / Gamma(a))`` at ``a = exp(x)``: the peak of a log-gamma density."""
    return _rising(Op.STIRLING, x)


def logaddexp(a: Value, b: Value) -> Value:
    if isinstance(a, Scalar) and not isinstance(b, Scalar):
        return logaddexp(b, a)
    if a == -math.inf:
        return b
    if not isinstance(b, Scalar):
        assert not isinstance(a, Scalar)
        return float(np.logaddexp(a, b))
    if not isinstance(a, Scalar) and a >= -_LARGE:
        return a + softplus(b - a)
    low, high = map(max, range_of(a), range_of(b))
    return b.graph.apply(Op.LOGADDEXP, [a, b], (low, high + math.log(2)))


def capped(x: Value, cap: Value) -> Value:
    """`x`, with a proved `cap`. It tightens the bounds on cells, and is only checked at a point."""
    if not isinstance(x, Scalar):
        return x
    return x.graph.apply(Op.CAPPED, [x, cap], (range_of(x)[0], range_of(cap)[1]))


def choose(condition: Value, if_nonnegative: Value, otherwise: Value) -> Value:
    if not isinstance(condition, Scalar):
        return if_nonnegative if condition >= 0 else otherwise
    ends = (*range_of(if_nonnegative), *range_of(otherwise))
    operands = [condition, if_nonnegative, otherwise]
    return condition.graph.apply(Op.CHOOSE, operands, (min(ends), max(ends)))


def support(x: Value) -> Value:
    """The logarithm of the indicator that ``x >= 0``."""
    return 0.0 if is_nonnegative(x := _lifted(x)) else _rising(Op.SUPPORT, x)


def at_least(x: Value, floor: float, op: Op = Op.AT_LEAST) -> Value:
    low, high = range_of(x)
    if not isinstance(x, Scalar) or low >= floor:
        return x
    return x.graph.apply(op, [x], (floor, max(high, floor)), floor)


def floored(x: Value, floor: float, label: str) -> Value:
    """A log scale x, where the set-up must show that x is almost never below `floor`.

    The value follows x far below the floor, so that a pole of the likelihood there is counted. It
    is held at `LOG_LEAST_SCALE`, where the model is restricted: see docs/cells.md.
    """
    mark = at_least(x, floor, Op.FLOORED)
    if not isinstance(mark, Scalar) or mark is x:
        return x
    mark.graph.labels[mark.graph.number(mark)] = label
    return capped(at_least(x, LOG_LEAST_SCALE), mark)
