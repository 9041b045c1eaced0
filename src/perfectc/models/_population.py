"""Normal populations with independent priors on the mean and on the variance."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import multigammaln

from perfectc._checks import as_floats
from perfectc._core.gaussian import PopulationTarget
from perfectc._distributions import Distribution, InverseGamma, InverseWishart, Normal, Symbolic
from perfectc._errors import InputError
from perfectc._results.records import Variable
from perfectc._running.driver import ExactModel
from perfectc._running.sampler import Sampler
from perfectc._running.supervisor import Supervisor
from perfectc._variance.envelope import require_squarable
from perfectc._variance.sampler import EnvelopeSampler
from perfectc.glm._methods.gaussian.regression import regress, sampler_of
from perfectc.glm._methods.gaussian.squares import Squares, triangle


class NormalPopulation(ExactModel):
    """A sample from a normal distribution whose mean and variance have independent priors.

    Draws have the keys "mean" and "variance", and give the evidence.

    Parameters
    ----------
    y : array_like, (n,)
    mean : distribution
        A `Normal`, or any other prior with a bounded density, such as `Cauchy`.
    variance : InverseGamma

    Examples
    --------
    >>> model = pc.models.NormalPopulation(
    ...     [4.1, 5.2, 4.7], mean=pc.Normal(0, 10), variance=pc.InverseGamma(1, 1)
    ... )
    >>> model.sample(1000, rng=1).keys()
    ['mean', 'variance']
    """

    __module__ = "perfectc.models"
    _methods = ("envelope",)

    def __init__(self, y: Any, mean: Distribution, variance: InverseGamma) -> None:
        y = as_floats("y", y, ndim=1).copy()
        if not len(y):
            raise InputError("y is empty")
        _check_prior("mean", mean, Distribution, 1)
        _check_prior("variance", variance, InverseGamma, 1)
        variance = InverseGamma(np.squeeze(variance.shape), np.squeeze(variance.scale))
        self._y, self._mean, self._variance = y, mean, variance
        self._sampler: Sampler | None = None

    def _prepare(self, method: str, supervisor: Supervisor) -> Sampler:
        if self._sampler is None:
            require_squarable("y", y := self._y)
            rows = triangle(np.column_stack([np.ones(len(y)), y]), None, supervisor)
            fit = regress(Squares(rows, len(y)), self._mean, self._variance, supervisor)
            variables = Variable("mean"), Variable("variance")
            self._sampler = sampler_of(fit, variables, self._variance, len(y))
        return self._sampler

    def __repr__(self) -> str:
        return (
            f"NormalPopulation({len(self._y):,} observations, mean={self._mean},"
            f" variance={self._variance})"
        )


class MultivariateNormalPopulation(ExactModel):
    """A multivariate normal sample whose mean and covariance have independent priors.

    Draws have the keys "mean" and "covariance", and give the evidence.

    Parameters
    ----------
    Y : array_like or data frame, (n, p)
        There may be fewer rows than columns. A data frame's headers label the results.
    mean : distribution
        A `Normal`, with `sd` or `cov`, or independent priors with a bounded density. Parameters are
        scalars, or have a value for each column.
    covariance : InverseWishart

    Examples
    --------
    >>> model = pc.models.MultivariateNormalPopulation(
    ...     [[1.0, 2.1], [0.4, 1.2], [1.7, 2.2]],
    ...     mean=pc.Normal(0, 10),
    ...     covariance=pc.InverseWishart(4, [[1, 0], [0, 1]]),
    ... )
    >>> model.sample(1000, rng=1)["covariance"].shape
    (1000, 2, 2)
    """

    __module__ = "perfectc.models"
    _methods = ("envelope",)

    def __init__(self, Y: Any, mean: Distribution, covariance: InverseWishart) -> None:
        self._Y = as_floats("Y", Y, ndim=2).copy()
        if not self._Y.size:
            raise InputError(f"Y is empty: it has shape {self._Y.shape}")
        size = self._Y.shape[1]
        require_squarable("Y", self._Y)
        _check_prior("mean", mean, Distribution, size)
        _check_prior("covariance", covariance, InverseWishart, size)
        self._labels = tuple(map(str, getattr(Y, "columns", range(size))))
        if len(set(self._labels)) < size:
            raise InputError(f"Y's columns must have distinct names, not {self._labels}")
        self._mean, self._covariance = mean, covariance
        self._sampler: Sampler | None = None

    def _prepare(self, method: str, supervisor: Supervisor) -> Sampler:
        if self._sampler is None:
            self._sampler = self._set_up(supervisor)
        return self._sampler

    def _set_up(self, supervisor: Supervisor) -> Sampler:
        """With the covariance integrated out, the mean is a regression on p made-up rows."""
        (count, size), prior_df = self._Y.shape, self._covariance.df
        average, df = self._Y.mean(axis=0), prior_df + count
        prior_root = np.linalg.cholesky(self._covariance.scale)
        root = triangle(np.concatenate([prior_root.T, self._Y - average]), None, supervisor).T
        X = math.sqrt(count) * solve_triangular(root, np.eye(size), lower=True)
        squares = Squares(triangle(np.column_stack([X, X @ average]), None, supervisor), size)
        latent = InverseGamma((df - size) / 2, 0.5)
        fit = regress(squares, self._mean, latent, supervisor)

        log_constant = (
            fit.log_constant
            + multigammaln(df / 2, size)
            - multigammaln(prior_df / 2, size)
            + prior_df * np.log(prior_root.diagonal()).sum()
            - df * np.log(np.abs(root.diagonal())).sum()
            - count * size / 2 * math.log(math.pi)
            - df / 2 * math.log(2)
            - math.lgamma(df / 2)
        )
        labels = self._labels
        variables = (
            Variable("mean", (size,), dims=("column",), labels=(labels,)),
            Variable("covariance", (size, size), dims=("row", "column"), labels=(labels, labels)),
        )
        target = PopulationTarget(
            regression=fit.target, average=average, root=root, count=count, df=df
        )
        return EnvelopeSampler(target, fit.envelope, variables, float(log_constant))

    def __repr__(self) -> str:
        count, size = self._Y.shape
        return f"MultivariateNormalPopulation({count:,} observations of {size:,} columns)"


def _check_prior(name: str, prior: Any, kind: type[Distribution], size: int) -> None:
    if not isinstance(prior, kind):
        example = (
            "distribution such as pc.Normal" if kind is Distribution else f"pc.{kind.__name__}"
        )
        raise InputError(f"{name} must be a {example}, not {prior!r}")
    if kind is Distribution and not isinstance(prior, Normal):
        prior._scipy_arguments()  # raises unless it is a continuous law of one number
    for key, value in vars(prior).items():
        is_matrix = key == "cov" or (kind is InverseWishart and key == "scale")
        shapes = [(size, size)] if is_matrix else [(), (1,), (size,)]
        if value is not None and (isinstance(value, Symbolic) or np.shape(value) not in shapes):
            raise InputError(f"{name}'s {key} must be numbers of shape {shapes[-1]}, not {value!r}")
