import ctypes
import math
import threading

import numpy as np
import pytest
from scipy import LowLevelCallable

import perfectc as pc
from tests.support.contract import assert_keeps_contract, timing_out
from tests.support.laws import assert_frequencies, assert_mean

SIZE = 300_000


def coin_x(rng, n):
    return rng.random(n) < 0.45


def coin_y(rng, n):
    return rng.random(n) < 0.2


def assert_heads(heads, probability):
    assert_frequencies(np.bincount(heads, minlength=2), np.array([1 - probability, probability]))


@pytest.mark.parametrize("beta", [1, 0.9, 0.5])
@pytest.mark.parametrize("flipped", [False, True])
def test_portkeys_match_their_formulas(beta, flipped):
    factory = pc.factories.flipped_portkey if flipped else pc.factories.portkey
    # Both weights overflow a double, and their ratio is 3.
    draws = factory(coin_x, coin_y, 5000, 5000 + math.log(3), beta=beta).sample(SIZE, rng=1)
    total = 0.45 + 3 * 0.2 + 4 * (1 - beta) / beta
    assert_heads(draws["heads"], (0.45 if flipped else 3 * 0.2) / total)
    assert_mean(draws.stats["loops"], 4 / (beta * total))
    assert draws.info.loops == draws.stats["loops"].sum()
    assert draws.info.max_loops == draws.stats["loops"].max()


def test_two_coin_tosses_once_a_loop():
    draws = pc.factories.two_coin(coin_x, coin_y).sample(SIZE, rng=2)
    assert_heads(draws["heads"], 0.2 / 0.65)
    assert draws.info.tosses == draws.info.loops


def test_tree_multiplies_odds_and_keeps_them_under_the_portkey():
    factors = [(coin_x, coin_y, 0, 1), (coin_y, coin_x, 0.3, 0), (coin_x, coin_x, 0, -0.2)]
    odds = math.exp(0.5)
    draws = pc.factories.divide_and_conquer(factors).sample(SIZE, rng=3)
    assert_heads(draws["heads"], odds / (1 + odds))
    reverse = [(y, x, log_y, log_x) for x, y, log_x, log_y in factors]
    forth, back = (
        pc.factories.divide_and_conquer(rows, beta=0.9).sample(SIZE, rng=seed)["heads"].sum()
        for seed, rows in enumerate([factors, reverse])
    )
    assert forth + back < 0.5 * SIZE
    assert_frequencies([forth, back], np.array([odds, 1]))


def test_poisson_coin_in_python_and_compiled():
    draws = pc.factories.poisson_coin(math.sin, 1.5, 1, 3).sample(SIZE, rng=4)
    assert_heads(draws["heads"], math.exp(math.cos(3) - math.cos(1)))
    function = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double, ctypes.c_void_p)(
        lambda t, _: math.sin(t)
    )
    compiled = pc.factories.poisson_coin(LowLevelCallable(function), 1.5, 1, 3).sample(500, rng=4)
    np.testing.assert_array_equal(compiled["heads"], draws["heads"][:500])


@pytest.mark.parametrize("value", [1.2, -0.1, math.nan])
def test_poisson_coin_checks_its_bound(value):
    with pytest.raises(pc.BoundViolationError):
        pc.factories.poisson_coin(lambda t: value, 1).sample(100, rng=1)


def test_contract():
    assert_keeps_contract(pc.factories.portkey(coin_x, coin_y, beta=0.9), 3000)
    assert_keeps_contract(pc.factories.poisson_coin(math.sin, 1), 3000)


def test_a_call_that_never_ends_times_out():
    tossed = threading.Event()

    def never(rng, n):
        tossed.set()
        return np.zeros(n, bool)

    with timing_out(lambda supervisor: tossed.is_set()):
        pc.factories.two_coin(never, never).sample(1)


def test_errors_in_functions_reach_the_caller():
    with pytest.raises(ZeroDivisionError):
        pc.factories.two_coin(coin_x, lambda rng, n: 1 / 0).sample(100, rng=1)
    with pytest.raises(ZeroDivisionError):
        pc.factories.poisson_coin(lambda t: 1 / 0, 1).sample(100, rng=1)


@pytest.mark.parametrize(
    ("build", "name"),
    [
        (lambda: pc.factories.portkey(coin_x, coin_y, beta=0), "beta"),
        (lambda: pc.factories.portkey(coin_x, coin_y, beta=1.1), "beta"),
        (lambda: pc.factories.two_coin(coin_x, 0.5), "coin_y"),
        (lambda: pc.factories.two_coin(coin_x, coin_y, math.nan), "log_c_x"),
        (lambda: pc.factories.divide_and_conquer([]), "factors"),
        (lambda: pc.factories.divide_and_conquer([(coin_x, coin_y)]), "factors"),
        (lambda: pc.factories.poisson_coin(math.sin, 0), "bound"),
        (lambda: pc.factories.poisson_coin(math.sin, 1, 2, 1), "high"),
        (lambda: pc.factories.poisson_coin(3, 1), "function"),
    ],
)
def test_bad_input(build, name):
    with pytest.raises(pc.InputError, match=name):
        build()
