"""The exp(-integral) coin."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from perfectc._checks import as_number
from perfectc._core.common import StopFlag
from perfectc._core.factories import fill_poisson
from perfectc._errors import InputError
from perfectc._results.records import Variable
from perfectc._running.callbacks import addresses, is_compiled
from perfectc._running.driver import ExactModel
from perfectc._running.sampler import Arrays, Filled, Key, Sampler
from perfectc._running.supervisor import Supervisor
from perfectc.factories._coin import with_checked_result

_SIGNATURE = "double (double, void *)"


def poisson_coin(function: Any, bound: float, low: float = 0.0, high: float = 1.0) -> ExactModel:
    """Make a coin with chance ``exp(-integral of function)`` of heads, without integrating.

    Parameters
    ----------
    function : callable or scipy.LowLevelCallable
        ``function(t)`` for one number t, or a compiled ``double function(double t, void *)``.
    bound : float
        Your guarantee that ``0 <= function(t) <= bound``. It is checked at each evaluation.
    low, high : float
        The limits of the integral.

    Returns
    -------
    model
        ``model.sample(size)["heads"]`` holds the tosses. ``info.evaluations`` counts the calls of
        `function`, which average at most ``bound * (high - low)`` a toss.
    """
    return _PoissonCoin(function, bound, low, high)


class _PoissonCoin(ExactModel, Sampler):
    method = "poisson_coin"
    variables = (Variable("heads", dtype="bool"),)

    def __init__(self, function: Any, bound: float, low: float, high: float) -> None:
        self._function, self.holds_gil = function, not is_compiled(function)
        self._unpacked()  # checks the signature
        if self.holds_gil and not callable(function):
            raise InputError(f"function must be callable or a LowLevelCallable, not {function!r}")
        self._bound = as_number("bound", bound, positive=True)
        self._limits = as_number("low", low), as_number("high", high)
        if not 0 <= self._bound * (self._limits[1] - self._limits[0]) < math.inf:
            raise InputError(f"high must be at least low, by a finite margin; not {low}, {high}")

    def _unpacked(self) -> Any:
        if self.holds_gil:
            return with_checked_result(self._function)
        return addresses("function", self._function, _SIGNATURE)

    def _prepare(self, method: str, supervisor: Supervisor) -> Sampler:
        return self

    def fill(self, key: Key, start: int, out: Arrays, stop: StopFlag) -> Filled:
        heads = out["heads"].view(np.uint8)
        finished, evaluations = fill_poisson(
            self._unpacked(), self._bound, *self._limits, key, start, heads, stop
        )
        return Filled(finished, {"evaluations": evaluations})

    def __repr__(self) -> str:
        return f"<poisson_coin on {self._limits} with bound {self._bound:g}>"
