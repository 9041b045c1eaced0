"""What a family provides."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from perfectc._checks import Floats
from perfectc.glm._families.convex import ConvexRows
from perfectc.glm._problem import Data


class Family(ABC):
    """A likelihood. Below, `eta` is the linear predictor, with a row for each draw."""

    name: ClassVar[str]
    link: ClassVar[str]

    def linear_predictor(self, beta: Floats, data: Data) -> Floats:
        return beta @ data.X.T + data.offset

    @abstractmethod
    def mean(self, eta: Floats, data: Data) -> Floats:
        """The response scale: the expected response, for one trial."""

    @abstractmethod
    def log_likelihood(self, eta: Floats, data: Data) -> Floats:
        """Each observation's log density, with all constants and without its weight."""

    @abstractmethod
    def simulate(self, eta: Floats, data: Data, rng: np.random.Generator) -> Floats:
        """Draw new responses."""

    @abstractmethod
    def terms(self, data: Data) -> list[ConvexRows]:
        """The weighted negative log-likelihood, less `log_constant`'s negative."""

    def log_constant(self, data: Data) -> float:
        """The weighted log-likelihood plus the sum of `terms`, which is free of beta."""
        return 0.0
