"""One alternative chosen from each set, with softmax probabilities and shared coefficients."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy import special

from perfectc._checks import Floats
from perfectc._errors import InputError
from perfectc.glm._data import Codes, Data
from perfectc.glm._families.base import Columns, Family, Form
from perfectc.glm._families.convex import ConvexRows, Curve
from perfectc.glm._families.two_outcomes import code_outcomes, find_outcomes, name_event
from perfectc.glm._parameter import Values


class ConditionalLogitFamily(Family):
    """Each row is an alternative. In each set one row has y = 1, and all share a weight.

    An observation is a set, so `log_likelihood` has a column for each set.
    """

    name = "conditional_logit"
    links = ("logit",)
    roles = ("choice_sets",)
    discrete = True
    has_intercept = False
    levels: tuple[Any, ...]

    @classmethod
    def of(cls, link: str, columns: Columns, from_arrays: bool) -> Self:
        return cls(link, columns["y"].label, find_outcomes(columns["y"]))

    def read_roles(self, columns: Columns, count: int) -> dict[str, NDArray[Any]]:
        return {role: columns[role].codes for role in self.roles if role in columns}

    def read_response(self, columns: Columns) -> Floats:
        y, sets = code_outcomes(columns["y"], self.levels), columns["choice_sets"]
        chosen = np.bincount(sets.codes, y)
        if (wrong := np.flatnonzero(chosen != 1)).size:
            raise InputError(
                f"{columns['y'].name} must mark one chosen row in each choice set, but marks"
                f" {chosen[wrong[0]]:g} in set {(sets.levels or ())[wrong[0]]!r} of {sets.name}."
                " A set in which no row or every row is marked says nothing, and can be left out."
            )
        if weights := columns.get("weights"):
            of_chosen = np.bincount(sets.codes, y * weights.numbers())[sets.codes]
            weights.require(weights.numbers() == of_chosen, "the same throughout a choice set")
        return y

    @property
    def form(self) -> Form:
        return Form.CONVEX

    def mean(self, eta: Floats, data: Data, values: Values) -> Floats:
        return np.exp(eta - _reduce_sets(np.logaddexp, eta, data)[:, _sets(data)])

    def own_mean(self, changed: Floats, eta: Floats, data: Data, values: Values) -> Floats:
        return special.expit(changed - _log_sum_of_rivals(eta, data))

    def log_likelihood(self, eta: Floats, data: Data, values: Values) -> Floats:
        return _reduce_sets(np.add, eta * data.y, data) - _reduce_sets(np.logaddexp, eta, data)

    def simulate(self, eta: Floats, data: Data, values: Values, rng: np.random.Generator) -> Floats:
        utility = eta + rng.gumbel(size=eta.shape)
        return (utility == _reduce_sets(np.maximum, utility, data)[:, _sets(data)]) * 1.0

    def convex_rows(self, X: Floats, data: Data, values: Values) -> list[ConvexRows]:
        if (np.bincount(_sets(data)) == 2).all():  # pairs are a logit, whose bounds are tighter
            chosen, other = np.lexsort((-data.y, _sets(data))).reshape(-1, 2).T
            X, offset = X[other] - X[chosen], data.offset[other] - data.offset[chosen]
            weight = data.weights[chosen]
            return [ConvexRows(Curve.SOFTPLUS, X, 1.0, offset, weight, 0.0, failures=weight)]
        slope = data.weights * data.y
        return [ConvexRows(Curve.EXP, X, 1.0, data.offset, data.weights, slope, _sets(data))]

    def unidentified(self, x: Floats, data: Data) -> tuple[Floats, str]:
        sets = _sets(data)
        return (np.bincount(sets, x) / np.bincount(sets))[sets], "in every choice set"

    def observation_weights(self, data: Data) -> Floats:
        return np.bincount(_sets(data), data.y * data.weights).astype(float)

    def by_observation(self, y: Floats, data: Data) -> Floats:
        """The position, within each set, of the row that was chosen."""
        order, starts = _runs(data)
        positions = np.empty(len(data))
        positions[order] = np.arange(len(data)) - starts[_sets(data)[order]]
        return _reduce_sets(np.add, y * positions, data)

    def codings(self, data: Data) -> list[Floats]:
        return []  # a position changes with the order of the rows

    def unweighted(self, data: Data) -> tuple[Codes, Data]:
        rows, repeated = super().unweighted(data)
        repeats, counts = data.weights.astype(int), self.observation_weights(data).astype(int)
        copy = np.arange(len(rows)) - (np.cumsum(repeats) - repeats)[rows]
        sets = (np.cumsum(counts) - counts)[_sets(repeated)] + copy
        return rows, replace(repeated, roles={"choice_sets": sets})

    @property
    def mean_name(self) -> str:
        return "probability of that alternative"

    @property
    def observation_name(self) -> str:
        return "position of the chosen row"

    @property
    def observation_levels(self) -> None:
        return None

    @property
    def title(self) -> str:
        return name_event(self.label, self.levels)

    def curve_label(self, data: Data) -> str:
        return "log odds against the leftmost value"


def _sets(data: Data) -> Codes:
    """Each row's choice set, numbered from 0."""
    return data.roles["choice_sets"]


def _log_sum_of_rivals(eta: Floats, data: Data) -> Floats:
    """The log of the sum of e^eta over the other rows of each row's set."""

    def over_set(operation: np.ufunc, values: Floats) -> Floats:
        return _reduce_sets(operation, values, data)[:, _sets(data)]

    largest = over_set(np.maximum, eta)
    terms, leads = np.exp(eta - largest), (eta == largest) * 1.0
    # The leaders are counted apart, since taking a leader from the total would cancel.
    rivals = (over_set(np.add, leads) - leads) + (over_set(np.add, terms - leads) - (terms - leads))
    with np.errstate(divide="ignore"):
        return largest + np.log(rivals)


def _runs(data: Data) -> tuple[Codes, Codes]:
    """An order of the rows that brings each set together, and where in it each set starts."""
    order = np.argsort(_sets(data), kind="stable")
    return order, np.flatnonzero(np.diff(_sets(data)[order], prepend=-1))


def _reduce_sets(operation: np.ufunc, values: Floats, data: Data) -> Floats:
    order, starts = _runs(data)
    return operation.reduceat(values[..., order], starts, axis=-1)
