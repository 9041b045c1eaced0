"""Posteriors and evidences against quadrature, with the bounds checked at every proposal."""

from typing import NamedTuple

import numpy as np
import pytest
from scipy import special, stats

import perfectc as pc
from perfectc._core.cells import CellEnvelope
from tests.support.frozen import frozen
from tests.support.laws import assert_follows, assert_frequencies, assert_mean, critical_z

SIZE = 200_000
RNG = np.random.default_rng(0)
T = np.linspace(0.2, 4, 12)
CURVE = RNG.normal(3 * np.exp(-0.8 * T), 0.15)
CLUSTERS = np.r_[RNG.normal(-2, 1, 8), RNG.normal(2, 1, 12)]
DOSE = np.array([1.6907, 1.7242, 1.7552, 1.7842, 1.8113, 1.8369, 1.861, 1.8839])  # Bliss (1935)
BEETLES, KILLED = (
    np.array([59, 60, 62, 56, 63, 59, 62, 60]),
    np.array([6, 13, 18, 28, 52, 53, 61, 60]),
)
SPIKE = 1234.5 + 1e-6 * RNG.standard_normal(10)
LINE = 1 + 0.5 * (T + 10) + 0.3 * RNG.standard_t(4, 12)
WAITS = RNG.gamma(3, 2, 25)


class Case(NamedTuple):
    """`edges` holds each parameter's quadrature grid. Outside it, the posterior is negligible."""

    priors: dict
    ours: object
    data: object
    log_likelihood: object
    edges: list


def grid(low, high, count):
    return np.linspace(low, high, count + 1)


def geometric(low, high, count):
    return np.geomspace(low, high, count + 1)


def normal(y, mean, sd):
    return -0.5 * ((y - mean) / sd) ** 2 - np.log(sd * np.sqrt(2 * np.pi))


CASES = {
    "far-apart modes": Case(
        {"x": pc.Normal(30, 100)},
        lambda x: pc.Normal(x**2, 30),
        [1e4],
        lambda y, x: normal(y, x**2, 30),
        [np.r_[grid(-101.5, -98.5, 30), grid(98.5, 101.5, 30)]],
    ),
    "narrow peak": Case(
        {"x": pc.Cauchy(0, 1e6)},
        lambda x: pc.Normal(x, 1e-6),
        SPIKE,
        lambda y, x: normal(y, x, 1e-6),
        [SPIKE.mean() + grid(-3e-6, 3e-6, 60)],
    ),
    "data far from the prior": Case(
        {"x": pc.Normal(0, 1)},
        lambda x: pc.Poisson(pc.math.exp(x / 10)),
        [5000],
        lambda y, x: stats.poisson.logpmf(y, np.exp(x / 10)),
        [grid(81.8, 84.9, 60)],
    ),
    "mode on the boundary": Case(
        {"x": pc.Exponential(0.1)},
        lambda x: pc.Uniform(0, x),
        [0.5, 3, 2.2, 1],
        lambda y, x: -np.log(x),
        [geometric(3, 300, 60)],
    ),
    "pole and zero counts": Case(
        {"x": pc.Gamma(0.3, 0.1)},
        lambda x: pc.Poisson(x + 0.1),
        [0, 0, 0, 1],
        lambda y, x: stats.poisson.logpmf(y, x + 0.1),
        [geometric(1e-30, 20, 120)],
    ),
    "dose-response": Case(
        {"a": pc.Normal(0, 100), "b": pc.Normal(0, 100)},
        lambda a, b: pc.Binomial(BEETLES, pc.math.expit(a + b * (DOSE - 1.75))),
        KILLED,
        lambda y, a, b, n, x: stats.binom.logpmf(y, n, special.expit(a + b * (x - 1.75))),
        [grid(-2, 0.4, 20), grid(16, 56, 20)],
    ),
    "mixture": Case(
        {"a": pc.Normal(0, 3), "b": pc.Normal(0, 3)},
        lambda a, b: pc.Mixture([0.45, 0.55], [pc.Normal(a, 1), pc.Normal(b, 1)]),
        CLUSTERS,
        lambda y, a, b: np.logaddexp(
            np.log(0.45) + normal(y, a, 1), np.log(0.55) + normal(y, b, 1)
        ),
        [grid(-5, 5, 40), grid(-5, 5, 40)],
    ),
    "gamma shape and rate": Case(
        {"a": pc.InverseGamma(0.5, 1), "b": pc.Gamma(0.01, 0.01)},
        lambda a, b: pc.Gamma(a, b),
        WAITS,
        lambda y, a, b: stats.gamma.logpdf(y, a, 0, 1 / b),
        [geometric(0.3, 20, 40), geometric(0.02, 4, 40)],
    ),
    "scale near zero": Case(
        {"mu": pc.Normal(0, 5), "tau": pc.HalfNormal(5)},
        lambda mu, tau: pc.Normal(mu, pc.math.sqrt(tau**2 + 1)),
        [0.1, -0.2, 0.4, 0.0, 0.3, 0.2],
        lambda y, mu, tau: normal(y, mu, np.sqrt(tau**2 + 1)),
        [grid(-12, 12, 60), np.r_[0, geometric(0.05, 25, 30)]],
    ),
    "nonlinear curve": Case(
        {"a": pc.Normal(0, 10), "k": pc.Gamma(2, 1), "s": pc.HalfNormal(1)},
        lambda a, k, s: pc.Normal(a * pc.math.exp(-k * T), s),
        CURVE,
        lambda y, a, k, s, t: normal(y, a * np.exp(-k * t), s),
        [grid(1.2, 5.6, 24), geometric(0.25, 2.6, 24), geometric(0.04, 1.2, 16)],
    ),
}
COLUMNS = {"dose-response": (BEETLES, DOSE), "nonlinear curve": (T,)}


