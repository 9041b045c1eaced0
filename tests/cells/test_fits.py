"""Bounds on how well a mean can fit the data, whatever its parameters."""

import numpy as np
import pytest
from scipy import optimize, special, stats

import perfectc as pc
from perfectc.cells._expression import values_of
from perfectc.cells._monotone import least_squares
from perfectc.cells._residuals import least_residuals
from perfectc.cells._squares import pooled
from tests.cells.test_distributions import assert_log_likelihood
from tests.support.grids import Grid

RNG = np.random.default_rng(0)
X = RNG.permutation(np.linspace(0.5, 10, 24))
Y = RNG.normal(3 * np.exp(-0.3 * X), 0.3)


def means_of(curve):
    m = pc.Model()
    a, b = m.param("a", pc.Normal(1, 2)), m.param("b", pc.Normal(1, 2))
    return m._graph, values_of(curve(a, b, m.param("k", pc.Gamma(2, 1))), m._graph).tolist()


def bound_on_squares(curve):
    graph, means = means_of(curve)
    return least_squares(graph, *pooled(means, Y[:, np.newaxis], 1 + X)[:3])


MONOTONE = {
    "decay": lambda a, b, k: a + b * np.exp(-k * X),
    "dugongs": lambda a, b, k: a - b * special.expit(k) ** X,
    "power": lambda a, b, k: k * X**b,
    "logistic": lambda a, b, k: a * special.expit(k * (X - b)),
    "logistic, spelled out": lambda a, b, k: a / (1 + np.exp(-k * (X - b))),
    "Gompertz": lambda a, b, k: a * np.exp(-b * np.exp(-k * X)),
    "saturation": lambda a, b, k: a + b * X / (k + X),
    "logarithm": lambda a, b, k: np.log(k * (1 - np.exp(-np.exp(b) * X))),
}
OTHERS = {
    "peak": lambda a, b, k: a * np.exp(-k * (X - b) ** 2),
    "hump": lambda a, b, k: a * X * np.exp(-k * X) * (X - 4),
    "two rates": lambda a, b, k: np.exp(b * X) - np.exp(-k * X),
    "pole": lambda a, b, k: a / (b + X),
    "trend": lambda a, b, k: a * X + np.exp(-k * X),
    "two covariates": lambda a, b, k: np.exp(a * X + b * X**2),
    "both signs": lambda a, b, k: a * np.sign(np.sin(X)) * np.exp(-k * X),
}


@pytest.mark.parametrize("name", MONOTONE)
def test_a_monotone_curve_fits_no_better_than_isotonic_regression(name):
    y, weights = Y[X.argsort()], 1 + np.sort(X)
    fit = optimize.isotonic_regression(y, weights=weights, increasing=False).x
    share = bound_on_squares(MONOTONE[name]) / (weights @ (y - fit) ** 2)
    assert 0.85 < share <= 1  # a row that the algebra simplifies differently is left out


@pytest.mark.parametrize("name", OTHERS)
def test_other_curves_are_not_taken_as_monotone(name):
    """Each could fit its own values exactly."""
    graph, means = means_of(OTHERS[name])
    for point in [(1, -4, 0.3), (2, 0.1, 0.05), (-1, 2, 1), (0.5, -0.06, 2)]:
        y = OTHERS[name](*point)[:, np.newaxis]
        assert least_squares(graph, *pooled(means, y, 1 + X)[:3]) == 0


def test_one_huge_row_does_not_hide_a_second_covariate():
    x, z = np.array([1e18, 1, 2, 3, 4]), np.array([1e18, 3, -1, 4, 0])
    graph, means = means_of(lambda a, b, _: special.expit(a * x + b * z))
    assert least_squares(graph, means, special.expit(z), np.ones(5)) == 0


@pytest.mark.parametrize("x", [0 * X, X, X + 2000, X.round(-1)])
def test_least_residuals_hold_for_lines_through_or_between_the_data(x):
    _, means = means_of(lambda a, b, _: a + b * x)
    rng = np.random.default_rng(1)
    least = np.sort(least_residuals(means, Y[:, np.newaxis]))
    assert np.count_nonzero(least) >= 12
    for count in rng.integers(1, 5, 2000):
        rows = rng.choice(len(Y), count, replace=False)
        a, b = np.linalg.lstsq(np.column_stack([np.ones(count), x[rows]]), Y[rows])[0]
        assert (np.sort(abs(Y - a - b * x)) >= least).all()


@pytest.mark.parametrize(
    "mean", [lambda a, b: a + b * (X - a), lambda a, b: a - (b - 1) * np.exp(-X / a)]
)
def test_rewritten_means_keep_their_likelihood(mean):
    assert_log_likelihood(
        lambda a, b: pc.Normal(mean(a, b), b), Y, lambda a, b: stats.norm(mean(a, b), b).logpdf(Y)
    )


@pytest.mark.parametrize(
    ("likelihood", "log_likelihood"),
    [
        (
            lambda a, b, s: pc.StudentT(4, a + b * X, s),
            lambda y, x, a, b, s: -2.5 * np.log1p(((y - a - b * x) / s) ** 2 / 4),
        ),
        (
            lambda a, b, s: pc.Normal(a * np.exp(b * X), s),
            lambda y, x, a, b, s: -0.5 * ((y - a * np.exp(b * x)) / s) ** 2,
        ),
    ],
    ids=["robust line", "curve"],
)
def test_an_exact_fit_is_ruled_out_under_priors_with_heavy_tails(likelihood, log_likelihood):
    m = pc.Model()
    a, b = m.param("a", pc.Cauchy(0, 10)), m.param("b", pc.Cauchy(0, 1))
    m.observe(likelihood(a, b, m.param("s", pc.HalfNormal(1))), Y)
    draws = m.sample(20_000, rng=1)

    def log_density(a, b, s):
        prior = -np.log1p(a * a / 100) - np.log1p(b * b) - s * s / 2 - len(Y) * np.log(s)
        return prior + sum(log_likelihood(y, x, a, b, s) for y, x in zip(Y, X, strict=True))

    columns = [draws[name] for name in "abs"]
    axes = (np.linspace(x.min() - x.std() / 2, x.max() + x.std(), 101) for x in columns)
    Grid(log_density, *axes).assert_marginals(*columns)
