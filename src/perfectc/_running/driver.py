"""The one driver: cuts a run into tasks, and joins their draws in order."""

from __future__ import annotations

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import Executor, Future
from functools import partial
from typing import Any, ClassVar, NamedTuple

import numpy as np

from perfectc._checks import as_choice, as_count
from perfectc._core.common import StopFlag
from perfectc._results import html
from perfectc._results.draws import Draws
from perfectc._results.records import Info, Origin
from perfectc._running.head_counts import HeadCountTest
from perfectc._running.memory import require_memory
from perfectc._running.resumable import EXECUTOR_TASK_SECONDS, MOST_EXECUTOR_TASKS, ResumableRun
from perfectc._running.sampler import Arrays, Costs, Filled, Key, Sampler, key_from, merge_costs
from perfectc._running.supervisor import Supervisor

_THREAD_TASK_SECONDS = 0.03
_WORK_PER_OVERHEAD = 10  # so that sending the sampler takes a small share of a worker's time
_GROWTH = 8  # of a task over the largest one finished, since early timings are rough


class ExactModel(ABC):
    """Anything that gives exact, independent draws."""

    _methods: ClassVar[tuple[str, ...]] = ()

    @abstractmethod
    def _prepare(self, method: str, supervisor: Supervisor) -> Sampler:
        """Do the set-up for `method`, which is "auto" or one of `_methods`, or reuse it."""

    def sample(
        self,
        size: int,
        *,
        rng: Any = None,
        method: str = "auto",
        threads: int | None = None,
        executor: Executor | None = None,
        progress: bool | None = None,
        timeout: float | None = None,
    ) -> Draws:
        """Return exact, independent draws.

        Parameters
        ----------
        size : int
            The number of draws. With the same seed, a longer run extends a shorter one.
        rng : int, numpy.random.Generator or None
            Anything that `numpy.random.default_rng` takes.
        method : str
            One of the methods that the class lists, or "auto".
        threads : int, optional
            By default, every available core. The draws do not depend on it.
        executor : concurrent.futures.Executor or distributed.Client, optional
            Draw there instead of on threads. The draws do not depend on it.
        progress : bool, optional
            By default, a bar appears in a terminal or a notebook once the run passes two seconds.
        timeout : float, optional
            Seconds allowed, set-up included.

        Returns
        -------
        Draws

        Raises
        ------
        TooExpensiveError
            If the model is out of reach, or on a timeout. After a timeout or Ctrl-C, the
            exception's ``draws`` are those finished, and its ``resume()`` finishes the run.
        """
        prepare = partial(self._prepare, as_choice("method", method, ("auto", *self._methods)))
        return Run(prepare, size, rng).finish(
            threads=threads, executor=executor, progress=progress, timeout=timeout
        )

    def _repr_html_(self) -> str:
        return html.block([html.verbatim(repr(self))])


class _Outcome(NamedTuple):
    filled: Filled
    seconds: float
    arrays: Arrays | None  # None if they were written in place


class _Task(NamedTuple):
    start: int
    size: int
    submitted: float


