import ctypes
import math

import mpmath
import numpy as np
import pytest
from scipy import LowLevelCallable, integrate, stats

import perfectc as pc
from perfectc.models import WrightFisher
from perfectc.models._wright_fisher_simulator import LineCount
from tests import reference
from tests.reference.wright_fisher_series import posterior_moments, transition_density
from tests.support.chains import assert_chain_moments, assert_same_chains
from tests.support.laws import assert_follows, assert_mean

DATA = reference.load("barker")["wright_fisher"]["datasets"]
NORMAL_PRIOR = pc.Normal(8, 1), pc.Normal(0.5, 0.1)
TIMES, VALUES = [0, 0.1, 0.5, 0.6, 1], [0.5, 0.3, 0.7, 0.6, 0.2]


def assert_posterior(chain, mean, sd):
    for i, name in enumerate(["gamma1", "gamma2"]):
        assert_chain_moments(chain[name], mean[i], sd[i])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("data", "prior", "beta", "steps"),
    [
        ("spacing_1", None, 0.9, 12_000),
        ("spacing_0.1", None, 0.9, 60_000),
        ("spacing_0.1", None, 1, 30_000),
        ("spacing_0.1", NORMAL_PRIOR, 0.9, 10_000),
    ],
)
def test_matches_the_reference_posterior(data, prior, beta, steps):
    model = WrightFisher(DATA[data]["dt"] * np.arange(51), DATA[data]["y"], prior=prior)
    chain = model.run(steps, beta=beta, rng=1, warmup=300)
    expected = DATA[data]["posterior"]["normal_theta_ge_1" if prior else "flat_theta_ge_1"]
    assert_posterior(chain, expected["mean"], expected["sd"])


def test_the_series_reproduces_the_reference():
    data = DATA["spacing_0.1"]
    expected = data["posterior"]["flat_theta_ge_1"]
    moments = posterior_moments(0.1 * np.arange(51), data["y"])
    np.testing.assert_allclose(moments, [expected["mean"], expected["sd"]], rtol=1e-5)


def test_uneven_times_and_a_value_near_the_edge():
    times = np.cumsum(np.random.default_rng(2).uniform(0.05, 0.8, 16))
    values = WrightFisher.simulate(times, 7, 0.35, rng=3)
    values[6] = 0.002
    chain = WrightFisher(times, values).run(25_000, beta=0.9, rng=4)
    assert_posterior(chain, *posterior_moments(times, values))


def test_a_posterior_that_reaches_theta_one():
    times = np.linspace(0, 1.5, 16)
    values = WrightFisher.simulate(times, 3, 0.5, start=0.15, rng=1)
    chain = WrightFisher(times, values).run(20_000, beta=0.9, rng=2)
    assert (chain["gamma1"] * chain["gamma2"] < 1.2).mean() > 0.02
    assert_posterior(chain, *posterior_moments(times, values))


@pytest.mark.filterwarnings("ignore::perfectc.barker.MixingWarning")
@pytest.mark.parametrize(
    ("start", "prior"),
    [
        ({"gamma1": 2.5}, None),
        ({"gamma1": 2.001}, None),
        ({"gamma2": 0.05}, None),
        ({"gamma2": 0.03}, None),
        ({"gamma2": 0.88}, NORMAL_PRIOR),
        ({"gamma2": 0.05}, lambda gamma1, gamma2: 0 if gamma1 < 21 else -math.inf),
        ({"gamma1": 2.3}, {"gamma2": pc.Uniform(0.1, 0.436)}),
    ],
)
def test_half_of_a_start_is_completed(start, prior):
    times = np.linspace(0, 2, 21)
    model = WrightFisher(times, WrightFisher.simulate(times, 8, 0.3, rng=1), prior=prior)
    chain = model.run(1, beta=0.9, rng=1, start=start, warmup=0, step_size=1e-12)
    ((name, value),) = start.items()
    assert chain[name].item() == pytest.approx(value)
    assert chain["gamma1"] * min(chain["gamma2"], 1 - chain["gamma2"]) >= 1


