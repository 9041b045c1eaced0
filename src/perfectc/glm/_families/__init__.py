"""The likelihoods."""

from perfectc.glm._families.base import Family
from perfectc.glm._families.binomial import Cloglog, Logit, Probit
from perfectc.glm._families.choice import ConditionalLogit, Multinomial
from perfectc.glm._families.log_link import Gamma, NegativeBinomial, Poisson

__all__ = [
    "Cloglog",
    "ConditionalLogit",
    "Family",
    "Gamma",
    "Logit",
    "Multinomial",
    "NegativeBinomial",
    "Poisson",
    "Probit",
]
