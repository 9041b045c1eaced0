"""Models whose values overflow, underflow or cancel in doubles, against exact answers."""

import math
import pickle

import numpy as np
import pytest
from scipy import special, stats

import perfectc as pc
from perfectc.cells import _precise, _refinement, _rejection
from perfectc.math import exp, log, sqrt
from tests.cells import random_models
from tests.cells.test_posteriors import assert_evidence, audit
from tests.support.laws import THRESHOLD, assert_follows, assert_frequencies, assert_mean

METHODS = ["rejection", "bisection", "multishift"]
T, Y = np.array([1.0, 2, 3, 4]), np.array([1.1, 1.9, 3.0, 3.9])


@pytest.fixture
def m():
    return pc.Model()


@pytest.fixture(autouse=True)
def few_cells(monkeypatch):
    """More would only make the draws quicker, and leave fewer of them to the accept test."""
    monkeypatch.setattr(_refinement, "_USUAL_SECONDS", 0.05)


def assert_posterior(m, k, log_posterior, low, high, size=40_000):
    assert random_models.law_pvalue(m, k, log_posterior, low, high, size, 1) > THRESHOLD
    audit(m, 1000)


@pytest.mark.parametrize("y", [7, 0])
def test_a_beta_binomial_with_a_vague_concentration(m, y):
    k = exp(m.param("log_k", pc.Normal(0, 100)))
    m.observe(pc.Binomial(20, m.param("p", pc.Beta(0.2 * k, 0.8 * k))), y)

    def log_posterior(t):
        rising = random_models.log_rising
        both = rising(t + math.log(0.2), y) + rising(t + math.log(0.8), 20 - y) - rising(t, 20)
        return both + math.log(math.comb(20, y)) + stats.norm.logpdf(t, 0, 100)

    assert_posterior(m, k, log_posterior, -600, 600)


@pytest.mark.parametrize("log_df", [pc.Normal(100, 10), pc.Normal(2000, 100)], ids=repr)
def test_a_t_prior_with_a_huge_df_is_normal(m, log_df):
    m.param("x", pc.StudentT(exp(m.param("log_df", log_df))))
    draws = m.sample(40_000, rng=1)
    assert_follows(draws["x"], stats.norm.cdf)
    assert_evidence(draws.log_evidence, 0, 1e-9)


def test_huge_constant_shapes_keep_their_spread(m):
    m.derive("z", (m.param("p", pc.Beta(2.0**130, 2.0**130)) - 0.5) * 2.0**66.5)
    assert_follows(m.sample(20_000, rng=1)["z"], stats.norm.cdf)


def test_tiny_shapes_keep_their_ratio(m):
    k = m.param("k", pc.Gamma(0.001, 0.001))
    m.param("p", pc.Beta(0.2 * k, 0.8 * k))
    draws = m.sample(40_000, rng=1)
    assert_mean(draws["p"], 0.2)
    assert_mean(draws["p"][draws["k"] == 0], 0.2)


@pytest.mark.slow
@pytest.mark.parametrize("centre", [-650, -5000])
def test_tiny_shapes_of_any_ratio(m, centre):
    log_a, lead = m.param("log_a", pc.Normal(centre, 1)), m.param("lead", pc.Normal(1, 1))
    m.param("p", pc.Beta(exp(log_a), exp(log_a - lead)))
    draws = m.sample(20_000, rng=1)
    assert_mean(draws["p"] - special.expit(draws["lead"]), 0)


def test_a_gamma_variable_under_a_tiny_shape_keeps_its_logarithm(m):
    shape = exp(m.param("log_shape", pc.Normal(-1000, 100)))
    m.derive("e", -shape * log(m.param("x", pc.Gamma(shape, 1))))
    assert_follows(m.sample(20_000, rng=1)["e"], stats.expon.cdf)


