"""The log likelihoods of counts.

Each is a constant, its value at the best fit, less terms that are never negative. That keeps
bounds tight, and keeps precision when counts run to billions.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from perfectc._checks import Floats
from perfectc._errors import InputError
from perfectc.cells import _algebra as algebra
from perfectc.cells import _laws as laws
from perfectc.cells import _limits as limits
from perfectc.cells._algebra import (
    ROUNDING,
    at_least,
    capped,
    choose,
    excess,
    exp,
    log,
    multiply,
    softplus,
    stirling,
    support,
)
from perfectc.cells._batches import Batch, Resolution, by_shape, over
from perfectc.cells._graph import Scalar, Value, spelled_out, total
from perfectc.cells._laws import Law


class CountLaw(NamedTuple):
    """A count y > 0 has log probability ``peak(log y) - log y - fall(log y)``.

    If y is at least the mean, Chernoff's bound on a count of y or more is ``exp(-fall(log y))``.
    """

    log_mean: Value
    log_of_zero: Value
    peak: Callable[[Value], Value]
    fall: Callable[[Value], Value]

    def log_probability(self, count: Value) -> Value:
        if count == 0:
            return self.log_of_zero
        log_y = log(at_least(count, 1))
        return choose(count - 0.5, self.peak(log_y) - log_y - self.fall(log_y), self.log_of_zero)

    def log_tail_bound(self, count: float) -> Value:
        return choose(math.log(count) - self.log_mean, -self.fall(math.log(count)), 0.0)


def poisson_law(log_rate: Value) -> CountLaw:
    return CountLaw(
        log_rate,
        -exp(log_rate),
        stirling,
        lambda log_y: multiply(exp(log_y), excess(log_rate - log_y)),
    )


def _nodes_of(value: Value) -> set[int]:
    return {node for node, _ in spelled_out(value)[0]}


def negative_binomial_law(law: Law) -> CountLaw | None:
    """None if the count is always 0.

    y times the probability of y is the density of the logit of a Beta(n, y) variable.
    """
    log_n = law.log("n")
    if (law["p"] == 1) if "p" in law else (law["mean"] == 0):
        return None
    if "p" in law:
        logit = algebra.logit(law.probability("p"))
        log_mean = log_n - logit
    else:
        law.claim(law["mean"], f"{law.label('mean')} must not be negative")
        log_mean = log(law["mean"])
    if "p" in law and _nodes_of(log_n) & _nodes_of(log_mean):
        logit = logit - limits.beyond_huge(log_n)
    else:  # the same, but the mean is free of n, so intervals bound it better
        logit = limits.not_huge(log_n) - log_mean
    log_n = limits.not_huge(log_n)

    def fall(log_y: Value) -> Value:
        log_p_ratio = softplus(log_y - log_n) - softplus(-logit)
        log_q_ratio = log_p_ratio + (log_n - logit - log_y)
        return multiply(exp(log_n), excess(log_p_ratio)) + multiply(exp(log_y), excess(log_q_ratio))

    log_of_zero = -multiply(exp(log_n), softplus(-logit))
    return CountLaw(log_mean, log_of_zero, partial(laws.log_beta_peak, log_n), fall)


def _log_poisson(log_rate: float, count: float) -> Value:
    return poisson_law(log_rate).log_probability(count)


def poisson(batches: Sequence[Batch], _: Resolution) -> Value:
    """Rates in fixed proportion pool, since only their total count says anything about them."""
    for law, data in batches:
        law.claim(law["rate"], f"{law.label('rate')} must not be negative")
        if law["rate"] == 0 and data.any():
            return -math.inf
    batches, terms = [batch for batch in batches if batch.law["rate"] != 0], []
    rates = [algebra.lifted_rate(law["rate"]) for law, _ in batches]
    for log_rate, members, offsets in by_shape(map(log, rates)):
        group = [batches[i] for i in members]
        exposure = float(np.exp(offsets) @ [len(data) for _, data in group])
        count = math.fsum(data.sum() for _, data in group)
        if not count:
            rate = rates[members[offsets.argmax()]]
            terms.append(support(rate) - at_least(rate, 0) * exposure)
            continue
        best = math.log(count / exposure)
        terms.append(excess(log_rate - best) * -count)
        for batch, fit in zip(group, (best + offsets).tolist(), strict=True):
            terms.append(over(batch.data, partial(_log_poisson, fit)))
    return total(terms)


def _categories(trials: float, columns: Sequence[Floats], shares: Sequence[Value]) -> Value:
    """Multinomial counts are independent Poisson counts, given their total."""
    counts = [float(column.sum()) for column in columns]
    whole = sum(counts)
    if whole in counts:
        return total(map(laws.times_log, counts, shares))
    terms = [_log_poisson(math.log(trials), trials) * -len(columns[0])]
    for column, count, share in zip(columns, counts, shares, strict=True):
        if count:
            best = math.log(count / whole)
            terms.append(excess(log(share) - best) * -count)
            terms.append(over(column, partial(_log_poisson, best + math.log(trials))))
        else:
            terms.append(support(share + ROUNDING) - at_least(share, 0) * whole)
    return total(terms)


def binomial(law: Law, data: Floats, _: Resolution) -> Value:
    trials, p = law.whole("n") if "n" in law else 1.0, law.probability("p")
    if isinstance(trials, Scalar):
        ways = over(data, partial(laws.log_choose, trials))
        return capped(ways + laws.log_binomial(trials * len(data), float(data.sum()), p), 0.0)
    if data.max() > trials:
        return -math.inf
    return _categories(trials, [data, trials - data], [p, 1 - p])


def multinomial(law: Law, data: Floats, _: Resolution) -> Value:
    if isinstance(law["n"], Scalar) or (data.sum(axis=1) != law["n"]).any():
        raise InputError("the counts of a Multinomial must add up to its n, a known number")
    return _categories(law["n"], list(data.T), law.shares("p"))


def negative_binomial(law: Law, data: Floats, _: Resolution) -> Value:
    if (counts := negative_binomial_law(law)) is None:
        return -math.inf if data.any() else 0.0
    return over(data, counts.log_probability)
