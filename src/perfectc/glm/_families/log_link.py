"""Counts and positive amounts whose mean is e^eta."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from perfectc._checks import Floats, require
from perfectc.glm._families.base import Family
from perfectc.glm._families.convex import ConvexRows, Curve
from perfectc.glm._problem import Data


class LogLink(Family):
    link = "log"

    def mean(self, eta: Floats, data: Data) -> Floats:
        return np.exp(eta)


class Poisson(LogLink):
    name = "poisson"

    def log_likelihood(self, eta: Floats, data: Data) -> Floats:
        return data.y * eta - np.exp(eta) - special.gammaln(data.y + 1)

    def simulate(self, eta: Floats, data: Data, rng: np.random.Generator) -> Floats:
        return rng.poisson(np.exp(eta)).astype(float)

    def terms(self, data: Data) -> list[ConvexRows]:
        return [
            ConvexRows(Curve.EXP, data.X, 1.0, data.offset, data.weights, data.weights * data.y)
        ]

    def log_constant(self, data: Data) -> float:
        return -float(data.weights @ special.gammaln(data.y + 1))


@dataclass(frozen=True)
class NegativeBinomial(LogLink):
    """Variance ``mean + dispersion mean^2``: a logit in eta + log(dispersion)."""

    name = "negative_binomial"
    dispersion: float

    def log_likelihood(self, eta: Floats, data: Data) -> Floats:
        odds = eta + np.log(self.dispersion)
        chances = data.y * special.log_expit(odds) + special.log_expit(-odds) / self.dispersion
        return self._log_ways(data.y) + chances

    def simulate(self, eta: Floats, data: Data, rng: np.random.Generator) -> Floats:
        rate = rng.gamma(1 / self.dispersion, self.dispersion * np.exp(eta))
        return rng.poisson(rate).astype(float)

    def terms(self, data: Data) -> list[ConvexRows]:
        # The weight must hold 1/dispersion beside the count, in double precision.
        require("each count", data.y, data.y * self.dispersion <= 1e11, "under 1e11 / dispersion")
        offset = data.offset + np.log(self.dispersion)
        weight = data.weights * (data.y + 1 / self.dispersion)
        return [ConvexRows(Curve.SOFTPLUS, data.X, 1.0, offset, weight, data.weights * data.y)]

    def log_constant(self, data: Data) -> float:
        return float(data.weights @ self._log_ways(data.y))

    def _log_ways(self, y: Floats) -> Floats:
        return -np.log(y + 1 / self.dispersion) - special.betaln(y + 1, 1 / self.dispersion)


@dataclass(frozen=True)
class Gamma(LogLink):
    """Variance ``dispersion mean^2``: a Poisson curve in log(y) - eta."""

    name = "gamma"
    dispersion: float

    def log_likelihood(self, eta: Floats, data: Data) -> Floats:
        log_ratio = np.log(data.y) - eta
        return self._log_scale(data.y) + (log_ratio - np.exp(log_ratio)) / self.dispersion

    def simulate(self, eta: Floats, data: Data, rng: np.random.Generator) -> Floats:
        return rng.gamma(1 / self.dispersion, self.dispersion * np.exp(eta))

    def terms(self, data: Data) -> list[ConvexRows]:
        weight = data.weights / self.dispersion
        return [ConvexRows(Curve.EXP, data.X, -1.0, np.log(data.y) - data.offset, weight, weight)]

    def log_constant(self, data: Data) -> float:
        return float(data.weights @ self._log_scale(data.y))

    def _log_scale(self, y: Floats) -> Floats:
        shape = 1 / self.dispersion
        return shape * np.log(shape) - special.gammaln(shape) - np.log(y)
