"""Limits on memory, and BLAS's threads."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import perfectc as pc
from perfectc._running import memory
from tests.support.contract import assert_same_draws


def python(code, **variables):
    options = {"cwd": Path(__file__).parents[2], "env": os.environ | variables, "timeout": 120}
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, **options)


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        ("0::/", {"memory.max": 3e8}),
        ("0::/jobs/ours", {"jobs/ours/memory.max": "max", "jobs/memory.max": 3e8}),
        ("0::/jobs/ours", {"jobs/ours/memory.max": 3e8, "jobs/other/memory.max": 1e8}),
        ("5:cpu:/\n4:memory:/slurm/7", {"memory/slurm/7/memory.limit_in_bytes": 3e8}),
        ("4:memory:/docker/unmounted", {"memory/memory.limit_in_bytes": 3e8}),
    ],
)
def test_the_least_limit_over_a_process_counts(membership, files, tmp_path, monkeypatch):
    for name, limit in files.items():
        (path := tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"{limit if isinstance(limit, str) else int(limit)}\n")
    (tmp_path / "cgroup").write_text(membership)
    (tmp_path / "status").write_text("RssAnon:\t  100000 kB\n")
    monkeypatch.setattr(memory, "_PROCESS", tmp_path)
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path)
    memory.require_memory(1.4e8, "this", "")
    with pytest.raises(pc.TooExpensiveError, match="can have 198 MB"):
        memory.require_memory(1.5e8, "this", "")


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce these")
@pytest.mark.parametrize(("kind", "measure"), [("RLIMIT_AS", "VmSize"), ("RLIMIT_DATA", "VmData")])
def test_a_ulimit_counts(kind, measure):
    code = f"""
import resource, perfectc as pc
from perfectc._running.memory import _in_use
chain = pc.cftp.FiniteChain([[0.5, 0.5], [0.2, 0.8]])
chain.sample(10, threads=1)
resource.setrlimit(resource.{kind}, (_in_use({measure!r}) + 4 * 10**8, -1))
chain.sample(1000, threads=1)
chain.sample(5 * 10**7)
"""
    assert "TooExpensiveError: size=50,000,000 needs" in python(code).stderr


def blas_threads():
    return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}


needs_control = pytest.mark.skipif(not blas_threads(), reason="this BLAS has no setting")


@pytest.mark.slow
@needs_control
@pytest.mark.parametrize("family", ["binomial", "gaussian"])
def test_draws_do_not_depend_on_blas_threads(family):
    rng = np.random.default_rng(1)
    X = rng.normal(size=(30_000, 12 if family == "binomial" else 150))
    X[:, 0], y = 1, rng.integers(2, size=len(X))
    results = []
    for count in 1, 3:
        with threadpool_limits(count, "blas"):
            results.append(pc.GLM(X, y, family).sample(50, rng=1))
            assert blas_threads() == {count}
    assert_same_draws(*results)


@needs_control
def test_a_run_holds_blas_to_one_thread():
    seen = set()

    def coin(rng, n):
        seen.update(() if seen else blas_threads())
        return rng.random(n) < 0.1

    with threadpool_limits(3, "blas"):
        pc.factories.linear(coin, 2).sample(5, threads=1)
    assert seen == {1}


@needs_control
def test_the_last_of_two_overlapping_runs_restores_the_setting():
    code = """
import threading
from perfectc._running.blas import one_blas_thread
from tests.running.test_resources import blas_threads

def later():
    with one_blas_thread():
        turn.wait(60)
        turn.wait(60)
        print(blas_threads())

before, turn = blas_threads(), threading.Barrier(2)
with one_blas_thread():
    (thread := threading.Thread(target=later)).start()
    turn.wait(60)
turn.wait(60)
thread.join(60)
print(blas_threads() == before)
"""
    assert python(code, OPENBLAS_NUM_THREADS="2").stdout.split() == ["{1}", "True"]


@needs_control
def test_an_interrupt_at_any_step_of_setting_the_limit_restores_it():
    code = """
import itertools, sys
from perfectc._running import blas
from tests.running.test_resources import blas_threads

def interrupt(frame, event, _):
    is_step = event == "return" and frame.f_back.f_code.co_filename == blas.__file__
    if is_step and frame.f_code.co_name != "<genexpr>" and next(steps) == fatal:
        raise KeyboardInterrupt

before, restored = blas_threads(), set()
for fatal in itertools.count():
    steps = itertools.count()
    try:
        sys.setprofile(interrupt)
        with blas.one_blas_thread():
            sys.setprofile(None)
        break
    except KeyboardInterrupt:
        restored.add(blas_threads() == before)
print(restored)
"""
    assert python(code, OPENBLAS_NUM_THREADS="2").stdout.strip() == "{True}"
