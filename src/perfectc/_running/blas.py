"""Holds BLAS to one thread, since its last bits depend on how it divides the work.

Some libraries have a setting for each calling thread. Others have one for the process, which only
the thread that changed it may restore. Runs can overlap, so a thread of our own holds that one.
"""

from __future__ import annotations

import contextlib
import functools
import os
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any


class _ProcessLimit:
    """Set by the first of overlapping users, and lifted by the last."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._lock, self._users, self._held = threading.Lock(), 0, contextlib.ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._users and _is_threaded():
                thread, limit = self._held.enter_context(ThreadPoolExecutor(1)), _thread_limit()
                thread.submit(limit.__enter__).result()
                self._held.callback(lambda: thread.submit(limit.__exit__, None, None, None))
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users = max(self._users - 1, 0)
            if not self._users:
                self._held.close()


_PROCESS_LIMIT = _ProcessLimit()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_PROCESS_LIMIT.reset)


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    with _PROCESS_LIMIT, _thread_limit():
        yield


@contextlib.contextmanager
def _thread_limit() -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        if _is_threaded():
            stack.enter_context(_libraries(len(sys.modules)).limit(limits=1))
        yield


def _is_threaded() -> bool:
    return any(each.num_threads != 1 for each in _libraries(len(sys.modules)).lib_controllers)


@functools.lru_cache(maxsize=1)
def _libraries(module_count: int) -> Any:
    """The search for them is slow, and only an import can bring another."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")
