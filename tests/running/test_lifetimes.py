"""Whatever a kernel points at outlives the kernel's use of it.

A dangling pointer usually finds its old values still in place. So a second interpreter draws with
freed memory overwritten, and with garbage collected at every line that a task runs.
"""

import gc
import os
import pickle
import subprocess
import sys
import threading
import warnings
from pathlib import Path

import pytest

import perfectc as pc
from tests.support.contract import assert_same_draws
from tests.support.samplers import CHAINS, SAMPLERS

OVERWRITING = {"PYTHONMALLOC": "debug", "MALLOC_PERTURB_": "165"}


def collect_at_each_line(frame, *_):
    if not frame.f_globals.get("__name__", "").startswith("perfectc"):
        return None
    gc.collect()
    return collect_at_each_line


def draw(name, after_set_up=lambda: None):
    if name in CHAINS:
        model = CHAINS[name]()
        after_set_up()
        with warnings.catch_warnings(action="ignore", category=pc.barker.MixingWarning):
            return model.run(100, beta=0.9, warmup=20, rng=1, threads=1)
    make, method = SAMPLERS[name]
    model = make()
    model.sample(0, method=method)
    after_set_up()
    return model.sample(20, rng=1, method=method, threads=1)


def collect_from_now_on():
    gc.collect()
    gc.freeze()  # what exists already is in use, and would make each collection slow
    threading.settrace(collect_at_each_line)


@pytest.mark.slow
def test_collecting_garbage_changes_no_draw(tmp_path):
    path = tmp_path / "results.pickle"
    command = [sys.executable, "-m", "tests.running.test_lifetimes", path]
    root = Path(__file__).parents[2]
    subprocess.run(command, check=True, cwd=root, env=os.environ | OVERWRITING, timeout=240)
    results = pickle.loads(path.read_bytes())
    for name in (*SAMPLERS, *CHAINS):
        assert_same_draws(results[name], draw(name))


if __name__ == "__main__":
    results = {}
    for name in (*SAMPLERS, *CHAINS):
        results[name] = draw(name, collect_from_now_on)
        threading.settrace(None)
    Path(sys.argv[1]).write_bytes(pickle.dumps(results))
