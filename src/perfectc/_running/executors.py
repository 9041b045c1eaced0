"""Checks a user's executor, and sends a large object to a Dask cluster once."""

from __future__ import annotations

import pickle
import sys
from concurrent.futures import Executor
from typing import Any

from perfectc._errors import InputError

_PIECE_BYTES = 2**22  # Dask warns of a task over 10 MB


def as_executor(executor: Any) -> Executor | None:
    """A Dask client stands for its executor, since its own futures are of another kind."""
    if executor is None:
        return None
    if _is_dask_client(executor):
        return executor.get_executor()
    if not callable(getattr(executor, "submit", None)):
        raise InputError(
            "executor must be a concurrent.futures.Executor or a Dask client, not"
            f" {type(executor).__name__}"
        )
    return executor


def share(executor: Executor | None, value: Any) -> Any:
    """Return what to give each task in place of `value`.

    On Dask that is the result of a task, and not scattered data, so it survives a lost worker.
    """
    client = getattr(executor, "_client", None)
    if client is None or not _is_dask_client(client):
        return value
    import cloudpickle

    whole = cloudpickle.dumps(value)
    starts = range(0, len(whole), _PIECE_BYTES)
    pieces = [client.submit(bytes, whole[at : at + _PIECE_BYTES], pure=False) for at in starts]
    return client.submit(_assemble, *pieces, pure=False)


def _assemble(*pieces: bytes) -> Any:
    return pickle.loads(b"".join(pieces))


def _is_dask_client(candidate: Any) -> bool:
    distributed = sys.modules.get("distributed")
    return distributed is not None and isinstance(candidate, distributed.Client)
