"""Chains that are too slow or too large to couple.

Most are built from a flow that enters each state as fast as it leaves, so that the flow through a
state is its stationary weight.
"""

import tracemalloc

import numpy as np
import pytest
from scipy import sparse

import perfectc as pc
from perfectc._core.common import StopFlag
from perfectc.cftp import FiniteChain, _elimination, _matrix, _ordering, _stationary
from tests.support.laws import assert_frequencies


def from_flow(*arcs):
    """Each arc is (sources, targets, flows). The states are shuffled."""
    parts = zip(*(np.broadcast_arrays(*arc) for arc in arcs), strict=True)
    source, target, flow = (np.concatenate([np.ravel(a) for a in part]) for part in parts)
    label = np.random.default_rng(0).permutation(source.max() + 1)
    flows = sparse.csr_array((flow.astype(float), (label[source], label[target])))
    through = flows.sum(axis=1)
    return sparse.diags_array(1 / through) @ flows, through / through.sum()


def loop(states, flow):
    return states, np.roll(states, 1), flow


def both_ways(a, b, rng):
    flow = rng.exponential(size=a.shape)
    return (a, b, flow), (b, a, flow)


def cycle(rng, n=20_000):
    states = np.arange(n)
    return from_flow(loop(states, 1), (states, states, rng.exponential(size=n)))


def path(rng, n=20_000):
    return from_flow(*both_ways(np.arange(n - 1), np.arange(1, n), rng))


def tree(rng, n=20_000):
    return from_flow(*both_ways(np.arange(1, n), rng.integers(np.arange(1, n)), rng))


def grid(rng, drift=0.0, hub=0.0):
    sites = np.arange(70 * 70).reshape(70, 70)
    east, south = np.roll(sites, 1, 0), np.roll(sites, 1, 1)
    arcs = *both_ways(sites, east, rng), *both_ways(sites, south, rng)
    return from_flow(*arcs, (sites, east, drift), (sites, 0, hub), (0, sites, hub))


