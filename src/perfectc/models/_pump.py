"""The hierarchical model of pump failures."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from perfectc._checks import as_counts, as_floats, as_number, require, require_aligned
from perfectc._core.models import PumpKernel
from perfectc._distributions import Gamma, as_scalar_prior
from perfectc._errors import InputError
from perfectc._results.records import Variable
from perfectc.cftp import HalfStep, MultigammaChain, RejectionChain
from perfectc.models._coupled import CoupledModel, Coupling, ProvedMonotoneChain
from perfectc.models._kernel import Kernel

_MAX_LOOKBACK = 2**22
_LEAST_SHAPE = 0.06  # of beta given the rates, for a chance of underflow below 1e-19


class Pump(CoupledModel):
    """Poisson counts whose rates share a gamma prior, with an unknown rate.

    The model is ``failures[i] ~ Poisson(rates[i] * times[i])`` and
    ``rates[i] ~ Gamma(shape, beta)``, with no truncation. ``sample`` returns "beta" and "rates".
    Its methods are three couplings of one Gibbs sampler: "monotone" (the default, and the fastest),
    and the partitioned "multigamma" and "rejection" couplers.

    Parameters
    ----------
    failures : array_like
        The count for each unit.
    times : array_like
        How long each unit was watched.
    shape : float
        The shape of the rates' prior.
    prior : Gamma, optional
        The prior of beta; by default, ``Gamma(0.01, 1)``.

    Examples
    --------
    >>> data = pc.datasets.pumps()
    >>> draws = pc.models.Pump(data["failures"], data["time"]).sample(1000, rng=1)
    """

    __module__ = "perfectc.models"
    _methods = ("monotone", "multigamma", "rejection")

    def __init__(
        self, failures: Any, times: Any, *, shape: float = 1.802, prior: Gamma | None = None
    ) -> None:
        require_aligned("failures and times", failures, times)
        failures, times = as_counts("failures", failures), as_floats("times", times, ndim=1)
        if len(failures) != len(times) or not len(times):
            raise InputError(
                "failures and times need a value for each unit, but have"
                f" {len(failures)} and {len(times)}"
            )
        require("times", times, times >= 0, "at least 0")
        require("times", times, (times > 0) | (failures == 0), "positive where there are failures")
        if not times.any():
            raise InputError("times are all 0, so no unit was watched")
        shape = as_number("shape", shape, positive=True)
        prior = as_scalar_prior("prior", Gamma(0.01, 1) if prior is None else prior, Gamma)
        # A unit that was never watched says nothing of beta, so the chain leaves it out.
        a = float(prior.shape) + shape * np.count_nonzero(times)
        if a < _LEAST_SHAPE and not times.all():
            raise InputError(
                "with so small a shape, beta can underflow, which leaves no rate for a unit whose"
                " time is 0: drop such units from failures and times"
            )
        rate = float(prior.rate)
        log_ratio = math.log(2) / max(a, 1)  # of a cell's edges, so that rho is at least 1/2
        self._rho, self._units = math.exp(-a * log_ratio), len(times)
        self._kernel = Kernel(PumpKernel, shape + failures, times.copy(), a, rate, log_ratio)
        self._description = f"<Pump of {len(times):,} units, shape {shape:g}, beta ~ {prior!r}>"
        rates = Variable("rates", (len(times),), dims=("unit",))
        super().__init__([Variable("beta"), rates], "monotone", len(times))

    def __repr__(self) -> str:
        return self._description

    def _couple(self, method: str) -> Coupling:
        c = self._kernel
        if method == "monotone":
            noise = c["noise"], self._units + 3
            chain = ProvedMonotoneChain(c["monotone"], noise, 0.0, math.inf, _MAX_LOOKBACK)
            return Coupling(chain, finish=c["finish"])
        options: dict[str, Any] = {
            "cell_of": c["cell_of"],
            "half_step": HalfStep(c["draw_shared"], self._units, c["half_step"], c["reach"]),
            "max_lookback": _MAX_LOOKBACK,
        }
        if method == "multigamma":
            options.update(kernel=c["kernel"], overlap=c["overlap"])
            return Coupling(MultigammaChain(self._rho, c["common"], **options), finish=c["finish"])
        functions = c["propose"], c["accept"], c["squeeze"]
        return Coupling(RejectionChain(*functions, **options), finish=c["finish"])

    def _plot_options(self, method: str) -> tuple[str, dict[str, Any]]:
        high = self.sample(20, rng=0)["beta"].max()
        return "beta", {"starts": np.linspace(0, 2 * high, 21)}
