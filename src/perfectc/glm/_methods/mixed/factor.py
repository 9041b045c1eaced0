"""A fixed factor with many levels: draw from the relaxed model, then correct for the remainder."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from perfectc._checks import Floats
from perfectc._core import mixed
from perfectc._core.common import StopFlag
from perfectc._errors import BoundViolationError, InputError
from perfectc._running.sampler import Arrays, Filled, Key
from perfectc.glm._methods.base import (
    Method,
    RejectionSampler,
    needs_normal_prior,
)
from perfectc.glm._methods.budget import factorisation_seconds
from perfectc.glm._methods.cost import require_affordable
from perfectc.glm._methods.grid.mixture import Prices, least_proposals
from perfectc.glm._methods.mixed.envelope import SlabEnvelope, build_envelope, prices
from perfectc.glm._methods.mixed.groups import CanonicalRows, needs_canonical_rows
from perfectc.glm._methods.mixed.intercepts import InterceptMethod
from perfectc.glm._methods.mixed.levels import Factor, find_factor
from perfectc.glm._methods.mixed.relaxation import Coordinates, Relaxation, Remainder
from perfectc.glm._methods.mixed.slabs import Guess, cut_slabs
from perfectc.glm._problem import Problem

_MOST_MOVES = 8  # of the point at which the remainder's tangent touches
_PILOT = 64
_FACTORISATIONS = 60  # in a typical search for the levels' independent variances
_MANY_LEVELS = 8  # for "auto" to try this method
_TOO_MANY_LEVELS = 100  # for another to be worth trying first
_NEAR_ENOUGH = 0.02  # the tangent's squared miss, for each squared attempt
_ADVICE = (
    "One factor may have many levels, but the cost climbs steeply past about 12 other coefficients."
    " Drop or combine predictors. If many levels have no events, code the factor by indicators,"
    " with independent priors."
)


@dataclass
class FactorSampler(RejectionSampler):
    method = "mixed"

    envelope: SlabEnvelope
    coordinates: Coordinates
    remainder: Remainder
    log_mass: float
    cost: float = 0.0

    def fill(self, key: Key, start: int, out: Arrays, stop: StopFlag) -> Filled:
        beta = out["beta"]
        proposals = np.zeros(len(beta), np.uint64)
        pending, attempt = np.arange(len(beta), dtype=np.uint64), 0
        while len(pending):
            tried, counts, excess, allowance = self._attempt(key, start + pending, attempt, stop)
            if stop.is_set():
                break
            if not np.all(excess > -1e-6):
                raise BoundViolationError("a bound of the factor's remainder does not hold")
            beta[pending] = tried
            proposals[pending] += counts
            pending, attempt = pending[excess >= allowance], attempt + 1
        finished = int(pending[0]) if len(pending) else len(beta)
        return Filled(finished, {"proposals": int(proposals[:finished].sum())})

    def pilot(self, stop: StopFlag) -> float:
        """Predict the attempts a draw from a fixed few, none of which becomes a draw."""
        excess = self._attempt((0, 0), np.arange(_PILOT, dtype=np.uint64), 0, stop)[2]
        return 1 / max(float(np.exp(-excess).mean()), 1e-300)

    def _attempt(
        self, key: Key, positions: np.ndarray, attempt: int, stop: StopFlag
    ) -> tuple[Floats, np.ndarray, Floats, Floats]:
        size, at = len(positions), self.coordinates
        b, u = np.zeros((size, at.of_b.shape[1])), np.zeros((size, at.of_u.shape[1] + 1))
        counts, allowance = mixed.draw(
            self.envelope, key, positions, attempt, b, np.empty(size), u, stop
        )
        beta = at.to_beta(b, u[:, :-1])
        return beta, counts, self.remainder.excess(beta, stop), allowance


class FactorMethod(Method):
    name = FactorSampler.method
    quicker = (
        "A fixed factor's time grows as the cube of its levels, and doubles with each other"
        " coefficient. Make it a random intercept, (1 | factor), merge levels, or drop predictors."
    )

    @staticmethod
    def obstacle(problem: Problem) -> str | None:
        if problem.random:
            return InterceptMethod.obstacle(problem) or "takes a factor only without groups"
        return needs_canonical_rows(problem) or needs_normal_prior(problem)

    @cached_property
    def _factor(self) -> Factor | None:
        least = _MANY_LEVELS if self.setup.is_automatic else 2
        return find_factor(self.problem.fixed.X, least, self.supervisor)

    def rough_cost(self) -> float:
        if self._factor is None:
            return math.inf
        levels = len(self._factor.columns)
        return (1.22 ** min(self.setup.dim - levels, 100) + 1) * self._proposal_seconds(levels)

    def _proposal_seconds(self, levels: int) -> float:
        return self.setup.row_count * (4e-9 + 1.5e-10 * (self.setup.dim - levels)) + levels * 2e-7

    @property
    def goes_first(self) -> bool:
        return self._factor is not None and len(self._factor.columns) > _TOO_MANY_LEVELS

    def prepare(self, max_cost: float) -> FactorSampler:
        if self._factor is None:
            raise InputError(
                'method="mixed" needs groups, or a factor: two or more columns of X that mark'
                " disjoint rows"
            )
        problem, supervisor, dim = self.problem, self.supervisor, self.setup.dim
        others = dim - len(self._factor.columns)
        relaxing = _FACTORISATIONS * factorisation_seconds(dim)
        plane = 3 * self._proposal_seconds(len(self._factor.columns))
        grid = Prices(plane, plane / 3).of_typical_grid(others + 1)
        posterior = self.setup.posterior(relaxing + grid, self.quicker)
        rows = CanonicalRows.of(problem)
        margin = rows.plane_margin(problem.fixed.X, posterior.mode)
        self.charge(relaxing, grid)
        relaxation = Relaxation(problem, rows, self._factor, posterior, supervisor)
        at, touch = relaxation.coordinates, posterior.mode
        # In the posterior's whitened coordinates: the remainder's share of the Hessian.
        bend = relaxation.bend(touch)
        whitened = bend @ posterior.basis
        shares = np.minimum(np.linalg.svd(whitened, compute_uv=False) ** 2, 1 - 1e-12)
        attempts = math.exp(min(-np.log1p(-shares).sum() / 2, 700))

        model, remainder = relaxation.at(touch, supervisor)
        price = prices(model.groups)

        def require(proposals: float, at_least: bool = False) -> None:
            cost, total = attempts * price.of_draw(proposals), attempts * proposals
            require_affordable(cost, max_cost, proposals=total, at_least=at_least, advice=_ADVICE)

        centre, axes = relaxation.centre, relaxation.axes
        require(least_proposals(np.sum((axes @ model.prior.root.T) ** 2, axis=1)), at_least=True)
        for move in range(_MOST_MOVES + 1):
            guess = Guess(centre, axes, np.zeros(len(model.groups.records)))
            (slab,) = cut_slabs(model, guess, 0.0, supervisor)
            # The best tangent touches at the relaxed model's mean: take a Newton step towards that.
            means = model.groups.for_members(slab.means)[:-1]
            mean = at.to_beta(slab.frame.centre[np.newaxis], means[np.newaxis])[0]
            miss = bend @ (mean - touch)
            if miss @ miss < _NEAR_ENOUGH * attempts**2 or move == _MOST_MOVES:
                break
            touch, centre = mean - posterior.basis @ (miss @ whitened), slab.frame.centre
            model, remainder = relaxation.at(touch, supervisor)
        envelope = build_envelope(model, [slab], margin, supervisor, require, self.charge)

        log_mass = envelope.mixture.log_mass + problem.log_constant()
        sampler = FactorSampler(envelope, at, remainder, log_mass)
        attempts = supervisor.call(sampler.pilot)  # the Hessian says little of a separated level
        require(envelope.mixture.proposals)
        sampler.cost = attempts * price.of_draw(envelope.mixture.proposals)
        return sampler
