"""An unknown of a model that is not a coefficient."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from perfectc._distributions import Distribution
from perfectc._results.records import Variable

# Parameters' values by name: a number, or an array with a row for each draw and one column.
Values = Mapping[str, Any]


@dataclass(frozen=True)
class Parameter:
    """Such as the errors' variance, a dispersion, or the sd of a term's effects."""

    variable: Variable
    prior: Distribution | float  # a number fixes it

    @property
    def name(self) -> str:
        return self.variable.name

    @property
    def is_fixed(self) -> bool:
        return not isinstance(self.prior, Distribution)
