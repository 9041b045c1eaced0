"""Distributions of counts."""

from __future__ import annotations

from typing import Any

from perfectc._distributions.base import Distribution
from perfectc._errors import InputError


class Bernoulli(Distribution):
    """1 with probability `p`, and otherwise 0.

    Parameters
    ----------
    p : float or array_like
    """

    __module__ = "perfectc"

    def __init__(self, p: Any) -> None:
        self.p = self._within("p", p, 1)


class Binomial(Distribution):
    """The number of successes in `n` trials, each with probability `p`.

    Parameters
    ----------
    n : int or array_like
    p : float or array_like
    """

    __module__ = "perfectc"

    def __init__(self, n: Any, p: Any) -> None:
        self.n = self._whole("n", n)
        self.p = self._within("p", p, 1)


class Poisson(Distribution):
    """The Poisson distribution, with mean `rate`. A rate of 0 always gives 0.

    Parameters
    ----------
    rate : float or array_like
    """

    __module__ = "perfectc"

    def __init__(self, rate: Any) -> None:
        self.rate = self._within("rate", rate)


class NegativeBinomial(Distribution):
    """The number of failures before the `n`-th success, as in NumPy and SciPy.

    Parameters
    ----------
    n : float or array_like
        Any positive number.
    p : float or array_like, optional
        The probability of a success.
    mean : float or array_like, optional
        The mean, in place of `p`. The variance is ``mean + mean**2 / n``.
    """

    __module__ = "perfectc"

    def __init__(self, n: Any, p: Any = None, *, mean: Any = None) -> None:
        if (p is None) == (mean is None):
            raise InputError("give NegativeBinomial either p or mean")
        self.n = self._positive("n", n)
        self.p = None if p is None else self._positive("p", self._within("p", p, 1))
        self.mean = None if mean is None else self._within("mean", mean)
