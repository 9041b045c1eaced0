"""Random intercepts."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from perfectc._core import mixed
from perfectc._core.common import StopFlag
from perfectc._distributions.scalar_prior import Kind, ScalarPrior
from perfectc._running.sampler import Arrays, Filled, Key
from perfectc.glm._methods.base import (
    Method,
    RejectionSampler,
    Setup,
    needs_normal_prior,
)
from perfectc.glm._methods.cost import require_affordable
from perfectc.glm._methods.grid.frame import Quadratic
from perfectc.glm._methods.grid.mixture import least_proposals
from perfectc.glm._methods.mixed.envelope import SlabEnvelope, build_envelope, prices
from perfectc.glm._methods.mixed.groups import CanonicalRows, group_rows, needs_canonical_rows
from perfectc.glm._methods.mixed.slabs import GroupedModel, Guess, cut_slabs
from perfectc.glm._methods.mode import normal_prior
from perfectc.glm._problem import Problem

_MANY = 12  # coefficients
_TYPICAL_SLABS = 20
_PLANES_A_SLAB = 4  # for each axis, in the search for its frame and for those of its parents
_CROWDED = (
    "With groups, the cost climbs steeply past about {many} coefficients, and this model has {dim},"
    " counting each level of a factor: drop or combine predictors, merge levels, or replace an"
    " ordered factor such as the year by a trend."
)
_SEPARATED = (
    "If few groups have both outcomes, give group_sd a prior with a light tail."
    " If a predictor separates the outcomes, narrow the coefficients' prior."
)


@dataclass
class InterceptSampler(RejectionSampler):
    method = "mixed"

    envelope: SlabEnvelope
    sign: float  # of the effects in the kernels' linear predictor
    log_mass: float
    cost: float

    def fill(self, key: Key, start: int, out: Arrays, stop: StopFlag) -> Filled:
        beta, sd, effects = out["beta"], out["group_sd"], out["effects"]
        positions = np.arange(start, start + len(sd), dtype=np.uint64)
        proposals, _ = mixed.draw(self.envelope, key, positions, 0, beta, sd, effects, stop)
        if self.sign < 0:
            effects[: len(proposals)] *= -1
        return Filled(len(proposals), {"proposals": int(proposals.sum())})


class InterceptMethod(Method):
    name = InterceptSampler.method
    quicker = (
        "With groups, its time grows with the rows, and nearly doubles with each coefficient. Drop"
        " interactions or predictors, merge levels, or fix group_sd at a number."
    )

    @staticmethod
    def obstacle(problem: Problem) -> str | None:
        if obstacle := needs_canonical_rows(problem) or needs_normal_prior(problem):
            return obstacle
        return None if problem.random else "needs groups"

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        (term,), rows = self.problem.random, CanonicalRows.of(self.problem)
        assert term.grouping is not None
        (sd,), codes, count = term.scales, term.grouping.codes, len(term.grouping.labels)
        self._rows, self._sd_prior = rows, ScalarPrior.of_scale(sd.name, sd.prior)
        self._groups = group_rows(
            rows, self.problem.fixed.X, codes, np.ones(count), np.zeros(count), self.supervisor
        )

    def rough_cost(self) -> float:
        return prices(self._groups).of_typical_draw(len(self._groups.X))

    def prepare(self, max_cost: float) -> InterceptSampler:
        problem, groups, supervisor = self.problem, self._groups, self.supervisor
        price, dim = prices(groups), len(groups.X)
        advice = _CROWDED.format(many=_MANY, dim=dim) if dim > _MANY else _SEPARATED

        def require(proposals: float, at_least: bool = False) -> None:
            cost = price.of_draw(proposals)
            require_affordable(
                cost, max_cost, proposals=proposals, at_least=at_least, advice=advice
            )

        count = 1 if self._sd_prior.kind == Kind.POINT else _TYPICAL_SLABS
        slab_seconds = _PLANES_A_SLAB * count * (dim + 8) * price.plane
        grid_seconds = price.of_typical_grid(dim, count)
        pooled = self.setup.posterior(slab_seconds + grid_seconds, self.quicker)
        margin = self._rows.plane_margin(problem.fixed.X, pooled.mode)
        require(least_proposals(np.linalg.eigvalsh(pooled.prior_precision)), at_least=True)
        mean, root = normal_prior(problem)
        prior = Quadratic.normal(linalg.solve_triangular(root, np.eye(dim), lower=True), mean)
        model = GroupedModel(groups, prior, self._sd_prior)
        guess = Guess(pooled.mode, pooled.basis.T, np.zeros(len(groups.records)))
        # A slab repays its planes if it saves this share of the proposals.
        tolerance = min(0.1, (1.9**dim + 100) / price.planes_worth(dim))
        self.charge(slab_seconds, grid_seconds)
        slabs = cut_slabs(model, guess, tolerance, supervisor)
        envelope = build_envelope(model, slabs, margin, supervisor, require, self.charge)

        log_mass = envelope.mixture.log_mass + problem.log_constant()
        cost = price.of_draw(envelope.mixture.proposals)
        return InterceptSampler(envelope, self._rows.sign, log_mass, cost)
