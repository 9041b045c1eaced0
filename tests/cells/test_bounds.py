"""Taylor forms enclose mpmath's values, and are tight."""

import math

import mpmath as mp
import numpy as np
import pytest

from perfectc._core.cells import Tape, function_value
from perfectc.cells._graph import WHOLE_LINE, Graph, Op

CONSTANT = 0.25


def stirling(x):
    with mp.extradps(int(abs(x)) if x > 0 else 0):  # the terms cancel
        return mp.exp(x) * (x - 1) - mp.loggamma(mp.exp(x))


FUNCTIONS = {
    Op.EXP: mp.exp,
    Op.LOG: lambda x: mp.log(x) if x > 0 else mp.nan,
    Op.LOG1P: lambda x: mp.log1p(x) if x > -1 else mp.nan,
    Op.SQUARE: lambda x: x * x,
    Op.RECIPROCAL: lambda x: 1 / x if x else mp.nan,
    Op.ABS: abs,
    Op.SINH: mp.sinh,
    Op.EXPIT: lambda x: 1 / (1 + mp.exp(-x)),
    Op.SOFTPLUS: lambda x: mp.log1p(mp.exp(x)),
    Op.EXCESS: lambda x: mp.expm1(x) - x,
    Op.STIRLING: stirling,
    Op.AT_LEAST: lambda x: max(x, CONSTANT),
    Op.FLOORED: lambda x: max(x, CONSTANT),
    Op.SUPPORT: lambda x: 0 if x >= 0 else mp.nan,
}
COMBINATIONS = {
    Op.MULTIPLY: lambda a, b: a * b,
    Op.LOGADDEXP: lambda a, b: mp.log(mp.exp(a) + mp.exp(b)),
    Op.CHOOSE: lambda a, b, c: b if a >= 0 else c,
}
ROUGH = {Op.ABS, Op.AT_LEAST, Op.FLOORED, Op.SUPPORT, Op.CHOOSE}


@pytest.fixture(autouse=True)
def precision():
    with mp.workdps(50):
        yield


def exact_value(tape, point):
    """The tape's real value, or None where it is undefined or astronomical."""
    _, operations, constants, start, operands, weights, (output,) = (
        a.tolist() for a in tape.arrays
    )
    values = []
    for op, constant, first, last in zip(operations, constants, start, start[1:], strict=False):
        arguments = [values[k] for k in operands[first:last]]
        if op <= Op.EDGE:
            value = point[int(constant)]
        elif op == Op.LINEAR:
            value = constant + mp.fdot(weights[first:last], arguments)
        elif op == Op.STIRLING and arguments[0] > 200:
            return None
        else:
            value = (FUNCTIONS | COMBINATIONS)[op](*arguments)
        if not abs(value) < 1e30:
            return None
        values.append(mp.mpf(value))
    return values[output]


def assert_encloses(tape, box, rng):
    """Check corners and inner points, and return how many had a value."""
    (low, high), (rest_low, rest_high), centre, terms = tape.enclose(box)
    d, checked = len(box), 0
    for u in [*rng.choice([-1.0, 1.0], (3, d)).tolist(), *rng.uniform(-1, 1, (3, d)).tolist()]:
        point = [
            (mp.mpf(a) * (1 - mp.mpf(t)) + mp.mpf(b) * (1 + mp.mpf(t))) / 2
            for (a, b), t in zip(box.tolist(), u, strict=True)
        ]
        if (value := exact_value(tape, point)) is None:
            continue
        monomials = [*u, *(mp.mpf(u[i]) * u[j] for i in range(d) for j in range(i + 1))]
        assert low <= value <= high
        assert rest_low <= value - centre - mp.fdot(terms.tolist(), monomials) <= rest_high
        assert low <= tape.outputs([float(x) for x in point])[0, 0] <= high
        checked += 1
    return checked


def tape_of(op):
    graph = Graph()
    count = {Op.MULTIPLY: 2, Op.LOGADDEXP: 2, Op.CHOOSE: 3}.get(op, 1)
    operands = [graph.coordinate()[0] for _ in range(count)]
    return graph.tape([graph.apply(op, operands, WHOLE_LINE, CONSTANT)], range(count))


def random_box(d, rng, largest=2.0):
    centres = rng.choice([-1, 1], d) * 10 ** rng.uniform(-2, largest, d)
    halves = 10 ** rng.uniform(-9, 0, d) if rng.random() < 0.4 else 10 ** rng.uniform(-1.5, 1, d)
    return np.column_stack([centres - halves, centres + halves])


