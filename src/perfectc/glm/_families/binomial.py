"""Successes out of trials, under three links."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy import special

from perfectc._checks import Floats
from perfectc.glm._data import Data
from perfectc.glm._families.base import Columns, Family, Form
from perfectc.glm._families.convex import ConvexRows, Curve
from perfectc.glm._families.two_outcomes import code_outcomes, find_outcomes, name_event
from perfectc.glm._parameter import Values


def _log_gumbel_tail(eta: Floats) -> Floats:
    with np.errstate(over="ignore"):
        return -np.exp(eta)


def _log_cloglog(eta: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.where(eta < -40, eta, np.log(-np.expm1(_log_gumbel_tail(eta))))


_LOG_CHANCES: dict[str, tuple[Callable[[Floats], Floats], ...]] = {  # of a success and a failure
    "logit": (special.log_expit, lambda eta: special.log_expit(-eta)),
    "probit": (special.log_ndtr, lambda eta: special.log_ndtr(-eta)),
    "cloglog": (_log_cloglog, _log_gumbel_tail),
}
_CURVES = {  # a success costs the first at -eta, and a failure the second at eta
    "probit": (Curve.PROBIT, Curve.PROBIT),
    "cloglog": (Curve.GUMBEL, Curve.EXP),
}


class BinomialFamily(Family):
    name = "binomial"
    aliases = ("bernoulli",)
    links = tuple(_LOG_CHANCES)
    roles = ("trials",)
    discrete = True

    @classmethod
    def of(cls, link: str, columns: Columns, from_arrays: bool) -> Self:
        y = columns["y"]
        return cls(link, y.label, None if "trials" in columns else find_outcomes(y))

    def read_roles(self, columns: Columns, count: int) -> dict[str, NDArray[Any]]:
        given = columns.get("trials")
        return {"trials": np.array(given.counts()) if given else np.ones(count)}

    def read_response(self, columns: Columns) -> Floats:
        y = columns["y"]
        if self.levels is not None:
            advice = "For counts, give trials=. For a share, give the successes and trials=."
            if y.levels is None and len(seen := np.unique(y.values)) == 2:
                advice += f" If {seen[1]:g} marks the event, use {y.label} == {seen[1]:g}."
            return code_outcomes(y, self.levels, advice)
        successes, trials = (
            y.counts("Give the number of successes, not their share."),
            columns["trials"],
        )
        y.require(successes <= trials.numbers(), f"at most {trials.name}")
        return successes

    @property
    def form(self) -> Form:
        return Form.CONVEX if self.link in _CURVES else Form.CANONICAL

    def trials(self, data: Data) -> Floats:
        return data.roles["trials"]

    def mean(self, eta: Floats, data: Data, values: Values) -> Floats:
        return np.exp(_LOG_CHANCES[self.link][0](eta))

    def log_likelihood(self, eta: Floats, data: Data, values: Values) -> Floats:
        success, failure = (log_chance(eta) for log_chance in _LOG_CHANCES[self.link])
        failures = self.trials(data) - data.y
        return (
            _log_choose(self.trials(data), data.y)
            + data.y * np.where(data.y > 0, success, 0)
            + failures * np.where(failures > 0, failure, 0)
        )

    def simulate(self, eta: Floats, data: Data, values: Values, rng: np.random.Generator) -> Floats:
        chance = self.mean(eta, data, values)
        return rng.binomial(self.trials(data).astype(np.int64), chance).astype(float)

    def convex_rows(self, X: Floats, data: Data, values: Values) -> list[ConvexRows]:
        if self.form is Form.CANONICAL:
            return [logit_rows(X, data, self.trials(data))]
        success, failure = _CURVES[self.link]
        failures = self.trials(data) - data.y
        return [
            ConvexRows(success, X, -1.0, -data.offset, data.weights * data.y, 0.0),
            ConvexRows(failure, X, 1.0, data.offset, data.weights * failures, 0.0),
        ]

    def log_constant(self, data: Data, values: Values) -> float:
        trials = self.trials(data)
        mixed = (data.y > 0) & (data.y < trials)
        return float(data.weights[mixed] @ _log_choose(trials[mixed], data.y[mixed]))

    def codings(self, data: Data) -> list[Floats]:
        return [data.y, self.trials(data) - data.y]

    @property
    def mean_name(self) -> str:
        return f"probability of {self.title}"

    @property
    def title(self) -> str:
        return name_event(self.label, self.levels)

    def curve_points(self, data: Data, curve: int) -> tuple[Floats, Floats]:
        return data.y, self.trials(data)

    def moved_points(self, points: Floats, old: Floats, new: Floats) -> Floats:
        return moved_shares(points, old, new)

    def is_binary(self, data: Data) -> bool:
        return bool(self.trials(data).max() <= 1)


def moved_shares(shares: Floats, old: Floats, new: Floats) -> Floats:
    """Multiply the odds by the ratio of the `new` odds to the `old`."""
    events = shares * new * (1 - old)
    return events / (events + (1 - shares) * old * (1 - new))


def logit_rows(X: Floats, data: Data, trials: Floats | float) -> ConvexRows:
    weight, slope = data.weights * trials, data.weights * data.y
    failures = data.weights * (trials - data.y)
    return ConvexRows(Curve.SOFTPLUS, X, 1.0, data.offset, weight, slope, failures=failures)


def _log_choose(trials: Floats, successes: Floats) -> Floats:
    return -np.log1p(trials) - special.betaln(successes + 1, trials - successes + 1)
