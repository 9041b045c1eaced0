"""What every exact sampler promises, whatever its method."""

import contextlib
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import perfectc as pc
from perfectc._running.supervisor import Supervisor


def assert_same_draws(first, second, size=None):
    assert first.keys() == second.keys()
    for name in first:
        np.testing.assert_array_equal(first[name][:size], second[name][:size])


@contextlib.contextmanager
def timing_out(when=lambda supervisor: supervisor._label != "set-up" and supervisor._done):
    """Expect a timeout, and let the deadline pass `when`: by default, once some draws are in.

    A real deadline would pass too early on a busy machine, and too late on a fast one.
    """
    check = Supervisor.check

    def check_early(supervisor):
        if when(supervisor):
            supervisor.timeout = 1e-9
        check(supervisor)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Supervisor, "check", check_early)
        with pytest.raises(pc.TooExpensiveError, match="timeout") as caught:
            yield caught


class PicklingExecutor(ThreadPoolExecutor):
    """Sends each task as a process pool would, without the cost of starting one."""

    def submit(self, *task):
        function, *arguments = pickle.loads(pickle.dumps(task))
        return super().submit(function, *arguments)


def assert_keeps_contract(model, size, *, pickles=True, **options):
    """Draws depend on the seed and their position alone, and survive pickling."""
    draws = model.sample(size, rng=1, threads=1, **options)
    assert len(draws) == size
    assert_same_draws(draws, model.sample(size, rng=1, threads=3, **options))
    assert_same_draws(draws, model.sample(size // 3, rng=1, **options), size // 3)
    assert_same_draws(draws, pickle.loads(pickle.dumps(draws)))
    other = model.sample(size, rng=2, **options)
    assert any(not np.array_equal(draws[name], other[name]) for name in draws)
    assert len(model.sample(0, **options)) == 0
    if pickles:
        with PicklingExecutor(2) as executor:
            copy = pickle.loads(pickle.dumps(model))
            assert_same_draws(draws, copy.sample(size, rng=1, executor=executor, **options))
