import ctypes

import numpy as np
import pytest
from scipy import LowLevelCallable

import perfectc as pc
from perfectc.cftp import BoundingChain, MonotoneChain
from tests.support.contract import assert_keeps_contract, assert_same_draws
from tests.support.laws import assert_frequencies

TOP, UP = 3, 0.4
LAW = (UP / (1 - UP)) ** np.arange(TOP + 1)


def walk(x, u):
    return min(x + 1, TOP) if u > 1 - UP else max(x - 1, 0)


def walk_by_rng(x, rng):
    return walk(x, rng.random())


def impute(x, y, rng):
    return rng.uniform(1 - UP, 1) if y > x or x == y == TOP else rng.uniform(0, 1 - UP)


def walk_set(states, u):
    return {walk(x, u) for x in states}


def only_member(states):
    return min(states) if len(states) == 1 else None


FILL = {"noise_size": 1, "reverse": walk_by_rng, "impute": impute}


def monotone():
    return MonotoneChain(walk, 0, TOP, **FILL)


def bounding():
    return BoundingChain(walk_set, set(range(TOP + 1)), only_member, state=0, **FILL)


CASES = [(make, method) for make in (monotone, bounding) for method in make()._methods]


@pytest.mark.slow_after(4)
@pytest.mark.parametrize(("make", "method"), CASES)
def test_law_and_contract(make, method):
    assert_frequencies(np.bincount(make().sample(10_000, rng=1, method=method)["state"]), LAW)
    assert_keeps_contract(make(), 60, method=method)


def test_all_forms_of_one_rule_give_the_same_draws():
    """So the Python forms inherit the large tests of the finite chain."""
    P = np.zeros((TOP + 1, TOP + 1))
    for x in range(TOP + 1):
        P[x, [walk(x, 0), walk(x, 1)]] = 1 - UP, UP
    expected = pc.cftp.FiniteChain(P).sample(500, rng=1)
    negated = MonotoneChain(
        lambda x, u: walk(x, -u), 0, TOP, noise_size=1, noise=lambda g: -g.random()
    )
    for chain in monotone(), bounding(), MonotoneChain(walk_by_rng, 0, TOP), negated:
        assert_same_draws(chain.sample(500, rng=1), expected)


def compiled(*types):
    prototype = ctypes.CFUNCTYPE(ctypes.c_int, *map(ctypes.POINTER, types), ctypes.c_void_p)
    return lambda function: LowLevelCallable(prototype(function))


def test_compiled_functions():
    @compiled(ctypes.c_int64, ctypes.c_double)
    def update(x, u, _):
        x[0] = walk(x[0], u[0])
        return 0

    @compiled(ctypes.c_int64, ctypes.c_double)
    def update_ends(ends, u, _):
        ends[0], ends[1] = walk(ends[0], u[0]), walk(ends[1], u[0])
        return 0

    @compiled(ctypes.c_int64, ctypes.c_int64, ctypes.c_int64)
    def single(ends, state, found, _):
        state[0], found[0] = ends[0], ends[0] == ends[1]
        return 0

    expected = monotone().sample(200, rng=1)
    assert_same_draws(MonotoneChain(update, 0, TOP, noise_size=1).sample(200, rng=1), expected)
    chain = BoundingChain(update_ends, [0, TOP], single, state=0, noise_size=1)
    assert_same_draws(chain.sample(200, rng=1), expected)
    with pytest.raises(pc.InputError, match="update must have the signature"):
        MonotoneChain(single, 0, TOP)
    with pytest.raises(pc.InputError, match="both be compiled"):
        BoundingChain(update_ends, [0, TOP], only_member, state=0)
    with pytest.raises(pc.PerfectError, match="reported an error"):
        MonotoneChain(compiled(ctypes.c_int64, ctypes.c_double)(lambda *_: 1), 0, 1).sample(1)


