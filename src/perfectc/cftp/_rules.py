"""A user's own transition rule: monotone, or acting on bounding sets."""

from __future__ import annotations

import copy
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from perfectc._checks import as_count
from perfectc._core.cftp_couplers import ELEMENTS, BoundingCoupler, MonotoneCoupler
from perfectc._core.common import StopFlag
from perfectc._errors import InputError
from perfectc._running.callbacks import is_compiled
from perfectc._running.sampler import Key
from perfectc._running.supervisor import Supervisor
from perfectc.cftp._chain import PILOT_KEY, CoupledChain, ReplayableChain, Statistic, require_replay
from perfectc.cftp._functions import (
    REAL,
    RNG,
    WHOLE,
    Function,
    Layout,
    as_state,
    given,
    returned,
    updated,
)
from perfectc.cftp._sampler import CouplerSampler, as_bytes

_TRIAL_LOOKBACK, _TRIAL_STEPS = 1024, 64


def _rule_functions(
    update: Any, target: Layout, state: Layout, size: int, noise: Any, reverse: Any, impute: Any
) -> list[Function]:
    """Check the functions of either kind of chain. `update` acts on a `target`."""
    u = REAL if size == 1 else Layout("float64", (size,))
    functions = [Function("update", update, (updated(target), given(u) if size else RNG))]
    if noise is not None:
        if not size:
            raise InputError("noise needs noise_size, the count of numbers that it returns")
        functions.append(Function("noise", noise, (returned(u), RNG)))
    if reverse is not None or impute is not None:
        if reverse is None or impute is None or not size:
            raise InputError("Fill's algorithm needs all of reverse, impute and noise_size")
        functions += [
            Function("reverse", reverse, (updated(state), RNG)),
            Function("impute", impute, (given(state), given(state), returned(u), RNG)),
        ]
    return functions


class _RuleChain(CoupledChain):
    def _set_up(self, method: str, supervisor: Supervisor) -> CouplerSampler:
        if method == "fill" and not any(f.name == "reverse" for f in self._functions):
            raise InputError('method="fill" needs the arguments reverse, impute and noise_size')
        if not self._samplers:
            self._try_out(supervisor)
        sampler = super()._set_up(method, supervisor)
        if method == "fill":
            return replace(sampler, advice=f"{sampler.advice} Fill's path must also fit in 1 GB.")
        return sampler

    def _try_out(self, supervisor: Supervisor) -> None:
        if self._holds_gil:
            require_replay(self._trial, supervisor)

    def _trial(self, stop: StopFlag) -> bytes:
        """Make a few draws, or one if it is slow, and return them with their look-backs."""
        coupler, lookback = self._coupler(), np.empty(1, np.int64)
        state = as_bytes(np.zeros((1, *self._layout.shape), self._layout.dtype))
        seen, steps = b"", 0
        while steps < _TRIAL_STEPS:
            plan = "cftp", 1, _TRIAL_LOOKBACK, None, PILOT_KEY, steps
            if not coupler.sample(*plan, state, lookback, stop)[0]:
                break
            seen += state.tobytes() + lookback.tobytes()
            steps += int(lookback[0])
        return seen


class MonotoneChain(_RuleChain, ReplayableChain):
    """A chain whose update keeps an order, so that two paths stand for all.

    ``sample`` returns draws from its stationary law, as "state". Its methods are "cftp" (the
    default), "read_once" and "fill". A break in the order raises `BoundViolationError`. Each
    function is a Python callable or a ``scipy.LowLevelCallable``.

    Parameters
    ----------
    update : callable
        ``update(state, rng)`` returns the next state. In one step, every state gets the same
        ``numpy.random.Generator`` in the same position, and there is no other randomness.
    bottom, top : number or array_like
        The least and the greatest state. They fix the shape and type of all states.
    noise_size : int, optional
        Call ``update(state, u)`` instead, where u is drawn once a step. It is one number if this
        is 1, or an array of this many.
    noise : callable, optional
        ``noise(rng)`` draws u. By default, its numbers are independent uniforms on (0, 1).
    order : callable, optional
        ``order(a, b)`` says whether a is at most b. By default, ``a <= b`` in every element.
    reverse : callable, optional
        For Fill's algorithm: ``reverse(state, rng)`` makes a step of the time-reversed chain.
    impute : callable, optional
        For Fill's algorithm: ``impute(x, y, rng)`` draws u given that ``update(x, u)`` is y.
    anchor : number or array_like, optional
        For Fill's algorithm: a state of positive probability. By default, `bottom`.
    first_lookback : int
        The look-back of the first try, which doubles until the paths meet.
    max_lookback : int, optional
        A draw that needs more raises `TooExpensiveError`. By default 2**18, or 2**26 if compiled.

    Examples
    --------
    >>> def walk(x, u):
    ...     return min(x + 1, 10) if u > 0.6 else max(x - 1, 0)
    >>> draws = pc.cftp.MonotoneChain(walk, 0, 10, noise_size=1).sample(100, rng=1)
    """

    __module__ = "perfectc.cftp"
    _methods = ("cftp", "read_once", "fill")
    _audit_steps = 256

    def __init__(
        self,
        update: Any,
        bottom: Any,
        top: Any,
        *,
        noise_size: int = 0,
        noise: Any = None,
        order: Any = None,
        reverse: Any = None,
        impute: Any = None,
        anchor: Any = None,
        first_lookback: int = 1,
        max_lookback: int | None = None,
    ) -> None:
        bottom, top = as_state("bottom", bottom), as_state("top", top)
        dtype = np.result_type(bottom, top)
        if dtype.name not in ELEMENTS:
            if is_compiled(update):
                raise InputError(f"bottom and top must be {' or '.join(ELEMENTS)}, not {dtype}")
            dtype = np.dtype("float64" if dtype.kind == "f" else "int64")
        state = Layout(dtype.name, bottom.shape)
        self._bottom, self._top = as_state("bottom", bottom, state), as_state("top", top, state)
        self._anchor = as_state("anchor", bottom if anchor is None else anchor, state).copy()
        self._noise_size = as_count("noise_size", noise_size)
        functions = _rule_functions(update, state, state, self._noise_size, noise, reverse, impute)
        if order is not None:
            slots = given(state), given(state), returned(WHOLE)
            functions.append(Function("order", order, slots))
        elif not (self._bottom <= self._top).all():
            raise InputError("bottom must be at most top in every element, unless order is given")
        super().__init__(state, functions, first_lookback, max_lookback)

    def _coupler(self) -> MonotoneCoupler:
        return MonotoneCoupler(
            self._bind(), self._noise_size, self._anchor, self._bottom, self._top
        )

    def _try_out(self, supervisor: Supervisor) -> None:
        super()._try_out(supervisor)
        supervisor.call(partial(self._coupler().audit, PILOT_KEY, self._audit_steps))

    def _default_starts(self) -> NDArray[Any]:
        return np.stack([self._bottom, self._top])