def test_half_of_a_start_that_the_data_rule_out_is_refused():
    times = np.linspace(0, 2, 21)
    model = WrightFisher(times, WrightFisher.simulate(times, 8, 0.3, rng=1))
    with pytest.raises(pc.InputError, match="start nearer to"):
        model.run(1, beta=0.9, start={"gamma2": 0.97}, timeout=60)


def test_starts_are_scattered_but_plausible():
    """A theta1 of 10 would make the value of 0.02 all but impossible, and the sweeps very slow."""
    values = [0.15, 0.3, 0.4, 0.3, 0.1, 0.02, 0.2, 0.1, 0.3]
    chain = WrightFisher(0.1 * np.arange(9), values).run(
        1, beta=0.9, chains=30, rng=1, warmup=0, step_size=1e-9
    )
    assert chain["gamma1"].std() > 1
    assert (chain["gamma1"] * chain["gamma2"]).max() < 8


@pytest.mark.slow
def test_coarse_cells_leave_no_error(monkeypatch):
    """With the usual cells the surrogate is so close that an uncorrected walk would pass."""
    monkeypatch.setattr("perfectc.models._wright_fisher_grid._CELL_LENGTH", 8)
    times, values = [0, 1, 1.6, 2.8], [0.3, 0.4, 0.6, 0.35]
    model = WrightFisher(times, values, prior={"gamma1": pc.Normal(10, 3)})
    expected = posterior_moments(times, values, lambda gamma1, _: -((gamma1 - 10) ** 2) / 18)
    assert_posterior(model.run(60_000, beta=0.9, rng=1), *expected)


@pytest.mark.filterwarnings("ignore::perfectc.barker.MixingWarning")
def test_every_form_of_prior_gives_the_same_chain():
    def log_prior(gamma1, gamma2):
        return 3 * math.log(gamma1) - gamma1 / 2

    pointer = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.POINTER(ctypes.c_double), ctypes.c_void_p)
    forms = [
        (pc.Gamma(4, 0.5), None),
        {"gamma1": pc.Gamma(4, 0.5), "gamma2": pc.Uniform(0, 1)},
        log_prior,
        LowLevelCallable(pointer(lambda gamma, _: log_prior(gamma[0], gamma[1]))),
    ]
    first, *others = (
        WrightFisher(TIMES, VALUES, prior=prior).run(200, beta=0.9, rng=5, warmup=50)
        for prior in forms
    )
    for other in others:
        assert_same_chains(first, other)


def test_a_narrow_prior_is_found():
    prior = pc.Uniform(20, 20.01), pc.Uniform(0.61, 0.611)
    chain = WrightFisher(TIMES, VALUES, prior=prior).run(2000, beta=0.9, rng=6)
    assert_mean(chain["gamma1"][0, ::20], 20.005)


def test_values_at_the_very_edge_run_and_warn():
    model = WrightFisher([0, 0.3, 0.5, 1], [0.4, 1e-30, 0.5, 1 - 1e-15])
    with pytest.warns(pc.barker.MixingWarning) as record:
        chain = model.run(200, beta=0.9, rng=7, warmup=100)
    assert any("smaller of theta1" in str(warning.message) for warning in record)
    assert chain.acceptance["path"] > 0.1


@pytest.mark.parametrize(
    ("times", "values", "prior", "text"),
    [
        ([0, 1, 2], [0.5, 0, 0.4], None, "strictly between 0 and 1, but is 0 at position 1"),
        ([0, 1, 2], [0.5, 0.4, 1], None, "strictly between 0 and 1"),
        ([0, 1, 2], [0.5, np.nan, 0.4], None, "values must be finite"),
        ([0, 2, 1], [0.5, 0.3, 0.4], None, "strictly increasing, but is 1 at position 2"),
        ([0, 1, 1], [0.5, 0.3, 0.4], None, "strictly increasing"),
        ([0, 1, 2], [0.5, 0.3], None, "values has 2 entries"),
        ([0], [0.5], None, "at least 2"),
        ([0, 1], [0.5, 0.3], None, "no posterior"),
        (TIMES, VALUES, pc.Normal(8, 1), "pair of distributions"),
        (TIMES, VALUES, {"theta1": pc.Normal(8, 1)}, "pair of distributions"),
        (TIMES, VALUES, (pc.Normal([8, 9], 1), None), "pair of distributions"),
    ],
)
def test_bad_input(times, values, prior, text):
    with pytest.raises(pc.InputError, match=text):
        WrightFisher(times, values, prior=prior)


