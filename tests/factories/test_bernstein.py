import ctypes
import math

import numpy as np
import pytest
from scipy import LowLevelCallable

import perfectc as pc
from perfectc._core.factories import LinearFactory
from tests.factories.plain_coin import Coin, assert_heads
from tests.reference import load
from tests.support.contract import assert_keeps_contract
from tests.support.laws import assert_frequencies

REFERENCE = load("regeneration")


def arch(p):
    return 0.1 + 3 * p * (1 - p)


@pytest.mark.parametrize("row", REFERENCE["bernstein_L_star"]["rows"])
def test_lower_star_matches_45_digit_values(row):
    value = LinearFactory("bernstein", row["a"], 0.2).lower_star(row["n"], row["H"])
    assert value == pytest.approx(float(row["L_star"]), abs=1e-15)


def test_the_first_stage_is_the_papers():
    expected = {float(a): n for a, n in REFERENCE["bernstein_min_n"]["values"].items()}
    expected |= {r["a"]: r["min_n"] for r in REFERENCE["toy_paper"]["table2"] if r["min_n"]}
    assert {a: LinearFactory("bernstein", a, 0.2).first_tosses() for a in expected} == expected


@pytest.mark.parametrize("p", [0.01, 0.4])
def test_the_tosses_follow_theorem_1_whatever_p_is(p):
    draws = pc.factories.linear(Coin(p), 2).sample(20_000, rng=1, method="bernstein")
    stages = np.log2(draws.stats["tosses"] / 256).astype(int)
    beyond = 2**2 / (256 * 2.0 ** np.arange(40) / 6 * math.sqrt(2 * math.e))
    assert_frequencies(np.bincount(stages, minlength=40), -np.diff(beyond, prepend=1))


@pytest.mark.parametrize("p", [0, 0.1, 0.5, 0.85, 1])
def test_a_concave_function_over_the_range_of_p(p):
    """The first stage alone would be 3% low at p = 1/2."""
    model = pc.factories.concave(Coin(p), arch, margin=0.15, curvature=6)
    assert_heads(model.sample(100_000, rng=1), arch(p))


def test_an_affine_function_takes_one_toss():
    model = pc.factories.concave(Coin(0.3), lambda p: 0.5 - p / 4, margin=0.5, curvature=0)
    draws = model.sample(50_000, rng=1)
    assert_heads(draws, 0.425)
    assert draws.info.tosses == 50_000


def test_a_compiled_function_gives_the_same_draws():
    prototype = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double, ctypes.c_void_p)
    models = [
        pc.factories.concave(Coin(0.3), function, margin=0.15, curvature=6)
        for function in (arch, LowLevelCallable(prototype(lambda p, _: arch(p))))
    ]
    np.testing.assert_array_equal(*(model.sample(1000, rng=1)["heads"] for model in models))
    assert_keeps_contract(models[0], 1000)


@pytest.mark.parametrize(
    ("function", "margin", "curvature", "message"),
    [
        (arch, 0.2, 6, "at most 1 - margin"),
        (arch, 0.1, 5.9, "curvature = 5.9"),
        (lambda p: p * p / 2, 0.5, 1, "concave"),
        (lambda p: p - 0.5, 0.5, 0, "at least 0"),
        (lambda p: math.nan, 0.5, 0, "must be finite, not nan"),
        (arch, 0, 6, "margin must"),
        (arch, 0.1, -6, "curvature must"),
        (0.5, 0.1, 6, "function must be callable"),
    ],
)
def test_false_claims_are_named(function, margin, curvature, message):
    with pytest.raises(pc.InputError, match=message):
        pc.factories.concave(Coin(0.5), function, margin=margin, curvature=curvature)


def test_a_ripple_between_the_grid_points_is_caught_while_sampling():
    def rippled(p):
        return arch(p) - 0.01 * math.sin(256 * math.pi * p) ** 2

    model = pc.factories.concave(Coin(0.5), rippled, margin=0.15, curvature=6)
    with pytest.raises(pc.BoundViolationError, match="not concave"):
        model.sample(20_000, rng=1)


@pytest.mark.parametrize("value", [None, "0.5", [0.1, 0.2]])
def test_a_function_that_gives_no_number_is_named(value):
    with pytest.raises(pc.InputError, match=r"function\(0\)"):
        pc.factories.concave(lambda rng, n: np.ones(n), lambda p: value, margin=0.1, curvature=1)
