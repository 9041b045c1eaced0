"""Hierarchies whose effects or means are integrated out, against quadrature over the rest."""

import numpy as np
import pytest
from scipy import special, stats

import perfectc as pc
from tests.cells.test_posteriors import assert_evidence, audit
from tests.support.grids import Grid
from tests.support.laws import assert_follows, assert_mean

SIZE = 50_000
LOG_TAU = np.linspace(-24, 6, 3001)


def assert_matches(m, covariance, prior_cov, cross, y, effects):
    """Everything is normal with mean 0 given tau, which is HalfNormal(5)."""
    matrices = covariance(np.exp(LOG_TAU)[:, None, None])
    logs = -(np.linalg.slogdet(2 * np.pi * matrices)[1] + np.linalg.inv(matrices) @ y @ y) / 2
    logs += stats.halfnorm(0, 5).logpdf(np.exp(LOG_TAU)) + LOG_TAU
    draws = m.sample(SIZE, rng=1)
    assert_evidence(draws.log_evidence, special.logsumexp(logs) + np.log(0.01), 1e-6)
    Grid(lambda _: logs, LOG_TAU).assert_marginals(np.log(draws["tau"]))

    tau = draws["tau"][:, None, None]
    gain = np.linalg.solve(covariance(tau), cross(tau))
    root = np.linalg.cholesky(prior_cov(tau) - cross(tau).transpose(0, 2, 1) @ gain)
    z = np.linalg.solve(root, (effects(draws) - y @ gain)[..., None])[..., 0]
    assert_mean(z, 0)
    assert_mean(z[:, :, None] * z[:, None], np.eye(z.shape[1]))
    audit(m, 5000)


@pytest.mark.parametrize(
    ("group", "y", "sd"),
    [
        (range(8), [28, 8, -3, 7, -1, 1, 18, 12], [15, 10, 16, 11, 9, 11, 10, 18]),  # Rubin (1981)
        ([0, 0, 0], [3.01, 3.02, 2.99], [0.02] * 3),
        ([0, 0, 1, 2, 2, -1], [1, 2, 7, -3, -4, 0.5], [1, 1, 2, 1, 3, 2]),
    ],
    ids=["eight schools", "precise", "replicates, and a datum on the mean"],
)
def test_normal_effects(group, y, sd):
    m, group, count = pc.Model(), np.array(group), max(group) + 1
    mu, tau = m.param("mu", pc.Normal(0, 10)), m.param("tau", pc.HalfNormal(5))
    theta = m.param("theta", pc.Normal(mu, tau), shape=count)
    m.observe(pc.Normal([[*theta, mu][k] for k in group], sd), y)

    def prior_cov(tau):
        return 100 + tau**2 * np.diag([1] * count + [0])

    assert_matches(
        m,
        lambda tau: prior_cov(tau)[..., group, :][..., group] + np.diag(np.square(sd)),
        prior_cov,
        lambda tau: prior_cov(tau)[..., group, :],
        np.array(y),
        lambda draws: np.column_stack([draws["theta"], draws["mu"]]),
    )
    assert max(len(block.names) for block in m._compiled.blocks) == 2


@pytest.mark.parametrize(
    "design",
    [[[1, 0], [2, 0]], [[1, 0], [1, 1]], [[1, -0.5], [2, -1]]],
    ids=["only the effect", "also the mean", "one mix of both"],
)
def test_an_effect_in_several_residuals(design):
    m, design, y = pc.Model(), np.array(design), np.array([3.0, 5.0])
    mu, tau = m.param("mu", pc.Normal(0, 10)), m.param("tau", pc.HalfNormal(5))
    theta = m.param("theta", pc.Normal(mu, tau))
    m.observe(pc.Normal(design[:, 0] * theta + design[:, 1] * mu, 0.5), y)

    def prior_cov(tau):
        return 100 + tau**2 * np.diag([1, 0])

    assert_matches(
        m,
        lambda tau: design @ prior_cov(tau) @ design.T + np.eye(2) / 4,
        prior_cov,
        lambda tau: design @ prior_cov(tau),
        y,
        lambda draws: np.column_stack([draws["theta"], draws["mu"]]),
    )


def test_many_groups_with_an_unknown_sd():
    rng, m = np.random.default_rng(0), pc.Model()
    y = rng.normal(rng.normal(0, 2, 30), 1, (4, 30))
    tau, sd = m.param("tau", pc.HalfNormal(5)), m.param("sd", pc.HalfNormal(5))
    m.observe(pc.Normal(m.param("theta", pc.Normal(0, tau), shape=30), sd), y)
    draws, means = m.sample(30_000, rng=1), y.mean(axis=0)

    def log_density(tau, sd):
        variance = tau**2 + sd**2 / 4
        within = -90 * np.log(sd) - ((y - means) ** 2).sum() / (2 * sd**2)
        return within - 15 * np.log(variance) - means @ means / variance / 2 - (tau**2 + sd**2) / 50

    grid = Grid(log_density, np.linspace(0.5, 5, 901), np.linspace(0.5, 2, 601))
    grid.assert_marginals(draws["tau"], draws["sd"])
    share = 1 / (1 + (draws["sd"] / draws["tau"]) ** 2 / 4)
    z = (draws["theta"][:, 7] - share * means[7]) / (np.sqrt(share) * draws["sd"] / 2)
    assert_follows(z, stats.norm.cdf)


def test_an_effect_on_the_scale_of_the_data():
    m, y = pc.Model(), np.array([0.3, -1.2, 0.8, 2.0])
    mu, tau = m.param("mu", pc.Normal(0, 1)), m.param("tau", pc.HalfNormal(1))
    m.observe(pc.Normal(0, m.param("sd", pc.LogNormal(mu, tau))), y)
    draws = m.sample(SIZE, rng=1)

    def log_density(tau, log_sd):
        prior = stats.norm(0, np.hypot(1, tau)).logpdf(log_sd) - tau**2 / 2
        return prior - 4 * log_sd - y @ y / 2 * np.exp(-2 * log_sd)

    grid = Grid(log_density, np.linspace(0, 7, 701), np.linspace(-2, 7, 901))
    grid.assert_marginals(draws["tau"], np.log(draws["sd"]))


@pytest.mark.parametrize("method", ["rejection", "bisection"])
def test_precise_counts_of_one_effect(method):
    m = pc.Model()
    mu, tau = m.param("mu", pc.Normal(1, 3)), m.param("tau", pc.HalfNormal(0.5))
    m.observe(pc.Poisson(np.exp(m.param("theta", pc.Normal(mu, tau)))), 400)
    draws = m.sample(SIZE if method == "rejection" else 2000, rng=1, method=method)

    def log_density(tau, theta):
        return (
            400 * theta - np.exp(theta) + stats.norm(1, np.hypot(3, tau)).logpdf(theta) - 2 * tau**2
        )

    grid = Grid(log_density, np.linspace(0, 3.5, 701), np.linspace(5.6, 6.4, 801))
    grid.assert_marginals(draws["tau"], draws["theta"])
    share = 9 / (9 + draws["tau"] ** 2)
    z = (draws["mu"] - 1 - share * (draws["theta"] - 1)) / (np.sqrt(share) * draws["tau"])
    assert_follows(z, stats.norm.cdf)
