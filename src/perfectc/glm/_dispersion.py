"""Asks for a missing dispersion, and suggests one."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import optimize

from perfectc._errors import InputError
from perfectc._supervisor import Supervisor
from perfectc.glm._posterior import find_posterior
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
    return InputError(f"{message} Pearson's estimate from these data is {estimate:.3g}.")


def _estimate(problem: Problem) -> float | None:
    """Make Pearson's statistic at the posterior's mode equal its degrees of freedom."""
    data, family = problem.data, problem.family
    freedom = data.weights.sum() - data.X.shape[1]
    if problem.grouping or freedom < 1 or data.X.size * data.X.shape[1] > _MOST_WORK:
        return None
    is_count = family.name == "negative_binomial"

    def surplus(dispersion: float, mean: Any) -> float:
        variance = is_count * mean + dispersion * mean**2
        return float(data.weights @ ((data.y - mean) ** 2 / variance)) - freedom

    dispersion = 1.0
    for _ in range(3):
        fitted = replace(problem, family=replace(family, dispersion=dispersion))  # type: ignore[type-var]
        with Supervisor(progress=False) as supervisor:
            mode = find_posterior(fitted, supervisor).mode
        with np.errstate(all="ignore"):
            mean = np.exp(data.X @ mode + data.offset)
            if not surplus(_LEAST, mean) > 0 > surplus(_MOST, mean):
                return 0.0 if is_count and surplus(_LEAST, mean) <= 0 else None
        dispersion = optimize.brentq(surplus, _LEAST, _MOST, args=(mean,), rtol=1e-6)
    return dispersion
