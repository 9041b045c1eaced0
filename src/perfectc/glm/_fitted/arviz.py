"""The groups that ArviZ needs for cross-validation and predictive checks."""

from __future__ import annotations

import copy
import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from perfectc._checks import Floats
from perfectc._errors import InputError
from perfectc._results.arviz import to_arviz
from perfectc._results.draws import Draws
from perfectc._results.records import Variable
from perfectc.glm._fitted.belonging import check_draws
from perfectc.glm._fitted.predict import Predictor, block_length
from perfectc.glm._fitted.prior_draws import sample_prior
from perfectc.glm._fitted.regression import Regression
from perfectc.glm._fitted.rows import unweighted

_PRIOR_DRAWS = 500
_ADVICE = "Use fewer draws, as in draws[:1000], or draws.to_arviz() for the posterior alone."


def inference_data(
    regression: Regression, draws: Draws, prior: Any, by_term: bool, rng: np.random.Generator
) -> Any:
    check_draws(regression, draws)
    posterior = None if draws._origin.is_prior else draws
    prior = draws if posterior is None else _prior_draws(regression, prior, len(draws), rng)
    problem = unweighted(regression.problem, _ADVICE)
    family, data = problem.family, problem.data
    observed = np.array(family.by_observation(data.y, data))
    variable = Variable(family.label, observed.shape, dims=("observation",))

    fitted, expected = len(posterior or ()), len(prior or ())
    unknowns = sum(math.prod(each.shape) for each in problem.variables)
    numbers = (2 * fitted + expected + 2) * len(observed) + (fitted + expected) * unknowns
    numbers += len(data) * (problem.fixed.X.shape[1] + 6)
    largest = draws if prior is None else max(draws, prior, key=len)
    Predictor(problem, largest).require_room(numbers, advice=_ADVICE)

    groups: dict[str, Any] = {}
    for name, each in (("posterior_predictive", posterior), ("prior_predictive", prior)):
        if each is not None:
            # Draws that an early release pickled do not know their terms.
            named = each[:]._with_origin(replace(each._origin, terms=regression.design.terms))
            groups |= named._arviz_groups(by_term)
            groups[name] = [(variable, _simulated(Predictor(problem, each, rng))[np.newaxis])]
    if posterior is not None:
        log_likelihood = Predictor(problem, posterior).log_likelihood()
        groups["log_likelihood"] = [(variable, log_likelihood[np.newaxis])]
    observed = _as_integers(observed[np.newaxis])[0] if family.discrete else observed
    return to_arviz(groups | {"observed_data": [(variable, observed)]})


def _prior_draws(
    regression: Regression, prior: Any, size: int, rng: np.random.Generator
) -> Draws | None:
    if isinstance(prior, bool | np.bool_):
        return sample_prior(regression, min(size, _PRIOR_DRAWS), _beside(rng)) if prior else None
    if not (isinstance(prior, Draws) and prior._origin.is_prior):
        raise InputError("prior must be True, False, or what sample_prior() returns")
    check_draws(regression, prior)
    return prior


def _beside(rng: np.random.Generator) -> np.random.Generator:
    """A stream that leaves `rng` as it is, and so the posterior's simulated responses too."""
    return np.random.default_rng(copy.deepcopy(rng).integers(2**63, size=2))


def _simulated(predictor: Predictor) -> NDArray[Any]:
    family = predictor.problem.family
    values = predictor.collect(
        lambda eta, data, values: family.by_observation(
            predictor.simulated(eta, data, values), data
        )
    )
    return _as_integers(values) if family.discrete else values


def _as_integers(counts: Floats) -> NDArray[Any]:
    """Convert in place, unless a count is too large."""
    if not counts.max(initial=0) < 2**63:
        return counts
    integers, step = counts.view(np.int64), block_length(counts.shape[1])
    for start in range(0, len(counts), step):
        integers[start : start + step] = counts[start : start + step].astype(np.int64)
    return integers
