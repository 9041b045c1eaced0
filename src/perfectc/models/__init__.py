"""Ready-made models."""

from typing import TYPE_CHECKING

from perfectc._lazy import lazy_attributes

if TYPE_CHECKING:
    from perfectc.models._abo import ABO
    from perfectc.models._beta_binomial import BetaBinomial
    from perfectc.models._common_correlation import CommonCorrelation
    from perfectc.models._exponential_metropolis import ExponentialMetropolis
    from perfectc.models._ising import Ising
    from perfectc.models._mixture_weight import MixtureWeight
    from perfectc.models._normal_mean_variance import NormalMeanVariance
    from perfectc.models._one_way import OneWay
    from perfectc.models._population import MultivariateNormalPopulation, NormalPopulation
    from perfectc.models._pump import Pump
    from perfectc.models._weibull_mixture import WeibullMixture
    from perfectc.models._wright_fisher import WrightFisher

__all__ = [
    "ABO",
    "BetaBinomial",
    "CommonCorrelation",
    "ExponentialMetropolis",
    "Ising",
    "MixtureWeight",
    "MultivariateNormalPopulation",
    "NormalMeanVariance",
    "NormalPopulation",
    "OneWay",
    "Pump",
    "WeibullMixture",
    "WrightFisher",
]

__getattr__, __dir__ = lazy_attributes(
    globals(),
    {
        "ABO": "perfectc.models._abo",
        "BetaBinomial": "perfectc.models._beta_binomial",
        "CommonCorrelation": "perfectc.models._common_correlation",
        "ExponentialMetropolis": "perfectc.models._exponential_metropolis",
        "Ising": "perfectc.models._ising",
        "MixtureWeight": "perfectc.models._mixture_weight",
        "MultivariateNormalPopulation": "perfectc.models._population",
        "NormalMeanVariance": "perfectc.models._normal_mean_variance",
        "NormalPopulation": "perfectc.models._population",
        "OneWay": "perfectc.models._one_way",
        "Pump": "perfectc.models._pump",
        "WeibullMixture": "perfectc.models._weibull_mixture",
        "WrightFisher": "perfectc.models._wright_fisher",
    },
)
