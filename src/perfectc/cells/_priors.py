"""Each prior, as a function of coordinates whose own law is standard.

The log density of a continuous coordinate is concave, with its mode at 0 and a slope of at least
1/2 beyond 2, whatever the prior's parameters. That is the promise of csrc/cells/tape.h. It has no
pole, and no funnel where one parameter is the scale of another.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from perfectc import _distributions as dists
from perfectc._core.cells import ENDLESS
from perfectc._errors import InputError
from perfectc.cells import _algebra as algebra
from perfectc.cells import _counts
from perfectc.cells import _laws as laws
from perfectc.cells import _limits as limits
from perfectc.cells._algebra import absolute, exp, expit, log, multiply, support
from perfectc.cells._graph import Graph, Scalar, Value, range_of, total
from perfectc.cells._laws import LOG_2, LOG_SQRT_2PI, Law

_LAST_LEVEL = ENDLESS - 1


class Drawn(NamedTuple):
    value: Value
    log_density: Value  # of the coordinates


class Coordinate(NamedTuple):
    point: Scalar
    edge: Scalar  # the same, for its own log density


def draw(law: Law, graph: Graph) -> tuple[list[Value], Value]:
    """Add coordinates for one element of a prior. Return its scalars and their log density."""
    if law.family is dists.Dirichlet:
        return _dirichlet(law, graph)
    if law.family is dists.Multinomial:
        return _multinomial(law, graph)
    value, log_density = _scalar(law, graph, [])
    return [value], log_density


def _scalar(law: Law, graph: Graph, shared: list[Coordinate]) -> Drawn:
    """The components of a mixture share one continuous coordinate, which `shared` holds."""
    if law.family is dists.Mixture:
        return _mixture(law, graph, shared)
    if law.family in (dists.Bernoulli, dists.Binomial):
        return _binomial(law.whole("n") if "n" in law else 1.0, law.probability("p"), graph)
    if law.family in (dists.Poisson, dists.NegativeBinomial):
        return _endless_count(law, graph)
    if law.family not in _CONTINUOUS:
        raise InputError(f"{law.family.__name__} cannot be used in this prior")
    if not shared:
        shared.append(Coordinate(*graph.coordinate()))
    return _CONTINUOUS[law.family](law, shared[0])


def _standardised(log_density: Value, z: Coordinate) -> Value:
    """Devroye (1984): a log-concave density that is 1 at its mode, 0, is below exp(1 - |z|)."""
    shape_varies = z.edge.graph.masks[z.edge.graph.number(log_density)].bit_count() > 1
    return algebra.capped(log_density, 1 - absolute(z.edge)) if shape_varies else log_density


def _log_gamma(log_shape: Value, z: Coordinate) -> Drawn:
    """The logarithm of a gamma variable with rate 1."""
    limited = limits.for_gamma_coordinate(log_shape)
    width, its_width = (exp(-algebra.stirling(x)) for x in (log_shape, limited))
    fall = multiply(exp(limited), algebra.excess(multiply(its_width, z.edge)))
    return Drawn(log_shape + multiply(width, z.point), _standardised(-fall, z))


def _logit_beta(log_a: Value, log_b: Value, z: Coordinate) -> Drawn:
    limited = limits.for_beta_coordinate(log_a, log_b)
    width, its_width = (exp(-laws.log_beta_peak(*pair)) for pair in ((log_a, log_b), limited))
    fall = laws.log_beta_fall_from_mode(*limited, multiply(its_width, z.edge))
    return Drawn(log_a - log_b + multiply(width, z.point), _standardised(-fall, z))


def _placed(law: Law, standard: Drawn, loc: str = "loc", scale: str = "scale") -> Drawn:
    value = law[loc] + multiply(law.positive(scale), standard.value)
    return Drawn(value, standard.log_density + support(law[scale]))


def _scaled(log_scale: Value, exponent: Value, logarithm: Drawn, scale: Value) -> Drawn:
    value = exp(log_scale + multiply(exponent, logarithm.value))
    return Drawn(value, logarithm.log_density + support(scale))


def standard_normal(z: Coordinate) -> Drawn:
    return Drawn(z.point, algebra.square(z.edge) * -0.5 - LOG_SQRT_2PI)


def _standard_logistic(z: Coordinate) -> Drawn:
    return Drawn(z.point, laws.log_logistic(z.edge))


def _standard_t(log_df: Value, z: Coordinate) -> Drawn:
    """t = sqrt(df) sinh(x / 2), where x is the logit of a Beta(df / 2, df / 2) variable."""
    log_df = limits.not_huge(log_df)
    logit, log_density = _logit_beta(log_df - LOG_2, log_df - LOG_2, z)
    root = exp(limits.not_tiny(log_df) * 0.5)
    return Drawn(multiply(root, algebra.sinh(logit * 0.5)), log_density)


def _uniform(law: Law, z: Coordinate) -> Drawn:
    width = law.positive("high - low", law["high"] - law["low"])
    logit, log_density = _standard_logistic(z)
    return Drawn(law["low"] + multiply(width, expit(logit)), log_density + support(width))


def _beta(law: Law, z: Coordinate) -> Drawn:
    logit, log_density = _logit_beta(law.log("a"), law.log("b"), z)
    return Drawn(expit(logit), log_density)


def _log_normal(law: Law, z: Coordinate) -> Drawn:
    logarithm, log_density = _placed(law, standard_normal(z), "mu", "sigma")
    return Drawn(exp(logarithm), log_density)


def _weibull(law: Law, z: Coordinate) -> Drawn:
    value, log_density = _scaled(
        law.log("scale"), exp(-law.log("shape")), _log_gamma(0.0, z), law["scale"]
    )
    return Drawn(value, log_density + support(law["shape"]))


_CONTINUOUS: dict[type, Callable[[Law, Coordinate], Drawn]] = {
    dists.Normal: lambda law, z: _placed(law, standard_normal(z), "mean", "sd"),
    dists.StudentT: lambda law, z: _placed(law, _standard_t(law.log("df"), z)),
    dists.Cauchy: lambda law, z: _placed(law, _standard_t(0.0, z)),
    dists.Laplace: lambda law, z: _placed(law, Drawn(z.point, -absolute(z.edge) - LOG_2)),
    dists.Logistic: lambda law, z: _placed(law, _standard_logistic(z)),
    dists.Uniform: _uniform,
    dists.Beta: _beta,
    dists.LogNormal: _log_normal,
    dists.Weibull: _weibull,
    dists.Gamma: lambda law, z: _scaled(
        -law.log("rate"), 1.0, _log_gamma(law.log("shape"), z), law["rate"]
    ),
    dists.InverseGamma: lambda law, z: _scaled(
        law.log("scale"), -1.0, _log_gamma(law.log("shape"), z), law["scale"]
    ),
    dists.Exponential: lambda law, z: _scaled(
        -law.log("rate"), 1.0, _log_gamma(0.0, z), law["rate"]
    ),
    dists.HalfNormal: lambda law, z: _scaled(
        law.log("scale") + LOG_2 / 2, 0.5, _log_gamma(-LOG_2, z), law["scale"]
    ),
}


def _dirichlet(law: Law, graph: Graph) -> tuple[list[Value], Value]:
    """Break a stick: each share takes a beta-distributed part of what is left."""
    alpha = [law.positive("alpha", value) for value in law["alpha"]]
    shares, log_densities = [], []
    left: Value = 1.0
    for k in range(len(alpha) - 1):
        z = Coordinate(*graph.coordinate())
        logit, log_density = _logit_beta(log(alpha[k]), log(total(alpha[k + 1 :])), z)
        shares.append(multiply(left, expit(logit)))
        left = multiply(left, expit(-logit))
        log_densities.append(log_density)
    return [*shares, left], total([*log_densities, support(alpha[-1])])


def _mixture(law: Law, graph: Graph, shared: list[Coordinate]) -> Drawn:
    """A discrete coordinate picks the component."""
    log_weights = [algebra.log_of_share(weight) for weight in law.shares("weights")]
    parts = [_scalar(component, graph, shared) for component in law["components"]]
    if any(component.family in laws.COUNTS for component in law["components"]):
        raise InputError("the components of a Mixture prior must be continuous")
    which, _ = graph.coordinate(len(parts))
    value, log_density = parts[0].value, parts[0].log_density + log_weights[0]
    for k, part in enumerate(parts[1:], 1):
        value = algebra.choose(which - (k - 0.5), part.value, value)
        log_density = algebra.choose(
            which - (k - 0.5), part.log_density + log_weights[k], log_density
        )
    return Drawn(value, log_density)


def _binomial(trials: Value, p: Value, graph: Graph) -> Drawn:
    levels = int(min(range_of(trials)[1] + 1, ENDLESS))
    count, _ = graph.coordinate(levels)
    log_ways = 0.0 if trials == 1 else laws.log_choose(trials, count)
    log_density = algebra.capped(log_ways + laws.log_binomial(trials, count, p), 0.0)
    if levels == ENDLESS:
        log_density = _with_tail(count, log_density, support(trials - _LAST_LEVEL))
    return Drawn(count, log_density)


def _endless_count(law: Law, graph: Graph) -> Drawn:
    if law.family is dists.Poisson:
        law.claim(law["rate"], f"{law.label('rate')} must not be negative")
        rate = algebra.lifted_rate(law["rate"])
        counts = None if rate == 0 else _counts.poisson_law(log(rate))
    else:
        counts = _counts.negative_binomial_law(law)
    if counts is None:
        return _binomial(0.0, 0.5, graph)
    count, _ = graph.coordinate(ENDLESS)
    log_density = algebra.capped(counts.log_probability(count), 0.0)
    return Drawn(count, _with_tail(count, log_density, counts.log_tail_bound(_LAST_LEVEL)))


def _with_tail(count: Scalar, log_density: Value, log_tail_bound: Value) -> Value:
    """The last level stands for all larger counts too, so it takes a bound on their probability."""
    return algebra.choose(count - (_LAST_LEVEL - 0.5), log_tail_bound, log_density)


def _multinomial(law: Law, graph: Graph) -> tuple[list[Value], Value]:
    """Each count is binomial, given the earlier ones."""
    left, shares = law.whole("n"), law.shares("p")
    counts, log_densities = [], []
    for k in range(len(shares) - 1):
        p = algebra.divide(shares[k], total(shares[k:])) if shares[k] != 0 else 0.0
        count, log_density = _binomial(left, p, graph)
        counts.append(count)
        log_densities.append(log_density)
        left = left - count
    return [*counts, left], total(log_densities)


def correlated_normal(
    mean: list[Value], cov: np.ndarray, graph: Graph
) -> tuple[list[Value], Value]:
    parts = [standard_normal(Coordinate(*graph.coordinate())) for _ in mean]
    values = [
        total([centre, *(part.value * weight for part, weight in zip(parts, row, strict=True))])
        for centre, row in zip(mean, np.linalg.cholesky(cov), strict=True)
    ]
    return values, total(part.log_density for part in parts)
