"""What priors and likelihoods share: a distribution taken apart, and log densities in safe forms.

The forms are sums of terms that each have a sign, so that plain intervals bound them well however
far out a cell is. docs/cells-proof.md derives them.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from perfectc import _distributions as dists
from perfectc._errors import InputError
from perfectc.cells import _algebra as algebra
from perfectc.cells._algebra import (
    ROUNDING,
    at_least,
    excess,
    exp,
    logaddexp,
    multiply,
    softplus,
    stirling,
)
from perfectc.cells._expression import Values, broadcast_shape, values_of
from perfectc.cells._extremes import far_range
from perfectc.cells._graph import Graph, Scalar, Value, range_of, spelled_out, total

LOG_2 = math.log(2)
LOG_SQRT_2PI = 0.5 * math.log(2 * math.pi)

COUNTS = {dists.Bernoulli, dists.Binomial, dists.Poisson, dists.NegativeBinomial}

_SHARES = {dists.Dirichlet: "alpha", dists.Multinomial: "p", dists.Mixture: "weights"}
_LOG_SHARP_PEAK = 15.0  # both shapes of a beta law are then above 1e13


class Claim(NamedTuple):
    """`value` is never negative, or else the model is wrong in the way that `message` says."""

    value: Scalar
    message: str


class Law:
    """One element of a distribution: each parameter is a scalar, or a list for a vector."""

    def __init__(self, family: type, parameters: dict[str, Any], claims: list[Claim]) -> None:
        self.family, self._parameters, self._claims = family, parameters, claims

    def __getitem__(self, name: str) -> Any:
        return self._parameters[name]

    def __contains__(self, name: str) -> bool:
        return name in self._parameters

    def get(self, name: str, default: float) -> Any:
        return self._parameters.get(name, default)

    def label(self, name: str) -> str:
        return f"{self.family.__name__}'s {name}"

    def claim(self, value: Value, message: str) -> None:
        if not isinstance(value, Scalar):
            if value < -ROUNDING:
                raise InputError(message)
        elif not algebra.is_nonnegative(value):
            self._claims.append(Claim(value, message))

    def positive(self, name: str, value: Value | None = None) -> Value:
        value = self[name] if value is None else value
        if not isinstance(value, Scalar) and value <= 0:
            raise InputError(f"{self.label(name)} must be positive, but is {value:g}")
        self.claim(value, f"{self.label(name)} must be positive")
        return value

    def log(self, name: str) -> Value:
        return algebra.log(self.positive(name))

    def probability(self, name: str) -> Value:
        for value in (self[name], 1 - self[name]):
            self.claim(value, f"{self.label(name)} must be between 0 and 1")
        return self[name]

    def whole(self, name: str) -> Value:
        if not _is_whole(self[name]):
            raise InputError(f"{self.label(name)} must be a whole number, or a sum of counts")
        self.claim(self[name], f"{self.label(name)} must not be negative")
        return self[name]

    def shares(self, name: str) -> list[Value]:
        for share in self[name]:
            self.claim(share, f"{self.label(name)} must not be negative")
        self.claim(
            1e-9 - algebra.absolute(total(self[name]) - 1), f"{self.label(name)} must sum to 1"
        )
        return self[name]


def _is_whole(value: Value) -> bool:
    terms, constant = spelled_out(value)
    return constant % 1 == 0 and all(
        weight % 1 == 0 and isinstance(value, Scalar) and value.graph.is_discrete(node)
        for node, weight in terms
    )


def event_shape(distribution: Any) -> tuple[int, ...]:
    """The shape of one draw."""
    if isinstance(distribution, dists.Dirichlet | dists.Multinomial):
        return np.shape(getattr(distribution, _SHARES[type(distribution)]))[-1:]
    return ()


def laws_of(distribution: Any, graph: Graph, claims: list[Claim]) -> Values:
    """Broadcast a distribution's parameters against each other: an array of `Law`."""
    family = type(distribution)
    given = {name: value for name, value in vars(distribution).items() if value is not None}
    components = [laws_of(part, graph, claims) for part in given.pop("components", ())]
    arrays = {name: values_of(value, graph) for name, value in given.items()}
    vector = _SHARES.get(family)
    shapes = [a.shape[:-1] if name == vector else a.shape for name, a in arrays.items()]
    shapes += [part.shape for part in components]
    shape = broadcast_shape(f"{family.__name__}'s parameters", *shapes)
    columns = {
        name: np.broadcast_to(a, shape + a.shape[-1:]).reshape(-1, a.shape[-1]).tolist()
        if name == vector
        else np.broadcast_to(a, shape).ravel().tolist()
        for name, a in arrays.items()
    }
    if components:
        parts = (np.broadcast_to(part, shape).flat for part in components)
        columns["components"] = list(zip(*parts, strict=True))
    laws = np.empty(math.prod(shape), dtype=object)
    for i, row in enumerate(zip(*columns.values(), strict=True)):
        laws[i] = Law(family, dict(zip(columns, row, strict=True)), claims)
    return laws.reshape(shape)


