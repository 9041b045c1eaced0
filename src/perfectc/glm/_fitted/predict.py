"""What draws imply for rows of data, computed a block of draws at a time."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from perfectc._checks import Floats
from perfectc._errors import InputError
from perfectc._results.draws import Draws
from perfectc._running.memory import require_memory
from perfectc.glm._input.column import Column, listing
from perfectc.glm._problem import Codes, Data, Problem

NEW_GROUPS = ("raise", "sample", "zero")
_BLOCK = 2**20  # numbers in a block, which bounds the temporaries


def check_draws(problem: Problem, draws: Any) -> None:
    if not isinstance(draws, Draws):
        raise InputError(f"draws must be what sample() returns, not {type(draws).__name__}")
    expected = [problem.beta, *(problem.grouping.variables if problem.grouping else ())]
    matches = all(draws._variables.get(variable.name) == variable for variable in expected)
    others = {"variance": problem.variance, "effects": problem.grouping}
    if not matches or any((name in draws) != (part is not None) for name, part in others.items()):
        raise InputError(
            "these draws are not from this model, whose coefficients are"
            f" {listing(problem.beta.scalar_names())}"
        )


def group_codes(
    problem: Problem, groups: Column | None, rows: int, new_groups: str
) -> Codes | None:
    """Each row's group. New ones are numbered on from the fitted ones."""
    if problem.grouping is None:
        return None
    known = problem.grouping.labels
    if groups is None:
        return np.full(rows, len(known))
    codes = groups.positions_in(known)
    if new_groups == "raise":
        advice = 'new_groups="sample" draws an effect for a new group, and "zero" gives it none.'
        groups.require(codes >= 0, "a group that was in the fit", advice)
    new = codes < 0
    codes[new] = len(known) + np.unique(groups.codes[new], return_inverse=True)[1]
    return codes


@dataclass(frozen=True)
class Predictor:
    """Each result has a row for each draw."""

    problem: Problem
    draws: Draws
    data: Data
    groups: Codes | None
    rng: np.random.Generator
    sample_new_groups: bool = False

    def link(self) -> Floats:
        return self._by_block(lambda eta, _: eta)

    def mean(self) -> Floats:
        return self._by_block(lambda eta, _: self.problem.family.mean(eta, self.data))

    def simulate(self) -> Floats:
        family = self.problem.family
        try:
            return self._by_block(
                lambda eta, more: family.simulate(eta, self.data, self.rng, **more)
            )
        except ValueError as error:
            raise InputError(
                f"a predicted mean is too large to draw a count from: {error}"
            ) from None

    def log_likelihood(self) -> Floats:
        """Without the weights."""
        family = self.problem.family
        return self._by_block(lambda eta, more: family.log_likelihood(eta, self.data, **more))

    def _by_block(self, compute: Callable[[Floats, dict[str, Any]], Floats]) -> Floats:
        size, rows = len(self.draws), len(self.data.X)
        each = rows * getattr(self.problem.family, "classes", 1)
        require_memory(
            8 * size * each,
            f"a result for {size:,} draws by {rows:,} rows",
            "Use fewer draws, or pass the rows as new_data a part at a time.",
        )
        step = max(1, _BLOCK // max(each, 1))
        result = None
        for start in range(0, max(size, 1), step):
            block = slice(start, start + step)
            more = {"variance": self.draws["variance"][block]} if self.problem.variance else {}
            with np.errstate(over="ignore"):
                values = compute(self._linear_predictor(block), more)
            if result is None:
                result = np.empty((size, *values.shape[1:]))
            result[block] = values
        assert result is not None
        return result

    def _linear_predictor(self, block: slice) -> Floats:
        eta = self.problem.family.linear_predictor(self.draws["beta"][block], self.data)
        if self.groups is None:
            return eta
        effects = self.draws["effects"][block]
        new = np.zeros((len(effects), max(self.groups.max(initial=0) + 1 - effects.shape[1], 0)))
        if self.sample_new_groups:
            new = self.draws["group_sd"][block, np.newaxis] * self.rng.standard_normal(new.shape)
        return eta + np.hstack([effects, new])[:, self.groups]


def observation_weights(data: Data) -> Floats:
    """In a conditional logit, an observation is a choice set."""
    if data.sets is None:
        return data.weights
    return np.bincount(data.sets, data.y * data.weights).astype(float)
