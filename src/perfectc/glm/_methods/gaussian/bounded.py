"""Independent priors of bounded density, on a design of full rank.

Nygren's fictitious model proposes from the likelihood, and bounds the prior by a constant. Here
each cell of the variance takes that bound or a fitted quadratic, whichever has less mass.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.linalg import solve_triangular

from perfectc._checks import Floats
from perfectc._core.gaussian import BoundedTarget
from perfectc._distributions import Distribution, InverseGamma
from perfectc._distributions.scalar_prior import ScalarPrior
from perfectc._errors import InputError
from perfectc._running.supervisor import Supervisor
from perfectc._variance.envelope import (
    LOG_NEGLIGIBLE,
    LOG_VARIANCE_RANGE,
    Cells,
    VarianceEnvelope,
    log_sum,
    out_of_range,
    refine,
)
from perfectc.glm._methods.cost import require_affordable
from perfectc.glm._methods.gaussian.majorant import (
    CentredPrior,
    Majorant,
    fitted_majorant,
    flat_majorant,
)
from perfectc.glm._methods.gaussian.squares import (
    SECONDS_AN_OPERATION,
    BoundedPosterior,
    Squares,
    factorise,
    typical_log_variance,
)

_WASTE = 0.05
_MOST_ROUNDS = 12
_DROPS = (0, 0.5, 1, 2, 4, 8)  # in the log variance
_LEAST_GAIN = 0.1  # in log mass, for which another majorant is worth fitting
_COLLINEAR = 1e-11  # the least singular value of columns of length 1
_ROUNDING = 2.0**-40
_PILOTS = (2_000, 50_000)
_ADVICE = (
    "A prior that is not normal costs more for each coefficient about which it says as much as the"
    " data do. Widen it, drop predictors, or use pc.Normal, whose strength costs nothing."
)


def fit(
    squares: Squares,
    prior: Distribution,
    variance: InverseGamma,
    supervisor: Supervisor,
    max_cost: float,
) -> BoundedPosterior:
    size = squares.rows.shape[1] - 1
    root, df = squares.rows[:size, :size], squares.observations - size
    if df < 0 or not _has_full_rank(root, supervisor):
        raise InputError(
            f"a {type(prior).__name__} prior needs at least as many rows as coefficients, and no"
            " predictor that is a combination of others. A pc.Normal prior has no such limit."
        )
    inverse_root = solve_triangular(root, np.eye(size))
    estimate = solve_triangular(root, squares.rows[:size, size])
    priors = _priors(prior, estimate)
    residual_squares = float(np.sum(squares.rows[size:, size] ** 2))
    power, scale = variance.shape + df / 2, variance.scale + residual_squares / 2

    marginal = _Marginal(power, scale, [flat_majorant(priors, inverse_root)])
    cells = _add_majorants(
        marginal,
        partial(fitted_majorant, priors, inverse_root, supervisor=supervisor),
        typical_log_variance(variance, residual_squares, df),
        supervisor,
    )
    target = BoundedTarget(
        estimate=estimate,
        priors=np.array([prior.law.packed for prior in priors]),
        terms=np.array([np.column_stack(majorant[:5]) for majorant in marginal.majorants]),
        axes=np.array([majorant.axes for majorant in marginal.majorants]),
        power=power,
        scale=scale,
    )
    envelope = VarianceEnvelope.of(cells._replace(gap=np.full_like(cells.gap, np.inf)))
    cost = _predict_cost(target, envelope, size, supervisor, max_cost)
    log_volume = size / 2 * math.log(2 * math.pi) - float(np.log(np.abs(root.diagonal())).sum())
    # A proper prior times a likelihood of at most s^(-n/2) falls faster than the envelope does.
    decay = variance.shape + squares.observations / 2
    log_beyond = -decay * LOG_VARIANCE_RANGE - math.log(decay) - log_volume
    if log_beyond > envelope.log_mass + LOG_NEGLIGIBLE:
        raise out_of_range()
    return BoundedPosterior(target, envelope, log_volume, cost)


@dataclass(frozen=True)
class _Marginal:
    """Bounds ``-power t - scale e^-t``, which is concave, plus a majorant's convex `log_mean`.

    The gaps are to the best majorant: they guide the splitting, and say nothing of the posterior.
    """

    power: float
    scale: float
    majorants: list[Majorant]  # the first is flat

    def __call__(self, low: Floats, high: Floats) -> Cells:
        left, right = np.isinf(low[:, 0]), np.isinf(high[:, 0])
        first, last = np.where(left, high[:, 0], low[:, 0]), np.where(right, low[:, 0], high[:, 0])
        t = np.array([first, (first + last) / 2, last])
        concave = -self.power * t - self.scale * np.exp(-t)
        means = np.array([majorant.log_mean(t) for majorant in self.majorants])
        label = np.where(right, 0, np.argmin(means[:, 0] + means[:, 2], axis=0))
        ends = means[label, :, np.arange(len(label))].T
        # A tail takes a constant for the chord: the value at its end, or the flat majorant's.
        chord_slope = np.where(left | right, 0, (ends[2] - ends[0]) / (last - first))
        slope = chord_slope - self.power + np.where(right, 0, self.scale * np.exp(-t[1]))
        height = np.where(right, -self.power * t[1], concave[1]) + (ends[0] + ends[2]) / 2
        height += _ROUNDING * (1000 + np.abs([self.power * t[1], concave[1], *ends]).sum(axis=0))
        gap = (height + slope * (t - t[1]) - concave - means.min(axis=0)).max(axis=0)
        slope[left | right] *= 0.99  # leaves room for rounding at any distance
        along_t = partial(np.outer, b=[1.0, 0.0])
        blame, gap = along_t(np.ones(len(gap))), np.where(left, np.inf, gap)
        return Cells(low, high, along_t(slope), along_t(t[1]), blame, height, gap, label)


def _add_majorants(
    marginal: _Marginal, fitted: Callable[[float], Majorant], start: float, supervisor: Supervisor
) -> Cells:
    """Fit majorants at more variances for as long as that lowers the envelope's mass."""
    first = fitted(start)
    marginal.majorants.append(first)
    # A prior that drags beta from the estimate inflates the variance. A majorant serves smaller
    # variances than its own far better than larger ones, so work down from the inflated one.
    inflation = math.log1p(first.squared_shift(start) / (2 * marginal.scale))
    if inflation > 1:
        drops = (drop for drop in _DROPS if drop < inflation)
        marginal.majorants.extend(fitted(start + inflation - drop) for drop in drops)
    # The flat majorant overstates the right tail, so `fit` bounds what is out of range there.
    envelop = partial(refine, marginal, (start,), supervisor, _WASTE, most_t=math.inf)
    cells = envelop()
    for _ in range(_MOST_ROUNDS):
        marginal.majorants.append(fitted(_quantile(cells, 0.7)))  # mass gathers at the worst fit
        previous, cells = cells, envelop()
        if log_sum(cells.log_mass) > log_sum(previous.log_mass) - _LEAST_GAIN:
            break
    return cells


