"""What a method gives the driver."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from perfectc._checks import as_generator
from perfectc._core.common import StopFlag
from perfectc._results.records import LogEvidence, Variable
from perfectc._running.head_counts import HeadCounts

Key = tuple[int, int]
Arrays = Mapping[str, NDArray[Any]]
Costs = Mapping[str, int]


def key_from(rng: Any) -> Key:
    """Take from `rng` the one key that all of a run's streams derive from."""
    first, second = as_generator(rng).integers(2**64, size=2, dtype=np.uint64)
    return int(first), int(second)


def merge_costs(first: Costs, second: Costs) -> dict[str, int]:
    """Add counters, except that those named ``max_...`` take the larger."""
    merged = dict(first)
    for name, value in second.items():
        earlier = merged.get(name, 0)
        merged[name] = max(earlier, value) if name.startswith("max_") else earlier + value
    return merged


class Filled(NamedTuple):
    """How many leading draws are finished, and what those draws, and no others, cost."""

    finished: int
    costs: Costs
    head_counts: HeadCounts | None = None  # if the draws rest on a user's bound on a coin


class Sampler(ABC):
    """A method with its set-up done. It is immutable, shared by threads, and pickled to workers."""

    method: str
    variables: Sequence[Variable]
    grain: int = 1  # draws that share a stream; `fill` always starts at a multiple of this
    holds_gil: bool = False  # it calls Python, so it gets one thread unless more are asked for
    cost: float = 0.0  # the predicted seconds a draw, if the method predicts them
    title: str = ""  # heads the summary
    notes: Sequence[str] = ()

    @abstractmethod
    def fill(self, key: Key, start: int, out: Arrays, stop: StopFlag) -> Filled:
        """Write draws ``start``, ``start + 1``, ... into `out`, one contiguous array a variable.

        Each draw depends on `key` and its position alone. Fewer are finished only if `stop` is set.
        """

    def log_evidence(self, size: int, costs: Costs) -> LogEvidence | None:
        """Estimate the evidence from the cost of `size` draws, if the method can."""
        return None
