"""What a formula and a matrix have in common: a way to read more rows."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from perfectc._checks import Floats
from perfectc.glm._input.table import Table

GRID_POINTS = 101


class Design(ABC):
    """Turns new data into rows like those that were fitted."""

    names: tuple[str, ...] | None  # of the matrix's columns
    terms: dict[str, list[int]]  # the columns that a name stands for
    formula: str | None = None

    @abstractmethod
    def read(self, data: Any, given: Mapping[str, Any], wanted: Collection[str]) -> Table:
        """Read new rows, with the roles `given`, and the `wanted` ones that `data` holds."""

    def is_cell(self, j: int) -> bool:
        """Whether column j belongs to a level of a factor, or to a combination of levels."""
        return False

    def source(self, role: str) -> str | None:
        """The column or expression that `role` came from, if the design knows."""
        return None

    @abstractmethod
    def sweep(self, X: Floats, name: Any, at: Mapping[Any, Any]) -> CurveRows:
        """Vary one predictor of the fitted matrix `X`, holding the others typical or as `at`."""


@dataclass(frozen=True)
class CurveRows:
    """The rows behind a fitted curve."""

    X: Floats
    grid: Floats
    levels: tuple[Any, ...] | None  # of a factor, whose grid is 0, 1, ...
    observed: Floats  # the predictor in the fitted rows `rows`
    rows: Any
    held: tuple[str, ...] = ()  # the levels chosen for other factors, as "sex = male"
