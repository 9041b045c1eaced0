"""What the set-up computes from constants and data must not let rounding change the model."""

import math

import numpy as np
import pytest
from scipy import special, stats

import perfectc as pc
from perfectc.cells import _refinement
from perfectc.cells._columns import basis_of
from perfectc.math import exp, log, log1p, sqrt
from tests.cells.random_models import law_pvalue
from tests.cells.test_posteriors import assert_evidence
from tests.support.laws import THRESHOLD, assert_follows

X, Y = np.array([1.0, 2, 3, 5, 8]), np.array([1.1, 1.9, 3.2, 4.9, 7.7])


@pytest.fixture
def m():
    return pc.Model()


def test_huge_terms_with_proportional_columns_cancel(m, monkeypatch):
    monkeypatch.setattr(_refinement, "_USUAL_SECONDS", 0.05)
    k = m.param("k", pc.LogNormal(-40, 10))
    m.observe(pc.Normal(X * (1 / k - exp(-k) / k), 0.3), Y)

    def log_posterior(t):
        fit = stats.norm.logpdf(Y, X * special.exprel(-math.exp(t)), 0.3).sum()
        return fit + stats.norm.logpdf(t, -40, 10)

    assert law_pvalue(m, k, log_posterior, -110, 10, 300, 1) > THRESHOLD


@pytest.mark.parametrize("shares", [(0, -1), (3, 0), (32, 1.75), (0.1, 1e-3 / 3), (0, 0)])
def test_a_dependent_column_is_found(shares):
    pair = np.column_stack([np.ones(5), X / 7]) * np.sqrt(Y)[:, np.newaxis]
    basis = basis_of(np.column_stack([pair, pair @ shares, Y]))
    assert basis.columns == [0, 1, 3]
    tolerance = 1e-12 if 0.1 in shares else 0
    np.testing.assert_allclose(basis.combinations[:, 2], [*shares, 0], tolerance)


def test_a_column_that_is_dependent_only_as_a_whole_has_no_basis():
    assert basis_of(np.array([[1, 1], [2, 2], [0, 1e-15]])) is None


@pytest.mark.parametrize("other", [X / 2.54, 1.8 * X + 32, (X + 320 - 321.1) / 1.8])
def test_a_regression_with_dependent_columns(m, other):
    design = np.column_stack([np.ones(5), X, other])
    m.observe(pc.Normal(design @ m.param("b", pc.Normal(), shape=3), 1), Y)
    draws, cov = m.sample(20_000, rng=1), np.linalg.inv(design.T @ design + np.eye(3))
    for b, mean, variance in zip(draws["b"].T, cov @ design.T @ Y, cov.diagonal(), strict=True):
        assert_follows(b, stats.norm(mean, math.sqrt(variance)).cdf)
    marginal = stats.multivariate_normal(cov=design @ design.T + np.eye(5))
    assert_evidence(draws.log_evidence, marginal.logpdf(Y), 1e-9)


def test_an_exact_fit_is_seen_when_large_terms_cancel(m):
    years = np.arange(2000.0, 2012)
    a, b = m.param("line", pc.Normal(0, 1e4), shape=2)
    m.observe(pc.Normal(a + b * years, m.param("sd", pc.HalfNormal(1))), 2 * (years - 2005))
    with pytest.raises(pc.TooExpensiveError, match="no finite bound"):
        m.sample(1)


LAWS = {
    "gamma": lambda k, mean: pc.Gamma(k, k / mean),
    "inverse gamma": lambda k, mean: pc.InverseGamma(k, k * mean),
    "beta": lambda k, mean: pc.Beta(k * mean, k * (1 - mean)),
}


@pytest.mark.parametrize("value", [0.1, 0.3, 0.7, 0.9])
@pytest.mark.parametrize("name", LAWS)
def test_ties_have_no_spread(m, name, value):
    """The posterior of log k is Normal(150, 10), where the law is narrower than a double."""
    m.observe(LAWS[name](m.param("k", pc.LogNormal(0, 10)), value), [value] * 3)
    with pytest.raises(pc.TooExpensiveError, match="no finite bound"):
        m.sample(1)


