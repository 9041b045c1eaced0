"""Chains whose law hangs on one comparison in a coupler's step, so that a small error shows."""

import numpy as np
import pytest
from scipy import stats

from perfectc.cftp import MultigammaChain, RejectionChain, SliceChain
from perfectc.models import Ising
from tests.support.laws import assert_mean


def test_the_common_law_is_used_with_chance_rho():
    age = MultigammaChain(0.8, lambda rng: 0.0, residual=lambda x, rng: x + 1)
    assert_mean(age.sample(15_000, rng=1)["state"] == 0, 0.8)


@pytest.mark.slow
def test_a_proposal_above_the_squeeze_is_accepted_as_often_as_one_below():
    chain = RejectionChain(lambda rng: rng.random(), lambda x, y: 1, lambda y: float(y < 0.5))
    assert_mean(chain.sample(90_000, rng=1)["state"] < 0.5, 0.5)


def test_slices_are_cut_at_a_uniform_height():
    chain = SliceChain(lambda x: -x, lambda level, rng: rng.random() * min(8, -level), 0.0)
    assert_mean(chain.sample(8000, rng=1)["state"], stats.truncexpon(8).mean())


def test_a_bridge_opens_with_chance_tanh_beta():
    spins = Ising((100,), 0.4, periodic=False).sample(20_000, rng=1, method="random_cluster")[
        "spins"
    ]
    assert_mean((spins[:, 1:] * spins[:, :-1]).ravel(), np.tanh(0.4))
