"""The envelope and every bracket hold, at random points of random models."""

import dataclasses
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import perfectc as pc
from perfectc._core.common import StopFlag
from perfectc._core.glm import Likelihood
from perfectc._core.levelset import AcceptLoop, bracket
from perfectc._running.supervisor import Supervisor
from perfectc.glm._methods.levelset import envelope as envelopes
from perfectc.glm._methods.levelset.boundary import Boundary, Ellipsoid
from perfectc.glm._methods.levelset.certificate import bound_rows
from perfectc.glm._methods.levelset.envelope import build_envelope
from perfectc.glm._methods.levelset.plan import make_plan
from perfectc.glm._methods.levelset.screens import floor_screen, pass_screen
from perfectc.glm._methods.levelset.single_precision import single_rows
from perfectc.glm._methods.levelset.taylor import (
    radial_screen,
    split_rows,
    taylor_screen,
    taylor_sums,
)
from perfectc.glm._methods.mode import expand_at_mode
from perfectc.glm._methods.tensors import unpack
from tests.support.laws import assert_follows, assert_frequencies
from tests.support.regressions import FAMILIES, Regression, random_regression

pytestmark = pytest.mark.filterwarnings("error")
SEEDS = st.integers(0, 2**32)
fewer = settings(max_examples=settings().max_examples // 5)


def set_up(regression):
    supervisor = Supervisor(progress=False)
    posterior = expand_at_mode(regression.model()._problem, supervisor)
    return posterior, build_envelope(posterior, supervisor, lambda _: None), supervisor


def true_loss(regression, posterior, z):
    jacobian = np.log(posterior.basis.diagonal()).sum()
    return (
        posterior.log_peak - jacobian - regression.log_joint(posterior.mode + z @ posterior.basis.T)
    )


def directions(posterior, rng, count=60):
    """Random ones, and those of the rows that reach furthest, where bounds are tightest."""
    x = np.concatenate([rows.x for rows in posterior.blocks])
    far = x[np.argsort(-np.linalg.norm(x, axis=1))[:10]]
    u = np.concatenate([rng.normal(size=(count, posterior.dim)), far, -far]) + 1e-9
    return u / np.linalg.norm(u, axis=1, keepdims=True)


@pytest.mark.slow_after(1)
@pytest.mark.parametrize("kind", FAMILIES)
@fewer
@given(seed=SEEDS)
def test_the_envelope_holds_every_level_set(kind, seed):
    assert_holds_level_sets(random_regression(kind, seed), np.random.default_rng(seed))


@pytest.mark.parametrize("kind", ["logit", "poisson"])
def test_a_certificate_holds_for_every_band_that_shares_it(kind, monkeypatch):
    """With few events, so that a certificate is false well short of the bands past its own."""
    monkeypatch.setattr(envelopes, "_MANY_ROWS", 0)
    monkeypatch.setattr(envelopes, "_TIGHT", math.inf)
    for rows, chance in (3000, 0.5), (300, 0.05):
        rng = np.random.default_rng(1)
        X = np.column_stack([np.ones(rows), rng.normal(size=rows)])
        bands = assert_holds_level_sets(Regression(kind, X, rng.random(rows) < chance), rng).bands
        assert len({id(band.certificate) for band in bands}) < len(bands) / 2


def assert_holds_level_sets(regression, rng):
    posterior, envelope, _ = set_up(regression)
    bottom = -envelope.gamma / 2
    for band in envelope.bands:
        u = directions(posterior, rng)
        if band.is_tail:
            assert band.anchor == pytest.approx(bottom)
            rise = band.anchor * rng.choice([0, 0.1, 1, 10], len(u))
        else:
            assert band.anchor - math.log1p(band.span) / band.rate == pytest.approx(
                bottom, abs=1e-9
            )
            rise = (bottom - band.anchor) * rng.choice([0, 0.5, 1], len(u))
        radius = band.radius * np.exp(band.growth * rise)
        z = radius[:, None] * (band.shift + u @ band.shape.T)
        assert not np.any(true_loss(regression, posterior, z) < band.anchor + rise)
        bottom = band.anchor
        if floor := floor_screen(posterior, band):
            z = z * rng.random((len(z), 1)) ** 0.2
            assert np.all(bracket(floor, z)[0] <= true_loss(regression, posterior, z) + 1e-9)
    return envelope


@pytest.mark.parametrize("dim", [1, 2, 5])
def test_the_floor_is_under_the_polynomial_all_round_the_boundary(dim):
    rng = np.random.default_rng(dim)
    for _ in range(50):
        shape = np.eye(dim) + np.tril(rng.normal(0, 0.2, (dim, dim)))
        shift = shape @ rng.uniform(-0.5, 0.5, dim) / math.sqrt(dim)
        quadratic = unpack(rng.normal(size=math.comb(dim + 1, 2)), dim, 2)
        cubic = unpack(rng.normal(size=math.comb(dim + 2, 3)), dim, 3)
        floor = Boundary(Ellipsoid(shift, shape), quadratic, cubic, 2.0, 3.0).floor
        u = rng.normal(size=(300, dim))
        u /= np.linalg.norm(u, axis=1, keepdims=True)
        radius, w = rng.choice([2, 2.5, 3], len(u)), shift + u @ shape.T
        value = np.einsum("ij,ni,nj->n", quadratic, w, w)
        value += radius / 3 * np.einsum("ijk,ni,nj,nk->n", cubic, w, w, w)
        assert np.all(np.einsum("ij,ni,nj->n", floor, u, u) <= value + 1e-9)


@pytest.mark.parametrize("kind", ["logit", "poisson", "multinomial"])
def test_the_rows_cubics_hold_to_the_edge_of_an_ellipsoid(kind):
    """With few rows and coefficients, nothing else is loose enough to hide an error."""
    rng = np.random.default_rng(0)
    X, y = np.ones((6, 1)), np.arange(6) % (3 if kind == "multinomial" else 2)
    posterior = set_up(Regression(kind, X, y))[0]
    (rows,), dim = posterior.blocks, posterior.dim
    ellipsoid = Ellipsoid(np.full(dim, 0.3), 1.2 * np.eye(dim))
    for radius in (0.1, 0.5, 2, 6):
        for damping in (0, 0.3, 1):
            tau = damping * rows.value / 2
            c = bound_rows(rows, tau, ellipsoid, radius, 10**6).c
            z = radius * (ellipsoid.shift + 1.2 * directions(posterior, rng, 500) * (1 - 1e-9))
            t = z @ rows.x.T
            lower = (c * t**2 / 2 + tau * t**3 / 6) @ rows.weight
            excess = Likelihood([rows], dim).evaluate(z)
            assert np.all(lower <= excess + 1e-12)


def all_screens(posterior, radius):
    supervisor = Supervisor(progress=False)
    sums = taylor_sums(posterior.blocks, 4, radius, supervisor)
    yield radial_screen(posterior, sums, radius)
    yield from (taylor_screen(posterior, sums, degree, radius) for degree in (3, 4))
    for worst, others in split_rows(posterior, [0.3]):
        if rest := single_rows(worst, radius, supervisor):
            sums = taylor_sums(others, 4, radius, supervisor)
            yield from (taylor_screen(posterior, sums, degree, radius, rest) for degree in (3, 4))
    if rows := single_rows(posterior.blocks, radius, supervisor):
        yield pass_screen(posterior, rows)


def assert_screens_hold(posterior, radius, z):
    loss, inside = posterior.loss(z), np.linalg.norm(z, axis=1) < radius
    screens = list(filter(None, all_screens(posterior, radius)))
    for screen in screens:
        lower, upper = bracket(screen, z)
        assert np.all((lower <= loss + 1e-10) & (loss - 1e-10 <= upper))
        assert np.array_equal(np.isfinite(upper - lower), inside)
    return len(screens)


@pytest.mark.parametrize(
    ("kind", "counts"),
    [("poisson", [0, 9]), ("logit", [21, 9]), ("logit", [97, 4]), ("multinomial", [90, 9, 30])],
)
@pytest.mark.parametrize("radius", [0.3, 1, 3])
def test_the_screens_hold_where_they_are_tightest(kind, counts, radius, vector_path):
    """An intercept's rows all point one way, so that no remainder cancels another."""
    X, y = np.ones((len(counts), 1)), np.arange(len(counts))
    model = Regression(kind, X, y, options={"weights": counts}).model()
    posterior = expand_at_mode(model._problem, Supervisor(progress=False))
    u = directions(posterior, np.random.default_rng(0), 300)
    z = np.concatenate([u * radius * share for share in (0.001, 0.5, 0.999)])
    assert assert_screens_hold(posterior, radius, z) >= 4


@pytest.mark.slow_after(1)
@pytest.mark.parametrize("kind", FAMILIES)
@fewer
@given(seed=SEEDS, radius=st.floats(0.5, 12))
def test_every_stage_brackets_the_loss(kind, seed, radius, vector_path):
    regression, rng = random_regression(kind, seed), np.random.default_rng(seed)
    supervisor = Supervisor(progress=False)
    posterior = expand_at_mode(regression.model()._problem, supervisor)
    u = directions(posterior, rng, 300)
    z = u * radius * rng.choice([0.01, 0.3, 0.7, 0.999, 1.5], (len(u), 1))
    loss = posterior.loss(z)
    truth = true_loss(regression, posterior, z)
    np.testing.assert_allclose(loss[truth < 1e50], truth[truth < 1e50], rtol=1e-8, atol=1e-7)
    assert_screens_hold(posterior, radius, z)


@pytest.fixture(scope="module")
def plan():
    posterior, envelope, supervisor = set_up(random_regression("logit", 3))
    return make_plan(posterior, envelope, supervisor), envelope


@pytest.mark.slow_after(2)
@pytest.mark.parametrize(("dim", "index"), [(1, 5), (2, 0), (3, -1), (6, 5), (7, 0)])
def test_proposals_have_the_law_that_the_mass_assumes(dim, index, vector_path):
    X = np.random.default_rng(0).normal(size=(40, dim))
    plan = make_plan(*set_up(Regression("logit", X, np.arange(40) % 2)))
    band = plan.bands[index]
    level, z = AcceptLoop(plan).propose(index % len(plan.bands), 200_000, (1, 2))
    rise = level - band.anchor
    assert_follows(np.expm1(-band.rate * rise) / band.span, stats.uniform.cdf)
    assert band.rate == pytest.approx(1 - dim * band.growth)
    radius = band.radius * np.exp(band.growth * rise)
    u = np.linalg.solve(band.shape, (z / radius[:, None] - band.shift).T)
    assert_follows(np.linalg.norm(u, axis=0) ** dim, stats.uniform.cdf)
    for projection in (*u, u.sum(axis=0) / math.sqrt(dim)):
        assert_follows((projection + 1) / 2, stats.beta((dim + 1) / 2, (dim + 1) / 2).cdf)


def test_each_band_has_its_share_of_the_bits(plan):
    plan, envelope = plan
    chances = np.diff(np.array([-1, *plan.last_bits], dtype=object)) / 2**64
    np.testing.assert_allclose(chances.astype(float), envelope.shares, rtol=1e-9, atol=1e-15)


def fill(plan, size=20_000):
    beta = np.empty((size, len(plan.mode)))
    AcceptLoop(plan).fill((1, 2), 0, beta, StopFlag())
    return beta


def test_the_stages_change_no_verdict(plan, vector_path):
    plan, _ = plan
    assert plan.screens or any(plan.floors)
    plain = dataclasses.replace(plan, screens=(), floors=(None,) * len(plan.bands))
    np.testing.assert_array_equal(fill(plan), fill(plain))


@pytest.mark.parametrize("kind", ["logit", "multinomial"])
def test_no_kind_of_screen_changes_a_verdict(kind, vector_path):
    X, y = np.random.default_rng(0).normal(size=(60, 2)), np.arange(60) % (2 + (kind != "logit"))
    posterior, envelope, supervisor = set_up(Regression(kind, X, y))
    plan = make_plan(posterior, envelope, supervisor)
    screens = tuple(filter(None, all_screens(posterior, 4.0)))
    assert len(screens) == 6
    plain = dataclasses.replace(plan, screens=(), floors=(None,) * len(plan.bands))
    np.testing.assert_array_equal(fill(dataclasses.replace(plain, screens=screens)), fill(plain))


def test_an_envelope_that_is_too_small_raises(plan):
    plan, _ = plan
    bands = []
    for band in plan.bands:
        ellipsoid = dataclasses.replace(band.certificate.ellipsoid, shape=0.9 * band.shape)
        certificate = dataclasses.replace(band.certificate, ellipsoid=ellipsoid)
        bands.append(dataclasses.replace(band, certificate=certificate))
    with pytest.raises(pc.BoundViolationError):
        fill(dataclasses.replace(plan, bands=tuple(bands)))


def test_draws_keep_no_trace_of_being_made_band_by_band(plan):
    plan, _ = plan
    size = np.linalg.norm(np.linalg.solve(plan.basis, (fill(plan, 400_000) - plan.mode).T), axis=0)
    fifth = 5 * stats.rankdata(size, "ordinal") // (len(size) + 1)
    assert_frequencies(np.bincount((5 * fifth[::2] + fifth[1::2]).astype(int)), np.ones(25))
