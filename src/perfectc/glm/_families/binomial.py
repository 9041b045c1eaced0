"""Successes out of trials, under three links."""

from __future__ import annotations

from abc import abstractmethod

import numpy as np
from scipy import special

from perfectc._checks import Floats
from perfectc.glm._families.base import Family
from perfectc.glm._families.convex import ConvexRows, Curve
from perfectc.glm._problem import Data


class Binomial(Family):
    name = "binomial"

    @abstractmethod
    def log_chances(self, eta: Floats) -> tuple[Floats, Floats]:
        """The log probabilities of a success and of a failure."""

    def mean(self, eta: Floats, data: Data) -> Floats:
        return np.exp(self.log_chances(eta)[0])

    def log_likelihood(self, eta: Floats, data: Data) -> Floats:
        success, failure = self.log_chances(eta)
        failures = data.trials - data.y
        return (
            _log_choose(data.trials, data.y)
            + data.y * np.where(data.y > 0, success, 0)
            + failures * np.where(failures > 0, failure, 0)
        )

    def simulate(self, eta: Floats, data: Data, rng: np.random.Generator) -> Floats:
        return rng.binomial(data.trials.astype(np.int64), self.mean(eta, data)).astype(float)

    def log_constant(self, data: Data) -> float:
        mixed = (data.y > 0) & (data.y < data.trials)
        return float(data.weights[mixed] @ _log_choose(data.trials[mixed], data.y[mixed]))


class Logit(Binomial):
    link = "logit"

    def log_chances(self, eta: Floats) -> tuple[Floats, Floats]:
        return special.log_expit(eta), special.log_expit(-eta)

    def terms(self, data: Data) -> list[ConvexRows]:
        weight, slope = data.weights * data.trials, data.weights * data.y
        return [ConvexRows(Curve.SOFTPLUS, data.X, 1.0, data.offset, weight, slope)]


class Probit(Binomial):
    link = "probit"

    def log_chances(self, eta: Floats) -> tuple[Floats, Floats]:
        return special.log_ndtr(eta), special.log_ndtr(-eta)

    def terms(self, data: Data) -> list[ConvexRows]:
        return _by_outcome(data, success=Curve.PROBIT, failure=Curve.PROBIT)


class Cloglog(Binomial):
    link = "cloglog"

    def log_chances(self, eta: Floats) -> tuple[Floats, Floats]:
        with np.errstate(over="ignore", divide="ignore"):
            rate = np.exp(eta)
            return np.where(eta < -40, eta, np.log(-np.expm1(-rate))), -rate

    def terms(self, data: Data) -> list[ConvexRows]:
        return _by_outcome(data, success=Curve.GUMBEL, failure=Curve.EXP)


def _by_outcome(data: Data, success: Curve, failure: Curve) -> list[ConvexRows]:
    """A success costs K(-eta), and a failure K(eta)."""
    return [
        ConvexRows(success, data.X, -1.0, -data.offset, data.weights * data.y, 0.0),
        ConvexRows(failure, data.X, 1.0, data.offset, data.weights * (data.trials - data.y), 0.0),
    ]


def _log_choose(trials: Floats, successes: Floats) -> Floats:
    return -np.log1p(trials) - special.betaln(successes + 1, trials - successes + 1)