@pytest.mark.parametrize("name", LAWS)
def test_near_ties_keep_their_spread(m, name):
    steps, k = 2.0**-30 * np.array([-3, 1, 2]), m.param("k", pc.LogNormal(0, 10))
    m.observe(LAWS[name](k, 0.5), 0.5 + steps)

    def log_posterior(t):  # each law is normal there
        return stats.norm.logpdf(steps, 0, math.exp(-t / 2) / 2).sum() + stats.norm.logpdf(t, 0, 10)

    assert law_pvalue(m, k, log_posterior, 15, 50, 20_000, 1) > THRESHOLD


@pytest.mark.parametrize("constant", [0, 1])
def test_an_identity_leaves_no_constant_that_underflows(m, constant):
    x, y = m.param("x", pc.Normal()), m.param("y", pc.Normal())
    m.derive("ratio", exp(x - 800) / (exp(x) + constant) * exp(y + 800))
    draws = m.sample(100, rng=1)
    expected = np.exp(draws["x"] + draws["y"]) / (np.exp(draws["x"]) + constant)
    np.testing.assert_allclose(draws["ratio"], expected, 2e-8)


def test_a_range_that_rounding_closes_hides_no_sign(m):
    a, b = m.param("a", pc.Uniform(800, 810)), m.param("b", pc.Normal())
    m.derive("product", abs(b * exp(-a)) * exp(a))
    m.derive("negative", abs(-0.1 * exp(-a)) * exp(a))
    m.derive("difference", abs(1 - exp(exp(-a))) * exp(a))
    draws = m.sample(100, rng=1)
    np.testing.assert_allclose(draws["product"], abs(draws["b"]), 2e-8)
    np.testing.assert_allclose(draws["negative"], 0.1, 2e-8)
    np.testing.assert_allclose(draws["difference"], 1, 2e-8)


def test_a_range_that_overflows_hides_no_sign(m):
    a, u = m.param("a", pc.Uniform(800, 810)), m.param("u", pc.Uniform(0, 1))
    m.derive("distance", abs(log(exp(a) + u) - 805))
    draws = m.sample(100, rng=1)
    np.testing.assert_allclose(draws["distance"], abs(draws["a"] - 805), 0, 1e-6)


@pytest.mark.parametrize(
    "function",
    [
        lambda r: ((100 + r) / 100) ** 360,
        lambda r: ((100 + r) / -100) ** 361,
        lambda r: math.prod((100 + r + k / 100) / 100 for k in range(200)),
        lambda r: (1000 * np.exp(r / 100 - 7)) ** 120,
        lambda r: np.log((np.exp(r / 100 + 7) / 1000) ** 120),
        lambda r: np.log(np.exp(r) * 1e-90 * (1e-90 / (np.exp(r) + np.exp(2 * r) + 1))),
    ],
)
def test_the_factors_of_a_product_stay_in_range(m, function):
    m.derive("value", function(m.param("r", pc.Uniform(0, 1))))
    draws = m.sample(100, rng=1)
    np.testing.assert_allclose(draws["value"], function(draws["r"]), 2e-8)


def test_a_high_power_in_a_likelihood(m):
    r = m.param("r", pc.LogNormal(-1, 0.3))
    m.observe(pc.Normal(((100 + r) / 100) ** 360, 0.3), 3)

    def log_posterior(t):
        fit = stats.norm.logpdf(3, (1 + math.exp(t) / 100) ** 360, 0.3)
        return fit + stats.norm.logpdf(t, -1, 0.3)

    assert law_pvalue(m, r, log_posterior, -4, 0, 20_000, 1) > THRESHOLD


def test_squares_in_tiny_units(m):
    u, v = m.param("pair", pc.Normal(0, 1e-170), shape=2)
    m.derive("length", sqrt(u**2 + v**2))
    draws = m.sample(100, rng=1)
    np.testing.assert_allclose(draws["length"], np.hypot(*draws["pair"].T), 2e-8)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("law", "data"),
    [
        (lambda u: pc.Normal(u * 1e170, 1e170), 2e170),
        (lambda u: pc.Normal(u * 1e-170, 1e-170), 0),
        (lambda u: pc.Cauchy(u * 1e-170, 1e-170), 0),
        (lambda u: pc.StudentT(1e300, u * 1e20, 1e20), 2e20),
        (lambda u: pc.Normal(u, [1e-100, 1e100]), [1, 2]),
        (lambda u: pc.Normal(0, exp(u)), [1e170, -1e170]),
    ],
)
def test_a_square_beyond_doubles_is_refused(m, law, data):
    with pytest.raises(pc.InputError, match="rescale the data"):
        m.observe(law(m.param("u", pc.Normal())), data)


