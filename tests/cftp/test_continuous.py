"""The kernel has density 1 + x (2 y - 1) on [0, 1], so the stationary density is 0.4 + 1.2 y."""

import math

import numpy as np
import pytest

import perfectc as pc
from perfectc.cftp import HalfStep, MultigammaChain, RejectionChain, SliceChain
from tests.support.contract import assert_keeps_contract
from tests.support.laws import assert_follows


def cdf(y):
    return 0.4 * y + 0.6 * y**2


def density(x, y):
    return 1 + x * (2 * y - 1)


def kernel(x, rng):
    return math.sqrt(rng.random()) if rng.random() < x else rng.random()


def half_of(x):
    return int(x >= 0.5)


def multigamma(rho=0.5, **options):
    """The density is at least min(1, 2 y), which is at least y."""
    options = options or {"kernel": kernel, "overlap": lambda x, y: 2 * rho * y / density(x, y)}
    return MultigammaChain(rho, lambda rng: math.sqrt(rng.random()), **options)


def with_residual():
    def residual(x, rng):
        while rng.random() < (y := kernel(x, rng)) / density(x, y):
            pass
        return y

    return multigamma(residual=residual)


def partitioned_multigamma(**options):
    """Below 1/2 the kernel is half uniform; from there on, it is half the density 2 y."""
    return MultigammaChain(
        0.5,
        lambda cell, rng: rng.random() ** (0.5 if cell else 1),
        kernel=kernel,
        overlap=lambda cell, x, y: (y if cell else 0.5) / density(x, y),
        cell_of=half_of,
        **(options or {"cells": 2}),
    )


def with_half_step():
    stay = HalfStep(lambda rng: rng.random(1), 1, lambda x, shared: x, lambda shared: (0, 1))
    return partitioned_multigamma(half_step=stay)


def rejection(squeeze=lambda y: min(0.5, y), height=2):
    return RejectionChain(lambda rng: rng.random(), lambda x, y: density(x, y) / height, squeeze)


def partitioned_rejection(cells=2):
    return RejectionChain(
        lambda cell, rng: rng.random(),
        lambda cell, x, y: density(x, y) / (1.5 + cell / 2),
        lambda cell, y: min(density(cell / 2, y), density(cell / 2 + 0.5, y)) / (1.5 + cell / 2),
        cell_of=half_of,
        cells=cells,
    )


def log_target(y):
    return math.log(0.4 + 1.2 * y)


def level_set(level, rng):
    return rng.uniform(max(0, (math.exp(level) - 0.4) / 1.2), 1)


def slices(mode=1):
    return SliceChain(log_target, level_set, mode)


CHAINS = [
    multigamma,
    with_residual,
    partitioned_multigamma,
    with_half_step,
    rejection,
    partitioned_rejection,
    slices,
]


@pytest.mark.parametrize("method", ["cftp", "read_once"])
@pytest.mark.parametrize("make", CHAINS)
def test_law(make, method):
    size = 20_000 if method == "cftp" and make is not with_half_step else 5000
    assert_follows(make().sample(size, rng=1, method=method)["state"], cdf)


@pytest.mark.parametrize("make", CHAINS)
def test_every_start_ends_at_the_draw(make):
    chain = make()
    for draw, state in enumerate(chain.sample(40, rng=2)["state"]):
        assert (chain.paths(np.linspace(0, 1, 25), rng=2, draw=draw)[-1] == state).all()


@pytest.mark.parametrize("make", [partitioned_multigamma, rejection, slices])
def test_contract(make):
    assert_keeps_contract(make(), 100, pickles=make is slices)


def test_slices_of_a_flat_topped_density_in_two_dimensions():
    def log_density(x):
        return 0.0 if x.max() < 0.5 else -1.0

    chain = SliceChain(log_density, lambda h, rng: rng.random(2) / (2 if h > -1 else 1), [0, 0])
    radius = chain.sample(5000, rng=1)["state"].max(axis=1)
    assert_follows(radius**2, lambda a: (a + (math.e - 1) * np.minimum(a, 0.25)) * 4 / (3 + math.e))


def test_states_may_be_arrays():
    chain = MultigammaChain(
        0.5, lambda rng: rng.random(2) * [1, 0], residual=lambda x, _: (x[0], x[1] + 1), shape=2
    )
    states = chain.sample(3000, rng=1)["state"]
    assert_follows(states[:, 0], lambda x: x)
    assert abs(states[:, 1].mean() - 1) < 5 * math.sqrt(2 / 3000)  # the age of the common draw


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: multigamma(rho=0.9), "overlap is not between"),
        (lambda: multigamma(residual=lambda x, rng: np.nan), "NaN"),
        (lambda: rejection(squeeze=lambda y: 0.45), "squeeze is above accept"),
        (lambda: rejection(squeeze=lambda y: 1.0), "squeeze is above accept"),
        (lambda: rejection(squeeze=lambda y: np.nan), "squeeze is not between"),
        (lambda: rejection(height=1), "accept is not between"),
        (lambda: partitioned_rejection(cells=1), "outside the cells"),
        (lambda: slices(mode=0.5), "higher than at the mode"),
        (lambda: SliceChain(lambda x: -np.inf, level_set, 0), "not finite at the mode"),
        (lambda: SliceChain(log_target, lambda h, rng: rng.random(), 1), "below its level"),
    ],
)
def test_a_false_bound_raises(make, message):
    with pytest.raises(pc.BoundViolationError, match=message):
        make().sample(2000, rng=1)


@pytest.mark.parametrize(
    "make",
    [
        lambda other: multigamma(residual=lambda x, rng: other.random()),
        lambda other: MultigammaChain(1, lambda rng: other.random(), residual=kernel),
        lambda other: SliceChain(log_target, lambda level, rng: level_set(level, other), 1),
    ],
)
def test_randomness_that_cannot_be_replayed_is_refused(make):
    with pytest.raises(pc.InputError, match="randomness from their argument rng"):
        make(np.random.default_rng(1)).sample(10, rng=1)


def test_a_timeout_stops_a_residual_that_is_never_found():
    chain = multigamma(kernel=kernel, overlap=lambda x, y: 1.0)
    with pytest.raises(pc.TooExpensiveError, match="timeout"):
        chain.sample(1, timeout=0.05)


def test_a_timeout_stops_a_step_that_never_ends():
    with pytest.raises(pc.TooExpensiveError, match="timeout"):
        rejection(squeeze=lambda y: 0).sample(1, timeout=0.05)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: multigamma(rho=1.5), "rho must be at most 1"),
        (lambda: multigamma(rho=0), "rho must be positive"),
        (lambda: multigamma(kernel=kernel), "both kernel and overlap"),
        (lambda: multigamma(residual=kernel, cells=2), "cell_of goes with"),
        (lambda: multigamma(residual=kernel, shape=(0,)), "shape"),
        (lambda: partitioned_multigamma(half_step=3), "HalfStep"),
        (lambda: slices().paths(), "starts must list"),
    ],
)
def test_bad_input(build, message):
    with pytest.raises(pc.InputError, match=message):
        build()
