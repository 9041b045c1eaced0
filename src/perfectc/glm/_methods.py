"""Chooses the method for a problem, by the predicted cost of one draw."""

from __future__ import annotations

from perfectc._sampler import Sampler
from perfectc._supervisor import Supervisor
from perfectc.glm._problem import Problem

METHODS = ("levelset", "grid")
DEFAULT_MAX_COST = 0.1


def prepare(problem: Problem, method: str, supervisor: Supervisor, max_cost: float) -> Sampler:
    """Set up `method`, or raise if a draw is predicted to take over `max_cost` seconds."""
    if problem.family.name == "gaussian":
        from perfectc.glm import _gaussian

        return _gaussian.prepare(problem, supervisor, max_cost)
    from perfectc.glm import _levelset

    return _levelset.prepare(problem, supervisor, max_cost)
