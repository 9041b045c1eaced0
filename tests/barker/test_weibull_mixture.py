import math

import numpy as np
import pytest

import perfectc as pc
from tests import reference
from tests.support.chains import assert_chain_mean
from tests.support.laws import assert_same_law

REFERENCE = reference.load("barker")["weibull"]


@pytest.mark.parametrize("beta", ["1", "0.99", "0.9", "0.75"])
def test_acceptance_and_loops_are_the_stationary_ones(beta):
    model, sd = pc.models.WeibullMixture(10, 10, 100), REFERENCE["target"]["sd"]
    chain = model.run(300_000, beta=float(beta), rng=1, step_size=sd)
    expected = REFERENCE["stationary_chain"]["values"][beta]
    assert_chain_mean(chain.stats["accepted"][..., 0], expected["acceptance"])
    assert_chain_mean(chain["theta"] < REFERENCE["target"]["quantiles"]["0.5"], 0.5)
    if beta != "1":  # where the mean is infinite
        assert_chain_mean(chain.stats["loops"][..., 0], expected["mean_loops"], 1e-3)


@pytest.mark.parametrize("beta", [1, 0.9])
def test_exact_starts_stay_in_law(beta):
    """tests/c/test_barker_models.c does this with far more starts."""
    rng = np.random.default_rng(2)
    starts, fresh = rng.gamma(3, 1 / 2, (2, 3000)) * rng.weibull(1.5, (2, 3000))
    model = pc.models.WeibullMixture(1.5, 3, 2)
    chain = model.run(6, beta=beta, chains=3000, rng=3, start=starts, warmup=0, threads=1)
    assert np.mean(chain["theta"][:, -1] != starts) > 0.7
    assert_same_law(chain["theta"][:, -1], fresh)


def test_other_parameters_with_tuning():
    chain = pc.models.WeibullMixture(2.5, 4, 0.01).run(300_000, beta=1, chains=2, rng=4)
    assert_chain_mean(chain["theta"], 400 * math.gamma(1 + 1 / 2.5))


def test_bad_input():
    with pytest.raises(pc.InputError, match="mixing_rate"):
        pc.models.WeibullMixture(1, 1, 0)
    with pytest.raises(pc.InputError, match="start"):
        pc.models.WeibullMixture(1, 1, 1).run(1, beta=0.9, start=-1)