@pytest.mark.parametrize("factor", [1, 2, 49])
def test_a_negative_binomial_with_a_vague_dispersion(m, factor):
    y = np.array([3, 5, 4, 0, 2, 4, 5, 3])
    k = 1 / m.param("dispersion", pc.Gamma(0.001, 0.001))
    m.observe(pc.NegativeBinomial(factor * k, factor * k / (factor * k + 3.3)), y)
    log_prior, low, high = random_models.log_gamma_prior(0.001, -1)

    def log_posterior(t):
        return log_prior(t) + random_models.log_negative_binomial(t + math.log(factor), 3.3, y)

    assert_posterior(m, k, log_posterior, low, high)


def log1p_ratio(x):
    return np.log1p(x + 1e-200) / (x + 1e-200)


CURVES = {
    "one compartment": (lambda k: (1 - exp(-k * T)) / k, lambda k: T * special.exprel(-k * T)),
    "with a dose": (
        lambda k: (0.3 - 0.3 * exp(-k * T)) / k / 0.3,
        lambda k: T * special.exprel(-k * T),
    ),
    "logarithm": (lambda k: log(1 + k * T) / k, lambda k: T * log1p_ratio(k * T)),
    "root": (lambda k: 2 * (sqrt(1 + k * T) - 1) / k, lambda k: 2 * T / (sqrt(1 + k * T) + 1)),
}


@pytest.mark.slow_after(5)
@pytest.mark.parametrize("name", CURVES)
@pytest.mark.parametrize("a", [0.1, 0.001])
def test_a_curve_that_cancels_as_its_rate_vanishes(m, name, a):
    written, stable = CURVES[name]
    m.observe(pc.Normal(written(k := m.param("k", pc.Gamma(a, a))), 0.2), Y)
    log_prior, low, high = random_models.log_gamma_prior(a, 1)

    def log_posterior(t):
        squares = ((Y - stable(math.exp(t))) ** 2).sum()
        return log_prior(t) - squares / 0.08 - 4 * math.log(0.2 * math.sqrt(2 * math.pi))

    assert_posterior(m, k, log_posterior, low, high, 20_000)


TANHS = {
    "one exponential": lambda x: (exp(2 * x) - 1) / (exp(2 * x) + 1),
    "two": lambda x: (exp(x) - exp(-x)) / (exp(x) + exp(-x)),
}


@pytest.mark.parametrize("name", TANHS)
def test_a_ratio_of_exponentials_that_overflow(m, name):
    x, y = m.param("x", pc.Normal(0, 1000)), np.array([0.97, 1.02, 1.0])
    m.observe(pc.Normal(TANHS[name](x), 0.1), y)

    def log_posterior(x):
        return stats.norm.logpdf([x / 1000, *(y - np.tanh(x)) * 10]).sum()

    assert_posterior(m, exp(x), log_posterior, -6000, 6000)


def cancelling(m):
    """It is exp(-x) (1 - exp(-k)) / k for a tiny k, which only the last resort can tell."""
    x, k = m.param("x", pc.Normal()), exp(m.param("log_k", pc.Normal(-60, 1)))
    return x, (exp(-x) - exp(-x - k)) / k


@pytest.mark.parametrize("method", METHODS)
def test_outputs_are_right_under_every_method(m, method):
    m.derive("slope", cancelling(m)[1])
    m.derive("tanh", TANHS["two"](m.param("u", pc.Normal(0, 1000))))
    m.derive("small", 1 - exp(-m.param("v", pc.Gamma(0.01, 1))))
    draws = pickle.loads(pickle.dumps(m)).sample(60, rng=1, method=method)
    np.testing.assert_allclose(draws["slope"], np.exp(-draws["x"]), 1e-12)
    np.testing.assert_allclose(draws["tanh"], np.tanh(draws["u"]), 2e-8)
    np.testing.assert_allclose(draws["small"], -np.expm1(-draws["v"]), 2e-8, 1e-320)


def test_drawn_effects_are_right_under_a_scale_that_overflows(m):
    tau = exp(m.param("log_tau", pc.Normal(1000, 1)))
    m.observe(pc.Normal(m.param("theta", pc.Normal(0, tau)), 2), 5)
    assert_follows(m.sample(20_000, rng=1)["theta"], stats.norm(5, 2).cdf)


