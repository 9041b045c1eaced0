"""Every distribution, as a prior and as a likelihood, against SciPy."""

import numpy as np
import pytest
from scipy import special, stats

import perfectc as pc
from perfectc._running.supervisor import Supervisor
from perfectc.cells._compiled import compile_model
from tests.support.frozen import frozen
from tests.support.laws import assert_follows, assert_frequencies, assert_mean, assert_same_law

PRIORS = [
    pc.Normal(3, 0.01),
    pc.StudentT(0.5, 1, 2),
    pc.StudentT(1e6),
    pc.Cauchy(-1, 3),
    pc.Laplace(1, 2),
    pc.Logistic(1, 2),
    pc.Uniform(-2, 5),
    pc.Beta(25, 75),
    pc.Beta(0.1, 0.7),
    pc.Gamma(0.05, 2),
    pc.Gamma(1e8, 3),
    pc.InverseGamma(0.05, 3),
    pc.Exponential(4),
    pc.LogNormal(1, 3),
    pc.HalfNormal(2),
    pc.Weibull(0.3, 2),
]


def drawn(prior, size=100_000, **options):
    m = pc.Model()
    m.param("x", prior, **options)
    draws = m.sample(size, rng=1)
    assert draws.log_evidence.lower <= 0 <= draws.log_evidence.upper
    return draws["x"]


@pytest.mark.parametrize("prior", PRIORS, ids=repr)
def test_a_prior_alone(prior):
    assert_follows(drawn(prior), frozen(prior).cdf)


def test_a_prior_with_mass_beyond_the_doubles():
    x = drawn(pc.Gamma(0.001, 0.001))
    edges = [0, 1e-300, 1e-100, 1e-10, 1, np.inf]
    assert_frequencies(np.histogram(x, edges)[0], np.diff(stats.gamma(0.001, 0, 1000).cdf(edges)))


@pytest.mark.parametrize("alpha", [[4, 4, 4, 4], [0.2, 3, 0.5]])
def test_dirichlet_prior(alpha):
    x = drawn(pc.Dirichlet(alpha))
    np.testing.assert_allclose(x.sum(axis=1), 1)
    for column, a in zip(x.T, alpha, strict=True):
        assert_follows(column, stats.beta(a, sum(alpha) - a).cdf)


def test_discrete_priors():
    counts = np.bincount(drawn(pc.Binomial(30, 0.2)).astype(int), minlength=31)
    assert_frequencies(counts, stats.binom(30, 0.2).pmf(range(31)))
    assert_mean(drawn(pc.Bernoulli([0.5, 0.1])), [0.5, 0.1])
    assert_mean(drawn(pc.Multinomial(7, [0.2, 0, 0.3, 0.5])), [1.4, 0, 2.1, 3.5])


def test_mixture_prior():
    parts = [pc.Normal(-50, 0.1), pc.Gamma(0.5, 1), pc.Uniform(2, 3)]
    x = drawn(pc.Mixture([0.2, 0.5, 0.3], parts))
    assert_follows(x, lambda t: np.dot([0.2, 0.5, 0.3], [frozen(part).cdf(t) for part in parts]))


def test_correlated_normal_prior():
    cov = np.array([[4, 1.9], [1.9, 1]])
    x = drawn(pc.Normal([1, 2], cov=cov)) - [1, 2]
    assert_mean(x[:, :, None] * x[:, None, :], cov)


HIERARCHIES = {
    "normal sd": (lambda a: pc.Normal(a, a), lambda a, rng: rng.normal(a, a)),
    "uniform end": (lambda a: pc.Uniform(-a, a * a), lambda a, rng: rng.uniform(-a, a * a)),
    "gamma shape": (lambda a: pc.Gamma(a, a), lambda a, rng: rng.gamma(a, 1 / a)),
    "beta shape": (lambda a: pc.Beta(a, 2), lambda a, rng: rng.beta(a, 2)),
    "t df": (lambda a: pc.StudentT(a), lambda a, rng: rng.standard_t(a)),
    "weibull shape": (lambda a: pc.Weibull(a, 2), lambda a, rng: 2 * rng.weibull(a)),
    "binomial p": (
        lambda a: pc.Binomial(5, a / (1 + a)),
        lambda a, rng: rng.binomial(5, a / (1 + a)),
    ),
}


