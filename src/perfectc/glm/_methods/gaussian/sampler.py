"""Sets up any problem with normal errors."""

from __future__ import annotations

from perfectc._distributions import InverseGamma, Normal
from perfectc._errors import InputError
from perfectc._variance.sampler import EnvelopeSampler
from perfectc.glm._families.base import Form
from perfectc.glm._input.messages import listing
from perfectc.glm._methods.base import Method, needs_normal_prior
from perfectc.glm._methods.gaussian import grouped
from perfectc.glm._methods.gaussian.regression import regress, sampler_of
from perfectc.glm._methods.gaussian.squares import (
    SECONDS_AN_OPERATION,
    Squares,
    data_rows,
    triangle,
)
from perfectc.glm._problem import Problem


class GaussianMethod(Method):
    name = EnvelopeSampler.method

    @staticmethod
    def obstacle(problem: Problem) -> str | None:
        if problem.family.form is not Form.SQUARES:
            return "needs normal errors, which are the gaussian family's"
        if problem.random and (obstacle := needs_normal_prior(problem)):
            return f"{obstacle}, if there are groups"
        if len(problem.prior.kinds) > 1:
            names = listing(problem.fixed.variable.scalar_names())
            return (
                "needs a prior that is not normal to be of one kind, and name every coefficient:"
                f" {names}"
            )
        return None

    def rough_cost(self) -> float:
        return SECONDS_AN_OPERATION * self.problem.fixed.X.shape[1] ** 2

    def prepare(self, max_cost: float) -> EnvelopeSampler:
        problem, supervisor = self.problem, self.supervisor
        X, data, prior = problem.fixed.X, problem.data, problem.prior.joint
        (variance,) = (parameter.prior for parameter in problem.parameters)
        assert isinstance(variance, InverseGamma)
        if not (count := float(data.weights.sum())):
            raise InputError("weights are all 0, so there are no data")
        if problem.random:
            assert isinstance(prior, Normal)
            fit = grouped.fit(X, data, problem.random[0], prior, variance, supervisor, max_cost)
        else:
            squares = Squares(triangle(data_rows(X, data), data.weights, supervisor), count)
            fit = regress(squares, prior, variance, supervisor, max_cost)
        return sampler_of(fit, problem.variables, variance, count)
