"""What the families whose mean is e^eta share."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any, ClassVar

import numpy as np

from perfectc._checks import Floats, as_number
from perfectc._results.records import Variable
from perfectc.glm._data import Data
from perfectc.glm._families.base import Family, Form
from perfectc.glm._parameter import Parameter, Values

_LARGEST_RATE = 9e18  # that NumPy takes, whose counts are 64-bit integers


class LogLinkFamily(Family):
    links = ("log",)

    @property
    def form(self) -> Form:
        return Form.CANONICAL

    def mean(self, eta: Floats, data: Data, values: Values) -> Floats:
        return np.exp(eta)

    def typical_eta(self, data: Data, shares: Floats) -> float:
        return super().typical_eta(data, shares) + math.log(shares @ data.y or 1.0)

    def curve_offsets(self, data: Data) -> Floats:
        return np.zeros(len(data))

    def curve_points(self, data: Data, curve: int) -> tuple[Floats, Floats]:
        return data.y, np.exp(data.offset)

    def moved_points(self, points: Floats, old: Floats, new: Floats) -> Floats:
        return points * (new / old)

    def curve_label(self, data: Data) -> str:
        if data.offset.any():
            return f"{self.title} per unit of exposure"
        return self.mean_name


class DispersedFamily(LogLinkFamily):
    """Its variance grows with a dispersion, which the user gives."""

    parameters = ("dispersion",)
    variance_formula: ClassVar[str]
    reciprocal_in_r: ClassVar[str]
    without_dispersion: ClassVar[str | None] = None  # the family that it becomes at 0

    def make_parameters(
        self, given: Mapping[str, Any], unit: Callable[[], float]
    ) -> tuple[Parameter, ...]:
        dispersion = as_number("dispersion", given["dispersion"], positive=True)
        return (Parameter(Variable("dispersion"), dispersion),)


def poisson_counts(rates: Floats, rng: np.random.Generator) -> Floats:
    """Counts at any rate, as a vague prior needs.

    Past NumPy's limit, doubles are 1,024 apart, and the Poisson's quantiles are within
    (z**2 + 2) / 6 of the normal's, so the two laws round alike.
    """
    usual = rates <= _LARGEST_RATE
    counts = rng.poisson(np.where(usual, rates, 0)).astype(float)
    huge = rates[~usual]
    counts[~usual] = huge * (1 + rng.standard_normal(len(huge)) / np.sqrt(huge))
    return counts