@pytest.mark.parametrize(("prior", "simulate"), HIERARCHIES.values(), ids=HIERARCHIES)
def test_a_prior_that_depends_on_a_parameter(prior, simulate):
    m, rng = pc.Model(), np.random.default_rng(0)
    m.param("x", prior(m.param("a", pc.Exponential(0.5))))
    draws = m.sample(100_000, rng=1)
    a = rng.exponential(2, 100_000)
    x = simulate(a, rng)
    assert_follows(draws["a"], stats.expon(0, 2).cdf)
    for ours, theirs in [(draws["a"] < 1, a < 1), (draws["a"] >= 1, a >= 1)]:
        assert_same_law(
            draws["x"][ours].clip(-1e99, 1e99).round(99), x[theirs].clip(-1e99, 1e99).round(99)
        )
    assert draws.log_evidence.lower <= 0 <= draws.log_evidence.upper


X = np.array([0.5, 1, 1, 2, 3.5, 4])
REAL, POSITIVE = np.array([-1.5, 0, 0, 2, 0.3, 9]), np.array([0.2, 1, 1, 2.5, 0.01, 6])
COUNTS, UNIT = np.array([0, 3, 3, 0, 1, 6]), np.array([0.2, 0.5, 0.5, 0.99, 1e-3, 0.7])
SHARES, TABLE = np.array([[0.2, 0.3, 0.5], [0.1, 0.8, 0.1]]), np.array([[0, 2, 5], [0, 7, 0]])
COV = np.array([[2, 0.5], [0.5, 1]])

# Positive a and b, a column x that may be constant, and the same law twice.
LIKELIHOODS = {
    "normal": (
        lambda a, b, x: pc.Normal(a * x - b, b * x),
        lambda a, b, x: stats.norm(a * x - b, b * x),
        REAL,
    ),
    "normal curve": (
        lambda a, b, x: pc.Normal(b + a**x, b),
        lambda a, b, x: stats.norm(b + a**x, b),
        REAL,
    ),
    "t": (lambda a, b, x: pc.StudentT(a, b * x, b), lambda a, b, x: stats.t(a, b * x, b), REAL),
    "cauchy": (lambda a, b, x: pc.Cauchy(a, b * x), lambda a, b, x: stats.cauchy(a, b * x), REAL),
    "laplace": (
        lambda a, b, x: pc.Laplace(a * x, b),
        lambda a, b, x: stats.laplace(a * x, b),
        REAL,
    ),
    "logistic": (
        lambda a, b, x: pc.Logistic(a * x, b),
        lambda a, b, x: stats.logistic(a * x, b),
        REAL,
    ),
    "uniform": (
        lambda a, b, x: pc.Uniform(-a * x, 5 * b),
        lambda a, b, x: stats.uniform(-a * x, 5 * b + a * x),
        POSITIVE,
    ),
    "beta": (lambda a, b, x: pc.Beta(a * x, b), lambda a, b, x: stats.beta(a * x, b), UNIT),
    "gamma": (
        lambda a, b, x: pc.Gamma(a, b * x),
        lambda a, b, x: stats.gamma(a, 0, 1 / (b * x)),
        POSITIVE,
    ),
    "inverse gamma": (
        lambda a, b, x: pc.InverseGamma(a * x, b),
        lambda a, b, x: stats.invgamma(a * x, 0, b),
        POSITIVE,
    ),
    "exponential": (
        lambda a, b, x: pc.Exponential(a + b * x),
        lambda a, b, x: stats.expon(0, 1 / (a + b * x)),
        COUNTS,
    ),
    "log normal": (
        lambda a, b, x: pc.LogNormal(a * x, b),
        lambda a, b, x: stats.lognorm(b, 0, np.exp(a * x)),
        POSITIVE,
    ),
    "half normal": (
        lambda a, b, x: pc.HalfNormal(a + b * x),
        lambda a, b, x: stats.halfnorm(0, a + b * x),
        COUNTS,
    ),
    "weibull": (
        lambda a, b, x: pc.Weibull(a, b * x),
        lambda a, b, x: stats.weibull_min(a, 0, b * x),
        POSITIVE,
    ),
    "bernoulli": (
        lambda a, b, x: pc.Bernoulli(a / (a + b * x)),
        lambda a, b, x: stats.bernoulli(a / (a + b * x)),
        COUNTS > 1,
    ),
    "binomial": (
        lambda a, b, x: pc.Binomial(6, 1 - np.exp(-a * x)),
        lambda a, b, x: stats.binom(6, 1 - np.exp(-a * x)),
        COUNTS,
    ),
    "poisson": (
        lambda a, b, x: pc.Poisson(a * x + b),
        lambda a, b, x: stats.poisson(a * x + b),
        COUNTS,
    ),
    "exposure": (
        lambda a, b, x: pc.Poisson(a * b * x),
        lambda a, b, x: stats.poisson(a * b * x),
        COUNTS,
    ),
    "all zeros": (
        lambda a, b, x: pc.Poisson(a * b * x),
        lambda a, b, x: stats.poisson(a * b * x),
        0 * COUNTS,
    ),
    "failures": (
        lambda a, b, x: pc.NegativeBinomial(a, 1 / (1 + b * x)),
        lambda a, b, x: stats.nbinom(a, 1 / (1 + b * x)),
        COUNTS,
    ),
    "overdispersed": (
        lambda a, b, x: pc.NegativeBinomial(a, mean=b * x),
        lambda a, b, x: stats.nbinom(a, a / (a + b * x)),
        COUNTS,
    ),
}


