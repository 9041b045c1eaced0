"""Positive amounts whose sd is in proportion to their mean: a Poisson curve in log(y) - eta."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import special

from perfectc._checks import Floats
from perfectc.glm._data import Data
from perfectc.glm._families.base import Columns, require_not_binary_labels
from perfectc.glm._families.convex import ConvexRows, Curve
from perfectc.glm._families.log_link import DispersedFamily
from perfectc.glm._parameter import Values


class GammaFamily(DispersedFamily):
    name = "gamma"
    discrete = False
    variance_formula = "dispersion * mean**2"
    reciprocal_in_r = "shape"

    def read_response(self, columns: Columns) -> Floats:
        require_not_binary_labels(y := columns["y"])
        y.require(y.numbers() > 0, "positive")
        return y.numbers()

    def log_likelihood(self, eta: Floats, data: Data, values: Values) -> Floats:
        dispersion, log_ratio = values["dispersion"], np.log(data.y) - eta
        return _log_scale(data.y, dispersion) + (log_ratio - np.exp(log_ratio)) / dispersion

    def simulate(self, eta: Floats, data: Data, values: Values, rng: np.random.Generator) -> Floats:
        return rng.gamma(1 / values["dispersion"], values["dispersion"] * np.exp(eta))

    def convex_rows(self, X: Floats, data: Data, values: Values) -> list[ConvexRows]:
        weight = data.weights / values["dispersion"]
        return [ConvexRows(Curve.EXP, X, -1.0, np.log(data.y) - data.offset, weight, weight)]

    def log_constant(self, data: Data, values: Values) -> float:
        return float(data.weights @ _log_scale(data.y, values["dispersion"]))


def _log_scale(y: Floats, dispersion: Any) -> Floats:
    shape = 1 / dispersion
    return shape * np.log(shape) - special.gammaln(shape) - np.log(y)
