"""Dominated coupling from the past on the whole line (Green and Murdoch 1999, section 4)."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from perfectc._checks import Floats, as_choice, as_floats, as_number
from perfectc._core.bisection import COUPLINGS, DominatedCoupler
from perfectc._errors import InputError
from perfectc._running.supervisor import Supervisor
from perfectc.cftp._chain import ReplayableChain
from perfectc.cftp._functions import REAL, Function, given, returned
from perfectc.cftp._sampler import CouplerSampler

_LONGEST = 2**25  # the dominating chain's history is kept, at 24 bytes a step
_COMPILED_LIMIT = 2**22
_SCAN_POINTS = 200  # in each tail, and in the centre
_SCAN_DEPTH = 30.0  # in units of 1 / rate
_FINEST_STEP = 1e-9  # relative to the numbers that it is added to


class DominatedChain(ReplayableChain):
    """Exact draws from a density on the whole line whose tails are exponential or lighter.

    It runs random-walk Metropolis from the past, below a dominating chain. ``sample`` returns the
    draws as "state". What you state about the density is checked on a grid first, and then at every
    evaluation. A false statement that is seen raises `BoundViolationError`.

    Parameters
    ----------
    log_density : callable
        ``log_density(x)``, up to a constant, and ``-inf`` where the density is 0. It may be a
        ``scipy.LowLevelCallable`` with the signature ``int (double *x, double *result, void *)``.
    centre : (float, float)
        An interval outside which the tail condition holds. Inside, the density may have any shape.
    rate : float
        The tail condition: outside `centre`, the log density falls by at least this much for each
        unit that x moves away.
    log_peak : float
        An upper bound on `log_density`. Each unit of slack costs a factor of about e in time.
    step : float, optional
        The largest jump of the walk. By default, the larger of ``3 / rate`` and half the length of
        `centre`.
    coupling : {"multishift", "bisection"}
        How the jumps are coupled. The paper's bisection evaluates the density more often.
    first_lookback, max_lookback
        As for `MonotoneChain`.

    Examples
    --------
    >>> chain = pc.cftp.DominatedChain(lambda x: -x * x / 2, centre=(-1, 1), rate=1, log_peak=0)
    >>> chain.sample(100, rng=1)["state"].shape
    (100,)
    """

    __module__ = "perfectc.cftp"
    _methods: ClassVar[tuple[str, ...]] = ("cftp",)

    def __init__(
        self,
        log_density: Any,
        *,
        centre: Any,
        rate: float,
        log_peak: float,
        step: float | None = None,
        coupling: str = "multishift",
        first_lookback: int = 16,
        max_lookback: int | None = None,
    ) -> None:
        ends = as_floats("centre", centre)
        if ends.shape != (2,) or ends[0] > ends[1]:
            raise InputError(f"centre must be a pair (low, high) with low <= high, not {centre!r}")
        self._centre = low, high = float(ends[0]), float(ends[1])
        self._rate = as_number("rate", rate, positive=True)
        self._log_peak = as_number("log_peak", log_peak)
        self._coupling = as_choice("coupling", coupling, COUPLINGS)
        if step is None:
            step = max(3 / self._rate, high / 2 - low / 2)
        self._step = as_number("step", step, positive=True)
        size = max(abs(low), abs(high), self._step, 1 / self._rate)
        if not (self._step > _FINEST_STEP * size and 1e-100 < size < 1e100):
            raise InputError(
                f"a step of {self._step:g} is too fine or too large for floating point, with"
                f" centre {self._centre} and rate {self._rate:g}. Shift or rescale x."
            )
        function = Function("log_density", log_density, (given(REAL), returned(REAL)))
        super().__init__(REAL, [function], first_lookback, max_lookback)
        limit = _COMPILED_LIMIT if max_lookback is None else _LONGEST
        self._max_lookback = min(self._max_lookback, limit)

    def _coupler(self) -> DominatedCoupler:
        log_density = self._bind()["log_density"]
        return DominatedCoupler(
            log_density, self._centre, self._rate, self._log_peak, self._coupling, self._step
        )

    def _set_up(self, method: str, supervisor: Supervisor) -> CouplerSampler:
        self._scan(supervisor)
        advice = (
            "Lower log_peak, or state the tails more tightly. If parts of the density are further"
            " apart than step, raise step; otherwise raise max_lookback."
        )
        return replace(super()._set_up(method, supervisor), advice=advice)

    def _scan(self, supervisor: Supervisor) -> None:
        """The method relies on the tail condition where few draws go, so check it there too."""
        low, high = self._centre
        fractions = np.linspace(0, 1, _SCAN_POINTS)
        depths = (2 * self._step + _SCAN_DEPTH / self._rate) * fractions**2
        coupler, highest = self._coupler(), -np.inf
        for x in np.concatenate([low + (high - low) * fractions, low - depths, high + depths]):
            supervisor.check()
            highest = max(highest, coupler.log_density(x))
        if highest == -np.inf:
            raise InputError(
                f"log_density is -inf wherever it was tried, in and around {low, high}"
            )

    def _default_starts(self) -> Floats:
        """Leave out points of density 0: no stationary path is there, and theirs may not move."""
        low, high = self._centre
        wide = np.linspace(low - 2 * self._step, high + 2 * self._step, 25)
        coupler, grid = self._coupler(), np.union1d(wide, np.linspace(low, high, 9))
        possible = [x for x in grid if coupler.log_density(x) > -np.inf]
        return np.array(possible) if possible else super()._default_starts()
