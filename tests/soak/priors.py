"""Random priors, each as perfectc's object and as SciPy's, and the problems that use them."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

import perfectc as pc


class Problem(NamedTuple):
    """A model of data that were simulated from `truth`, itself a draw from the prior.

    The functions take a dict of arrays with a row for each draw, and share no code with perfectc.
    """

    model: Any
    truth: dict
    log_prior: Callable
    log_likelihood: Callable
    dimension: int | None = None  # if `truth` has more numbers than degrees of freedom


class Prior(NamedTuple):
    ours: Any
    scipy: Any
    shape: tuple = ()

    def draw(self, rng):
        size = self.shape if hasattr(self.scipy, "ppf") else 1  # a multivariate law has no ppf
        return np.reshape(self.scipy.rvs(size=size, random_state=rng), self.shape)

    def log_density(self, x):
        return total(self.scipy.logpdf(x))


def total(terms):
    """Sum over all but the draws."""
    return terms.reshape(len(terms), -1).sum(axis=1)


def problem_of(priors, model, truth, log_likelihood):
    def log_prior(draws):
        return sum(prior.log_density(draws[name]) for name, prior in priors.items())

    return Problem(model, truth, log_prior, log_likelihood)


def draw_from(priors, rng):
    return {name: prior.draw(rng) for name, prior in priors.items()}


def between(rng, low, high, size=None):
    """Uniform in the logarithm."""
    return np.exp(rng.uniform(np.log(low), np.log(high), size))


def whole(rng, low, high):
    return int(between(rng, low, high + 1))


def one_of(rng, options):
    return options[rng.integers(len(options))]


def covariance(rng, sd):
    root = rng.normal(size=(len(sd), len(sd) + 1))
    root *= (sd / np.linalg.norm(root, axis=1))[:, None]
    return root @ root.T


def normal_prior(rng, scale):
    """Independent or correlated, for a vector of about the sizes in `scale`."""
    mean, sd = rng.normal(0, scale / 2), scale * between(rng, 0.3, 2, scale.shape)
    if scale.ndim > 1 or rng.random() < 0.5:
        return Prior(pc.Normal(mean, sd), stats.norm(mean, sd), scale.shape)
    cov = covariance(rng, sd)
    law = stats.multivariate_normal(mean, stats.Covariance.from_cholesky(np.linalg.cholesky(cov)))
    return Prior(pc.Normal(mean, cov=cov), law, scale.shape)


def location_prior(rng, scale, normal=False):
    loc, df = rng.normal(0, scale / 2), between(rng, 1.5, 10)
    scale = scale * between(rng, 0.3, 2, np.shape(scale) or None)
    choices = [
        (pc.Normal(loc, scale), stats.norm, (loc, scale)),
        (pc.StudentT(df, loc, scale), stats.t, (df, loc, scale)),
        (pc.Cauchy(loc, scale), stats.cauchy, (loc, scale)),
        (pc.Laplace(loc, scale), stats.laplace, (loc, scale)),
        (pc.Logistic(loc, scale), stats.logistic, (loc, scale)),
        (pc.Uniform(loc - scale, loc + scale), stats.uniform, (loc - scale, 2 * scale)),
    ]
    ours, family, arguments = choices[0] if normal else one_of(rng, choices[1:])
    return Prior(ours, family(*arguments), np.shape(scale))


def positive_prior(rng, scale):
    scale, shape = scale * between(rng, 0.3, 1.5), between(rng, 1.5, 6)
    choices = [
        (pc.Exponential(1 / scale), stats.expon, (0, scale)),
        (pc.HalfNormal(scale), stats.halfnorm, (0, scale)),
        (pc.Gamma(shape, shape / scale), stats.gamma, (shape, 0, scale / shape)),
        (pc.InverseGamma(shape + 1, shape * scale), stats.invgamma, (shape + 1, 0, shape * scale)),
        (pc.LogNormal(np.log(scale), 1 / shape), stats.lognorm, (1 / shape, 0, scale)),
        (pc.Weibull(shape, scale), stats.weibull_min, (shape, 0, scale)),
        (pc.Uniform(0, 2 * scale), stats.uniform, (0, 2 * scale)),
    ]
    ours, family, arguments = one_of(rng, choices)
    return Prior(ours, family(*arguments))


def variance_prior(rng):
    shape, scale = between(rng, 1, 10), between(rng, 0.05, 20)
    return Prior(pc.InverseGamma(shape, scale), stats.invgamma(shape, 0, scale))


def share_prior(rng):
    a, b = between(rng, 0.7, 6, 2)
    return Prior(pc.Beta(a, b), stats.beta(a, b))