def quadrature(case, columns):
    """The log mass of each box of the grid, by Gauss-Legendre."""
    nodes, weights = np.polynomial.legendre.leggauss(4)
    halves = [np.diff(edges)[:, None] / 2 for edges in case.edges]
    axes = [
        (e[:-1, None] + h * (1 + nodes)).ravel() for e, h in zip(case.edges, halves, strict=True)
    ]
    logs = sum(np.ix_(*(
        frozen(prior).logpdf(axis) + np.log(half * weights).ravel()
        for prior, axis, half in zip(case.priors.values(), axes, halves, strict=True)
    )))  # fmt: skip
    for y, *row in zip(case.data, *columns, strict=True):
        logs = logs + case.log_likelihood(y, *np.ix_(*axes), *row)
    shape = [n for half in halves for n in (len(half), len(nodes))]
    return special.logsumexp(logs.reshape(shape), axis=tuple(range(1, len(shape), 2)))


def audit(model, size=20_000):
    """Draw with no squeeze, so that every bound is checked. The draws must not change."""
    expected = model.sample(size, rng=5)
    covers = model._compiled.covers
    for k, (envelope, *_) in enumerate(covers):
        audited = CellEnvelope(envelope.tape, envelope.shear, envelope.cells, audits=True)
        covers[k] = covers[k]._replace(envelope=audited)
    draws = model.sample(size, rng=5)
    assert draws.info.evaluations > max(expected.info.evaluations, size - 1)
    for name in draws:
        np.testing.assert_array_equal(draws[name], expected[name])


def assert_evidence(evidence, expected, error=1e-9):
    assert evidence.lower - error <= expected <= evidence.upper + error
    assert abs(evidence.value - expected) <= critical_z() * evidence.se + error
    assert evidence.upper - evidence.lower < 1


@pytest.mark.parametrize("name", CASES)
def test_posterior_and_evidence_match_quadrature(name):
    case, m = CASES[name], pc.Model()
    m.observe(case.ours(*(m.param(*item) for item in case.priors.items())), case.data)
    draws = m.sample(SIZE, rng=1)
    logs = quadrature(case, COLUMNS.get(name, ()))
    counts = np.histogramdd([draws[key] for key in case.priors], case.edges)[0]
    assert counts.sum() >= SIZE - 3
    assert_frequencies(counts, np.exp(logs - logs.max()) + 1e-300)
    assert_evidence(draws.log_evidence, special.logsumexp(logs), 2e-5)
    audit(m)


def test_correlated_regression_with_an_unknown_variance():
    """A conjugate prior, so that the marginal law of the data is Student's t."""
    design = np.column_stack([np.ones(12), T + 2000])
    m = pc.Model()
    variance = m.param("variance", pc.InverseGamma(2, 0.5))
    beta = m.param("beta", pc.Normal(0, 1000 * pc.math.sqrt(variance)), shape=2)
    m.observe(pc.Normal(design @ beta, pc.math.sqrt(variance)), LINE)
    draws = m.sample(SIZE, rng=1)
    stacked = np.vstack([design, np.eye(2) / 1000])
    mean, (squares,), *_ = np.linalg.lstsq(stacked, np.r_[LINE, 0, 0])
    root = np.linalg.inv(np.linalg.qr(stacked, mode="r"))
    scale = 0.5 + squares / 2
    assert_follows(draws["variance"], stats.invgamma(8, 0, scale).cdf)
    for j in range(2):
        law = stats.t(16, mean[j], np.sqrt(scale / 8) * np.linalg.norm(root[j]))
        assert_follows(draws["beta"][:, j], law.cdf)
    expected = special.gammaln(8) + 2 * np.log(0.5) - 8 * np.log(scale) - 6 * np.log(2 * np.pi)
    assert_evidence(draws.log_evidence, expected + np.log(abs(np.linalg.det(root)) / 1e6))
    assert m._compiled.covers[0].envelope.shear is not None
    audit(m)