@pytest.mark.slow_after(1)
@pytest.mark.parametrize("method", METHODS)
def test_the_last_resort_decides_an_acceptance(m, method):
    """The likelihood is flat to 1%. Where k is tiny, doubles would make it a hundredth of that."""
    log_k = m.param("log_k", pc.Normal(-40, 10))
    k, x = exp(log_k), log_k / 64
    slope = (exp(x + k) - exp(x)) / k / exp(x)
    m.observe(pc.Bernoulli(1 - 0.99 / (1 + 100 * slope**2)), 1)
    draws = m.sample(400 if method == "rejection" else 50, rng=1, method=method)["log_k"]
    assert_follows(draws, stats.norm(-40, 10).cdf)


def test_a_value_that_hangs_on_the_rounding_of_constants_is_refused(m):
    k = m.param("k", pc.Gamma(0.01, 0.01))
    m.observe(pc.Normal(0, 1), 0.3)
    m.observe(pc.Normal(((0.1 + k) ** 2 - 0.01) / k, 0.1), 0.2)
    with pytest.raises(pc.TooExpensiveError, match=r"observation 2 \(Normal\).*its constants"):
        m.sample(100, rng=1)


def test_a_small_difference_of_large_numbers_is_not_refused(m):
    mu = m.param("mu", pc.Normal(0, 1e13 / 3))
    m.observe(pc.Normal(mu, 1), 1e12 / 7)
    m.derive("excess", mu - 1e12 / 7)
    assert_follows(m.sample(1000, rng=1)["excess"], stats.norm.cdf)


def test_precise_data_are_not_refused(m):
    y = 1e9 + np.random.default_rng(0).normal(0, 1e-3, 50)
    m.observe(pc.Normal(m.param("mu", pc.Normal(0, 1e9)), 1e-3), y)
    law = stats.norm((y - 1e9).mean(), 1e-3 / math.sqrt(50))
    assert_follows(m.sample(5000, rng=1)["mu"] - 1e9, law.cdf)


def test_a_value_beyond_any_precision_is_refused(m, monkeypatch):
    monkeypatch.setattr(_precise, "_SLOWEST_PASS", 0.01)
    x, k = m.param("x", pc.Normal()), exp(m.param("log_k", pc.Normal(-1e7, 1)))
    m.derive("slope", ((x + k) ** 2 - x**2) / k)
    with pytest.raises(pc.TooExpensiveError, match=r"'slope'.*a sum or difference.*any practical"):
        m.sample(1)


def test_a_model_that_often_needs_the_last_resort_is_refused(m, monkeypatch):
    monkeypatch.setattr(_rejection, "_SLOWEST_PRECISE_DRAW", 0.005)
    x, k = m.param("x", pc.Normal()), exp(m.param("log_k", pc.Normal(-60, 1)))
    m.derive("slope", sum((exp(x * t + k) - exp(x * t)) / k for t in np.linspace(0, 1, 40)))
    with pytest.raises(pc.TooExpensiveError, match=r"'slope'.*too often"):
        m.sample(1)


@pytest.mark.parametrize("shift", [0, 1])
def test_zero_to_a_discrete_power(m, shift):
    x, y = np.array([0.0, 1, 2]), np.array([1, 1, 1.5])
    m.observe(pc.Normal(x ** (m.param("degree", pc.Binomial(2, 0.5)) - shift), 0.5), y)
    with np.errstate(divide="ignore"):
        fits = [stats.norm.pdf(y, x ** (k - shift), 0.5).prod() for k in range(3)]
    weights = stats.binom.pmf(range(3), 2, 0.5) * fits
    assert_frequencies(
        np.bincount(m.sample(40_000, rng=1)["degree"].astype(int), minlength=3), weights
    )


def test_a_grid_of_probabilities_reaches_one(m):
    p = m.param("k", pc.Binomial(10, 0.9)) / 10
    m.param("x", pc.Binomial(3, p))
    counts = np.bincount(m.sample(40_000, rng=1)["k"].astype(int))
    assert_frequencies(counts, stats.binom.pmf(range(11), 10, 0.9))