@pytest.mark.parametrize("value", [None, "0", [0.0], np.zeros(2), 1j])
@pytest.mark.parametrize("in_set_up", [True, False])
def test_a_prior_that_returns_no_number_is_named(value, in_set_up):
    returned = [value if in_set_up else 0.0]
    model = WrightFisher(TIMES, VALUES, prior=lambda gamma1, gamma2: returned[0])
    if not in_set_up:
        sweep = model._open
        model._open = lambda *arguments: returned.insert(0, value) or sweep(*arguments)
    with pytest.raises(pc.InputError, match="prior must return one number, not"):
        model.run(10, beta=0.9, rng=1)


def test_what_is_out_of_reach_says_so():
    with pytest.raises(pc.InputError, match="at least 1"):
        WrightFisher(TIMES, VALUES).run(1, beta=0.9, start={"gamma1": 1.5})
    with pytest.raises(pc.InputError, match="prior is positive"):
        WrightFisher(TIMES, VALUES, prior=(pc.Uniform(0, 1), None)).run(1, beta=0.9)
    with pytest.raises(pc.TooExpensiveError, match="units"):
        WrightFisher(1e6 * np.array(TIMES), VALUES).run(1, beta=0.9)
    with pytest.raises(pc.BoundViolationError, match="prior is NaN"):
        WrightFisher(TIMES, VALUES, prior=lambda a, b: math.nan if a > 12 else 0).run(99, beta=0.9)
    with pytest.raises(pc.TooExpensiveError, match="gap"):
        WrightFisher.simulate([0, 1e-6], 8, 0.5)
    with pytest.raises(pc.InputError, match="gamma2"):
        WrightFisher.simulate([0, 1], 8, 1)


@pytest.mark.parametrize(("theta", "gap"), [(8, 0.02), (8, 1), (0.3, 0.1), (1, 0.5)])
def test_line_counts_match_the_published_series(theta, gap):
    law = LineCount(theta, gap)
    m = max(1, law.invert(np.array([0.5]))[0])
    with mpmath.workdps(80):
        theta = mpmath.mpf(theta)
        mass = mpmath.fsum(
            (-1) ** (k - m)
            * (theta + 2 * k - 1)
            * mpmath.rf(theta + m, k - 1)
            / (mpmath.fac(m) * mpmath.fac(k - m))
            * mpmath.exp(-k * (k + theta - 1) * gap / 2)
            for k in range(m, m + 250)
        )
    assert law.tail(m) - law.tail(m + 1) == pytest.approx(float(mass), abs=1e-15)


@pytest.mark.parametrize(
    ("gamma1", "gamma2", "gap"), [(8, 0.3, 0.1), (3, 0.5, 0.4), (20, 0.8, 0.03)]
)
def test_simulated_transitions_follow_the_series(gamma1, gamma2, gap):
    grid = np.linspace(0, 1, 20_001)
    density = transition_density(gamma1 * gamma2, gamma1 * (1 - gamma2), 0.6, grid, gap, terms=70)
    cdf = integrate.cumulative_trapezoid(density, grid, initial=0)
    times = [0, gap / 3, gap]
    series = WrightFisher.simulate(times, gamma1, gamma2, start=0.6, size=200_000, rng=8)
    assert_follows(series[:, -1], lambda y: np.interp(y, grid, cdf))


def test_simulation_keeps_the_stationary_law_below_theta_one():
    series = WrightFisher.simulate([0, 0.2, 3], 0.9, 0.4, size=200_000, rng=9)
    assert_follows(series[:, -1], stats.beta(0.36, 0.54).cdf)
    assert_mean((series[:, 1] - 0.4) - (series[:, 0] - 0.4) * math.exp(-0.09), 0)


def test_a_short_gap_has_the_right_spread():
    end = WrightFisher.simulate([0, 0.004], 8, 0.5, start=0.5, size=100_000, rng=10)[:, 1]
    assert_mean((end - 0.5) ** 2, -math.expm1(-9 * 0.004) / 36)
