"""The bounds: against the paper's constants, and against exact tour lengths."""

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

import perfectc as pc
from perfectc.models import _normal_mean_variance as toy
from perfectc.models import _one_way_bounds as one_way
from perfectc.models._exponential_metropolis import drift_of
from perfectc.regeneration import Drift, TailBound
from tests.reference import load

REFERENCE = load("regeneration")
PRIOR = pc.InverseGamma(0.1, 10)
STYRENE = pc.models.OneWay.from_summary(*pc.datasets.styrene(), between=PRIOR, within=PRIOR)


def test_a_drift_bound_holds_for_random_finite_chains():
    rng, tested = np.random.default_rng(1), 0
    for _ in range(600):
        weights = np.sort(1 + rng.exponential(3, 5) * (np.arange(5) > 0))
        kernel = rng.dirichlet(0.3 + 4 / weights**2, 5)
        inside, drifted = np.arange(5) < rng.integers(1, 5), kernel @ weights
        common, rate = kernel[inside].min(axis=0), (drifted / weights)[~inside].max()
        if rate >= 1:
            continue
        constant, mass = (drifted - rate * weights)[inside].max(), min(common.sum(), 1)
        drift, tested = Drift(rate, constant, mass, drifted[inside].max()), tested + 1
        killed, alive = kernel - np.outer(inside, common), common / mass
        bounds = drift.tail_bound(), drift.tail_bound(drift.largest_beta**0.9, paper=True)
        for steps in range(30):
            assert all(alive.sum() <= b.scale * b.rate**steps + 1e-14 for b in bounds)
            alive = alive @ killed
    assert tested > 300


def test_the_toy_constants_and_table_2():
    paper, drift = REFERENCE["toy_paper"], toy.drift_chain(11).bound
    constants = (drift.rate, drift.constant, drift.minorization, drift.peak, drift.largest_beta)
    assert constants == approx([paper[name] for name in ("lam", "b", "eps", "A", "beta_star")])
    bound = drift.tail_bound(1.35, paper=True)
    assert bound.scale * 1.35 == approx(paper["M"])
    for row in paper["table2"]:
        decay = bound.rate ** (row["n"] - 1)
        assert ((1 - bound.rate) * decay, 0.8 / bound.scale / decay) == approx((row["p"], row["a"]))


def test_the_metropolis_constants():
    paper, drift = REFERENCE["mh_paper"], drift_of(0.028, 4)
    constants = (drift.rate, drift.minorization, drift.peak, drift.largest_beta)
    assert constants == approx([paper[name] for name in ("lam", "eps", "A", "beta_star")])
    assert paper["b_smallest"] < drift.constant < paper["b_printed"]
    printed = Drift(drift.rate, paper["b_printed"], drift.minorization, drift.peak)
    assert printed.tail_bound(paper=True).scale / drift.rate == approx(paper["M_at_beta_star"])
    assert paper["true_decay"] < pc.models.ExponentialMetropolis().tail_bound.rate <= drift.rate


def test_the_styrene_constants_as_printed():
    paper, design = REFERENCE["styrene_paper_as_printed"], STYRENE._design
    slope, constant, level = one_way.Theorem2.of(design, 50, (1, 1), 0.97)
    printed_level = level - 50
    mass = design.small_moments([printed_level - 50] * 2)[0]
    expected = [paper[name] for name in ("lambda_star", "b", "d", "eps")]
    assert (slope, constant, printed_level, mass) == approx(expected)
    drift = Drift(0.97, constant, mass, paper["A"])
    assert drift.largest_beta - 1 == approx(paper["beta_star"] - 1)
    bound = drift.tail_bound(paper["beta"], paper=True)
    assert bound.scale / bound.rate == approx(paper["M"])
    assert int(1 - np.log(1.25 * bound.scale) / np.log(bound.rate)) == paper["factory_needed_above"]


@pytest.mark.parametrize("tuning", ["paper_tuning", "optimised"])
def test_theorem_2_repaired(tuning):
    row = REFERENCE["styrene_theorem2_repaired"][tuning]
    delta = row["delta1"], row["delta2"]
    drift = one_way.drift_chain(STYRENE._design, row["K"], delta, row["lam"]).bound
    expected = row["eps"], row["A"], row["beta_star"] - 1
    assert (drift.minorization, drift.peak, drift.largest_beta - 1) == approx(expected)


def test_the_tight_bounds_match_the_reference_and_are_tuned_as_well():
    row = REFERENCE["styrene_tight"]
    tuning = one_way.Tuning((row["delta1"], row["delta2"]), (row["u1"], row["u2"]), row["t"])
    bound = one_way.tight_chain(STYRENE._design, tuning).bound
    assert (bound.scale, bound.rate) == approx((row["Qh"], row["rho"]), abs=1e-9)
    assert STYRENE.tail_bound.rate <= row["rho"]

    row, tours = REFERENCE["toy_tight"], REFERENCE["toy_tour_length"]["tight_u_2.1"]
    bound = toy.tight_chain(11, row["delta"] * 4 / 11, row["u"] * 11 / 4).bound
    assert (bound.scale, bound.rate) == approx((row["Qh"], row["rho"]), abs=1e-9)
    assert np.all(tours["survival_n1_to_8"] <= bound.scale * bound.rate ** np.arange(8))
    assert pc.models.NormalMeanVariance(1, 4, 11).tail_bound.rate <= row["rho"]