@pytest.mark.parametrize("prior", [lambda x: pc.Normal(sqrt(x)), lambda x: pc.Cauchy(log(x))])
def test_there_is_no_density_where_an_unused_parameter_is_undefined(m, prior):
    x = m.param("x", pc.Normal(5, 1))
    m.param("z", prior(x))
    m.observe(pc.Normal(x, 0.3), -0.3)
    mean, sd = (5 - 0.3 / 0.09) / (1 + 1 / 0.09), (1 + 1 / 0.09) ** -0.5
    assert_follows(m.sample(40_000, rng=1)["x"], stats.truncnorm(-mean / sd, np.inf, mean, sd).cdf)


def test_a_derived_value_that_is_undefined_at_a_draw_is_named(m):
    x = m.param("x", pc.Normal(6, 1))
    m.derive("root", sqrt(x))
    m.observe(pc.Normal(x, 0.1), -1)
    with pytest.raises(pc.InputError, match=r"'root'.*negative argument"):
        m.sample(1)


@pytest.mark.parametrize("spike", [1e-9, 1e-100])
def test_a_mixture_with_a_fixed_narrow_spike(m, spike):
    y = [0, 0, 1.3, 2.1, 0.7, 1.9, 1.1]
    parts = [pc.Normal(0, spike), pc.Normal(m.param("mu", pc.Normal(0, 3)), 1)]
    m.observe(pc.Mixture([0.3, 0.7], parts), y)
    precision = 5 + 1 / 9
    law = stats.norm(sum(y) / precision, precision**-0.5)
    assert_follows(m.sample(40_000, rng=1)["mu"], law.cdf)


def test_a_softmax_with_vague_priors(m):
    e = exp(m.param("a", pc.Normal(0, 1000), shape=2))
    total = 1 + e.sum()
    m.observe(pc.Multinomial(100, [1 / total, e[0] / total, e[1] / total]), [35, 45, 20])
    assert_mean(m.sample(40_000, rng=1)["a"], special.digamma([45, 20]) - special.digamma(35))


@pytest.mark.parametrize("counts", [(0, 5, 0), (0, 0, 1), (2, 0, 1)])
def test_shares_of_a_sum_of_gamma_variables(m, counts):
    """They are Dirichlet. With all counts in one category, only its share bounds the likelihood."""
    sizes, alpha = m.param("sizes", pc.Gamma([1, 2, 3], 1)), np.array([1, 2, 3])
    m.observe(pc.Multinomial(sum(counts), m.derive("p", sizes / sizes.sum())), counts)
    draws = m.sample(40_000, rng=1)
    for p, own in zip(draws["p"].T, alpha + counts, strict=True):
        assert_follows(p, stats.beta(own, 6 + sum(counts) - own).cdf)
    marginal = stats.dirichlet_multinomial(alpha, sum(counts))
    assert_evidence(draws.log_evidence, marginal.logpmf(counts), 1e-9)


@pytest.mark.parametrize(
    ("check", "count"), [(random_models.check_tape, 120), (random_models.check_expression, 20)]
)
def test_random_expressions_at_far_points(check, count):
    outcomes = [check(np.random.default_rng(seed)) for seed in range(count)]
    assert outcomes.count("right") > count / 2  # most of the rest have no reference


def test_random_curves_in_law():
    outcomes = [random_models.check_curve(np.random.default_rng(k), 5000) for k in range(8)]
    pvalues = [outcome for outcome in outcomes if not isinstance(outcome, str)]
    assert len(pvalues) > 4
    assert min(pvalues) > THRESHOLD


@pytest.mark.parametrize("hierarchy", random_models.HIERARCHIES, ids=lambda f: f.__name__)
def test_random_hierarchies_in_law(hierarchy):
    assert random_models.check_hierarchy(np.random.default_rng(1), 10_000, hierarchy) > THRESHOLD
