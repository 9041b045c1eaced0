"""The brackets and the planes, against plain quadrature."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy import optimize, special

from perfectc._core.common import StopFlag
from perfectc._core.mixed import integrate
from perfectc._distributions import Cauchy
from perfectc._distributions.scalar_prior import ScalarPrior
from perfectc._running.supervisor import Supervisor
from perfectc.glm._methods.grid.frame import Planes, Quadratic, find_frame
from perfectc.glm._methods.mixed import slabs
from perfectc.glm._methods.mixed.groups import CanonicalRows, group_rows

NODES, WEIGHTS = np.polynomial.legendre.leggauss(12)
STOP = StopFlag()


def make_rows(seed, logit, count, trials, level, outcome):
    rng = np.random.default_rng(seed)
    X = np.column_stack([np.ones(count), rng.normal(size=count)])
    weight = rng.choice([1, trials], count).astype(float)
    share = {"none": 0, "all": 1, "some": rng.random(count), "rare": 1e-5}[outcome]
    events = np.minimum(np.ceil(share * weight) * (rng.random(count) < 0.7), weight)
    events = weight if outcome == "all" else events
    return CanonicalRows(logit, 1.0, np.full(count, level), weight, events), X


def grouped(rows, X, codes, tilt=0.0):
    count = codes.max() + 1
    with Supervisor() as supervisor:
        return group_rows(rows, X, codes, np.ones(count), np.full(count, tilt), supervisor)


def by_panels(rows, X, b, sd, tilt=0.0):
    """One group's value, gradient and drift, by Gauss-Legendre on panels that follow every bend."""
    eta = X @ b + rows.offset

    def chances(u):
        x = np.minimum(eta + np.asarray(u)[..., np.newaxis], 500 if not rows.logit else np.inf)
        return x, special.expit(x) if rows.logit else np.exp(x)

    def slope(u):
        return chances(u)[1] @ rows.weight - rows.events.sum() + tilt + u / sd**2

    span = 1000 + sd**2 * abs(tilt) + 40 * sd
    mode = optimize.brentq(slope, -span, span, xtol=1e-12 * min(sd, 1), maxiter=2000)
    ladder = np.geomspace(1e-4 * min(sd, 1), 12 * sd, 150)
    bends = np.add.outer(-eta[:: len(eta) // 3 + 1], np.arange(-45, 45, 1.0)).ravel()
    edges = np.concatenate([mode - ladder, mode + ladder, bends[abs(bends - mode) < 12 * sd]])
    edges = np.unique(edges)
    half = np.diff(edges)[:, np.newaxis] / 2
    u, width = (edges[:-1, np.newaxis] + half * (NODES + 1)).ravel(), (half * WEIGHTS).ravel()
    x, chance = chances(u)
    if rows.logit:
        terms = -special.log_expit(x) * rows.events
        terms -= special.log_expit(-x) * (rows.weight - rows.events)
    else:
        terms = chance * rows.weight - x * rows.events
    logs = np.log(width) - terms.sum(axis=1) - tilt * u - (u / sd) ** 2 / 2
    law = special.softmax(logs)
    value = np.log(sd * np.sqrt(2 * np.pi)) - special.logsumexp(logs)
    return value, (law @ chance * rows.weight - rows.events) @ X, law @ (u / sd) ** 2 / 2


ONE_GROUP = st.builds(
    make_rows,
    seed=st.integers(0, 10**6),
    logit=st.booleans(),
    count=st.sampled_from([1, 2, 5, 9, 21]),
    trials=st.sampled_from([1, 3, 0.4, 64, 65, 10**6]),
    level=st.sampled_from([0.0, -3, 8, -40, 400, -400]),
    outcome=st.sampled_from(["none", "all", "some", "rare"]),
)
SD = st.floats(-6, 6).map(lambda power: 10.0**power)


@pytest.mark.slow
@settings(max_examples=2 * settings.default.max_examples)
@given(group=ONE_GROUP, sd=SD, tilt=st.sampled_from([0, 0, 0.7]))
@example(group=make_rows(0, True, 3, 2, 0, "all"), sd=100.0, tilt=0)  # both plateaus
@example(group=make_rows(0, False, 3, 2, 0, "none"), sd=1e5, tilt=0)
@example(group=make_rows(0, True, 2100, 1, 0, "some"), sd=0.1, tilt=0)  # a product would overflow
def test_brackets_hold_and_slopes_are_exact(vector_path, group, sd, tilt):
    rows, X = group
    if not rows.logit and rows.offset[0] > 100 and sd < 0.1:
        return  # the likelihood underflows even in its logarithm's leading digits
    b, tilt = np.array([0.3, -0.8]), tilt / max(sd, 1)
    value, gradient, drift = by_panels(rows, X, b, sd, tilt)
    groups = grouped(rows, X, np.zeros(len(X), int), tilt)
    rounding = 1e-12 + 1e-14 * (abs(value) + rows.weight.sum() * (1 + abs(rows.offset[0])))
    for tolerance in (0.5, 0.04, 1e-5, 0):
        found = integrate(groups, [b], sd**2, np.zeros(1), STOP, tolerance=tolerance)
        assert abs(found[0][0] - value) <= tolerance / 2 + rounding  # one group gets half
    scale = 1 + np.abs(gradient).max() + np.sqrt(rows.weight.sum())
    np.testing.assert_allclose(found[1][0], gradient, rtol=0, atol=50 * rounding * scale)
    if not tilt:
        assert found[2][0] == pytest.approx(drift, rel=50 * rounding)


@pytest.mark.parametrize("sd", [40, 300, 3e3, 1e6])
@pytest.mark.parametrize("events", [(0, 0), (1, 1), (1, 0), (0, 1)])
@pytest.mark.parametrize("offset", [(900, -100), (2000, 300)])
def test_plateaus_that_end_are_summed_to_rounding(sd, events, offset):
    rows = CanonicalRows(True, 1.0, np.array(offset, float), np.ones(2), np.array(events, float))
    X, b = np.eye(2), np.zeros(2)
    found = integrate(grouped(rows, X, np.zeros(2, int)), [b], sd**2, np.zeros(1), STOP)
    for part, expected in zip(found, by_panels(rows, X, b, sd), strict=False):
        np.testing.assert_allclose(part[0], expected, rtol=1e-11, atol=1e-12)


@pytest.mark.parametrize("gap", [3.0, 500.0, 1e9])
def test_the_flat_integral_between_an_event_and_a_failure(gap):
    rows = CanonicalRows(True, 1.0, np.array([gap, 0]), np.ones(2), np.array([1.0, 0]))
    groups = grouped(rows, np.eye(2), np.zeros(2, int))
    (value,), (gradient,), *_ = integrate(groups, [[0, 0]], np.inf, np.zeros(1), STOP)
    assert value == pytest.approx(np.log(-np.expm1(-gap) / gap), abs=1e-13)
    slope = 1 / gap - np.exp(-gap) / -np.expm1(-gap)
    np.testing.assert_allclose(gradient, [-slope, slope], rtol=0, atol=1e-14)


@given(
    seed=st.integers(0, 10**6),
    logit=st.booleans(),
    trials=st.sampled_from([1, 5, 0.004]),
    outcome=st.sampled_from(["none", "some"]),
    slab=st.sampled_from([(-np.inf, -2), (-np.inf, 1), (-1, -0.5), (0, 2), (0.5, np.inf)]),
)
def test_every_kind_of_plane_bounds_the_marginal_likelihood(seed, logit, trials, outcome, slab):
    rows, X = make_rows(seed, logit, 12, trials, -0.5, outcome)
    rng = np.random.default_rng(seed)
    groups = grouped(rows, X, rng.integers(5, size=12))
    prior, law = Quadratic.normal(np.eye(2), np.zeros(2)), ScalarPrior.of_scale("sd", Cauchy())
    guess = slabs.Guess(np.zeros(2), np.eye(2), np.zeros(len(groups.records)))
    slab = slabs.make_slab(slabs.GroupedModel(groups, prior, law), (*slab, guess), STOP)
    touch = rng.normal(size=(1, 2))
    (value,), (gradient,), (drift,) = slab.tangents(touch, STOP)
    points = touch + rng.normal(size=(10, 2)) * np.geomspace(1e-4, 10, 10)[:, np.newaxis]
    for ratio in (1e-8, 0.1, 0.999, 1, 1.001, 7, 1e8):
        plane = value + (points - touch) @ gradient - drift * (ratio - 1)
        found = integrate(groups, points, ratio * slab.sd**2, guess.modes, STOP)[0]
        assert np.all(found >= plane + slab.power * np.log(ratio) - 1e-10)


@pytest.mark.parametrize("logit", [True, False])
def test_storing_repeats_once_changes_nothing(logit):
    rng = np.random.default_rng(1)
    X = np.tile([[1, -1], [1, 0], [1, 0], [1, 2.0]], (30, 1))
    weight, codes = np.tile([1, 1, 1, 0.0], 30), np.repeat(rng.permutation(30), 4)
    rows = CanonicalRows(logit, 1.0, np.zeros(120), weight, rng.integers(2, size=120) * weight)
    groups, b = grouped(rows, X, codes), np.array([0.2, 0.5])
    assert len(groups.records) == 4  # a group has 0 to 3 events
    each = [by_panels(rows.take(codes == j), X[codes == j], b, 1.3) for j in range(30)]
    found = integrate(groups, [b], 1.3**2, np.zeros(4), STOP)
    for part, expected in zip(found, zip(*each, strict=True), strict=False):
        np.testing.assert_allclose(part[0], np.sum(expected, axis=0), rtol=1e-12)


def test_a_frame_with_good_axes_finds_a_distant_mode_with_one_hessian():
    asked = []

    def tangents(points, stop):
        asked.append(len(points))
        return Planes((points**2).sum(axis=1) / 2, points, np.zeros(len(points)))

    prior = Quadratic.normal(np.eye(10) / 10, np.zeros(10))
    frame = find_frame(tangents, prior, np.full(10, 3.0), np.eye(10), STOP)
    assert np.abs(frame.centre).max() < 0.1
    assert asked.count(11) == 1
