"""One class out of several, with softmax probabilities and coefficients for each class."""

from __future__ import annotations

from typing import Any, Self

import numpy as np
from scipy import special

from perfectc._checks import Floats
from perfectc._errors import InputError
from perfectc._running.memory import require_memory
from perfectc.glm._data import Data, merge_copies
from perfectc.glm._families.base import Columns, Family, Form
from perfectc.glm._families.binomial import logit_rows, moved_shares
from perfectc.glm._families.convex import ConvexRows, Curve
from perfectc.glm._input.column import Column
from perfectc.glm._input.messages import listing, warn
from perfectc.glm._input.suspect_text import warn_of_spellings
from perfectc.glm._parameter import Values


class MultinomialFamily(Family):
    """Class 0 is the reference. `eta` has a last axis for the others, `mean` one for all."""

    name = "multinomial"
    aliases = ("categorical",)
    links = ("logit",)
    discrete = True
    levels: tuple[Any, ...]

    @classmethod
    def of(cls, link: str, columns: Columns, from_arrays: bool) -> Self:
        return cls(link, columns["y"].label, _find_classes(columns["y"], numbered=from_arrays))

    def read_response(self, columns: Columns) -> Floats:
        codes = columns["y"].as_factor().positions_in(self.levels)
        columns["y"].require(codes >= 0, f"one of {listing(self.levels)}")
        return codes.astype(float)

    @property
    def form(self) -> Form:
        return Form.CONVEX

    @property
    def coefficient_axes(self) -> dict[str, tuple[str, ...]]:
        return {"class": self.curve_names[1:]}

    def linear_predictor(self, beta: Floats, X: Floats, offset: Floats) -> Floats:
        return X @ beta + offset[:, np.newaxis]

    def mean(self, eta: Floats, data: Data, values: Values) -> Floats:
        return special.softmax(_with_reference(eta), axis=-1)

    def log_likelihood(self, eta: Floats, data: Data, values: Values) -> Floats:
        log_chances = special.log_softmax(_with_reference(eta), axis=-1)
        return log_chances[:, np.arange(len(data)), data.y.astype(int)]

    def simulate(self, eta: Floats, data: Data, values: Values, rng: np.random.Generator) -> Floats:
        utility = _with_reference(eta)
        return np.argmax(utility + rng.gumbel(size=utility.shape), axis=-1).astype(float)

    def convex_rows(self, X: Floats, data: Data, values: Values) -> list[ConvexRows]:
        """Each distinct row of predictors becomes a choice set with a row for each class."""
        if (classes := len(self.levels)) == 2:
            return [logit_rows(X, data, trials=1.0)]
        counts = data.weights[:, np.newaxis] * (data.y[:, np.newaxis] == np.arange(classes))
        kept, (counts,) = merge_copies(X, data.offset, np.arange(len(counts)), counts)
        size = 8.0 * len(kept) * X.shape[1] * classes * (classes - 1)
        require_memory(
            2.5 * size, "this multinomial design", "Merge rare classes, or drop columns."
        )
        owns = np.eye(classes)[:, 1:]
        X = np.einsum("ij,kc->ikjc", X[kept], owns).reshape(counts.size, -1)
        offset = np.outer(data.offset[kept], owns.sum(axis=1)).ravel()
        weight = np.repeat(counts.sum(axis=1), classes)
        sets = np.repeat(np.arange(len(kept)), classes)
        return [ConvexRows(Curve.EXP, X, 1.0, offset, weight, counts.ravel(), sets)]

    @property
    def mean_name(self) -> str:
        return f"probability of each class of {self.label}"

    @property
    def title(self) -> str:
        return self.label if "==" in self.label else f"{self.label}, against {self.levels[0]}"

    @property
    def curve_names(self) -> tuple[str, ...]:
        return tuple(map(str, self.levels))

    def curve_points(self, data: Data, curve: int) -> tuple[Floats, Floats]:
        return (data.y == curve) * 1.0, np.ones(len(data))

    def moved_points(self, points: Floats, old: Floats, new: Floats) -> Floats:
        return moved_shares(points, old, new)


def _with_reference(eta: Floats) -> Floats:
    return np.concatenate([np.zeros((*eta.shape[:-1], 1)), eta], axis=-1)


def _find_classes(column: Column, numbered: bool) -> tuple[Any, ...]:
    if column.levels is None:
        whole = column.values == np.floor(column.values)
        column.require(whole & ((column.values >= 0) | (not numbered)), "a class: 0, 1, 2, ...")
    warn_of_spellings(column)
    classes = column.as_factor().levels or ()
    if numbered and column.levels is None and classes[-1] >= len(classes):
        complaint = f"{column.name} numbers the classes from 0 to {classes[-1]}, but only has"
        if classes[-1] > 2 * len(classes):
            raise InputError(f"{complaint} {listing(classes)}. Renumber them, or give labels.")
        warn(f"{complaint} {listing(classes)}. The others are kept, as classes with no rows.")
        classes = tuple(range(classes[-1] + 1))
    if len(classes) < 2:
        raise InputError(
            f"{column.name} must have at least two classes, but is always {classes[0]}"
        )
    return classes
