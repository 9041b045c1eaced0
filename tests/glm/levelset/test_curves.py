"""Each curve's derivatives, its bound on steepness, and the row bounds built on them."""

from collections import Counter

import mpmath as mp
import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy import special

from perfectc._core.glm import derivatives, ranges, steepness
from perfectc._core.levelset import row_bounds
from perfectc.glm._families.convex import Curve

EXACT = {
    Curve.SOFTPLUS: lambda x: mp.log1p(mp.exp(x)),
    Curve.EXP: mp.exp,
    Curve.PROBIT: lambda x: -mp.log(mp.ncdf(-x)) if x > 0 else -mp.log1p(-mp.ncdf(x)),
    Curve.GUMBEL: lambda x: (
        -mp.log(-mp.expm1(-mp.exp(-x))) if x > 0 else -mp.log1p(-mp.exp(-mp.exp(min(-x, 12))))
    ),
}


@pytest.fixture(autouse=True, scope="module")
def _many_digits():
    with mp.workdps(50):
        yield


@pytest.mark.parametrize("curve", Curve)
def test_derivatives_match_mpmath(curve):
    x = np.array([-20, -5.5, -3, -1, -0.1, 0, 0.4, 2, 3.99, 4.01, 4.6, 4.61, 9, 25])
    exact = np.array([[float(d) for d in mp.diffs(EXACT[curve], mp.mpf(at), 4)] for at in x]).T
    scale = np.abs(exact) + exact[2]
    assert np.all(np.abs(derivatives(curve, x) - exact) <= 1e-10 * scale + 1e-300)


def differentiate(polynomial, first, second):
    """Polynomials in (a, b) map powers to coefficients; `first` and `second` are a' and b'."""
    result = Counter()
    for (i, j), coefficient in polynomial.items():
        for (k, m), factor in first.items():
            result[i - 1 + k, j + m] += i * coefficient * factor
        for (k, m), factor in second.items():
            result[i + k, j - 1 + m] += j * coefficient * factor
    return {powers: coefficient for powers, coefficient in result.items() if coefficient}


def enclosed_size(polynomial, a, b):
    """Bound |polynomial| on each cell, given positive, monotone a and b at the cells' edges."""
    ends = [
        (pick(a[1:], a[:-1]) * pad, pick(b[1:], b[:-1]) * pad)
        for pick, pad in ((np.minimum, 1 - 1e-11), (np.maximum, 1 + 1e-11))
    ]
    low = high = 0
    for (i, j), coefficient in polynomial.items():
        terms = [coefficient * a**i * b**j for a, b in ends]
        low, high = low + np.minimum(*terms), high + np.maximum(*terms)
    return np.maximum(-low, high)


def probit_variables(x):
    hazard = np.sqrt(2 / np.pi) / special.erfcx(x / np.sqrt(2))
    return hazard, hazard - x, {(1, 1): 1}, {(1, 1): 1, (0, 0): -1}


def gumbel_variables(x):
    v = np.exp(-x)
    return v / np.expm1(v), v, {(1, 1): 1, (2, 0): 1, (1, 0): -1}, {(0, 1): -1}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("curve", "variables", "low", "high", "cells"),
    [
        (Curve.PROBIT, probit_variables, -30, -3.3, 400_000),
        (Curve.PROBIT, probit_variables, -3.3, 8, 400_000),
        (Curve.GUMBEL, gumbel_variables, -6.39, -2.5, 800_000),
        (Curve.GUMBEL, gumbel_variables, -2.5, 4.7, 400_000),
    ],
)
def test_steepness_is_proved_by_interval_arithmetic(curve, variables, low, high, cells):
    """This is the middle part of the proof in docs/levelset.md. K' is the variable a."""
    x = np.linspace(low, high, cells + 1)
    a, b, *rates = variables(x)
    at_edges = steepness(curve, x, x)
    claimed = np.minimum(at_edges[1:], at_edges[:-1])  # it has one mode, so this is its least
    polynomial = {(1, 0): 1}
    for order in range(2, 6):
        polynomial = differentiate(polynomial, *rates)
        if order >= 4:
            assert np.all(enclosed_size(polynomial, a, b) <= claimed)


