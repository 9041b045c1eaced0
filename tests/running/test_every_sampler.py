"""The driver's promises, on each real sampler."""

import _thread
import pickle
import threading

import pytest

import perfectc as pc
from perfectc._running.supervisor import Supervisor
from tests.support.contract import assert_same_draws
from tests.support.samplers import SAMPLERS


@pytest.fixture(params=SAMPLERS, scope="module")
def case(request):
    make, method = SAMPLERS[request.param]
    model = make()
    model.sample(1, method=method)
    return model, method


def counters(draws):
    return {name: value for name, value in vars(draws.info).items() if "seconds" not in name}


def test_ctrl_c_leaves_a_prefix_that_resumes(case, monkeypatch):
    model, method = case
    size = 100_000 if method in ("levelset", "envelope") else 3000
    whole = model.sample(size, rng=1, method=method, threads=1)
    advance = Supervisor.advance

    def interrupt_once_under_way(supervisor, count):
        advance(supervisor, count)
        if count and threading.current_thread() is threading.main_thread():
            _thread.interrupt_main()

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt) as caught:
        patch.setattr(Supervisor, "advance", interrupt_once_under_way)
        model.sample(size, rng=1, method=method, threads=3)
    assert_same_draws(caught.value.draws, whole, len(caught.value.draws))
    resumed = caught.value.resume()
    assert_same_draws(resumed, whole)
    assert counters(resumed) == counters(whole)


def test_a_result_summarises_and_pickles_as_plain_data(case):
    model, method = case
    draws = model.sample(50, rng=1, method=method)
    assert len(draws.summary()) == draws.to_frame().shape[1]
    assert "50 exact draws" in repr(draws)
    assert pickle.dumps(draws).count(b"perfectc") == 1
    assert isinstance(pickle.loads(pickle.dumps(draws)), pc.Draws)
