"""The one set of distributions, for priors and for `Model`. Each is plain, checked data."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np

from perfectc._checks import as_counts, as_floats, as_number, require
from perfectc._errors import InputError

ScipyArguments = tuple[str, tuple[Any, ...], Any, Any]  # name, shapes, loc, scale


class Symbolic:
    """Base class of a `Model`'s expressions, which may stand wherever a parameter can."""

    @classmethod
    def _gather(cls, items: Any) -> Symbolic:
        """Make one array of a nested sequence of expressions and numbers."""
        raise NotImplementedError


def find_symbolic(value: Any) -> Symbolic | None:
    """Return the first expression in a value or a nested sequence."""
    if isinstance(value, np.ndarray) and value.dtype == object:
        value = value.tolist()
    if isinstance(value, list | tuple):
        return next((found for found in map(find_symbolic, value) if found is not None), None)
    return value if isinstance(value, Symbolic) else None


class Distribution:
    """A parameter is kept as a float, a read-only float64 array, or a `Symbolic`."""

    def _real(self, name: str, value: Any) -> Any:
        if (symbolic := find_symbolic(value)) is not None:
            return symbolic._gather(value)
        array = as_floats(self._label(name), value).copy()
        array.flags.writeable = False
        return array if array.ndim else float(array)

    def _positive(self, name: str, value: Any) -> Any:
        value = self._real(name, value)
        if not isinstance(value, Symbolic):
            require(self._label(name), np.asarray(value), np.asarray(value > 0), "positive")
        return value

    def _within(self, name: str, value: Any, high: float = np.inf) -> Any:
        value = self._real(name, value)
        if not isinstance(value, Symbolic):
            array = np.asarray(value)
            quality = "0 or more" if high == np.inf else f"between 0 and {high:g}"
            require(self._label(name), array, (array >= 0) & (array <= high), quality)
        return value

    def _whole(self, name: str, value: Any) -> Any:
        value = self._real(name, value)
        if not isinstance(value, Symbolic):
            as_counts(self._label(name), value, ndim=None)
        return value

    def _shares(self, name: str, value: Any) -> Any:
        value = self._within(name, value, 1)
        if not np.ndim(value):
            raise InputError(f"{self._label(name)} must be a sequence, not {value!r}")
        if not isinstance(value, Symbolic):
            total = np.asarray(value.sum(axis=-1))
            require(f"the sum of {self._label(name)}", total, abs(total - 1) < 1e-9, "1")
        return value

    def _scipy_arguments(self) -> ScipyArguments:
        raise InputError(f"{self!r} is not a continuous distribution of one number")

    def _label(self, name: str) -> str:
        return f"{type(self).__name__}'s {name}"

    def __repr__(self) -> str:
        shown = (
            f"{name}={_show(value)}" for name, value in vars(self).items() if value is not None
        )
        return f"{type(self).__name__}({', '.join(shown)})"


Kind = TypeVar("Kind", bound=Distribution)


def as_scalar_prior(name: str, prior: Any, kind: type[Kind]) -> Kind:
    """Check that `prior` is a `kind` whose parameters are single numbers."""
    if not isinstance(prior, kind) or not all(
        isinstance(value, float | None) for value in vars(prior).values()
    ):
        raise InputError(f"{name} must be a pc.{kind.__name__} for one number, not {prior!r}")
    return prior


def _show(value: Any) -> str:
    if isinstance(value, float | np.ndarray):
        options = {"float_kind": "{:.6g}".format}
        return np.array2string(np.asarray(value), separator=", ", formatter=options, threshold=12)  # type: ignore[call-overload,arg-type]
    return repr(value)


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

    def __init__(self, mean: Any = 0.0, sd: Any = None, *, cov: Any = None) -> None:
        if sd is not None and cov is not None:
            raise InputError("give Normal either sd or cov, not both")
        self.mean = self._real("mean", mean)
        self.sd = self._positive("sd", 1.0 if sd is None else sd) if cov is None else None
        self.cov = None if cov is None else as_covariance(self._label("cov"), cov)

    def _scipy_arguments(self) -> ScipyArguments:
        return super()._scipy_arguments() if self.sd is None else ("norm", (), self.mean, self.sd)


def as_covariance(name: str, value: Any) -> Any:
    """Check a symmetric, positive definite matrix, whatever the units of its rows."""
    matrix = as_floats(name, value, ndim=2)
    if matrix.shape[0] != matrix.shape[1] or not matrix.size or (matrix.diagonal() <= 0).any():
        raise InputError(f"{name} must be a square matrix with a positive diagonal")
    sd = np.sqrt(matrix.diagonal())
    correlation = matrix / np.outer(sd, sd)
    if not np.allclose(correlation, correlation.T, rtol=0, atol=1e-8):
        raise InputError(f"{name} must be symmetric")
    try:
        np.linalg.cholesky(correlation)
    except np.linalg.LinAlgError:
        raise InputError(f"{name} must be positive definite") from None
    return (matrix + matrix.T) / 2


