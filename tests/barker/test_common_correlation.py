import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import perfectc as pc
from perfectc.models import CommonCorrelation
from tests import reference
from tests.reference import correlation_hyper
from tests.support.chains import assert_chain_mean, assert_chain_moments

REFERENCE = reference.load("barker")["correlation"]


def normal_rows(rows, columns, correlation=0.4, seed=1):
    covariance = correlation + (1 - correlation) * np.eye(columns)
    return np.random.default_rng(seed).multivariate_normal(np.zeros(columns), covariance, rows)


@pytest.mark.slow_after(1)
@pytest.mark.filterwarnings("ignore:The columns of Y are not standardised")
@pytest.mark.parametrize(("data", "beta"), [("uncentred", 0.9), ("centred", 0.9), ("centred", 1)])
def test_stock_indices_match_the_reference(data, beta):
    Y = np.zeros((1860, 4))
    Y[:4] = np.linalg.cholesky(REFERENCE["YtY"][data]).T
    chain = CommonCorrelation(Y).run(150_000, beta=beta, chains=2, rng=1)
    expected = REFERENCE["posterior"][data]
    assert_chain_moments(chain["mu"], *expected["mu_mean_sd"], 2e-3)
    assert_chain_moments(np.log(chain["sigma2"]), *expected["log_sigma2_mean_sd"], 2e-3)
    for i, j, mean, sd in zip(
        *np.triu_indices(4, 1), expected["r_mean"], expected["r_sd"], strict=True
    ):
        assert_chain_moments(chain["R"][:, ::3, i, j], mean, sd, 1e-5)


def test_two_columns_and_other_priors_match_quadrature():
    Y = normal_rows(8, 2)
    model = CommonCorrelation(Y, mu=pc.Normal(-0.5, 0.7), sigma2=pc.InverseGamma(3, 0.5))
    chain = model.run(200_000, beta=0.9, rng=2)

    nodes, weights = special.roots_legendre(100)
    r, mu, log_s2 = np.ix_(nodes, np.linspace(-5, 4, 90), np.linspace(-4.5, 4, 60))
    sd, scatter = np.exp(log_s2 / 2), Y.T @ Y
    log_density = -4 * np.log1p(-r * r) - (scatter.trace() - 2 * r * scatter[0, 1]) / (
        2 - 2 * r * r
    )
    log_density = log_density + stats.truncnorm.logpdf(r, (-1 - mu) / sd, (1 - mu) / sd, mu, sd)
    log_density += stats.norm.logpdf(mu, -0.5, 0.7) - 3 * log_s2 - 0.5 / sd**2
    mass = np.exp(log_density) * weights[:, None, None]
    for values, grid in [
        (chain["R[0, 1]"], r),
        (chain["mu"], mu),
        (np.log(chain["sigma2"]), log_s2),
    ]:
        assert_chain_mean(values, (mass * grid).sum() / mass.sum())


@pytest.mark.slow
def test_five_columns_match_weighted_draws_from_the_prior():
    """Three rows say little, so the prior, drawn by rejection, is a good importance sampler."""
    Y, rng, size = normal_rows(3, 5), np.random.default_rng(3), 20_000
    model = CommonCorrelation(Y, mu=pc.Normal(0.2, 0.15), sigma2=pc.InverseGamma(20, 2))
    chain = model.run(100_000, beta=0.9, rng=4)

    mu, sigma2 = rng.normal(0.2, 0.15, size), 2 / rng.gamma(20, size=size)
    R, missing = np.empty((size, 5, 5)), np.arange(size)
    while missing.size:
        noise = rng.standard_normal((missing.size, 5, 5))
        upper = np.triu(mu[missing, None, None] + np.sqrt(sigma2[missing, None, None]) * noise, 1)
        R[missing] = upper + upper.mT + np.eye(5)
        missing = missing[np.linalg.eigvalsh(R[missing])[:, 0] <= 0]
    weight = np.exp(-np.trace(np.linalg.solve(R, Y.T @ Y), 0, 1, 2) / 2) / np.linalg.det(R) ** 1.5
    weight /= weight.sum()
    for name, values in [("mu", mu), ("sigma2", sigma2), ("R[1, 3]", R[:, 1, 3])]:
        mean = weight @ values
        assert_chain_mean(chain[name], mean, 4 * np.linalg.norm(weight * (values - mean)))


@pytest.mark.slow
def test_eight_columns_match_the_pooled_reference():
    """So many rows fix R. The reference has standard errors of 0.0007 and 0.002."""
    R, rows = correlation_hyper.matrix(8, 0.4), 100_000
    Y = np.zeros((rows, 8))
    Y[:8] = np.linalg.cholesky(rows * R).T
    chain = CommonCorrelation(Y).run(30_000, beta=0.9, rng=8)
    assert_chain_moments(chain["mu"], 0.9678, 0.4289, 0.003)
    assert_chain_moments(np.log(chain["sigma2"]), -0.9462, 0.6420, 0.008)


