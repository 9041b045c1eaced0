"""The generator that a user's function gets is one that other libraries accept."""

import copy
import math
import pickle

import numpy as np
import pytest
from scipy import stats

import perfectc as pc
from perfectc._core.random import Stream
from tests.support.chains import assert_same_chains
from tests.support.contract import assert_keeps_contract, assert_same_draws
from tests.support.laws import assert_frequencies

KEY = (3, 4)


def moved(length, uniform):
    return min(length + 1, 3) if uniform > 0.6 else max(length - 1, 0)


def queue(length, rng):
    return min(length + 1, 3) if rng.random() > 0.6 else max(length - 1, 0)


def assert_law_of_the_queue(draws):
    assert_frequencies(np.bincount(draws["state"], minlength=4), (2 / 3) ** np.arange(4))


@pytest.fixture
def njit():
    return pytest.importorskip("numba").njit


def test_a_jitted_update(njit):
    draws = pc.cftp.MonotoneChain(njit(queue), 0, 3).sample(1000, rng=1)
    assert_law_of_the_queue(draws)
    assert_same_draws(draws, pc.cftp.MonotoneChain(queue, 0, 3).sample(1000, rng=1))


def test_a_jitted_coin_split_chain_and_target(njit):
    def run(wrap):
        coin = wrap(lambda rng, n: rng.random(n) < 0.3)
        step = wrap(lambda rng, x: 0 if rng.random() < 0.5 else x + 1)
        toss = wrap(lambda rng, x: rng.random() < math.exp(-x * x / 4))
        bound = pc.regeneration.TailBound(1, 0.7)
        split = pc.regeneration.SplitChain(lambda rng: 0, step, lambda x, y: y == 0, bound)
        target = pc.barker.Target(lambda x: -x * x / 4, toss)
        return (
            pc.factories.linear(coin, 2).sample(200, rng=1),
            split.sample(20, rng=1),
            target.run(5, beta=0.9, rng=1, warmup=50),
        )

    jitted, plain = run(njit), run(lambda function: function)
    assert_same_draws(jitted[0], plain[0])
    assert_same_draws(jitted[1], plain[1])
    assert_same_chains(jitted[2], plain[2])


@pytest.mark.parametrize(
    "uniform",
    [
        lambda rng: rng.spawn(2)[1].random(),
        lambda rng: stats.qmc.LatinHypercube(1, seed=rng).random(1).item(),
    ],
    ids=["spawn", "qmc"],
)
def test_children_are_fresh_in_each_step_and_the_same_in_its_replay(uniform):
    chain = pc.cftp.MonotoneChain(lambda length, rng: moved(length, uniform(rng)), 0, 3)
    draws = chain.sample(150, rng=1)
    assert_law_of_the_queue(draws)
    assert (chain.paths(rng=1, draw=7)[-1] == draws["state"][7]).all()
    assert_keeps_contract(chain, 12, pickles=False)


def test_copies_and_saved_states_repeat_the_stream():
    rng = Stream(KEY).generator()
    rng.random(3)
    copies, state = [copy.deepcopy(rng), pickle.loads(pickle.dumps(rng))], rng.bit_generator.state
    expected = rng.normal(size=5).tolist(), rng.spawn(1)[0].random()
    rng.bit_generator.state = state
    for other in [*copies, rng]:
        assert (other.normal(size=5).tolist(), other.spawn(1)[0].random()) == expected
    with pytest.raises(ValueError, match="state must be"):
        rng.bit_generator.state = np.random.PCG64().state


def test_it_is_a_bit_generator_that_draws_from_the_stream():
    stream = Stream(KEY)
    bits = stream.generator().bit_generator
    assert isinstance(bits, np.random.BitGenerator)
    assert [*bits.random_raw(2), *stream.bits(2)] == Stream(KEY).bits(4).tolist()
    assert len({child.random_raw() for child in bits.spawn(2) + bits.spawn(2)}) == 4