class StudentT(Distribution):
    """Student's t distribution.

    Parameters
    ----------
    df, loc, scale : float or array_like
    """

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

    _scipy_name = "cauchy"


class Laplace(_LocationScale):
    """The Laplace distribution, with density proportional to ``exp(-|x - loc| / scale)``.

    Parameters
    ----------
    loc, scale : float or array_like
    """

    _scipy_name = "laplace"


class Logistic(_LocationScale):
    """The logistic distribution.

    Parameters
    ----------
    loc, scale : float or array_like
    """

    _scipy_name = "logistic"


class Uniform(Distribution):
    """The uniform distribution on an interval.

    Parameters
    ----------
    low, high : float or array_like
    """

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

    def __init__(self, shape: Any, scale: Any = 1.0) -> None:
        self.shape = self._positive("shape", shape)
        self.scale = self._positive("scale", scale)

    def _scipy_arguments(self) -> ScipyArguments:
        return "weibull_min", (self.shape,), 0, self.scale


class InverseWishart(Distribution):
    """The inverse Wishart distribution on p by p matrices, with mean ``scale / (df - p - 1)``.

    Parameters
    ----------
    df : float
        Degrees of freedom, above p - 1.
    scale : array_like
        A positive definite matrix.
    """

    def __init__(self, df: float, scale: Any) -> None:
        self.df = as_number(self._label("df"), df)
        self.scale = as_covariance(self._label("scale"), scale)
        if self.df <= len(self.scale) - 1:
            raise InputError(f"{self._label('df')} must exceed {len(self.scale) - 1}, not {df}")


class Dirichlet(Distribution):
    """The Dirichlet distribution on shares that sum to 1.

    Parameters
    ----------
    alpha : array_like
        A positive concentration for each of two or more shares.
    """

    def __init__(self, alpha: Any) -> None:
        self.alpha = self._positive("alpha", alpha)
        if not np.ndim(self.alpha) or np.shape(self.alpha)[-1] < 2:
            raise InputError(f"{self._label('alpha')} must list two or more shares, not {alpha!r}")


class Bernoulli(Distribution):
    """1 with probability `p`, and otherwise 0.

    Parameters
    ----------
    p : float or array_like
    """

    def __init__(self, p: Any) -> None:
        self.p = self._within("p", p, 1)


class Binomial(Distribution):
    """The number of successes in `n` trials, each with probability `p`.

    Parameters
    ----------
    n : int or array_like
    p : float or array_like
    """

    def __init__(self, n: Any, p: Any) -> None:
        self.n = self._whole("n", n)
        self.p = self._within("p", p, 1)


class Poisson(Distribution):
    """The Poisson distribution, with mean `rate`. A rate of 0 always gives 0.

    Parameters
    ----------
    rate : float or array_like
    """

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

    def __init__(self, n: Any, p: Any = None, *, mean: Any = None) -> None:
        if (p is None) == (mean is None):
            raise InputError("give NegativeBinomial either p or mean")
        self.n = self._positive("n", n)
        self.p = None if p is None else self._positive("p", self._within("p", p, 1))
        self.mean = None if mean is None else self._within("mean", mean)


class Multinomial(Distribution):
    """The counts of `n` trials in each category.

    Parameters
    ----------
    n : int or array_like
    p : array_like
        The probabilities of the categories, along the last axis. They sum to 1.
    """

    def __init__(self, n: Any, p: Any) -> None:
        self.n = self._whole("n", n)
        self.p = self._shares("p", p)


class Mixture(Distribution):
    """A finite mixture: component k, with probability ``weights[k]``.

    Parameters
    ----------
    weights : array_like
        They sum to 1 along the last axis.
    components : sequence of distributions
        Each of one number, and either all continuous or all discrete.
    """

    def __init__(self, weights: Any, components: Sequence[Distribution]) -> None:
        if not (
            isinstance(components, list | tuple)
            and all(isinstance(component, Distribution) for component in components)
        ):
            raise InputError(
                f"Mixture takes weights, then a list of distributions, not {components!r}"
            )
        self.weights = self._shares("weights", weights)
        self.components = tuple(components)
        if (count := np.shape(self.weights)[-1]) != len(components):
            raise InputError(f"Mixture has {count} weights for {len(components)} components")
