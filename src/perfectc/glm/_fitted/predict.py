"""What draws imply for a problem's rows, computed a block of draws at a time."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from perfectc._checks import Floats
from perfectc._results.draws import Draws
from perfectc._running.memory import require_memory
from perfectc.glm._data import Data
from perfectc.glm._parameter import Values
from perfectc.glm._problem import Problem, Term

_BLOCK = 2**20  # numbers in a block, which bounds the temporaries
# The most arrays of a block's size that are alive at once: for a mean, and for anything else.
_MEAN_TEMPORARIES, _TEMPORARIES = 6, 16


def block_length(each: int) -> int:
    """How many draws, or rows, of `each` numbers make a block."""
    return max(1, _BLOCK // max(each, 1))


@dataclass(frozen=True)
class Predictor:
    """Each result has a row for each draw. A new group has no effect, unless it is sampled."""

    problem: Problem
    draws: Draws
    rng: np.random.Generator | None = None
    sample_new_groups: bool = False

    def link(self) -> Floats:
        return self.collect(lambda eta, *_: eta, _MEAN_TEMPORARIES)

    def mean(self) -> Floats:
        return self.collect(self.problem.family.mean, _MEAN_TEMPORARIES)

    def simulate(self) -> Floats:
        return self.collect(self.simulated)

    def simulated(self, eta: Floats, data: Data, values: Values) -> Floats:
        assert self.rng is not None
        return self.problem.family.simulate(eta, data, values, self.rng)

    def log_likelihood(self) -> Floats:
        """Times the weights."""
        family = self.problem.family
        weights = family.observation_weights(self.problem.data)
        result = self.collect(family.log_likelihood)
        result[:, weights == 0] = 0.0
        result *= weights
        return result

    def collect(
        self, compute: Callable[[Floats, Data, Values], Floats], temporaries: int = _TEMPORARIES
    ) -> Floats:
        """Join what `compute` makes of each block's linear predictor."""
        size, data = len(self.draws), self.problem.data
        result = None
        self.require_room(0, temporaries)
        for block in self.blocks():
            with np.errstate(over="ignore"):
                values = compute(self.linear_predictor(block), data, self.values(block))
            if result is None:
                self.require_room(size * math.prod(values.shape[1:]), temporaries)
                result = np.empty((size, *values.shape[1:]))
            result[block] = values
            del values  # before the next block is computed
        assert result is not None
        return result

    def require_room(
        self,
        numbers: float,
        temporaries: int = _TEMPORARIES,
        advice: str = "Use fewer draws, or pass the rows as new_data a part at a time.",
    ) -> None:
        """Check that results of so many `numbers` fit in memory, beside the work on a block."""
        size = len(self.draws)
        block = self._each * min(size, block_length(self._each))
        subject = f"a result for {size:,} draws by {len(self.problem.data):,} rows"
        require_memory(8 * (numbers + temporaries * block), subject, advice)

    def blocks(self) -> Iterator[slice]:
        """There is one even if there are no draws."""
        step = block_length(self._each)
        return (slice(start, start + step) for start in range(0, max(len(self.draws), 1), step))

    def values(self, block: slice) -> Values:
        return {
            each.name: each.prior if each.is_fixed else self.draws[each.name][block, np.newaxis]
            for each in self.problem.parameters
        }

    def linear_predictor(self, block: slice) -> Floats:
        problem = self.problem
        beta = self.draws[problem.fixed.variable.name][block]
        eta = problem.family.linear_predictor(beta, problem.fixed.X, problem.data.offset)
        for term in problem.random:
            eta += self._group_effects(term, block)
        return eta

    @property
    def _each(self) -> int:
        """The numbers in one draw's `mean`."""
        return len(self.problem.data) * max(len(self.problem.family.curve_names), 1)

    def _group_effects(self, term: Term, block: slice) -> Floats:
        assert term.grouping is not None
        codes, known, width = term.grouping.codes, len(term.grouping.labels), len(term.scales)
        effects = self.draws[term.variable.name][block].reshape(-1, known, width)
        by_row = effects[:, np.minimum(codes, known - 1)]
        if (is_new := codes >= known).any():
            new = np.zeros((len(effects), codes.max() + 1 - known, width))
            if self.sample_new_groups:
                assert self.rng is not None
                sd = np.column_stack([self.draws[scale.name][block] for scale in term.scales])
                new = sd[:, np.newaxis] * self.rng.standard_normal(new.shape)
            by_row[:, is_new] = new[:, codes[is_new] - known]
        return np.einsum("drk,rk->dr", by_row, term.X)
