"""Counts whose variance is their mean."""

from __future__ import annotations

import numpy as np
from scipy import special

from perfectc._checks import Floats
from perfectc.glm._data import Data
from perfectc.glm._families.base import Columns, require_not_binary_labels
from perfectc.glm._families.convex import ConvexRows, Curve
from perfectc.glm._families.log_link import LogLinkFamily, poisson_counts
from perfectc.glm._parameter import Values


class PoissonFamily(LogLinkFamily):
    name = "poisson"
    discrete = True

    def read_response(self, columns: Columns) -> Floats:
        require_not_binary_labels(columns["y"])
        return columns["y"].counts()

    def log_likelihood(self, eta: Floats, data: Data, values: Values) -> Floats:
        return data.y * eta - np.exp(eta) - special.gammaln(data.y + 1)

    def simulate(self, eta: Floats, data: Data, values: Values, rng: np.random.Generator) -> Floats:
        return poisson_counts(np.exp(eta), rng)

    def convex_rows(self, X: Floats, data: Data, values: Values) -> list[ConvexRows]:
        return [ConvexRows(Curve.EXP, X, 1.0, data.offset, data.weights, data.weights * data.y)]

    def log_constant(self, data: Data, values: Values) -> float:
        return -float(data.weights @ special.gammaln(data.y + 1))
