"""What draws imply for a problem's rows, computed a block of draws at a time."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from perfectc._checks import Floats
from perfectc._errors import InputError
from perfectc._results.draws import Draws
from perfectc._running.memory import require_memory
from perfectc.glm._data import Data
from perfectc.glm._input.column import listing
from perfectc.glm._parameter import Values
from perfectc.glm._problem import Problem, Term

_BLOCK = 2**20  # numbers in a block, which bounds the temporaries


def check_draws(problem: Problem, draws: Any) -> None:
    if not isinstance(draws, Draws):
        raise InputError(f"draws must be what sample() returns, not {type(draws).__name__}")
    if tuple(draws._variables.values()) != problem.variables:
        raise InputError(
            "these draws are not from this model, whose coefficients are"
            f" {listing(problem.fixed.variable.scalar_names())}"
        )


@dataclass(frozen=True)
class Predictor:
    """Each result has a row for each draw. A new group has no effect, unless it is sampled."""

    problem: Problem
    draws: Draws
    rng: np.random.Generator
    sample_new_groups: bool = False

    def link(self) -> Floats:
        return self._by_block(lambda eta, *_: eta)

    def mean(self) -> Floats:
        return self._by_block(self.problem.family.mean)

    def simulate(self) -> Floats:
        try:
            return self._by_block(partial(self.problem.family.simulate, rng=self.rng))
        except ValueError as error:
            raise InputError(
                f"a predicted mean is too large to draw a count from: {error}"
            ) from None

    def log_likelihood(self) -> Floats:
        """Times the weights."""
        family = self.problem.family
        result, weights = (
            self._by_block(family.log_likelihood),
            family.observation_weights(self.problem.data),
        )
        result[:, weights == 0] = 0.0
        result *= weights
        return result

    def _by_block(self, compute: Callable[[Floats, Data, Values], Floats]) -> Floats:
        size, data = len(self.draws), self.problem.data
        each = len(data) * max(len(self.problem.family.curve_names), 1)
        require_memory(
            8 * size * each,
            f"a result for {size:,} draws by {len(data):,} rows",
            "Use fewer draws, or pass the rows as new_data a part at a time.",
        )
        step = max(1, _BLOCK // max(each, 1))
        result = None
        for start in range(0, max(size, 1), step):
            block = slice(start, start + step)
            with np.errstate(over="ignore"):
                values = compute(self._linear_predictor(block), data, self._values(block))
            if result is None:
                result = np.empty((size, *values.shape[1:]))
            result[block] = values
        assert result is not None
        return result

    def _values(self, block: slice) -> Values:
        return {
            each.name: each.prior if each.is_fixed else self.draws[each.name][block, np.newaxis]
            for each in self.problem.parameters
        }

    def _linear_predictor(self, block: slice) -> Floats:
        problem = self.problem
        beta = self.draws[problem.fixed.variable.name][block]
        eta = problem.family.linear_predictor(beta, problem.fixed.X, problem.data.offset)
        for term in problem.random:
            eta += self._group_effects(term, block)
        return eta

    def _group_effects(self, term: Term, block: slice) -> Floats:
        assert term.grouping is not None
        codes, known, width = term.grouping.codes, len(term.grouping.labels), len(term.scales)
        effects = self.draws[term.variable.name][block].reshape(-1, known, width)
        new = np.zeros((len(effects), max(codes.max(initial=0) + 1 - known, 0), width))
        if self.sample_new_groups:
            sd = np.column_stack([self.draws[scale.name][block] for scale in term.scales])
            new = sd[:, np.newaxis] * self.rng.standard_normal(new.shape)
        return np.einsum("drk,rk->dr", np.hstack([effects, new])[:, codes], term.X)
