"""Huge weights and far priors, where a careless sum loses the terms that shape the posterior."""

import mpmath
import numpy as np
import pytest
from scipy import stats

import perfectc as pc
from tests.support.grids import Grid
from tests.support.laws import assert_follows, assert_mean
from tests.support.regressions import FAMILIES

LOG_CHANCES = {
    "logit": lambda y, eta: -mpmath.log1p(mpmath.exp(-eta if y else eta)),
    "probit": lambda y, eta: mpmath.log(mpmath.ncdf(eta if y else -eta)),
    "cloglog": lambda y, eta: (
        mpmath.log(-mpmath.expm1(-mpmath.exp(min(eta, 50)))) if y else -mpmath.exp(eta)
    ),
    "poisson": lambda y, eta: y * eta - mpmath.exp(eta),
    "negative_binomial": lambda y, eta: (
        y * eta - (y + 1 / mpmath.mpf(0.7)) * mpmath.log1p(0.7 * mpmath.exp(eta))
    ),
}


def intercept_only(kind, y, weights, prior, **options):
    return pc.GLM(
        np.ones((len(y), 1)), y, weights=weights, prior=prior, **FAMILIES[kind], **options
    )


def assert_right_law(kind, y, weights, prior, beta):
    """Against quadrature in 60 digits, on an interval well beyond the draws."""

    def log_density(b):
        rows = (w * LOG_CHANCES[kind](each, b) for each, w in zip(y, weights, strict=True))
        return sum(rows) - ((b - prior.mean) / prior.sd) ** 2 / 2

    centre, pad = np.median(beta), 2 * beta.std()
    points = np.linspace(beta.min() - centre - pad, beta.max() - centre + pad, 601)
    with mpmath.workdps(60):
        peak = log_density(mpmath.mpf(centre))
        logs = np.array([float(log_density(mpmath.mpf(centre) + d) - peak) for d in points])
    assert max(logs[0], logs[-1]) < -8
    Grid(lambda _: logs, points).assert_marginals(beta - centre)


@pytest.mark.slow_after(7)
@pytest.mark.parametrize("method", ["levelset", "grid"])
@pytest.mark.parametrize(
    ("kind", "y", "weights", "prior"),
    [
        ("logit", [1, 0], [1e17, 3], (0, 100)),
        ("logit", [0, 1], [1e17, 3], (0, 100)),
        ("logit", [1, 0, 1], [1e12, 1e-3, 1e15], (0, 10)),
        ("logit", [1, 0], [1e18, 3e18], (0, 100)),
        ("probit", [1, 0], [1e17, 3], (0, 100)),
        ("cloglog", [1, 0], [1e17, 3], (0, 100)),
        ("poisson", [0, 2], [1e17, 3], (0, 100)),
        ("negative_binomial", [10**11, 0], [1e6, 1e6], (0, 100)),
        ("negative_binomial", [12], [4e15], (0, 10)),
        ("poisson", [6913], [3e19], (0, 10)),
        ("probit", [1], [1e4], (-300, 0.01)),
        ("probit", [0], [1e2], (3000, 0.1)),
        ("cloglog", [1], [1e8], (-1e4, 0.005)),
        ("logit", [1], [1e8], (-1e4, 0.005)),
    ],
    ids=str,
)
def test_one_coefficient_agrees_with_quadrature(kind, y, weights, prior, method):
    model = intercept_only(kind, y, weights, prior := pc.Normal(*prior))
    beta = model.sample(100_000, rng=1, method=method)["beta"][:, 0]
    assert_right_law(kind, y, weights, prior, beta)


def test_two_classes_keep_their_light_rows():
    model = pc.GLM([[1], [1]], [1, 0], "multinomial", weights=[1e17, 3], prior=pc.Normal(0, 100))
    beta = model.sample(50_000, rng=1)["beta"].ravel()
    assert_right_law("logit", [1, 0], [1e17, 3], pc.Normal(0, 100), beta)


def test_a_shape_that_rounding_would_hide_is_refused():
    with pytest.raises(pc.InputError, match="rounding would hide"):
        intercept_only("probit", [1], [1e4], pc.Normal(-1e6, 0.01)).sample(1)


@pytest.mark.parametrize("kind", ["logit", "poisson"])
def test_groups_with_too_many_events_are_refused(kind):
    model = intercept_only(kind, [1, 0], [1e15, 3], pc.Normal(0, 100), groups=[0, 0])
    with pytest.raises(pc.TooExpensiveError, match="too large to integrate"):
        model.sample(1)


def test_a_factor_with_too_many_events_takes_another_method():
    X, y, weights = np.repeat(np.eye(9), 2, axis=0), [1, 0] * 9, [1e17, 300] * 9
    model = pc.GLM(X, y, "binomial", weights=weights, prior=pc.Normal(0, 100))
    beta = model.sample(20_000, rng=1)["beta"]
    assert_right_law("logit", y[:2], weights[:2], pc.Normal(0, 100), beta.ravel())
    with pytest.raises(pc.TooExpensiveError, match="too large to integrate"):
        model.sample(1, method="mixed")


@pytest.mark.parametrize("family", ["binomial", "poisson"])
def test_groups_with_no_weight_keep_their_prior(family):
    options = {"weights": 0, "groups": [0, 1, 1], "prior": pc.Normal(1, 2)}
    draws = pc.GLM(np.ones((3, 1)), [0, 1, 1], family, **options).sample(100_000, rng=1)
    assert_follows(draws["beta"][:, 0], stats.norm(1, 2).cdf)
    assert_follows(draws["group_sd"], stats.expon.cdf)
    assert_mean((draws["effects"] / draws["group_sd"][:, np.newaxis]) ** 2, 1)
    assert abs(draws.log_evidence.value) < 5 * draws.log_evidence.se


@pytest.mark.parametrize("y", [[1, 0], [0, 1]], ids=str)
def test_a_level_with_nearly_too_many_events(y):
    X, weights, prior = np.repeat(np.eye(2), 2, axis=0), [2e10, 3], pc.Normal(0, 100)
    model = pc.GLM(X, y * 2, "binomial", weights=weights * 2, prior=prior)
    beta = model.sample(50_000, rng=1, method="mixed")["beta"]
    assert_right_law("logit", y, weights, prior, beta.ravel())


@pytest.mark.parametrize("shape", [1e7, 1e9, 1e13])
def test_a_prior_that_all_but_fixes_group_sd(shape):
    options = {"groups": [0, 0, 1, 2], "group_sd": pc.Gamma(shape, shape / 3)}
    draws = pc.GLM(np.ones((4, 1)), [1, 4, 0, 7], "poisson", **options).sample(30_000, rng=1)
    assert_follows(draws["group_sd"], stats.norm(3, 3 / shape**0.5).cdf)


@pytest.mark.parametrize("sd", [300, 1e4])
def test_rows_outside_a_factor_may_overflow_where_the_search_looks(sd):
    X = np.array([[1, 0, 0], [0, 1, 0], [0, 0, 1.5], [0, 0, 1], [0, 0, 2.5]])
    model = pc.GLM(X, [3, 0, 0, 0, 0], "poisson", prior=pc.Normal(0, sd))
    slope = model.sample(50_000, rng=1, method="mixed")["beta"][:, 2]

    def log_density(b):
        return -np.exp(np.multiply.outer(b, X[2:, 2])).sum(axis=-1) - (b / sd) ** 2 / 2

    Grid(log_density, np.linspace(-7 * sd, 5, 200_001)).assert_marginals(slope)
