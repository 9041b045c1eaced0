"""Normal errors and a normal prior, against quadrature on the n by n covariance of the data."""

import mpmath
import numpy as np
import pytest
from scipy import signal, stats

import perfectc as pc
from perfectc.glm._methods.gaussian.svd import thin_svd
from tests.support.contract import assert_keeps_contract
from tests.support.frozen import frozen
from tests.support.grids import Grid, assert_evidence
from tests.support.laws import assert_follows, assert_mean, assert_same_law

RNG = np.random.default_rng(7)
X, NOISE = RNG.normal(size=(12, 9)), RNG.normal(size=12)
COV = 0.6 + np.diag(np.linspace(0.2, 3, 9))
VAGUE = pc.InverseGamma(0.01, 0.01)

CASES = {
    "skewed": (X[:4, :2], NOISE[:4], pc.Normal([1, -1], [2, 0.5]), VAGUE),
    "bimodal": (np.ones((6, 1)), 5.5 + 0.3 * NOISE[:6], pc.Normal(0, 1), VAGUE),
    "strong conflict": (X[:, :3], NOISE, pc.Normal(50, 1e-3), pc.InverseGamma(30, 1)),
    "collinear": (X[:, [0, 1, 0]] * [1, 1, 2], NOISE, pc.Normal(0.5, 3), VAGUE),
    "empty column": (X[:, :2] * [1, 0], NOISE, pc.Normal(0.5, 3), VAGUE),
    "perfect fit": (X[:, :2], X[:, :2] @ [1, 2], pc.Normal(0, 3), pc.InverseGamma(0.01, 1e-4)),
    "square": (X[:9], NOISE[:9], pc.Normal(0, cov=COV), VAGUE),
    "wide": (X[:4], 5 * NOISE[:4], pc.Normal(0.2, np.linspace(0.5, 2, 9)), VAGUE),
    "wide, correlated": (X[:3], NOISE[:3], pc.Normal(np.arange(9) / 9, cov=COV), VAGUE),
}


def moments(prior, p):
    cov = np.diag(np.broadcast_to(prior.sd, p) ** 2) if prior.cov is None else prior.cov
    return np.broadcast_to(prior.mean, p), cov


def quadrature(X, y, prior, variance):
    mean, cov = moments(prior, X.shape[1])

    def log_density(t):
        total = np.exp(t)[:, None, None] * np.eye(len(y)) + X @ cov @ X.T
        squares = np.linalg.solve(total, y - X @ mean) @ (y - X @ mean)
        log_likelihood = -(np.linalg.slogdet(2 * np.pi * total)[1] + squares) / 2
        return frozen(variance).logpdf(np.exp(t)) + t + log_likelihood

    return Grid(log_density, np.linspace(-16, 18, 5000))


@pytest.mark.parametrize("case", CASES)
def test_matches_quadrature(case):
    X, y, prior, variance = CASES[case]
    draws = pc.GLM(X, y, prior=prior, variance=variance).sample(200_000, rng=1)
    grid = quadrature(*CASES[case])
    grid.assert_marginals(np.log(draws["variance"]))
    assert_evidence(draws, grid.log_integral)
    assert draws.info.proposals < 1.02 * len(draws)

    mean, cov = moments(prior, X.shape[1])
    beta, s = draws["beta"][:40_000, :, None], draws["variance"][:40_000, None, None]
    precision = X.T @ X / s + np.linalg.inv(cov)
    score = (X.T @ y)[:, None] / s + np.linalg.solve(cov, mean)[:, None] - precision @ beta
    z = np.linalg.solve(np.linalg.cholesky(precision), score)[..., 0]
    assert_follows(z.ravel(), stats.norm.cdf)
    assert_mean(z[:, :, None] * z[:, None], np.eye(len(mean)))


def test_the_bimodal_case_has_two_heavy_modes():
    weights = quadrature(*CASES["bimodal"]).weights
    assert len(signal.find_peaks(weights, prominence=0.03 * weights.max())[0]) == 2


