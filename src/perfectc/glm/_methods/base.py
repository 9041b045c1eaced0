"""What a method says of itself, and the work that methods share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

from perfectc._distributions import Normal
from perfectc._running.sampler import Sampler
from perfectc._running.supervisor import Supervisor
from perfectc.glm._families.base import Form
from perfectc.glm._methods.mode import ExpandedPosterior, expand_at_mode
from perfectc.glm._problem import Problem


@dataclass(frozen=True)
class Setup:
    """One call's search for a sampler."""

    problem: Problem
    supervisor: Supervisor
    is_automatic: bool  # or else the user named the method

    @cached_property
    def posterior(self) -> ExpandedPosterior:
        """That of the fixed effects, with any other term left out."""
        return expand_at_mode(self.problem, self.supervisor)


class Method(ABC):
    """One way to sample, applied to a problem that has no `obstacle` to it."""

    name: ClassVar[str]  # as in ``sample(method=)``; several methods may share one

    def __init__(self, setup: Setup) -> None:
        self.setup, self.problem, self.supervisor = setup, setup.problem, setup.supervisor

    @staticmethod
    @abstractmethod
    def obstacle(problem: Problem) -> str | None:
        """What stops it, as words that follow its name. It reads no rows, and so is instant."""

    @abstractmethod
    def rough_cost(self) -> float:
        """The seconds a draw, before any set-up. Infinite if "auto" should not try it."""

    @property
    def goes_first(self) -> bool:
        """Whether even the set-up of a method that promises more would be a waste."""
        return False

    @abstractmethod
    def prepare(self, max_cost: float) -> Sampler:
        """Set up, or raise as soon as a draw is seen to take over `max_cost` seconds."""


def needs_normal_prior(problem: Problem) -> str | None:
    if others := problem.prior.kinds - {Normal}:
        names = " or ".join(sorted(kind.__name__ for kind in others))
        return f"needs the prior to be a pc.Normal(mean, sd), not {names}"
    return None


def needs_convex_rows(problem: Problem) -> str | None:
    return "is not for normal errors" if problem.family.form is Form.SQUARES else None


def needs_no_groups(problem: Problem) -> str | None:
    return "takes no groups" if problem.random else None
