"""Flegal and Herbei's toy Gibbs sampler. The chains run on standardised data."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from scipy.special import gammainc

from perfectc._checks import Floats, as_count, as_number
from perfectc._core.common import StopFlag
from perfectc._core.random import Stream
from perfectc._errors import InputError, TooExpensiveError
from perfectc._results.records import Variable
from perfectc._running.driver import ExactModel
from perfectc._running.sampler import Arrays, Filled, Key, Sampler
from perfectc._running.supervisor import Supervisor
from perfectc.models._split import Reported, TunedChain, choose_factory
from perfectc.models._split_variance import RATE_PADDING, SplitVariance
from perfectc.regeneration import Drift, TailBound

_VARIABLES = (Variable("mu"), Variable("theta"))
_FEWEST_FOR_DRIFT = 5
_NEGLIGIBLE_MASS = 1e-14


class NormalMeanVariance(ExactModel):
    """The mean mu and variance theta of normal data, with prior density ``theta**-0.5``.

    This is the example of Flegal and Herbei (2012, section 5.2). ``sample`` gives the keys "mu" and
    "theta". The method "regeneration" uses the Gibbs sampler, and needs n >= 5. It is the default
    wherever it can run. The method "direct" uses the posterior's closed form.

    Parameters
    ----------
    mean, variance : float
        Of the data. The variance has divisor n.
    n : int
        The number of observations, at least 3.
    factory : {"auto", "none", "wide", "huber", "bernstein"}
        The Bernoulli factory. "auto" takes the cheapest, which with the tight bound is "none",
        the only choice whose cost has a finite mean.
    bound : {"tight", "drift"}
        The bound on the tours. "drift" is the looser one, from the paper's drift condition.
    """

    __module__ = "perfectc.models"

    _methods = ("regeneration", "direct")

    def __init__(
        self, mean: float, variance: float, n: int, *, factory: str = "auto", bound: str = "tight"
    ) -> None:
        self._mean = as_number("mean", mean)
        self._variance = as_number("variance", variance, positive=True)
        self._n = as_count("n", n, minimum=3)
        # theta is variance * n / 2 over a gamma variate.
        least_gamma = self._variance / np.finfo(float).max * self._n / 2
        if gammainc((self._n - 2) / 2, least_gamma) > _NEGLIGIBLE_MASS:
            raise InputError(
                f"with a variance of {variance:g}, theta has mass beyond the range of floats:"
                " rescale the data"
            )
        self._factory, self._bound = choose_factory(factory, bound), bound

    @property
    def tail_bound(self) -> TailBound:
        """The bound on the length of the Gibbs sampler's tours."""
        return self._chain.split().tail_bound

    @cached_property
    def _chain(self) -> TunedChain:
        if self._n < _FEWEST_FOR_DRIFT:
            raise TooExpensiveError(
                f"the Gibbs sampler has no drift bound for n = {self._n} < 5: use method='direct'"
            )
        return (
            tight_chain(self._n, *_tune(self._n))
            if self._bound == "tight"
            else drift_chain(self._n)
        )

    @cached_property
    def _sampler(self) -> Sampler:
        return self._chain.sampler(self._factory)

    def _prepare(self, method: str, supervisor: Supervisor) -> Sampler:
        if method == "direct" or (method == "auto" and self._n < _FEWEST_FOR_DRIFT):
            return _Direct(self)
        return Reported(self._sampler, _VARIABLES, self._report)

    def _report(self, states: Floats, out: Arrays, key: Key, start: int) -> None:
        out["theta"][:] = self._variance * states[:, 0]
        out["mu"][:] = self._mean + math.sqrt(self._variance / self._n) * states[:, 1]

    def __repr__(self) -> str:
        return f"NormalMeanVariance(mean={self._mean:g}, variance={self._variance:g}, n={self._n})"


def _theta(n: int, limit: float | Floats) -> SplitVariance:
    """With w = n (mu - mean)^2, E[theta | w] = (n + w) / (n - 3), and E[w | theta] = theta."""
    return SplitVariance((n - 1) / 2, n / 2, limit)


def tight_chain(n: int, delta: float, limit: float) -> TunedChain:
    """Bound R W / W, for W = 1 + delta w, at w = 0, just past the limit, and at infinity."""
    theta = _theta(n, limit)
    small = (theta.moment(0), delta * theta.moment(1))
    at_zero, slope = 1 + delta * n / (n - 3), 1 / (n - 3)
    at_limit = (at_zero + slope * delta * limit) / (1 + delta * limit)
    rate = max(at_zero - sum(small), at_limit, slope) + RATE_PADDING
    bound = TailBound(sum(small) / small[0] + RATE_PADDING, rate)
    return TunedChain("normal", (3,), (*theta.fields, delta, 1 - rate, *small), bound)


def _tune(n: int) -> tuple[float, float]:
    """For each limit, the best delta makes the first two ratios equal: a quadratic in 1 - rate."""
    limits = n / (n - 4) * np.geomspace(1.1, 10 * math.sqrt(n), 200)
    theta = _theta(n, limits)
    mass, room = theta.moment(0), (limits * (n - 4) - n) / (n - 3)
    middle = room + n / (n - 3) - theta.moment(1) + mass * limits
    gaps = 2 * mass * room / (middle + np.sqrt(middle**2 - 4 * limits * mass * room))
    best = np.argmax(gaps)
    return gaps[best] / (room[best] - gaps[best] * limits[best]), limits[best]


def drift_chain(n: int) -> TunedChain:
    """The paper's V = 1 + delta w and lambda, as they are in its example with n = 11."""
    delta, rate, slope = 4 / 11, 0.5 if n > _FEWEST_FOR_DRIFT else 0.75, 1 / (n - 3)
    constant = (delta * n + n - 4) * slope
    level = constant / (rate - slope)
    theta = _theta(n, (level - 1) / delta)
    drift = Drift(rate, constant, theta.moment(0) - RATE_PADDING, peak=rate * level)
    return TunedChain("normal", (3,), (*theta.fields, 0, 0, 0, 0), drift)


class _Direct(Sampler):
    method, variables, grain = "direct", _VARIABLES, 1024

    def __init__(self, model: NormalMeanVariance) -> None:
        self._model = model

    def fill(self, key: Key, start: int, out: Arrays, stop: StopFlag) -> Filled:
        n, size, blocks = self._model._n, len(out["mu"]), []
        for position in range(start, start + size, self.grain):
            stream = Stream(key, position)
            theta = n / 2 / stream.variates("gamma", self.grain, (n - 2) / 2)
            blocks.append(np.c_[theta, np.sqrt(theta) * stream.variates("normal", self.grain)])
        self._model._report(np.concatenate(blocks)[:size], out, key, start)
        return Filled(size, {})
