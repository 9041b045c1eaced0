"""Sweeps over several variables: block by block in Python, or as one compiled function."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from perfectc._checks import Floats, as_floats, as_number
from perfectc._core.barker import PythonSweep, Sweep
from perfectc._core.common import StopFlag
from perfectc._core.random import Stream
from perfectc._errors import InputError
from perfectc._results.records import Variable
from perfectc._running.callbacks import addresses, is_compiled
from perfectc.barker._model import BarkerModel
from perfectc.barker._state import require_free_name, split, width_of
from perfectc.barker._target import Target

_SWEEP_SIGNATURE = "int (double *, double *, double, int *, void *, void *)"


class _StartedModel(BarkerModel):
    """A model whose variables, and default start, are those of a dict."""

    def __init__(self, start: Any) -> None:
        if not isinstance(start, Mapping) or not start:
            raise InputError(f"start must be a dict with a value for each variable, not {start!r}")
        self._defaults = {
            require_free_name(name): as_floats(f"start of {name}", value).copy()
            for name, value in start.items()
        }
        if empty := [name for name, value in self._defaults.items() if not value.size]:
            raise InputError(f"start of {empty[0]} is empty")
        self._variables = [Variable(name, value.shape) for name, value in self._defaults.items()]

    def _start(
        self, given: Mapping[str, Floats], stream: Stream, stop: StopFlag
    ) -> Mapping[str, Any]:
        return {**self._defaults, **given}


class Gibbs(_StartedModel):
    """A sweep that updates each variable in turn, some of them by Barker steps.

    Parameters
    ----------
    updates : dict
        For each variable, in order, one of the following. At least one is a `Target`.

        - A `Target` for its conditional density. Its functions get one more argument, a dict of
          the other variables, as in ``log_bound(x, others)`` and ``coin(rng, x, others)``.
        - A function ``update(rng, state)`` that gets a dict of all the variables, and returns the
          next value of this one. It must leave the conditional law unchanged.
    start : dict
        A starting value for each variable, which also gives its shape.
    """

    __module__ = "perfectc.barker"
    _holds_gil = True

    def __init__(self, updates: Mapping[str, Any], start: Mapping[str, Any]) -> None:
        super().__init__(start)
        if not isinstance(updates, Mapping) or set(updates) != set(start):
            raise InputError(f"updates must be a dict with the keys of start, {list(start)}")
        self._updates = dict(updates)
        self._moves: dict[str, float] = {}
        self._move_ranges: dict[str, slice] = {}
        for variable in self._variables:
            update, first = updates[variable.name], len(self._moves)
            if isinstance(update, Target):
                if update._shape not in ((), variable.shape):
                    raise InputError(f"the Target and the start of {variable.name} differ in shape")
                self._moves.update(update._moves_of(variable))
                self._move_ranges[variable.name] = slice(first, len(self._moves))
            elif not callable(update):
                raise InputError(f"the update of {variable.name} must be a Target or a function")
        if not self._moves:
            raise InputError("updates must include a Target")

    def _open(self, stream: Stream, stop: StopFlag) -> Sweep:
        rng = stream.generator()
        seen: dict[str, Any] = {}  # copies, so that a user's function cannot alter the state
        targets = {
            name: self._updates[name]._bind(stream, self._defaults[name].shape, (seen,))
            for name in self._move_ranges
        }

        def sweep(state: Floats, moves: Floats, beta: float) -> None:
            views = split(self._variables, state)
            for name, update in self._updates.items():
                seen.update({key: v.copy() if v.ndim else float(v) for key, v in views.items()})
                if name in targets:
                    del seen[name]  # a coin that saw the current value could break the symmetry
                    own_moves = moves[self._move_ranges[name]]
                    targets[name].update(views[name].reshape(-1), own_moves, beta, stop)
                    continue
                value = as_floats(f"the update of {name}", update(rng, seen))
                if value.shape != (shape := views[name].shape):
                    raise InputError(f"the update of {name} has shape {value.shape}, not {shape}")
                views[name][...] = value

        return PythonSweep(stream, sweep, width_of(self._variables), len(self._moves))


class CompiledSweep(_StartedModel):
    """A whole sweep as one compiled function, which `run` tunes, records and interrupts.

    This is the interface of the ready-made models. Here the symmetry rule is yours to keep.

    Parameters
    ----------
    sweep : scipy.LowLevelCallable
        ``int sweep(double *state, double *moves, double beta, int *stop, void *bitgen, void
        *user_data)`` updates the state and returns 0, or a negative number for an error. The state
        is the variables, flattened and joined. Each move has six doubles: its step size, then
        tallies from zero for you to fill, of proposals accepted, rejected, and escaped by the
        portkey, of loops, and of the most loops in one call. A long loop should read ``*stop`` as
        a volatile, and return once it is not 0. Chains on threads share the user data.
    start : dict
        A starting value for each variable, which also gives its shape.
    moves : dict
        For each move, its step size before tuning, or None if it has none.
    """

    __module__ = "perfectc.barker"

    def __init__(
        self, sweep: Any, start: Mapping[str, Any], moves: Mapping[str, float | None]
    ) -> None:
        super().__init__(start)
        if not is_compiled(sweep):
            raise InputError("sweep must be a scipy.LowLevelCallable; in Python, use Gibbs")
        addresses("sweep", sweep, _SWEEP_SIGNATURE)
        if not isinstance(moves, Mapping) or not moves:
            raise InputError(f"moves must be a dict with a step size for each move, not {moves!r}")
        self._sweep = sweep
        self._moves = {
            str(name): math.nan if size is None else as_number(f"move {name}", size, positive=True)
            for name, size in moves.items()
        }

    def _open(self, stream: Stream, stop: StopFlag) -> Sweep:
        return Sweep(stream, *addresses("sweep", self._sweep, _SWEEP_SIGNATURE))
