import _thread
import multiprocessing
import pickle
import threading
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest

import perfectc as pc
from tests.support.chains import assert_same_chains
from tests.support.contract import PicklingExecutor, timing_out

pytestmark = pytest.mark.filterwarnings("ignore::perfectc.barker.MixingWarning")


def weibull():
    return pc.models.WeibullMixture(10, 10, 100)


def correlation():
    return pc.models.CommonCorrelation(np.random.default_rng(1).standard_normal((30, 3)))


def diffusion():
    return pc.models.WrightFisher([0, 0.1, 0.5, 0.6, 1], [0.5, 0.3, 0.7, 0.6, 0.2])


def log_bound(x):
    return -x * x / 2


def coin(rng, x):
    return rng.random() < 0.5


def target():
    return pc.barker.Target(log_bound, coin)


@pytest.mark.parametrize("build", [weibull, correlation, diffusion, target])
def test_chains_depend_on_the_seed_alone(build):
    model, options = build(), {"beta": 0.9, "rng": 1, "warmup": 100}
    chain = model.run(1500, chains=3, threads=1, **options)
    assert_same_chains(chain, model.run(1500, chains=3, threads=3, **options))
    assert_same_chains(chain, model.run(500, chains=3, **options), 500)
    assert_same_chains(chain, pickle.loads(pickle.dumps(chain)))
    with PicklingExecutor(2) as executor:
        copy = pickle.loads(pickle.dumps(model))
        assert_same_chains(chain, copy.run(1500, chains=3, executor=executor, **options))
    last = chain.keys()[-1]
    np.testing.assert_array_equal(model.run(1500, **options)[last], chain[last][:1])
    assert len({row.tobytes() for row in chain[last]}) == 3
    assert not np.array_equal(model.run(1500, beta=0.9, rng=2, warmup=100)[last], chain[last][:1])
    assert model.run(0, beta=0.9, warmup=0)[last].shape[:2] == (1, 0)


def test_a_process_pool_carries_the_hidden_path():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        remote = diffusion().run(500, beta=0.9, chains=2, rng=3, executor=executor)
    assert_same_chains(remote, diffusion().run(500, beta=0.9, chains=2, rng=3))


@pytest.mark.parametrize("remote", [False, True])
def test_a_run_resumed_many_times_is_unchanged(remote, monkeypatch):
    # With longer tasks, both chains could end between two looks at the clock.
    monkeypatch.setattr("perfectc.barker._run._GROWTH", 1.25)
    options = {"beta": 0.9, "chains": 2, "rng": 4, "warmup": 3000}
    whole = diffusion().run(6000, **options)
    with PicklingExecutor(2) as executor:
        where = {"executor": executor} if remote else {}
        attempt = lambda **more: diffusion().run(6000, **options, **more)  # noqa: E731
        for done in (1, 2000, 7000):  # of the 18,000 sweeps
            with timing_out(lambda supervisor, done=done: supervisor._done >= done) as caught:
                attempt(**where)
            assert_same_chains(caught.value.draws, whole, len(caught.value.draws))
            attempt = caught.value.resume
        resumed = attempt(**where)
    assert_same_chains(resumed, whole)
    np.testing.assert_equal(resumed.step_size, whole.step_size)


ENDLESS = {"beta": 1, "start": 100, "step_size": 0.1, "warmup": 0}  # the coin is never heads there


def weibull_that_calls(function):
    """It calls the function on the chain's own thread, just before the sweeps."""
    model = weibull()
    open_sweep = model._open
    model._open = lambda *arguments: function() or open_sweep(*arguments)
    return model


def test_a_timeout_stops_one_long_factory_call():
    begun = threading.Event()
    with timing_out(lambda supervisor: begun.is_set()) as caught:
        weibull_that_calls(begun.set).run(10, **ENDLESS)
    assert "0 of 10 steps" in str(caught.value)
    assert caught.value.draws["theta"].shape == (1, 0)
    assert "0 steps" in repr(caught.value.draws)


def test_ctrl_c_stops_one_long_factory_call_and_its_thread():
    before = set(threading.enumerate())
    with pytest.raises(pc.Interrupted):
        weibull_that_calls(_thread.interrupt_main).run(10, **ENDLESS)
    for thread in set(threading.enumerate()) - before:
        thread.join(30)
        assert not thread.is_alive()


def test_a_stopped_run_keeps_the_steps_before_the_slow_one():
    stalled = threading.Event()

    def stalling_coin(rng, x):
        if x > 2.5:
            stalled.set()
        return not stalled.is_set()

    options = {"beta": 1, "rng": 5, "start": 0, "step_size": 0.3, "warmup": 0}
    with timing_out(lambda supervisor: stalled.is_set()) as caught:
        pc.barker.Target(log_bound, stalling_coin).run(50_000, **options)
    whole = pc.barker.Target(log_bound, lambda rng, x: True).run(50_000, **options)
    assert len(caught.value.draws) > 0
    assert_same_chains(caught.value.draws, whole, len(caught.value.draws))


def test_step_sizes_are_frozen_after_the_warm_up_and_can_be_fixed():
    short, long = (correlation().run(n, beta=0.9, rng=6, step_size={"mu": 0.3}) for n in (0, 500))
    np.testing.assert_equal(short.step_size, long.step_size)
    assert short.step_size["mu"] == 0.3
    assert short.step_size["sigma2"] != correlation().run(0, beta=0.9, warmup=0).step_size["sigma2"]


def test_each_chain_can_have_its_own_start():
    chain = weibull().run(1, beta=0.9, chains=2, start=[0.07, 0.12], step_size=1e-9, warmup=0)
    np.testing.assert_allclose(chain["theta"], [[0.07], [0.12]], atol=1e-7)


def test_warns_only_when_chains_have_not_mixed():
    with warnings.catch_warnings(action="error"):
        assert weibull().run(10_000, beta=0.99, chains=2, rng=7).notes == ()
    with pytest.warns(pc.barker.MixingWarning, match="theta has R-hat") as record:
        chain = weibull().run(2000, beta=0.99, chains=2, rng=7, step_size=1e-4)
    assert record[0].filename == __file__
    assert "not mixed" in repr(chain)
    with pytest.warns(pc.barker.MixingWarning, match="never accepted.*beta nearer to 1"):
        weibull().run(100, beta=0.9, start=100, rng=7, warmup=0)


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"beta": 0}, "beta"),
        ({"beta": 1.5}, "beta"),
        ({"beta": np.nan}, "beta"),
        ({"steps": -1}, "steps"),
        ({"chains": 0}, "chains"),
        ({"warmup": 0.5}, "warmup"),
        ({"start": 1}, "start must be a dict"),
        ({"start": {"nu": 1}}, "nu"),
        ({"start": {"mu": [1, 2]}}, "shape"),
        ({"start": {"sigma2": 0}}, "sigma2"),
        ({"start": {"R": np.ones((3, 3))}}, "positive definite"),
        ({"start": {"R": 2 * np.eye(3)}}, "diagonal"),
        ({"step_size": -1}, "positive"),
        ({"step_size": [1, 2]}, "step_size"),
        ({"step_size": {"nu": 1}}, "nu"),
    ],
)
def test_bad_settings(options, text):
    with pytest.raises(pc.InputError, match=text):
        correlation().run(**{"steps": 10, "beta": 0.9, **options})


def test_a_result_that_cannot_fit_is_refused():
    with pytest.raises(pc.TooExpensiveError, match="GB"):
        weibull().run(10**13, beta=0.9)
