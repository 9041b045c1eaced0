"""Chains given by a transition matrix."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from perfectc._checks import require
from perfectc._core.cftp_couplers import FiniteCoupler
from perfectc._supervisor import Supervisor
from perfectc.cftp._chain import PILOT_KEY, ReplayableChain, lookbacks
from perfectc.cftp._functions import WHOLE
from perfectc.cftp._sampler import CouplerSampler, LookbackLimitError

_SLOW_LOOKBACK = 2**14
_MOST_DEFAULT_STARTS = 40


class FiniteChain(ReplayableChain):
    """A Markov chain on the states 0 to n - 1, given by its transition matrix.

    ``sample`` returns draws from its stationary law, as "state". Its methods are "cftp",
    "read_once" and "fill". "auto" is "cftp", except that a very slow chain of up to 1,024 states
    is first raised to a high power.

    Parameters
    ----------
    P : array_like or scipy.sparse matrix
        ``P[i, j]`` is the probability of moving from i to j. The chain may be periodic, or have
        transient states, but must have a single stationary law.
    first_lookback : int
        The look-back of the first try, which doubles until the paths meet.
    max_lookback : int
        A draw that needs more raises `TooExpensiveError`.

    Attributes
    ----------
    monotone : bool
        Whether the rows are stochastically ordered, so that two paths stand for all.

    Examples
    --------
    >>> draws = pc.cftp.FiniteChain([[0.5, 0.5], [1, 0]]).sample(1000, rng=1)
    """

    __module__ = "perfectc.cftp"
    _methods = ("cftp", "read_once", "fill")

    def __init__(self, P: Any, *, first_lookback: int = 1, max_lookback: int = 2**28) -> None:
        from perfectc.cftp import _matrix

        super().__init__(WHOLE, (), first_lookback, max_lookback)
        self._matrix = _matrix.as_transitions(P)
        self._recurrent = _matrix.closed_class(self._matrix)
        self._rows = _matrix.rows_of(self._matrix)
        self._monotone = _matrix.is_monotone(self._rows)

    @property
    def monotone(self) -> bool:
        return self._monotone

    def __repr__(self) -> str:
        return f"<FiniteChain on {self._size:,} states{', monotone' * self._monotone}>"

    @property
    def _size(self) -> int:
        return self._matrix.shape[0]

    def _coupler(self) -> FiniteCoupler:
        return FiniteCoupler(self._rows, self._monotone)

    def _set_up(self, method: str, supervisor: Supervisor) -> CouplerSampler:
        from perfectc.cftp import _matrix

        sampler = super()._set_up(method, supervisor)
        sampler = replace(sampler, advice="The chain mixes too slowly; or raise max_lookback.")
        if method == "fill":
            backward, anchor = _matrix.time_reversal(self._matrix, self._recurrent, supervisor)
            tables = self._rows, self._monotone, _matrix.rows_of(backward), anchor
            return replace(sampler, make_coupler=partial(FiniteCoupler, *tables))
        if method == "auto" and self._size <= _matrix.MOST_DENSE_STATES:
            if not _is_slow(sampler, supervisor):
                return sampler
            power, squarings = _matrix.mixing_power(self._matrix, supervisor)
            rows = _matrix.rows_of(power)
            return replace(
                sampler,
                make_coupler=partial(FiniteCoupler, rows, _matrix.is_monotone(rows)),
                notes=[f"P mixes slowly, so one step is 2**{squarings} steps of (P + I) / 2."],
            )
        return sampler

    def _default_starts(self) -> NDArray[np.int64]:
        return np.unique(np.linspace(0, self._size - 1, _MOST_DEFAULT_STARTS).round().astype(int))

    def _as_starts(self, starts: Any) -> NDArray[Any]:
        states = super()._as_starts(starts)
        require("starts", states, (states >= 0) & (states < self._size), "states of the chain")
        return states


def _is_slow(sampler: CouplerSampler, supervisor: Supervisor) -> bool:
    pilot = replace(sampler, first_lookback=1, max_lookback=_SLOW_LOOKBACK)
    try:
        lookbacks(pilot, PILOT_KEY, 0, 3, supervisor)
    except LookbackLimitError:
        return True
    return False
