"""Normal errors, with a variance that is drawn along with the coefficients."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from perfectc._checks import Floats
from perfectc._distributions import InverseGamma, as_scalar_prior
from perfectc._results.records import Variable
from perfectc.glm._data import Data
from perfectc.glm._families.base import Columns, Family, Form, require_not_binary_labels
from perfectc.glm._parameter import Parameter, Values

_VARIANCE_SHAPE, _VARIANCE_FLOOR = 0.01, 1e-6  # flat in the log, above this share of var(y)


class GaussianFamily(Family):
    name = "gaussian"
    aliases = ("normal",)
    links = ("identity",)
    parameters = ("variance",)
    discrete = False

    def read_response(self, columns: Columns) -> Floats:
        require_not_binary_labels(columns["y"])
        return columns["y"].numbers()

    @property
    def form(self) -> Form:
        return Form.SQUARES

    def mean(self, eta: Floats, data: Data, values: Values) -> Floats:
        return eta

    def own_slope(self, change: Floats, eta: Floats, data: Data, values: Values) -> Floats:
        return change

    def log_likelihood(self, eta: Floats, data: Data, values: Values) -> Floats:
        variance = values["variance"]
        return -0.5 * ((data.y - eta) ** 2 / variance + np.log(2 * np.pi * variance))

    def simulate(self, eta: Floats, data: Data, values: Values, rng: np.random.Generator) -> Floats:
        return rng.normal(eta, np.sqrt(values["variance"]))

    def make_parameters(
        self, given: Mapping[str, Any], unit: Callable[[], float]
    ) -> tuple[Parameter, ...]:
        if "variance" in given:
            prior = as_scalar_prior("variance", given["variance"], InverseGamma)
        else:
            prior = InverseGamma(_VARIANCE_SHAPE, _VARIANCE_FLOOR * unit() ** 2)
        return (Parameter(Variable("variance"), prior),)

    def eta_in_units(self, data: Data) -> Floats:
        return data.y - data.offset

    def typical_eta(self, data: Data, shares: Floats) -> float:
        return float(shares @ self.eta_in_units(data))

    def curve_offsets(self, data: Data) -> Floats:
        return np.zeros(len(data))

    def curve_points(self, data: Data, curve: int) -> tuple[Floats, Floats]:
        return self.eta_in_units(data), np.ones(len(data))

    def curve_label(self, data: Data) -> str:
        return f"{self.title} less the offset" if data.offset.any() else self.mean_name
