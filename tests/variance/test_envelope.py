"""The envelope holds in every cell, tails included, however odd the model."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import perfectc as pc
from perfectc._core.common import StopFlag
from perfectc._running.supervisor import Supervisor
from perfectc._variance.difference import Difference
from perfectc._variance.envelope import VarianceEnvelope, refine
from perfectc.models import _one_way_envelope

seeds = st.integers(0, 2**32)
HEIGHT, GAP = 8, 9  # columns of a packed cell


def magnitude(rng, decades, size=None):
    return 10 ** rng.uniform(-decades, decades, size)


def any_inverse_gamma(rng):
    return pc.InverseGamma(magnitude(rng, 3), magnitude(rng, 6))


def any_scale_prior(rng):
    a, b, scale = *magnitude(rng, 1.5, 2), magnitude(rng, 3)
    priors = [
        *(kind(a, scale) for kind in (pc.Gamma, pc.InverseGamma, pc.Weibull)),
        *(kind(0, scale) for kind in (pc.Cauchy, pc.Logistic, pc.Normal, pc.Uniform)),
        pc.LogNormal(np.log(scale), a),
        pc.Uniform(scale, scale * (1 + a)),
        pc.Beta(a, b),
        scale,
    ]
    return priors[rng.integers(len(priors))]


def any_regression(rng, **options):
    n, p = rng.integers(1, 40), rng.integers(1, 8)
    X = rng.normal(size=(n, p)) * magnitude(rng, 4, p)
    X[:, -1] = X[:, rng.integers(p)]
    y = X @ rng.normal(size=p) + rng.integers(2) * magnitude(rng, 3) * rng.normal(size=n)
    if options:
        options["groups"] = rng.integers(rng.integers(1, 30), size=n)
        y += rng.integers(2) * magnitude(rng, 3) * rng.normal(size=30)[options["groups"]]
    prior = pc.Normal(magnitude(rng, 2), magnitude(rng, 3, p))
    weights = [np.ones(n), rng.uniform(0, 2, n), rng.integers(1, 10**4, n)][rng.integers(3)]
    model = pc.GLM(X, y, prior=prior, variance=any_inverse_gamma(rng), weights=weights, **options)
    with Supervisor() as supervisor:
        return model._prepare("auto", supervisor)


def assert_encloses(sampler, rng, tightness):
    """Probe each cell, whatever its mass, at corners and inside."""
    cells = np.repeat(sampler.envelope.cells, 12, axis=0)
    low, high, slope, anchor = cells[:, [0, 3]], cells[:, [1, 4]], cells[:, [2, 5]], cells[:, 6:8]
    reach = magnitude(rng, 1.5, low.shape)
    low, high = (
        np.where(np.isinf(low), high - reach, low),
        np.where(np.isinf(high), low + reach, high),
    )
    points = low + (high - low) * rng.uniform(-0.1, 1.1, low.shape).clip(0, 1)
    rise, fall, rest = sampler.target.parts(*points.T.copy())
    shortfall = cells[:, HEIGHT] + (slope * (points - anchor)).sum(axis=1) - (rise - fall + rest)
    rounding = 1e-14 * (np.abs(rise) + np.abs(fall) + np.abs(np.nan_to_num(rest)))
    assert (shortfall >= -rounding).all()
    assert (shortfall <= cells[:, GAP] + rounding).all()
    assert sampler.envelope.log_mass - sampler.envelope.log_least_mass < tightness


@given(seeds)
def test_regression_bounds_hold(seed):
    rng = np.random.default_rng(seed)
    assert_encloses(any_regression(rng), rng, 0.03)


@given(seeds)
def test_grouped_bounds_hold(seed):
    rng = np.random.default_rng(seed)
    assert_encloses(any_regression(rng, group_sd=any_scale_prior(rng)), rng, 0.6)


@given(seeds)
def test_one_way_bounds_hold(seed):
    rng = np.random.default_rng(seed)
    count = rng.integers(2, 50)
    means, sizes = rng.normal(size=count) * magnitude(rng, 4), np.ceil(magnitude(rng, 3, count))
    priors, labels = (any_inverse_gamma(rng), any_inverse_gamma(rng)), ("",) * count
    with Supervisor() as supervisor:
        sampler = _one_way_envelope.prepare(
            means, sizes, magnitude(rng, 4), *priors, labels, supervisor
        )
    assert_encloses(sampler, rng, 0.03)


@pytest.mark.parametrize("start", [-150, 0, 200])
def test_any_start_finds_the_mass(start):
    """The integral of exp(-3 t - 5 e^-t) is Gamma(3) / 5^3."""
    bound = Difference(lambda t, x: np.array([-5 * np.exp(-t), 0 * t]), 3, lambda t, rise: -rise)
    with Supervisor() as supervisor:
        envelope = VarianceEnvelope.of(refine(bound, (start,), supervisor, waste=1e-4))
    assert envelope.log_least_mass < np.log(2 / 125) < envelope.log_mass
    assert envelope.log_mass - envelope.log_least_mass < 1.1e-4


@pytest.mark.parametrize("shift", [-0.1, 0.1])
def test_a_wrong_bound_is_caught(shift):
    sampler = any_regression(np.random.default_rng(1))
    sampler.envelope.cells[:, HEIGHT] += shift
    out = {v.name: np.empty((100, *v.shape)) for v in sampler.variables}
    with pytest.raises(pc.BoundViolationError):
        sampler.fill((1, 2), 0, out, StopFlag())


def test_a_variance_out_of_range_is_refused():
    model = pc.GLM([[1], [1]], [0, 1e139], prior=pc.Normal(), variance=pc.InverseGamma(1, 1))
    with pytest.raises(pc.InputError, match="rescale"):
        model.sample(1)


VAGUE = pc.InverseGamma(0.01, 0.01)
PAIRS = np.ones((4, 1)), [0.0, 1.0, 3.0, 5.0]


@pytest.mark.parametrize(
    "make",
    [
        lambda: pc.GLM(
            [[1]], [0.5], weights=[1e-3], prior=pc.Normal(), variance=pc.InverseGamma(0.02, 0.01)
        ),
        lambda: pc.GLM([[1]], [0.5], prior=pc.Cauchy(0, 1e153), variance=VAGUE),
        lambda: pc.GLM(*PAIRS, groups=[0, 0, 1, 1], group_sd=pc.LogNormal(352, 1), variance=VAGUE),
        lambda: pc.models.OneWay.from_summary(
            [0, 1], 2, 1e304, between=pc.InverseGamma(0.01, 1e304), within=VAGUE
        ),
    ],
    ids=["little weight", "bounded prior", "group sd", "one way"],
)
@pytest.mark.filterwarnings("ignore:overflow")
def test_a_tail_out_of_range_is_refused(make):
    """Each has its mode in range. The first has about a millionth of its mass above e^700."""
    with pytest.raises(pc.InputError, match="range of floating point"):
        make().sample(1)


@pytest.mark.parametrize(
    "make",
    [
        lambda: pc.models.NormalPopulation([0.5], pc.Normal(0, 1e9), VAGUE),
        lambda: pc.models.NormalPopulation([0.5], pc.Cauchy(0, 10), VAGUE),
        lambda: pc.models.OneWay([0, 1], [0, 1], between=VAGUE, within=VAGUE),
        lambda: pc.GLM(*PAIRS, groups=[0, 0, 1, 1], group_sd=VAGUE, variance=VAGUE),
        lambda: pc.GLM(*PAIRS, groups=[0, 1, 2, 3], group_sd=VAGUE, variance=VAGUE),
        lambda: pc.GLM(*PAIRS, groups=[0, 0, 0, 0], group_sd=VAGUE, variance=VAGUE),
    ],
)
def test_vague_priors_and_few_data_stay_in_range(make):
    draws = make().sample(5000, rng=1)
    assert all(np.isfinite(draws[name]).all() for name in draws)