@pytest.mark.parametrize("correlation", [0, 0.7])
def test_a_dozen_columns_mix(correlation):
    model = CommonCorrelation(stats.zscore(normal_rows(300, 12, correlation)))
    with warnings.catch_warnings(action="ignore", category=pc.barker.MixingWarning):
        chain = model.run(600, beta=0.99, rng=9, warmup=200)
    assert min(chain.acceptance.values()) > 0.1


@pytest.mark.filterwarnings("ignore::perfectc.barker.MixingWarning")
@pytest.mark.parametrize(("rows", "columns"), [(1, 2), (4, 9)])
def test_any_shape_gives_correlation_matrices(rows, columns):
    R = CommonCorrelation(normal_rows(rows, columns)).run(100, beta=0.99, rng=5, warmup=100)["R"]
    assert R.shape == (1, 100, columns, columns)
    np.testing.assert_array_equal(R, R.mT)
    assert (R.diagonal(0, 2, 3) == 1).all()
    assert (np.linalg.eigvalsh(R) > 0).all()


def test_labels_come_from_the_frame_and_the_summary_lists_each_pair_once():
    chain = CommonCorrelation(pd.DataFrame(normal_rows(50, 3), columns=list("abc"))).run(
        5000, beta=0.99, rng=6
    )
    assert list(chain.summary().index) == ["mu", "sigma2", "R[a, b]", "R[a, c]", "R[b, c]"]
    np.testing.assert_array_equal(chain["R[c, a]"], chain["R"][..., 0, 2])


def test_warns_only_if_the_columns_are_not_standardised():
    Y = normal_rows(200, 3)
    with warnings.catch_warnings(action="error"):
        CommonCorrelation(Y)
        CommonCorrelation(stats.zscore(Y))
    for changed in (Y + np.array([0, 1, 0]), Y * [1, 3, 1]):
        with pytest.warns(UserWarning, match="not standardised: column 1"):
            CommonCorrelation(changed)


@pytest.mark.parametrize(
    ("Y", "options", "text"),
    [
        (np.zeros(5), {}, "2-dimensional"),
        (normal_rows(5, 1), {}, "two columns"),
        (np.zeros((0, 3)), {}, "a row"),
        ([[0, 1], [np.nan, 0]], {}, "finite"),
        (normal_rows(20, 2)[:, [0, 1, 0]], {}, "linearly dependent"),
        (stats.zscore(normal_rows(2, 2)), {}, "linearly dependent"),
        (normal_rows(3, 2)[:, [0, 1, 0]] * [1, 1, -1], {}, "linearly dependent"),
        (normal_rows(9, 2), {"sigma2": pc.InverseGamma(0.001, 0.001)}, "0.5 of its mass"),
        (pd.DataFrame(normal_rows(9, 2), columns=["a", "a"]), {}, "distinct"),
        (normal_rows(9, 2), {"mu": pc.Normal(0, 1e20)}, "smaller sd"),
        (normal_rows(9, 2), {"mu": pc.Gamma(1, 1)}, "mu must be a pc.Normal"),
        (normal_rows(9, 2), {"sigma2": pc.InverseGamma([1, 2], 1)}, "sigma2"),
    ],
)
def test_bad_input(Y, options, text):
    with pytest.raises(pc.InputError, match=text):
        CommonCorrelation(Y, **options)


def test_a_centred_square_and_a_diffuse_prior_are_accepted():
    model = CommonCorrelation(stats.zscore(normal_rows(4, 4)), sigma2=pc.InverseGamma(0.1, 0.1))
    assert model.run(1, beta=0.9, rng=7)["sigma2"] > 0


@pytest.mark.parametrize("sigma2", [-1, 1e-310, 1e308])
def test_a_start_of_sigma2_out_of_range(sigma2):
    with pytest.raises(pc.InputError, match="start of sigma2"):
        CommonCorrelation(normal_rows(9, 2)).run(1, beta=0.9, start={"sigma2": sigma2})


def test_mu_is_never_cut_off_in_silence():
    with pytest.raises(pc.InputError, match="prior of mu"):
        CommonCorrelation(normal_rows(9, 2), mu=pc.Normal(0, 2e14))
    model = CommonCorrelation(normal_rows(9, 2), mu=pc.Normal(0, 1e14))
    with pytest.raises(pc.InputError, match="start of mu"):
        model.run(1, beta=0.9, start={"mu": -2e15})
    with pytest.raises(pc.TooExpensiveError, match="mu came near"):
        model.run(1, beta=0.9, rng=1, start={"mu": -9.5e14, "sigma2": 1e20}, step_size=1e-3)