def test_evidence_matches_closed_forms():
    y, sd = NOISE, np.array([2.0, 0.3, 1.0])
    # A prior that pins the coefficients leaves Student's t; one that pins the variance, a normal.
    pinned = pc.GLM(X[:, :3], y, prior=pc.Normal(sd, 1e-9), variance=pc.InverseGamma(3, 6))
    expected = stats.multivariate_t(X[:, :3] @ sd, 2 * np.eye(12), df=6).logpdf(y)
    assert_evidence(pinned.sample(50_000, rng=1), expected)
    known = pc.GLM(X[:, :3], y, prior=pc.Normal(0, sd), variance=pc.InverseGamma(1e7, 2e7))
    cov = 2 * np.eye(12) + (X[:, :3] * sd**2) @ X[:, :3].T
    assert_evidence(known.sample(50_000, rng=1), stats.multivariate_normal(cov=cov).logpdf(y))


@pytest.mark.parametrize("rows", [3, 12])
@pytest.mark.parametrize("groups", [False, True])
def test_columns_in_wildly_different_units(rows, groups):
    """Against 80 digits, at a variance that the prior pins to 1."""
    design, y = X[:rows, :5] * [1, 1e14, 1e-6, 1e7, 1e-1], NOISE[:rows]
    options = {"groups": np.arange(rows) % 2, "group_sd": 1e-9} if groups else {}
    model = pc.GLM(design, y, prior=pc.Normal(0, 10), variance=pc.InverseGamma(1e8, 1e8), **options)
    beta = model.sample(50_000, rng=1)["beta"]
    with mpmath.workdps(80):
        A = mpmath.matrix(design.tolist())
        cov = (A.T * A + mpmath.eye(5) / 100) ** -1
        mean = np.array((cov * (A.T * mpmath.matrix(y.tolist()))).tolist(), float)[:, 0]
    z = (beta - mean) / np.sqrt([float(cov[j, j]) for j in range(5)])
    assert_mean(np.c_[z, z**2 - 1], 0)
    assert np.abs((beta - mean) @ design.T).max() < 7  # the data pin these, however vague beta is


@pytest.mark.parametrize("rows", [1, 3, 6, 12])
def test_the_decomposition_keeps_each_column_when_rank_is_lost(rows):
    matrix = X[:rows, [0, 1, 2, 1, 3, 3]] * [1, 1e12, 0, 1e-3, 1e-9, 1e-9]
    left, singular, right = thin_svd(matrix)
    np.testing.assert_allclose(left.T @ left, np.eye(len(singular)), atol=1e-14)
    np.testing.assert_allclose(right @ right.T, np.eye(len(singular)), atol=1e-14)
    error = np.abs(left * singular @ right - matrix).max(axis=0)
    assert (error <= 1e-13 * np.abs(matrix).max(axis=0) + 1e-22).all()


@pytest.mark.parametrize("prior", [pc.Normal(0, 2), pc.Laplace(0, 2)], ids=repr)
def test_weights_repeat_rows_and_offsets_shift_them(prior):
    weights, offset = np.arange(12) % 4, X[:, 5]
    priors = {"prior": prior, "variance": VAGUE}
    weighted = pc.GLM(X[:, :2], NOISE + offset, weights=weights, offset=offset, **priors)
    repeated = pc.GLM(np.repeat(X[:, :2], weights, 0), np.repeat(NOISE, weights), **priors)
    first, second = weighted.sample(100_000, rng=1), repeated.sample(100_000, rng=2)
    assert_same_law(first["variance"], second["variance"])
    assert_same_law(first["beta"][:, 1], second["beta"][:, 1])
    assert_evidence(first, second.log_evidence.value, second.log_evidence.se)


def test_many_rows_agree_with_least_squares():
    rng = np.random.default_rng(1)
    design = np.c_[np.ones(100_000), 2000 + rng.normal(size=100_000)]
    y = design @ [1e6, 3] + rng.normal(size=len(design))
    draws = pc.GLM(design, y, prior=pc.Normal(0, 1e9), variance=VAGUE).sample(50_000, rng=1)
    estimate, (squares,), *_ = np.linalg.lstsq(design, y)
    assert_mean(draws["beta"], estimate)
    assert_follows(draws["variance"], stats.invgamma(49_999.01, scale=0.01 + squares / 2).cdf)


@pytest.mark.parametrize("case", ["bimodal", "wide, correlated"])
def test_keeps_the_contract(case):
    X, y, prior, variance = CASES[case]
    assert_keeps_contract(pc.GLM(X, y, prior=prior, variance=variance), 3000)


def test_max_cost_applies():
    with pytest.raises(pc.TooExpensiveError, match="max_cost"):
        pc.GLM(X, NOISE).sample(1, max_cost=1e-9)
