"""The two ways to draw: rejection on the tour length, and a chain weighted by its drift."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from perfectc._checks import Floats
from perfectc._core.common import StopFlag
from perfectc._core.regeneration import Walker
from perfectc._errors import BoundViolationError
from perfectc._results.records import Variable
from perfectc._running.callbacks import as_callback, is_compiled
from perfectc._running.head_counts import HeadCounts, Tosses
from perfectc._running.sampler import Arrays, Filled, Key, Sampler
from perfectc.regeneration._bounds import TailBound
from perfectc.regeneration._space import StateSpace

# The factory has a p <= 1 / kappa. A larger kappa lengthens the head of the proposal, and makes
# the factory cheaper. The Bernstein factory has the paper's value.
KAPPA = {"wide": 64.0, "huber": 2.81, "bernstein": 1.25}

TOUR_LENGTH = Variable("tour_length", (), "int64", diagnostic=True)

_FALSE_BOUND = "bound is false: {heads:,} tours ran long, where it allows a mean of {allowed:.3g}"
_SIGNATURES = {
    "start": "int (void *, double *, void *)",
    "step": "int (void *, double *, double *, void *)",
    "regeneration": "double (double *, double *, void *)",
    "chance": "double (double *, void *)",
}


def bind(name: str, function: Any) -> Any:
    return as_callback(name, function, _SIGNATURES[name])


@dataclass(frozen=True)
class Moves:
    """A chain's functions. `ending` is the probability that a step ends the tour."""

    start: Any
    step: Any
    ending: Any
    space: StateSpace

    @property
    def holds_gil(self) -> bool:
        return not all(map(is_compiled, (self.start, self.step, self.ending)))

    def open(self, stop: StopFlag, key: Key = (0, 0)) -> Walker:
        start, step, ending = self._bound
        return Walker(start, step, ending, self.space, stop, key)

    @cached_property
    def _bound(self) -> tuple[Any, Any, Any]:
        return bind("start", self.start), bind("step", self.step), bind("regeneration", self.ending)


class _ChainSampler(Sampler):
    method = "regeneration"

    def __init__(self, moves: Moves) -> None:
        self._moves, self.holds_gil = moves, moves.holds_gil
        self.variables = (Variable("state", moves.space.shape, moves.space.dtype), TOUR_LENGTH)

    @abstractmethod
    def _draw(
        self, walker: Walker, key: Key, start: int, states: Floats, lengths: Any
    ) -> Filled: ...

    def fill(self, key: Key, start: int, out: Arrays, stop: StopFlag) -> Filled:
        lengths, space = out["tour_length"], self._moves.space
        states = np.empty((len(lengths), space.dimension))
        filled = self._draw(self._moves.open(stop), key, start, states, lengths)
        states = states[: filled.finished]
        if np.isnan(states).any():
            raise BoundViolationError("start or step gave a state with NaN")
        out["state"][: len(states)] = states.reshape(len(states), *space.shape)
        return filled


class TourSampler(_ChainSampler):
    """See csrc/regeneration/tours.h."""

    def __init__(self, moves: Moves, bound: TailBound, factory: str) -> None:
        super().__init__(moves)
        self._proposal = (bound.scale, bound.rate, KAPPA[factory], factory)

    def _draw(self, walker: Walker, key: Key, start: int, states: Floats, lengths: Any) -> Filled:
        finished, costs, heads, allowed = walker.draw_by_tours(
            key, start, states, lengths, *self._proposal
        )
        bands = [
            Tosses(draws, heads[band, draws], allowed[band, draws])
            for band, draws in enumerate(map(np.flatnonzero, allowed > 0))
        ]
        return Filled(finished, costs, HeadCounts(finished, bands, _FALSE_BOUND))


class WeightedSampler(_ChainSampler):
    """See csrc/regeneration/weighted.h. `output` and `move` are compiled."""

    def __init__(self, moves: Moves, output: Any, move: Any) -> None:
        super().__init__(moves)
        self._chances = output, move

    def _draw(self, walker: Walker, key: Key, start: int, states: Floats, lengths: Any) -> Filled:
        output, move = (bind("chance", function) for function in self._chances)
        return Filled(*walker.draw_by_weights(key, start, states, lengths, output, move))
