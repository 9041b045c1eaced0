"""The one set of distributions, for priors and for `Model`. Each is plain, checked data.

Stored pickles look for every distribution here.
"""

from perfectc._distributions.base import (
    Distribution,
    Symbolic,
    as_covariance,
    as_scalar_prior,
    find_symbolic,
)
from perfectc._distributions.continuous import (
    Beta,
    Cauchy,
    Exponential,
    Gamma,
    HalfNormal,
    InverseGamma,
    Laplace,
    Logistic,
    LogNormal,
    Normal,
    StudentT,
    Uniform,
    Weibull,
)
from perfectc._distributions.discrete import Bernoulli, Binomial, NegativeBinomial, Poisson
from perfectc._distributions.mixture import Mixture
from perfectc._distributions.multivariate import Dirichlet, InverseWishart, Multinomial

__all__ = [
    "Bernoulli",
    "Beta",
    "Binomial",
    "Cauchy",
    "Dirichlet",
    "Distribution",
    "Exponential",
    "Gamma",
    "HalfNormal",
    "InverseGamma",
    "InverseWishart",
    "Laplace",
    "LogNormal",
    "Logistic",
    "Mixture",
    "Multinomial",
    "NegativeBinomial",
    "Normal",
    "Poisson",
    "StudentT",
    "Symbolic",
    "Uniform",
    "Weibull",
    "as_covariance",
    "as_scalar_prior",
    "find_symbolic",
]
