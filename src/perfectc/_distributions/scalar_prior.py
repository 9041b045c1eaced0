"""A prior on one number, in the form that kernels evaluate: see csrc/variance/scalar_prior.h."""

from __future__ import annotations

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from perfectc._checks import Floats
from perfectc._core.scalar_prior import evaluate
from perfectc._distributions import Distribution
from perfectc._errors import InputError


class Kind(IntEnum):
    POINT = 0
    POWER_GAMMA = 1
    LOG_NORMAL = 2
    STUDENT = 3
    LOGISTIC = 4
    BETA = 5


class ScalarPrior(NamedTuple):
    """A law with a coordinate x on the whole line, in which its log density is concave.

    The value rises with x. A symmetric law is folded: x is that of the distance from `origin`.
    """

    kind: Kind
    a: float
    b: float
    log_constant: float
    origin: float
    scale: float
    symmetric: bool = False

    @staticmethod
    def each_of(prior: Distribution, count: int) -> list[ScalarPrior]:
        """One law for each of `count` independent components."""
        name, shapes, loc, scale = prior._scipy_arguments()
        columns = (np.broadcast_to(value, count).tolist() for value in (loc, scale, *shapes))
        return [_from_scipy(name, *parameters) for parameters in zip(*columns, strict=True)]

    @staticmethod
    def of_scale(name: str, prior: Distribution | float) -> ScalarPrior:
        """Check the prior, or the fixed value, of a standard deviation."""
        if not isinstance(prior, Distribution):
            return ScalarPrior(Kind.POINT, 0.0, 0.0, 0.0, prior, 0.0)
        _, shapes, loc, scale = prior._scipy_arguments()
        if any(np.size(value) != 1 for value in (*shapes, loc, scale)):
            raise InputError(f"{name} must be a prior on one number, not {prior!r}")
        (law,) = ScalarPrior.each_of(prior, 1)
        if law.origin < 0 or (law.symmetric and law.origin != 0):
            raise InputError(
                f"{name} must be a prior on positive numbers, or a symmetric one centred at 0,"
                f" which is folded; not {prior!r}"
            )
        return law

    @property
    def packed(self) -> Floats:
        return np.array(self, dtype=np.float64)

    def value(self, x: ArrayLike) -> Floats:
        return evaluate(self.packed, "value", x)

    def coordinate(self, value: ArrayLike) -> Floats:
        """The inverse of `value`, infinite outside the support."""
        z = np.maximum(np.subtract(value, self.origin) / self.scale, 0)
        with np.errstate(divide="ignore"):
            return np.log(z) - (np.log1p(-np.minimum(z, 1)) if self.kind == Kind.BETA else 0)

    def log_density(self, x: ArrayLike) -> Floats:
        return evaluate(self.packed, "log_density", x)

    def log_pdf(self, value: ArrayLike) -> Floats:
        """The log density of the value itself, unfolded."""
        return evaluate(self.packed, "log_pdf", value)

    def peak(self) -> tuple[float, float]:
        """The value's only mode, and its log density there, which is infinite at a pole."""
        a, b, z = self.a, self.b, 0.0
        if self.kind == Kind.POWER_GAMMA:
            if a < 1 / b:
                return self.origin, math.inf
            z = (a - 1 / b) ** (1 / b)
        elif self.kind == Kind.LOG_NORMAL:
            z = math.exp(-a * a)
        elif self.kind == Kind.BETA:
            if min(a, b) < 1:
                return self.origin + self.scale * (a >= 1), math.inf
            z = (a - 1) / (a + b - 2) if a + b > 2 else 0.5
        # The density is continuous up to the ends of its support, where `log_pdf` is not.
        inside = min(max(z, 1e-300), 1 - 2**-53 if self.kind == Kind.BETA else math.inf)
        standard = float(self._replace(origin=0.0, scale=1.0).log_pdf(inside))
        return self.origin + self.scale * z, standard - math.log(self.scale)

    def tangent(self, low: Floats, high: Floats) -> tuple[Floats, Floats, Floats]:
        """Anchor, height and slope of a line above the log density, close to it on each cell.

        It touches at the cell's middle, or at its only finite end.
        """
        anchor = np.where(np.isinf(low), high, np.where(np.isinf(high), low, (low + high) / 2))
        if self.kind in (Kind.POWER_GAMMA, Kind.LOGISTIC):  # any tangent will do: avoid overflow
            power = self.b or 1.0
            anchor = np.where(power * anchor > 200, 200 / power, anchor)
        return anchor, self.log_density(anchor), evaluate(self.packed, "slope", anchor)


def _from_scipy(name: str, loc: float, scale: float, a: float = 1.0, b: float = 1.0) -> ScalarPrior:
    def power_gamma(
        shape: float, power: float, unit: float = 1.0, symmetric: bool = False
    ) -> ScalarPrior:
        log_constant = math.log(abs(power)) - math.lgamma(shape)
        return ScalarPrior(
            Kind.POWER_GAMMA, shape, power, log_constant, loc, scale * unit, symmetric
        )

    match name:
        case "expon" | "gamma" | "laplace":
            return power_gamma(a, 1, symmetric=name == "laplace")
        case "invgamma":
            return power_gamma(a, -1)
        case "weibull_min":
            return power_gamma(1, a)
        case "halfnorm" | "norm":
            return power_gamma(0.5, 2, math.sqrt(2), symmetric=name == "norm")
        case "lognorm":
            return ScalarPrior(
                Kind.LOG_NORMAL, a, 0, -math.log(a * math.sqrt(2 * math.pi)), loc, scale
            )
        case "t" | "cauchy":
            log_constant = math.log(2) - _log_beta(0.5, a / 2)
            return ScalarPrior(Kind.STUDENT, a, 0, log_constant, loc, scale * math.sqrt(a), True)
        case "logistic":
            return ScalarPrior(Kind.LOGISTIC, 0, 0, math.log(2), loc, scale, True)
        case "beta" | "uniform":
            return ScalarPrior(Kind.BETA, a, b, -_log_beta(a, b), loc, scale)
    raise InputError(f"the {name} distribution cannot be a prior here")


def _log_beta(a: float, b: float) -> float:
    from scipy.special import betaln

    return float(betaln(a, b))
