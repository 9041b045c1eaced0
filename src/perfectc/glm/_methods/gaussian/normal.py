"""A normal prior, and a design of any rank: the coefficients integrate out in closed form."""

from __future__ import annotations

import numpy as np

from perfectc._core.gaussian import RegressionTarget
from perfectc._distributions import InverseGamma, Normal
from perfectc._running.supervisor import Supervisor
from perfectc._variance.difference import Difference
from perfectc._variance.envelope import VarianceEnvelope, refine
from perfectc.glm._methods.cost import require_affordable
from perfectc.glm._methods.gaussian.squares import (
    SECONDS_AN_OPERATION,
    BoundedPosterior,
    Squares,
    Whitening,
    factorise,
    typical_log_variance,
)
from perfectc.glm._methods.gaussian.svd import thin_svd


def fit(
    squares: Squares, prior: Normal, variance: InverseGamma, supervisor: Supervisor, max_cost: float
) -> BoundedPosterior:
    size = squares.rows.shape[1] - 1
    rank = min(size, len(squares.rows))
    operations = 100 + (size + 30) * rank
    if rank < size:
        operations += size * (rank + 10 + (0 if prior.cov is None else size))
    cost = SECONDS_AN_OPERATION * operations
    require_affordable(cost, max_cost, advice="Use fewer predictors.")

    whitening = Whitening.of(prior, size)
    rows = whitening.rows(squares.rows)
    left, singular, directions = factorise(thin_svd, rows[:rank, :size], supervisor)
    residual_squares = float(np.sum(rows[rank:, size] ** 2))
    power = variance.shape + (squares.observations - rank) / 2
    scale = variance.scale + residual_squares / 2
    target = RegressionTarget(
        singular=singular,
        response=rows[:rank, size] @ left,
        mean=whitening.mean,
        loadings=whitening.times(directions.T),
        directions=directions if rank < size else np.empty(0),
        root=whitening.root if rank < size else np.empty(0),
        power=power,
        scale=scale,
    )
    bound = Difference(target.parts, power, lambda t, rise: scale * np.exp(-t))
    start = typical_log_variance(variance, residual_squares, squares.observations - rank)
    return BoundedPosterior(
        target, VarianceEnvelope.of(refine(bound, (start,), supervisor)), 0.0, cost
    )
