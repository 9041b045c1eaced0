"""Parameters that are counts with no largest value."""

import numpy as np
import pytest
from scipy import special, stats

import perfectc as pc
from tests.cells.test_posteriors import assert_evidence, audit
from tests.support.laws import assert_follows, assert_frequencies

SIZE = 200_000


def assert_counts(sample, probabilities):
    assert_frequencies(np.bincount(sample.astype(int), minlength=len(probabilities)), probabilities)


@pytest.mark.parametrize("method", ["rejection", "bisection"])
@pytest.mark.parametrize(
    ("prior", "law"),
    [
        (pc.Poisson(0.3), stats.poisson(0.3)),
        (pc.Poisson(2500), stats.poisson(2500)),
        (pc.NegativeBinomial(1, 0.02), stats.nbinom(1, 0.02)),
        (pc.NegativeBinomial(0.4, mean=6), stats.nbinom(0.4, 1 / 16)),
        (pc.Binomial(3000, 0.1), stats.binom(3000, 0.1)),
    ],
    ids=lambda value: repr(value) if hasattr(value, "_label") else "",
)
def test_a_prior_alone(prior, law, method):
    m = pc.Model()
    m.param("n", prior)
    draws = m.sample(SIZE if method == "rejection" else 20_000, rng=1, method=method)
    assert_counts(draws["n"], law.pmf(np.arange(3001)))
    if method == "rejection":
        assert_evidence(draws.log_evidence, 0)
        audit(m)


def test_counts_that_are_always_zero_or_huge():
    m = pc.Model()
    m.param("n", pc.Poisson([0, 1e10]))
    m.param("k", pc.NegativeBinomial(2, 1))
    draws = m.sample(50_000, rng=1)
    assert not draws["n"][:, 0].any()
    assert not draws["k"].any()
    assert_follows(draws["n"][:, 1], stats.norm(1e10, 1e5).cdf)


@pytest.mark.parametrize("method", ["rejection", "multishift"])
def test_those_not_seen_are_poisson(method):
    m = pc.Model()
    m.observe(pc.Binomial(m.param("n", pc.Poisson(40)), 0.25), 17)
    draws = m.sample(50_000, rng=1, method=method)
    assert_counts(draws["n"] - 17, stats.poisson(30).pmf(np.arange(200)))


def test_a_population_with_an_unknown_mean_and_rate_of_detection():
    m, seen = pc.Model(), np.array([53, 57, 66, 67, 72])
    n = m.param("n", pc.Poisson(m.param("mean", pc.Gamma(1, 0.01))))
    m.observe(pc.Binomial(n, m.param("p", pc.Beta(1, 1))), seen)
    draws, sizes = m.sample(SIZE, rng=1), np.arange(72, 4000)
    logs = stats.nbinom(1, 1 / 101).logpmf(sizes)
    logs += np.log(special.comb(sizes[:, None], seen)).sum(1)
    logs += special.betaln(1 + seen.sum(), 1 + 5 * sizes - seen.sum())
    assert_counts(draws["n"] - 72, np.exp(logs))
    assert_follows(stats.gamma(1 + draws["n"]).cdf(1.01 * draws["mean"]), stats.uniform().cdf)
    assert_evidence(draws.log_evidence, special.logsumexp(logs))
    audit(m)


def test_a_count_may_be_thinned():
    m = pc.Model()
    m.param("hatched", pc.Binomial(m.param("eggs", pc.Poisson(12)), 0.25))
    draws = m.sample(SIZE, rng=1)
    assert_counts(draws["hatched"], stats.poisson(3).pmf(np.arange(50)))
    assert_counts(draws["eggs"] - draws["hatched"], stats.poisson(9).pmf(np.arange(50)))


@pytest.mark.parametrize(
    "write",
    [
        lambda m: m.param("n", pc.Poisson(1e13)),
        lambda m: m.param("n", pc.NegativeBinomial(0.01, mean=1e9)),
        lambda m: m.param("n", pc.Poisson(m.param("rate", pc.InverseGamma(0.5, 1)))),
        lambda m: m.observe(pc.Normal(m.param("n", pc.Poisson(5)), 1), 1e13),
    ],
)
def test_a_count_that_may_pass_the_last_level_is_refused(write):
    write(m := pc.Model())
    with pytest.raises(pc.TooExpensiveError, match="the count 'n' stays below"):
        m.sample(1)
