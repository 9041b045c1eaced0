"""Couplers that merge a continuum of states."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from perfectc._checks import as_count, as_floats, as_number
from perfectc._core.cftp_couplers import PartitionedCoupler, SliceCoupler
from perfectc._core.common import StopFlag
from perfectc._errors import InputError
from perfectc._running.supervisor import Supervisor
from perfectc.cftp._chain import PILOT_KEY, ReplayableChain, require_replay
from perfectc.cftp._functions import (
    REAL,
    RNG,
    UNUSED,
    WHOLE,
    Function,
    Layout,
    Slot,
    given,
    returned,
    updated,
)
from perfectc.cftp._sampler import CouplerSampler, as_bytes

_TRIAL_LOOKBACK, _TRIAL_STEPS = 256, 32


@dataclass(frozen=True)
class HalfStep:
    """The first half of a Gibbs step, made with variables that all states share.

    The coupler's kernel then starts from where this half ends. It may bring an unbounded space
    into finitely many cells, whose number changes from step to step.

    Parameters
    ----------
    draw : callable
        ``draw(rng)`` returns the shared variables, as an array.
    size : int
        Their number.
    move : callable
        ``move(x, shared)`` returns where x goes, in the shape of a state.
    reach : callable
        ``reach(shared)`` returns the first and the last cell that any state can go to.
    """

    __module__ = "perfectc.cftp"

    draw: Any
    size: int
    move: Any
    reach: Any


def _state_layout(shape: int | Sequence[int]) -> Layout:
    lengths = np.atleast_1d(np.asarray(shape, dtype=object)).tolist()
    return Layout("float64", tuple(as_count("shape", length, minimum=1) for length in lengths))


def _cell_slot(cell_of: Any) -> Slot:
    return UNUSED if cell_of is None else given(WHOLE)


class _ContinuousChain(ReplayableChain):
    def _set_up(self, method: str, supervisor: Supervisor) -> CouplerSampler:
        if not self._samplers:
            require_replay(self._trial, supervisor)
        return super()._set_up(method, supervisor)

    def _trial(self, stop: StopFlag) -> bytes:
        """Make a draw, and move it on as a single path, which checks the bounds on the kernel.

        A bound so false that it merges all paths at once is never checked by the draws themselves.
        """
        coupler, unused = self._coupler(), np.empty(1, np.int64)
        state = as_bytes(np.zeros((1, *self._layout.shape)))
        found = coupler.sample("cftp", 1, _TRIAL_LOOKBACK, None, PILOT_KEY, 0, state, unused, stop)
        visited = state.tobytes()
        for t in range(_TRIAL_STEPS if found[0] else 0, 0, -1):
            coupler.follow(PILOT_KEY, 1, t, state, stop)
            visited += state.tobytes()
        return visited


class _PartitionedChain(_ContinuousChain):
    _rho = 0.0

    def __init__(
        self,
        state: Layout,
        functions: list[Function],
        cell_of: Any,
        cells: int | None,
        half_step: HalfStep | None,
        first_lookback: int,
        max_lookback: int | None,
    ) -> None:
        if (cell_of is not None) != (cells is not None) + (half_step is not None):
            raise InputError("cell_of goes with either cells, their number, or half_step")
        self._cells = 1 if cells is None else as_count("cells", cells, minimum=1)
        self._shared_count = 0
        if cell_of is not None:
            functions.append(Function("cell_of", cell_of, (given(state), returned(WHOLE))))
        if half_step is not None:
            if not isinstance(half_step, HalfStep):
                raise InputError(f"half_step must be a pc.cftp.HalfStep, not {half_step!r}")
            self._shared_count = as_count("half_step.size", half_step.size, minimum=1)
            shared = Layout("float64", (self._shared_count,))
            two_cells = Layout("int64", (2,))
            functions += [
                Function("draw", half_step.draw, (returned(shared), RNG)),
                Function("move", half_step.move, (updated(state), given(shared))),
                Function("reach", half_step.reach, (given(shared), returned(two_cells))),
            ]
        super().__init__(state, functions, first_lookback, max_lookback)

    def _coupler(self) -> PartitionedCoupler:
        size = math.prod(self._layout.shape)
        return PartitionedCoupler(self._bind(), size, self._cells, self._shared_count, self._rho)


class MultigammaChain(_PartitionedChain):
    """A chain whose kernel is at least `rho` times one common law, from every state.

    With probability `rho` all paths take one draw from that law, and so meet. With cells, each
    cell has its own common law. ``sample`` returns draws from the stationary law, as "state". Its
    methods are "cftp" (the default) and "read_once". Each function is a Python callable or a
    ``scipy.LowLevelCallable``.

    Parameters
    ----------
    rho : float
        The common law's share of the kernel.
    common : callable
        ``common(rng)`` draws from the common law.
    kernel, overlap : callable
        ``kernel(x, rng)`` makes a step from x. ``overlap(x, y)`` is `rho` times the common density
        at y, over the density of a step from x to y. A value above 1 raises.
    residual : callable
        In place of those two: ``residual(x, rng)`` draws from what is left of the kernel.
    shape : tuple of int
        The shape of a state. By default a state is one float.
    cell_of : callable, optional
        ``cell_of(x)`` gives the cell that holds x, counting from 0. Then `common` and `overlap`
        take the cell as their first argument.
    cells : int, optional
        The number of cells.
    half_step : HalfStep, optional
        In place of `cells`.
    first_lookback, max_lookback
        As for `MonotoneChain`.
    """

    __module__ = "perfectc.cftp"

    def __init__(
        self,
        rho: float,
        common: Any,
        *,
        kernel: Any = None,
        overlap: Any = None,
        residual: Any = None,
        shape: int | Sequence[int] = (),
        cell_of: Any = None,
        cells: int | None = None,
        half_step: HalfStep | None = None,
        first_lookback: int = 1,
        max_lookback: int | None = None,
    ) -> None:
        self._rho = as_number("rho", rho, positive=True)
        if self._rho > 1:
            raise InputError(f"rho must be at most 1, not {self._rho:g}")
        state, cell = _state_layout(shape), _cell_slot(cell_of)
        step = given(state), returned(state), RNG
        functions = [Function("common", common, (cell, returned(state), RNG))]
        if residual is not None and kernel is None and overlap is None:
            functions.append(Function("residual", residual, step))
        elif residual is None and kernel is not None and overlap is not None:
            functions += [
                Function("kernel", kernel, step),
                Function("overlap", overlap, (cell, given(state), given(state), returned(REAL))),
            ]
        else:
            raise InputError("give either both kernel and overlap, or residual")
        super().__init__(state, functions, cell_of, cells, half_step, first_lookback, max_lookback)


class RejectionChain(_PartitionedChain):
    """A chain that steps by rejection sampling, from proposals that all states share.

    The kernel from x is proportional to the proposal density times ``accept(x, y)``, so it need
    not be normalised. ``sample`` returns draws from the stationary law, as "state". Its methods
    are "cftp" (the default) and "read_once". Each function is a Python callable or a
    ``scipy.LowLevelCallable``.

    Parameters
    ----------
    propose : callable
        ``propose(rng)`` draws a proposal.
    accept : callable
        ``accept(x, y)`` is the probability that state x takes the proposal y.
    squeeze : callable
        ``squeeze(y)`` is at most ``accept(x, y)`` for every x, which is checked on the way.
    shape : tuple of int
        The shape of a state. By default a state is one float.
    cell_of : callable, optional
        ``cell_of(x)`` gives the cell that holds x, counting from 0. Then the three functions above
        take the cell as their first argument, and the squeeze need only hold within it.
    cells : int, optional
        The number of cells.
    half_step : HalfStep, optional
        In place of `cells`.
    first_lookback, max_lookback
        As for `MonotoneChain`.
    """

    __module__ = "perfectc.cftp"

    def __init__(
        self,
        propose: Any,
        accept: Any,
        squeeze: Any,
        *,
        shape: int | Sequence[int] = (),
        cell_of: Any = None,
        cells: int | None = None,
        half_step: HalfStep | None = None,
        first_lookback: int = 1,
        max_lookback: int | None = None,
    ) -> None:
        state, cell = _state_layout(shape), _cell_slot(cell_of)
        functions = [
            Function("propose", propose, (cell, returned(state), RNG)),
            Function("accept", accept, (cell, given(state), given(state), returned(REAL))),
            Function("squeeze", squeeze, (cell, given(state), returned(REAL))),
        ]
        super().__init__(state, functions, cell_of, cells, half_step, first_lookback, max_lookback)


class SliceChain(_ContinuousChain):
    """The perfect slice sampler, for a bounded density on a bounded support.

    ``sample`` returns draws from the density, as "state". Its methods are "cftp" (the default) and
    "read_once". Each function is a Python callable or a ``scipy.LowLevelCallable``.

    Parameters
    ----------
    log_density : callable
        ``log_density(x)``, up to a constant.
    level_set : callable
        ``level_set(level, rng)`` draws uniformly from the points of the support at which the log
        density is at least `level`. At ``-inf``, that is the whole support.
    mode : float or array_like
        A point where the density is highest, which also fixes the shape of a state. A higher
        density, seen on the way, raises `BoundViolationError`.
    first_lookback, max_lookback
        As for `MonotoneChain`.

    Examples
    --------
    >>> def level_set(level, rng):
    ...     return rng.uniform(0, min(-level, 5))
    >>> draws = pc.cftp.SliceChain(lambda x: -x, level_set, mode=0).sample(100, rng=1)
    """

    __module__ = "perfectc.cftp"

    def __init__(
        self,
        log_density: Any,
        level_set: Any,
        mode: Any,
        *,
        first_lookback: int = 1,
        max_lookback: int | None = None,
    ) -> None:
        self._mode = as_floats("mode", mode).copy()
        if not self._mode.size:
            raise InputError("mode is empty")
        state = Layout("float64", self._mode.shape)
        functions = [
            Function("log_density", log_density, (given(state), returned(REAL))),
            Function("level_set", level_set, (given(REAL), returned(state), RNG)),
        ]
        super().__init__(state, functions, first_lookback, max_lookback)

    def _coupler(self) -> SliceCoupler:
        return SliceCoupler(self._bind(), self._mode)
