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
from perfectc._supervisor import Supervisor
from perfectc.glm._levelset.envelope import build_envelope
from perfectc.glm._levelset.plan import make_plan
from perfectc.glm._levelset.screens import floor_screen, single_pass, taylor_screen
from perfectc.glm._posterior import find_posterior
from tests.support.laws import assert_follows, assert_frequencies
from tests.support.regressions import FAMILIES, random_regression

pytestmark = pytest.mark.filterwarnings("error")
SEEDS = st.integers(0, 2**32)
fewer = settings(max_examples=settings().max_examples // 5)


def set_up(regression):
    supervisor = Supervisor(progress=False)
    posterior = find_posterior(regression.model()._problem, supervisor)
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


@pytest.mark.parametrize("kind", FAMILIES)
@fewer
@given(seed=SEEDS)
def test_the_envelope_holds_every_level_set(kind, seed):
    regression, rng = random_regression(kind, seed), np.random.default_rng(seed)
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


@pytest.mark.parametrize("kind", FAMILIES)
@fewer
@given(seed=SEEDS, radius=st.floats(0.5, 12))
def test_every_stage_brackets_the_loss(kind, seed, radius, vector_path):
    regression, rng = random_regression(kind, seed), np.random.default_rng(seed)
    supervisor = Supervisor(progress=False)
    posterior = find_posterior(regression.model()._problem, supervisor)
    u = directions(posterior, rng, 300)
    z = u * radius * rng.choice([0.01, 0.3, 0.7, 0.999, 1.5], (len(u), 1))
    inside = np.linalg.norm(z, axis=1) < radius
    loss = posterior.loss(z)
    truth = true_loss(regression, posterior, z)
    np.testing.assert_allclose(loss[truth < 1e50], truth[truth < 1e50], rtol=1e-8, atol=1e-7)

    for degree in (3,) if posterior.blocks[0].set_start is not None else (3, 4):
        if screen := taylor_screen(posterior, degree, radius, supervisor):
            lower, upper = bracket(screen, z)
            assert np.all((lower <= loss + 1e-9) & (loss - 1e-9 <= upper))
            assert np.array_equal(np.isfinite(upper - lower), inside)
    if single := single_pass(posterior, radius, supervisor):
        likelihood = Likelihood(posterior.blocks, posterior.dim, single=True)
        excess = likelihood.evaluate(z, single=True) - single.value - z @ single.slope
        assert np.abs(excess - likelihood.evaluate(z))[inside].max() <= single.margin


@pytest.fixture(scope="module")
def plan():
    posterior, envelope, supervisor = set_up(random_regression("logit", 3))
    return make_plan(posterior, envelope, supervisor), envelope


@pytest.mark.parametrize("index", [0, 5, -1])
def test_proposals_have_the_law_that_the_mass_assumes(plan, index, vector_path):
    plan, _ = plan
    band, dim = plan.bands[index], len(plan.mode)
    level, z = AcceptLoop(plan).propose(index % len(plan.bands), 200_000, (1, 2))
    rise = level - band.anchor
    assert_follows(np.expm1(-band.rate * rise) / band.span, stats.uniform.cdf)
    assert band.rate == pytest.approx(1 - dim * band.growth)
    radius = band.radius * np.exp(band.growth * rise)
    u = np.linalg.solve(band.shape, (z / radius[:, None] - band.shift).T)
    assert_follows(np.linalg.norm(u, axis=0) ** dim, stats.uniform.cdf)
    for projection in (*u, u.sum(axis=0) / math.sqrt(dim)):
        assert_follows((projection + 1) / 2, stats.beta((dim + 1) / 2, (dim + 1) / 2).cdf)


def test_the_alias_table_gives_each_band_its_share(plan):
    plan, envelope = plan
    keep, alias = plan.alias_table
    chances = keep + np.bincount(alias, 1 - keep, len(keep))
    np.testing.assert_allclose(chances / len(keep), envelope.shares, rtol=1e-9, atol=1e-15)


def fill(plan, size=20_000):
    beta = np.empty((size, len(plan.mode)))
    AcceptLoop(plan).fill((1, 2), 0, beta, StopFlag())
    return beta


def test_the_stages_change_no_verdict(plan, vector_path):
    plan, _ = plan
    assert plan.screens or any(plan.floors)
    plain = dataclasses.replace(plan, screens=(), floors=(None,) * len(plan.bands), single=None)
    np.testing.assert_array_equal(fill(plan), fill(plain))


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
