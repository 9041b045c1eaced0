"""The model that a user writes."""

from __future__ import annotations

import dataclasses
from typing import Any

from perfectc._checks import as_shape
from perfectc._distributions import Distribution
from perfectc._errors import InputError
from perfectc._habits import explains_no_arguments
from perfectc._running.driver import ExactModel
from perfectc._running.sampler import Sampler
from perfectc._running.supervisor import Supervisor
from perfectc.cells import _rejection
from perfectc.cells._compiled import CompiledModel, compile_model
from perfectc.cells._expression import Expression, values_of
from perfectc.cells._graph import Graph
from perfectc.cells._statements import Statement, observation, parameter


class Model(ExactModel):
    """A small Bayesian model of your own, sampled exactly.

    Declare parameters with `param`, data with `observe`, and further outputs with `derive`. Bounds
    on the posterior density are derived from these, so there is nothing to tune or compile.

    The methods of `sample` are "rejection" (the default), which also gives ``log_evidence`` with
    guaranteed bounds, and coupling from the past by "bisection" or "multishift".

    Examples
    --------
    >>> m = pc.Model()
    >>> mu = m.param("mu", pc.Normal(0, 10))
    >>> sigma = m.param("sigma", pc.HalfNormal(5))
    >>> m.observe(pc.StudentT(4, mu, sigma), [1.2, 0.7, 1.9, 8.0])
    >>> m.derive("ratio", mu / sigma)
    >>> m.sample(1000, rng=1)["ratio"].shape
    (1000,)
    """

    __module__ = "perfectc"
    _methods = ("rejection", "bisection", "multishift")

    @explains_no_arguments(
        'for a formula, write pc.glm("y ~ x", data). Otherwise add to an empty Model() with param()'
        " and observe()"
    )
    def __init__(self) -> None:
        self._graph = Graph()
        self._statements: list[Statement] = []
        self._compiled: CompiledModel | None = None
        self._samplers: dict[str, Sampler] = {}

    def param(self, name: str, prior: Distribution, *, shape: Any = None) -> Expression:
        """Add a parameter.

        Parameters
        ----------
        name : str
            Its key in the draws.
        prior : distribution
            Its arguments may be arrays, and may depend on earlier parameters.
        shape : int or tuple of int, optional
            For an array of parameters. By default, that of the prior's arguments.

        Returns
        -------
        expression
            Use it in arithmetic, in `perfectc.math`, and as the argument of a distribution.
        """
        self._check_name(name)
        if shape is not None:
            shape = as_shape(shape)
        return self._add(parameter(self._graph, name, prior, shape))

    def observe(self, distribution: Distribution, data: Any) -> None:
        """Add independent observations.

        Parameters
        ----------
        distribution : distribution
            Its arguments broadcast to the shape of `data`.
        data : float or array_like
        """
        number = 1 + sum(statement.name is None for statement in self._statements)
        self._add(observation(self._graph, number, distribution, data))

    def derive(self, name: str, expression: Any) -> Expression:
        """Record a function of the parameters with each draw.

        Parameters
        ----------
        name : str
            Its key in the draws.
        expression : expression

        Returns
        -------
        expression
            The same, for further use.
        """
        self._check_name(name)
        return self._add(Statement(repr(name), name, values_of(expression, self._graph)))

    def _unrecorded_param(self, name: str, prior: Distribution) -> Expression:
        statement = parameter(self._graph, name, prior, None)
        return self._add(dataclasses.replace(statement, is_recorded=False))

    def _check_name(self, name: Any) -> None:
        if not (isinstance(name, str) and name):
            raise InputError(f"name must be a non-empty string, not {name!r}")
        if any(statement.name == name for statement in self._statements):
            raise InputError(f"the name {name!r} is already used in this model")

    def _add(self, statement: Statement) -> Expression:
        self._statements.append(statement)
        self._compiled, self._samplers = None, {}
        return Expression(self._graph, statement.values)

    def _prepare(self, method: str, supervisor: Supervisor) -> Sampler:
        method = "rejection" if method == "auto" else str(method)
        if self._compiled is None:
            self._compiled = compile_model(self._graph, self._statements, supervisor)
        if method not in self._samplers:
            if method == "rejection":
                self._samplers[method] = _rejection.prepare(self._compiled, supervisor)
            else:
                from perfectc.cells import _bisection

                self._samplers[method] = _bisection.prepare(self._compiled, method, supervisor)
        return self._samplers[method]

    def __repr__(self) -> str:
        return "\n  ".join(["Model", *(statement.summary for statement in self._statements)])
