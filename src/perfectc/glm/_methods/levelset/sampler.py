"""The default method for log-concave likelihoods: an envelope of level sets (docs/levelset.md)."""

from __future__ import annotations

import math

from perfectc._core.common import StopFlag
from perfectc._core.levelset import AcceptLoop
from perfectc._results.records import LogEvidence, evidence_by_rejection
from perfectc._running.sampler import Arrays, Costs, Filled, Key, Sampler
from perfectc._running.supervisor import Supervisor
from perfectc.glm._methods.cost import require_affordable
from perfectc.glm._methods.levelset.envelope import build_envelope
from perfectc.glm._methods.levelset.pilot import proposal_time
from perfectc.glm._methods.levelset.plan import AcceptPlan, make_plan
from perfectc.glm._methods.mode import ExpandedPosterior, expand_at_mode
from perfectc.glm._problem import Problem


class LevelSetSampler(Sampler):
    method = "levelset"

    def __init__(self, problem: Problem, plan: AcceptPlan, log_mass: float) -> None:
        self.variables, self.title, self.notes = (problem.beta,), problem.title, problem.notes
        self.grain, self.cost = plan.grain, plan.cost
        self._loop, self._log_mass = AcceptLoop(plan), log_mass

    def fill(self, key: Key, start: int, out: Arrays, stop: StopFlag) -> Filled:
        beta = out["beta"].reshape(len(out["beta"]), -1)
        finished, proposals, passes = self._loop.fill(key, start, beta, stop)
        return Filled(finished, {"proposals": proposals, "data_passes": passes})

    def log_evidence(self, size: int, costs: Costs) -> LogEvidence | None:
        return evidence_by_rejection(self._log_mass, size, costs["proposals"])


def prepare(
    problem: Problem,
    supervisor: Supervisor,
    max_cost: float,
    posterior: ExpandedPosterior | None = None,
) -> LevelSetSampler:
    """Build the envelope, or raise as soon as a draw is seen to cost over `max_cost` seconds."""
    posterior = posterior or expand_at_mode(problem, supervisor)

    def check_log_mass(log_mass: float) -> None:
        proposals = math.exp(min(log_mass - posterior.log_laplace, 690))
        cost = 1e-9 * proposals * proposal_time(posterior.dim)
        if proposals > 1000:  # below that, the plan can count acceptances and needs no estimate
            require_affordable(cost, max_cost, proposals=proposals, at_least=True)

    envelope = build_envelope(posterior, supervisor, check_log_mass)
    plan = make_plan(posterior, envelope, supervisor)
    require_affordable(plan.cost, max_cost, proposals=plan.proposals_per_draw)
    return LevelSetSampler(problem, plan, envelope.log_mass + posterior.log_peak)
