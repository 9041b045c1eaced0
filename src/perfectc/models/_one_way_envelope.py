"""The one-way model's default method: an envelope for the ratio of its two variances."""

from __future__ import annotations

import math

import numpy as np

from perfectc._checks import Floats
from perfectc._core.gaussian import OneWayTarget
from perfectc._distributions import InverseGamma
from perfectc._results.records import Variable
from perfectc._running.sampler import Sampler
from perfectc._running.supervisor import Supervisor
from perfectc._variance.difference import Difference
from perfectc._variance.envelope import VarianceEnvelope, out_of_range, refine
from perfectc._variance.sampler import EnvelopeSampler

# The kernel sees only the variances' ratio. Each has a tail no heavier than an inverse gamma's of
# shape 1/2, so under this scale its chance of overflow is about 1e-44.
_MOST_SCALE = 1e220


def prepare(
    means: Floats,
    sizes: Floats,
    sse: float,
    between: InverseGamma,
    within: InverseGamma,
    labels: tuple[str, ...],
    supervisor: Supervisor,
) -> Sampler:
    """Set up the sampler. The prior on mu is flat, so there is no evidence."""
    shape = between.shape + within.shape + (float(np.sum(sizes)) - 1) / 2
    scale = within.scale + sse / 2
    spread = between.scale + len(means) * float(np.var(means))
    if not all(1 / _MOST_SCALE < value < _MOST_SCALE for value in (scale, spread)):
        raise out_of_range()
    distinct, class_of, counts = np.unique(sizes, return_inverse=True, return_counts=True)
    class_means = np.bincount(class_of, means) / counts
    scatter = np.bincount(class_of, (means - class_means[class_of]) ** 2)
    target = OneWayTarget(
        classes=np.column_stack([distinct, counts, class_means, scatter]),
        class_of=class_of,
        means=means,
        between_shape=between.shape,
        between_scale=between.scale,
        shape=shape,
        scale=scale,
    )

    def least_slope(t: Floats, rise: Floats) -> Floats:
        # rise = -shape log(G / scale), where -G' >= between.scale e^-t and e^t G rises with t.
        return shape * between.scale / scale * np.exp(rise / shape - t)

    bound = Difference(target.parts, between.shape, least_slope, bend=2.0)
    start = math.log(spread / len(means)) - math.log(scale / shape)
    cells = refine(bound, (start,), supervisor)
    effects = Variable("effects", (len(means),), dims=("group",), labels=(labels,))
    variables = Variable("mu"), Variable("var_between"), Variable("var_within"), effects
    return EnvelopeSampler(target, VarianceEnvelope.of(cells), variables, None)