class Run(ResumableRun[Draws, _Task, _Outcome]):
    """One call to ``sample``, and its progress if it is stopped and resumed.

    `facts` about the model join the result's ``info``.
    """

    def __init__(
        self,
        prepare: Callable[[Supervisor], Sampler],
        size: int,
        rng: Any,
        origin: Origin | None = None,
        **facts: float,
    ) -> None:
        self._prepare, self._origin, self._facts = prepare, origin, facts
        self._size = as_count("size", size)
        self._key = key_from(rng)
        self._sampler: Sampler | None = None
        self._arrays: Arrays = {}
        self._filled: dict[int, Filled] = {}  # by first position
        self._head_count_test = HeadCountTest()

    def _set_up(self, supervisor: Supervisor) -> Sampler:
        sampler = self._prepare(supervisor)
        self._arrays = _allocate(sampler, self._size)
        self._sampler, self._setup_seconds = sampler, supervisor.elapsed
        return sampler

    def _work(self, supervisor: Supervisor) -> None:
        sampler = self._sampler or self._set_up(supervisor)
        if sampler.holds_gil and not supervisor.chose_threads:
            supervisor.threads = 1
        position = self._rewind(sampler.grain)
        supervisor.stage("draws", self._size)
        supervisor.advance(position)
        pace = _Pace(sampler.grain, supervisor)
        while position < self._size or self._tasks:
            while position < self._size and len(self._tasks) < pace.tasks_at_once:
                task = _Task(position, pace.next_size(self._size - position), supervisor.elapsed)
                self._tasks[self._submit(sampler, supervisor, task)] = task
                position += task.size
            for task, outcome in self._collect(supervisor):
                pace.record(task, outcome.seconds)
                supervisor.advance(task.size)

    def _submit(self, sampler: Sampler, supervisor: Supervisor, task: _Task) -> Future[_Outcome]:
        out = None
        if supervisor.executor is None:
            out = {name: a[task.start : task.start + task.size] for name, a in self._arrays.items()}
        return supervisor.submit(
            _fill, supervisor.shared(sampler), self._key, task.start, task.size, out
        )

    def _keep(self, task: _Task, outcome: _Outcome) -> bool:
        for name, array in (outcome.arrays or {}).items():
            self._arrays[name][task.start : task.start + len(array)] = array
        if outcome.filled.head_counts is not None:
            self._head_count_test.add(task.start, outcome.filled.head_counts)
        if outcome.filled.finished:
            self._filled[task.start] = outcome.filled._replace(head_counts=None)
        return outcome.filled.finished == task.size

    def _leading(self) -> dict[int, Filled]:
        """The pieces that join up from position 0. Later ones would skip a slow draw."""
        leading, position = {}, 0
        while position in self._filled:
            leading[position] = self._filled[position]
            position += leading[position].finished
        return leading

    def _rewind(self, grain: int) -> int:
        """Go back to the last position at which a stream starts, and return it."""
        self._filled = {s: f for s, f in self._leading().items() if f.finished % grain == 0}
        return sum(filled.finished for filled in self._filled.values())

    def _progress(self, prefix: Draws) -> str:
        return f"{len(prefix):,} of {self._size:,} draws finished"

    def _prefix(self) -> Draws:
        sampler, size = self._sampler, 0
        costs: Costs = {}
        for filled in self._leading().values():
            size, costs = size + filled.finished, merge_costs(costs, filled.costs)
        info = Info(
            method=sampler.method if sampler else None,
            size=size,
            **self._facts,
            **costs,
            setup_seconds=self._setup_seconds,
            seconds=self._seconds,
        )
        if sampler is None:
            return Draws((), {}, info)
        arrays = {name: array[:size] for name, array in self._arrays.items()}
        evidence = sampler.log_evidence(size, costs) if size else None
        draws = Draws(sampler.variables, arrays, info, evidence, sampler.title, sampler.notes)
        return draws._with_origin(self._origin)


class _Pace:
    """Sizes the tasks from the timings so far. The draws do not depend on these choices."""

    def __init__(self, grain: int, supervisor: Supervisor) -> None:
        self._grain, self._supervisor = grain, supervisor
        self._remote = supervisor.executor is not None
        self._draws = self._largest = 0
        self._seconds = 0.0
        self._overhead = math.inf
        # An executor does not say how many workers it has, so its share grows as tasks return.
        self.tasks_at_once = 2 if self._remote else 2 * supervisor.threads

    def record(self, task: _Task, seconds: float) -> None:
        self._draws += task.size
        self._seconds += seconds
        self._largest = max(self._largest, task.size)
        self._overhead = min(self._overhead, self._supervisor.elapsed - task.submitted - seconds)
        if self._remote and self._wanted() <= _GROWTH * self._largest:
            self.tasks_at_once = min(2 * self.tasks_at_once, MOST_EXECUTOR_TASKS)

    def next_size(self, remaining: int) -> int:
        size = min(self._wanted(), _GROWTH * self._largest)
        if not self._remote:  # taper, so that the threads finish together
            size = min(size, max(remaining / self._supervisor.threads, size / _GROWTH))
        return min(remaining, self._grain * max(1, int(size / self._grain)))

    def _wanted(self) -> float:
        if not self._draws:
            return 0
        seconds = _THREAD_TASK_SECONDS
        if self._remote:
            seconds = max(EXECUTOR_TASK_SECONDS, _WORK_PER_OVERHEAD * self._overhead)
        return seconds * self._draws / max(self._seconds, 1e-9)


def _allocate(sampler: Sampler, size: int) -> Arrays:
    each = sum(math.prod(v.shape) * np.dtype(v.dtype).itemsize for v in sampler.variables)
    require_memory(size * each, f"size={size:,}", "Ask for fewer draws at a time.")
    return {v.name: np.empty((size, *v.shape), v.dtype) for v in sampler.variables}


def _fill(
    sampler: Sampler, key: Key, start: int, size: int, out: Arrays | None, stop: StopFlag
) -> _Outcome:
    began = time.perf_counter()
    arrays = _allocate(sampler, size) if out is None else out
    filled = sampler.fill(key, start, arrays, stop)
    sent = {name: a[: filled.finished] for name, a in arrays.items()} if out is None else None
    return _Outcome(filled, time.perf_counter() - began, sent)
