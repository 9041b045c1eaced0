"""Random intercepts with normal errors, against quadrature on the n by n covariance."""

import numpy as np
import pytest
from scipy import stats

import perfectc as pc
from tests.support.contract import assert_keeps_contract
from tests.support.frozen import frozen
from tests.support.grids import Grid, assert_evidence
from tests.support.laws import assert_follows, assert_frequencies, assert_mean, assert_same_law

RNG = np.random.default_rng(5)
X, NOISE = np.c_[np.ones(9), RNG.normal(size=9)], RNG.normal(size=9)
GROUPS = np.array([0, 0, 0, 0, 1, 1, 2, 2, 3])
Y = X @ [1, 2] + np.array([2, -1, 0.5, -3])[GROUPS] + 0.7 * NOISE
MEAN, COV = np.array([0.5, 0]), np.array([[4, 1], [1, 3.0]])
VARIANCE = pc.InverseGamma(0.5, 0.2)
ALIKE = NOISE - (np.bincount(GROUPS, NOISE) / np.bincount(GROUPS))[GROUPS]

CASES = {
    "unbalanced": (Y, GROUPS, pc.Exponential(1)),
    "groups alike": (ALIKE, GROUPS, pc.HalfNormal(2)),
    "one row each": (Y, np.arange(9), pc.Cauchy(0, 2)),
    "one group": (Y, np.zeros(9, int), pc.LogNormal(0, 1)),
    "bimodal": (Y + 6 * (GROUPS == 1), GROUPS, pc.InverseGamma(4, 0.5)),
    "pole at 0": (Y, GROUPS, pc.Gamma(0.6, 0.3)),
    "bounded": (Y, GROUPS, pc.Uniform(0.5, 2)),
    "two poles": (Y, GROUPS, pc.Beta(0.7, 0.6)),
}


def build(y, groups, group_sd, X=X, **options):
    prior = pc.Normal(MEAN, cov=COV)
    return pc.GLM(X, y, prior=prior, variance=VARIANCE, groups=groups, group_sd=group_sd, **options)


def log_density(t, sd, y, groups):
    """Of the data and t, given the groups' sd. `t` varies along axis 0, and `sd` along axis 1."""
    shared = np.square(sd)[..., None, None] * (groups[:, None] == groups) + X @ COV @ X.T
    spectrum, vectors = np.linalg.eigh(shared)
    total = np.exp(t)[..., None] + spectrum.clip(0)
    terms = np.log(2 * np.pi * total) + ((y - X @ MEAN) @ vectors) ** 2 / total
    return frozen(VARIANCE).logpdf(np.exp(t)) + t - terms.sum(-1) / 2


def assert_conditionals(draws, y, groups, count=20_000):
    """Given the variances, the coefficients and effects are jointly normal."""
    s, sd = (draws[name][:count, None, None] for name in ("variance", "group_sd"))
    design = np.c_[X, np.eye(groups.max() + 1)[groups]]
    width = design.shape[1]
    precision = design.T @ design / s + np.diag(np.arange(width) >= 2) / sd**2
    precision[:, :2, :2] += np.linalg.inv(COV)
    pull = np.r_[np.linalg.solve(COV, MEAN), np.zeros(width - 2)][:, None]
    values = np.c_[draws["beta"], draws["effects"]][:count, :, None]
    score = (design.T @ y)[:, None] / s + pull - precision @ values
    z = np.linalg.solve(np.linalg.cholesky(precision), score)[..., 0]
    assert_follows(z.ravel(), stats.norm.cdf)
    assert_mean(z[:, :, None] * z[:, None], np.eye(width))


@pytest.mark.slow_after(2)
@pytest.mark.parametrize("case", CASES)
def test_matches_quadrature(case):
    y, groups, group_sd = CASES[case]
    folded = isinstance(group_sd, pc.Cauchy)
    reference = stats.halfcauchy(0, group_sd.scale) if folded else frozen(group_sd)

    def joint(t, logit):  # of the prior's cdf, which reaches far into both tails
        sd = reference.ppf(stats.logistic.cdf(logit))
        return log_density(t, sd, y, groups) + stats.logistic.logpdf(logit)

    draws = build(y, groups, group_sd).sample(200_000, rng=1)
    edge = 12 if folded else 28
    grid = Grid(joint, np.linspace(-7, 9, 501), np.linspace(-28, edge, 1001))
    with np.errstate(divide="ignore"):
        logit = reference.logcdf(draws["group_sd"]) - reference.logsf(draws["group_sd"])
    grid.assert_marginals(np.log(draws["variance"]), logit)
    assert_evidence(draws, grid.log_integral)
    assert_conditionals(draws, y, groups)
    assert draws.info.proposals < 1.4 * len(draws)

    for axis, sample in enumerate([np.log(draws["variance"]), logit]):  # the outer 0.05%
        points, cdf = grid.axes[axis], np.cumsum(grid.marginal(axis))
        cuts = np.searchsorted(cdf, [5e-4, 1 - 5e-4])
        bins = np.digitize(sample, points[cuts] + (points[1] - points[0]) / 2)
        assert_frequencies(np.bincount(bins, minlength=3), np.diff(np.r_[0, cdf[cuts], 1]))


def test_a_fixed_sd():
    draws = build(Y, GROUPS, 1.5).sample(200_000, rng=1)
    grid = Grid(lambda t: log_density(t, 1.5, Y, GROUPS), np.linspace(-7, 9, 2000))
    grid.assert_marginals(np.log(draws["variance"]))
    assert_evidence(draws, grid.log_integral)
    assert_conditionals(draws, Y, GROUPS)
    assert (draws["group_sd"] == 1.5).all()


def test_weights_repeat_rows_and_an_empty_group_keeps_its_prior():
    weights = np.array([2, 0, 1, 3, 1, 1, 4, 2, 0])
    first = build(Y + 1, GROUPS, pc.Exponential(1), weights=weights, offset=np.ones(9))
    rows = np.repeat(np.arange(9), weights)
    second = build(Y[rows], GROUPS[rows], pc.Exponential(1), X[rows])
    first, second = first.sample(100_000, rng=1), second.sample(100_000, rng=2)
    for name in "variance", "group_sd", "effects[2]":
        assert_same_law(first[name], second[name])
    assert_evidence(first, second.log_evidence.value, second.log_evidence.se)
    assert_follows(first["effects"][:, 3] / first["group_sd"], stats.norm.cdf)


@pytest.mark.parametrize("sd", [0, 1, 1000])
def test_thousands_of_groups_take_few_proposals(sd):
    """At 1000, the prior's tail probability underflows."""
    rng = np.random.default_rng(1)
    groups = rng.integers(5000, size=20_000)
    design = np.c_[np.ones(len(groups)), rng.normal(size=len(groups))]
    y = sd * rng.normal(size=5000)[groups] + rng.normal(size=len(groups))
    draws = build(y, groups, pc.Exponential(1), design).sample(400, rng=1)
    assert draws.info.proposals < 1.4 * len(draws)
    assert draws["group_sd"].mean() == pytest.approx(sd, rel=0.1, abs=0.1)


def test_keeps_the_contract():
    assert_keeps_contract(build(*CASES["unbalanced"]), 3000)