class BoundingChain(_RuleChain):
    """A chain given by an update on sets, each of which holds the states of all paths.

    ``sample`` returns draws from its stationary law, as "state". Its methods are "cftp" (the
    default) and "fill". Each function is a Python callable or a ``scipy.LowLevelCallable``.

    Parameters
    ----------
    update : callable
        ``update(set, rng)`` returns a set that holds the next state of each member. How a member
        moves may depend on it and on the generator, but not on the other members.
    everything : object
        The set of all states, in any form. For compiled functions, an array.
    single : callable
        ``single(set)`` returns the set's only member, or None if it may have more.
    state : number or array_like
        Any state, which fixes the shape and type of all. Fill's algorithm ends its paths there, so
        then it must have positive probability.
    noise_size, noise, reverse, impute, first_lookback, max_lookback
        As for `MonotoneChain`.

    Examples
    --------
    >>> def update(states, u):
    ...     return {0 if x == 1 or u < 0.5 else 1 for x in states}
    >>> def single(states):
    ...     return min(states) if len(states) == 1 else None
    >>> chain = pc.cftp.BoundingChain(update, {0, 1}, single, state=0, noise_size=1)
    """

    __module__ = "perfectc.cftp"
    _methods = ("cftp", "fill")

    def __init__(
        self,
        update: Any,
        everything: Any,
        single: Any,
        *,
        state: Any,
        noise_size: int = 0,
        noise: Any = None,
        reverse: Any = None,
        impute: Any = None,
        first_lookback: int = 1,
        max_lookback: int | None = None,
    ) -> None:
        self._anchor = as_state("state", state)
        layout = Layout(self._anchor.dtype.name, self._anchor.shape)
        self._noise_size = as_count("noise_size", noise_size)
        functions = [
            Function("single", single, (given(WHOLE), returned(layout), returned(WHOLE))),
            *_rule_functions(update, WHOLE, layout, self._noise_size, noise, reverse, impute),
        ]
        self._compiled = is_compiled(update)
        if is_compiled(single) != self._compiled:
            raise InputError("update and single must both be compiled, or neither")
        self._everything = (
            as_state("everything", everything) if self._compiled else copy.deepcopy(everything)
        )
        super().__init__(layout, functions, first_lookback, max_lookback)

    def _coupler(self) -> BoundingCoupler:
        return self._coupler_and_holder()[0]

    def _coupler_and_holder(self) -> tuple[BoundingCoupler, Any]:
        """Return a coupler, and the object whose attribute ``set`` is its current set."""
        functions = self._bind()
        if self._compiled:
            coupler = BoundingCoupler(functions, self._noise_size, self._anchor, self._everything)
            return coupler, coupler
        single, update = self._functions[:2]
        holder = _PythonSet(self._everything, update.function, single.function, self._anchor)
        functions["update"] = replace(update, function=holder.update).bind()
        functions["single"] = replace(single, function=holder.single).bind()
        return BoundingCoupler(
            functions, self._noise_size, self._anchor, np.zeros(1, np.int64)
        ), holder

    def _trace(self, starts: Any, key: Key, draw: int, lookback: int) -> Iterator[Any]:
        if starts is not None:
            raise InputError("a BoundingChain takes no starts: it starts from everything")
        coupler, holder = self._coupler_and_holder()
        coupler.start(key, draw, lookback)
        yield self._everything
        for t in range(lookback, 0, -1):
            coupler.step(key, draw, t)
            yield holder.set

    def _heights(self, states: Any, statistic: Statistic | None) -> NDArray[np.float64]:
        if statistic is None:
            raise InputError("statistic must turn a set into the numbers to plot, such as its ends")
        return np.array(statistic(states), dtype=float).reshape(-1)


class _PythonSet:
    """Holds a set of any Python type. The coupler's own set is then the count of steps made."""

    def __init__(self, everything: Any, update: Any, single: Any, any_state: Any) -> None:
        self.set = self._everything = everything
        self._update, self._single, self._any_state = update, single, any_state

    def update(self, steps: int, randomness: Any) -> int:
        self.set = self._update(self.set if steps else copy.deepcopy(self._everything), randomness)
        return steps + 1

    def single(self, _steps: int) -> tuple[Any, int]:
        member = self._single(self.set)
        return (self._any_state, 0) if member is None else (member, 1)
