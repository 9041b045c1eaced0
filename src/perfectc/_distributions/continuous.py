"""Continuous distributions of one number. A normal may also have a covariance."""

from __future__ import annotations

from typing import Any

import numpy as np

from perfectc._distributions.base import Distribution, ScipyArguments, as_covariance, find_symbolic
from perfectc._errors import InputError


class Normal(Distribution):
    """The normal distribution.

    Parameters
    ----------
    mean : float or array_like
    sd : float or array_like, optional
        The standard deviations of independent components; 1 if neither it nor `cov` is given.
    cov : array_like, optional
        A full covariance matrix, in place of `sd`.
    """

    __module__ = "perfectc"

    def __init__(self, mean: Any = 0.0, sd: Any = None, *, cov: Any = None) -> None:
        if sd is not None and cov is not None:
            raise InputError("give Normal either sd or cov, not both")
        self.mean = self._real("mean", mean)
        self.sd = self._positive("sd", 1.0 if sd is None else sd) if cov is None else None
        self.cov = None if cov is None else as_covariance(self._label("cov"), cov)

    def _scipy_arguments(self) -> ScipyArguments:
        return super()._scipy_arguments() if self.sd is None else ("norm", (), self.mean, self.sd)


class StudentT(Distribution):
    """Student's t distribution.

    Parameters
    ----------
    df, loc, scale : float or array_like
    """

    __module__ = "perfectc"

    def __init__(self, df: Any, loc: Any = 0.0, scale: Any = 1.0) -> None:
        self.df = self._positive("df", df)
        self.loc = self._real("loc", loc)
        self.scale = self._positive("scale", scale)

    def _scipy_arguments(self) -> ScipyArguments:
        return "t", (self.df,), self.loc, self.scale


class _LocationScale(Distribution):
    _scipy_name: str

    def __init__(self, loc: Any = 0.0, scale: Any = 1.0) -> None:
        self.loc = self._real("loc", loc)
        self.scale = self._positive("scale", scale)

    def _scipy_arguments(self) -> ScipyArguments:
        return self._scipy_name, (), self.loc, self.scale


class Cauchy(_LocationScale):
    """The Cauchy distribution.

    Parameters
    ----------
    loc, scale : float or array_like
    """

    __module__ = "perfectc"
    _scipy_name = "cauchy"


class Laplace(_LocationScale):
    """The Laplace distribution, with density proportional to ``exp(-|x - loc| / scale)``.

    Parameters
    ----------
    loc, scale : float or array_like
    """

    __module__ = "perfectc"
    _scipy_name = "laplace"


class Logistic(_LocationScale):
    """The logistic distribution.

    Parameters
    ----------
    loc, scale : float or array_like
    """

    __module__ = "perfectc"
    _scipy_name = "logistic"


class Uniform(Distribution):
    """The uniform distribution on an interval.

    Parameters
    ----------
    low, high : float or array_like
    """

    __module__ = "perfectc"

    def __init__(self, low: Any = 0.0, high: Any = 1.0) -> None:
        self.low = self._real("low", low)
        self.high = self._real("high", high)
        if find_symbolic([self.low, self.high]) is None:
            self._positive("high - low", self.high - self.low)

    def _scipy_arguments(self) -> ScipyArguments:
        return "uniform", (), self.low, self.high - self.low


class Beta(Distribution):
    """The beta distribution, with density proportional to ``x**(a - 1) * (1 - x)**(b - 1)``.

    Parameters
    ----------
    a, b : float or array_like
    """

    __module__ = "perfectc"

    def __init__(self, a: Any, b: Any) -> None:
        self.a = self._positive("a", a)
        self.b = self._positive("b", b)

    def _scipy_arguments(self) -> ScipyArguments:
        return "beta", (self.a, self.b), 0, 1


class Gamma(Distribution):
    """The gamma distribution, with mean ``shape / rate``.

    Parameters
    ----------
    shape, rate : float or array_like
    """

    __module__ = "perfectc"

    def __init__(self, shape: Any, rate: Any) -> None:
        self.shape = self._positive("shape", shape)
        self.rate = self._positive("rate", rate)

    def _scipy_arguments(self) -> ScipyArguments:
        return "gamma", (self.shape,), 0, 1 / self.rate


class InverseGamma(Distribution):
    """The law of ``1 / x``, where x is ``Gamma(shape, rate=scale)``.

    Parameters
    ----------
    shape, scale : float or array_like
    """

    __module__ = "perfectc"

    def __init__(self, shape: Any, scale: Any) -> None:
        self.shape = self._positive("shape", shape)
        self.scale = self._positive("scale", scale)

    def _scipy_arguments(self) -> ScipyArguments:
        return "invgamma", (self.shape,), 0, self.scale


class Exponential(Distribution):
    """The exponential distribution, with mean ``1 / rate``.

    Parameters
    ----------
    rate : float or array_like
    """

    __module__ = "perfectc"

    def __init__(self, rate: Any = 1.0) -> None:
        self.rate = self._positive("rate", rate)

    def _scipy_arguments(self) -> ScipyArguments:
        return "expon", (), 0, 1 / self.rate


class LogNormal(Distribution):
    """The law of ``exp(x)``, where x is ``Normal(mu, sigma)``.

    Parameters
    ----------
    mu, sigma : float or array_like
    """

    __module__ = "perfectc"

    def __init__(self, mu: Any = 0.0, sigma: Any = 1.0) -> None:
        self.mu = self._real("mu", mu)
        self.sigma = self._positive("sigma", sigma)

    def _scipy_arguments(self) -> ScipyArguments:
        return "lognorm", (self.sigma,), 0, np.exp(self.mu)


class HalfNormal(Distribution):
    """The law of ``|x|``, where x is ``Normal(0, scale)``.

    Parameters
    ----------
    scale : float or array_like
    """

    __module__ = "perfectc"

    def __init__(self, scale: Any = 1.0) -> None:
        self.scale = self._positive("scale", scale)

    def _scipy_arguments(self) -> ScipyArguments:
        return "halfnorm", (), 0, self.scale


class Weibull(Distribution):
    """The Weibull distribution, with survival function ``exp(-(x / scale)**shape)``.

    Parameters
    ----------
    shape, scale : float or array_like
    """

    __module__ = "perfectc"

    def __init__(self, shape: Any, scale: Any = 1.0) -> None:
        self.shape = self._positive("shape", shape)
        self.scale = self._positive("scale", scale)

    def _scipy_arguments(self) -> ScipyArguments:
        return "weibull_min", (self.shape,), 0, self.scale
