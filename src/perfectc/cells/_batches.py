"""Observations that share their parameters, and what their likelihoods have in common."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from perfectc._checks import Floats
from perfectc._errors import InputError
from perfectc.cells import _algebra as algebra
from perfectc.cells._algebra import LOG_LEAST_SCALE, LOG_SQUARE_LIMIT
from perfectc.cells._graph import Scalar, Value, spelled_out, total
from perfectc.cells._laws import LOG_2, Law

LOG_PRECISION = -52 * LOG_2  # of a double


class Batch(NamedTuple):
    law: Law
    data: Floats


class Resolution(NamedTuple):
    """A posterior must keep its scales above the data's rounding error: see docs/cells.md."""

    log_scale: float

    @classmethod
    def of(cls, data: Floats) -> Resolution:
        sizes = np.abs(data[data != 0])
        return cls(
            max(math.log(sizes.min()) + LOG_PRECISION, LOG_LEAST_SCALE)
            if sizes.size
            else LOG_LEAST_SCALE
        )

    def scale(self, law: Law, name: str, log_scale: Value | None = None) -> Value:
        log_scale = law.log(name) if log_scale is None else log_scale
        return algebra.floored(log_scale, self.log_scale, f"{law.label(name)} shrinks to 0")


def check_square(log_size: Value, subject: str) -> None:
    """A known number whose square underflows would drop its term from the model."""
    if not isinstance(log_size, Scalar) and abs(log_size) > LOG_SQUARE_LIMIT:
        raise InputError(f"{subject} must be between 1e-152 and 1e152; rescale the data")


def over(data: Floats, term: Callable[[float], Value]) -> Value:
    """Add up `term` over the data, computing it once for each distinct value."""
    if len(data) == 1:
        return term(float(data[0]))
    values, counts = np.unique(data, return_counts=True)
    return total(term(y) * n for y, n in zip(values.tolist(), counts.tolist(), strict=True))


def by_shape(logs: Iterable[Value]) -> Iterable[tuple[Value, list[int], Floats]]:
    """Group logarithms that differ by constants: the largest, the members, and their offsets."""
    logs, groups = list(logs), defaultdict(list)
    for i, value in enumerate(logs):
        groups[spelled_out(value)[0]].append(i)
    for members in groups.values():
        constants = np.array([spelled_out(logs[i])[1] for i in members])
        yield logs[members[constants.argmax()]], members, constants - constants.max()
