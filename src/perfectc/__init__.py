"""Exact Bayesian sampling: independent posterior draws, with no burn-in or tuning."""

from __future__ import annotations

from typing import TYPE_CHECKING

from perfectc._distributions import (
    Bernoulli,
    Beta,
    Binomial,
    Cauchy,
    Dirichlet,
    Exponential,
    Gamma,
    HalfNormal,
    InverseGamma,
    InverseWishart,
    Laplace,
    Logistic,
    LogNormal,
    Mixture,
    Multinomial,
    NegativeBinomial,
    Normal,
    Poisson,
    StudentT,
    Uniform,
    Weibull,
)
from perfectc._errors import (
    BoundViolationError,
    InputError,
    Interrupted,
    PerfectError,
    TooExpensiveError,
)
from perfectc._lazy import lazy_attributes
from perfectc._results.draws import Draws
from perfectc._results.records import Info, LogEvidence

# The function takes the place of its package's name here.
from perfectc.glm import GLM, compare, glm, load

if TYPE_CHECKING:
    from perfectc import barker, cftp, datasets, factories, math, models, regeneration
    from perfectc._results.chain import Chain
    from perfectc.cells import Model

__version__ = "0.1.0"

__all__ = [
    "GLM",
    "Bernoulli",
    "Beta",
    "Binomial",
    "BoundViolationError",
    "Cauchy",
    "Chain",
    "Dirichlet",
    "Draws",
    "Exponential",
    "Gamma",
    "HalfNormal",
    "Info",
    "InputError",
    "Interrupted",
    "InverseGamma",
    "InverseWishart",
    "Laplace",
    "LogEvidence",
    "LogNormal",
    "Logistic",
    "Mixture",
    "Model",
    "Multinomial",
    "NegativeBinomial",
    "Normal",
    "PerfectError",
    "Poisson",
    "StudentT",
    "TooExpensiveError",
    "Uniform",
    "Weibull",
    "barker",
    "cftp",
    "compare",
    "datasets",
    "factories",
    "glm",
    "load",
    "math",
    "models",
    "regeneration",
]

# Whatever needs SciPy or pandas loads on first use, which keeps `import perfectc` quick.
__getattr__, __dir__ = lazy_attributes(
    globals(),
    {
        "Chain": "perfectc._results.chain",
        "Model": "perfectc.cells",
        "barker": "perfectc.barker",
        "cftp": "perfectc.cftp",
        "datasets": "perfectc.datasets",
        "factories": "perfectc.factories",
        "math": "perfectc.math",
        "models": "perfectc.models",
        "regeneration": "perfectc.regeneration",
    },
)
