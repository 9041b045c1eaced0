"""Chains given by a transition matrix."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from perfectc._checks import require
from perfectc._core.cftp_couplers import FiniteCoupler, PoppingCoupler
from perfectc._results.records import Variable
from perfectc._running.supervisor import Supervisor
from perfectc.cftp._chain import PILOT_KEY, ReplayableChain, lookbacks
from perfectc.cftp._functions import WHOLE
from perfectc.cftp._sampler import CouplerSampler, LookbackLimitError

_STATE = Variable("state", dtype="int64")
_TOO_SLOW = 'The chain mixes too slowly: use method="direct", or raise max_lookback.'
_OUT_OF_REACH = "The chain mixes slowly, and is too richly connected to solve: raise max_lookback."
# "auto" is "cftp" up to this look-back, and this product of it with the number of paths.
_QUICK_LOOKBACK, _QUICK_MOVES = 2**9, 2**13
_QUICK_SWEEPS = 64  # and pops cycles up to this mean length of a walk, over the number of states
_MOST_DEFAULT_STARTS = 40


class FiniteChain(ReplayableChain):
    """A Markov chain on the states 0 to n - 1, given by its transition matrix.

    ``sample`` returns draws from its stationary law, as "state". Its methods are "cftp",
    "read_once" and "fill", which couple paths; "direct", which solves for the law, however slowly
    the chain mixes; and "cycle_popping", for a chain too large to solve. "auto" is "cftp" if the
    paths meet quickly, and otherwise one of the last two.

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
    _methods = ("cftp", "read_once", "fill", "direct", "cycle_popping")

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
        return f"<FiniteChain on {self._size:,} states{', monotone' if self._monotone else ''}>"

    @property
    def _size(self) -> int:
        return self._matrix.shape[0]

    def _coupler(self) -> FiniteCoupler:
        return FiniteCoupler(self._rows, self._monotone)

    def _set_up(self, method: str, supervisor: Supervisor) -> CouplerSampler:
        from perfectc.cftp import _matrix, _stationary

        if method == "auto":
            return self._choose(supervisor)
        if method == "direct":
            return self._direct(_stationary.MOST_WORK, supervisor)
        if method == "cycle_popping":
            return self._popping(self._max_lookback, supervisor)
        sampler = replace(super()._set_up(method, supervisor), advice=_TOO_SLOW)
        if method == "fill":
            reverse = partial(_stationary.time_reversal, self._matrix, self._recurrent)
            backward, anchor = supervisor.call(reverse)
            tables = self._rows, self._monotone, _matrix.rows_of(backward), anchor
            return replace(sampler, make_coupler=partial(FiniteCoupler, *tables))
        return sampler

    def _choose(self, supervisor: Supervisor) -> CouplerSampler:
        """Try the methods within growing budgets, which count work and never time."""
        from perfectc.cftp import _elimination, _stationary

        with suppress(LookbackLimitError):
            sampler = self._prepare("cftp", supervisor)
            longest = min(_QUICK_LOOKBACK, _QUICK_MOVES // (2 if self._monotone else self._size))
            pilot = replace(sampler, first_lookback=1, max_lookback=longest)
            lookbacks(pilot, PILOT_KEY, 0, 3, supervisor)
            return sampler
        with suppress(_elimination.NotSolvedError):
            direct = self._direct(_stationary.QUICK_WORK, supervisor)
            return self._samplers.setdefault("direct", direct)
        with suppress(LookbackLimitError):
            return self._popping(_QUICK_SWEEPS * self._size, supervisor)
        with suppress(_elimination.CrowdedError):
            return self._prepare("direct", supervisor)
        return self._popping(self._max_lookback, supervisor, _OUT_OF_REACH)

    def _direct(self, most_work: float, supervisor: Supervisor) -> CouplerSampler:
        """Run the chain whose every row is the stationary law. That row is stored once."""
        from perfectc.cftp import _matrix, _stationary

        solve = partial(_stationary.law_of, self._matrix, self._recurrent, most_work)
        row = _matrix.single_row(self._recurrent, supervisor.call(solve))
        return CouplerSampler(partial(FiniteCoupler, row, True), [_STATE], "direct")

    def _popping(
        self, pilot_limit: int, supervisor: Supervisor, advice: str = _TOO_SLOW
    ) -> CouplerSampler:
        coupler = partial(PoppingCoupler, self._rows, self._recurrent)
        pilot = CouplerSampler(coupler, [_STATE], "cycle_popping", advice=advice)
        pilot.max_lookback = min(pilot_limit, self._max_lookback)
        pilot.first_lookback = min(len(self._recurrent), pilot.max_lookback)
        shortest = min(lookbacks(pilot, PILOT_KEY, 0, 3, supervisor))
        return replace(pilot, first_lookback=shortest, max_lookback=self._max_lookback)

    def _default_starts(self) -> NDArray[np.int64]:
        return np.unique(np.linspace(0, self._size - 1, _MOST_DEFAULT_STARTS).round().astype(int))

    def _as_starts(self, starts: Any) -> NDArray[Any]:
        states = super()._as_starts(starts)
        require("starts", states, (states >= 0) & (states < self._size), "states of the chain")
        return states
