"""Cuts each chain into tasks for the supervisor, and keeps what is needed to resume."""

from __future__ import annotations

import math
import time
import warnings
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from perfectc._checks import Floats, as_count
from perfectc._core.barker import Sweep
from perfectc._core.common import StopFlag
from perfectc._core.random import Stream
from perfectc._results.chain import Chain
from perfectc._results.records import Info, Variable
from perfectc._running.memory import require_memory
from perfectc._running.resumable import EXECUTOR_TASK_SECONDS, MOST_EXECUTOR_TASKS, ResumableRun
from perfectc._running.sampler import Key, key_from
from perfectc._running.supervisor import Supervisor
from perfectc.barker._settings import as_starts, as_step_sizes
from perfectc.barker._state import MOVE_SUMMARY, join, split, width_of
from perfectc.factories._portkey import as_beta

_THREAD_TASK_SECONDS = 0.1
_FIRST_TASK_STEPS = 64
_GROWTH = 16  # of a task over the one before, since early timings are rough
_START_PURPOSE = 1  # the sweeps' stream has purpose 0

Rows = tuple[Floats, NDArray[Any]]  # the states, and the moves' summaries


class MixingWarning(UserWarning):
    """The chains show that they have not mixed, so their summary cannot be trusted."""

    __module__ = "perfectc.barker"


@dataclass(frozen=True)
class ChainParts:
    """What a model gives a run. `BarkerModel` describes each, under its name with an underscore."""

    variables: Sequence[Variable]
    moves: Mapping[str, float]
    prepare: Callable[[Supervisor], None]
    start: Callable[[Mapping[str, Floats], Stream, StopFlag], Mapping[str, Any]]
    first_steps: Callable[[Mapping[str, Any]], Floats]
    open: Callable[[Stream, StopFlag], Sweep]
    caution: Callable[[Chain], str | None]
    holds_gil: bool
    title: str
    notes: Sequence[str]
    unlisted: Sequence[str]


class _Checkpoint(NamedTuple):
    """A chain between two sweeps."""

    state: Floats
    tuning: Floats  # for each move, its step size and the sweeps that tuned it, or -1 if fixed
    hidden: Any


class _Stretch(NamedTuple):
    """The sweeps of one chain that make a task."""

    key: Key
    beta: float
    chain: int
    position: int  # negative during the warm-up
    end: int
    checkpoint: _Checkpoint | None  # None until the chain has started
    start: Mapping[str, Floats]
    fixed_steps: Floats

    @property
    def rows(self) -> slice:
        return slice(max(self.position, 0), max(self.end, 0))


class _StretchDone(NamedTuple):
    reached: int
    checkpoint: _Checkpoint | None  # None if it could not start; its state is void short of the end
    seconds: float
    rows: Rows | None  # None if they were written in place