def tangles(rng, n=3000, parts=1):
    """Random loops within each part, and one loop of 1e-40 that joins the parts."""
    groups = np.arange(n).reshape(parts, -1)
    loops = [
        loop(rng.permutation(group)[: len(group) * (6 - k) // 6], rng.exponential())
        for group in groups
        for k in range(4)
    ]
    return from_flow(*loops, loop(groups[:, 0], 1e-40))


def two_sides(rng, many, few, rounds):
    """Loops that alternate between two sets of states. Each round visits all of the larger."""
    tours = [np.c_[rng.permutation(many), many + np.arange(many) % few] for _ in range(rounds)]
    for tour in tours:
        rng.shuffle(tour[:, 1])
    return from_flow(*(loop(tour.ravel(), rng.exponential()) for tour in tours))


def dense(rng, n=500):
    return from_flow(*(loop(rng.permutation(n)[: rng.integers(2, n)], 1) for _ in range(2 * n)))


def wells(heights, drift):
    """A path whose log weights are `heights`, with each three neighbours in a loop."""
    x = np.arange(len(heights) - 2)
    log_flow = np.minimum.reduce([heights[x], heights[x + 1], heights[x + 2]])
    source, target = np.r_[x, x + 1, x + 2], np.r_[x + 1, x + 2, x]
    chance = np.exp(np.tile(log_flow, 3) - heights[source]) / 8
    back = np.exp(np.tile(log_flow, 3) - heights[target]) / 8 * (1 - drift)
    moves = sparse.csr_array((np.r_[chance, back], (np.r_[source, target], np.r_[target, source])))
    law = np.exp(heights - heights.max())
    return moves + sparse.diags_array(1 - moves.sum(axis=1)), law / law.sum()


def two_wells(depth):
    return np.r_[np.linspace(0, -depth, 1000), np.linspace(-depth, 1, 1000)]


CHAINS = {
    "cycle": cycle,
    "path": path,
    "tree": tree,
    "grid": grid,
    "grid with a drift": lambda rng: grid(rng, drift=0.3),
    "grid with a hub": lambda rng: grid(rng, drift=0.3, hub=1e-3),
    "grid with a faint drift": lambda rng: grid(rng, drift=1e-8),
    "tangle": tangles,
    "nearly decomposable": lambda rng: tangles(rng, parts=3),
    "two sides": lambda rng: two_sides(rng, 1000, 200, 10),
    "dense": dense,
    "reversible, over a barrier of exp(-2000)": lambda rng: wells(two_wells(2000), 0),
    "over a barrier of exp(-500)": lambda rng: wells(two_wells(500), 1),
    "down a slope of exp(-3000)": lambda rng: wells(np.linspace(-3000, 0, 2000), 1),
    "from a false mode": lambda rng: wells(np.r_[[-1980] * 3, np.linspace(-2000, 0, 2000)], 1),
}


@pytest.mark.parametrize("name", CHAINS)
def test_every_probability_is_right_to_rounding(name):
    P, law = CHAINS[name](np.random.default_rng(1))
    matrix, states = _matrix.as_transitions(P), np.arange(len(law))
    found = _stationary.law_of(matrix, states, _stationary.QUICK_WORK, StopFlag())
    np.testing.assert_allclose(found / found.sum(), law, rtol=1e-10, atol=1e-200)


@pytest.mark.parametrize("name", ["cycle", "tree", "nearly decomposable", "dense"])
def test_auto_solves_for_the_law(name):
    P, law = CHAINS[name](np.random.default_rng(2))
    draws = FiniteChain(P).sample(1_000_000, rng=1)
    assert draws.info.method == "direct"
    assert_frequencies(np.bincount(draws["state"], minlength=len(law)), law)


def test_auto_pops_cycles_if_elimination_is_dear(monkeypatch):
    monkeypatch.setattr(_stationary, "QUICK_WORK", 0)
    P, law = tangles(np.random.default_rng(3), n=150)
    draws = FiniteChain(P).sample(10_000, rng=1)
    assert draws.info.method == "cycle_popping"
    assert_frequencies(np.bincount(draws["state"], minlength=len(law)), law)


def test_auto_eliminates_after_all_if_popping_is_slow(monkeypatch):
    monkeypatch.setattr(_stationary, "QUICK_WORK", 0)
    P, _ = tangles(np.random.default_rng(3), n=150, parts=2)
    assert FiniteChain(P).sample(1).info.method == "direct"


def test_a_chain_that_fills_in_is_refused(monkeypatch):
    monkeypatch.setattr(_stationary, "MOST_WORK", 1e6)
    with pytest.raises(pc.TooExpensiveError, match='method="cycle_popping"'):
        FiniteChain(tangles(np.random.default_rng(3))[0]).sample(1, method="direct")


def test_a_chain_out_of_reach_is_not_sent_back_to_elimination(monkeypatch):
    monkeypatch.setattr(_stationary, "QUICK_WORK", 0)
    monkeypatch.setattr(_stationary, "MOST_WORK", 0)
    P, _ = tangles(np.random.default_rng(3), n=150, parts=2)
    with pytest.raises(pc.TooExpensiveError, match="too richly connected to solve: raise"):
        FiniteChain(P, max_lookback=2**14).sample(1)


@pytest.fixture
def peak_bytes():
    tracemalloc.start()
    yield lambda: tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()


def test_a_chain_is_refused_before_it_fills_in(monkeypatch, peak_bytes):
    """Removing the larger side would turn 200,000 entries into millions, and take 180 MB."""
    monkeypatch.setattr(_elimination, "_FEW_STATES", 1000)
    matrix = _matrix.as_transitions(two_sides(np.random.default_rng(1), 3000, 2000, 35)[0])
    with pytest.raises(_elimination.CrowdedError):
        _elimination.solve(matrix, 1e8, StopFlag())
    assert peak_bytes() < 60e6


def test_a_sparse_round_counts_its_memory(monkeypatch, peak_bytes):
    """Among few states, a round may add any number of entries."""
    matrix = _matrix.as_transitions(two_sides(np.random.default_rng(1), 3000, 2000, 35)[0])

    def small_machine(needed, subject, advice):
        if needed > 100e6:
            raise pc.TooExpensiveError(subject)

    monkeypatch.setattr(_elimination, "require_memory", small_machine)
    with pytest.raises(pc.TooExpensiveError, match="stationary law"):
        _elimination.solve(matrix, 1e12, StopFlag())
    assert peak_bytes() < 60e6


def test_a_slight_drift_is_not_taken_for_balance():
    P = np.array([[0, 1, 1 + 1e-10], [1, 0, 1], [1, 1, 0]])
    matrix = _matrix.as_transitions(P / P.sum(axis=1, keepdims=True))
    assert _stationary._by_detailed_balance(matrix) is None


def test_an_iterated_law_is_right_to_rounding():
    P, law = tangles(np.random.default_rng(4))
    found = _stationary._by_iteration(_matrix.as_transitions(P), StopFlag())
    np.testing.assert_allclose(found / found.sum(), law, rtol=1e-13)


def test_fill_does_not_succeed_where_a_small_residual_hides_a_wrong_law(monkeypatch):
    """Each of two cycles is stationary at once, and one is left three times as often."""

    def crowded(*arguments):
        raise _elimination.CrowdedError

    monkeypatch.setattr(_elimination, "solve", crowded)
    P = np.kron(np.eye(2), (np.eye(3) + np.roll(np.eye(3), 1, axis=1)) / 2)
    P[0, 3], P[3, 0] = 1e-18, 3e-18
    with pytest.raises(pc.TooExpensiveError, match="not coalesced"):
        FiniteChain(P, max_lookback=2**12).sample(1, rng=1, method="fill")


def test_blocks_with_one_heir_do_not_pile_up(monkeypatch, peak_bytes):
    """Over 100 blocks each leave moves among the same 200 states, which would add up to 40 MB."""
    monkeypatch.setattr(_elimination, "_MOST_ENTRIES", 0)
    monkeypatch.setattr(_ordering, "_LEAF", 8)
    P, law = two_sides(np.random.default_rng(1), 1000, 200, 100)
    found = _elimination.solve(_matrix.as_transitions(P), 1e10, StopFlag())
    np.testing.assert_allclose(found / found.sum(), law, rtol=1e-10)
    assert peak_bytes() < 30e6


def test_sparse_rounds_may_leave_no_blocks():
    star = from_flow(*both_ways(np.zeros(500, int), np.arange(1, 501), np.random.default_rng(1)))
    found = _elimination.solve(_matrix.as_transitions(star[0]), 0, StopFlag())
    np.testing.assert_allclose(found / found.sum(), star[1], rtol=1e-10)


def test_rounding_does_not_reorder_equal_weights():
    """It varies with the number of threads that BLAS has."""
    states, noise = np.arange(100), 1e-15 * np.random.default_rng(1).normal(size=100)
    first, second = (_matrix.single_row(states, 1 + sign * noise) for sign in (-1, 1))
    assert np.array_equal(first.column, second.column)


def test_rare_states_keep_their_weight():
    row = _matrix.single_row(np.arange(1001), np.r_[1, np.full(1000, 1e-17)])
    assert np.diff(row.cumulative, prepend=0)[row.column > 0] / 1e-17 == pytest.approx(1)


def test_weights_that_underflow_are_refused():
    with pytest.raises(pc.TooExpensiveError, match="underflows"):
        FiniteChain(wells(two_wells(2000), 1)[0]).sample(1)


def test_elimination_reads_the_stop_flag():
    stop = StopFlag()
    stop.set()
    with pytest.raises(InterruptedError):
        _elimination.solve(_matrix.as_transitions(np.roll(np.eye(5), 1, axis=1)), 1e9, stop)
