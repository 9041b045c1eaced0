"""A run made of tasks, which a timeout or Ctrl-C leaves in a state to be resumed."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from concurrent.futures import Future
from typing import Any, Generic, TypeVar

from perfectc._errors import Interrupted, TooExpensiveError, Unfinished
from perfectc._running.supervisor import Supervisor, Timeout

Result = TypeVar("Result")
Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

EXECUTOR_TASK_SECONDS = 0.5
MOST_EXECUTOR_TASKS = 256


class ResumableRun(ABC, Generic[Result, Task, Outcome]):
    """`_work` puts each task that it submits in ``_tasks``, and hears back from `_collect`."""

    _tasks: dict[Future[Outcome], Task]
    _setup_seconds = _seconds = 0.0

    @abstractmethod
    def _work(self, supervisor: Supervisor) -> None:
        """Do whatever is missing."""

    @abstractmethod
    def _keep(self, task: Task, outcome: Outcome) -> bool:
        """Take in what a task finished, and say whether that was all of it."""

    @abstractmethod
    def _prefix(self) -> Result:
        """The finished part, in order from the start."""

    @abstractmethod
    def _progress(self, prefix: Result) -> str:
        """Say how much is finished."""

    def finish(self, **options: Any) -> Result:
        """Do whatever is missing, and return the result. `options` are those of `Supervisor`."""
        cause: BaseException | None = None
        with Supervisor(**options) as supervisor:
            try:
                self._work_or_salvage(supervisor)
            except (Timeout, KeyboardInterrupt) as error:
                cause = error.with_traceback(None)
            self._seconds += supervisor.elapsed
        prefix = self._prefix()
        if cause is not None:
            raise self._unfinished(cause, prefix)
        return prefix

    def _work_or_salvage(self, supervisor: Supervisor) -> None:
        self._tasks = {}
        try:
            self._work(supervisor)
        except (Timeout, KeyboardInterrupt):
            for future in supervisor.salvage(self._tasks):
                self._keep(self._tasks[future], future.result())
            raise

    def _collect(self, supervisor: Supervisor) -> Iterator[tuple[Task, Outcome]]:
        """Wait for at least one task, and keep the work of each that has ended."""
        for future in supervisor.next_finished():
            task, outcome = self._tasks[future], future.result()
            if not self._keep(task, outcome):  # a worker's clock ran out before ours
                raise supervisor.timed_out()
            del self._tasks[future]
            yield task, outcome

    def _unfinished(self, cause: BaseException, prefix: Result) -> Unfinished:
        rest = (
            f"with {self._progress(prefix)}."
            " They are this exception's .draws, and its .resume() finishes the run."
        )
        error: Unfinished
        if isinstance(cause, Timeout):
            error = TooExpensiveError(f"{cause} {rest}")
        else:
            error = Interrupted(f"interrupted {rest}")
        error.draws, error._continuation = prefix, self.finish
        return error
