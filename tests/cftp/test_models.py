import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import perfectc as pc
from perfectc.models import BetaBinomial, MixtureWeight, Pump
from tests import reference
from tests.support.contract import assert_keeps_contract
from tests.support.laws import assert_follows, assert_frequencies, assert_mean

PUMP_METHODS = ["monotone", "multigamma", "rejection"]


def cdf_by_quadrature(grid, log_density):
    mass = integrate.cumulative_trapezoid(np.exp(log_density - log_density.max()), grid, initial=0)
    return lambda x: np.interp(x, grid, mass / mass[-1])


def log_beta_cdf(failures, times, shape=1.802, prior=None):
    prior, grid = prior or pc.Gamma(0.01, 1), np.linspace(-150, 25, 40_000)
    log_density = (prior.shape + shape * len(times)) * grid - prior.rate * np.exp(grid)
    for count, time in zip(failures, times, strict=True):
        log_density -= (shape + count) * np.log(np.exp(grid) + time)
    return cdf_by_quadrature(grid, log_density)


def classic_pump():
    data = pc.datasets.pumps()
    return Pump(data["failures"], data["time"])


@pytest.mark.parametrize("method", PUMP_METHODS)
def test_pump_against_quadrature(method):
    known = reference.load("pump")
    draws = classic_pump().sample(100_000 if method == "monotone" else 30_000, rng=1, method=method)
    assert_follows(np.log(draws["beta"]), log_beta_cdf(known["failures"], known["times"]))
    assert_mean(draws["beta"], known["beta"]["mean"])
    assert_mean(draws["rates"], [rate["mean"] for rate in known["lambda"]])
    scaled = draws["rates"][:, 6] * (draws["beta"] + known["times"][6])
    assert_follows(scaled, stats.gamma(1.802 + known["failures"][6]).cdf)


@pytest.mark.slow
@pytest.mark.parametrize("method", PUMP_METHODS)
@pytest.mark.parametrize(
    ("failures", "times", "options"),
    [
        ([0, 0, 0], [1, 5, 20], {}),
        ([3], [0.5], {"shape": 0.2}),
        ([2, 0, 7], [3, 0, 1], {"prior": pc.Gamma(2, 0.1)}),
        ([10**6, 4], [1e-3, 1e7], {}),
    ],
)
def test_pump_on_other_data(failures, times, options, method):
    draws = Pump(failures, times, **options).sample(15_000, rng=1, method=method)
    assert_follows(np.log(draws["beta"]), log_beta_cdf(failures, times, **options))


@pytest.mark.parametrize("method", PUMP_METHODS)
def test_every_start_of_the_pump_ends_at_the_draw(method):
    model = classic_pump()
    chain, starts = model._couple(method).chain, np.r_[0, np.geomspace(1e-4, 1e6, 200)]
    for draw, beta in enumerate(model.sample(50, rng=1, method=method)["beta"]):
        assert (chain.paths(starts, rng=1, draw=draw)[-1] == beta).all()


@pytest.mark.parametrize("method", ["cftp", "read_once", "fill"])
@pytest.mark.parametrize(("n", "alpha", "beta"), [(2, 2, 4), (16, 2, 4), (1, 0.5, 0.3)])
def test_beta_binomial(n, alpha, beta, method):
    draws = BetaBinomial(n, alpha, beta).sample(60_000, rng=1, method=method)
    x, theta = draws["x"], draws["theta"]
    assert_frequencies(np.bincount(x), stats.betabinom.pmf(np.arange(n + 1), n, alpha, beta))
    assert_follows(theta[x == 0], stats.beta(alpha, beta + n).cdf)


@pytest.mark.slow
def test_a_large_beta_binomial_is_found_monotone_and_reversible():
    model = BetaBinomial(800, 30, 50)
    assert model._chain.monotone
    assert_mean(model.sample(2000, rng=1, method="fill")["x"], 300)


@pytest.mark.parametrize(("n", "alpha", "beta"), [(400, 0.5, 0.2), (3, 1e-8, 3e-8)])
def test_a_slow_beta_binomial_is_solved(n, alpha, beta):
    draws = BetaBinomial(n, alpha, beta).sample(100_000, rng=1)
    assert draws.info.method == "direct"
    law = stats.betabinom.pmf(np.arange(n + 1), n, alpha, beta)
    assert_frequencies(np.bincount(draws["x"]), law)


def mixture(size=10, **options):
    y = np.random.default_rng(1).normal(2.0 * (np.arange(size) % 3 == 0))
    f1, f2 = stats.norm.pdf(y), stats.norm.pdf(y, 2)
    f1[0] = f2[1] = 0
    return MixtureWeight(f1, f2, **options), f1, f2


@pytest.mark.parametrize("method", ["cftp", "read_once"])
@pytest.mark.parametrize(("a", "b"), [(1, 1), (0.5, 3)])
def test_mixture_weight_against_quadrature(a, b, method):
    model, f1, f2 = mixture(prior=pc.Beta(a, b))
    p = np.linspace(0, 1, 5001)[1:-1]
    log_density = stats.beta.logpdf(p, a, b) + np.log(np.outer(p, f1) + np.outer(1 - p, f2)).sum(1)
    draws = model.sample(100_000, rng=1, method=method)
    assert_follows(draws["p"], cdf_by_quadrature(p, log_density))


def test_every_start_of_the_mixture_ends_at_the_draw():
    model = mixture(100)[0]
    for draw, p in enumerate(model.sample(30, rng=1)["p"]):
        assert (model._chain.paths(np.linspace(0, 1, 101), rng=1, draw=draw)[-1] == p).all()


def test_contract():
    for model in classic_pump(), BetaBinomial(5, 1, 2), mixture()[0]:
        for method in model._methods:
            assert_keeps_contract(model, 300, method=method)


@pytest.mark.parametrize("method", ["multigamma", "rejection"])
def test_too_many_cells_raise(method):
    with pytest.raises(pc.TooExpensiveError, match="millions of cells"):
        Pump([1], [1e-300], shape=1e5).sample(1, rng=1, method=method)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Pump([1, 2], [1]), "a value for each unit"),
        (lambda: Pump([], []), "a value for each unit"),
        (lambda: Pump([1.5], [1]), "failures must be whole"),
        (lambda: Pump([1], [-1]), "times must be at least 0"),
        (lambda: Pump([1], [0]), "positive where there are failures"),
        (lambda: Pump([0, 0], [0, 0]), "times are all 0"),
        (lambda: Pump([1], [1], shape=0), "shape must be positive"),
        (lambda: Pump([1], [1], prior=pc.Normal()), "prior must be a pc.Gamma"),
        (lambda: Pump([0, 0], [0, 1], shape=1e-3), "drop such units"),
        (lambda: Pump(pd.Series([1, 2]), pd.Series([1, 2])[::-1]), "different orders"),
        (lambda: MixtureWeight(pd.Series([1, 2]), pd.Series([1, 2])[::-1]), "different orders"),
        (lambda: BetaBinomial(0, 1, 1), "n must be"),
        (lambda: BetaBinomial(2, 1, -1), "beta must be positive"),
        (lambda: MixtureWeight([1, 0], [1, 0]), "at position 1"),
        (lambda: MixtureWeight([-1], [1]), "f1 must be a density"),
        (lambda: MixtureWeight([1], [1, 2]), "a value for each observation"),
        (lambda: MixtureWeight([1], [1], prior=pc.Gamma(1, 1)), "prior must be a pc.Beta"),
    ],
)
def test_bad_input(build, message):
    with pytest.raises(pc.InputError, match=message):
        build()