@pytest.mark.parametrize("curve", Curve)
@given(x=st.floats(-35, 35), left=st.floats(0, 5), right=st.floats(0, 5))
def test_steepness_holds_at_random_points(curve, x, left, right):
    bound = steepness(curve, np.array([x - left]), np.array([x + right]))[0]
    *_, fourth, fifth = mp.diffs(EXACT[curve], mp.mpf(x), 5)
    assert max(abs(fourth), abs(fifth)) <= bound * (1 + 1e-12)
    least, most, size = ranges(curve, np.array([x - left]), np.array([x + right]))[:, 0]
    assert least - 1e-12 * bound <= fourth <= most + 1e-12 * bound
    assert abs(fifth) <= size * (1 + 1e-12)


def test_the_ranges_of_softplus_are_its_extremes():
    low, high = np.sort(np.random.default_rng(0).uniform(-6, 6, (2, 300)), axis=0)
    p = special.expit(np.linspace(low, high, 2000))
    w = p * (1 - p)
    fourth, fifth = w * (1 - 6 * w), np.abs(w * (1 - 2 * p) * (1 - 12 * w))
    seen = [fourth.min(axis=0), fourth.max(axis=0), fifth.max(axis=0)]
    np.testing.assert_allclose(ranges(Curve.SOFTPLUS, low, high), seen, atol=1e-5)


@pytest.mark.slow_after(1)
@pytest.mark.parametrize("curve", Curve)
@given(
    eta=st.floats(-6, 4) | st.floats(-300, 30),
    damping=st.sampled_from([0, 1]) | st.floats(0, 1.5),
    log_low=st.floats(-4, 3),
    log_high=st.floats(-4, 3),
)
def test_row_bounds_hold_and_are_tight(curve, eta, damping, log_low, log_high):
    low, high = -(10**log_low), 10**log_high
    jet = derivatives(curve, np.array([eta]))[:, 0]
    tau = damping * jet[3]
    bound = row_bounds(curve, *(np.array([v], float) for v in (eta, tau, low, high, 0)))[0, 0]

    value, slope = mp.diffs(EXACT[curve], mp.mpf(eta), 1)
    shares = np.concatenate([np.geomspace(1e-4, 1, 20), np.linspace(0.05, 0.95, 19)])
    least = min(
        2 * (EXACT[curve](eta + t) - value - slope * t) / t**2 - tau * t / 3
        for t in map(mp.mpf, np.concatenate([low * shares, high * shares]))
    )
    assert bound <= least + 1e-30 * value + 1e-300
    if -1.5 < eta < 2 and max(-low, high) < 3:
        assert bound >= least - 0.02 * (jet[2] + abs(least))


@given(
    eta=st.floats(-6, 0) | st.floats(-800, 0),
    log_share=st.floats(-2, 0) | st.floats(-9, 0),
    damping=st.sampled_from([0, 1]) | st.floats(0, 1.5),
    log_low=st.floats(-4, 3),
    log_high=st.floats(-4, 3),
)
@example(eta=0, log_share=-1, damping=0, log_low=-1, log_high=-0.5)
def test_bounds_on_the_rows_of_sets_hold_and_are_tight(eta, log_share, damping, log_low, log_high):
    low, high, share, p = -(10**log_low), 10**log_high, 10**log_share, mp.exp(eta)
    tau = damping * float(p)
    arrays = (np.array([v], float) for v in (eta, tau, low, high, 0, share))
    bound = row_bounds(Curve.EXP, *arrays)[0, 0]
    steps = np.concatenate([np.geomspace(1e-4, 1, 20), np.linspace(0.02, 0.98, 49)])
    least = min(
        2 * share * mp.log1p(p * (mp.expm1(t) - t) / share) / t**2 - tau * t / 3
        for t in map(mp.mpf, np.concatenate([low * steps, high * steps]))
    )
    assert bound <= least + 1e-300
    if eta > -6 and max(-low, high) < 10:
        # No piece is cut below 0.2, which shows where a share under p makes the logarithm bend.
        looseness = 0.02 if p < share and max(-low, high) < 3 else 0.15
        assert bound >= least - looseness * (p + abs(least))
