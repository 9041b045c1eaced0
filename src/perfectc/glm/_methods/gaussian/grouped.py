"""Random intercepts: the coefficients and the effects integrate out, leaving two variances."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from perfectc._checks import Floats
from perfectc._core.gaussian import GroupedTarget
from perfectc._distributions import InverseGamma, Normal
from perfectc._distributions.scalar_prior import Kind, ScalarPrior
from perfectc._running.supervisor import Supervisor
from perfectc._variance.difference import Difference
from perfectc._variance.envelope import VarianceEnvelope, refine
from perfectc.glm._data import Data
from perfectc.glm._methods.cost import require_affordable
from perfectc.glm._methods.gaussian.squares import (
    SECONDS_AN_OPERATION,
    BoundedPosterior,
    Whitening,
    data_rows,
    triangle,
    typical_log_variance,
)
from perfectc.glm._problem import Term

_WASTE = 0.4  # gaps overstate the waste several times over, and two coordinates need many cells
_TYPICAL_CORNERS = {True: 50, False: 400}  # at which the density is found, by whether sd is fixed
_PROPOSALS = 1.3
_MOST_SD = 1e140  # whose square, times a group's size, is still a double
_STEP_SECONDS = 0.02  # between looks at the clock


def fit(
    X: Floats,
    data: Data,
    intercepts: Term,
    prior: Normal,
    variance: InverseGamma,
    supervisor: Supervisor,
    max_cost: float,
    charge: Callable[[float], None],
) -> BoundedPosterior:
    grouping, (sd,) = intercepts.grouping, intercepts.scales
    assert grouping is not None
    size, codes, sd_prior = X.shape[1], grouping.codes, ScalarPrior.of_scale(sd.name, sd.prior)
    sizes = np.bincount(codes, data.weights, len(grouping.labels))
    distinct, stratum_of, members = np.unique(sizes, return_inverse=True, return_counts=True)
    counts = np.where(distinct > 0, members, 0)  # a group without data keeps its prior

    row_count = size + 1 + np.minimum(counts, size + 1).sum()
    density_cost = SECONDS_AN_OPERATION * (100 + row_count * (size + 1) * (size + 12))
    cost = _PROPOSALS * density_cost + SECONDS_AN_OPERATION * len(sizes) * (size + 12)
    require_affordable(cost, max_cost, advice="Use fewer predictors.")
    charge(_TYPICAL_CORNERS[sd.is_fixed] * density_cost)

    rows = data_rows(X, data)
    totals = [np.bincount(codes, data.weights * column, len(sizes)) for column in rows.T]
    means = np.column_stack(totals) / np.where(sizes > 0, sizes, 1)[:, np.newaxis]
    rows -= means[codes]
    within = triangle(rows, data.weights, supervisor)
    by_stratum = np.split(means[np.argsort(stratum_of, kind="stable")], np.cumsum(members)[:-1])
    between = [triangle(m[:n], None, supervisor) for m, n in zip(by_stratum, counts, strict=True)]

    whitening = Whitening.of(prior, size)
    df = float(sizes.sum() - counts.sum() - size)
    power = variance.shape + df / 2
    target = GroupedTarget(
        rows=whitening.rows(np.concatenate([within, *between])),
        within_rows=len(within),
        strata=np.column_stack([distinct, counts, [len(block) for block in between]]),
        stratum_of=stratum_of,
        group_means=whitening.rows(means),
        mean=whitening.mean,
        root=whitening.times(np.eye(size)),
        sd_prior=sd_prior.packed,
        power=power,
        scale=variance.scale,
    )

    def parts(t: Floats, x: Floats) -> Floats:
        pieces, length = [], 1 + int(_STEP_SECONDS / density_cost)
        for first in range(0, len(t), length):
            supervisor.check()
            pieces.append(target.parts(t[first : first + length], x[first : first + length]))
        return np.concatenate(pieces, axis=1)

    fixed = sd_prior.kind == Kind.POINT
    bound = Difference(
        parts, power, lambda t, rise: variance.scale * np.exp(-t), prior=None if fixed else sd_prior
    )
    t = typical_log_variance(variance, float(np.sum(within[size:, size] ** 2)), df)
    if fixed:
        cells = refine(bound, (t,), supervisor)
    else:
        most_x = float(sd_prior.coordinate(_MOST_SD))
        cells = refine(bound, (t, 0), supervisor, _WASTE, most_x=most_x)
    return BoundedPosterior(target, VarianceEnvelope.of(cells), 0.0, cost)
