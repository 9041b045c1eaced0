"""What a Barker sampler defines, and the `run` that it gets for it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from typing import Any

import numpy as np

from perfectc._checks import Floats
from perfectc._core.barker import Sweep
from perfectc._core.common import StopFlag
from perfectc._core.random import Stream
from perfectc._results import html
from perfectc._results.chain import Chain
from perfectc._results.records import Variable
from perfectc._running.supervisor import Supervisor
from perfectc.barker._run import ChainParts, ChainRun


class BarkerModel(ABC):
    """Anything that gives a Markov chain. It is shared by threads, and pickled to workers."""

    _variables: Sequence[Variable]  # the state is these, flattened and joined
    _moves: Mapping[str, float]  # each one's first step size, or NaN if it has none
    _holds_gil = False  # it calls Python, so it gets one thread unless more are asked for
    _title = ""
    _notes: Sequence[str] = ()
    _unlisted: Sequence[str] = ()

    def _prepare(self, supervisor: Supervisor) -> None:  # noqa: B027
        """Do any slow set-up, and keep it."""

    @abstractmethod
    def _start(
        self, given: Mapping[str, Floats], stream: Stream, stop: StopFlag
    ) -> Mapping[str, Any]:
        """Check the starting values that are `given`, and find the others."""

    @abstractmethod
    def _open(self, stream: Stream, stop: StopFlag) -> Sweep:
        """Make a sweep for one thread."""

    def _repr_html_(self) -> str:
        return html.block([html.verbatim(repr(self))])

    def _first_steps(self, start: Mapping[str, Any]) -> Floats:
        """The step sizes that the warm-up begins with."""
        return np.array(list(self._moves.values()), dtype=np.float64)

    def _caution(self, chain: Chain) -> str | None:
        """Give any reason to doubt the mixing that the usual diagnostics cannot see."""
        return None

    def _parts(self) -> ChainParts:
        return ChainParts(
            variables=self._variables,
            moves=self._moves,
            prepare=self._prepare,
            start=self._start,
            first_steps=self._first_steps,
            open=self._open,
            caution=self._caution,
            holds_gil=self._holds_gil,
            title=self._title,
            notes=self._notes,
            unlisted=self._unlisted,
        )

    def run(
        self,
        steps: int,
        *,
        beta: float,
        chains: int = 1,
        rng: Any = None,
        start: Any = None,
        step_size: Any = None,
        warmup: int = 1000,
        threads: int | None = None,
        executor: Executor | None = None,
        progress: bool | None = None,
        timeout: float | None = None,
    ) -> Chain:
        """Run Markov chains whose stationary law is exactly the target.

        Parameters
        ----------
        steps : int
            Kept in each chain. With the same seed, a longer run extends a shorter one.
        beta : float
            The chance that each loop of the factory goes on, in (0, 1]. A proposal then takes at
            most ``1 / (1 - beta)`` loops on average. 0.99 is a good first choice. At 1, which is
            Barker's own rule, the cost has no bound.
        chains : int
            The number of independent chains.
        rng : int, numpy.random.Generator or None
            Anything that `numpy.random.default_rng` takes.
        start : dict or array_like, optional
            Starting values by name, or just the value if there is one variable. Add a leading axis
            to give each chain its own. Those not given are found.
        step_size : float or dict, optional
            Fixes the step size of every move, or of those named. The others are tuned.
        warmup : int
            Steps that come first, tune the step sizes, and are discarded.
        threads : int, optional
            By default, every available core. The chains do not depend on it.
        executor : concurrent.futures.Executor, optional
            Run there instead of on threads. The chains do not depend on it.
        progress : bool, optional
            By default, a bar appears once the run passes two seconds.
        timeout : float, optional
            Seconds allowed, set-up included.

        Returns
        -------
        Chain

        Raises
        ------
        TooExpensiveError
            On a timeout. After a timeout or Ctrl-C, the exception's ``draws`` is a `Chain` of the
            steps that every chain finished, and its ``resume()`` finishes the run.

        Warns
        -----
        MixingWarning
            If the chains show that they have not mixed.
        """
        return ChainRun(self._parts(), steps, beta, chains, rng, start, step_size, warmup).finish(
            threads=threads, executor=executor, progress=progress, timeout=timeout
        )
