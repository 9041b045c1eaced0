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
from typing import Any


class _ProcessLimit:
    """Set by the first of overlapping users, and lifted by the last.

    Ctrl-C may cut `join` short anywhere, so it notes how to undo each step before it takes it.
    """

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._users: set[object] = set()
        self._lock, self._held = threading.Lock(), contextlib.ExitStack()

    def join(self, user: object) -> None:
        with self._lock:
            self._users.add(user)
            if len(self._users) == 1 and _is_threaded():
                is_set, is_over = threading.Event(), threading.Event()
                holder = threading.Thread(target=_hold, args=(is_set, is_over), daemon=True)
                self._held.callback(lambda: holder.join() if holder.is_alive() else None)
                self._held.callback(is_over.set)
                holder.start()
                is_set.wait()

    def leave(self, user: object) -> None:
        with self._lock:
            self._users.discard(user)
            if not self._users:
                self._held.close()


def _hold(is_set: threading.Event, is_over: threading.Event) -> None:
    try:
        with _thread_limit():
            is_set.set()
            is_over.wait()
    finally:
        is_set.set()


_PROCESS_LIMIT = _ProcessLimit()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_PROCESS_LIMIT.reset)


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    user = object()
    try:
        _PROCESS_LIMIT.join(user)
        with _thread_limit():
            yield
    finally:
        _PROCESS_LIMIT.leave(user)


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
