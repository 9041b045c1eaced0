"""The one sampler behind every coupler."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from perfectc._core.cftp import Coupler
from perfectc._core.common import StopFlag
from perfectc._errors import TooExpensiveError
from perfectc._results.records import Variable
from perfectc._running.sampler import Arrays, Filled, Key, Sampler

LOOKBACK = Variable("lookback", dtype="int64", diagnostic=True)


class LookbackLimitError(TooExpensiveError):
    """A draw had not coalesced by the longest look-back allowed."""


def as_bytes(rows: NDArray[Any]) -> NDArray[np.uint8]:
    """View a contiguous array as one row of bytes for each of its rows."""
    return rows.reshape(len(rows), -1).view(np.uint8)


def record_type(outputs: Sequence[Variable]) -> np.dtype[Any]:
    """The C struct that holds one draw."""
    return np.dtype([(v.name, v.dtype, v.shape) for v in outputs], align=True)


@dataclass
class CouplerSampler(Sampler):
    """Runs the engine on a coupler. Each task makes its own, so that threads share no workspace."""

    make_coupler: Callable[[], Coupler]
    outputs: Sequence[Variable]  # the fields, in order, of the state or of what `finish` writes
    method: str = "cftp"  # as reported
    algorithm: str = "cftp"  # or "read_once" or "fill"
    first_lookback: int = 1
    max_lookback: int = 2**26
    make_finish: Callable[[], Any] | None = None  # binds a function from a state to the outputs
    advice: str = "The paths may never meet under this coupling; if they do, raise max_lookback."
    holds_gil: bool = False
    title: str = ""
    notes: Sequence[str] = ()

    def __post_init__(self) -> None:
        self.variables = (*self.outputs, LOOKBACK)

    def fill(self, key: Key, start: int, out: Arrays, stop: StopFlag) -> Filled:
        lookbacks = out[LOOKBACK.name]
        in_place = len(self.outputs) == 1
        if in_place:
            records = out[self.outputs[0].name]
        else:
            records = np.empty(len(lookbacks), record_type(self.outputs))
        finished, steps, gave_up = self.make_coupler().sample(
            self.algorithm,
            self.first_lookback,
            self.max_lookback,
            self.make_finish() if self.make_finish else None,
            key,
            start,
            as_bytes(records),
            lookbacks,
            stop,
        )
        if gave_up:
            raise LookbackLimitError(
                f"draw {start + finished:,} had not coalesced within the look-back limit of"
                f" {self.max_lookback:,} steps, and to skip it would bias the rest. {self.advice}"
            )
        for variable in () if in_place else self.outputs:
            out[variable.name][:finished] = records[variable.name][:finished]
        longest = int(lookbacks[:finished].max(initial=0))
        return Filled(finished, {"steps": steps, "max_lookback": longest})
