"""The normal and multivariate normal populations."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import perfectc as pc
from perfectc.models import MultivariateNormalPopulation, NormalPopulation
from tests.support.contract import assert_keeps_contract
from tests.support.frozen import frozen
from tests.support.grids import Grid, assert_evidence
from tests.support.laws import assert_follows, assert_mean, assert_same_law

Y = np.random.default_rng(2).normal(size=(6, 3)) @ [[1, 0.7, 0], [0, 0.5, 1], [0, 0, 2]] + 2
SCALE = np.array([[1.0, 0.3, 0], [0.3, 2, -0.5], [0, -0.5, 1.5]])
VARIANCE = pc.InverseGamma(1.5, 0.5)


@pytest.mark.parametrize(
    ("mean", "low", "high"),
    [
        (pc.Normal(-2, 1), -12, 10),
        (pc.Cauchy(0, 0.3), -15, 15),
        (pc.Logistic(0, 0.5), -12, 12),
        (pc.Uniform(3, 5), 3, 5),
        (pc.Exponential(2), 0, 10),
        (pc.LogNormal(0, 0.5), 0, 10),
    ],
    ids=repr,
)
def test_one_column_matches_quadrature(mean, low, high):
    y = Y[:, 0]

    def log_density(mu, t):
        log_prior = frozen(mean).logpdf(mu) + frozen(VARIANCE).logpdf(np.exp(t)) + t
        squares = ((y - mu) ** 2).sum(axis=1, keepdims=True)
        return log_prior - (squares * np.exp(-t) + len(y) * (t + np.log(2 * np.pi))) / 2

    edges = np.linspace(low, high, 3001)
    grid = Grid(log_density, (edges[1:] + edges[:-1]) / 2, np.linspace(-5, 9, 500))
    draws = NormalPopulation(y, mean, VARIANCE).sample(100_000, rng=1)
    grid.assert_marginals(draws["mean"], np.log(draws["variance"]))
    assert_evidence(draws, grid.log_integral)


@pytest.mark.parametrize("rows", [1, 6])
@pytest.mark.parametrize(
    "mean", [pc.Normal([0, 1], cov=[[1, -0.4], [-0.4, 0.5]]), pc.Laplace([0, 1], 0.7)], ids=repr
)
def test_two_columns_match_quadrature(rows, mean):
    data, scale, df = Y[:rows, :2], SCALE[:2, :2], 3.5

    def log_density(*coordinates):
        mu = np.stack(np.broadcast_arrays(*coordinates), -1)
        residuals = data - mu[..., None, :]
        total = scale + residuals.swapaxes(-1, -2) @ residuals
        determinants = df * np.linalg.slogdet(scale)[1] - (df + rows) * np.linalg.slogdet(total)[1]
        gammas = special.multigammaln((df + rows) / 2, 2) - special.multigammaln(df / 2, 2)
        if isinstance(mean, pc.Normal):
            log_prior = stats.multivariate_normal(mean.mean, mean.cov).logpdf(mu)
        else:
            log_prior = frozen(mean).logpdf(mu).sum(-1)
        return log_prior + determinants / 2 + gammas - rows * np.log(np.pi)

    model = MultivariateNormalPopulation(data, mean, pc.InverseWishart(df, scale))
    draws = model.sample(100_000, rng=1)
    grid = Grid(log_density, *[np.linspace(-6, 8, 561)] * 2)
    grid.assert_marginals(*draws["mean"].T)
    assert_evidence(draws, grid.log_integral, 2e-4)


@pytest.mark.parametrize(
    "mean", [pc.Normal(0, 1), pc.Normal([-20, 2, 2], 0.1)], ids=["near", "far"]
)
def test_the_covariance_is_inverse_wishart_given_the_mean(mean):
    model = MultivariateNormalPopulation(Y, mean, pc.InverseWishart(2.5, SCALE))
    draws = model.sample(100_000, rng=1)
    residuals = Y - draws["mean"][:, None]
    root = np.linalg.cholesky(SCALE + residuals.swapaxes(1, 2) @ residuals)
    wishart = root.swapaxes(1, 2) @ np.linalg.inv(draws["covariance"]) @ root
    assert_mean(wishart, 8.5 * np.eye(3))
    for direction in [1, 0, 0], [0, 0, 1], [0.6, 0.8, 0], [0.48, 0.64, -0.6]:
        assert_follows(wishart @ direction @ direction, stats.chi2(8.5).cdf)


def test_the_two_models_agree_on_one_column():
    first = NormalPopulation(Y[:, 0], pc.Normal(0, 1), VARIANCE).sample(100_000, rng=1)
    second = MultivariateNormalPopulation(Y[:, :1], pc.Normal(0, 1), pc.InverseWishart(3, [[1]]))
    second = second.sample(100_000, rng=2)
    assert_same_law(first["variance"], second["covariance"].ravel())
    assert_evidence(first, second.log_evidence.value, second.log_evidence.se)


def test_keep_the_contract_and_label_the_columns():
    assert_keeps_contract(NormalPopulation(Y[:, 0], pc.Normal(0, 1), VARIANCE), 2000)
    frame = pd.DataFrame(Y, columns=list("abc"))
    model = MultivariateNormalPopulation(frame, pc.Normal(0, 1), pc.InverseWishart(4, SCALE))
    assert_keeps_contract(model, 2000)
    assert {"mean[b]", "covariance[a, c]"} <= set(model.sample(5).summary().index)


@pytest.mark.parametrize(
    ("build", "named"),
    [
        (lambda: NormalPopulation([], pc.Normal(), VARIANCE), "y"),
        (lambda: NormalPopulation([1, np.nan], pc.Normal(), VARIANCE), "y"),
        (lambda: NormalPopulation([1], 0, VARIANCE), "mean"),
        (lambda: NormalPopulation([1], pc.Normal([0, 1]), VARIANCE), "mean"),
        (lambda: NormalPopulation([1], pc.Gamma(0.5, 1), VARIANCE), "bounded"),
        (lambda: NormalPopulation([1], pc.Normal(), pc.Gamma(1, 1)), "variance"),
        (lambda: MultivariateNormalPopulation(Y, pc.Normal(), VARIANCE), "covariance"),
        (
            lambda: MultivariateNormalPopulation(Y.T, pc.Normal(), pc.InverseWishart(4, SCALE)),
            "cov",
        ),
    ],
)
def test_bad_input_is_named(build, named):
    with pytest.raises(pc.InputError, match=named):
        build().sample(1)


def test_models_describe_themselves():
    one = NormalPopulation([1, 2, 4], pc.Cauchy(0, 1), pc.InverseGamma(1, 1))
    many = MultivariateNormalPopulation(np.eye(3, 2), pc.Normal(), pc.InverseWishart(3, np.eye(2)))
    assert "3 observations, mean=Cauchy" in repr(one)
    assert "3 observations of 2 columns" in repr(many)