class ChainRun(ResumableRun[Chain, _Stretch, _StretchDone]):
    """One call to ``run``, and its progress if it is stopped and resumed.

    A stopped task is later replayed from its checkpoint. That holds the chain's stream, so the
    replay repeats it, and no slow factory call is ever skipped.
    """

    def __init__(
        self,
        parts: ChainParts,
        steps: int,
        beta: float,
        chains: int,
        rng: Any,
        start: Any,
        step_size: Any,
        warmup: int,
    ) -> None:
        self._parts = parts
        self._steps, self._warmup = as_count("steps", steps), as_count("warmup", warmup)
        self._beta = as_beta(beta)
        chains = as_count("chains", chains, minimum=1)
        self._rows = _allocate(parts, chains, self._steps)
        self._starts = as_starts(start, parts.variables, chains)
        self._fixed_steps = as_step_sizes(step_size, parts.moves, chains)
        self._step_sizes = self._fixed_steps.copy()
        self._key = key_from(rng)
        self._checkpoints: list[tuple[int, _Checkpoint | None]] = [(-self._warmup, None)] * chains
        self._finished = [0] * chains

    def finish(self, **options: Any) -> Chain:
        chain = super().finish(**options)
        for problem in filter(None, (chain._mixing_problem(), self._parts.caution(chain))):
            chain.notes += (problem,)
            warnings.warn(problem, MixingWarning, stacklevel=3)
        return chain

    def _work(self, supervisor: Supervisor) -> None:
        self._parts.prepare(supervisor)
        self._setup_seconds += supervisor.elapsed
        if self._parts.holds_gil and not supervisor.chose_threads:
            supervisor.threads = 1
        remote, parts = supervisor.executor is not None, supervisor.shared(self._parts)
        task_seconds = EXECUTOR_TASK_SECONDS if remote else _THREAD_TASK_SECONDS
        at_once = MOST_EXECUTOR_TASKS if remote else 2 * supervisor.threads
        supervisor.stage("steps", len(self._checkpoints) * (self._warmup + self._steps))
        supervisor.advance(sum(self._warmup + position for position, _ in self._checkpoints))
        waiting = deque((chain, _FIRST_TASK_STEPS) for chain in range(len(self._checkpoints)))
        while waiting or self._tasks:
            while waiting and len(self._tasks) < at_once:  # in turn, so the chains keep level
                task = self._next_task(*waiting.popleft())
                out = None if remote else self._rows_of(task)
                self._tasks[supervisor.submit(_advance, parts, task, out)] = task
            for task, outcome in self._collect(supervisor):
                size = task.end - task.position
                supervisor.advance(size)
                if task.end < self._steps:
                    growth = min(_GROWTH, task_seconds / max(outcome.seconds, 1e-9))
                    waiting.append((task.chain, math.ceil(size * growth)))

    def _next_task(self, chain: int, size: int) -> _Stretch:
        position, checkpoint = self._checkpoints[chain]
        end = min(position + size, self._steps)
        start = {name: values[chain, ...] for name, values in self._starts.items()}
        fixed = self._fixed_steps[chain]
        return _Stretch(self._key, self._beta, chain, position, end, checkpoint, start, fixed)

    def _rows_of(self, task: _Stretch) -> Rows:
        return self._rows[0][task.chain, task.rows], self._rows[1][task.chain, task.rows]

    def _keep(self, task: _Stretch, outcome: _StretchDone) -> bool:
        if outcome.checkpoint is None:
            return False
        for ours, theirs in zip(self._rows_of(task), outcome.rows or (), strict=False):
            ours[: len(theirs)] = theirs
        self._finished[task.chain] = max(self._finished[task.chain], outcome.reached)
        self._step_sizes[task.chain] = outcome.checkpoint.tuning[:, 0]
        if outcome.reached == task.end:
            self._checkpoints[task.chain] = task.end, outcome.checkpoint
        return outcome.reached == task.end

    def _progress(self, prefix: Chain) -> str:
        return f"{len(prefix):,} of {self._steps:,} steps finished in every chain"

    def _prefix(self) -> Chain:
        parts, steps = self._parts, min(self._finished)
        states, summaries = self._rows[0][:, :steps], self._rows[1][:, :steps]
        variables, arrays = list(parts.variables), split(parts.variables, states)
        moves = tuple(parts.moves)
        for name in MOVE_SUMMARY.names or ():
            arrays[name] = summaries[name]
            dtype = MOVE_SUMMARY[name].name
            variables.append(
                Variable(name, (len(moves),), dtype, ("move",), (moves,), diagnostic=True)
            )
        info = Info(
            method="portkey" if self._beta < 1 else "two_coin",
            size=steps,
            chains=len(states),
            beta=self._beta,
            warmup=self._warmup,
            setup_seconds=self._setup_seconds,
            seconds=self._seconds,
        )
        step_sizes = {
            name: sizes
            for name, sizes in zip(moves, self._step_sizes.T.copy(), strict=True)
            if not math.isnan(parts.moves[name])
        }
        return Chain(variables, arrays, info, step_sizes, parts.title, parts.notes, parts.unlisted)


def _allocate(parts: ChainParts, *leading: int) -> Rows:
    width, moves = width_of(parts.variables), len(parts.moves)
    require_memory(
        math.prod(max(length, 1) for length in leading)
        * (8 * width + MOVE_SUMMARY.itemsize * moves),
        "this many steps and chains",
        "Ask for fewer at a time.",
    )
    return np.empty((*leading, width)), np.empty((*leading, moves), MOVE_SUMMARY)


def _first_checkpoint(parts: ChainParts, task: _Stretch, stop: StopFlag) -> _Checkpoint | None:
    start = parts.start(task.start, Stream(task.key, task.chain, 0, _START_PURPOSE), stop)
    if stop.is_set():
        return None
    free = np.isnan(task.fixed_steps)
    sizes = np.where(free, parts.first_steps(start), task.fixed_steps)
    return _Checkpoint(join(parts.variables, start), np.column_stack([sizes, free - 1]), None)


def _advance(parts: ChainParts, task: _Stretch, out: Rows | None, stop: StopFlag) -> _StretchDone:
    checkpoint = task.checkpoint or _first_checkpoint(parts, task, stop)
    if checkpoint is None:
        return _StretchDone(task.position, None, 0.0, None)
    began = time.perf_counter()
    state, tuning = checkpoint.state.copy(), checkpoint.tuning.copy()
    states, summaries = out or _allocate(parts, task.rows.stop - task.rows.start)
    sweep = parts.open(Stream(), stop)
    if checkpoint.hidden is not None:
        sweep.load(checkpoint.hidden)
    where = (task.key, task.chain, task.position, task.end)
    reached = sweep.run(*where, task.beta, state, tuning, states, summaries, stop)
    count = max(reached, 0) - task.rows.start
    rows = None if out else (states[:count], summaries[:count])
    checkpoint = _Checkpoint(state, tuning, sweep.save())
    return _StretchDone(reached, checkpoint, time.perf_counter() - began, rows)