def test_many_data_with_a_large_offset_keep_their_mean(m):
    y = 1.7e9 + np.random.default_rng(0).normal(0, 0.01, 10**6)
    mean = m.param("mean", pc.Normal(0, 1e10))
    m.observe(pc.Normal(mean, 0.01), y)
    m.derive("step", mean - 1.7e9)
    law = stats.norm((y - 1.7e9).mean(), 1e-5)
    assert_follows(m.sample(1000, rng=1)["step"], law.cdf)  # doubles are 0.02 sds apart there


def test_a_vague_first_observation_leaves_the_others_their_spread(m):
    s, sds = m.param("s", pc.LogNormal(0, 1)), np.array([1e20, 1, 1, 1, 1])
    m.observe(pc.Normal(0, s * sds), y := np.array([1e20, 1, 2, 4, 7]))

    def log_posterior(t):
        return stats.norm.logpdf(y, 0, math.exp(t) * sds).sum() + stats.norm.logpdf(t)

    assert law_pvalue(m, s, log_posterior, -2, 7, 20_000, 1) > THRESHOLD


@pytest.mark.parametrize(
    "prior",
    [
        pc.Bernoulli,
        lambda p: pc.Poisson(1 - p),
        lambda p: pc.Normal(sqrt(1 - p), 1 - p),
        lambda p: pc.Normal(exp(log1p(-p)), 1),
        lambda p: pc.NegativeBinomial(n=2, p=p),
        lambda p: pc.Mixture([p, 1 - p], [pc.Normal(), pc.Normal(1, 1)]),
    ],
)
@pytest.mark.parametrize("switch", [pc.Bernoulli(0.5), pc.Beta(0.01, 0.01)])
def test_a_probability_that_rounds_above_one_rules_nothing_out(m, switch, prior):
    m.param("later", prior(0.8 + 0.2 * m.param("z", switch)))
    draws = m.sample(2000, rng=1)
    assert stats.binomtest(int((draws["z"] > 0.5).sum()), 2000).pvalue > THRESHOLD
    assert_evidence(draws.log_evidence, 0.0)


def test_a_small_constant_that_is_meant_is_kept(m):
    m.derive("log", log(m.param("u", pc.Uniform(0, 1)) - 1e-13))
    draws = m.sample(1000, rng=1)
    assert (draws["log"] < np.log(draws["u"])).all()


@pytest.mark.parametrize("prior", [pc.Bernoulli, lambda p: pc.Poisson(1 - p)])
@pytest.mark.parametrize(
    "table",
    [lambda a, b: 0.8 + 0.2 * (a + b - a * b), lambda a, b: 0.9 * a + 0.8 * b - 0.7 * a * b],
)
def test_a_table_of_probabilities_that_reaches_one(m, table, prior):
    m.param("later", prior(table(*m.param("z", pc.Bernoulli(0.5), shape=2))))
    draws = m.sample(20_000, rng=1)
    assert stats.chisquare(np.histogram(draws["z"] @ [1, 2], range(5))[0]).pvalue > THRESHOLD
    evidence = draws.log_evidence
    assert evidence.lower <= 0 <= evidence.upper and abs(evidence.value) < 1e-3


def test_a_probability_that_cancels_to_one(m):
    z, q = m.param("z", pc.Bernoulli(0.5)), m.param("q", pc.Uniform(0, 1))
    m.param("y", pc.Bernoulli(q + (1 - q) * z))
    draws = m.sample(2000, rng=1)
    assert stats.binomtest(int(draws["y"].sum()), 2000, 0.75).pvalue > THRESHOLD
    assert_evidence(draws.log_evidence, 0.0)


def test_a_rate_that_cancels_to_zero(m):
    z, q = m.param("z", pc.Bernoulli(0.5)), m.param("q", pc.Uniform(0, 1))
    m.observe(pc.Poisson(1 - (0.8 + 0.2 * (z + (1 - z) * q))), 0)
    assert_evidence(m.sample(2000, rng=1).log_evidence, math.log((1 + special.exprel(-0.2)) / 2))
