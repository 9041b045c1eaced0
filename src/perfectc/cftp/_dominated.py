"""Dominated coupling from the past on the whole line (Green and Murdoch 1999, section 4)."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, NamedTuple

import numpy as np

from perfectc._checks import Floats, as_choice, as_floats, as_number
from perfectc._core.bisection import COUPLINGS, DominatedCoupler
from perfectc._errors import InputError, TooExpensiveError
from perfectc._running.supervisor import Supervisor
from perfectc.cftp._chain import PILOT_KEY, ReplayableChain, lookbacks
from perfectc.cftp._functions import REAL, Function, given, returned
from perfectc.cftp._sampler import CouplerSampler, LookbackLimitError

_LONGEST = 2**25  # the dominating chain's history is kept, at 24 bytes a step
_COMPILED_LIMIT = 2**22
_SCAN_POINTS = 200  # in each tail, and in the centre
_SCAN_DEPTH = 30.0  # in units of 1 / rate
_FINEST_STEP = 1e-9  # relative to the numbers that it is added to
_ZOOMS = 20  # on the highest point of the scan, each by a factor of 5
_FEW_CELLS, _MANY_CELLS = 4, 24
_FIRST_PILOT, _PILOT_DRAWS = 2**8, 4  # a look-back, and the draws that must all meet it
_IMAGES_A_STEP = 4  # a step with more counts as several, in a trial draw
_ROUNDING = 1e-9  # the kernel's allowance in log_peak, relative to its size
_NOTABLE_LOG_COST = 2.0


class _Walk(NamedTuple):
    step: float
    fewest_cells: int


def _long_step(low: float, high: float, rate: float) -> float:
    """With it and many cells, every cell can die: see docs/bisection.md."""
    return max(3 / rate, 2 * (high - low))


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
        `centre`; or twice that length, if trial draws with a fixed seed find it much quicker.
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
            steps = max(3 / self._rate, high / 2 - low / 2), _long_step(low, high, self._rate)
        else:
            steps = (as_number("step", step, positive=True),) * 2
        size = max(abs(low), abs(high), steps[0], 1 / self._rate)
        if not (steps[0] > _FINEST_STEP * size and 1e-100 < size < 1e100):
            raise InputError(
                f"a step of {steps[0]:g} is too fine or too large for floating point, with"
                f" centre {self._centre} and rate {self._rate:g}. Shift or rescale x."
            )
        self._walks = _Walk(steps[0], _FEW_CELLS), _Walk(steps[1], _MANY_CELLS)
        self._walk = self._walks[0]  # until the set-up has chosen
        function = Function("log_density", log_density, (given(REAL), returned(REAL)))
        super().__init__(REAL, [function], first_lookback, max_lookback)
        limit = _COMPILED_LIMIT if max_lookback is None else _LONGEST
        self._max_lookback = min(self._max_lookback, limit)

    def _coupler(self, walk: _Walk | None = None) -> DominatedCoupler:
        statements = self._bind()["log_density"], self._centre, self._rate, self._log_peak
        return DominatedCoupler(*statements, self._coupling, *(walk or self._walk))

    def _set_up(self, method: str, supervisor: Supervisor) -> CouplerSampler:
        advice = self._advice(*self._scan(supervisor))
        sampler = replace(super()._set_up(method, supervisor), advice=advice)
        self._walk = self._choose_walk(sampler, supervisor)
        return sampler

    def _choose_walk(self, sampler: CouplerSampler, supervisor: Supervisor) -> _Walk:
        """Try the two walks within growing look-backs, so that no clock or seed has a say."""
        short, long = self._walks
        images = (self._centre[1] - self._centre[0]) / short.step / 2  # of the cells, in each step
        longest = math.ceil(self._max_lookback / max(images / _IMAGES_A_STEP, 1))
        rounds = [(short, 4 * _FIRST_PILOT), (long, _FIRST_PILOT)]
        rounds += [(short, 64 * _FIRST_PILOT), (long, 16 * _FIRST_PILOT)]
        rounds += [(long, longest), (short, longest)]
        for walk, lookback in dict.fromkeys((walk, min(n, longest)) for walk, n in rounds):
            pilot = replace(sampler, make_coupler=partial(self._coupler, walk))
            pilot.first_lookback = pilot.max_lookback = lookback
            if lookback <= 4 * _FIRST_PILOT:  # most chains need far less
                pilot.first_lookback = math.ceil(lookback / 16)
            with suppress(LookbackLimitError):
                lookbacks(pilot, PILOT_KEY, 0, _PILOT_DRAWS, supervisor)
                return walk
        raise TooExpensiveError(
            f"trial draws had not coalesced within {longest:,} steps. {sampler.advice}"
        )

    def _scan(self, supervisor: Supervisor) -> tuple[Floats, Floats]:
        """Check the statements where few draws go too. Return the sorted points, and the values."""
        (low, high), coupler, values = self._centre, self._coupler(self._walks[0]), {}

        def evaluate(points: Floats) -> tuple[Floats, Floats]:
            for x in points.tolist():
                supervisor.check()
                values[x] = coupler.log_density(x)
            ordered = sorted(values)
            return np.array(ordered), np.array([values[x] for x in ordered])

        fractions = np.linspace(0, 1, _SCAN_POINTS)
        depths = (2 * self._walks[0].step + _SCAN_DEPTH / self._rate) * fractions**2
        x, heights = evaluate(np.r_[low + (high - low) * fractions, low - depths, high + depths])
        if heights.max() == -np.inf:
            x, heights = evaluate(np.linspace(low, high, _SCAN_POINTS**2 + 1))
        if heights.max() == -np.inf:
            raise InputError(
                f"log_density is -inf wherever it was tried, in and around {low, high}."
                " If its support is far narrower than that, narrow centre."
            )
        for _ in range(_ZOOMS):  # a narrow peak would otherwise look like slack in log_peak
            best = int(heights.argmax())
            left, right = x[max(best - 1, 0)], x[min(best + 1, len(x) - 1)]
            if (heights[(x >= left) & (x <= right)] > heights[best] - 1).all():
                break
            x, heights = evaluate(np.linspace(left, right, 12)[1:-1])
        return x, heights

    def _advice(self, x: Floats, heights: Floats) -> str:
        """Name what costs most. A draw takes some multiple of exp(slack) * step / width steps."""
        (low, high), highest, step = self._centre, heights.max(), self._walks[1].step
        middles = (heights[:-1] - highest) / 2 + (heights[1:] - highest) / 2
        width = max(np.exp(middles) @ np.diff(x), np.finfo(float).tiny)
        found = f"the density is about {width:.2g} wide, and highest near {x[heights.argmax()]:.6g}"
        log_costs = {
            f"Lower log_peak: the density's peak seems to be near {highest:.9g}.": self._log_peak
            - highest,
            "Subtract a constant from log_density and log_peak, which are so large that their"
            " rounding matters.": _ROUNDING * abs(self._log_peak),
        }
        sure_step = _long_step(low, high, self._rate)
        if step < sure_step:
            log_costs[f"Leave step out, or raise step to {sure_step:.3g}."] = math.inf
        elif step > sure_step:
            log_costs[f"Leave step out, or lower it: {found}."] = math.log(step / sure_step)
        if high > low:
            log_costs[f"Narrow centre: {found}."] = math.log(high - low) - math.log(width)
        log_costs[f"Raise rate, even if centre must then be wider: {found}."] = -math.log(
            self._rate
        ) - math.log(width)
        causes = sorted(log_costs, key=log_costs.__getitem__, reverse=True)
        named = [cause for cause in causes if log_costs[cause] > _NOTABLE_LOG_COST]
        return " ".join([*named, "Or raise max_lookback."] if named else ["Raise max_lookback."])

    def _default_starts(self) -> Floats:
        """Leave out points of density 0: no stationary path is there, and theirs may not move."""
        low, high = self._centre
        wide = np.linspace(low - 2 * self._walk.step, high + 2 * self._walk.step, 25)
        coupler, grid = self._coupler(), np.union1d(wide, np.linspace(low, high, 9))
        possible = [x for x in grid if coupler.log_density(x) > -np.inf]
        return np.array(possible) if possible else super()._default_starts()
