"""The groups that ArviZ needs for cross-validation and predictive checks."""

from __future__ import annotations

from typing import Any

import numpy as np

from perfectc._checks import Floats
from perfectc._results.arviz import to_arviz
from perfectc._results.records import Variable
from perfectc._running.memory import require_memory
from perfectc.glm._fitted.predict import Predictor, observation_weights
from perfectc.glm._problem import Codes, Data


def inference_data(predictor: Predictor, name: str) -> Any:
    weights = observation_weights(predictor.data)
    if (weights == np.floor(weights)).all() and (weights != 1).any():
        require_memory(
            24 * weights.sum() * (len(predictor.draws) + predictor.data.X.shape[1]),
            f"output for {len(predictor.draws):,} draws by {weights.sum():,.0f} observations",
            "Use fewer draws, or draws.to_arviz() for the posterior alone.",
        )
        predictor, weights = _repeated(predictor, weights.astype(np.int64)), np.ones(1)
    data = predictor.data
    log_likelihood = predictor.log_likelihood()
    log_likelihood *= weights
    observed, simulated = data.y, predictor.simulate()
    if data.sets is not None:
        observed = _chosen(data.y[np.newaxis], data.sets)[0]
        simulated = _chosen(simulated, data.sets)
    if predictor.problem.family.name not in ("gaussian", "gamma"):
        observed, simulated = observed.astype(np.int64), simulated.astype(np.int64)
    variable = Variable(name, observed.shape, dims=("observation",))
    return to_arviz(
        predictor.draws._arviz_groups()
        | {
            "log_likelihood": [(variable, log_likelihood[np.newaxis])],
            "posterior_predictive": [(variable, simulated[np.newaxis])],
            "observed_data": [(variable, observed.copy())],
        }
    )


def _repeated(predictor: Predictor, counts: Codes) -> Predictor:
    """Write out each observation as often as it counts, so that one at a time can be left out."""
    data, groups = predictor.data, predictor.groups
    repeats = data.weights.astype(np.int64)
    rows = np.repeat(np.arange(len(repeats)), repeats)
    sets = None
    if data.sets is not None:
        copy = np.arange(len(rows)) - (np.cumsum(repeats) - repeats)[rows]
        sets = (np.cumsum(counts) - counts)[data.sets[rows]] + copy
    ones = np.ones(len(rows))
    data = Data(data.X[rows], data.y[rows], data.offset[rows], data.trials[rows], ones, sets)
    groups = None if groups is None else groups[rows]
    return Predictor(predictor.problem, predictor.draws, data, groups, predictor.rng)


def _chosen(marks: Floats, sets: Codes) -> Floats:
    """Turn a mark on each row into the position, within each set, of the row that was chosen."""
    order = np.argsort(sets, kind="stable")
    starts = np.flatnonzero(np.diff(sets[order], prepend=-1))
    positions = np.arange(len(sets)) - starts[sets[order]]
    return np.add.reduceat(marks[:, order] * positions, starts, axis=1)
