"""Draws from the prior, against the prior's own laws."""

import math

import numpy as np
import pytest
from scipy import special, stats

import perfectc as pc
from perfectc.glm._families.log_link import poisson_counts
from tests.glm.interface.support import frame, logit, model_of, refused
from tests.support.laws import assert_follows, assert_mean

DATA = frame()
SIZE = 100_000


@pytest.mark.parametrize(
    ("formula", "family", "prior"),
    [
        ("y ~ x + z + site", "binomial", None),
        ("count ~ 0 + site + x", "poisson", {"x": pc.Normal(1, 0.1)}),
        ("kind ~ x + z", "multinomial", None),
        ("kind ~ x + z", "multinomial", {"z": pc.Normal(0.1, 0.02)}),
        ("y ~ x", "binomial", pc.Normal([1, -2], cov=[[4, -1e-4], [-1e-4, 1e-8]])),
    ],
)
def test_normal_coefficients_have_the_joint_prior(formula, family, prior):
    model = pc.glm(formula, DATA, family, prior=prior)
    beta = model.sample_prior(SIZE, rng=1)["beta"].reshape(SIZE, -1)
    z = np.linalg.solve(np.linalg.cholesky(model.prior.cov), (beta - model.prior.mean).T).T
    assert_mean(z, 0)
    first, second = np.triu_indices(z.shape[1])
    assert_mean(z[:, first] * z[:, second] - (first == second), 0)


@pytest.mark.parametrize(
    ("prior", "law"),
    [
        (pc.StudentT(3, 1, 2), stats.t(3, 1, 2)),
        (pc.Laplace(-1, 3), stats.laplace(-1, 3)),
        (pc.Cauchy(0, 2), stats.cauchy(0, 2)),
    ],
)
def test_other_priors_on_coefficients(prior, law):
    model = pc.glm("amount ~ x", DATA, prior=prior, variance=pc.InverseGamma(3, 2))
    draws = model.sample_prior(SIZE, rng=1)
    assert_follows(draws["x"], law.cdf)
    assert_follows(draws["variance"], stats.invgamma(3, scale=2).cdf)
    assert not draws.notes


@pytest.mark.parametrize(
    ("prior", "law"),
    [
        (None, stats.expon()),
        (pc.Cauchy(0, 2), stats.halfcauchy(0, 2)),
        (pc.Gamma(0.1, 4), stats.gamma(0.1, scale=0.25)),
    ],
)
def test_effects_follow_their_sd(prior, law):
    draws = model_of("grouped", group_sd=prior).sample_prior(SIZE, rng=1)
    assert_follows(draws["group_sd"], law.cdf)
    assert_follows((draws["effects"] / draws["group_sd"][:, None]).ravel(), stats.norm.cdf)


def test_a_fixed_sd_stays_fixed():
    draws = model_of("grouped", group_sd=0.3).sample_prior(SIZE, rng=1)
    assert (draws["group_sd"] == 0.3).all()
    assert_follows(draws["effects[2]"], stats.norm(0, 0.3).cdf)


def test_a_very_vague_variance_keeps_its_law_and_says_so():
    model = pc.glm("amount ~ x", DATA, variance=pc.InverseGamma(0.001, 1e-100))
    draws = model.sample_prior(SIZE, rng=1)
    for bound in (1.0, 1e250, 1e307):  # P(G < g) is g**a / Gamma(1 + a) for a tiny g
        chance = math.exp(0.001 * (math.log(1e-100) - math.log(bound)) - special.gammaln(1.001))
        assert_mean(draws["variance"] > bound, chance)
    assert "orders of magnitude" in draws.notes[0]
    assert "range of a double" in draws.notes[1]
    assert model.sample_prior(99, rng=1).plot().axes[-1].get_title() == "log10(variance)"
    assert np.isfinite(model.posterior_predictive(draws[:100], rng=2)).all()


def test_counts_can_be_simulated_at_any_rate():
    rng = np.random.default_rng(1)
    assert_follows((poisson_counts(np.full(SIZE, 1e20), rng) - 1e20) / 1e10, stats.norm.cdf)
    model = pc.glm("count ~ z", DATA, "poisson", prior=pc.Normal(0, 100))
    prior = model.sample_prior(200, rng=1)
    assert model.posterior_predictive(prior, rng=2).max() > 1e100
    exported = model.to_arviz(model.sample(10, rng=1), rng=2)
    assert exported["prior_predictive"]["count"].min() == 0


def test_a_longer_run_extends_a_shorter_one():
    for name in ("grouped_gaussian", "multinomial"):
        long, short = (model_of(name).sample_prior(size, rng=1) for size in (20, 5))
        np.testing.assert_allclose(long[:5].to_frame(), short.to_frame())


def test_prior_draws_say_what_they_are():
    model = logit()
    prior = model.sample_prior(50, rng=1)
    assert prior.log_evidence is None
    assert repr(prior).startswith("50 draws from the prior\n")
    assert "prior draws" in repr(model.marginal_effects(prior[:9], "x"))
    assert "prior" in prior.plot().get_suptitle()
    assert "prior" in model.plot_curve(prior, "x").axes[0].get_title()
    assert "posterior" not in prior.to_arviz()
    assert "posterior" not in model.to_arviz(prior)
    with refused("'b'", "prior"):
        pc.compare(a=model.sample(10), b=prior)
    with refused("size"):
        model.sample_prior(-1)


def test_arviz_takes_prior_draws_or_none():
    model = logit()
    draws, prior = model.sample(10, rng=1), model.sample_prior(7, rng=2)
    given, without = (model.to_arviz(draws, prior=each, rng=3) for each in (prior, False))
    np.testing.assert_array_equal(given["prior"]["beta"][0], prior["beta"])
    assert given["prior_predictive"]["y"].shape == (1, 7, 40)
    assert "prior" not in without
    simulated = model.posterior_predictive(draws, rng=3)
    for result in (given, without, model.to_arviz(draws, rng=3)):
        np.testing.assert_array_equal(result["posterior_predictive"]["y"][0], simulated)
    with refused("sample_prior"):
        model.to_arviz(draws, prior=draws)
