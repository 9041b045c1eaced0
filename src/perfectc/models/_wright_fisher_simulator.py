"""Exact transitions of the Wright-Fisher diffusion (Jenkins and Spanò, 2017).

A number M of ancestral lines survives the gap. A binomial share J of them carry the allele, and the
next value is Beta(theta1 + J, theta2 + M - J). docs/barker-diffusions.md derives M's series.
"""

from __future__ import annotations

import decimal
import math
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from perfectc._checks import Floats
from perfectc._errors import TooExpensiveError

_SHORTEST_GAP = 1e-4  # the series then cancels through 6,600 digits
_DIGITS = 30  # after the decimal point: far finer than the uniform that they are compared with


def simulate(
    gaps: Floats,
    theta1: float,
    theta2: float,
    start: float | None,
    size: int,
    rng: np.random.Generator,
) -> Floats:
    if (shortest := gaps.min(initial=math.inf)) < 0.999 * _SHORTEST_GAP:
        raise TooExpensiveError(
            f"times has a gap of {shortest:.2g}, and exact simulation needs {_SHORTEST_GAP} or more"
        )
    series = np.empty((size, len(gaps) + 1))
    series[:, 0] = rng.beta(theta1, theta2, size) if start is None else start
    laws = {gap: LineCount(theta1 + theta2, gap) for gap in set(gaps.tolist())}
    for i, gap in enumerate(gaps.tolist()):
        lines = laws[gap].invert(1 - rng.random(size))
        carriers = rng.binomial(lines, series[:, i])
        series[:, i + 1] = rng.beta(theta1 + carriers, theta2 + (lines - carriers))
    return series


class LineCount:
    """The law of M, for ``theta = theta1 + theta2``."""

    def __init__(self, theta: float, gap: float) -> None:
        self._theta, self._gap = theta, gap
        self._tails = {0: 1.0}

    def invert(self, uniforms: Floats) -> NDArray[np.int64]:
        """For each u in (0, 1], the largest m with ``P(M >= m) >= u``."""
        fewest, most = self._largest(uniforms.max()), self._largest(uniforms.min())
        tails = np.array([self.tail(m) for m in range(fewest + 1, most + 1)])
        return fewest + np.searchsorted(-tails, -uniforms, side="right")

    def tail(self, m: int) -> float:
        """``P(M >= m)``."""
        if m not in self._tails:
            self._tails[m] = self._series(m)
        return self._tails[m]

    def _largest(self, u: float) -> int:
        """Walk from a normal approximation, which saves time and does not affect the answer."""
        from scipy.special import ndtri

        rate = min(max((self._theta - 1) * self._gap / 2, 1e-9), 50)
        mean = 2 / self._gap * rate / math.expm1(rate)
        m = max(0, round(mean - math.sqrt(mean / 3) * min(ndtri(u), 9)))
        while m > 0 and self.tail(m) < u:
            m -= 1
        while self.tail(m + 1) >= u:
            m += 1
        return m

    def _series(self, m: int) -> float:
        """An alternating series, with enough digits to outlast its cancellation."""
        digits = _DIGITS + 10 + max(0, math.ceil(self._log_largest_term(m) / math.log(10)))
        context = decimal.Context(digits, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX)
        with decimal.localcontext(context):
            theta, gap = Decimal(self._theta), Decimal(self._gap)
            unit, decay = _exp(-gap), _exp(-(2 * m + theta) * gap / 2)
            term = _exp(-m * (m + theta - 1) * gap / 2)
            for i in range(m):
                term = term * (theta + m + i) / (i + 1)
            total, k = term, m
            while True:
                above, below = _growth(theta, m, k)
                # From the first k at which this bound on the ratio is below 1, the terms decrease,
                # so the remainder is smaller than the last of them.
                if (not term or term.adjusted() < -_DIGITS) and decay * above < below:
                    return float(total)
                term = (
                    -term * decay * (above * k * (k + theta - 1)) / (below * (k + 1) * (k + theta))
                )
                total, decay, k = total + term, decay * unit, k + 1

    def _log_largest_term(self, m: int) -> float:
        """An upper bound."""
        theta, gap, k = self._theta, self._gap, m
        value = sum(math.log((theta + m + i) / (i + 1)) for i in range(m))
        value -= m * (m + theta - 1) * gap / 2
        while True:
            above, below = _growth(theta, m, k)
            if (rise := math.log(above / below) - (2 * k + theta) * gap / 2) <= 0:
                return value
            value, k = value + rise, k + 1


def _growth(theta: Any, m: int, k: int) -> tuple[Any, Any]:
    """The numerator and denominator of the part of the terms' ratio that decreases in k."""
    return (theta + 2 * k + 1) * (theta + m + k - 1), (theta + 2 * k - 1) * (k - m + 1)


def _exp(x: Decimal) -> Decimal:
    """Halve, then square back: at thousands of digits, this is far quicker than `Decimal.exp`."""
    halvings = 2 * math.isqrt(decimal.getcontext().prec) + 4 * max(0, x.adjusted() + 1)
    with decimal.localcontext() as context:
        context.prec += halvings // 3 + 5
        value = term = Decimal(1)
        n, scale = 0, 2**halvings
        while term and term.adjusted() > -context.prec:
            n += 1
            term = term * x / (n * scale)
            value += term
        for _ in range(halvings):
            value *= value
    return +value
