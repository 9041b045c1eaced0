"""Geometric bounds on the length of a tour. docs/regeneration-proof.md derives them."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields

from perfectc._checks import as_number
from perfectc._errors import InputError

_PADDING = 1e-14  # for rounding, in the logarithm of a derived scale or rate


def _store_as_numbers(record: TailBound | Drift) -> None:
    for field in fields(record):
        object.__setattr__(record, field.name, as_number(field.name, getattr(record, field.name)))


def _require_rate(rate: float) -> None:
    if not 0 < rate < 1:
        raise InputError(f"rate must lie strictly between 0 and 1, not {rate!r}")


@dataclass(frozen=True)
class TailBound:
    """The claim that a tour has at least n states with probability <= ``scale * rate**(n - 1)``.

    Parameters
    ----------
    scale : float
        At least 1, since every tour has a first state.
    rate : float
        Between 0 and 1. A draw takes some multiple of ``1 / (1 - rate)`` steps.
    """

    __module__ = "perfectc.regeneration"

    scale: float
    rate: float

    def __post_init__(self) -> None:
        _store_as_numbers(self)
        _require_rate(self.rate)
        if self.scale < 1:
            raise InputError(
                f"scale must be at least 1, as every tour has a first state, not {self.scale!r}"
            )


@dataclass(frozen=True)
class Drift:
    """Drift and minorization constants, for a function V >= 1 and a small set C.

    PV(x) is the mean of V one step on from x.

    Parameters
    ----------
    rate, constant : float
        ``PV(x) <= rate * V(x)`` outside C, and ``PV(x) <= rate * V(x) + constant`` inside it.
        Flegal and Herbei's lambda and b.
    minorization : float
        From each state in C, the next step regenerates with at least this probability (epsilon).
    peak : float
        ``PV(x) <= peak`` in C (their A). If V <= d in C, then ``rate * d + constant`` will do.
    """

    __module__ = "perfectc.regeneration"

    rate: float
    constant: float
    minorization: float
    peak: float

    def __post_init__(self) -> None:
        _store_as_numbers(self)
        _require_rate(self.rate)
        if not 0 < self.minorization <= 1:
            raise InputError(f"minorization must be in (0, 1], not {self.minorization!r}")
        if self.peak < 1:
            raise InputError(f"peak must be at least 1, since V >= 1, not {self.peak!r}")
        if self.constant < (1 - self.rate) * (1 - _PADDING):
            raise InputError(
                f"constant must be at least 1 - rate = {1 - self.rate:g}, not {self.constant!r}:"
                " no V >= 1 can fall on average everywhere"
            )

    @property
    def largest_beta(self) -> float:
        """The paper's beta*. Its reciprocal is the best rate that these constants give."""
        return self.rate ** -self._largest_power()

    def tail_bound(self, beta: float | None = None, *, paper: bool = False) -> TailBound:
        """Derive a bound on the length of a tour.

        Parameters
        ----------
        beta : float, optional
            The reciprocal of the bound's rate, in (1, `largest_beta`]. By default, the largest.
        paper : bool
            Give the paper's looser bound (7). Unless ``peak - minorization < rate``, that needs a
            `beta` below the largest.

        Returns
        -------
        TailBound
        """
        power = self._largest_power()
        if beta is not None:
            if not 1 < as_number("beta", beta) <= self.largest_beta:
                raise InputError(f"beta must be in (1, {self.largest_beta!r}], not {beta!r}")
            power = min(power, -math.log(beta) / math.log(self.rate))
        rate = self.rate**power * (1 + _PADDING)
        if rate >= 1:
            raise InputError(
                f"{self} bounds the tours by a rate that rounds to 1:"
                " find a larger minorization, or a smaller peak or rate"
            )
        start = self.constant / (self.minorization * (1 - self.rate))  # bounds V's mean under Q
        if paper:
            scale = start**power * self._paper_factor(power)
        else:
            scale = min(start, 1 + (self.peak - 1) / self.minorization) ** power
        return TailBound(max(scale * (1 + _PADDING), 1), rate)

    def _log_growth(self) -> float:
        """log(J / (1 - epsilon)): how much faster than `rate` V can grow on staying in a tour."""
        return math.log1p((self.peak - 1) / (1 - self.minorization)) - math.log(self.rate)

    def _largest_power(self) -> float:
        if self.minorization == 1:
            return 1.0
        return min(1.0, -math.log1p(-self.minorization) / self._log_growth())

    def _paper_factor(self, power: float) -> float:
        if self.minorization == 1:
            return 1.0
        log_stay = math.log1p(-self.minorization)
        denominator = -math.expm1(log_stay + power * self._log_growth())
        if denominator <= -1e-9 * log_stay:
            raise InputError(f"the paper's bound needs a beta below {self.largest_beta!r}")
        return -math.expm1(log_stay - power * math.log(self.rate)) / denominator
