"""A regression with normal errors and no groups, which the ready-made normal models also use."""

from __future__ import annotations

import math
from collections.abc import Sequence

from perfectc._distributions import Distribution, InverseGamma, Normal
from perfectc._results.records import Variable
from perfectc._running.supervisor import Supervisor
from perfectc._variance.sampler import EnvelopeSampler
from perfectc.glm._methods.cost import DEFAULT_MAX_COST
from perfectc.glm._methods.gaussian import bounded, normal
from perfectc.glm._methods.gaussian.squares import BoundedPosterior, Squares


def regress(
    squares: Squares,
    prior: Distribution,
    variance: InverseGamma,
    supervisor: Supervisor,
    max_cost: float = DEFAULT_MAX_COST,
) -> BoundedPosterior:
    if isinstance(prior, Normal):
        return normal.fit(squares, prior, variance, supervisor, max_cost)
    return bounded.fit(squares, prior, variance, supervisor, max_cost)


def sampler_of(
    fit: BoundedPosterior, variables: Sequence[Variable], variance: InverseGamma, count: float
) -> EnvelopeSampler:
    """Restore the constants of `count` normal errors and of their variance's prior."""
    log_constant = fit.log_constant - count / 2 * math.log(2 * math.pi)
    log_constant += variance.shape * math.log(variance.scale) - math.lgamma(variance.shape)
    return EnvelopeSampler(fit.target, fit.envelope, variables, log_constant, fit.cost)