def test_array_states_with_an_order_of_their_own():
    def update(state, u):
        return [walk(state[0], u[0]), -walk(-state[1], u[1])]

    def order(a, b):
        return a[0] <= b[0] and a[1] >= b[1]

    chain = MonotoneChain(update, [0, 0], [TOP, -TOP], noise_size=2, order=order)
    states = chain.sample(600, rng=1)["state"]
    assert_frequencies(
        np.bincount(4 * states[:, 0] - states[:, 1], minlength=16), np.outer(LAW, LAW)
    )
    starts = [[i, -j] for i in range(TOP + 1) for j in range(TOP + 1)]
    assert (chain.paths(starts, rng=1, draw=7)[-1] == states[7]).all()


def test_an_update_may_change_its_set_in_place():
    def update(states, u):
        states[:] = walk_set(states, u)
        return states

    chain = BoundingChain(update, list(range(TOP + 1)), only_member, state=0, noise_size=1)
    assert_same_draws(chain.sample(200, rng=1), monotone().sample(200, rng=1))


@pytest.mark.parametrize(
    ("update", "message"),
    [
        (lambda x, u: TOP - walk(x, u), "not monotone"),
        (lambda x, u: x + 1, "above top"),
        (lambda x, u: x - 1, "below bottom"),
        (lambda x, u: np.nan, "NaN"),
        # The ends merge at once, and only a path between them shows the fault.
        (lambda x, u: 2 if x == 1 else 1, "a path left"),
    ],
)
def test_a_broken_order_raises(update, message):
    with pytest.raises(pc.BoundViolationError, match=message):
        MonotoneChain(update, 0.0, TOP, noise_size=1).sample(10, rng=1)


def test_a_wrong_imputation_raises():
    wrong = {**FILL, "impute": lambda x, y, rng: rng.random()}
    everything = set(range(TOP + 1))
    for chain in (
        MonotoneChain(walk, 0, TOP, **wrong),
        BoundingChain(walk_set, everything, only_member, state=0, **wrong),
    ):
        with pytest.raises(pc.BoundViolationError, match="impute"):
            chain.sample(100, rng=1, method="fill")


@pytest.mark.parametrize(
    "make",
    [
        lambda own: MonotoneChain(walk, 0, TOP, noise_size=1, noise=lambda rng: own.random()),
        lambda own: BoundingChain(
            lambda states, rng: walk_set(states, own.random()), {0, 1, 2, 3}, only_member, state=0
        ),
    ],
)
def test_randomness_from_another_generator_is_refused(make):
    with pytest.raises(pc.InputError, match="randomness from their argument rng"):
        make(np.random.default_rng(1)).sample(10, rng=1)


def test_a_users_exception_comes_through():
    with pytest.raises(ZeroDivisionError):
        MonotoneChain(lambda x, rng: x // 0, 0, 1).sample(1)


def test_a_chain_that_never_merges_raises():
    with pytest.raises(pc.TooExpensiveError, match="never meet"):
        MonotoneChain(lambda x, rng: x, 0, 1, max_lookback=100).sample(1)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: MonotoneChain(walk, 0, 1, noise=walk), "noise needs noise_size"),
        (lambda: MonotoneChain(3, 0, 1), "update must be a function"),
        (lambda: MonotoneChain(walk, 1, 0), "bottom must be at most top"),
        (lambda: MonotoneChain(walk, [0, 0], 1), "top must have shape"),
        (lambda: MonotoneChain(walk, "a", "b"), "bottom must be a number"),
        (lambda: MonotoneChain(walk, 0, 1, reverse=walk), "all of reverse, impute and noise_size"),
        (lambda: MonotoneChain(walk, 0, 1, first_lookback=8, max_lookback=4), "max_lookback"),
        (lambda: MonotoneChain(walk_by_rng, 0, TOP).sample(1, method="fill"), "needs the arg"),
        (lambda: MonotoneChain(lambda x, rng: 0.5, 0, 1).sample(1), "must fit in int64"),
        (lambda: MonotoneChain(lambda x, rng: None, 0, 1).sample(1), "what update returns"),
        (lambda: MonotoneChain(lambda x, rng: [x, x], 0, 1).sample(1), "must have shape"),
        (lambda: bounding().plot_paths(), "statistic"),
    ],
)
def test_bad_input(build, message):
    with pytest.raises(pc.InputError, match=message):
        build()
