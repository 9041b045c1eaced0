"""Normal errors: the variances are drawn under an envelope, and the rest given them."""

from __future__ import annotations

import math

from perfectc._distributions import Distribution, InverseGamma, Normal
from perfectc._errors import InputError
from perfectc._results.records import Variable
from perfectc._running.supervisor import Supervisor
from perfectc._variance.sampler import EnvelopeSampler
from perfectc.glm._methods.gaussian import bounded, grouped, normal
from perfectc.glm._methods.gaussian.squares import BoundedPosterior, Squares, data_rows, triangle
from perfectc.glm._problem import Problem


def prepare(problem: Problem, supervisor: Supervisor, max_cost: float) -> EnvelopeSampler:
    """Set up any problem with normal errors, or raise if a draw would take over `max_cost`."""
    data, prior, variance = problem.data, problem.prior, problem.variance
    assert variance is not None
    count = float(data.weights.sum())
    if not count:
        raise InputError("weights are all 0, so there are no data")
    variables = [problem.beta, Variable("variance")]
    if problem.grouping is None:
        squares = Squares(triangle(data_rows(data), data.weights, supervisor), count)
        fit = regress(squares, prior, variance, supervisor, max_cost)
    elif isinstance(prior, Normal):
        fit = grouped.fit(data, problem.grouping, prior, variance, supervisor, max_cost)
        variables += problem.grouping.variables
    else:
        raise InputError(f"with groups, prior must be a pc.Normal, not {type(prior).__name__}")
    log_constant = fit.log_constant - count / 2 * math.log(2 * math.pi)
    log_constant += variance.shape * math.log(variance.scale) - math.lgamma(variance.shape)
    return EnvelopeSampler(
        fit.target, fit.envelope, variables, log_constant, fit.cost, problem.title, problem.notes
    )


def regress(
    squares: Squares,
    prior: Distribution,
    variance: InverseGamma,
    supervisor: Supervisor,
    max_cost: float,
) -> BoundedPosterior:
    """Set up a regression without groups."""
    if isinstance(prior, Normal):
        return normal.fit(squares, prior, variance, supervisor, max_cost)
    return bounded.fit(squares, prior, variance, supervisor, max_cost)
