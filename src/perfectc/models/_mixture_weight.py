"""The weight of a mixture of two known densities."""

from __future__ import annotations

from typing import Any

import numpy as np

from perfectc._checks import as_floats, require, require_aligned
from perfectc._core.models import MixtureWeightKernel
from perfectc._distributions import Beta, as_scalar_prior
from perfectc._errors import InputError
from perfectc._results.records import Variable
from perfectc.models._coupled import CoupledModel, Coupling, ProvedMonotoneChain
from perfectc.models._kernel import Kernel


class MixtureWeight(CoupledModel):
    """The posterior of p, for observations from ``p * f1 + (1 - p) * f2`` with f1 and f2 known.

    It runs Robert and Titterington's monotone Gibbs sampler from p = 0 and p = 1. ``sample``
    returns "p". Its methods are "cftp" (the default) and "read_once".

    Parameters
    ----------
    f1, f2 : array_like
        The two densities at each observation. Only their ratio matters.
    prior : Beta, optional
        The prior of p; by default, uniform.
    """

    __module__ = "perfectc.models"
    _methods = ("cftp", "read_once")
    _advice = "The two densities are too alike on these data, or the prior is too extreme."

    def __init__(self, f1: Any, f2: Any, *, prior: Beta | None = None) -> None:
        require_aligned("f1 and f2", f1, f2)
        f1, f2 = as_floats("f1", f1, ndim=1), as_floats("f2", f2, ndim=1)
        if len(f1) != len(f2) or not len(f1):
            raise InputError(
                f"f1 and f2 need a value for each observation, but have {len(f1)} and {len(f2)}"
            )
        require("f1", f1, f1 >= 0, "a density, which is not negative")
        require("f2", f2, f2 >= 0, "a density, which is not negative")
        larger = np.maximum(f1, f2)
        require("the larger of f1 and f2", larger, larger > 0, "positive")
        prior = as_scalar_prior("prior", Beta(1, 1) if prior is None else prior, Beta)
        c = Kernel(MixtureWeightKernel, f1 / larger, f2 / larger, prior.a, prior.b)
        noise = c["noise"], 2 * len(f1) + 2
        self._chain = ProvedMonotoneChain(c["update"], noise, 0.0, 1.0, 2**22)
        self._description = f"<MixtureWeight of {len(f1):,} observations, p ~ {prior!r}>"
        super().__init__([Variable("p")], "cftp", len(f1))

    def __repr__(self) -> str:
        return self._description

    def _couple(self, method: str) -> Coupling:
        return Coupling(self._chain, method)

    def _plot_options(self, method: str) -> tuple[str, dict[str, Any]]:
        return "p", {"starts": np.linspace(0, 1, 21)}
