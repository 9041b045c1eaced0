"""Sets up any problem with normal errors."""

from __future__ import annotations

from perfectc._distributions import InverseGamma, Normal
from perfectc._errors import InputError
from perfectc._running.memory import require_memory
from perfectc._variance.sampler import EnvelopeSampler
from perfectc.glm._families.base import Form
from perfectc.glm._input.messages import listing
from perfectc.glm._methods.base import Method, needs_normal_prior
from perfectc.glm._methods.budget import factorisation_seconds, pass_seconds
from perfectc.glm._methods.gaussian import grouped
from perfectc.glm._methods.gaussian.regression import regress, sampler_of
from perfectc.glm._methods.gaussian.squares import (
    SECONDS_AN_OPERATION,
    Squares,
    data_rows,
    triangle,
)
from perfectc.glm._problem import Problem

_COPIES = 6  # of the design or of its triangle, alive at once in a decomposition
_DECOMPOSITION = 4  # in factorisations
_MAJORANTS = 6  # typical; each updates a covariance three times for every coefficient


class GaussianMethod(Method):
    name = EnvelopeSampler.method
    quicker = (
        "Its time grows with the rows and the cube of the coefficients. Drop predictors or merge"
        " levels. A factor with many levels is far quicker as a random intercept, (1 | factor)."
    )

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
        X, data = problem.fixed.X, problem.data
        (variance,) = (parameter.prior for parameter in problem.parameters)
        assert isinstance(variance, InverseGamma)
        if not (count := float(data.weights.sum())):
            raise InputError("weights are all 0, so there are no data")
        self._reserve()
        prior = problem.prior.joint
        if problem.random:
            assert isinstance(prior, Normal)
            fit = grouped.fit(
                X, data, problem.random[0], prior, variance, supervisor, max_cost, self.charge
            )
        else:
            squares = Squares(triangle(data_rows(X, data), data.weights, supervisor), count)
            fit = regress(squares, prior, variance, supervisor, max_cost)
        return sampler_of(fit, problem.variables, variance, count)

    def _reserve(self) -> None:
        """Price the steps that read the design or factorise the prior."""
        (rows, dim), prior = self.problem.fixed.X.shape, self.problem.prior
        rank, squares = min(rows, dim), 2 if prior.is_correlated else 0
        require_memory(
            8 * dim * (2 * rows + _COPIES * rank + squares * dim),
            f"the set-up for {dim:,} coefficients and {rows:,} rows",
            self.quicker,
        )
        share = rank / dim  # a wide design is decomposed along its rows
        seconds = share * pass_seconds(rows, dim)
        seconds += (_DECOMPOSITION * share**2 + squares / 4) * factorisation_seconds(dim)
        if prior.kinds != {Normal}:
            seconds += _MAJORANTS * 3 * dim * (8e-4 + 3e-9 * dim**2)
        self.charge(seconds)
