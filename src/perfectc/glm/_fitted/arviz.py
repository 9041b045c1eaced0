"""The groups that ArviZ needs for cross-validation and predictive checks."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from perfectc._results.arviz import to_arviz
from perfectc._results.records import Variable
from perfectc._running.memory import require_memory
from perfectc.glm._fitted.predict import Predictor


def inference_data(predictor: Predictor) -> Any:
    predictor = _unweighted(predictor)
    family, data = predictor.problem.family, predictor.problem.data
    log_likelihood = predictor.log_likelihood()
    observed = family.by_observation(data.y, data)
    simulated = family.by_observation(predictor.simulate(), data)
    if family.discrete:
        observed, simulated = observed.astype(np.int64), simulated.astype(np.int64)
    variable = Variable(family.label, observed.shape, dims=("observation",))
    return to_arviz(
        predictor.draws._arviz_groups()
        | {
            "log_likelihood": [(variable, log_likelihood[np.newaxis])],
            "posterior_predictive": [(variable, simulated[np.newaxis])],
            "observed_data": [(variable, observed.copy())],
        }
    )


def _unweighted(predictor: Predictor) -> Predictor:
    """Write out each observation as often as it counts, so that one at a time can be left out."""
    problem, size = predictor.problem, len(predictor.draws)
    weights = problem.family.observation_weights(problem.data)
    if (weights != np.floor(weights)).any() or (weights == 1).all():
        return predictor
    require_memory(
        24 * weights.sum() * (size + problem.fixed.X.shape[1]),
        f"output for {size:,} draws by {weights.sum():,.0f} observations",
        "Use fewer draws, or draws.to_arviz() for the posterior alone.",
    )
    rows, data = problem.family.unweighted(problem.data)
    terms = tuple(term.take(rows) for term in problem.terms)
    return replace(predictor, problem=replace(problem, data=data, terms=terms))
