"""The one-way model's random walk, against quadrature of its density and of its kernel."""

import numpy as np
import pytest
from scipy import signal, stats

import perfectc as pc
from perfectc._core.common import StopFlag
from perfectc._running.driver import Run
from perfectc.models._one_way_bounds import OneWayDesign
from perfectc.models._one_way_walk import LogOdds, Walk, best_walk, tune_walk, walk_chain
from tests.support.contract import assert_keeps_contract
from tests.support.laws import assert_follows, assert_frequencies, assert_same_law

# Groups, their size, the variance of their means, and the two priors.
CASES = {
    "many groups": (200, 4, 1, (2, 1), (2, 1)),
    "vague": (13, 3, 0.3, (0.001, 0.001), (0.001, 0.001)),
    "two modes": (6, 2, 6, (1, 0.002), (1, 0.1)),
    "no spread": (2, 1, 0, (0.001, 0.001), (0.001, 3)),
}


def build(groups, size, variance, between, within, **options):
    means = np.arange(groups) * np.sqrt(variance / np.arange(groups).var(ddof=1))
    priors = {"between": pc.InverseGamma(*between), "within": pc.InverseGamma(*within)}
    return pc.models.OneWay.from_summary(means, size, groups * (size - 1), **priors, **options)


def random_densities(count):
    rng = np.random.default_rng(1)
    for _ in range(count):
        groups, size = (int(10 ** rng.uniform(*ends)) for ends in [(0.4, 3.5), (0, 2)])
        shapes, scales = 10 ** rng.uniform(-3, 1.5, 2), 10 ** rng.uniform(-6, 4, 2)
        model = build(groups, size, 10 ** rng.uniform(-3, 3), *zip(shapes, scales, strict=True))
        yield LogOdds.of(model._design)


def kernel(density, walk, start, points=20_000):
    """Proposals from `start`, and each one's chance to move, to regenerate and to be refused."""
    to = start + walk.jump * (2 * (np.arange(points) + 0.5) / points - 1)
    here = density.log_density(start)
    accepted = np.exp(np.minimum(density.log_density(to) - here, 0))
    reaches = abs(start - walk.centre) <= walk.jump - walk.radius
    renewed = reaches * (abs(to - walk.centre) <= walk.radius) * np.exp(min(walk.floor - here, 0))
    return to, (accepted - renewed) / points, renewed / points, (1 - accepted) / points


def weight(walk, t):
    return np.exp(walk.growth * np.maximum(abs(t - walk.centre) - walk.radius, 0))


@pytest.mark.slow_after(2)
@pytest.mark.parametrize(
    ("case", "factory", "size"),
    [*[(case, "auto", 30_000) for case in CASES], ("vague", "wide", 3000)],
)
def test_agrees_with_the_envelope(case, factory, size):
    model = build(*CASES[case], factory=factory)
    first, second = model.sample(size, rng=1, method="regeneration"), model.sample(10**5, rng=2)
    assert "random walk" in repr(first)
    for name in ("mu", "var_between", "var_within"):
        assert_same_law(first[name], second[name])
    assert_same_law(*(draws["var_between"] / draws["var_within"] for draws in (first, second)))
    assert_same_law(first["effects"][:, 0], second["effects"][:, 0])


@pytest.mark.parametrize("case", CASES)
def test_the_kernel_has_the_joint_density_of_the_variances(case):
    groups, size, variance, between, within = CASES[case]
    walker = build(*CASES[case])._chain.split()._moves.open(StopFlag())
    f, e, t, log_density, _ = np.transpose([walker.start() for _ in range(20_000)])
    assert np.log(e / (size * f)) == pytest.approx(t)
    shape = between[0] + within[0] + (groups * size - 1) / 2
    squares = groups * (size - 1) / e + (groups - 1) * variance / (f + e / size)
    exponent = between[1] / f + within[1] / e + squares / 2
    assert_follows(exponent, stats.gamma(shape).cdf)
    powers = f ** -between[0] * (f / e + 1 / size) ** ((1 - groups) / 2) * e ** between[0]
    assert np.ptp(np.log(powers) - shape * np.log(exponent * e) - log_density) < 1e-9


def test_every_crossing_of_a_slope_is_found():
    """The hard levels are those just short of a turn of the slope, with two crossings close by."""
    t, pairs = np.linspace(-40, 40, 16_001), 0
    for density in random_densities(60):
        slopes = np.diff(density.log_density(t)) / np.diff(t)
        for turn in signal.find_peaks(slopes, prominence=0.01)[0]:
            level, pairs = slopes[turn] - 1e-3, pairs + 1
            if density.between_shape - density.shape < level:
                expected = t[1:-1][np.diff(slopes > level)]
                assert density.crossings(level) == pytest.approx(expected, abs=0.01)
    assert pairs > 15


def test_the_rates_are_the_means_of_the_bounds_on_a_share():
    walk = Walk(jump=7, centre=0, radius=1, floor=-1, top=0, growth=0.1, steepness=0.6, margin=4)
    lengths = (np.arange(7000) + 0.5) / 1000
    grown = np.exp(0.1 * lengths)
    outward, inward = 1 + np.exp(-0.6 * lengths) * (grown - 1), np.where(lengths < 4, 1 / grown, 1)
    inside = grown.mean() - np.exp(-1 - 0.7) / 7
    assert walk.rates() == pytest.approx((inside, np.mean([outward, inward])))