def assert_log_likelihood(distribution, data, expected):
    m = pc.Model()
    a, b = m.param("a", pc.LogNormal()), m.param("b", pc.LogNormal())
    m.observe(distribution(a, b), data)
    compiled = compile_model(m._graph, m._statements, Supervisor())
    for z in np.random.default_rng(0).normal(size=(12, 2)):
        pieces = np.split(z, len(compiled.blocks))
        ours = sum(
            b.density.log_density(p)[0] for b, p in zip(compiled.blocks, pieces, strict=True)
        )
        ours += compiled.log_constant - stats.norm.logpdf(z).sum()
        assert ours == pytest.approx(np.sum(expected(*np.exp(z))), rel=1e-9)


@pytest.mark.parametrize("x", [X, 1.5], ids=["column", "pooled"])
@pytest.mark.parametrize(("ours", "theirs", "data"), LIKELIHOODS.values(), ids=LIKELIHOODS)
def test_likelihood(ours, theirs, data, x):
    def expected(a, b):
        law = theirs(a, b, x)
        return law.logpmf(1 * data) if hasattr(law.dist, "pmf") else law.logpdf(data)

    assert_log_likelihood(lambda a, b: ours(a, b, x), data, expected)


def test_vector_likelihoods():
    assert_log_likelihood(
        lambda a, b: pc.Dirichlet([a, 2, b]),
        SHARES,
        lambda a, b: stats.dirichlet([a, 2, b]).logpdf(SHARES.T),
    )
    assert_log_likelihood(
        lambda a, b: pc.Multinomial(7, [v / (a + b + 1) for v in (a, b, 1)]),
        TABLE,
        lambda a, b: stats.multinomial(7, np.array([a, b, 1]) / (a + b + 1)).logpmf(TABLE),
    )
    assert_log_likelihood(
        lambda a, b: pc.Normal([a, a * b], cov=COV),
        REAL.reshape(3, 2),
        lambda a, b: stats.multivariate_normal([a, a * b], COV).logpdf(REAL.reshape(3, 2)),
    )


def test_mixture_likelihoods():
    def weights(a):
        return [a / (1 + a), 1 / (1 + a)]

    assert_log_likelihood(
        lambda a, b: pc.Mixture(weights(a), [pc.Poisson(0), pc.Poisson(b * X)]),
        COUNTS,
        lambda a, b: np.log(np.dot(weights(a), [COUNTS == 0, stats.poisson(b * X).pmf(COUNTS)])),
    )
    assert_log_likelihood(
        lambda a, b: pc.Mixture(weights(a), [pc.Normal(a, b), pc.Gamma(2, b)]),
        REAL,
        lambda a, b: special.logsumexp(
            [stats.norm(a, b).logpdf(REAL), stats.gamma(2, 0, 1 / b).logpdf(REAL)],
            axis=0,
            b=np.array(weights(a))[:, None],
        ),
    )
