import _thread
import ctypes
import functools
import itertools
import math
import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy import LowLevelCallable, special

import perfectc as pc
from perfectc.barker import CompiledSweep, Gibbs, Proposal, Target
from tests.support.chains import assert_chain_mean, assert_chain_moments, assert_same_chains
from tests.support.laws import assert_follows, assert_frequencies

pytestmark = pytest.mark.filterwarnings("ignore::perfectc.barker.MixingWarning")

DOUBLES, ADDRESS = ctypes.POINTER(ctypes.c_double), ctypes.c_void_p


def compiled(function, result, *arguments):
    return LowLevelCallable(ctypes.CFUNCTYPE(result, *arguments)(function))


def half_bell(x):
    return -x * x / 4


def bell_coin(rng, x):
    return rng.random() < math.exp(-x * x / 4)


NORMAL = Target(half_bell, bell_coin)


@pytest.mark.slow_after(1)
@pytest.mark.parametrize("beta", [1, 0.9])
@pytest.mark.parametrize("flipped", [False, True])
def test_transitions_match_the_formula_with_an_uneven_proposal(beta, flipped):
    bound, chance = np.array([1, 4, 0.5]), np.array([0.7, 0.15, 0.4])
    offer = np.array([[0, 0.8, 0.2], [0.4, 0, 0.6], [0.9, 0.1, 0]])
    proposal = Proposal(
        lambda rng, x: (x + 1 + (rng.random() > offer[int(x), int(x + 1) % 3])) % 3,
        lambda x, y: math.log(offer[int(x), int(y)]),
    )
    target = Target(
        lambda x: math.log(bound[int(x)]),
        lambda rng, x: rng.random() < chance[int(x)],
        flipped=flipped,
        proposal=proposal,
    )
    states = target.run(60_000, beta=beta, rng=1, start=0, warmup=0)["x"][0].astype(int)

    c = bound[:, None] * offer + np.eye(3)  # of the move from the row to the column
    c = 1 / c if flipped else c
    weight = c * chance[:, None]
    accept = (weight if flipped else weight.T) / (weight + weight.T + (c + c.T) * (1 - beta) / beta)
    kernel = offer * accept + np.diag(1 - (offer * accept).sum(axis=1))
    flow = (bound / chance if flipped else bound * chance)[:, None] * kernel
    np.testing.assert_allclose(flow, flow.T)
    for state in range(3):
        assert_frequencies(np.bincount(states[1:][states[:-1] == state]), kernel[state])


def test_finds_a_start_and_tunes_coordinates_of_very_different_scales():
    sd = np.array([0.01, 50])
    target = Target(
        lambda x: -np.sum((x / sd) ** 2) / 2, lambda rng, x: rng.random() < 0.3, shape=2, name="v"
    )
    chain = target.run(10_000, beta=0.9, rng=2)
    for i in range(2):
        assert_chain_moments(chain["v"][..., i], 0, sd[i])
        assert 1 < chain.step_size[f"v[{i}]"][0] / sd[i] < 6


def test_tuning_survives_a_coin_that_is_seldom_heads():
    target = Target(lambda x: -x * x / 2, lambda rng, x: rng.random() < 0.01)
    sizes = target.run(0, beta=0.9, chains=4, rng=3, warmup=3000).step_size["x"]
    assert ((sizes > 0.5) & (sizes < 8)).all()


def test_the_start_is_found_where_the_coin_works():
    def weibull_coin(rng, theta):
        z = min(100 * theta / rng.gamma(10), 10) ** 10
        return rng.random() < z * math.exp(1 - z)

    target = Target(lambda theta: -math.log(theta) if theta > 0 else -math.inf, weibull_coin)
    chain = target.run(5000, beta=0.99, chains=4, rng=4)
    assert_chain_moments(chain["x"], 0.0951351, 0.0323909)


@pytest.mark.parametrize("beta", [1, 0.9])
def test_single_steps_keep_exact_starts_in_law(beta):
    rng = np.random.default_rng(5)
    target = Target(lambda x, mean: half_bell(x - mean), lambda g, x, mean: bell_coin(g, x - mean))
    steps = [
        target.step(x, beta=beta, rng=rng, step_size=2, args=(3,)) for x in rng.normal(3, 1, 15_000)
    ]
    assert_follows([step.value - 3 for step in steps], special.ndtr)
    assert 0.15 < np.mean([step.accepted for step in steps]) < 0.35
    assert min(step.loops for step in steps) == 1


