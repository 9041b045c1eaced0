"""The search for a start of a user's target."""

import ctypes
import math

import numpy as np
import pytest
from scipy import LowLevelCallable

import perfectc as pc
from perfectc.barker import Proposal, Target
from tests.support.chains import assert_chain_mean, assert_chain_moments

pytestmark = pytest.mark.filterwarnings("ignore::perfectc.barker.MixingWarning")


def heads(rng, x):
    return True


def bell(x):
    return -np.sum((x - 1.0) ** 2) / 8


def poisson(x):
    return x * math.log(3) - math.lgamma(x + 1) if x >= 0 else -math.inf


def with_moves(draw, log_bound=bell, **options):
    return Target(log_bound, heads, proposal=Proposal(draw, symmetric=True), **options)


def sign(rng):
    return 1 if rng.random() < 0.5 else -1


def one_of(change):
    def draw(rng, x):
        i = rng.integers(len(x))
        x[i] = change(rng, x[i])
        return x

    return draw


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng, x: x + sign(rng),
        lambda rng, x: x + rng.integers(-3, 4),
        lambda rng, x: round(x) + sign(rng),
        lambda rng, x: rng.integers(25),
    ],
)
def test_integer_moves_start_on_the_integers(draw):
    x = with_moves(draw, poisson).run(20_000, beta=1, rng=1, warmup=0)["x"]
    assert (x == x.round()).all()
    assert_chain_moments(x, 3, math.sqrt(3))


def test_a_mass_function_that_is_zero_between_the_integers():
    def log_mass(x):
        return poisson(x) if x == int(x) else -math.inf

    x = with_moves(lambda rng, x: x + sign(rng), log_mass).run(20_000, beta=1, rng=1)["x"]
    assert_chain_moments(x, 3, math.sqrt(3))
    for draw in (lambda rng, x: x + 2 * sign(rng), lambda rng, x: x + rng.normal()):
        with pytest.raises(pc.InputError, match="give start"):
            with_moves(draw, log_mass).run(1, beta=1, rng=1)


def test_a_compiled_proposal_is_tried_too():
    real, address = ctypes.POINTER(ctypes.c_double), ctypes.c_void_p

    @ctypes.CFUNCTYPE(ctypes.c_int, real, real, address, address)
    def mirror(x, y, bitgen, data):
        y[0] = -x[0]
        return 0

    with pytest.raises(pc.InputError, match="discrete moves"):
        with_moves(LowLevelCallable(mirror)).run(1, beta=1, rng=1)


def test_choices_among_fixed_values_start_on_them():
    draw = one_of(lambda rng, x: 0.75 + sign(rng) / 2)
    x = with_moves(draw, shape=3).run(100, beta=1, rng=1, warmup=0)["x"]
    assert set(x.ravel()) == {0.25, 1.25}


@pytest.mark.parametrize(
    ("draw", "shape"),
    [
        (lambda rng, x: x + 2 * sign(rng), ()),
        (lambda rng, x: x + 0.5 * sign(rng), ()),
        (lambda rng, x: x + 0.001 * rng.integers(-2000, 2001), ()),
        (lambda rng, x: x * 2.0 ** sign(rng), ()),
        (lambda rng, x: 1 - x, ()),
        (lambda rng, x: rng.permutation(x), 4),
        (lambda rng, x: x + np.array([rng.normal(), sign(rng)]), 2),
        (one_of(lambda rng, x: -x), 60),
    ],
)
def test_other_discrete_moves_need_a_start(draw, shape):
    target = with_moves(draw, shape=shape)
    with pytest.raises(pc.InputError, match=r"discrete moves.*give start"):
        target.run(1, beta=1, rng=1)
    assert len(target.run(1, beta=1, rng=1, start=np.ones(shape), warmup=0)) == 1


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng, x: x + rng.normal(0, 1e-9),
        lambda rng, x: x + rng.normal(0, 1e9),
        lambda rng, x: -x if rng.random() < 0.7 else x + rng.normal(),
        lambda rng, x: x + float(rng.standard_normal(dtype=np.float32)),
    ],
)
def test_continuous_moves_need_none(draw):
    x = with_moves(draw).run(1, beta=1, chains=10, rng=1, warmup=0)["x"]
    assert (x != x.round()).all()


@pytest.mark.parametrize(
    ("log_bound", "coin"),
    [
        (lambda x: x - math.exp(x), heads),
        (lambda x: x - np.exp(2 * x) / np.exp(x), heads),
        (lambda x: x - math.exp(min(x, 9)) / 2, lambda rng, x: rng.exponential(2) > math.exp(x)),
    ],
)
def test_wild_points_may_overflow(log_bound, coin):
    chain = Target(log_bound, coin).run(3000, beta=1, chains=8, rng=2, step_size=1)
    assert_chain_mean(chain["x"], -np.euler_gamma)


def test_an_error_at_every_point_comes_through():
    with pytest.raises(ZeroDivisionError):
        Target(lambda x: 1 / 0, heads).run(1, beta=1)
