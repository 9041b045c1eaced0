"""A checked regression problem: what the interface hands to a method."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from typing import Any, Self

from perfectc._checks import Floats
from perfectc._errors import PerfectError
from perfectc._results.records import Variable
from perfectc.glm._data import Codes, Data
from perfectc.glm._families.base import Family
from perfectc.glm._families.convex import ConvexRows
from perfectc.glm._parameter import Parameter, Values
from perfectc.glm._priors.blocks import CoefficientPrior


@dataclass(frozen=True)
class Grouping:
    name: str
    codes: Codes  # each row's position in `labels`; new groups are numbered on from there
    labels: tuple[str, ...]


@dataclass(frozen=True)
class Term:
    """One summand of the linear predictor: the fixed effects, or a term such as ``(1 | g)``.

    Its coefficients are in the units of `X`. They have a `prior`, or else are normal about 0 with
    `scales`. With a `grouping`, each group has coefficients of its own.
    """

    variable: Variable
    X: Floats  # a column of ones for a random intercept
    prior: CoefficientPrior | None = None
    scales: tuple[Parameter, ...] = ()  # the sd for each column
    grouping: Grouping | None = None

    def take(self, rows: Any) -> Term:
        grouping = self.grouping and replace(self.grouping, codes=self.grouping.codes[rows])
        return replace(self, X=self.X[rows], grouping=grouping)


@dataclass(frozen=True)
class Problem:
    """A likelihood and its priors."""

    family: Family
    data: Data
    terms: tuple[Term, ...]  # the first holds the fixed effects
    parameters: tuple[Parameter, ...] = ()  # the family's own
    notes: tuple[str, ...] = ()

    @property
    def fixed(self) -> Term:
        return self.terms[0]

    @property
    def random(self) -> tuple[Term, ...]:
        return self.terms[1:]

    @property
    def prior(self) -> CoefficientPrior:
        """That of the fixed effects."""
        assert self.fixed.prior is not None
        return self.fixed.prior

    @property
    def variables(self) -> tuple[Variable, ...]:
        """What a draw holds, in the order of its summary."""
        return (
            self.fixed.variable,
            *(parameter.variable for parameter in self.parameters if not parameter.is_fixed),
            *(scale.variable for term in self.random for scale in term.scales),
            *(term.variable for term in self.random),
        )

    @property
    def fixed_values(self) -> Values:
        return {each.name: each.prior for each in self.parameters if each.is_fixed}

    def convex_rows(self) -> list[ConvexRows]:
        """The likelihood as a function of the fixed effects alone."""
        return self.family.convex_rows(self.fixed.X, self.data, self.fixed_values)

    def log_constant(self) -> float:
        return self.family.log_constant(self.data, self.fixed_values)

    def __new__(cls, *given: Any, **named: Any) -> Self:
        if not (given or named):  # as a pickle from a release without `__reduce__` calls it
            raise PerfectError(
                "this model was pickled by another release of perfectc. A pickled model only"
                " travels to workers, and needs the same release at both ends. Build it again:"
                " pickled draws open in every later release, and work with the new model."
            )
        return super().__new__(cls)

    def __reduce__(self) -> tuple[Any, ...]:
        return Problem, tuple(getattr(self, field.name) for field in fields(self))
