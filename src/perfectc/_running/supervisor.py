"""Runs tasks on threads or an executor, while watching the clock, Ctrl-C and the progress bar."""

from __future__ import annotations

import contextlib
import math
import os
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sized
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from typing import Any, TypeVar

from perfectc._checks import as_count, as_number
from perfectc._core.common import StopFlag
from perfectc._errors import InputError, TooExpensiveError
from perfectc._running.blas import one_blas_thread
from perfectc._running.executors import as_executor, share

T = TypeVar("T")

_POLL_SECONDS = 0.05
_GRACE_SECONDS = 0.2  # for stopped tasks to hand in what they have finished
_QUIET_SECONDS = 2.0  # shorter runs show no progress bar
_NOTEBOOKS = ("ipykernel", "marimo", "pyodide_kernel")  # which supply their own sys.stderr


class Timeout(TooExpensiveError):
    """The deadline passed. The driver turns this into an error that carries the finished part."""


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Supervisor:
    """The resources and the deadline of one call to ``sample`` or ``run``.

    Use it as a context manager. A task is ``function(*arguments, stop)``, and returns soon after
    the `StopFlag` ``stop`` is set. Only the thread that made the supervisor calls its methods.
    """

    def __init__(
        self,
        threads: int | None = None,
        executor: Executor | None = None,
        progress: bool | None = None,
        timeout: float | None = None,
    ) -> None:
        if isinstance(progress, Sized) or progress not in (None, True, False):
            raise InputError(f"progress must be True, False or None, not {progress!r}")
        self.chose_threads = threads is not None
        self.threads = (
            available_cores() if threads is None else as_count("threads", threads, minimum=1)
        )
        self.executor = as_executor(executor)
        self.timeout = math.inf
        if timeout is not None:
            self.timeout = as_number("timeout", timeout, positive=True, infinite=True)
        self._quiet_seconds = 0.0 if progress else math.inf
        if progress is None and _someone_watches():
            self._quiet_seconds = _QUIET_SECONDS
        self._began = time.perf_counter()
        self._stop = StopFlag()
        self._pool: ThreadPoolExecutor | None = None
        self._running: set[Future[Any]] = set()
        self._bar: Any = None
        self._shared: dict[int, tuple[Any, Any]] = {}
        self._held = contextlib.ExitStack()
        self.stage("set-up", None)

    def __enter__(self) -> Supervisor:
        self._held.enter_context(one_blas_thread())
        return self

    def __exit__(self, *_: object) -> None:
        with self._held:
            self.halt()
            self._close_bar()
            self._shared.clear()
            if self._pool is not None:
                self._pool.shutdown(wait=False)

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._began

    def timed_out(self) -> Timeout:
        return Timeout(f"the timeout of {self.timeout:g} s passed")

    def check(self) -> None:
        """Raise `Timeout` if the deadline has passed. Set-up calls this between its steps."""
        if self.elapsed >= self.timeout:
            raise self.timed_out()
        if self._bar is None and self.elapsed >= self._quiet_seconds:
            from tqdm import tqdm

            self._bar = tqdm(desc=self._label, total=self._total, initial=self._done, leave=False)

    def stage(self, label: str, total: int | None) -> None:
        """Start counting progress afresh."""
        self._close_bar()
        self._label, self._total, self._done = label, total, 0

    def advance(self, count: int) -> None:
        self._done += count
        if self._bar is not None:
            self._bar.update(count)

    def shared(self, value: Any) -> Any:
        """What to pass to `submit` for a large value that many tasks need."""
        if id(value) not in self._shared:  # the value is kept, so that its id stays its own
            self._shared[id(value)] = value, share(self.executor, value)
        return self._shared[id(value)][1]

    def submit(self, function: Callable[..., T], *arguments: Any, local: bool = False) -> Future[T]:
        """Start a task: on the executor if there is one, unless `local`."""
        if self.executor is not None and not local:
            seconds = self.timeout - self.elapsed
            future = self.executor.submit(_with_deadline, seconds, self._stop, function, *arguments)
        else:
            self._pool = self._pool or ThreadPoolExecutor(self.threads, "perfectc")
            future = self._pool.submit(one_blas_thread()(function), *arguments, self._stop)
        self._running.add(future)
        return future

    def next_finished(self) -> set[Future[Any]]:
        """Wait until at least one submitted task ends."""
        while True:
            self.check()
            finished, self._running = wait(self._running, _POLL_SECONDS, FIRST_COMPLETED)
            if finished:
                return finished

    def map(
        self, function: Callable[[Any, StopFlag], T], items: Iterable[Any], label: str = "set-up"
    ) -> list[T]:
        """Run ``function(item, stop)`` for each item, on this machine's threads."""
        futures = [self.submit(function, item, local=True) for item in items]
        self.stage(label, len(futures))
        for future in self._as_finished(len(futures)):
            future.result()
            self.advance(1)
        return [future.result() for future in futures]

    def call(self, function: Callable[[StopFlag], T]) -> T:
        """Run one long step of set-up, ``function(stop)``, and stay interruptible."""
        self.submit(function, local=True)
        return next(self._as_finished(1)).result()

    def halt(self) -> None:
        """Stop every task, and give those that are running a moment to return."""
        self._stop.set()
        running, self._running = self._running, set()
        wait([future for future in running if not future.cancel()], _GRACE_SECONDS)

    def salvage(self, futures: Iterable[Future[T]]) -> list[Future[T]]:
        """Halt, and return those that ended by themselves. Ctrl-C reaches workers too."""
        self.halt()
        ended = [future for future in futures if future.done() and not future.cancelled()]
        return [future for future in ended if not isinstance(future.exception(), KeyboardInterrupt)]

    def _as_finished(self, count: int) -> Iterator[Future[Any]]:
        while count > 0:
            finished = self.next_finished()
            count -= len(finished)
            yield from finished

    def _close_bar(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None


def _someone_watches() -> bool:
    """Whether errors go to a terminal or a notebook, and not to a log or a pipe."""
    with contextlib.suppress(AttributeError, ValueError):  # it may be None, or closed
        if sys.stderr.isatty():
            return True
    if type(sys.stderr).__module__.partition(".")[0] in _NOTEBOOKS:
        return True
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def _with_deadline(
    seconds: float, stop: StopFlag, function: Callable[..., T], *arguments: Any
) -> T:
    """A worker in another process cannot see our flag, so it sets its own copy on time."""
    with contextlib.ExitStack() as stack:
        stack.enter_context(one_blas_thread())
        if seconds < threading.TIMEOUT_MAX:
            timer = threading.Timer(seconds, stop.set)
            timer.daemon = True
            timer.start()
            stack.callback(timer.cancel)
        return function(*arguments, stop)