def random_tape(rng, operations):
    graph = Graph()
    d = int(rng.integers(1, 5))
    pool = [graph.coordinate()[0] for _ in range(d)]

    def mixed():
        picks = rng.integers(len(pool), size=2)
        return pool[-1] * rng.normal() + pool[picks[0]] * rng.normal() + rng.normal()

    for op in map(Op, rng.choice(operations, rng.integers(2, 7))):
        count = {Op.MULTIPLY: 2, Op.LOGADDEXP: 2, Op.CHOOSE: 3}.get(op, 1)
        pool.append(graph.apply(op, [mixed() for _ in range(count)], WHOLE_LINE, CONSTANT))
    return graph.tape([mixed()], range(d))


@pytest.mark.parametrize("op", [*FUNCTIONS, *COMBINATIONS], ids=lambda op: op.name)
def test_each_operation_is_enclosed(op):
    rng, tape = np.random.default_rng(op), tape_of(op)
    d = len(tape.levels)
    assert sum(assert_encloses(tape, random_box(d, rng), rng) for _ in range(120)) > 200


@pytest.mark.parametrize("op", FUNCTIONS, ids=lambda op: op.name)
def test_each_range_is_tight(op):
    for low, high in [(0.5, 0.6), (0.3, 7.0), (20.0, 40.0)]:
        ends = sorted(float(FUNCTIONS[op](mp.mpf(x))) for x in (low, high))
        np.testing.assert_allclose(tape_of(op).enclose([[low, high]])[0], ends, 1e-12, 1e-11)


@pytest.mark.parametrize("op", sorted({*FUNCTIONS} - ROUGH), ids=lambda op: op.name)
def test_values_are_precise_over_the_whole_range(op):
    for x in (sign * 10.0**power for sign in (-1, 1) for power in np.arange(-12, 2.6, 0.37)):
        if not mp.isnan(exact := FUNCTIONS[op](mp.mpf(x))):
            absolute = 1e-13 if op == Op.STIRLING else 0
            assert function_value(op, x) == pytest.approx(float(exact), rel=2e-15, abs=absolute)


def test_random_expressions_are_enclosed():
    rng, checked = np.random.default_rng(1), 0
    for _ in range(500):
        tape = random_tape(rng, [*FUNCTIONS, *COMBINATIONS, Op.MULTIPLY])
        checked += assert_encloses(tape, random_box(len(tape.levels), rng, 0.5), rng)
    assert checked > 1500


def test_the_rest_of_random_smooth_expressions_shrinks_as_the_cube():
    rng, shrinkage = np.random.default_rng(2), []
    for _ in range(300):
        tape = random_tape(rng, sorted({*FUNCTIONS, *COMBINATIONS} - ROUGH))
        centre = rng.normal(size=(len(tape.levels), 1))
        if np.isfinite(tape.log_density(centre.T)):
            wide, narrow = (np.ptp(tape.enclose(np.add(centre, [-h, h]))[1]) for h in (1e-2, 1e-3))
            if 1e-7 < wide < 1e-2:
                shrinkage.append(wide / narrow)
    assert len(shrinkage) > 80
    assert np.quantile(shrinkage, 0.05) > 500


@pytest.mark.parametrize("op", FUNCTIONS, ids=lambda op: op.name)
def test_unbounded_and_overflowing_sides(op):
    tape = tape_of(op)
    for side in [(2, math.inf), (-math.inf, -2), (700, 1e300), (-1e300, -700), (0, 1e-300)]:
        (low, high), rest, centre, terms = tape.enclose([side])
        assert not np.isnan([low, high, *rest, centre, *terms]).any()
        for x in np.clip([-1e305, -800, -3, 1e-305, 3, 800, 1e305], *side):
            assert low <= tape.log_density([x])[0] <= high or tape.log_density([x]) == -math.inf


def test_sums_cancel_in_the_polynomial():
    """x - softplus(x) + softplus(-x) is 0, though its terms each vary by about 0.1."""
    weights = [-1, 1, 1, 1, -1, 1]
    operations = [Op.INPUT, Op.LINEAR, Op.SOFTPLUS, Op.SOFTPLUS, Op.LINEAR]
    tape = Tape([0], operations, [0] * 5, [0, 0, 1, 2, 3, 6], [0, 0, 1, 0, 2, 3], weights, [4])
    low, high = tape.enclose([[0.9, 1.1]])[0]
    assert -1e-4 < low <= 0 <= high < 1e-4
