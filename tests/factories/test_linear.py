import ctypes
import tracemalloc

import numpy as np
import pytest
from scipy import LowLevelCallable

import perfectc as pc
from tests.factories.plain_coin import Coin, assert_heads
from tests.support.contract import assert_keeps_contract, assert_same_draws, timing_out

METHODS = ["wide", "huber", "bernstein"]


def compiled(function):
    return LowLevelCallable(ctypes.CFUNCTYPE(ctypes.c_int, *[ctypes.c_void_p] * 2)(function))


@pytest.mark.slow_after(20)
@pytest.mark.parametrize("method", ["wide", "huber"])
@pytest.mark.parametrize(("a", "slack"), [(1.01, 0.2), (2, 0.2), (2, 0.05), (7.5, 0.5), (3, 0.9)])
@pytest.mark.parametrize("share", [0, 0.1, 0.6, 1])
def test_frequencies_over_the_range_of_p(method, a, slack, share):
    target = share * (1 - slack)
    model = pc.factories.linear(Coin(target / a), a, slack)
    assert_heads(model.sample(100_000, rng=1, method=method), target)


@pytest.mark.parametrize(("a", "slack"), [(2, 0.2), (1.5, 0.6)])
@pytest.mark.parametrize("share", [0, 0.025, 0.6, 1])
def test_bernstein_frequencies_over_the_range_of_p(a, slack, share):
    target = share * (1 - slack)
    model = pc.factories.linear(Coin(target / a), a, slack)
    assert_heads(model.sample(50_000, rng=1, method="bernstein"), target)


@pytest.mark.parametrize("method", METHODS)
def test_a_multiplier_below_one_tosses_at_most_once(method):
    draws = pc.factories.linear(Coin(1), 0.9).sample(50_000, rng=1, method=method)
    assert_heads(draws, 0.9)
    assert draws.info.max_tosses == 1


@pytest.mark.parametrize(("a", "slack"), [(1.1, 0.2), (2, 0.2), (10, 0.5), (10, 0.98)])
def test_auto_is_the_cheapest(a, slack):
    model = pc.factories.linear(Coin(0.5 * (1 - slack) / a), a, slack)
    tosses = {m: model.sample(3000, rng=1, method=m).info.tosses for m in ["auto", *METHODS]}
    assert tosses["auto"] == min(tosses.values())


@pytest.mark.parametrize("method", METHODS)
def test_keeps_the_contract(method):
    assert_keeps_contract(pc.factories.linear(Coin(0.3), 2), 2000, method=method)


def test_a_compiled_coin_gets_the_stream_and_is_counted():
    calls = []

    def toss(bitgen, _):
        state, _, _, next_double = (ctypes.c_void_p * 4).from_address(bitgen)
        calls.append(None)
        return ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_void_p)(next_double)(state) < 0.1

    model = pc.factories.linear(compiled(toss), 2, slack=0.8)
    draws = model.sample(5000, rng=1, threads=1)
    assert_heads(draws, 0.2)
    assert draws.info.tosses == draws.stats["tosses"].sum() == len(calls)
    assert_keeps_contract(model, 100, pickles=False)


def test_memory_does_not_grow_with_the_tosses():
    model = pc.factories.linear(Coin(0.001), 400)
    model.sample(0)
    tracemalloc.start()
    draws = model.sample(1, rng=1, method="bernstein", progress=False)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert draws.info.tosses >= 2**23
    assert peak < 2**20


def test_a_timeout_stops_a_long_draw():
    with pytest.raises(pc.TooExpensiveError, match="0 of 1 draws"):
        pc.factories.linear(Coin(0), 1e4).sample(1, method="bernstein", timeout=0.05)


def test_a_run_resumes():
    model = pc.factories.linear(Coin(0.3), 2)
    with timing_out() as caught:
        model.sample(300_000, rng=1)
    assert_same_draws(caught.value.resume(), model.sample(300_000, rng=1))


@pytest.mark.parametrize("method", METHODS)
def test_a_coin_that_breaks_the_guarantee_is_noticed(method):
    with pytest.raises(pc.BoundViolationError, match=r"needs p <= 0\.4"):
        pc.factories.linear(Coin(0.48), 2).sample(20_000, rng=1, method=method)


def test_an_error_in_the_coin_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        pc.factories.linear(lambda rng, n: 1 / 0, 2).sample(10)


def test_a_multiplier_out_of_reach_is_refused():
    with pytest.raises(pc.TooExpensiveError, match="method='auto'"):
        pc.factories.linear(Coin(0), 1e7).sample(1, method="bernstein")
    with pytest.raises(pc.TooExpensiveError, match="lower a"):
        pc.factories.linear(Coin(0), 1e300).sample(1)


@pytest.mark.parametrize(
    ("coin", "a", "slack", "message"),
    [
        (0.3, 2, 0.2, "coin must be a function"),
        (lambda rng, n: True, 2, 0.2, "must return 64 tosses"),
        (lambda rng, n: rng.random(n), 2, 0.2, "must return booleans"),
        (lambda rng, n: ["H"] * n, 2, 0.2, "must return booleans"),
        (compiled(lambda *_: 2), 2, 0.2, "neither 0 nor 1"),
        (LowLevelCallable(ctypes.CFUNCTYPE(ctypes.c_int)(int)), 2, 0.2, "signature"),
        (Coin(0.1), -1, 0.2, "a must be positive"),
        (Coin(0.1), np.nan, 0.2, "a must be finite"),
        (Coin(0.1), 2, 0, "slack"),
        (Coin(0.1), 2, 1, "slack"),
    ],
)
def test_bad_input_is_named(coin, a, slack, message):
    with pytest.raises(pc.InputError, match=message):
        pc.factories.linear(coin, a, slack).sample(10)
