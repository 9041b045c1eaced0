import dataclasses

import numpy as np
import pytest
from scipy import special, stats

import perfectc as pc
from perfectc._core.common import StopFlag
from perfectc._core.glm import Likelihood
from perfectc._core.grid import excess_gradient
from perfectc._running.supervisor import Supervisor
from perfectc.glm._methods.grid.boxes import GridPlan
from perfectc.glm._methods.mode import expand_at_mode
from tests.reference import glm_corpus, load
from tests.support.contract import assert_keeps_contract
from tests.support.grids import Grid, assert_evidence
from tests.support.laws import assert_mean, assert_same_law

X = np.column_stack([np.ones(6), [-1.5, -0.5, 0.0, 0.4, 1.0, 2.5]])
EVENTS, COUNTS = np.array([0, 0, 1, 0, 1, 1]), np.array([0, 0, 1, 0, 3, 2])
PRIOR = pc.Normal([0.5, 0], cov=[[4, 1.5], [1.5, 2]])


def binary(chance):
    return lambda eta: stats.bernoulli.logpmf(EVENTS, chance(eta))


def pairs(eta):
    return special.log_expit((eta[..., 1::2] - eta[..., ::2]) * [1, -1, 1])


# Each has the response, the options, and the rows' log-likelihood.
FAMILIES = {
    "logit": (EVENTS, {"family": "binomial"}, binary(special.expit)),
    "probit": (EVENTS, {"family": "binomial", "link": "probit"}, binary(special.ndtr)),
    "cloglog": (
        EVENTS,
        {"family": "binomial", "link": "cloglog"},
        binary(lambda eta: -np.expm1(-np.exp(eta))),
    ),
    "poisson": (COUNTS, {"family": "poisson"}, lambda e: stats.poisson.logpmf(COUNTS, np.exp(e))),
    "negative_binomial": (
        COUNTS,
        {"family": "negative_binomial", "dispersion": 0.5},
        lambda eta: stats.nbinom.logpmf(COUNTS, 2, 2 / (2 + np.exp(eta))),
    ),
    "gamma": (
        COUNTS + 0.3,
        {"family": "gamma", "dispersion": 2.0},
        lambda eta: stats.gamma.logpdf(COUNTS + 0.3, 0.5, scale=2 * np.exp(eta)),
    ),
    "multinomial": (EVENTS, {"family": "multinomial"}, binary(special.expit)),
    "conditional_logit": (
        [0, 1, 1, 0, 0, 1],
        {"family": "conditional_logit", "choice_sets": [0, 0, 1, 1, 2, 2]},
        pairs,
    ),
}


def small(family):
    y, options, _ = FAMILIES[family]
    design = X + np.c_[[0.3, -1, 0, 2, 1, 0]] if family == "conditional_logit" else X
    return pc.GLM(design, y, prior=PRIOR, **options), design


def real(name):
    data = glm_corpus.build(glm_corpus.SOURCES[name])
    prior = pc.Normal(0, data.prior_sd)
    return pc.GLM(data.X, data.y, data.family, prior=prior, trials=data.trials, offset=data.offset)


def sampler_of(model):
    model.sample(0, method="grid")
    return model._samplers["grid"]


@pytest.mark.slow_after(4)
@pytest.mark.parametrize("family", FAMILIES)
def test_agrees_with_quadrature(family):
    model, design = small(family)

    def log_density(*axes):
        beta = np.stack(np.broadcast_arrays(*axes), axis=-1)
        with np.errstate(invalid="ignore"):
            likelihood = np.nan_to_num(FAMILIES[family][2](beta @ design.T).sum(axis=-1), nan=-1e9)
        return likelihood + stats.multivariate_normal(PRIOR.mean, PRIOR.cov).logpdf(beta)

    exact = Grid(log_density, np.linspace(-9, 9, 501), np.linspace(-7, 8, 501))
    draws = model.sample(100_000, rng=1, method="grid")
    exact.assert_marginals(*draws["beta"].reshape(-1, 2).T)
    assert_evidence(draws, exact.log_integral)
    assert draws.info.method == "grid"


@pytest.mark.parametrize("family", FAMILIES)
def test_gradient_is_the_slope_of_the_likelihood(family, vector_path):
    with Supervisor() as supervisor:
        posterior = expand_at_mode(small(family)[0]._problem, supervisor)
    likelihood = Likelihood(posterior.blocks, 2)
    z = np.random.default_rng(1).normal(size=(45, 2)) * np.geomspace(0.1, 30, 45)[:, np.newaxis]
    slopes = [likelihood.evaluate(z + h) - likelihood.evaluate(z - h) for h in 1e-5 * np.eye(2)]
    found = excess_gradient(likelihood, z, StopFlag())
    np.testing.assert_allclose(found, np.transpose(slopes) / 2e-5, rtol=1e-6, atol=1e-7)


