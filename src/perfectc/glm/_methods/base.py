"""What a method says of itself, and the work that methods share."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import ClassVar

from perfectc._distributions import Normal
from perfectc._results.records import LogEvidence, evidence_by_rejection
from perfectc._running.memory import require_memory
from perfectc._running.sampler import Costs, Sampler
from perfectc._running.supervisor import Supervisor
from perfectc.glm._families.base import Form
from perfectc.glm._methods.blocks import RowBlock
from perfectc.glm._methods.budget import SetupBudget, factorisation_seconds, pass_seconds
from perfectc.glm._methods.mode import ExpandedPosterior, expand_at_mode, merged_blocks
from perfectc.glm._problem import Problem

_NEWTON_STEPS = 10  # typical
_BYTES_AN_ENTRY = 20  # of a row: in the mode's basis, in single precision, and in a screen's copy
_BYTES_A_ROW = 160  # its weights, derivatives and bounds
_SQUARE_MATRICES = 16  # of the coefficients, alive at once


class Setup:
    """One call's search for a sampler. It `is_automatic` unless the user named the method."""

    def __init__(
        self, problem: Problem, supervisor: Supervisor, budget: SetupBudget, is_automatic: bool
    ) -> None:
        self.problem, self.supervisor, self.budget = problem, supervisor, budget
        self.is_automatic, self.dim = is_automatic, math.prod(problem.prior.shape)
        self._posterior: ExpandedPosterior | None = None

    @cached_property
    def blocks(self) -> list[RowBlock]:
        """The likelihood's distinct rows."""
        return merged_blocks(self.problem, self.supervisor)

    @property
    def row_count(self) -> int:
        return sum(len(block.index) for block in self.blocks)

    def posterior(self, rest: float, advice: str) -> ExpandedPosterior:
        """That of the fixed effects alone. The first call pays, and `rest` is its forecast."""
        if self._posterior is None:
            rows, dim = self.row_count, self.dim
            require_memory(
                rows * (_BYTES_AN_ENTRY * dim + _BYTES_A_ROW) + 8 * _SQUARE_MATRICES * dim**2,
                f"the set-up for {dim:,} coefficients and {rows:,} distinct rows",
                advice,
            )
            step = pass_seconds(rows, dim) + factorisation_seconds(dim)
            self.budget.charge(_NEWTON_STEPS * step, rest, advice)
            self._posterior = expand_at_mode(self.problem, self.supervisor, self.blocks)
        return self._posterior


class RejectionSampler(Sampler):
    """It counts its "proposals", which come from an envelope of known mass."""

    log_mass: float

    def log_evidence(self, size: int, costs: Costs) -> LogEvidence | None:
        return evidence_by_rejection(self.log_mass, size, costs["proposals"])


class Method(ABC):
    """One way to sample, applied to a problem that has no `obstacle` to it."""

    name: ClassVar[str]  # as in ``sample(method=)``; several methods may share one
    quicker: ClassVar[str]  # advice for a long set-up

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
        """Set up, or raise as soon as a draw is seen to take over `max_cost` seconds.

        Each long step is first priced with `charge`.
        """

    def charge(self, step: float, rest: float = 0.0) -> None:
        """The next step is predicted to take `step` seconds, and those after it `rest`."""
        self.setup.budget.charge(step, rest, self.quicker)


def needs_normal_prior(problem: Problem) -> str | None:
    if others := problem.prior.kinds - {Normal}:
        names = " or ".join(sorted(kind.__name__ for kind in others))
        return f"needs the prior to be a pc.Normal(mean, sd), not {names}"
    return None


def needs_log_concave_posterior(problem: Problem) -> str | None:
    if problem.family.form is Form.SQUARES:
        return "is not for normal errors"
    return "takes no groups" if problem.random else needs_normal_prior(problem)
