"""The beta-binomial Gibbs chain."""

from __future__ import annotations

from typing import Any

import numpy as np

from perfectc._checks import Floats, as_count, as_number
from perfectc._core.models import BetaBinomialKernel
from perfectc._errors import TooExpensiveError
from perfectc._results.records import Variable
from perfectc._running.supervisor import Supervisor
from perfectc.cftp import FiniteChain
from perfectc.cftp._sampler import CouplerSampler
from perfectc.models._coupled import CoupledModel, Coupling
from perfectc.models._kernel import Kernel

_MOST_TRIALS = 2000


class BetaBinomial(CoupledModel):
    """The Gibbs sampler for ``theta ~ Beta(alpha, beta)`` and ``x ~ Binomial(n, theta)``.

    This is the running example of Casella, Lavine and Robert (2001). ``sample`` returns "x" and
    "theta". Its methods are "cftp", "read_once", "fill" and "direct", as for a `FiniteChain`.
    "auto" is "cftp", unless n is so large beside alpha + beta that the chain is slow.

    Parameters
    ----------
    n : int
        The number of trials, from 1 to 2,000.
    alpha, beta : float
        The parameters of the beta law.
    """

    __module__ = "perfectc.models"
    _methods = ("cftp", "read_once", "fill", "direct")
    _advice = 'The chain mixes too slowly: use method="direct".'

    def __init__(self, n: int, alpha: float, beta: float) -> None:
        n = as_count("n", n, minimum=1)
        if n > _MOST_TRIALS:
            raise TooExpensiveError(
                f"n must be at most {_MOST_TRIALS:,}, since the chain's matrix is tabulated"
            )
        alpha = as_number("alpha", alpha, positive=True)
        beta = as_number("beta", beta, positive=True)
        self._parameters = n, alpha, beta
        self._chain = FiniteChain(_transitions(n, alpha, beta))
        super().__init__([Variable("x", dtype="int64"), Variable("theta")], "cftp", 1)

    def __repr__(self) -> str:
        return "BetaBinomial(n={}, alpha={:g}, beta={:g})".format(*self._parameters)

    def _prepare(self, method: str, supervisor: Supervisor) -> CouplerSampler:
        return super()._prepare(self._chain._prepare(method, supervisor).method, supervisor)

    def _couple(self, method: str) -> Coupling:
        finish = Kernel(BetaBinomialKernel, *self._parameters)["finish"]
        return Coupling(self._chain, method, finish)

    def _plot_options(self, method: str) -> tuple[str, dict[str, Any]]:
        return "x", {}


def _transitions(n: int, alpha: float, beta: float) -> Floats:
    """Row x is beta-binomial with parameters alpha + x and beta + n - x, from its ratios."""
    x, y = np.arange(n + 1.0)[:, np.newaxis], np.arange(float(n))
    rises = np.log((n - y) / (y + 1)) + np.log(alpha + (x + y)) - np.log(beta + (2 * n - 1 - x - y))
    log_weights = np.pad(rises.cumsum(axis=1), ((0, 0), (1, 0)))
    weights = np.exp(log_weights - log_weights.max(axis=1, keepdims=True))
    return weights / weights.sum(axis=1, keepdims=True)
