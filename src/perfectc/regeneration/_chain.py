"""A user's own chain."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any

import numpy as np

from perfectc._checks import as_choice, as_count, as_shape
from perfectc._core.common import StopFlag
from perfectc._errors import InputError, TooExpensiveError
from perfectc._running.callbacks import is_compiled
from perfectc._running.driver import ExactModel
from perfectc._running.sampler import Sampler, key_from
from perfectc._running.supervisor import Supervisor
from perfectc.regeneration._bounds import Drift, TailBound
from perfectc.regeneration._check import CheckReport, check_drift, check_tours
from perfectc.regeneration._samplers import KAPPA, Moves, TourSampler, bind
from perfectc.regeneration._space import StateSpace

_MOST_STEPS_A_DRAW = 1e11  # hours, even for a compiled chain


class SplitChain(ExactModel):
    """A Markov chain that regenerates, as a source of exact draws from its stationary law.

    The kernel must satisfy ``P(x, dy) >= s(x) Q(dy)`` for a function s and a law Q, the small
    measure. A tour starts from Q, and ends just before the next step that regenerates.

    Parameters
    ----------
    start : callable or scipy.LowLevelCallable
        ``start(rng)`` returns a draw from Q: a number or an array. If that holds integers, so do
        all states. `rng` is a `numpy.random.Generator`, and the only source of randomness.
    step : callable or scipy.LowLevelCallable
        ``step(rng, x)`` returns the next state.
    regeneration : callable or scipy.LowLevelCallable
        ``regeneration(x, y)`` returns ``s(x) Q(dy) / P(x, dy)``, the probability that a step from
        x to y regenerated.
    bound : Drift or TailBound
        Your guarantee on the length of tours. The draws are exact if it is true.
    factory : {"auto", "wide", "huber", "bernstein"}
        The Bernoulli factory. "auto" is "wide", the cheapest. "bernstein" is the paper's.
    shape : int or tuple of int, optional
        The shape of a state, if `start` is compiled. By default, one number.

    Attributes
    ----------
    tail_bound : TailBound
        The bound in use.

    Notes
    -----
    ``sample`` gives the key "state". ``stats["tour_length"]`` is each draw's position in its tour,
    and ``info`` counts ``proposals``, ``tosses`` (tours begun) and ``steps``. The cost of a draw
    has a heavy tail, so consider a `timeout`, after which the run can be resumed.

    Compiled functions see states as arrays of doubles, and the first two return 0::

        int start(void *bitgen, double *x, void *user_data)
        int step(void *bitgen, double *x, double *y, void *user_data)
        double regeneration(double *x, double *y, void *user_data)
    """

    __module__ = "perfectc.regeneration"

    _methods = ("regeneration",)

    def __init__(
        self,
        start: Any,
        step: Any,
        regeneration: Any,
        bound: Drift | TailBound,
        *,
        factory: str = "auto",
        shape: int | tuple[int, ...] | None = None,
    ) -> None:
        for name, function in [("start", start), ("step", step), ("regeneration", regeneration)]:
            bind(name, function)
        if not isinstance(bound, Drift | TailBound):
            raise InputError(f"bound must be a pc.regeneration.Drift or TailBound, not {bound!r}")
        self._drift = bound if isinstance(bound, Drift) else None
        self.tail_bound = bound.tail_bound() if isinstance(bound, Drift) else bound
        as_choice("factory", factory, ("auto", *KAPPA))
        self._factory = "wide" if factory == "auto" else factory
        self._moves = Moves(start, step, regeneration, _state_space(start, shape))

    def check(
        self,
        drift_function: Callable[[Any], float] | None = None,
        small_set: Callable[[Any], bool] | None = None,
        *,
        states: Iterable[Any] = (),
        tours: int = 2000,
        repeats: int = 500,
        rng: Any = None,
    ) -> CheckReport:
        """Look for evidence against your claims, by simulation. Passing proves nothing.

        Tours test the tail bound, and that `start` has the law of a regenerating step.

        Parameters
        ----------
        drift_function, small_set : callable, optional
            V(x), and whether x is in C. With both, the `Drift` constants are tested too, at some
            of the states that the tours visit.
        states : iterable, optional
            More states at which to test the constants, such as those far out or on the edge of C.
        tours : int
            The number of tours.
        repeats : int
            The number of steps from each tested state.
        rng : int, numpy.random.Generator or None
            Anything that `numpy.random.default_rng` takes.

        Returns
        -------
        CheckReport
        """
        tours, repeats = (
            as_count("tours", tours, minimum=1),
            as_count("repeats", repeats, minimum=50),
        )
        states = list(states)
        wants_drift = drift_function is not None or small_set is not None or bool(states)
        if wants_drift and not (self._drift and callable(drift_function) and callable(small_set)):
            raise InputError(
                "to test the drift, give the chain a Drift as its bound, and give check both"
                " drift_function and small_set as functions"
            )
        walker = self._moves.open(StopFlag(), key_from(rng))
        problems, visited = check_tours(walker, self.tail_bound, tours)
        if self._drift and drift_function and small_set:
            states += visited
            problems += check_drift(walker, self._drift, drift_function, small_set, states, repeats)
        return CheckReport(tuple(problems), tours, len(states))

    def _prepare(self, method: str, supervisor: Supervisor) -> Sampler:
        return self._sampler

    @cached_property
    def _sampler(self) -> Sampler:
        if (steps := 1 / (1 - self.tail_bound.rate)) > _MOST_STEPS_A_DRAW:
            raise TooExpensiveError(
                f"with this bound each draw would take over {steps:.2g} steps: find a tighter one"
            )
        return TourSampler(self._moves, self.tail_bound, self._factory)

    def __repr__(self) -> str:
        return f"SplitChain(bound={self.tail_bound}, factory={self._factory!r})"


def _state_space(start: Any, shape: Any) -> StateSpace:
    if shape is not None:
        shape = as_shape(shape)
    if is_compiled(start):
        return StateSpace(shape or ())
    space = StateSpace.of(start(np.random.default_rng(0)))
    if not space.dimension:
        raise InputError("start must return at least one number")
    if shape not in (None, space.shape):
        raise InputError(f"shape is {shape}, but start gave a state of shape {space.shape}")
    return space
