"""Asks for a missing dispersion, and suggests one."""

from __future__ import annotations

import math

import numpy as np

from perfectc._checks import Floats
from perfectc._distributions import Normal
from perfectc._errors import InputError
from perfectc._running.supervisor import Supervisor
from perfectc.glm._data import Data
from perfectc.glm._families.log_link import DispersedFamily
from perfectc.glm._methods.mode import expand_at_mode
from perfectc.glm._problem import Problem, Term

_LEAST, _MOST = 1e-6, 1e4
_MOST_WORK = 1e9  # rows times squared columns, so that the error comes quickly
_ROUNDS = 3


def missing_dispersion(family: DispersedFamily, data: Data, terms: tuple[Term, ...]) -> InputError:
    message = (
        f"the {family.name} family needs dispersion=, a number: the response's variance is"
        f" {family.variance_formula}. It is 1 / {family.reciprocal_in_r} in R, and 1 / alpha in"
        " Bambi."
    )
    estimate = _estimate(family, data, terms)
    if estimate == 0 and family.without_dispersion:
        message += f' These data vary no more than family="{family.without_dispersion}" allows.'
    elif estimate:
        message += f" The likeliest value for these data is about {estimate:.3g}."
    return InputError(message)


def _estimate(family: DispersedFamily, data: Data, terms: tuple[Term, ...]) -> float | None:
    """Alternate between the coefficients' mode and the likeliest dispersion at that mode."""
    from scipy import optimize

    fixed, *random = terms
    width = fixed.X.shape[1]
    if random or data.weights.sum() <= width or fixed.X.size * width > _MOST_WORK:
        return None
    if fixed.prior is None or fixed.prior.kinds != {Normal}:
        return None

    def loss(log_dispersion: float, eta: Floats) -> float:
        values = {"dispersion": math.exp(log_dispersion)}
        return -float(family.log_likelihood(eta, data, values) @ data.weights)

    dispersion, bounds = 1.0, (math.log(_LEAST), math.log(_MOST))
    for _ in range(_ROUNDS):
        parameters = family.make_parameters({"dispersion": dispersion}, lambda: 1.0)
        with Supervisor(progress=False) as supervisor:
            mode = expand_at_mode(Problem(family, data, terms, parameters), supervisor).mode
        with np.errstate(all="ignore"):
            eta = fixed.X @ mode + data.offset
            dispersion = math.exp(optimize.minimize_scalar(loss, bounds=bounds, args=(eta,)).x)
        if not 2 * _LEAST < dispersion < _MOST / 2:
            return 0.0 if dispersion < 1 else None
    return dispersion
