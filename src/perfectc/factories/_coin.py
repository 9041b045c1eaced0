"""A user's coin: a Python callable that returns a batch of tosses, or a compiled function."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from perfectc._checks import as_floats
from perfectc._core.coin import Coin
from perfectc._errors import InputError
from perfectc._running.callbacks import addresses, is_compiled

_SIGNATURE = "int (void *, void *)"
_DRAWS_PER_PYTHON_STREAM = 256  # they share batches, so few tosses are left over


class UserCoin:
    """A checked coin. A sampler takes its `grain` and `holds_gil`, and opens it for each fill."""

    def __init__(self, name: str, function: Any) -> None:
        self._name, self._function = name, function
        self.holds_gil = not is_compiled(function)
        self.grain = _DRAWS_PER_PYTHON_STREAM if self.holds_gil else 1
        if self.holds_gil and not callable(function):
            raise InputError(
                f"{name} must be a function {name}(rng, n) that returns n tosses,"
                f" or a scipy.LowLevelCallable, not {function!r}"
            )
        self.open()  # checks the signature

    def open(self) -> Coin:
        if self.holds_gil:
            return Coin(self._name, self._toss_many)
        return Coin(self._name, addresses(self._name, self._function, _SIGNATURE))

    def _toss_many(self, rng: np.random.Generator, count: int) -> NDArray[np.uint8]:
        tosses = self._function(rng, count)
        try:
            sides = np.asarray(tosses)
        except ValueError:
            raise InputError(f"{self._name} must return a flat sequence of tosses") from None
        if sides.shape != (count,):
            raise InputError(
                f"{self._name}(rng, {count}) must return {count} tosses,"
                f" but returned shape {sides.shape}"
            )
        if sides.dtype != bool and not (valid := (sides == 0) | (sides == 1)).all():
            raise InputError(
                f"{self._name} must return booleans, or 0 and 1, not {sides[~valid].tolist()[0]!r}"
            )
        return sides.astype(np.uint8)


def with_checked_result(function: Callable[[float], Any]) -> Callable[[float], float]:
    def checked(x: float) -> float:
        if isinstance(value := function(x), float):
            return value
        return float(as_floats("what function returns", value, ndim=0, finite=False))

    return checked