def test_five_parameters():
    design = np.random.default_rng(3).normal(1, 1, (12, 5))
    m = pc.Model()
    m.observe(pc.Normal(design @ m.param("beta", pc.Normal(0, 2), shape=5), 1), LINE)
    draws = m.sample(SIZE, rng=1)
    precision = design.T @ design + np.eye(5) / 4
    offsets = draws["beta"] - np.linalg.solve(precision, design.T @ LINE)
    assert_mean(offsets, 0)
    assert_follows(((offsets @ precision) * offsets).sum(axis=1), stats.chi2(5).cdf)
    marginal = stats.multivariate_normal(cov=4 * design @ design.T + np.eye(12))
    assert_evidence(draws.log_evidence, marginal.logpdf(LINE))
    audit(m)


def test_an_unknown_number_of_trials():
    m, data = pc.Model(), np.array([16, 18, 22, 25])
    n = m.param("n", pc.Binomial(200, 0.3))
    m.observe(pc.Binomial(n, m.param("p", pc.Beta(2, 2))), data)
    draws, trials = m.sample(SIZE, rng=1), np.arange(25, 201)
    logs = stats.binom(200, 0.3).logpmf(trials) + np.log(special.comb(trials[:, None], data)).sum(1)
    logs += special.betaln(2 + data.sum(), 2 + 4 * trials - data.sum()) - special.betaln(2, 2)
    assert_frequencies(np.bincount(draws["n"].astype(int) - 25, minlength=176), np.exp(logs))
    assert_evidence(draws.log_evidence, special.logsumexp(logs))
    audit(m)


def test_independent_blocks_and_huge_counts():
    m = pc.Model()
    trials, successes = np.array([1e12, 10, 0]), np.array([3e11, 0, 0])
    m.observe(pc.Binomial(trials, m.param("p", pc.Beta(1, 1), shape=3)), successes)
    draws = m.sample(SIZE, rng=1)
    assert len(m._compiled.blocks) == 3
    assert_follows(draws["p"][:, 0], stats.norm(0.3, np.sqrt(0.21e-12)).cdf)
    assert_follows(draws["p"][:, 1], stats.beta(1, 11).cdf)
    assert_evidence(draws.log_evidence, -np.log1p(trials).sum())


def test_the_density_is_zero_where_only_the_far_tail_is_undefined():
    m = pc.Model()
    m.observe(pc.Poisson(m.param("x", pc.Normal(10, 1))), np.zeros(30))
    law = stats.truncnorm(20, np.inf, -20)
    assert_follows(m.sample(50_000, rng=1)["x"], law.cdf)
    audit(m)


@pytest.mark.parametrize("field", ["top", "rest"])
def test_a_false_bound_raises(field):
    m = pc.Model()
    m.observe(pc.Cauchy(m.param("x", pc.Normal(0, 1))), 3.0)
    m.sample(0)
    m._compiled.covers[0].envelope.cells[field] -= 0.01
    with pytest.raises(pc.BoundViolationError):
        audit(m)


# From exact expansions into finite Dirichlet mixtures.
ABO_MEANS = {
    (9, 3, 1, 10): (0.25555401487415896, 0.10684853035380587, 0.6375974547720352),
    (179, 35, 6, 202): (0.2519748226398506, 0.05104787364862723, 0.6969773037115222),
    (0, 0, 0, 0): (1 / 3, 1 / 3, 1 / 3),
    (0, 0, 4, 0): (5 / 11, 5 / 11, 1 / 11),
    (0, 0, 0, 1000): (1 / 2003, 1 / 2003, 2001 / 2003),
    (1, 0, 0, 0): (0.5, 0.2, 0.3),
}


@pytest.mark.parametrize("counts", ABO_MEANS)
def test_abo(counts):
    draws = pc.models.ABO(counts).sample(SIZE, rng=1)
    assert draws.keys() == ["p", "q", "r"]
    assert_mean(np.column_stack([draws[key] for key in "pqr"]), ABO_MEANS[counts])
