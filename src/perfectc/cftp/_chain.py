"""What all chains share: their methods, their limits, and the replay of a draw."""

from __future__ import annotations

import statistics
from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from perfectc._checks import as_count
from perfectc._core.cftp import Coupler
from perfectc._core.common import StopFlag
from perfectc._errors import InputError
from perfectc._results.records import Variable
from perfectc._running.driver import ExactModel
from perfectc._running.memory import require_memory
from perfectc._running.sampler import Key, key_from
from perfectc._running.supervisor import Supervisor
from perfectc.cftp._functions import Function, Layout, as_state
from perfectc.cftp._plot import plot_tries
from perfectc.cftp._sampler import LOOKBACK, CouplerSampler, as_bytes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PILOT_KEY = (0, 0)  # set-up that simulates uses this, so its choices never depend on the seed
_PILOT_DRAWS = 15
_PYTHON_LIMIT, _COMPILED_LIMIT = 2**18, 2**26  # each is reached in seconds, by a small chain
_LONGEST = 2**62

Statistic = Callable[[Any], Any]


def lookbacks(
    sampler: CouplerSampler, key: Key, start: int, size: int, supervisor: Supervisor
) -> list[int]:
    """Make some draws, for their look-backs alone."""
    out = {v.name: np.empty((size, *v.shape), v.dtype) for v in sampler.variables}
    supervisor.call(partial(sampler.fill, key, start, out))
    return out[LOOKBACK.name].tolist()


def with_longer_first_try(sampler: CouplerSampler, supervisor: Supervisor) -> CouplerSampler:
    """Start at a look-back that succeeds about three times in four. The draws stay the same."""
    pilot = sorted(lookbacks(sampler, PILOT_KEY, 0, _PILOT_DRAWS, supervisor))
    return replace(sampler, first_lookback=pilot[3 * len(pilot) // 4])


def require_replay(trial: Callable[[StopFlag], bytes], supervisor: Supervisor) -> None:
    """Run a trial twice, since a step that cannot be replayed biases the draws."""
    if supervisor.call(trial) != supervisor.call(trial):
        raise InputError(
            "the chain gave two results for the same random numbers. Its functions must take"
            " all their randomness from their argument rng, never from numpy.random or another"
            " generator, and must remember nothing between calls."
        )


class CoupledChain(ExactModel):
    """A Markov chain, with a coupling of its paths."""

    _methods: ClassVar[tuple[str, ...]] = ("cftp", "read_once")

    def __init__(
        self,
        layout: Layout,
        functions: Sequence[Function],
        first_lookback: int,
        max_lookback: int | None,
    ) -> None:
        self._layout, self._functions = layout, functions
        self._holds_gil = not all(function.compiled for function in functions)
        self._first_lookback = as_count("first_lookback", first_lookback, minimum=1)
        if max_lookback is None:
            max_lookback = max(
                self._first_lookback, _PYTHON_LIMIT if self._holds_gil else _COMPILED_LIMIT
            )
        limit = as_count("max_lookback", max_lookback, minimum=self._first_lookback)
        self._max_lookback = min(limit, _LONGEST)
        self._samplers: dict[str, CouplerSampler] = {}

    @abstractmethod
    def _coupler(self) -> Coupler:
        """Make a workspace for one thread."""

    def _bind(self) -> dict[str, Any]:
        return {function.name: function.bind() for function in self._functions}

    def _prepare(self, method: str, supervisor: Supervisor) -> CouplerSampler:
        if method not in self._samplers:
            self._samplers[method] = self._set_up(method, supervisor)
        return self._samplers[method]

    def _set_up(self, method: str, supervisor: Supervisor) -> CouplerSampler:
        sampler = CouplerSampler(
            self._coupler,
            [Variable("state", self._layout.shape, self._layout.dtype)],
            first_lookback=self._first_lookback,
            max_lookback=self._max_lookback,
            holds_gil=self._holds_gil,
        )
        if method == "read_once":  # blocks of the median look-back coalesce half the time or more
            pilot = lookbacks(sampler, PILOT_KEY, 0, _PILOT_DRAWS, supervisor)
            sampler = replace(sampler, first_lookback=statistics.median_high(pilot))
        return sampler if method == "auto" else replace(sampler, method=method, algorithm=method)

    def _default_starts(self) -> Any:
        raise InputError("starts must list the states from which to run the paths")

    def _trace(self, starts: Any, key: Key, draw: int, lookback: int) -> Iterator[Any]:
        """Yield the states of the paths at each time from -lookback to 0."""
        states = self._as_starts(self._default_starts() if starts is None else starts)
        coupler = self._coupler()
        yield states
        for t in range(lookback, 0, -1):
            coupler.follow(key, draw, t, as_bytes(states))
            yield states

    def _as_starts(self, starts: Any) -> NDArray[Any]:
        states = as_state("starts", starts)
        shape = (len(states) if states.ndim else 1, *self._layout.shape)
        return as_state("starts", states, Layout(self._layout.dtype, shape))

    def _lookback_of(self, key: Key, draw: int) -> int:
        with Supervisor(threads=1) as supervisor:
            return lookbacks(self._prepare("cftp", supervisor), key, draw, 1, supervisor)[0]

    def plot_paths(
        self,
        starts: Any = None,
        *,
        rng: Any = None,
        draw: int = 0,
        statistic: Statistic | None = None,
    ) -> Figure:
        """Plot the coupled paths of one draw: the last try that fails, and the one that succeeds.

        Parameters
        ----------
        starts : array_like, optional
            The states from which paths start. A finite or monotone chain has its own.
        rng, draw
            The paths end at ``sample(size, rng=rng, method="cftp")["state"][draw]``.
        statistic : callable, optional
            The number to plot for a state; by default, its mean. For a `BoundingChain` it takes a
            set and returns the numbers to plot, such as its two ends.

        Returns
        -------
        matplotlib.figure.Figure
        """
        key, draw = key_from(rng), as_count("draw", draw)
        lookback = self._lookback_of(key, draw)
        lengths = [lookback // 2, lookback] if lookback > self._first_lookback else [lookback]
        tries = [
            np.array([self._heights(now, statistic) for now in self._trace(starts, key, draw, m)])
            for m in lengths
        ]
        label = "mean of the state" if self._layout.shape else "state"
        return plot_tries(tries, "statistic" if statistic else label)

    def _heights(self, states: Any, statistic: Statistic | None) -> NDArray[np.float64]:
        return np.array([(statistic or np.mean)(state) for state in states], dtype=float)


class ReplayableChain(CoupledChain):
    """A chain whose update can also move a single state."""

    def paths(self, starts: Any = None, *, rng: Any = None, draw: int = 0) -> NDArray[Any]:
        """Replay the randomness of one draw, from any starting states.

        If the coupling is right, every path ends at that draw.

        Parameters
        ----------
        starts : array_like, optional
            The states from which paths start. A finite or monotone chain has its own.
        rng, draw
            The draw is ``sample(size, rng=rng, method="cftp")["state"][draw]``.

        Returns
        -------
        ndarray
            The states, indexed by time (from minus the draw's look-back to 0), then by path.
        """
        key, draw = key_from(rng), as_count("draw", draw)
        lookback = self._lookback_of(key, draw)
        trace = self._trace(starts, key, draw, lookback)
        first = next(trace).copy()
        require_memory(2 * lookback * first.nbytes, "keeping these paths", "Use fewer starts.")
        return np.array([first, *(states.copy() for states in trace)])
