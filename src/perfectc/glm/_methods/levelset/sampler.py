"""Builds the envelope of level sets, and draws under it."""

from __future__ import annotations

import itertools
import math

from perfectc._core.common import StopFlag
from perfectc._core.levelset import AcceptLoop
from perfectc._running.sampler import Arrays, Filled, Key
from perfectc.glm._methods.base import (
    Method,
    RejectionSampler,
    needs_log_concave_posterior,
)
from perfectc.glm._methods.cost import require_affordable
from perfectc.glm._methods.levelset.envelope import build_envelope
from perfectc.glm._methods.levelset.forecast import Forecast
from perfectc.glm._methods.levelset.pilot import proposal_time
from perfectc.glm._methods.levelset.plan import AcceptPlan, make_plan
from perfectc.glm._problem import Problem

_COUNTABLE_PROPOSALS = 1000  # up to this, the plan counts acceptances and needs no estimate


class LevelSetSampler(RejectionSampler):
    method = "levelset"

    def __init__(self, plan: AcceptPlan, log_mass: float) -> None:
        self.grain, self.cost = plan.grain, plan.cost
        self._loop, self.log_mass = AcceptLoop(plan), log_mass

    def fill(self, key: Key, start: int, out: Arrays, stop: StopFlag) -> Filled:
        beta = out["beta"].reshape(len(out["beta"]), -1)
        finished, proposals, passes = self._loop.fill(key, start, beta, stop)
        return Filled(finished, {"proposals": proposals, "data_passes": passes})


class LevelSetMethod(Method):
    name = LevelSetSampler.method
    quicker = (
        "Its time grows with the rows, and faster than the square of the coefficients. Drop"
        " predictors, round them so that rows repeat, or merge levels. A factor with many levels"
        " may be quicker as a random intercept, (1 | factor)."
    )

    @staticmethod
    def obstacle(problem: Problem) -> str | None:
        return needs_log_concave_posterior(problem)

    def rough_cost(self) -> float:
        """One proposal a draw. Only the set-up can tell how many more it takes."""
        return 1e-9 * proposal_time(self.setup.dim)

    def prepare(self, max_cost: float) -> LevelSetSampler:
        forecast, supervisor = Forecast.of(self.setup.blocks, self.setup.dim), self.supervisor
        posterior = self.setup.posterior(forecast.first_band + forecast.after(1), self.quicker)
        bands = itertools.count(2)

        def check_log_mass(log_mass: float) -> None:
            proposals = math.exp(min(log_mass - posterior.log_laplace, 690))
            cost = 1e-9 * proposals * proposal_time(posterior.dim)
            if proposals > _COUNTABLE_PROPOSALS:
                require_affordable(cost, max_cost, proposals=proposals, at_least=True)
            self.charge(forecast.later_band, forecast.after(next(bands)))

        self.charge(forecast.first_band, forecast.after(1))
        envelope = build_envelope(posterior, supervisor, check_log_mass)
        self.charge(forecast.plan)
        plan = make_plan(posterior, envelope, supervisor)
        require_affordable(plan.cost, max_cost, proposals=plan.proposals_per_draw)
        return LevelSetSampler(plan, envelope.log_mass + posterior.log_peak)
