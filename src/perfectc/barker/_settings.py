"""Checks of the starts and the step sizes that a user fixes."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from perfectc._checks import Floats, as_floats, require
from perfectc._errors import InputError
from perfectc._results.records import Variable


def as_starts(start: Any, variables: Sequence[Variable], chains: int) -> dict[str, Floats]:
    """Return the given values, each with a leading axis of chains."""
    shapes = {variable.name: variable.shape for variable in variables}
    if start is None:
        return {}
    if not isinstance(start, Mapping):
        if len(shapes) > 1:
            raise InputError(f"start must be a dict with keys among {list(shapes)}")
        start = dict.fromkeys(shapes, start)
    _require_known("start", start, shapes)
    return {
        name: _for_each_chain(f"start of {name}", value, shapes[name], chains)
        for name, value in start.items()
    }


def as_step_sizes(step_size: Any, moves: Mapping[str, float], chains: int) -> Floats:
    """Return the fixed sizes by (chain, move), with NaN for the rest."""
    fixed = np.full((chains, len(moves)), np.nan)
    if step_size is None:
        return fixed
    columns = {name: i for i, (name, size) in enumerate(moves.items()) if not math.isnan(size)}
    if not columns:
        raise InputError("step_size cannot be used, since no move has one")
    if not isinstance(step_size, Mapping):
        if as_floats("step_size", step_size).ndim:
            raise InputError(f"step_size must be a number, or a dict with keys in {list(columns)}")
        step_size = dict.fromkeys(columns, step_size)
    _require_known("step_size", step_size, columns)
    for name, value in step_size.items():
        sizes = _for_each_chain(f"step_size of {name}", value, (), chains)
        require(f"step_size of {name}", sizes, sizes > 0, "positive")
        fixed[:, columns[name]] = sizes
    return fixed


def _require_known(argument: str, given: Mapping[str, Any], known: Collection[str]) -> None:
    for name in given:
        if name not in known:
            raise InputError(f"{argument} names {name!r}, which is not one of {list(known)}")


def _for_each_chain(name: str, value: Any, shape: tuple[int, ...], chains: int) -> Floats:
    array = as_floats(name, value)
    if array.shape not in (shape, (chains, *shape)):
        raise InputError(
            f"{name} must have shape {shape}, or {(chains, *shape)} for a value in each chain,"
            f" not {array.shape}"
        )
    return np.broadcast_to(array, (chains, *shape)).copy()
