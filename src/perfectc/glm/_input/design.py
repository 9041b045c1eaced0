"""What a formula and a matrix have in common: the fitted columns, and a way to read more rows."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from perfectc._results.spelling import term_key
from perfectc.glm._input.cells import EmptyCells
from perfectc.glm._input.table import Table

Header = str | int  # a position, for a matrix whose columns have no names


@dataclass(frozen=True)
class Covariate:
    """How a column of the data acts in the fixed effects."""

    # A factor's levels, in the order of its coding: (False, True) for a Boolean. None for a number.
    levels: tuple[Any, ...] | None = None
    # A number that enters only as in C(day % 3), so that values between the fitted ones may be
    # no level at all.
    only_in_computed_factors: bool = False


class Design(ABC):
    """Keeps the columns that were fitted, and turns new data into rows like theirs."""

    names: tuple[str, ...] | None  # of the matrix's columns
    terms: dict[str, list[int]]  # the columns that a name stands for
    predictors: dict[Header, Covariate]  # the headers that the matrix is computed from
    formula: str | None = None
    arguments: Mapping[str, str] = {}  # the roles that were given as text, such as weights="n"
    empty_cells = EmptyCells()  # of the interactions

    @abstractmethod
    def columns(self) -> dict[Header, Any]:
        """A fresh copy of each column of the data that was used, at the rows that were fitted.

        Each is a NumPy array of the data's own type (objects, for text), or a `pandas.Categorical`
        if the data declared its levels. `read` turns the dict into the fitted matrix. So does
        ``pc.glm(formula, columns, **arguments)``, with the same names and levels. For that, a
        column that the formula subtracts from its dot is there as zeros. A role that was given
        as an array is no column of the data.
        """

    @abstractmethod
    def read(self, data: Any, given: Mapping[str, Any], wanted: Collection[str]) -> Table:
        """Read new rows, with the roles `given`, and the `wanted` ones that `data` holds."""

    def find(self, name: Any) -> str | None:
        """The coefficient or term that `name` stands for, however it is spelt."""
        known = dict.fromkeys([*(self.names or ()), *self.terms])
        if name in known:
            return str(name)
        if self.formula is None:
            return None
        alike = [each for each in known if term_key(each) == term_key(str(name))]
        return alike[0] if len(alike) == 1 else None

    def learnt(self) -> dict[str, float]:
        """For each factor such as scale(x), a number that varies with what it has learnt."""
        return {}

    def is_cell(self, j: int) -> bool:
        """Whether column j belongs to a level of a factor, or to a combination of levels."""
        return False

    def source(self, role: str) -> str | None:
        """The column or expression that `role` came from, if the design knows."""
        return None
