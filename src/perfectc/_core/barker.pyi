from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from perfectc._core.common import StopFlag
from perfectc._core.random import Stream

_Floats = NDArray[np.float64]

class Sweep:
    def __init__(
        self, stream: Stream, function: int = 0, user_data: int = 0, owner: object = None
    ) -> None: ...
    def save(self) -> Any: ...
    def load(self, saved: Any) -> None: ...
    def run(
        self,
        key: tuple[int, int],
        index: int,
        position: int,
        end: int,
        beta: float,
        state: _Floats,
        tuning: _Floats,
        states: _Floats,
        summaries: NDArray[Any],
        stop: StopFlag,
    ) -> int: ...

class PythonSweep(Sweep):
    def __init__(
        self,
        stream: Stream,
        sweep: Callable[[_Floats, _Floats, float], None],
        width: int,
        move_count: int,
    ) -> None: ...

class TargetSweep(Sweep):
    def __init__(
        self,
        stream: Stream,
        rng: np.random.Generator,
        functions: Sequence[Any],
        flipped: bool,
        shape: tuple[int, ...],
        args: tuple[Any, ...] = (),
    ) -> None: ...
    def log_bound_at(self, x: _Floats) -> float: ...
    def toss_at(self, x: _Floats) -> bool: ...
    def proposal_from(self, x: _Floats) -> _Floats: ...
    def update(self, x: _Floats, moves: _Floats, beta: float, stop: StopFlag) -> None: ...