def test_the_tight_rate_is_the_largest_ratio_for_any_tuning():
    """Tuning makes the ratios at all vertices equal, which would hide the loss of one."""
    rng, design, row = np.random.default_rng(1), STYRENE._design, REFERENCE["styrene_tight"]
    for _ in range(30):
        delta = np.array([row["delta1"], row["delta2"]]) * rng.uniform(0.9, 1.05, 2)
        limits = np.array([row["u1"], row["u2"]]) * rng.uniform(0.99, 1.03, 2)
        chain = one_way.tight_chain(design, one_way.Tuning(delta, limits, row["t"]))
        h, small = np.reshape(chain.parameters[-8:], (2, 4))
        w = np.meshgrid(*(limit * np.r_[0, 0.5, 1, 1 + 1e-13, 2, 1e6] for limit in limits))
        f, e = (stats.invgamma(design.shapes[j], scale=design.bases[j] + w[j] / 2) for j in (0, 1))
        drifted = h[0] + h[1] * f.mean() + (h[2] + h[3] * design.shapes[0] / 10) * e.mean()
        killed = drifted - small.sum() * (w[0] <= limits[0]) * (w[1] <= limits[1])
        largest = np.max(killed / (1 + delta[0] * w[0] + delta[1] * w[1]))
        assert largest <= chain.bound.rate < largest + 1e-10


@pytest.mark.parametrize(("delta", "limit"), [(0.2, 5), (0.55, 3), (0.55, 9), (0.9, 5)])
def test_the_toy_rate_is_the_largest_ratio_for_any_tuning(delta, limit):
    def regenerating(theta):
        return (1 + delta * theta) * stats.invgamma.pdf(
            theta, 5, scale=[5.5, 5.5 + limit / 2]
        ).min()

    small = integrate.quad(regenerating, 0, 500, points=[toy._theta(11, limit).crossing, 10])[0]
    w = limit * np.r_[0, 0.5, 1, 1 + 1e-13, 2, 1e6]
    ratios = (1 + delta * (11 + w) / 8 - small * (w <= limit)) / (1 + delta * w)
    assert toy.tight_chain(11, delta, limit).bound.rate == approx(ratios.max(), abs=1e-6)


def test_the_gamma_constants_give_the_gamma_density():
    """With g = d (1 + c x)^3, the log density of x must be that of N(0, 1) to third order."""
    d, c = toy._theta(11, 5).fields[4:]
    x = np.array([-0.01, 0, 0.01])
    logs = stats.gamma.logpdf(d * (1 + c * x) ** 3, 5) + 2 * np.log1p(c * x) + x**2 / 2
    assert np.ptp(logs) < 1e-9


@pytest.mark.parametrize(("exponent", "half_width"), [(0.028, 4), (0.3, 0.1), (0.001, 100)])
def test_the_metropolis_drift_holds(exponent, half_width):
    drift, jumps = drift_of(exponent, half_width), half_width * (np.arange(-1e4, 1e4) + 0.5) / 1e4
    x = half_width * np.c_[np.linspace(0, 2, 41)]
    accepted = (x + jumps >= 0) * np.exp(-jumps.clip(0))
    weight = np.exp(exponent * x[:, 0])
    drifted = weight * (1 + np.mean(accepted * np.expm1(exponent * jumps), axis=1))
    assert drifted[20:] == approx(drift.rate * weight[20:])
    assert drifted[:21].max() == approx(drift.peak)
    assert np.all(drifted <= drift.rate * weight + drift.constant)


def test_the_mean_squares_are_bounded_for_any_tuning():
    rng, design = np.random.default_rng(1), STYRENE._design
    between, within = np.exp(rng.normal(0, 3, (2, 100_000)))
    shrink = within / (within + 3 * between)
    exact = [
        (1 - shrink) ** 2 * design.spread + between + 12 * between * shrink,
        3 * shrink**2 * design.spread + within + 36 * between * shrink,
    ]
    rows = design.next_squares(rng.random(100_000), rng.uniform(0.5, 1, 100_000))
    ratios = exact / (rows * [np.ones(100_000), between, within, within / between]).sum(axis=1)
    assert 0.999 < ratios.max() <= 1 + 1e-14


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: TailBound(0.9, 0.5), "scale must be at least 1"),
        (lambda: TailBound(2, 1), "rate must lie"),
        (lambda: TailBound(np.inf, 0.5), "scale must be finite"),
        (lambda: Drift(1.2, 1, 0.5, 2), "rate must lie"),
        (lambda: Drift(0.5, 0.1, 0.5, 2), "constant must be at least"),
        (lambda: Drift(0.5, 1, 0, 2), "minorization must be"),
        (lambda: Drift(0.5, 1, 1.5, 2), "minorization must be"),
        (lambda: Drift(0.5, 1, 0.5, 0.9), "peak must be at least 1"),
        (lambda: Drift(0.5, 1, 1e-18, 2).tail_bound(), "rounds to 1"),
        (lambda: Drift(0.5, 1, 0.5, 2).tail_bound(1.9), "beta must be in"),
        (lambda: Drift(0.5, 1, 0.5, 2).tail_bound(paper=True), "needs a beta below"),
    ],
)
def test_constants_that_give_no_bound_are_named(make, message):
    with pytest.raises(pc.InputError, match=message):
        make()
