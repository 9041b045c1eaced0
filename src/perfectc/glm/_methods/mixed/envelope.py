"""The envelope over the coefficients and the groups' standard deviation."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from perfectc._checks import Floats
from perfectc._distributions.scalar_prior import ScalarPrior
from perfectc._running.supervisor import Supervisor
from perfectc.glm._methods.grid.mixture import PlaneMixture, Prices, build_mixture
from perfectc.glm._methods.mixed.groups import Groups
from perfectc.glm._methods.mixed.slabs import GroupedModel, Slab, total_evidence


class SlabEnvelope(NamedTuple):
    """What ``pc_mixed`` in csrc/mixed/sampler.h points to."""

    groups: Groups
    law: ScalarPrior
    mixture: PlaneMixture
    pieces: Floats
    centres: Floats


def prices(groups: Groups) -> Prices:
    dim, rows = groups.X.shape
    stored = len(groups.records)
    if groups.logit:
        heavy = np.count_nonzero((groups.weight > 64) | (groups.weight % 1 != 0))
        passes = rows * 4e-9 + heavy * 3e-8 + stored * 2e-7
    else:
        passes = rows * 2e-9 + stored * 2e-7
    proposal = passes + dim * (1.5e-10 * rows + 3e-8) + 2e-7
    return Prices(3 * proposal, proposal, finish=passes + 6e-8 * len(groups.members))


def build_envelope(
    model: GroupedModel,
    slabs: Sequence[Slab],
    margin: float,
    supervisor: Supervisor,
    require: Callable[[float], None],
    charge: Callable[[float], None],
) -> SlabEnvelope:
    mixture = build_mixture(
        [slab.layer(margin) for slab in slabs],
        [slab.log_mass for slab in slabs],
        total_evidence(slabs),
        prices(model.groups),
        supervisor,
        require,
        charge,
    )
    pieces = np.array([slab.pieces.packed(slab.sd, slab.power) for slab in slabs])
    centres = np.array([slab.modes for slab in slabs])
    return SlabEnvelope(model.groups, model.law, mixture, pieces, centres)
