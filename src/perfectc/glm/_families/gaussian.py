"""Normal errors, with a variance that is drawn along with the coefficients."""

from __future__ import annotations

from typing import NoReturn

import numpy as np

from perfectc._checks import Floats
from perfectc.glm._families.base import Family
from perfectc.glm._problem import Data


class Gaussian(Family):
    """Below, `variance` has one value for each draw, that is, for each row of `eta`."""

    name = "gaussian"
    link = "identity"

    def mean(self, eta: Floats, data: Data) -> Floats:
        return eta

    def log_likelihood(self, eta: Floats, data: Data, variance: Floats | float = 1.0) -> Floats:
        variance = np.expand_dims(variance, -1)
        return -0.5 * ((data.y - eta) ** 2 / variance + np.log(2 * np.pi * variance))

    def simulate(
        self, eta: Floats, data: Data, rng: np.random.Generator, variance: Floats | float = 1.0
    ) -> Floats:
        return rng.normal(eta, np.sqrt(np.expand_dims(variance, -1)))

    def terms(self, data: Data) -> NoReturn:
        raise TypeError("normal errors are integrated in closed form, not bounded term by term")
