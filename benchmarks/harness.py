"""Timing and tables, shared by the suites."""

from __future__ import annotations

import contextlib
import os
import statistics
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TypeVar

T = TypeVar("T")


@contextlib.contextmanager
def one_core() -> Iterator[None]:
    """Pin this thread, and those that it starts, to one core (on Linux)."""
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def timed(work: Callable[[], T]) -> tuple[float, T]:
    """Return the CPU seconds that `work` takes, over all its threads, and its result."""
    began = time.process_time()
    result = work()
    return time.process_time() - began, result


def draws_per_second(model: Any, seconds: float = 0.3, **options: Any) -> float:
    """Time ``model.sample`` on one thread after its set-up: the median of three runs."""

    def run(size: int, seed: int) -> float:
        return timed(lambda: model.sample(size, rng=seed, threads=1, progress=False, **options))[0]

    size = 4
    run(size, 0)
    fixed = run(size, 0)  # a short run may still pay for a whole batch of proposals
    while (taken := run(size, 0)) < max(seconds / 8, min(4 * fixed, seconds)):
        size *= 4
    size = max(1, round(size * seconds / taken))
    return size / statistics.median(run(size, seed) for seed in (1, 2, 3))


def show(value: object) -> str:
    if isinstance(value, float):
        return f"{float(f'{value:.3g}'):,.0f}" if value >= 100 else f"{value:.3g}"
    return f"{value:,}" if isinstance(value, int) else str(value)


def table(title: str, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> list[Any]:
    """Print a Markdown table, each row as it arrives, and return the rows."""
    print(f"\n### {title}\n\n| {' | '.join(columns)} |\n|{'---|' * len(columns)}", flush=True)
    printed = []
    for row in rows:
        print(f"| {' | '.join(map(show, row))} |", flush=True)
        printed.append(row)
    return printed
