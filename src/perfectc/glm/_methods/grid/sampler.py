"""Builds the grid of tangent planes, and draws under it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from perfectc._checks import Floats
from perfectc._core import grid
from perfectc._core.common import StopFlag
from perfectc._core.glm import Likelihood
from perfectc._running.sampler import Arrays, Filled, Key
from perfectc.glm._families.convex import Curve
from perfectc.glm._methods.base import (
    Method,
    RejectionSampler,
    needs_log_concave_posterior,
)
from perfectc.glm._methods.blocks import EPSILON, RowBlock, norms
from perfectc.glm._methods.cost import require_affordable
from perfectc.glm._methods.grid.boxes import Layer, margin_for
from perfectc.glm._methods.grid.frame import Frame, Planes
from perfectc.glm._methods.grid.mixture import PlaneMixture, Prices, build_mixture
from perfectc.glm._methods.mode import ExpandedPosterior
from perfectc.glm._problem import Problem

_PROPOSALS_A_STREAM = 200  # so that those left over from the last batch are few beside them
_MOST_AUTOMATIC_AXES = 16
_CURVE_SECONDS = {Curve.SOFTPLUS: 3e-9, Curve.EXP: 1.5e-9, Curve.PROBIT: 7e-9, Curve.GUMBEL: 7e-9}
_ADVICE = (
    "The grid needs two planes on every axis, and memory holds that many for about 17"
    ' coefficients. Drop predictors, narrow the prior, or try method="auto" if you chose another.'
)


@dataclass
class GridSampler(RejectionSampler):
    method = "grid"

    likelihood: Likelihood
    mixture: PlaneMixture
    mode: Floats
    basis: Floats
    log_mass: float
    cost: float
    grain: int

    def fill(self, key: Key, start: int, out: Arrays, stop: StopFlag) -> Filled:
        beta = out["beta"].reshape(-1, len(self.mode))
        finished, proposals = grid.fill(
            self.likelihood, self.mixture, self.mode, self.basis, self.grain, key, start, beta, stop
        )
        return Filled(finished, {"proposals": proposals})


def prices(blocks: Sequence[RowBlock], dim: int) -> Prices:
    rows = sum(len(b.index) * (_CURVE_SECONDS[b.source.curve] + 1.5e-10 * dim) for b in blocks)
    return Prices(plane=2.5 * rows, proposal=rows + 3e-8 * dim + 5e-8)


def _margin(posterior: ExpandedPosterior) -> float:
    """What a plane needs where large terms cancel.

    A slope that errs by d takes a plane about d^2 / 2 above a function of unit curvature.
    """
    slope_error = EPSILON * sum(
        (rows.weight * np.abs(rows.slope) * (1 + np.abs(rows.eta))) @ norms(rows.x)
        for rows in posterior.blocks
    )
    return margin_for(posterior.rounding + slope_error**2)


class GridMethod(Method):
    name = GridSampler.method
    quicker = (
        "The grid's time grows with the rows, and about doubles with each coefficient. Drop or"
        ' combine predictors, or try method="auto" if you chose another.'
    )

    @staticmethod
    def obstacle(problem: Problem) -> str | None:
        return needs_log_concave_posterior(problem)

    def rough_cost(self) -> float:
        if (dim := self.setup.dim) > _MOST_AUTOMATIC_AXES:
            return math.inf
        return prices(self.setup.blocks, dim).of_typical_draw(dim)

    def prepare(self, max_cost: float) -> GridSampler:
        price, supervisor = prices(self.setup.blocks, self.setup.dim), self.supervisor
        posterior = self.setup.posterior(price.of_typical_grid(self.setup.dim), self.quicker)
        likelihood = Likelihood(posterior.blocks, posterior.dim)

        def tangents(z: Floats, stop: StopFlag) -> Planes:
            gradient = grid.excess_gradient(likelihood, z, stop)
            return Planes(likelihood.evaluate(z, stop), gradient, np.zeros(len(z)))

        def require(proposals: float) -> None:
            require_affordable(
                price.of_draw(proposals), max_cost, proposals=proposals, advice=_ADVICE
            )

        precision, rotation = np.linalg.eigh(posterior.prior_precision)
        frame = Frame(
            centre=np.zeros(posterior.dim),
            axes=rotation.T,
            precision=np.maximum(precision, 0),
            tilt=posterior.gradient @ rotation,
            log_scale=0.0,  # beside a huge log_peak, rounding would lose the boxes' masses
            value=0.0,
        )
        layer, estimate = Layer(tangents, frame, margin=_margin(posterior)), frame.log_evidence
        mixture = build_mixture(
            [layer], [estimate], estimate, price, supervisor, require, self.charge
        )
        basis, cost = np.ascontiguousarray(posterior.basis), price.of_draw(mixture.proposals)
        grain = max(1, int(_PROPOSALS_A_STREAM / mixture.proposals))
        log_mass = mixture.log_mass + posterior.log_peak
        return GridSampler(likelihood, mixture, posterior.mode, basis, log_mass, cost, grain)
