"""The f(p) coin, for a user's concave f."""

from __future__ import annotations

from typing import Any

import numpy as np

from perfectc._checks import as_number
from perfectc._core.factories import ConcaveFactory
from perfectc._errors import InputError
from perfectc._running.callbacks import addresses, is_compiled
from perfectc._running.driver import ExactModel
from perfectc._running.sampler import Sampler
from perfectc._running.supervisor import Supervisor
from perfectc.factories._coin import UserCoin, with_checked_result
from perfectc.factories._tossing import FactorySampler, require_reach

_GRID_STEPS = 256
_ROUNDING = 1e-13


def concave(coin: Any, function: Any, *, margin: float, curvature: float) -> ExactModel:
    """Make a coin with chance ``function(p)`` of heads from one with unknown chance p.

    Parameters
    ----------
    coin : callable or scipy.LowLevelCallable
        As for `linear`.
    function : callable or scipy.LowLevelCallable
        ``function(p)``, or a compiled ``double function(double p, void *user_data)``. It is concave
        and twice differentiable on the whole of [0, 1].
    margin : float
        Your guarantee that ``0 <= function(p) <= 1 - margin`` on [0, 1].
    curvature : float
        Your guarantee that ``abs(function''(p)) <= curvature`` on [0, 1].

    Returns
    -------
    model
        As for `linear`. The one method is "bernstein", which tosses at least
        ``curvature / (2 * margin)`` times for each draw.

    Notes
    -----
    The guarantees are checked on a grid, and wherever the factory evaluates `function`.
    """
    return _Concave(coin, function, margin, curvature)


class _Concave(ExactModel):
    _methods = ("bernstein",)

    def __init__(self, coin: Any, function: Any, margin: float, curvature: float) -> None:
        self._coin, self._function = UserCoin("coin", coin), function
        self._margin = as_number("margin", margin)
        self._curvature = as_number("curvature", curvature)
        if not 0 < 1 - self._margin < 1:
            raise InputError(f"margin must lie strictly between 0 and 1, not {margin}")
        if self._curvature < 0:
            raise InputError(f"curvature must not be negative, but is {curvature}")
        if not (callable(function) or is_compiled(function)):
            raise InputError(f"function must be callable, not {function!r}")
        self._check_on_grid()

    def _open(self) -> ConcaveFactory:
        function = self._function
        if is_compiled(function):
            function = addresses("function", function, "double (double, void *)")
        else:
            function = with_checked_result(function)
        return ConcaveFactory(function, 1 - self._margin, self._curvature)

    def _check_on_grid(self) -> None:
        value = self._open().value if is_compiled(self._function) else self._function
        grid = np.linspace(0, 1, _GRID_STEPS + 1)
        values = np.array([as_number(f"function({p:g})", value(p)) for p in grid.tolist()])
        sags = np.pad(-np.diff(values, 2), 1)
        for holds, claim in [
            (values >= -_ROUNDING, "at least 0"),
            (values <= 1 - self._margin + _ROUNDING, f"at most 1 - margin = {1 - self._margin:g}"),
            (sags >= -_ROUNDING, "concave"),
            (
                sags <= self._curvature / _GRID_STEPS**2 + _ROUNDING,
                f"bent by at most curvature = {self._curvature:g}",
            ),
        ]:
            if not holds.all():
                raise InputError(f"function must be {claim}, but is not at p = {grid[~holds][0]:g}")

    def _prepare(self, method: str, supervisor: Supervisor) -> Sampler:
        require_reach(self._open().first_tosses(), "raise margin, or lower curvature")
        sampler = FactorySampler("bernstein", self._open, self._coin)
        sampler.holds_gil |= not is_compiled(self._function)
        return sampler

    def __repr__(self) -> str:
        return f"concave(coin, function, margin={self._margin:g}, curvature={self._curvature:g})"