def log_beta_peak(log_a: Value, log_b: Value) -> Value:
    """The log density of the logit of a Beta(a, b) variable at its mode, log(a / b)."""
    peak = stirling(log_a) + stirling(log_b) - stirling(logaddexp(log_a, log_b))
    return algebra.capped(algebra.capped(peak, stirling(log_a)), stirling(log_b))


def log_beta_fall(log_a: Value, log_b: Value, logit: Value) -> Value:
    """How far that log density is below its peak."""
    log_p_ratio = softplus(log_b - log_a) - softplus(-logit)  # of p to its value at the mode
    log_q_ratio = softplus(log_a - log_b) - softplus(logit)
    return multiply(exp(log_a), excess(log_p_ratio)) + multiply(exp(log_b), excess(log_q_ratio))


def log_beta_fall_from_mode(log_a: Value, log_b: Value, step: Value) -> Value:
    """The same at a step from the mode. Under huge shapes, adding the two would lose the step."""
    mode, peak = log_a - log_b, log_beta_peak(log_a, log_b)
    fall = log_beta_fall(log_a, log_b, mode + step)
    if far_range([peak])[1] < _LOG_SHARP_PEAK:
        return fall
    p, q = algebra.expit(mode), algebra.expit(-mode)
    rise = multiply(q, excess(-multiply(p, step))) + multiply(p, excess(multiply(q, step)))
    sharp = multiply(exp(log_a) + exp(log_b), algebra.log1p(rise))
    return algebra.choose(peak - _LOG_SHARP_PEAK, sharp, fall)


def log_logistic(x: Value, factor: Value = 1.0) -> Value:
    """The standard logistic log density, at x times a positive factor."""
    scaled = multiply(x, factor)
    return algebra.capped(scaled - 2 * softplus(scaled), -multiply(algebra.absolute(x), factor))


def _log_factorial(count: Value) -> Value:
    if not isinstance(count, Scalar):
        return math.lgamma(count + 1)
    log_next = algebra.log(count + 1)
    return multiply(count + 1, log_next - 1) - stirling(log_next)


def log_binomial(trials: Value, successes: Value, p: Value) -> Value:
    """The log probability of the successes, in one given order."""
    return _log_of_run(successes, p) + _log_of_run(at_least(trials - successes, 0), 1 - p)


def _log_of_run(count: Value, p: Value) -> Value:
    """It is never positive, even where rounding takes p above 1."""
    log_run = times_log(count, p)
    return -at_least(-log_run, 0) if range_of(p)[1] > 1 else log_run


def log_choose(trials: Value, successes: Value) -> Value:
    failures = trials - successes
    ways = _log_factorial(at_least(trials, 0)) - _log_factorial(at_least(failures, 0))
    return ways - _log_factorial(successes) + algebra.support(failures + 0.5)


def times_log(count: Value, p: Value) -> Value:
    """``count * log(p)``, where 0 log 0 = 0 but a negative p is still ruled out."""
    if count == 0:
        return algebra.support(p + ROUNDING)
    if p == 0:
        return algebra.support(0.5 - count)
    return multiply(count, algebra.log_of_share(p) if isinstance(count, Scalar) else algebra.log(p))
