"""Flegal and Herbei's first example."""

from __future__ import annotations

import math

import numpy as np

from perfectc._checks import Floats, as_number
from perfectc._errors import InputError
from perfectc._results.records import Variable
from perfectc._running.driver import ExactModel
from perfectc._running.sampler import Arrays, Key, Sampler
from perfectc._running.supervisor import Supervisor
from perfectc.models._split import Reported, TunedChain
from perfectc.regeneration import Drift

_HALF_WIDTHS = (0.01, 1e4)  # beyond them, a draw takes millions of steps


class ExponentialMetropolis(ExactModel):
    """Exact draws from Exp(1), by way of a random-walk Metropolis chain.

    This is the example of Flegal and Herbei (2012, section 5.1). ``sample`` gives the key "x".

    Parameters
    ----------
    half_width : float
        The chain proposes a uniform point within this distance. From 0.01 to 10,000.
    factory : {"auto", "wide", "huber", "bernstein"}
        As for `perfectc.regeneration.SplitChain`.

    Attributes
    ----------
    tail_bound : perfectc.regeneration.TailBound
        From the drift function ``exp(c * x)``, with c tuned.
    """

    __module__ = "perfectc.models"

    _methods = ("regeneration",)

    def __init__(self, half_width: float = 4.0, *, factory: str = "auto") -> None:
        self._half_width = half_width = as_number("half_width", half_width)
        if not _HALF_WIDTHS[0] <= half_width <= _HALF_WIDTHS[1]:
            raise InputError(f"half_width must be between 0.01 and 10,000, not {half_width:g}")
        exponents = np.geomspace(1e-3, 0.5, 200) / max(1, half_width)
        drift = max((drift_of(c, half_width) for c in exponents), key=lambda d: d.largest_beta)
        self._chain = TunedChain("metropolis", (), (half_width,), drift).split(factory)
        self.tail_bound = self._chain.tail_bound

    def _prepare(self, method: str, supervisor: Supervisor) -> Sampler:
        return Reported(self._chain._sampler, [Variable("x")], _report)

    def __repr__(self) -> str:
        return f"ExponentialMetropolis(half_width={self._half_width:g})"


def drift_of(exponent: float, half_width: float) -> Drift:
    """The constants for V = exp(exponent x) and C = [0, half_width], with 0 < exponent < 1."""

    def half_mean(decay: float) -> float:
        """Of exp(-decay z), for z uniform on [0, half_width]."""
        return -math.expm1(-decay * half_width) / (2 * decay * half_width)

    rate = half_mean(exponent) + half_mean(1 - exponent) + 0.5 - half_mean(1)
    edge = math.exp(exponent * half_width)
    # In C, PV rises with x, and exceeds rate V only through the refused proposals below 0.
    constant = edge * (0.5 - half_mean(exponent))
    return Drift(rate, constant, minorization=half_mean(1), peak=rate * edge)


def _report(states: Floats, out: Arrays, key: Key, start: int) -> None:
    out["x"][:] = states