@pytest.mark.slow_after(1)
@pytest.mark.parametrize("name", ["iris_sep", "birthwt", "ships"])
def test_agrees_with_the_level_sets_and_importance_sampling(name):
    model, reference = real(name), load("glm")[name]
    draws = model.sample(50_000, rng=1, method="grid")
    other = model.sample(50_000, rng=2, method="levelset")
    for first, second in zip(draws["beta"].T, other["beta"].T, strict=True):
        assert_same_law(first, second)
    assert_mean(draws["beta"], reference["mean"], reference["sd"] / np.sqrt(reference["ess"]))
    assert_evidence(draws, reference["log_evidence"], reference["log_evidence_se"])
    assert draws.info.proposals < 10 * len(draws)


def test_three_classes_agree_with_the_level_sets():
    model = pc.GLM(X, [0, 2, 1, 0, 2, 2], "multinomial", prior=pc.Normal(0, 2))
    first, second = (model.sample(50_000, rng=1, method=m)["beta"] for m in ("grid", "levelset"))
    for pair in zip(first.reshape(-1, 4).T, second.reshape(-1, 4).T, strict=True):
        assert_same_law(*pair)


@pytest.mark.slow_after(1)
@pytest.mark.parametrize("sd", [2.5, 100, 1e4])
def test_separated_data_need_few_proposals(sd):
    y = X[:, 1] > 0.2
    draws = pc.GLM(X, y, "binomial", prior=pc.Normal(0, sd)).sample(50_000, rng=1, method="grid")
    rng = np.random.default_rng(2)
    beta = rng.normal(0, sd, (1_000_000, 2))
    likelihood = special.expit((beta @ X.T) * (2 * y - 1)).prod(axis=1)
    for pair in zip(draws["beta"].T, beta[rng.random(len(beta)) < likelihood].T, strict=True):
        assert_same_law(*pair)
    assert draws.info.proposals < 3 * len(draws)


def test_many_sharp_walls_need_few_proposals():
    """Each column has only failures, so its coefficient is nearly a negative half-normal."""
    design = np.repeat(np.eye(4), 20, axis=0) @ np.linalg.qr(np.vander([1.0, 2, 3, 4]))[0]
    model = pc.GLM(design, np.zeros(80), "binomial", link="probit", prior=pc.Normal(0, 300))
    draws = model.sample(20_000, rng=1, method="grid")
    eta = np.linspace(-1800, 10, 200_001)
    one = np.trapezoid(special.ndtr(-eta) ** 20 * stats.norm.pdf(eta, 0, 300), eta)
    assert_evidence(draws, 4 * np.log(one))
    assert draws.info.proposals < 3 * len(draws)


def test_a_prior_a_million_times_wider_than_the_posterior():
    """The rate's posterior is then Gamma(sum of counts, rows)."""
    model = pc.GLM(np.ones((6, 1)), COUNTS, "poisson", prior=pc.Normal(0, 1e7))
    draws = model.sample(100_000, rng=1, method="grid")
    assert_same_law(np.exp(draws["beta"][:, 0]), stats.gamma(6, scale=1 / 6).rvs(10**6, 1))


def test_boxes_partition_space_and_their_planes_hold_everywhere():
    sampler = sampler_of(real("iris_sep"))
    mixture, rng = sampler.mixture, np.random.default_rng(1)
    z = rng.standard_t(3, size=(2000, 1, 5))
    inside = np.all((mixture.lower < z) & (z < mixture.upper), axis=2)
    assert np.all(inside.sum(axis=1) == 1)
    assert len(mixture.level) > 3**5  # so some boxes were halved
    values = sampler.likelihood.evaluate(z[:, 0] @ mixture.axes[0])
    gaps = values[:, np.newaxis] - mixture.level - z[:, 0] @ mixture.slope.T
    assert 0 < gaps.min() < 0.1


def test_a_broken_plane_is_reported():
    model = small("logit")[0]
    sampler = sampler_of(model)
    raised = sampler.mixture._replace(level=sampler.mixture.level + 0.01)
    model._samplers["grid"] = broken = dataclasses.replace(sampler, mixture=raised)
    broken.variables = sampler.variables
    with pytest.raises(pc.BoundViolationError):
        model.sample(1000, rng=1, method="grid")


def test_refuses_before_the_grid_outgrows_memory(monkeypatch):
    model = real("attrition")
    monkeypatch.delattr(GridPlan, "boxes")
    with pytest.raises(pc.TooExpensiveError, match="memory holds"):
        model.sample(1, method="grid")


def test_keeps_the_contract(vector_path):
    assert_keeps_contract(small("probit")[0], 2000, method="grid")