def test_functions_cannot_alter_the_state():
    def vandal(x):
        x[:] = 99
        return 0.0

    start = np.zeros(2)
    target = Target(vandal, lambda rng, x: True, shape=2)
    step = target.step(start, beta=1, rng=np.random.default_rng(1))
    assert np.abs(step.value).max() < 10
    assert not start.any()


def test_ctrl_c_stops_a_single_compiled_step():
    """Neither function runs any bytecode, so only the step itself can notice the signal."""
    zeros_after_ctrl_c = map(bool, iter(_thread.interrupt_main, "never"))
    log_bound = functools.partial(next, itertools.chain([0.0], zeros_after_ctrl_c))
    # This returns 0 until an error is raised: a coin that is never heads.
    signature = ctypes.CFUNCTYPE(ctypes.c_int, DOUBLES, ADDRESS, ADDRESS)
    tails = ctypes.cast(ctypes.pythonapi.PyErr_Occurred, signature)
    target = Target(log_bound, LowLevelCallable(tails))
    with pytest.raises(KeyboardInterrupt):
        target.step(100, beta=1, rng=np.random.default_rng(1), step_size=0.1)


def test_a_compiled_proposal_gives_the_chain_of_a_python_one():
    def draw(x, y, bitgen, _):
        y[0] = 1 - x[0]
        return 0

    fast = Proposal(
        compiled(draw, ctypes.c_int, DOUBLES, DOUBLES, ADDRESS, ADDRESS),
        compiled(lambda x, y, _: x[0], ctypes.c_double, DOUBLES, DOUBLES, ADDRESS),
    )
    slow = Proposal(lambda rng, x: 1 - x, lambda x, y: x)
    chains = [
        Target(half_bell, bell_coin, proposal=proposal).run(300, beta=0.9, rng=6, start=0)
        for proposal in (fast, slow)
    ]
    assert_same_chains(*chains)
    assert chains[0].step_size == {}


def test_gibbs_samples_a_correlated_pair_and_hides_the_current_value():
    def log_bound(y, others):
        assert list(others) == ["x"]
        return half_bell(y - others["x"])

    updates = {
        "x": lambda rng, state: rng.normal(state["y"] / 2, math.sqrt(0.5)),
        "y": Target(log_bound, lambda rng, y, others: bell_coin(rng, y - others["x"])),
    }
    chain = Gibbs(updates, {"x": 0, "y": 0}).run(30_000, beta=0.9, rng=7)
    assert_chain_moments(chain["y"], 0, math.sqrt(2))
    assert_chain_mean(chain["x"] * chain["y"], 1)


def test_a_compiled_sweep_is_recorded_and_can_fail():
    def sweep(state, moves, beta, stop, bitgen, _):
        state[0] += moves[0]
        moves[1], moves[2], moves[4], moves[5] = 1, 3, 10, 7
        return -1 if state[0] > 100 else 0

    flag = ctypes.POINTER(ctypes.c_int)
    function = compiled(
        sweep, ctypes.c_int, DOUBLES, DOUBLES, ctypes.c_double, flag, *[ADDRESS] * 2
    )
    model = CompiledSweep(function, {"n": 0}, {"up": 2, "idle": None})
    chain = model.run(3, beta=1, warmup=0)
    assert chain["n"].tolist() == [[2, 4, 6]]
    assert (chain.acceptance["up"], chain.mean_loops["up"], chain.max_loops["up"]) == (0.25, 2.5, 7)
    assert math.isnan(chain.acceptance["idle"])
    with pytest.raises(pc.PerfectError, match="reported an error"):
        model.run(100, beta=1, warmup=0)


