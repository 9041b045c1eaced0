import _thread
import multiprocessing
import pickle
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest

import perfectc as pc
from perfectc._core.random import Stream
from perfectc._results.records import Variable
from perfectc._running.driver import ExactModel
from perfectc._running.sampler import Filled, Sampler
from tests.support.contract import assert_keeps_contract, assert_same_draws, timing_out


class Normals(Sampler, ExactModel):
    """Draws in streams of ten. The draw at `stuck` lasts until the run is stopped."""

    method = "normals"
    variables = (Variable("x"),)
    grain = 10

    def __init__(self, stuck=None, on_stuck=None):
        self.stuck, self.on_stuck = stuck, on_stuck

    def _prepare(self, method, supervisor):
        return self

    def fill(self, key, start, out, stop):
        assert start % self.grain == 0
        for done in range(len(out["x"])):
            if (start + done) % self.grain == 0:
                stream = Stream(key, start + done)
            if start + done == self.stuck:
                if self.on_stuck:
                    self.on_stuck()
                while not stop.is_set():
                    time.sleep(0.001)
                return Filled(done, {"steps": done, "max_position": start + done - 1})
            out["x"][done] = stream.variates("normal", 1)[0]
        return Filled(done + 1, {"steps": done + 1, "max_position": start + done})


def test_draws_depend_on_the_seed_and_position_alone():
    assert_keeps_contract(Normals(), 1003)


def test_costs_add_up_over_tasks():
    info = Normals().sample(1003, rng=1, threads=4).info
    assert (info.method, info.size, info.steps, info.max_position) == ("normals", 1003, 1003, 1002)


def test_rng_follows_spec_7():
    model, generator = Normals(), np.random.default_rng(5)
    first, second = model.sample(5, rng=generator), model.sample(5, rng=generator)
    assert_same_draws(first, model.sample(5, rng=5))
    assert first["x"][0] != second["x"][0]
    assert model.sample(1)["x"] != model.sample(1)["x"]


@pytest.fixture
def patience(monkeypatch):
    """On a busy machine, a stopped task may take long to hand in its draws."""
    monkeypatch.setattr("perfectc._running.supervisor._GRACE_SECONDS", 60)


@pytest.mark.usefixtures("patience")
def test_a_timeout_carries_the_prefix_and_resumes():
    reached = threading.Event()
    model = Normals(303, reached.set)
    with timing_out(lambda _: reached.is_set()) as caught:
        model.sample(900, rng=1, threads=1)
    assert "303 of 900" in str(caught.value)
    whole = Normals().sample(900, rng=1)
    assert len(caught.value.draws["x"]) == caught.value.draws.info.steps == 303
    assert_same_draws(caught.value.draws, whole, 303)
    assert len(pickle.loads(pickle.dumps(caught.value)).draws) == 303
    model.stuck = None
    resumed = caught.value.resume()
    assert_same_draws(resumed, whole)
    assert resumed.info.steps == 900


@pytest.mark.usefixtures("patience")
def test_ctrl_c_carries_the_finished_draws_only():
    with pytest.raises(KeyboardInterrupt) as caught:
        Normals(300, _thread.interrupt_main).sample(900, rng=1, threads=1)
    assert len(caught.value.draws["x"]) == 300
    assert_same_draws(caught.value.draws, Normals().sample(300, rng=1))


def test_a_timeout_stops_the_set_up():
    class Slow(Normals):
        def _prepare(self, method, supervisor):
            return supervisor.call(lambda stop: self.fill((0, 0), 0, {"x": [0]}, stop))

    with pytest.raises(pc.TooExpensiveError) as caught:
        Slow(stuck=0).sample(5, timeout=0.05)
    assert len(caught.value.draws) == 0


def test_a_failing_task_stops_the_others():
    def fail():
        raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        Normals(50, fail).sample(10**6, threads=2)
    for thread in threading.enumerate():
        if thread.name.startswith("perfectc"):
            thread.join(30)
            assert not thread.is_alive()


@pytest.mark.slow
def test_spawned_processes_give_the_same_draws_and_obey_the_timeout():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert_same_draws(Normals().sample(500, rng=1, executor=pool), Normals().sample(500, rng=1))
        with pytest.raises(pc.TooExpensiveError):
            Normals(stuck=5).sample(500, executor=pool, timeout=0.3)


@pytest.mark.parametrize(("progress", "shown"), [(True, True), (None, False), (False, False)])
def test_a_short_run_shows_a_bar_only_on_request(progress, shown, capsys, monkeypatch):
    monkeypatch.setattr("perfectc._running.supervisor._QUIET_SECONDS", 60)
    Normals().sample(20, progress=progress)
    assert ("draws" in capsys.readouterr().err) == shown


@pytest.mark.parametrize("place", ["terminal", "notebook"])
def test_a_long_run_shows_a_bar(place, capsys, monkeypatch):
    monkeypatch.setattr("perfectc._running.supervisor._QUIET_SECONDS", 0.05)
    if place == "terminal":
        monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    else:
        shell = SimpleNamespace(kernel=object())
        monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: shell))
    with timing_out(lambda supervisor: supervisor._bar is not None and supervisor._total):
        Normals(stuck=10).sample(20)
    assert "/20" in capsys.readouterr().err


def test_a_long_run_keeps_its_bar_out_of_a_log(capsys, monkeypatch):
    monkeypatch.setattr("perfectc._running.supervisor._QUIET_SECONDS", 0)
    Normals().sample(20)
    assert not capsys.readouterr().err


@pytest.mark.parametrize(
    "options",
    [
        {"size": -1},
        {"size": 2.5},
        {"size": "10"},
        {"rng": -1},
        {"rng": "seed"},
        {"method": "nuts"},
        {"threads": 0},
        {"executor": 4},
        {"progress": "yes"},
        {"timeout": float("nan")},
    ],
)
def test_a_bad_argument_is_named(options):
    with pytest.raises(pc.InputError, match=next(iter(options))):
        Normals().sample(**{"size": 10} | options)


def test_a_result_that_cannot_fit_is_refused():
    with pytest.raises((pc.TooExpensiveError, MemoryError)):
        Normals().sample(10**14)
