"""Draws from a regression's prior."""

from __future__ import annotations

import math
import time
from dataclasses import replace

import numpy as np

from perfectc._checks import Floats
from perfectc._distributions import Distribution, Gamma, InverseGamma, Normal
from perfectc._results.draws import Draws
from perfectc._results.records import Info
from perfectc._running.memory import require_memory
from perfectc.glm._fitted.regression import Regression
from perfectc.glm._parameter import Parameter
from perfectc.glm._priors.blocks import CoefficientPrior, PriorBlock

_COPIES = 4  # of a variable, while it is drawn
_VAGUE_DECADES = 12  # between the quartiles
_DOUBLES = np.finfo(float)


def sample_prior(regression: Regression, size: int, rng: np.random.Generator) -> Draws:
    began, problem = time.perf_counter(), regression.problem
    each = sum(math.prod(variable.shape) for variable in problem.variables)
    require_memory(8 * _COPIES * size * each, f"size={size:,}", "Ask for fewer draws at a time.")
    arrays = {problem.fixed.variable.name: _coefficients(problem.prior, size, rng)}
    parameters = [each for each in problem.parameters if not each.is_fixed]
    parameters += [scale for term in problem.random for scale in term.scales]
    notes = []
    for parameter in parameters:
        arrays[parameter.name] = _positive(parameter, size, rng)
        notes += _notes(parameter, arrays[parameter.name])
    for term in problem.random:
        sd = np.column_stack([arrays[scale.name] for scale in term.scales])[:, np.newaxis]
        groups = math.prod(term.variable.shape) // len(term.scales)
        with np.errstate(over="ignore"):
            effects = sd * _stream(rng).standard_normal((size, groups, len(term.scales)))
        arrays[term.variable.name] = _finite(effects).reshape(size, *term.variable.shape)
    info = Info(method="prior", size=size, setup_seconds=0.0, seconds=time.perf_counter() - began)
    draws = Draws(problem.variables, arrays, info, None, problem.family.title, notes)
    return draws._with_origin(replace(regression.origin, is_prior=True))


def _stream(rng: np.random.Generator) -> np.random.Generator:
    """Each array has a stream of its own, so that a longer run extends a shorter one."""
    return np.random.default_rng(rng.integers(2**63, size=2))


def _coefficients(prior: CoefficientPrior, size: int, rng: np.random.Generator) -> Floats:
    classes = math.prod(prior.shape[1:])
    beta = np.empty((size, prior.shape[0], classes))
    for block in prior.blocks:
        beta[:, block.columns] = _block(block, (size, len(block.columns), classes), rng)
    if prior.centring is not None:
        beta[:, prior.centring.intercepts] -= (prior.centring.centres @ beta)[:, np.newaxis]
    return beta.reshape(size, *prior.shape)


def _block(block: PriorBlock, shape: tuple[int, int, int], rng: np.random.Generator) -> Floats:
    law, (size, columns, classes) = block.distribution, shape
    if not isinstance(law, Normal):
        return _independent(law, (size, columns * classes), rng).reshape(shape)
    z = _stream(rng).standard_normal(shape)
    if block.exchangeable and classes > 1:
        z = (z + _stream(rng).standard_normal((size, columns, 1))) / math.sqrt(2)
    z = z.reshape(size, columns * classes)
    if law.sd is not None:
        return (law.mean + law.sd * z).reshape(shape)
    assert law.cov is not None
    sd = np.sqrt(law.cov.diagonal())
    root = np.linalg.cholesky(law.cov / np.outer(sd, sd))
    return (law.mean + sd * (z @ root.T)).reshape(shape)


def _positive(parameter: Parameter, size: int, rng: np.random.Generator) -> Floats:
    """A symmetric prior is folded."""
    shape = (size, *parameter.variable.shape)
    if not isinstance(parameter.prior, Distribution):
        return np.full(shape, parameter.prior)
    return np.maximum(
        np.abs(_independent(parameter.prior, shape, rng)), _DOUBLES.smallest_subnormal
    )


def _independent(law: Distribution, shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
    """By inversion."""
    from scipy import special, stats

    name, shapes, loc, scale = law._scipy_arguments()
    uniform = (_stream(rng).integers(2**52, size=shape) + 0.5) / 2**52
    with np.errstate(over="ignore", divide="ignore"):
        if not isinstance(law, Gamma | InverseGamma):
            return _finite(getattr(stats, name).ppf(uniform, *shapes, loc=loc, scale=scale))
        # A vague gamma variable underflows long before the prior's value leaves the doubles.
        # Down there, its distribution function is x**a / Gamma(a + 1) to within a factor of 1 - x.
        in_tail = (np.log(uniform) + special.gammaln(shapes[0] + 1)) / shapes[0]
        logs = np.where(in_tail < -40, in_tail, np.log(special.gammaincinv(shapes[0], uniform)))
        return _finite(loc + np.exp(np.log(scale) + (logs if isinstance(law, Gamma) else -logs)))


def _finite(values: Floats) -> Floats:
    """Round what is beyond the doubles to the nearest of them."""
    return np.clip(values, _DOUBLES.min, _DOUBLES.max)


def _notes(parameter: Parameter, values: Floats) -> list[str]:
    notes = []
    if values.size > 1:
        low, high = np.quantile(np.log10(values), [0.25, 0.75])
        if high - low > _VAGUE_DECADES:
            notes.append(
                f"The prior of {parameter.name} spans dozens of orders of magnitude, and so will"
                f" simulated responses. To check them, give a narrower {parameter.name}=."
            )
    if outside := np.isin(values, (_DOUBLES.smallest_subnormal, _DOUBLES.max)).sum():
        notes.append(
            f"In {outside:,} of the draws, {parameter.name} lies beyond the range of a double, and"
            " is rounded to its end."
        )
    return notes