def _has_full_rank(root: Floats, supervisor: Supervisor) -> bool:
    lengths = np.linalg.norm(root, axis=0)
    if len(root) < len(lengths) or not lengths.all():
        return False
    singular = factorise(partial(np.linalg.svd, compute_uv=False), root / lengths, supervisor)
    return bool(singular[-1] > _COLLINEAR)


def _priors(prior: Distribution, estimate: Floats) -> list[CentredPrior]:
    priors = []
    for law, value in zip(
        ScalarPrior.each_of(prior, len(estimate)), estimate.tolist(), strict=True
    ):
        mode, log_peak = law.peak()
        if log_peak == math.inf:
            raise InputError(f"the prior must have a bounded density, which {prior!r} has not")
        priors.append(CentredPrior(law, value, mode - value, log_peak))
    return priors


def _quantile(cells: Cells, share: float) -> float:
    order = np.argsort(cells.low[:, 0])
    cumulative = np.logaddexp.accumulate(cells.log_mass[order])
    return float(
        cells.anchor[order[np.searchsorted(cumulative, cumulative[-1] + np.log(share))], 0]
    )


def _predict_cost(
    target: BoundedTarget,
    envelope: VarianceEnvelope,
    size: int,
    supervisor: Supervisor,
    max_cost: float,
) -> float:
    """A short pilot understates a low rate of acceptance, so a longer one precedes a refusal."""
    proposal_cost = SECONDS_AN_OPERATION * (100 + size * (size + 120))
    for count in _PILOTS:
        rate = supervisor.call(partial(target.pilot, envelope.cells, envelope.cumulative, count))
        proposals = 1 / max(rate, 1e-300)
        if proposal_cost * proposals <= max_cost:
            break
    require_affordable(proposal_cost * proposals, max_cost, proposals=proposals, advice=_ADVICE)
    return proposal_cost * proposals
