"""What the ready-made split chains share: their compiled functions, options and results."""

from __future__ import annotations

import ctypes
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from perfectc._checks import Floats, as_choice
from perfectc._core.common import StopFlag
from perfectc._core.models import CHAINS
from perfectc._errors import InputError
from perfectc._results.records import Variable
from perfectc._running.sampler import Arrays, Filled, Key, Sampler
from perfectc.models._kernel import KernelFunction
from perfectc.regeneration import Drift, SplitChain, TailBound
from perfectc.regeneration._samplers import KAPPA, TOUR_LENGTH, Moves, WeightedSampler
from perfectc.regeneration._space import StateSpace

_LEAST_STEPS_A_TASK = 4000  # about a millisecond


def _locate(chain: str, role: int, parameters: Sequence[float]) -> tuple[Any, Any]:
    struct = (ctypes.c_double * len(parameters))(*parameters)
    return CHAINS[chain][role], ctypes.cast(struct, ctypes.c_void_p)  # the cast owns the struct


_kernel = partial(KernelFunction, _locate)


@dataclass(frozen=True)
class TunedChain:
    """A chain in `CHAINS`, the fields of its C struct, and a bound on its tours."""

    name: str
    shape: tuple[int, ...]
    parameters: tuple[float, ...]
    bound: Drift | TailBound

    def split(self, factory: str = "auto") -> SplitChain:
        start, step, regeneration = (_kernel(self.name, i, self.parameters) for i in range(3))
        return SplitChain(start, step, regeneration, self.bound, factory=factory, shape=self.shape)

    def sampler(self, factory: str) -> Sampler:
        if factory == "none":
            name = f"weighted_{self.name}"
            start, step, restart, *chances = (_kernel(name, i, self.parameters) for i in range(5))
            moves = Moves(start, step, restart, StateSpace(self.shape))
            sampler: Sampler = WeightedSampler(moves, *chances)
        else:
            sampler = self.split(factory)._sampler
        if factory in ("none", "wide") and isinstance(self.bound, TailBound):
            # Tasks of a few such draws would spend their time in the driver.
            sampler.grain = math.ceil(_LEAST_STEPS_A_TASK * (1 - self.bound.rate))
        return sampler


def choose_factory(factory: str, bound: str) -> str:
    """Check a Gibbs model's options. Only the tight bound gives a sampler with no factory."""
    as_choice("factory", factory, ("auto", "none", *KAPPA))
    if as_choice("bound", bound, ("tight", "drift")) == "tight":
        return "none" if factory == "auto" else factory
    if factory == "none":
        raise InputError("factory='none' needs bound='tight'")
    return factory


class Reported(Sampler):
    """Turns a chain's states into a model's variables, by ``report(states, out, key, start)``."""

    def __init__(
        self,
        chain: Sampler,
        variables: Sequence[Variable],
        report: Callable[[Floats, Arrays, Key, int], None],
    ) -> None:
        self._chain, self._report = chain, report
        self.method, self.grain = chain.method, chain.grain
        self.variables = (*variables, TOUR_LENGTH)

    def fill(self, key: Key, start: int, out: Arrays, stop: StopFlag) -> Filled:
        lengths = out["tour_length"]
        states = np.empty((len(lengths), *self._chain.variables[0].shape))
        filled = self._chain.fill(key, start, {"state": states, "tour_length": lengths}, stop)
        done = slice(filled.finished)
        self._report(states[done], {name: array[done] for name, array in out.items()}, key, start)
        return filled
