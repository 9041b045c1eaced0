"""Real worker processes return the very draws that one thread does."""

import multiprocessing
import time
import warnings
from concurrent.futures import Executor, ProcessPoolExecutor
from functools import partial

import numpy as np
import pytest
from distributed import Client, LocalCluster

import perfectc as pc
from perfectc._results.records import Variable
from perfectc._running.driver import Run
from perfectc._running.sampler import Filled, Sampler
from tests.support.contract import PicklingExecutor, assert_same_draws
from tests.support.samplers import CHAINS, SAMPLERS


@pytest.fixture(scope="module")
def client():
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "worker_dashboard_address": "127.0.0.1:0",
    }
    options["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0", "dashboard": False}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def spawned():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        yield pool


@pytest.mark.slow
def test_every_sampler_gives_the_same_draws_in_other_processes(client, spawned):
    for make, method in SAMPLERS.values():
        model = make()
        here = model.sample(300, rng=1, method=method, threads=1)
        for executor in (client.get_executor(), spawned):
            there = model.sample(300, rng=1, method=method, executor=executor, progress=False)
            assert_same_draws(here, there)
            assert here.log_evidence == there.log_evidence

    with warnings.catch_warnings(action="ignore", category=pc.barker.MixingWarning):
        for make in CHAINS.values():
            run = partial(make().run, 3000, beta=0.9, chains=3, rng=1, progress=False)
            for executor in (client.get_executor(), spawned):
                assert_same_draws(run(threads=1), run(executor=executor))


class Heavy(Sampler):
    """Counts the times that it leaves this process."""

    method, variables, sent = "heavy", (Variable("position"),), 0

    def __init__(self):
        self.ballast = np.random.default_rng(1).random(2_000_000)

    def __getstate__(self):
        type(self).sent += 1
        return vars(self)

    def fill(self, key, start, out, stop):
        out["position"][:] = np.arange(start, start + len(out["position"]))
        return Filled(len(out["position"]), {"tasks": 1})


@pytest.mark.slow
@pytest.mark.filterwarnings("error:Sending large graph")
@pytest.mark.parametrize("as_client", [True, False])
def test_dask_gets_the_sampler_once(client, as_client, monkeypatch):
    monkeypatch.setattr(Heavy, "sent", 0)
    executor = client if as_client else client.get_executor()
    draws = Run(lambda _: Heavy(), 5000, 1).finish(executor=executor)
    np.testing.assert_array_equal(draws["position"], np.arange(5000))
    assert draws.info.tasks > 3 and Heavy.sent == 1


def slowly(function, *arguments):
    time.sleep(0.2)
    return function(*arguments)


class Saboteur(Executor):
    """Ends a busy worker once the run is under way."""

    def __init__(self, client):
        self.client, self.executor, self.tasks, self.ended = client, client.get_executor(), 0, None
        self._client = client  # so that the sampler is sent once, as to Dask's own executor

    def submit(self, *task):
        future = self.executor.submit(slowly, *task)
        self.tasks += 1
        while self.tasks == 3 and not self.ended:
            busy = [address for address, keys in self.client.processing().items() if keys]
            if busy:
                self.ended = busy[0]
                self.client.restart_workers([self.ended])
        return future


@pytest.mark.slow
def test_losing_a_worker_changes_no_draw(client):
    model, saboteur = SAMPLERS["level sets"][0](), Saboteur(client)
    draws = model.sample(400_000, rng=1, executor=saboteur, progress=False)
    assert saboteur.ended and saboteur.ended not in client.scheduler_info()["workers"]
    assert_same_draws(draws, model.sample(400_000, rng=1, threads=1))


@pytest.mark.parametrize("name", SAMPLERS)
def test_workers_get_a_sampler_and_redo_no_set_up(name, monkeypatch):
    make, method = SAMPLERS[name]
    model = make()
    model.sample(1, method=method)
    for routine in ("cholesky", "eigh", "svd"):
        monkeypatch.delattr(np.linalg, routine)
    monkeypatch.delattr("perfectc._running.supervisor.Supervisor.map")
    monkeypatch.delattr("perfectc._running.supervisor.Supervisor.call")
    with PicklingExecutor(2) as executor:
        assert len(model.sample(100, method=method, executor=executor)) == 100


@pytest.mark.slow
def test_tasks_grow_until_sending_is_a_small_share():
    class SlowLink(PicklingExecutor):
        tasks = 0

        def submit(self, *task):
            self.tasks += 1
            return super().submit(slowly, *task)

    with SlowLink(2) as executor:
        pc.cftp.FiniteChain([[0.5, 0.5], [0.2, 0.8]]).sample(
            2_000_000, executor=executor, progress=False
        )
    assert executor.tasks < 40
