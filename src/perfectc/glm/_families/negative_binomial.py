"""Counts that vary more than Poisson ones: a logit in eta + log(dispersion)."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import special

from perfectc._checks import Floats, require
from perfectc.glm._data import Data
from perfectc.glm._families.base import Columns, require_not_binary_labels
from perfectc.glm._families.convex import ConvexRows, Curve
from perfectc.glm._families.log_link import DispersedFamily, poisson_counts
from perfectc.glm._parameter import Values


class NegativeBinomialFamily(DispersedFamily):
    name = "negative_binomial"
    aliases = ("negativebinomial",)
    discrete = True
    variance_formula = "mean + dispersion * mean**2"
    reciprocal_in_r = "theta"
    without_dispersion = "poisson"

    def read_response(self, columns: Columns) -> Floats:
        require_not_binary_labels(columns["y"])
        return columns["y"].counts()

    def log_likelihood(self, eta: Floats, data: Data, values: Values) -> Floats:
        dispersion = values["dispersion"]
        odds = eta + np.log(dispersion)
        chances = data.y * special.log_expit(odds) + special.log_expit(-odds) / dispersion
        return _log_ways(data.y, dispersion) + chances

    def simulate(self, eta: Floats, data: Data, values: Values, rng: np.random.Generator) -> Floats:
        dispersion = values["dispersion"]
        return poisson_counts(rng.gamma(1 / dispersion, dispersion * np.exp(eta)), rng)

    def convex_rows(self, X: Floats, data: Data, values: Values) -> list[ConvexRows]:
        dispersion = values["dispersion"]
        # The weight must hold 1/dispersion beside the count, in double precision.
        require("each count", data.y, data.y * dispersion <= 1e11, "under 1e11 / dispersion")
        offset, weight = data.offset + np.log(dispersion), data.weights * (data.y + 1 / dispersion)
        slope, failures = data.weights * data.y, data.weights / dispersion
        return [ConvexRows(Curve.SOFTPLUS, X, 1.0, offset, weight, slope, failures=failures)]

    def log_constant(self, data: Data, values: Values) -> float:
        return float(data.weights @ _log_ways(data.y, values["dispersion"]))


def _log_ways(y: Floats, dispersion: Any) -> Floats:
    return -np.log(y + 1 / dispersion) - special.betaln(y + 1, 1 / dispersion)
