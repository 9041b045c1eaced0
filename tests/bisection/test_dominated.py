"""Dominated CFTP on the whole line."""

import ctypes
import math

import numpy as np
import pytest
from scipy import LowLevelCallable, stats

import perfectc as pc
from tests.support.contract import assert_keeps_contract, assert_same_draws
from tests.support.laws import assert_follows, assert_mean

both = pytest.mark.parametrize("coupling", ["bisection", "multishift"])
NORMAL = {"centre": (-1, 1), "rate": 1, "log_peak": 0}


def log_normal(x):
    return -x * x / 2


def normal(log_density=log_normal, **options):
    return pc.cftp.DominatedChain(log_density, **NORMAL | options)


@pytest.mark.slow
@pytest.mark.parametrize(("coupling", "size"), [("bisection", 2000), ("multishift", 25_000)])
def test_the_normal_of_the_paper(coupling, size):
    x = normal(step=2, coupling=coupling).sample(size, rng=1)["state"]
    assert_follows(x, stats.norm.cdf)
    assert_mean(x * x, 1)


def two_modes(x):
    return max(-abs(x + 3), math.log(3) - abs(x - 4))


def two_modes_cdf(x):
    grid = np.linspace(-30, 30, 60_001)
    mass = np.exp([two_modes(point) for point in grid]).cumsum()
    return np.interp(x, grid, mass / mass[-1])


@pytest.mark.slow_after(2)
@pytest.mark.parametrize(
    ("log_density", "centre", "rate", "log_peak", "cdf"),
    [
        (lambda x: -abs(x - 1e6) / 1e-3, (1e6, 1e6), 1e3, 0, stats.laplace(1e6, 1e-3).cdf),
        (lambda x: math.log(x) - x if x > 0 else -math.inf, (0, 3), 0.6, -1, stats.gamma(2).cdf),
        (two_modes, (-3, 4), 1, 1.1, two_modes_cdf),
    ],
    ids=["as heavy as allowed", "half line", "two modes"],
)
def test_unlike_densities(log_density, centre, rate, log_peak, cdf):
    chain = pc.cftp.DominatedChain(log_density, centre=centre, rate=rate, log_peak=log_peak)
    assert_follows(chain.sample(6000, rng=2)["state"], cdf)


@both
def test_a_grid_of_starts_ends_at_the_draw(coupling):
    chain = normal(coupling=coupling, first_lookback=1)
    for draw, state in enumerate(chain.sample(40, rng=3)["state"]):
        assert (chain.paths(np.linspace(-7, 7, 41), rng=3, draw=draw)[-1] == state).all()


def test_the_default_paths_start_where_the_density_is_positive():
    chain = normal(lambda x: -x if x > 0 else -math.inf, centre=(0, 1))
    ends = chain.paths(rng=1)[-1]
    assert len(ends) > 10
    assert (ends == chain.sample(1, rng=1)["state"]).all()


def test_it_is_not_enough_that_the_end_paths_meet():
    chain, starts = normal(coupling="bisection"), np.linspace(-7, 7, 21)
    paths = np.vstack([chain.paths(starts, rng=4, draw=draw) for draw in range(20)])
    assert np.any((paths[:, 0] == paths[:, -1]) & (np.ptp(paths, axis=1) > 0))


def test_the_contract():
    assert_keeps_contract(normal(), 300)


def test_a_compiled_density_gives_the_same_draws():
    real = ctypes.POINTER(ctypes.c_double)

    @ctypes.CFUNCTYPE(ctypes.c_int, real, real, ctypes.c_void_p)
    def compiled(x, result, _):
        result[0] = log_normal(x[0])
        return 0

    draws = normal(LowLevelCallable(compiled)).sample(100, rng=5)
    assert_same_draws(draws, normal().sample(100, rng=5))


@pytest.mark.parametrize(
    ("chain", "message"),
    [
        (normal(lambda x: -math.log1p(x * x), rate=0.1), "tail condition"),
        (normal(centre=(-1, 0.5)), "tail condition"),
        (normal(lambda x: max(log_normal(x), log_normal(x + 20) - 9)), "tail condition"),
        (normal(log_peak=-0.1), "above log_peak"),
        (normal(lambda x: math.inf if x > 3 else 0), "log_peak|tail"),
        (normal(lambda x: math.nan if x < 0 else -x), "NaN"),
    ],
)
def test_false_statements_are_seen_before_any_draw(chain, message):
    with pytest.raises(pc.BoundViolationError, match=message):
        chain.sample(0)


