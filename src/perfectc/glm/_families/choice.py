"""One outcome out of several, with softmax probabilities."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from perfectc._checks import Floats
from perfectc._running.memory import require_memory
from perfectc.glm._families.base import Family
from perfectc.glm._families.binomial import Logit
from perfectc.glm._families.convex import ConvexRows, Curve
from perfectc.glm._methods.blocks import merge_copies
from perfectc.glm._problem import Codes, Data


@dataclass(frozen=True)
class Multinomial(Family):
    """Class 0 is the reference. `eta` has a last axis for the others, `mean` one for all."""

    name = "multinomial"
    link = "logit"
    classes: int

    def linear_predictor(self, beta: Floats, data: Data) -> Floats:
        return data.X @ beta + data.offset[:, np.newaxis]

    def mean(self, eta: Floats, data: Data) -> Floats:
        return special.softmax(_with_reference(eta), axis=-1)

    def log_likelihood(self, eta: Floats, data: Data) -> Floats:
        log_chances = special.log_softmax(_with_reference(eta), axis=-1)
        return log_chances[:, np.arange(len(data.y)), data.y.astype(int)]

    def simulate(self, eta: Floats, data: Data, rng: np.random.Generator) -> Floats:
        utility = _with_reference(eta)
        return np.argmax(utility + rng.gumbel(size=utility.shape), axis=-1).astype(float)

    def terms(self, data: Data) -> list[ConvexRows]:
        """Each distinct row of predictors becomes a choice set with a row for each class."""
        if self.classes == 2:
            return Logit().terms(data)
        counts = data.weights[:, np.newaxis] * (data.y[:, np.newaxis] == np.arange(self.classes))
        kept, (counts,) = merge_copies(data.X, data.offset, np.arange(len(counts)), counts)
        size = 8.0 * len(kept) * data.X.shape[1] * self.classes * (self.classes - 1)
        require_memory(
            2.5 * size, "this multinomial design", "Merge rare classes, or drop columns."
        )
        owns = np.eye(self.classes)[:, 1:]
        X = np.einsum("ij,kc->ikjc", data.X[kept], owns).reshape(counts.size, -1)
        offset = np.outer(data.offset[kept], owns.sum(axis=1)).ravel()
        weight = np.repeat(counts.sum(axis=1), self.classes)
        sets = np.repeat(np.arange(len(kept)), self.classes)
        return [ConvexRows(Curve.EXP, X, 1.0, offset, weight, counts.ravel(), sets)]


class ConditionalLogit(Family):
    """Each row is an alternative. In each set one row has y = 1, and all share a weight.

    An observation is a set, so `log_likelihood` has a column for each set.
    """

    name = "conditional_logit"
    link = "logit"

    def mean(self, eta: Floats, data: Data) -> Floats:
        return np.exp(eta - _reduce_sets(np.logaddexp, eta, _sets(data))[:, _sets(data)])

    def log_likelihood(self, eta: Floats, data: Data) -> Floats:
        chosen = _reduce_sets(np.add, eta * data.y, _sets(data))
        return chosen - _reduce_sets(np.logaddexp, eta, _sets(data))

    def simulate(self, eta: Floats, data: Data, rng: np.random.Generator) -> Floats:
        utility = eta + rng.gumbel(size=eta.shape)
        return (utility == _reduce_sets(np.maximum, utility, _sets(data))[:, _sets(data)]) * 1.0

    def terms(self, data: Data) -> list[ConvexRows]:
        if (np.bincount(_sets(data)) == 2).all():  # pairs are a logit, whose bounds are tighter
            chosen, other = np.lexsort((-data.y, _sets(data))).reshape(-1, 2).T
            X, offset = data.X[other] - data.X[chosen], data.offset[other] - data.offset[chosen]
            return [ConvexRows(Curve.SOFTPLUS, X, 1.0, offset, data.weights[chosen], 0.0)]
        slope = data.weights * data.y
        return [ConvexRows(Curve.EXP, data.X, 1.0, data.offset, data.weights, slope, data.sets)]


def _with_reference(eta: Floats) -> Floats:
    return np.concatenate([np.zeros((*eta.shape[:-1], 1)), eta], axis=-1)


def _sets(data: Data) -> Codes:
    assert data.sets is not None
    return data.sets


def _reduce_sets(operation: np.ufunc, values: Floats, sets: Codes) -> Floats:
    order = np.argsort(sets, kind="stable")
    starts = np.flatnonzero(np.diff(sets[order], prepend=-1))
    return operation.reduceat(values[:, order], starts, axis=1)
