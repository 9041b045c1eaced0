"""A user's chain, on three states, where every law is known exactly."""

import ctypes
import itertools
import threading

import numpy as np
import pytest
from scipy import LowLevelCallable, stats

import perfectc as pc
from perfectc._core.common import StopFlag
from perfectc._running import driver
from perfectc._running.sampler import key_from
from perfectc.regeneration import Drift, SplitChain, TailBound
from tests.support.contract import assert_keeps_contract, assert_same_draws, timing_out
from tests.support.laws import assert_follows, assert_frequencies

# The states of a tour differ widely by position, so an error in the weights shows in the law.
KILLED = np.array([[0.0, 0.8, 0.0], [0.0, 0.1, 0.5], [0.1, 0.0, 0.3]])
SMALL = np.array([0.9, 0.1, 0.0])
KERNEL = KILLED + np.outer(1 - KILLED.sum(axis=1), SMALL)
CUMULATIVE, REGENERATES = KERNEL.cumsum(axis=1).tolist(), (1 - KILLED / KERNEL.clip(1e-9)).tolist()
REACHES = np.array([SMALL @ np.linalg.matrix_power(KILLED, n) for n in range(80)])
BOUND = TailBound(float(np.max(REACHES.sum(axis=1) / 0.58 ** np.arange(80))), 0.58)


def start(rng):
    return int(rng.random() > 0.9)


def step(rng, x):
    u = rng.random()
    return (u > CUMULATIVE[x][0]) + (u > CUMULATIVE[x][1])


def regeneration(x, y):
    return REGENERATES[x][y]


def chain(**changes):
    parts = {"start": start, "step": step, "regeneration": regeneration, "bound": BOUND}
    return SplitChain(**parts | changes)


@pytest.mark.parametrize(("factory", "size"), [("auto", 10_000), ("huber", 1500)])
def test_the_joint_law_of_position_and_state(factory, size):
    draws = chain(factory=factory).sample(size, rng=1)
    counts = np.zeros_like(REACHES)
    np.add.at(counts, (draws.stats["tour_length"] - 1, draws["state"]), 1)
    assert draws["state"].dtype == np.int64
    assert_frequencies(counts, REACHES)


def test_array_states_with_a_step_that_works_in_place():
    """Each step redraws the state with probability 1/2, and otherwise adds 1 to the first entry."""

    def age(rng, x):
        if rng.random() < 0.5:
            return np.array([0, rng.normal()])
        x[0] += 1
        return x

    def first(rng):
        return [0, rng.normal()]

    draws = SplitChain(first, age, lambda x, y: y[0] == 0, TailBound(1, 0.5)).sample(2000, rng=1)
    np.testing.assert_array_equal(draws["state"][:, 0], draws.stats["tour_length"] - 1)
    assert_follows(draws["state[1]"], stats.norm.cdf)


def test_compiled_and_python_functions_mix():
    pointer = ctypes.POINTER(ctypes.c_double)
    prototype = ctypes.CFUNCTYPE(ctypes.c_double, pointer, pointer, ctypes.c_void_p)
    compiled = LowLevelCallable(prototype(lambda x, y, _: regeneration(int(x[0]), int(y[0]))))
    assert_same_draws(chain(regeneration=compiled).sample(100, rng=1), chain().sample(100, rng=1))


def test_keeps_the_contract():
    assert_keeps_contract(chain(), 150)


def test_counts_its_steps():
    calls = itertools.count()
    draws = chain(step=lambda rng, x: (next(calls), step(rng, x))[1]).sample(100, rng=1)
    assert draws.info.steps == next(calls)
    assert draws.info.tosses >= draws.info.proposals >= 100
    assert draws.info.max_proposed >= draws.stats["tour_length"].max()


def test_a_slow_proposal_is_never_skipped():
    whole, calls = chain().sample(200, rng=1), itertools.count()
    stalled, late = threading.Event(), threading.Event()

    def stalling(rng, x):
        if next(calls) == whole.info.steps // 2:
            stalled.set()
            assert late.wait(120)
        return step(rng, x)

    def once_stalled(supervisor):
        if stalled.is_set():
            late.set()
        return late.is_set()

    with timing_out(once_stalled) as caught:
        chain(step=stalling).sample(200, rng=1)
    assert_same_draws(caught.value.draws, whole, len(caught.value.draws))
    resumed = caught.value.resume()
    assert_same_draws(resumed, whole)
    assert resumed.info.steps == whole.info.steps


