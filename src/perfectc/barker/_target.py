"""A user's own target: a bound, a coin and a proposal."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from perfectc._checks import Floats, as_flag, as_floats, as_shape, require
from perfectc._core.barker import TargetSweep
from perfectc._core.common import StopFlag
from perfectc._core.random import Stream
from perfectc._errors import InputError
from perfectc._results.records import Variable
from perfectc._running.callbacks import as_callback, is_compiled
from perfectc._running.sampler import key_from
from perfectc.barker._model import BarkerModel
from perfectc.barker._start import StartSearch
from perfectc.barker._state import MOVE_FIELDS, require_free_name
from perfectc.factories._portkey import as_beta

_SIGNATURES = {
    "log_bound": "double (double *, void *)",
    "coin": "int (double *, void *, void *)",
    "draw": "int (double *, double *, void *, void *)",
    "log_density": "double (double *, double *, void *)",
}


class Proposal:
    """A proposal in place of the random walk. Give its density, or say that it is symmetric.

    Parameters
    ----------
    draw : callable or scipy.LowLevelCallable
        ``draw(rng, x)`` returns a proposal y. A compiled
        ``int draw(double *x, double *y, void *bitgen, void *user_data)`` writes it and returns 0.
    log_density : callable or scipy.LowLevelCallable, optional
        ``log_density(x, y)`` of proposing y from x, up to a constant. Compiled, it is
        ``double log_density(double *x, double *y, void *user_data)``.
    symmetric : bool
        Your guarantee that y is as likely from x as x is from y.
    """

    __module__ = "perfectc.barker"

    def __init__(self, draw: Any, log_density: Any = None, *, symmetric: bool = False) -> None:
        if (log_density is None) != as_flag("symmetric", symmetric):
            raise InputError("give Proposal either log_density or symmetric=True")
        self._functions = {"draw": _checked("draw", draw)}
        if not symmetric:
            self._functions["log_density"] = _checked("log_density", log_density)


class Step(NamedTuple):
    """What `Target.step` did.

    Attributes
    ----------
    value : float or ndarray
        The new state.
    accepted, loops : int
        The proposals accepted, and the loops of the factory that all of them took.
    """

    value: Any
    accepted: int
    loops: int


Step.__module__ = "perfectc.barker"


class Target(BarkerModel):
    """A density proportional to ``exp(log_bound(x)) * p(x)``, where p is known only as a coin.

    The bound and the coin see one state at a time, and are not told whether it is the current one.
    That keeps the rule on which the portkey rests: a move and its reverse toss the same two coins.

    Parameters
    ----------
    log_bound : callable or scipy.LowLevelCallable
        ``log_bound(x)``, up to a constant, and ``-inf`` outside the support. Compiled, it is
        ``double log_bound(double *x, void *user_data)``.
    coin : callable or scipy.LowLevelCallable
        ``coin(rng, x)`` returns one toss, True with probability p(x). It draws from the
        `numpy.random.Generator` rng alone, and keeps no state. Compiled, it is
        ``int coin(double *x, void *bitgen, void *user_data)``.
    flipped : bool
        The density is ``exp(log_bound(x)) / p(x)`` instead, so the bound is a lower one. Use this
        when the unknown part is a normalising constant.
    proposal : Proposal, optional
        By default, a normal random walk on each coordinate in turn, with tuned step sizes. If your
        own makes discrete moves, the start may fix which states the chain can reach. Then `run`
        starts on whole numbers where that is plainly meant, and otherwise asks for `start`.
    shape : int or tuple of int
        The shape of x. By default it is a float.
    name : str
        The key of x in the `Chain`.

    Examples
    --------
    A standard normal density, as ``exp(-x**2 / 4)`` times a coin with that same probability:

    >>> import math
    >>> import perfectc as pc
    >>> target = pc.barker.Target(
    ...     lambda x: -(x**2) / 4, lambda rng, x: rng.random() < math.exp(-(x**2) / 4)
    ... )
    >>> print(target.run(20_000, beta=0.99, rng=1)["x"].std().round(1))
    1.0
    """

    __module__ = "perfectc.barker"

    def __init__(
        self,
        log_bound: Any,
        coin: Any,
        *,
        flipped: bool = False,
        proposal: Proposal | None = None,
        shape: int | tuple[int, ...] = (),
        name: str = "x",
    ) -> None:
        if not isinstance(proposal, Proposal | None):
            raise InputError(f"proposal must be a perfectc.barker.Proposal, not {proposal!r}")
        self._functions = {
            "log_bound": _checked("log_bound", log_bound),
            "coin": _checked("coin", coin),
            **(proposal._functions if proposal else {}),
        }
        self._flipped = as_flag("flipped", flipped)
        self._shape = as_shape(shape)
        self._variables = [Variable(require_free_name(name), self._shape)]
        self._moves = self._moves_of(self._variables[0])
        self._holds_gil = not all(map(is_compiled, self._functions.values()))

    def step(
        self,
        x: Any,
        *,
        beta: float,
        rng: np.random.Generator,
        step_size: Any = None,
        args: tuple[Any, ...] = (),
    ) -> Step:
        """Update x once, as part of your own Gibbs sweep.

        Parameters
        ----------
        x : float or array_like
            The current state, which is not changed.
        beta : float
            As for `run`.
        rng : numpy.random.Generator
        step_size : float or array_like, optional
            The standard deviation of the random walk, for all coordinates or each; 1 by default.
        args : tuple
            Passed after the other arguments of each Python function: the variables that x is
            conditioned on. Neither they nor `step_size` may depend on x.

        Returns
        -------
        Step
        """
        if not isinstance(rng, np.random.Generator):
            raise InputError(
                "rng must be a numpy Generator that you make once, since a seed would give every"
                f" step the same random numbers; not {rng!r}"
            )
        state = as_floats("x", x).copy()
        if state.shape != self._shape:
            raise InputError(f"x has shape {state.shape}, but the target has shape={self._shape}")
        if not isinstance(args, tuple):
            raise InputError(f"args must be a tuple, not {type(args).__name__}")
        moves = np.zeros((len(self._moves), len(MOVE_FIELDS)))
        moves[:, 0] = 1.0 if step_size is None else self._as_step_size(step_size)
        sweep = self._bind(Stream(key_from(rng)), self._shape, args)
        sweep.update(state.reshape(-1), moves, as_beta(beta), StopFlag())
        totals = dict(zip(MOVE_FIELDS, moves.sum(axis=0).tolist(), strict=True))
        value = state if self._shape else float(state)
        return Step(value, int(totals["accepted"]), int(totals["loops"]))

    def _as_step_size(self, step_size: Any) -> Floats:
        if "draw" in self._functions:
            raise InputError("step_size cannot be used, since the target has its own proposal")
        sizes = as_floats("step_size", step_size)
        if sizes.shape not in ((), self._shape):
            raise InputError(f"step_size must be a number or have shape {self._shape}")
        require("step_size", sizes, sizes > 0, "positive")
        return sizes.reshape(-1)

    def _moves_of(self, variable: Variable) -> dict[str, float]:
        if "draw" in self._functions:
            return {variable.name: math.nan}
        return dict.fromkeys(variable.scalar_names(), 1.0)

    def _bind(
        self, stream: Stream, shape: tuple[int, ...], args: tuple[Any, ...] = ()
    ) -> TargetSweep:
        functions = [
            as_callback(name, self._functions[name], signature) if name in self._functions else None
            for name, signature in _SIGNATURES.items()
        ]
        if args and isinstance(functions[0], tuple) and isinstance(functions[1], tuple):
            raise InputError("a compiled bound and coin cannot be given the other variables")
        return TargetSweep(stream, stream.generator(), functions, self._flipped, shape, args)

    def _open(self, stream: Stream, stop: StopFlag) -> TargetSweep:
        return self._bind(stream, self._shape)

    def _start(
        self, given: Mapping[str, Floats], stream: Stream, stop: StopFlag
    ) -> Mapping[str, Any]:
        name, sweep = self._variables[0].name, self._open(stream, stop)
        if name not in given:
            search = StartSearch(sweep, math.prod(self._shape), np.random.Generator(stream), stop)
            return {name: search.for_own_proposal() if "draw" in self._functions else search.best()}
        if sweep.log_bound_at(given[name].flatten()) == -math.inf:
            raise InputError(f"start is outside the support: log_bound({given[name]}) is -inf")
        return given


def _checked(name: str, function: Any) -> Any:
    as_callback(name, function, _SIGNATURES[name])
    return function
