import math

import numpy as np
import pytest
from scipy import integrate, stats

import perfectc as pc
from perfectc.models._weibull_mixture import bands_of
from tests import reference
from tests.support.chains import assert_chain_mean
from tests.support.laws import assert_mean, assert_same_law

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
    rng = np.random.default_rng(2)
    starts, fresh = rng.gamma(3, 1 / 2, (2, 3000)) * rng.weibull(1.5, (2, 3000))
    model = pc.models.WeibullMixture(1.5, 3, 2)
    chain = model.run(6, beta=beta, chains=3000, rng=3, start=starts, warmup=0, threads=1)
    assert np.mean(chain["theta"][:, -1] != starts) > 0.7
    assert_same_law(chain["theta"][:, -1], fresh)


def test_other_parameters_with_tuning():
    chain = pc.models.WeibullMixture(2.5, 4, 0.01).run(300_000, beta=1, chains=2, rng=4)
    assert_chain_mean(chain["theta"], 400 * math.gamma(1 + 1 / 2.5))


@pytest.mark.parametrize("shape", [0.02, 1, 10, 1e6])
def test_the_bands_hold_their_levels_and_are_tight(shape):
    bands = bands_of(shape)
    with np.errstate(all="ignore"):
        log_z = -shape * np.log(bands)
        chance = np.nan_to_num(np.exp(log_z - np.expm1(log_z)))
    levels = np.linspace(0, 1, len(bands) + 1)[:, np.newaxis]
    outer, inner = chance[:, [0, 3]] - levels[:-1], chance[:-1, [1, 2]] - levels[1:-1]
    assert (outer <= 0).all() and (inner >= 0).all()
    assert outer.min() > -1e-3 and inner.max() < 1e-3
    assert bands[-1, 1] > bands[-1, 2]  # no ratio is sure to pass the top level


@pytest.mark.parametrize("squeezed", [True, False])
@pytest.mark.parametrize(
    ("shape", "mixing_shape", "theta"), [(10, 10, 3), (2, 0.4, 1), (3, 1, 0.5)]
)
def test_the_coin_has_its_chance(shape, mixing_shape, theta, squeezed):
    """A chain that cannot move tosses one coin until it is heads."""
    model = pc.models.WeibullMixture(shape, mixing_shape, 2)
    if not squeezed:
        model._packed[3:].reshape(-1, 4)[:] = 0, 1, 1, np.inf
    chain = model.run(300_000, beta=1, rng=5, start=theta, step_size=1e-300, warmup=0)

    def joint(scale):
        mixing = stats.gamma.pdf(scale, mixing_shape, scale=1 / 2)
        return mixing * stats.weibull_min.pdf(theta, shape, scale=scale)

    density = integrate.quad(joint, theta / 20, 30, points=[theta])[0]
    assert_mean(chain.stats["loops"].ravel().astype(float), shape / (math.e * theta * density))


@pytest.mark.parametrize("shape", [0.04, 0.3, 7, 1e6, 1e12, 1e200])
def test_the_kernel_accepts_true_bands(shape):
    assert len(pc.models.WeibullMixture(shape, 3, 2).run(1, beta=0.9, rng=1, warmup=50)) == 1


@pytest.mark.parametrize(("column", "sign"), [(0, 1), (1, -1), (2, 1), (3, -1)])
def test_a_false_band_is_seen_before_and_during_a_run(column, sign):
    model = pc.models.WeibullMixture(3, 3, 2)
    bands = model._packed[3:].reshape(-1, 4)
    bands[100, column] *= 1 + sign * 1e-8
    with pytest.raises(pc.BoundViolationError, match="bands"):
        model.run(1, beta=0.9)
    bands[:, column] *= 1 + sign * 0.03
    model._prepare = lambda supervisor: None
    with pytest.raises(pc.BoundViolationError, match="sweep"):
        model.run(100_000, beta=0.99, rng=1)


def test_bad_input():
    for parameters in [(0.01, 1, 1), (1, 0.001, 0.001), (1, 1, 1e-300), (1, 1, 1e299)]:
        with pytest.raises(pc.InputError, match="range of floats"):
            pc.models.WeibullMixture(*parameters)
    with pytest.raises(pc.InputError, match="mixing_rate"):
        pc.models.WeibullMixture(1, 1, 0)
    with pytest.raises(pc.InputError, match="start"):
        pc.models.WeibullMixture(1, 1, 1).run(1, beta=0.9, start=-1)