@pytest.mark.parametrize("value", [1.01, -0.01, np.nan, np.inf])
def test_a_regeneration_probability_outside_the_unit_interval_raises(value):
    with pytest.raises(pc.BoundViolationError, match=f"regeneration probability.*{value}.*from 0"):
        chain(start=lambda rng: 0, regeneration=lambda x, y: value).sample(10, rng=1)


def test_a_grossly_false_bound_raises():
    with pytest.raises(pc.BoundViolationError, match="bound is false"):
        chain(bound=TailBound(1, 0.1)).sample(5000, rng=1)


def age_chain(hazard, bound):
    """The time since the last renewal."""
    return SplitChain(
        lambda rng: 0,
        lambda rng, x: 0 if rng.random() < hazard(x) else x + 1,
        lambda x, y: y == 0,
        bound,
    )


def test_the_verdict_on_a_bound_does_not_depend_on_the_tasks(monkeypatch):
    model, verdicts = age_chain(lambda x: 0.1, TailBound(1, 0.8)), set()
    for seconds, threads, size in [(1e-9, 1, 1000), (1e-9, 3, 1000), (10, 1, 10**6)]:
        monkeypatch.setattr(driver, "_THREAD_TASK_SECONDS", seconds)
        with pytest.raises(pc.BoundViolationError, match="bound is false") as caught:
            model.sample(size, rng=1, threads=threads)
        verdicts.add(str(caught.value))
    assert len(verdicts) == 1


def test_each_band_of_lengths_has_its_own_count():
    """Here a band is one length, and a bound that is tight allows just the heads that come."""
    sampler = age_chain(lambda x: 0.5, TailBound(1, 0.5))._sampler
    out = {v.name: np.empty(3000, v.dtype) for v in sampler.variables}
    counts = sampler.fill(key_from(1), 0, out, StopFlag()).head_counts
    heads, allowed = np.transpose([(t.heads.sum(), t.allowed.sum()) for t in counts.kinds])
    assert np.count_nonzero(allowed) >= 6
    assert (np.abs(heads - allowed) < 5 * np.sqrt(allowed) + 3).all()


def test_an_error_in_the_step_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        chain(step=lambda rng, x: 1 / 0).sample(10, rng=1)


def test_a_nan_state_raises():
    with pytest.raises(pc.BoundViolationError, match="NaN"):
        SplitChain(lambda r: 0.0, lambda r, x: np.nan, lambda x, y: 0.5, BOUND).sample(50, rng=1)


def test_a_hopeless_bound_is_refused():
    with pytest.raises(pc.TooExpensiveError, match="tighter"):
        chain(bound=TailBound(1, 1 - 1e-13)).sample(1)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"step": 3}, "step must be a function"),
        ({"bound": (2, 0.5)}, "bound must be"),
        ({"factory": "none"}, "factory must be one of"),
        ({"shape": 2}, "shape is"),
        ({"start": lambda rng: "a"}, "from start"),
        ({"start": lambda rng: []}, "at least one number"),
        ({"step": lambda rng, x: None}, "step gave None"),
        ({"step": lambda rng, x: [x, x]}, "step gave a state of shape"),
        ({"step": lambda rng, x: x + 0.5}, "return floats from start"),
        ({"regeneration": lambda x, y: None}, "regeneration probability must be a number"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(pc.InputError, match=message):
        chain(**changes).sample(10, rng=1)


def drift_function(x):
    return (1, 1.2, 2)[x]


DRIFT = {"rate": 0.7, "constant": 0.8, "minorization": 0.2, "peak": 1.53}


def check(**changes):
    model = chain(bound=Drift(**DRIFT | changes))
    return model.check(drift_function, lambda x: x < 2, tours=300, repeats=1000, rng=1)


def test_the_check_passes_true_claims_and_says_that_this_proves_nothing():
    for report in (check(), chain().check(rng=1)):
        assert report.passed
        assert "proves nothing" in str(report)


@pytest.mark.parametrize(
    ("changes", "claim"),
    [
        ({"rate": 0.5}, "rate and constant"),
        ({"constant": 0.4}, "rate and constant"),
        ({"peak": 1.3}, "peak"),
        ({"minorization": 0.35}, "minorization"),
    ],
)
def test_the_check_names_a_false_constant(changes, claim):
    report = check(**changes)
    assert not report
    assert any(problem.startswith(claim) for problem in report.problems)


def test_the_check_refutes_a_tail_bound_and_a_start():
    assert "tail bound" in str(chain(bound=TailBound(1, 0.58)).check(rng=1))
    assert "tail bound" in str(chain(regeneration=lambda x, y: 0).check(rng=1))
    assert "small measure" in str(chain(start=lambda rng: 1).check(rng=1))
    with pytest.raises(pc.InputError, match="Drift"):
        chain().check(drift_function, bool)
