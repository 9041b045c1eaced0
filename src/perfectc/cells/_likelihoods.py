"""The log likelihood of each family. Observations that share their parameters are pooled."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from perfectc import _distributions as dists
from perfectc._checks import Floats
from perfectc._core.cells import function_value
from perfectc._errors import InputError
from perfectc.cells import _algebra as algebra
from perfectc.cells import _counts
from perfectc.cells import _laws as laws
from perfectc.cells import _limits as limits
from perfectc.cells._algebra import capped, excess, exp, log, multiply, stirling
from perfectc.cells._batches import LOG_PRECISION, Batch, Resolution, by_shape, check_square, over
from perfectc.cells._graph import Op, Scalar, Value, spelled_out, total
from perfectc.cells._laws import LOG_2, LOG_SQRT_2PI, Law
from perfectc.cells._residuals import least_residuals
from perfectc.cells._squares import NormalFit, pooled

_SMALL_SPREAD = 2.0**-20  # below it, a difference of two means would lose over 20 bits


def _log_shape(law: Law, name: str, power: float, shape: Value | None = None) -> Value:
    """For a law whose relative width is ``shape ** -power``."""
    log_shape, label = log(law.positive(name, shape)), f"{law.label(name)} grows without limit"
    return -algebra.floored(-log_shape, LOG_PRECISION / power, label)


def _is_count(y: Floats) -> Any:
    return (y >= 0) & (y == np.floor(y))


_POSITIVE = ("positive", lambda y: y > 0)
_NONNEGATIVE = ("0 or more", lambda y: y >= 0)
_COUNT = ("whole and not negative", _is_count)
SUPPORTS: dict[type, tuple[str, Callable[[Floats], Any]]] = {
    dists.Gamma: _POSITIVE,
    dists.InverseGamma: _POSITIVE,
    dists.LogNormal: _POSITIVE,
    dists.Weibull: _POSITIVE,
    dists.Dirichlet: _POSITIVE,
    dists.Exponential: _NONNEGATIVE,
    dists.HalfNormal: _NONNEGATIVE,
    dists.Beta: ("strictly between 0 and 1", lambda y: (y > 0) & (y < 1)),
    dists.Bernoulli: ("0 or 1", lambda y: (y == 0) | (y == 1)),
    dists.Binomial: _COUNT,
    dists.Poisson: _COUNT,
    dists.NegativeBinomial: _COUNT,
    dists.Multinomial: _COUNT,
}


class DataDensity(NamedTuple):
    log_density: Value
    fits: Sequence[NormalFit] = ()  # of normal data; their log densities add up to `log_density`


def likelihood_of(batches: Sequence[Batch], resolution: Resolution) -> DataDensity:
    """The batches are of one family, and their data lie in its entry of `SUPPORTS`."""
    if not batches:
        return DataDensity(0.0)
    family = batches[0].law.family
    if family is dists.Normal:
        return _normal(batches, resolution)
    if family in _POOLED:
        return DataDensity(_POOLED[family](batches, resolution))
    if family not in _SEPARATE:
        raise InputError(f"{family.__name__} cannot be observed")
    return DataDensity(total(_SEPARATE[family](*batch, resolution) for batch in batches))


def _normal(
    batches: Sequence[Batch], resolution: Resolution, mean: str = "mean", sd: str = "sd"
) -> DataDensity:
    fits = []
    for log_sd, members, offsets in by_shape(law.log(sd) for law, _ in batches):
        group = [batches[i] for i in members]
        check_square(offsets.min(), f"the ratio of any two values of {group[0].law.label(sd)}")
        for end in (log_sd, log_sd + offsets.min()):
            check_square(end, group[0].law.label(sd))
        counts = np.array([len(data) for _, data in group])
        means = [law.get(mean, 0.0) for law, _ in group]
        rows = pooled(means, [data for _, data in group], np.exp(-2 * offsets))
        log_sd = resolution.scale(group[0].law, sd, log_sd)
        log_constant = -float(counts @ (offsets + LOG_SQRT_2PI))
        fits.append(NormalFit(rows, log_sd, int(counts.sum()), log_constant))
    return DataDensity(total(fit.log_density for fit in fits), fits)


def _log_normal(batches: Sequence[Batch], _: Resolution) -> Value:
    logs = [Batch(law, np.log(data)) for law, data in batches]
    jacobian = -math.fsum(data.sum() for _, data in logs)
    of_logs = _normal(logs, Resolution(LOG_PRECISION), mean="mu", sd="sigma")
    return total([of_logs.log_density, jacobian])


def _half_normal(batches: Sequence[Batch], resolution: Resolution) -> Value:
    count = sum(len(y) for _, y in batches)
    return total([_normal(batches, resolution, sd="scale").log_density, LOG_2 * count])


def _about_location(
    density: Callable[[Law, Value, Value, Floats], Value],
    batches: Sequence[Batch],
    resolution: Resolution,
) -> Value:
    """For a law that falls away from its location. The least residuals bound it at any scale."""
    groups = defaultdict(list)
    for batch in batches:
        groups[spelled_out(batch.law["scale"]), spelled_out(batch.law.get("df", 1))].append(batch)
    terms = []
    for group in groups.values():
        law, locations = group[0].law, [batch.law["loc"] for batch in group]
        log_scale = resolution.scale(law, "scale")
        term = total(density(law, log_scale, own["loc"], data) for own, data in group)
        if isinstance(log_scale, Scalar) and any(isinstance(x, Scalar) for x in locations):
            least = least_residuals(locations, [data for _, data in group])
            if least.any():
                term = capped(term, density(law, log_scale, 0.0, least))
        terms.append(term)
    return total(terms)


def _student_t(law: Law, log_scale: Value, location: Value, data: Floats) -> Value:
    log_df = limits.not_huge(law.log("df")) if "df" in law else 0.0
    peak = 2 * stirling(log_df - LOG_2) - stirling(log_df) + LOG_2 - log_df * 0.5
    root = " times the root of df" if "df" in law else ""
    check_square(log_scale + log_df * 0.5, law.label("scale") + root)
    precision = exp(log_scale * -2 - log_df)
    logs = over(data, lambda y: algebra.log1p(multiply(algebra.square(y - location), precision)))
    fall = multiply(exp(log_df) + 1, logs) * 0.5
    return (capped(peak, -LOG_SQRT_2PI) - log_scale) * len(data) - fall


def _laplace(_: Law, log_scale: Value, location: Value, data: Floats) -> Value:
    distance = over(data, lambda y: algebra.absolute(y - location))
    return (log_scale + LOG_2) * -len(data) - multiply(distance, exp(-log_scale))


def _logistic(_: Law, log_scale: Value, location: Value, data: Floats) -> Value:
    def term(y: float) -> Value:
        return laws.log_logistic(y - location, exp(-log_scale))

    return over(data, term) - log_scale * len(data)


def _uniform(law: Law, data: Floats, resolution: Resolution) -> Value:
    log_width = log(law.positive("high - low", law["high"] - law["low"]))
    inside = [float(data.min()) - law["low"], law["high"] - float(data.max())]
    log_width = resolution.scale(law, "high - low", log_width)
    return total([*map(algebra.support, inside), log_width * -len(data)])


def _mean_excess(logs: Floats) -> float:
    """The mean of ``exp(logs)`` over their geometric mean, less 1. Ties give exactly 0."""
    steps = logs - logs[0]
    return float(np.mean([function_value(Op.EXCESS, x) for x in steps - steps.mean()]))


def _gamma_of(log_shape: Value, log_rate: Value, data: Floats) -> Value:
    """The log density of the logarithms of gamma data."""
    log_mean = math.log(data.mean())
    logs = np.log(data / data.mean())
    if (spread := -float(logs.mean())) < _SMALL_SPREAD:
        spread = math.log1p(_mean_excess(logs))
    fall = multiply(exp(log_shape), excess(log_rate - log_shape + log_mean) + spread)
    return (stirling(log_shape) - fall) * len(data)


def _gamma(law: Law, data: Floats, _: Resolution) -> Value:
    log_shape = _log_shape(law, "shape", 0.5)
    return _gamma_of(log_shape, law.log("rate"), data) - float(np.log(data).sum())


def _inverse_gamma(law: Law, data: Floats, _: Resolution) -> Value:
    log_shape = _log_shape(law, "shape", 0.5)
    return _gamma_of(log_shape, law.log("scale"), 1 / data) - float(np.log(data).sum())


def _exponential(law: Law, data: Floats, resolution: Resolution) -> Value:
    if not data.any():
        label = f"{law.label('rate')} grows without limit"
        return algebra.floored(-law.log("rate"), resolution.log_scale, label) * -len(data)
    log_mean = math.log(data.mean())
    return (excess(law.log("rate") + log_mean) + (1 + log_mean)) * -len(data)


def _weibull(law: Law, data: Floats, _: Resolution) -> Value:
    log_shape, log_scale = _log_shape(law, "shape", 1), law.log("scale")
    fall = over(np.log(data), lambda y: excess(multiply(exp(log_shape), y - log_scale)) + y)
    return (log_shape - 1) * len(data) - fall


def _beta_of(log_a: Value, log_b: Value, log_p: Floats, log_q: Floats) -> Value:
    """The log density of the logits of beta data, through their geometric means."""
    mean_p, mean_q = float(log_p.mean()), float(log_q.mean())
    if (spread := -float(np.logaddexp(mean_p, mean_q))) < _SMALL_SPREAD:
        # The arithmetic means add up to 1.
        short = math.exp(mean_p) * _mean_excess(log_p) + math.exp(mean_q) * _mean_excess(log_q)
        spread = -math.log1p(-short)
    fall = laws.log_beta_fall(log_a, log_b, mean_p - mean_q) + (exp(log_a) + exp(log_b)) * spread
    return (laws.log_beta_peak(log_a, log_b) - fall) * len(log_p)


def _beta(law: Law, data: Floats, _: Resolution) -> Value:
    log_p, log_q = np.log(data), np.log1p(-data)
    of_logits = _beta_of(_log_shape(law, "a", 0.5), _log_shape(law, "b", 0.5), log_p, log_q)
    return of_logits - float((log_p + log_q).sum())


def _dirichlet(law: Law, data: Floats, _: Resolution) -> Value:
    """Each share, as a part of what the earlier ones leave, is beta-distributed."""
    if (abs(data.sum(axis=1) - 1) > 1e-9).any():
        raise InputError("each observation of a Dirichlet must sum to 1")
    alpha = [law.positive("alpha", value) for value in law["alpha"]]
    log_data, log_left = np.log(data), np.log(data[:, ::-1].cumsum(axis=1)[:, ::-1])
    terms = [algebra.support(alpha[-1]) - float(log_data.sum())]
    for k in range(len(alpha) - 1):
        log_a, log_b = (_log_shape(law, "alpha", 0.5, v) for v in (alpha[k], total(alpha[k + 1 :])))
        log_p, log_q = log_data[:, k] - log_left[:, k], log_left[:, k + 1] - log_left[:, k]
        terms.append(_beta_of(log_a, log_b, log_p, log_q))
    return total(terms)


def _leaves(law: Law) -> list[type]:
    if law.family is not dists.Mixture:
        return [law.family]
    return [leaf for component in law["components"] for leaf in _leaves(component)]


def _mixture(law: Law, data: Floats, resolution: Resolution) -> Value:
    leaves, discrete = set(_leaves(law)), laws.COUNTS
    if (leaves & discrete and leaves - discrete) or leaves & {dists.Dirichlet, dists.Multinomial}:
        raise InputError(
            "a Mixture's components must be scalar, and all discrete or all continuous"
        )
    log_weights = [algebra.log_of_share(weight) for weight in law.shares("weights")]

    def term(y: float) -> Value:
        result: Value = -math.inf
        for log_weight, part in zip(log_weights, law["components"], strict=True):
            if part.family not in SUPPORTS or SUPPORTS[part.family][1](np.array(y)):
                own = likelihood_of([Batch(part, np.array([y]))], resolution).log_density
                result = algebra.logaddexp(result, total([log_weight, own]))
        return result

    return over(data, term)


_POOLED: dict[type, Callable[[Sequence[Batch], Resolution], Value]] = {
    dists.LogNormal: _log_normal,
    dists.HalfNormal: _half_normal,
    dists.StudentT: partial(_about_location, _student_t),
    dists.Cauchy: partial(_about_location, _student_t),
    dists.Laplace: partial(_about_location, _laplace),
    dists.Logistic: partial(_about_location, _logistic),
    dists.Poisson: _counts.poisson,
}
_SEPARATE: dict[type, Callable[[Law, Floats, Resolution], Value]] = {
    dists.Uniform: _uniform,
    dists.Beta: _beta,
    dists.Gamma: _gamma,
    dists.InverseGamma: _inverse_gamma,
    dists.Exponential: _exponential,
    dists.Weibull: _weibull,
    dists.Dirichlet: _dirichlet,
    dists.Bernoulli: _counts.binomial,
    dists.Binomial: _counts.binomial,
    dists.NegativeBinomial: _counts.negative_binomial,
    dists.Multinomial: _counts.multinomial,
    dists.Mixture: _mixture,
}
