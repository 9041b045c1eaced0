"""Bisection and multishift CFTP, against closed forms and quadrature."""

import numpy as np
import pytest
from scipy import special, stats

import perfectc as pc
from tests.support.contract import assert_keeps_contract, timing_out
from tests.support.grids import Grid
from tests.support.laws import assert_follows, assert_frequencies, assert_mean

both = pytest.mark.parametrize("method", ["bisection", "multishift"])


def only(prior, **options):
    model = pc.Model()
    model.param("x", prior, **options)
    return model


@pytest.mark.slow_after(2)
@both
@pytest.mark.parametrize(
    ("prior", "law"),
    [
        (pc.Beta(25, 75), stats.beta(25, 75)),
        (pc.Normal(0, 1), stats.norm()),
        (pc.Gamma(0.3, 2), stats.gamma(0.3, scale=0.5)),
        (pc.Cauchy(3, 2), stats.cauchy(3, 2)),
    ],
    ids=["the paper's", "symmetric", "pole", "heavy tails"],
)
def test_a_prior_alone(prior, law, method):
    draws = only(prior).sample(100_000, rng=1, method=method)
    assert_follows(draws["x"], law.cdf)
    assert draws.info.method == method
    assert draws.info.max_lookback == draws.stats["lookback"].max()


@both
def test_the_dirichlet_of_the_paper(method):
    x = only(pc.Dirichlet([4, 4, 4, 4])).sample(30_000, rng=2, method=method)["x"]
    for share in x.T:
        assert_follows(share, stats.beta(4, 12).cdf)
    assert_follows(x[:, 0] + x[:, 2], stats.beta(8, 8).cdf)


@pytest.mark.slow_after(2)
@both
@pytest.mark.parametrize("counts", [(9, 3, 1, 10), (179, 35, 6, 202), (0, 2, 0, 0)])
def test_abo(counts, method):
    def log_density(p, t):  # with q = t (1 - p)
        q, r = t * (1 - p), (1 - t) * (1 - p)
        groups = p * (p + 2 * r), q * (q + 2 * r), 2 * p * q, r * r
        return sum(map(special.xlogy, counts, groups)) + special.xlogy(1, 1 - p)

    draws = pc.models.ABO(counts).sample(30_000, rng=3, method=method)
    unit = np.linspace(0, 1, 1001)
    Grid(log_density, unit, unit).assert_marginals(draws["p"], draws["q"] / (1 - draws["p"]))
    np.testing.assert_allclose(draws["p"] + draws["q"] + draws["r"], 1)


@pytest.mark.slow
@both
def test_a_small_mode_far_from_the_large_one(method):
    model = pc.Model()
    model.observe(pc.Normal(model.param("x", pc.Normal(2, 2)) ** 2, 0.5), 9.0)
    grid = Grid(lambda x: -((x - 2) ** 2) / 8 - 2 * (x * x - 9) ** 2, np.linspace(-5, 5, 20_001))
    grid.assert_marginals(model.sample(20_000, rng=4, method=method)["x"])


@both
def test_a_narrow_peak_under_a_wide_prior(method):
    model = pc.Model()
    model.observe(pc.Normal(model.param("x", pc.Normal(0, 1e4)), 1e-3), 1234.5)
    assert_follows(model.sample(50_000, rng=5, method=method)["x"], stats.norm(1234.5, 1e-3).cdf)


@pytest.mark.slow
@both
def test_a_robust_location_and_scale(method):
    y, model = [1.2, 0.7, 1.9, 8.0], pc.Model()
    mu, sigma = model.param("mu", pc.Normal(0, 10)), model.param("sigma", pc.HalfNormal(5))
    model.observe(pc.StudentT(4, mu, sigma), y)

    def log_density(mu, log_sigma):
        sigma = np.exp(log_sigma)
        prior = -(mu**2) / 200 - sigma**2 / 50 + log_sigma
        return prior + sum(stats.t.logpdf(value, 4, mu, sigma) for value in y)

    draws = model.sample(25_000, rng=6, method=method)
    grid = Grid(log_density, np.linspace(-30, 30, 1501), np.linspace(-4, 4, 301))
    grid.assert_marginals(draws["mu"], np.log(draws["sigma"]))


@pytest.mark.slow
@both
def test_three_correlated_coefficients(method):
    design = np.array([[1, 0.5, 0], [1, 1, 1], [0, -1, 2], [1, 0, -1.0]])
    y, model = np.array([0.3, 2.0, 1.0, -1.0]), pc.Model()
    beta = model.param("beta", pc.Normal(0, 1), shape=3)
    model.observe(pc.Normal(sum(beta[i] * design[:, i] for i in range(3)), 1), y)
    precision = design.T @ design + np.eye(3)
    mean = np.linalg.solve(precision, design.T @ y)
    z = (model.sample(6000, rng=7, method=method)["beta"] - mean) @ np.linalg.cholesky(precision)
    assert_mean(z, 0)
    assert_mean(z[:, :, np.newaxis] * z[:, np.newaxis], np.eye(3))


@both
def test_a_discrete_parameter(method):
    model = pc.Model()
    count = model.param("count", pc.Binomial(6, 0.3))
    model.observe(pc.Normal(count + model.param("shift", pc.Normal(0, 1)), 1), 4.0)
    draws, k = model.sample(15_000, rng=8, method=method), np.arange(7)
    weights = stats.binom.pmf(k, 6, 0.3) * stats.norm.pdf(4, k, np.sqrt(2))
    assert_frequencies(np.bincount(draws["count"].astype(int), minlength=7), weights)
    assert_follows(draws["shift"] - (4 - draws["count"]) / 2, stats.norm(0, np.sqrt(0.5)).cdf)


def test_blocks_are_independent():
    x = only(pc.Normal(0, 1), shape=12).sample(5000, rng=9, method="bisection")["x"]
    assert_mean(x[:, :, np.newaxis] * x[:, np.newaxis], np.eye(12))


@both
def test_the_contract(method):
    assert_keeps_contract(pc.models.ABO([9, 3, 1, 10]), 600, method=method)


def test_the_set_up_depends_on_the_model_alone():
    first, second = pc.models.ABO([9, 3, 1, 10]), pc.models.ABO([9, 3, 1, 10])
    second.sample(7, rng=99, method="multishift")
    draws = [model.sample(50, rng=1, method="bisection")["p"] for model in (first, second)]
    np.testing.assert_array_equal(*draws)


def needles(sd):
    model = pc.Model()
    model.observe(pc.Normal(model.param("x", pc.Normal(0, 3)) ** 2, sd), 9.0)
    return model


@both
def test_a_hopeless_model_is_refused_with_advice(method):
    with pytest.raises(pc.TooExpensiveError, match=r"too slow for 'x'.*method=\"rejection\""):
        needles(1e-7).sample(1, method=method)


def test_a_timeout_stops_a_slow_model():
    with timing_out():
        needles(2e-4).sample(10**6, rng=1, method="bisection")


def test_a_name_that_clashes_with_the_diagnostic():
    model = pc.Model()
    model.param("lookback", pc.Normal(0, 1))
    with pytest.raises(pc.InputError, match="lookback"):
        model.sample(1, method="bisection")
