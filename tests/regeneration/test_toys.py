"""The paper's Metropolis and Gibbs examples."""

import numpy as np
import pytest
from scipy import stats

import perfectc as pc
from perfectc._running.driver import Run
from perfectc.models._normal_mean_variance import drift_chain, tight_chain
from tests.reference import load
from tests.support.contract import assert_keeps_contract, assert_same_draws, timing_out
from tests.support.laws import assert_follows, assert_frequencies, assert_mean

REFERENCE = load("regeneration")
Normal = pc.models.NormalMeanVariance


def assert_posterior(draws, mean, variance, n):
    assert_follows(draws["theta"], stats.invgamma((n - 2) / 2, scale=n * variance / 2).cdf)
    assert_follows(draws["mu"], stats.t(n - 2, mean, np.sqrt(variance / (n - 2))).cdf)
    assert_follows((draws["mu"] - mean) / np.sqrt(draws["theta"] / n), stats.norm.cdf)


@pytest.mark.parametrize("data", [(1, 4, 11), (-3e4, 1e-6, 5), (0, 1e9, 40), (2, 3, 10**7)])
@pytest.mark.parametrize(
    ("factory", "bound", "size"),
    [("auto", "tight", 200_000), ("wide", "tight", 20_000), ("auto", "drift", 10_000)],
)
def test_the_posterior(data, factory, bound, size):
    model = Normal(*data, factory=factory, bound=bound)
    assert_posterior(model.sample(size, rng=1, method="regeneration"), *data)


@pytest.mark.slow_after(2)
@pytest.mark.parametrize(
    ("name", "factory", "size"),
    [
        ("tight_u_2.1", "none", 500_000),
        ("tight_u_2.1", "wide", 200_000),
        ("tight_u_2.1", "huber", 20_000),
        ("paper_u_8_3", "wide", 50_000),
    ],
)
def test_the_accepted_tour_length(name, factory, size):
    chain = drift_chain(11) if name.startswith("paper") else tight_chain(11, 6 / 11, 2.1 * 11 / 4)
    draws = Run(lambda supervisor: chain.sampler(factory), size, 1).finish()
    tours = REFERENCE["toy_tour_length"][name]
    chances = np.array(tours["survival_n1_to_8"]) / tours["E_tau"]
    counts = np.bincount(draws.stats["tour_length"].clip(max=9), minlength=10)[1:]
    assert_frequencies(counts, [*chances, 1 - chances.sum()])
    assert (draws.info.tosses == 0) == (factory == "none")


def test_the_papers_own_method_runs_and_stops():
    """Many draws are too dear, so tests/c/test_regeneration.c tests its law on a simpler chain"""
    model = Normal(1, 4, 11, factory="bernstein", bound="drift")
    with timing_out(lambda supervisor: supervisor._done >= 10) as caught:
        model.sample(10**6, rng=1, threads=1)
    finished = caught.value.draws
    assert finished.info.tosses > 256
    assert_same_draws(finished, model.sample(len(finished), rng=1))


@pytest.mark.parametrize("n", [3, 4])
def test_too_few_observations_for_a_drift(n):
    with pytest.raises(pc.TooExpensiveError, match="method='direct'"):
        Normal(1, 4, n).sample(1, method="regeneration")
    assert_posterior(Normal(1, 4, n).sample(50_000, rng=1), 1, 4, n)


@pytest.mark.parametrize("half_width", [4, 1.5])
def test_metropolis_draws_are_exponential(half_width):
    draws = pc.models.ExponentialMetropolis(half_width).sample(20_000, rng=1)
    assert_follows(draws["x"], stats.expon.cdf)
    # A draw is first in its tour with probability 1 / E(tour length) = epsilon P(x in C).
    first = np.expm1(-half_width) ** 2 / (2 * half_width)
    assert_mean(draws.stats["tour_length"] == 1, first)


def test_the_drift_claims_survive_simulation():
    def weight(x):
        return 1 + 4 / 11 * x[1] ** 2

    chain, edges = drift_chain(11).split(), [[1, root, 0] for root in (0, 2.7, 2.72, 30)]
    assert chain.check(weight, lambda x: weight(x) <= 11 / 3, states=edges, rng=1).passed
    assert pc.models.ExponentialMetropolis()._chain.check(rng=1).passed


@pytest.mark.parametrize(
    ("model", "method"),
    [
        (Normal(1, 4, 11), "auto"),
        (Normal(1, 4, 11), "direct"),
        (Normal(1, 4, 11, factory="wide"), "regeneration"),
        (pc.models.ExponentialMetropolis(), "auto"),
    ],
)
def test_keeps_the_contract(model, method):
    assert_keeps_contract(model, 1500, method=method)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Normal(np.nan, 4, 11), "mean"),
        (lambda: Normal(1, 0, 11), "variance"),
        (lambda: Normal(1, 4, 2), "n must"),
        (lambda: Normal(1, 4, 11, factory="none", bound="drift"), "needs bound='tight'"),
        (lambda: Normal(1, 4, 11, bound="loose"), "bound must"),
        (lambda: pc.models.ExponentialMetropolis(0), "half_width"),
        (lambda: pc.models.ExponentialMetropolis(factory="none"), "factory"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(pc.InputError, match=message):
        make()


@pytest.mark.parametrize(("variance", "n"), [(1e300, 3), (1e307, 6), (1.7e308, 1000)])
def test_a_variance_whose_draws_would_overflow_is_refused(variance, n):
    with pytest.raises(pc.InputError, match="rescale the data"):
        pc.models.NormalMeanVariance(0, variance, n)
    draws = pc.models.NormalMeanVariance(0, variance / 1e30, n).sample(1000, rng=1)
    assert np.isfinite(draws["theta"]).all()
