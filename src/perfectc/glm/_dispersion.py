"""Asks for a missing dispersion, and suggests one."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import optimize

from perfectc._checks import Floats
from perfectc._errors import InputError
from perfectc._running.supervisor import Supervisor
from perfectc.glm._methods.mode import expand_at_mode
from perfectc.glm._problem import Problem

_LEAST, _MOST = 1e-6, 1e4
_MOST_WORK = 1e9  # rows times squared columns, so that the error comes quickly


def missing_dispersion(problem: Problem) -> InputError:
    name = problem.family.name
    variance, other = ("", "shape") if name == "gamma" else ("mean + ", "theta")
    message = (
        f"the {name} family needs dispersion=, a number: the response's variance is"
        f" {variance}dispersion * mean**2. It is 1 / {other} in R, and 1 / alpha in Bambi."
    )
    if (estimate := _estimate(problem)) is None:
        return InputError(message)
    if estimate == 0:
        return InputError(f'{message} These data vary no more than family="poisson" allows.')
    return InputError(f"{message} The likeliest value for these data is about {estimate:.3g}.")


def _estimate(problem: Problem) -> float | None:
    """Alternate between the coefficients' mode and the likeliest dispersion at that mode."""
    data = problem.data
    width = data.X.shape[1]
    if problem.grouping or data.weights.sum() <= width or data.X.size * width > _MOST_WORK:
        return None
    kind: Any = type(problem.family)

    def loss(log_dispersion: float, eta: Floats) -> float:
        return -float(kind(math.exp(log_dispersion)).log_likelihood(eta, data) @ data.weights)

    dispersion, bounds = 1.0, (math.log(_LEAST), math.log(_MOST))
    for _ in range(3):
        with Supervisor(progress=False) as supervisor:
            mode = expand_at_mode(replace(problem, family=kind(dispersion)), supervisor).mode
        with np.errstate(all="ignore"):
            best = optimize.minimize_scalar(
                loss, bounds=bounds, args=(data.X @ mode + data.offset,)
            )
        dispersion = math.exp(best.x)
        if not 2 * _LEAST < dispersion < _MOST / 2:
            return 0.0 if dispersion < 1 and kind.name == "negative_binomial" else None
    return dispersion
