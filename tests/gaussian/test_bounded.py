"""Priors that are not normal."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

import perfectc as pc
from perfectc._core.common import StopFlag
from perfectc._distributions.scalar_prior import ScalarPrior
from perfectc._running.supervisor import Supervisor
from perfectc.glm._methods.gaussian.majorant import CentredPrior, fitted_majorant, flat_majorant
from tests.support.contract import assert_keeps_contract
from tests.support.frozen import frozen
from tests.support.grids import Grid, assert_evidence
from tests.support.laws import assert_follows

RNG = np.random.default_rng(3)
X = np.c_[np.ones(7), 0.6 + RNG.normal(size=7)]
Y = X @ [3, 0.3] + RNG.normal(size=7)
VARIANCE = pc.InverseGamma(2, 1)


@pytest.mark.slow_after(1)
@pytest.mark.parametrize(
    "prior",
    [
        pc.Cauchy(0, 2.5),
        pc.Cauchy([-2, 0], 0.2),  # a mode at the prior's centre, and one at the data's
        pc.StudentT([3, 8], [0, 1], [1, 0.3]),
        pc.Laplace(0, 1),
        pc.Laplace(0, 0.2),
    ],
    ids=repr,
)
def test_matches_quadrature(prior):
    shape = VARIANCE.shape + len(Y) / 2

    def scale(b0, b1):
        return (
            VARIANCE.scale
            + sum((y - b0 - b1 * x) ** 2 for x, y in zip(X[:, 1], Y, strict=True)) / 2
        )

    def log_density(b0, b1):
        log_prior = frozen(prior).logpdf(np.stack(np.broadcast_arrays(b0, b1), -1)).sum(-1)
        constant = special.gammaln(shape) - len(Y) / 2 * np.log(2 * np.pi)
        return log_prior + constant - shape * np.log(scale(b0, b1))

    draws = pc.GLM(X, Y, prior=prior, variance=VARIANCE).sample(100_000, rng=1)
    grid = Grid(log_density, np.linspace(-7, 10, 1701), np.linspace(-6, 7, 1301))
    grid.assert_marginals(*draws["beta"].T)
    assert_follows(
        scale(*draws["beta"].T) / draws["variance"], lambda g: special.gammainc(shape, g)
    )
    assert_evidence(draws, grid.log_integral, 3e-4)


@given(st.integers(0, 2**32))
def test_majorants_lie_above_the_prior(seed):
    rng = np.random.default_rng(seed)
    shape, scale, spread = 1 + rng.exponential(3), *10 ** rng.uniform(-2, 2, 2)
    kinds = [
        *(kind(1, scale) for kind in (pc.Cauchy, pc.Laplace, pc.Logistic, pc.LogNormal)),
        *(kind(shape, scale) for kind in (pc.Gamma, pc.InverseGamma, pc.Weibull)),
        pc.StudentT(shape, 0, scale),
        pc.Uniform(-scale, 1),
        pc.Beta(shape, 1),
        pc.HalfNormal(scale),
    ]
    prior, estimate = kinds[rng.integers(len(kinds))], spread * rng.standard_cauchy()
    (law,), reference = ScalarPrior.each_of(prior, 1), frozen(prior)
    mode, log_peak = law.peak()
    priors, root = [CentredPrior(law, estimate, mode - estimate, log_peak)], np.array([[spread]])
    beta = np.r_[
        reference.ppf(rng.uniform(size=500)), estimate + spread * rng.standard_cauchy(5000)
    ]
    with Supervisor() as supervisor:
        for majorant in flat_majorant(priors, root), fitted_majorant(priors, root, 0, supervisor):
            d = beta - estimate
            bound = majorant.height + majorant.slope * d + majorant.curvature * d**2 / 2
            assert (bound >= reference.logpdf(beta)).all()


def test_a_wrong_majorant_is_caught():
    with Supervisor() as supervisor:
        sampler = pc.GLM(X, Y, prior=pc.Cauchy(0, 2), variance=VARIANCE)._prepare(
            "auto", supervisor
        )
    rebuild, (kind, arguments) = sampler.target.__reduce__()
    arguments["terms"][..., 0] -= 0.1
    sampler.target = rebuild(kind, arguments)
    with pytest.raises(pc.BoundViolationError):
        sampler.fill((1, 2), 0, {"beta": np.empty((99, 2)), "variance": np.empty(99)}, StopFlag())


@pytest.mark.parametrize("kind", [pc.Cauchy, pc.Laplace])
def test_weak_priors_cost_little_even_far_from_their_centre(kind):
    rng = np.random.default_rng(1)
    design = np.c_[np.ones(300), rng.normal(size=(300, 19))]
    y = 500 + design @ rng.normal(size=20) + rng.normal(size=300)
    draws = pc.GLM(design, y, prior=kind(0, 2.5), variance=VARIANCE).sample(2000, rng=1)
    assert draws.info.proposals < 2 * len(draws)


def test_a_prior_that_excludes_the_data_inflates_the_variance():
    y = 50 + 1e-3 * np.sin(np.arange(30))
    prior = {"prior": pc.Uniform(-1, 1), "variance": pc.InverseGamma(0.5, 1e-6)}
    draws = pc.GLM(np.ones((30, 1)), y, **prior).sample(20_000, rng=1)
    assert_follows(
        draws["beta"][:, 0], lambda b: ((50 - b) ** -30 - 51.0**-30) / (49.0**-30 - 51.0**-30)
    )


def test_refuses_what_it_cannot_do():
    design = np.random.default_rng(1).normal(size=(40, 15))
    y = design[:, 0] + np.sin(np.arange(40))
    with pytest.raises(pc.TooExpensiveError, match=r"pc\.Normal.*max_cost"):
        pc.GLM(design, y, prior=pc.Cauchy(0, 1e-4)).sample(1)
    for deficient in design[:10], design[:, [0, 1, 1]]:
        with pytest.raises(pc.InputError, match="Cauchy prior needs"):
            pc.GLM(deficient, y[: len(deficient)], prior=pc.Cauchy()).sample(1)
    with pytest.raises(pc.InputError, match="groups"):
        pc.GLM(design, y, prior=pc.Cauchy(), groups=np.arange(40) % 3).sample(1)


def test_keeps_the_contract():
    assert_keeps_contract(pc.GLM(X, Y, prior=pc.Laplace(0, 1), variance=VARIANCE), 3000)
