"""The arrays that the kernel reads and writes. Their layouts are those of csrc/barker/chain.h."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from perfectc._checks import Floats
from perfectc._errors import InputError
from perfectc._results.records import Variable

MOVE_SUMMARY = np.dtype([("accepted", "f4"), ("loops", "f4"), ("max_loops", "i8")])
MOVE_FIELDS = ("step_size", "accepted", "rejected", "escaped", "loops", "max_loops")


def width_of(variables: Sequence[Variable]) -> int:
    return sum(math.prod(variable.shape) for variable in variables)


def join(variables: Sequence[Variable], values: Mapping[str, Any]) -> Floats:
    return np.concatenate([np.ravel(values[v.name]) for v in variables], dtype=np.float64)


def split(variables: Sequence[Variable], states: Floats) -> dict[str, Floats]:
    """Return a view for each variable, keeping any leading axes."""
    views, at = {}, 0
    for variable in variables:
        size = math.prod(variable.shape)
        views[variable.name] = states[..., at : at + size].reshape(
            states.shape[:-1] + variable.shape
        )
        at += size
    return views


def require_free_name(name: Any) -> str:
    """A variable may not share its name with one of the statistics of a step."""
    if not isinstance(name, str) or name in ("", *(MOVE_SUMMARY.names or ())):
        raise InputError(f"a name must be text other than {MOVE_SUMMARY.names}, not {name!r}")
    return name
