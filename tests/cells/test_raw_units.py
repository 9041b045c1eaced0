"""Textbook models in raw units and with vague priors, against quadrature."""

import itertools

import numpy as np
import pytest

import perfectc as pc
from tests.cells.test_posteriors import audit
from tests.support.grids import Grid

RNG = np.random.default_rng(0)
MASS = RNG.lognormal(3, 1.5, 30)
METABOLISM = RNG.normal(70 * MASS**0.75, 100)
LAKE = 579 + np.convolve(RNG.normal(0, 0.7, 80), 0.3 ** np.arange(10), "valid")
AGE = RNG.uniform(40, 80, 40)
SURVIVAL = np.exp(9 - 0.04 * AGE) * RNG.weibull(1.4, 40)
PASSAGES = np.r_[RNG.normal(27, 5, 30).round(), -44, -2]


def assert_matches(m, log_density, count=101):
    """The grid reaches well beyond the draws, so it would show mass that they miss nearby."""
    draws = m.sample(40_000, rng=1)
    columns = [draws[name] for name in draws]
    axes = (np.linspace(x.min() - x.std() / 2, x.max() + x.std(), count) for x in columns)
    Grid(log_density, *axes).assert_marginals(*columns)
    audit(m, 5000)


def test_a_power_law():
    m = pc.Model()
    a, b = m.param("a", pc.Normal(0, 1000)), m.param("b", pc.Normal(0, 10))
    m.observe(pc.Normal(a * MASS**b, m.param("s", pc.HalfNormal(1000))), METABOLISM)

    def log_density(a, b, s):
        squares = sum((y - a * x**b) ** 2 for x, y in zip(MASS, METABOLISM, strict=True))
        return -(squares / s**2 + (a**2 + s**2) / 1e6 + b**2 / 100) / 2 - len(MASS) * np.log(s)

    assert_matches(m, log_density, 151)


def test_an_autoregression():
    m = pc.Model()
    mu, phi = m.param("mu", pc.Normal(0, 1000)), m.param("phi", pc.Uniform(-0.7, 0.7))
    m.observe(pc.Normal(mu + phi * (LAKE[:-1] - mu), m.param("s", pc.HalfNormal(10))), LAKE[1:])
    draws = m.sample(40_000, rng=1)

    def log_density(mu, phi, s):
        squares = sum((y - mu - phi * (x - mu)) ** 2 for x, y in itertools.pairwise(LAKE))
        return -(squares / s**2 + mu**2 / 1e6 + s**2 / 100) / 2 - (len(LAKE) - 1) * np.log(s)

    axes = np.linspace(577, 581, 301), np.linspace(-0.7, 0.7, 141), np.linspace(0.4, 1.4, 121)
    Grid(log_density, *axes).assert_marginals(draws["mu"], draws["phi"], draws["s"])


def test_a_weibull_regression():
    m = pc.Model()
    a, b = m.param("a", pc.Normal(0, 100)), m.param("b", pc.Normal(0, 100))
    m.observe(pc.Weibull(m.param("k", pc.Exponential(0.1)), np.exp(a + b * AGE)), SURVIVAL)

    def log_density(a, b, k):
        z = (k * (np.log(y) - a - b * x) for x, y in zip(AGE, SURVIVAL, strict=True))
        return sum(t - np.exp(t) for t in z) + len(AGE) * np.log(k) - k / 10 - (a**2 + b**2) / 2e4

    assert_matches(m, log_density)


def outliers(least_df):
    m = pc.Model()
    df, mu = least_df + m.param("df", pc.Gamma(2, 0.1)), m.param("mu", pc.Normal(0, 1000))
    m.observe(pc.StudentT(df, mu, m.param("s", pc.HalfNormal(100))), PASSAGES)
    return m


def test_ties_need_df_to_stay_away_from_zero():
    with pytest.raises(pc.TooExpensiveError, match=r"no finite bound.*keeping it above 1"):
        outliers(0).sample(1)
    assert abs(outliers(1).sample(1000, rng=1)["mu"].mean() - 27) < 3
