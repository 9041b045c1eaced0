"""The test of the law, at the size used elsewhere, rejects the well-known wrong algorithms."""

import numpy as np
import pytest

from perfectc.cftp import FiniteChain
from tests.support.laws import THRESHOLD, frequency_pvalue

P = np.array([[21, 12, 3], [15, 15, 6], [10, 16, 10]]) / 36
LAW = np.array([10, 8, 3]) / 21
SIZE = 100_000


def step(states, u):
    return (u[:, np.newaxis, np.newaxis] > P.cumsum(axis=1)[states][..., :-1]).sum(axis=-1)


def every_state(size):
    return np.tile(np.arange(3), (size, 1))


def from_the_past(rng, reuse=True):
    draws, past, lookback = [], np.empty((0, SIZE)), 1
    while waiting := past.shape[1]:
        kept = past if reuse else past[:0]
        past = np.vstack([rng.random((lookback - len(kept), waiting)), kept])
        states = every_state(waiting)
        for u in past:
            states = step(states, u)
        met = np.ptp(states, axis=1) == 0
        draws.append(states[met, 0])
        past, lookback = past[:, ~met], 2 * lookback
    return np.concatenate(draws)


def with_fresh_randomness(rng):
    return from_the_past(rng, reuse=False)


def at_forward_coalescence(rng):
    draws, states = [], every_state(SIZE)
    while len(states):
        states = step(states, rng.random(len(states)))
        met = np.ptp(states, axis=1) == 0
        draws.append(states[met, 0])
        states = states[~met]
    return np.concatenate(draws)


def without_long_runs(rng):
    draws = FiniteChain(P).sample(SIZE, rng=rng)
    return draws["state"][draws.stats["lookback"] <= 2]


def pvalue(algorithm):
    return frequency_pvalue(np.bincount(algorithm(np.random.default_rng(1))), LAW)


def test_the_right_algorithm_passes():
    assert pvalue(from_the_past) > THRESHOLD


@pytest.mark.parametrize(
    "variant", [with_fresh_randomness, at_forward_coalescence, without_long_runs]
)
def test_a_biased_variant_fails(variant):
    assert pvalue(variant) < THRESHOLD