def lasso_by_quadrature(Y, shape, rate):
    """The means of (omega11, omega12, omega22) and of their log penalties, for two columns.

    Given omega, the penalties are independent Gamma(shape + 1, rates), tilted by 1 / C. The chance
    C of being positive definite depends only on k = lambda12 / sqrt(lambda11 lambda22).
    """
    u = np.linspace(-14, 4, 91)  # the log of an exponential variate
    mass = np.exp(u - np.exp(u)) / np.exp(u - np.exp(u)).sum()
    log_k = np.linspace(-16, 16, 161)
    root = np.exp(np.add.outer(u, u) / 2)
    log_chance = [math.log(mass @ -np.expm1(-2 * math.exp(v) * root) @ mass) for v in log_k]

    logs = np.stack(np.meshgrid(*[np.linspace(-6, 3.2, 24)] * 3)).reshape(3, -1)
    weight = np.exp(((shape + 1) * logs - np.exp(logs)).sum(axis=0))
    contrast, shifts = np.array([-0.5, 1, -0.5]), np.linspace(-4, 4, 41)
    tilt = weight * np.exp(-np.interp(shifts[:, None] + contrast @ logs, log_k, log_chance))

    nodes, weights = special.roots_sh_legendre(16)  # on each side of the kink at omega12 = 0
    diagonal = np.exp(np.linspace(-5, 3, 41))
    a, r, b = np.meshgrid(diagonal, np.append(-nodes, nodes), diagonal, indexing="ij")
    omega, scatter = np.stack([a, r * np.sqrt(a * b), b]), Y.T @ Y
    rates = rate + np.abs(omega) * np.array([0.5, 1, 0.5]).reshape(3, 1, 1, 1)
    shift = -np.tensordot(contrast, np.log(rates), 1)
    trace = np.tensordot([scatter[0, 0], 2 * scatter[0, 1], scatter[1, 1]], omega, 1)
    density = (
        (a * b * (1 - r * r)) ** (len(Y) / 2) * np.exp(-trace / 2) / rates.prod(0) ** (shape + 1)
    )
    density *= np.exp(np.interp(shift, shifts, np.log(tilt.sum(axis=1))))
    density *= (a * b) ** 1.5 * np.tile(weights, 2)[:, None]
    log_penalty = [np.interp(shift, shifts, tilt @ row / tilt.sum(axis=1)) for row in logs]
    return [np.average(v, weights=density) for v in (*omega, *(log_penalty - np.log(rates)))]


@pytest.mark.slow
def test_graphical_lasso_matches_quadrature():
    example = runpy.run_path(Path(__file__).parents[2] / "examples" / "graphical_lasso.py")
    Y = np.random.default_rng(8).multivariate_normal([0, 0], [[1, 0.7], [0.7, 1]], 6)
    chain = example["graphical_lasso"](Y, shape=2).run(12_000, beta=0.9, rng=9, warmup=300)
    names = ["omega[0, 0]", "omega[0, 1]", "omega[1, 1]", *(f"log_penalty[{i}]" for i in range(3))]
    means = lasso_by_quadrature(Y, 2, 1)
    for name, mean in zip(names, means, strict=True):
        assert_chain_mean(chain[name], mean, 2e-3)
    contrast = np.array([-0.5, 1, -0.5])  # the direction in which the unknown constant acts
    assert_chain_mean(chain["log_penalty"] @ contrast, contrast @ means[3:], 2e-3)


@pytest.mark.parametrize(
    ("log_bound", "coin", "error", "text"),
    [
        (lambda x: math.nan if x > 1 else 0, bell_coin, pc.BoundViolationError, "NaN"),
        (lambda x: math.inf if x > 1 else 0, bell_coin, pc.BoundViolationError, "inf"),
        (lambda x: None, bell_coin, pc.InputError, "log_bound must return one number"),
        (lambda x: -math.inf, bell_coin, pc.InputError, "outside the support"),
        (half_bell, lambda rng, x: 0.3, pc.InputError, "coin must return one toss"),
        (half_bell, lambda rng, x: np.ones(2, bool), pc.InputError, "coin must return one toss"),
        (half_bell, lambda rng, x: 1 / 0, ZeroDivisionError, "division"),
    ],
)
def test_bad_functions_raise(log_bound, coin, error, text):
    with pytest.raises(error, match=text):
        Target(log_bound, coin).run(100, beta=0.9, rng=1, start=0)


@pytest.mark.parametrize(
    ("call", "text"),
    [
        (lambda: Proposal(lambda rng, x: x), "log_density or symmetric"),
        (lambda: Target(half_bell, bell_coin, proposal=lambda rng, x: x), "Proposal"),
        (lambda: Target(1.0, bell_coin), "log_bound"),
        (lambda: Target(half_bell, compiled(abs, ctypes.c_int, ctypes.c_int)), "signature"),
        (lambda: Target(half_bell, bell_coin, shape=0), "shape"),
        (lambda: Target(half_bell, bell_coin, name="loops"), "name"),
        (lambda: Target(half_bell, lambda rng, x: False).run(1, beta=0.9), "give start"),
        (lambda: NORMAL.step(0, beta=0.9, rng=1), "Generator"),
        (lambda: NORMAL.step([0, 0], beta=0.9, rng=np.random.default_rng()), "shape"),
        (lambda: Gibbs({"x": NORMAL}, {"y": 0}), "keys of start"),
        (lambda: Gibbs({"x": lambda rng, state: 0}, {"x": 0}), "include a Target"),
        (lambda: CompiledSweep(half_bell, {"x": 0}, {"x": 1}), "LowLevelCallable"),
    ],
)
def test_bad_input(call, text):
    with pytest.raises(pc.InputError, match=text):
        call()