@pytest.mark.parametrize(("place", "message"), [(0.2, "above log_peak"), (2.2, "tail condition")])
def test_what_the_scan_misses_is_seen_while_running(place, message):
    chain = normal(lambda x: log_normal(x) + 1.9 * (abs(x - place) < 2e-4))
    chain.sample(0)
    with pytest.raises(pc.BoundViolationError, match=message):
        chain.sample(10_000, rng=6)


def test_an_error_in_the_density_comes_through():
    with pytest.raises(ZeroDivisionError):
        normal(lambda x: 1 / 0).sample(1)


def test_pieces_that_the_walk_cannot_cross_never_coalesce():
    def apart(x):
        return 0 if 4 < abs(x) < 5 else -math.inf

    with pytest.raises(pc.TooExpensiveError, match="raise step"):
        normal(apart, centre=(-5, 5), step=5, max_lookback=2048).sample(1, rng=7)
    for step in (12, None):
        x = normal(apart, centre=(-5, 5), step=step).sample(1000, rng=7)["state"]
        assert_mean(x > 0, 0.5)


def log_uniform(x):
    return 0 if 0 <= x <= 1 else -math.inf


def log_beta(x):
    return 24 * math.log(x) + 74 * math.log1p(-x) + 54.5 if 0 < x < 1 else -math.inf


@pytest.mark.slow_after(4)
@pytest.mark.parametrize(("coupling", "size"), [("bisection", 60), ("multishift", 1000)])
@pytest.mark.parametrize(
    ("log_density", "centre", "rate", "law"),
    [
        (log_normal, (-10, 10), 1, stats.norm()),
        (log_normal, (-4.5, 4.5), 1, stats.norm()),
        (log_normal, (-1, 17), 1, stats.norm()),
        (log_uniform, (0, 1), 10, stats.uniform()),
        (log_uniform, (-3, 1), 1e6, stats.uniform()),
        (log_beta, (0, 1), 10, stats.beta(25, 75)),
    ],
)
def test_loose_centres_and_tight_rates(log_density, centre, rate, law, coupling, size):
    chain = normal(log_density, centre=centre, rate=rate, coupling=coupling)
    x = chain.sample(size, rng=8)["state"]
    assert_follows(x, law.cdf)
    assert (chain.paths(rng=8)[-1] == x[0]).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("log_density", "centre", "rate", "law"),
    [(log_normal, (-1, 9), 1, stats.norm()), (log_uniform, (0, 1), 10, stats.uniform())],
)
def test_the_law_of_the_long_walk(log_density, centre, rate, law):
    chain = normal(log_density, centre=centre, rate=rate)
    assert_follows(chain.sample(25_000, rng=9)["state"], law.cdf)
    assert chain._walk.step == 2 * np.ptp(centre)


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        ({"centre": (-1e6, 3e6)}, "Narrow centre: the density is about 2.. wide"),
        ({"rate": 1e-6}, "Raise rate"),
        ({"log_peak": 15}, "Lower log_peak"),
        ({"step": 1e6}, "Leave step out, or lower it"),
        ({"step": 1e-3}, "Leave step out, or raise step"),
        ({"log_density": lambda x: 2e10 - x * x / 2, "log_peak": 2e10}, "Subtract a constant"),
    ],
)
def test_a_refusal_names_its_cause_before_any_draw(options, advice):
    with pytest.raises(pc.TooExpensiveError, match=f"steps. {advice}[^.]*\\.?[^A-Z]* Or raise max"):
        normal(max_lookback=2048, **options).sample(0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"centre": 1}, "centre"),
        ({"centre": (1, -1)}, "centre"),
        ({"centre": (0, np.inf)}, "centre"),
        ({"centre": (1e15, 1e15)}, "rescale"),
        ({"rate": 0}, "rate"),
        ({"log_peak": np.inf}, "log_peak"),
        ({"step": -1}, "step"),
        ({"coupling": "shift"}, "coupling"),
        ({"log_density": 3}, "log_density"),
        ({"log_density": lambda x: "low"}, "log_density"),
        ({"log_density": lambda x: -math.inf}, "-inf wherever"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(pc.InputError, match=message):
        normal(**options).sample(1)