def test_the_bounds_hold_for_any_data_and_priors():
    several_modes = 0
    for density in random_densities(60):
        walk = best_walk(density)
        several_modes += len(density.crossings(0)) == 3
        near, far = (np.linspace(-1, 1, 4001) * reach for reach in (walk.radius, 40))
        assert density.log_density(walk.centre + near).min() >= walk.floor
        assert density.log_density(walk.centre + np.r_[near, far]).max() <= walk.top
        tail = walk.jump - walk.radius - walk.margin + np.r_[0, np.geomspace(1e-4, 40, 2000)]
        for side in (-1, 1):
            slopes = np.diff(density.log_density(walk.centre + side * tail)) / np.diff(tail)
            assert slopes.max() <= -walk.steepness

        inside, outside = walk.rates()
        assert max(inside, outside) < 1 - 1e-5
        for share in (-3, -1.001, -0.999, -0.3, 0, 0.1, 0.999, 1.001, 1.5):
            start = walk.centre + share * (walk.jump - walk.radius)
            to, moved, _, refused = kernel(density, walk, start)
            ratio = moved @ weight(walk, to) / weight(walk, start) + refused.sum()
            assert ratio <= (inside if abs(share) < 1 else outside)
    assert several_modes >= 3


@pytest.mark.parametrize("share", [0, -0.6, 1.05, -1.3])
@pytest.mark.parametrize("weighted", [False, True])
def test_a_step_follows_the_kernel(share, weighted):
    """Tuning keeps W near 1, which would hide an error in the weighting. Here W is steep."""
    design = build(*CASES["no spread"])._design
    density, tuned = LogOdds.of(design), best_walk(LogOdds.of(design))
    walk, chain = tuned._replace(growth=0.15), walk_chain(design, tuned)
    parameters = (*chain.parameters[:7], *walk, *walk.rates(), 0)
    chain = type(chain)(chain.name, chain.shape, parameters, chain.bound)
    walker = chain.sampler("none" if weighted else "wide")._moves.open(StopFlag())
    start = walk.centre + share * (walk.jump - walk.radius)
    steps = [walker.step([1, 1, start, density.log_density(start), 0]) for _ in range(20_000)]
    landed = np.array([state[2] for state, ended in steps if not ended])

    to, moved, _, refused = kernel(density, walk, start)
    chances = np.r_[moved, refused.sum()]
    if weighted:
        chances *= weight(walk, np.r_[to, start]) / weight(walk, start)
        chances /= walk.rates()[abs(share) > 1]
    counts = np.histogram(landed[landed != start], start + walk.jump * np.linspace(-1, 1, 21))[0]
    assert_frequencies(
        [*counts, np.sum(landed == start), len(steps) - len(landed)],
        [*chances[:-1].reshape(20, -1).sum(axis=1), chances[-1], max(1 - chances.sum(), 0)],
    )


@pytest.mark.slow
@pytest.mark.parametrize(("factory", "size"), [("none", 60_000), ("wide", 4000)])
def test_the_accepted_tour_length(factory, size):
    """P(n) is the chance that a tour has n states or more, over their mean number."""
    model = build(*CASES["many groups"], factory=factory)
    density = LogOdds.of(model._design)
    walk = best_walk(density)
    t = walk.centre + walk.radius / 50 * (np.arange(-500, 500) + 0.5)
    heights, width = np.exp(density.log_density(t) - walk.floor), t[1] - t[0]
    reached = np.clip((walk.jump - abs(t - t[:, None])) / width + 0.5, 0, 1) * width / walk.jump / 2
    moves = reached * np.minimum(heights / heights[:, None], 1)
    target = abs(t - walk.centre) < walk.radius
    small = np.clip((walk.jump - walk.radius - abs(t - walk.centre)) / width + 0.5, 0, 1)
    killed = moves + np.diag(1 - moves.sum(axis=1))
    killed -= np.outer(small * np.minimum(1 / heights, 1), target * width / walk.jump / 2)
    alive, survival = target / target.sum(), []
    for _ in range(150):
        survival.append(alive.sum())
        alive = alive @ killed
    assert np.all(survival <= model.tail_bound.rate ** np.arange(150) + 1e-12)
    lengths = model.sample(size, rng=1, method="regeneration").stats["tour_length"]
    assert_frequencies(np.bincount(lengths, minlength=151)[1:151], np.array(survival))


@pytest.mark.parametrize("factory", ["none", "wide"])
@pytest.mark.parametrize("field", ["floor", "top"])
def test_a_false_bound_on_the_density_is_caught(factory, field):
    design = build(*CASES["vague"])._design
    walk = best_walk(LogOdds.of(design))
    false = {"floor": walk.floor + 0.01, "top": walk.top - 0.01}
    chain = walk_chain(design, walk._replace(**{field: false[field]}))
    with pytest.raises(pc.BoundViolationError):
        Run(lambda supervisor: chain.sampler(factory), 10_000, 1).finish()


def test_a_false_steepness_is_caught():
    design = build(*CASES["no spread"])._design
    walk = best_walk(LogOdds.of(design))
    chain = walk_chain(design, walk._replace(steepness=3 * walk.steepness))
    with pytest.raises(pc.BoundViolationError):
        Run(lambda supervisor: chain.sampler("none"), 100_000, 1).finish()


@pytest.mark.parametrize(("groups", "reason"), [(10**7, "peak is so narrow"), (10**9, "over 1e8")])
def test_what_is_out_of_reach_is_refused_with_its_reason(groups, reason):
    shapes, bases = (groups / 2 + 1, 500 * groups + 1), (1e-20, 500 * groups)
    with pytest.raises(pc.TooExpensiveError, match=reason):
        tune_walk(OneWayDesign(groups, 1000, groups, shapes, bases))


@pytest.mark.parametrize("factory", ["auto", "wide"])
def test_keeps_the_contract(factory):
    assert_keeps_contract(build(*CASES["vague"], factory=factory), 60, method="regeneration")
