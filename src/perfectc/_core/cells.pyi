from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from perfectc._core.common import StopFlag

_Floats = NDArray[np.float64]
_Bounds = tuple[float, float]

MAX_DIMENSION: int
ENDLESS: int
FLOOR_MARGIN: float

def function_value(operation: int, x: float) -> float: ...
def cell_dtype(d: int) -> np.dtype[Any]: ...

class Tape:
    arrays: tuple[NDArray[Any], ...]
    levels: _Floats
    size: int
    operand_count: int
    last_resort: Callable[[_Floats, int], float] | None
    def __init__(
        self,
        levels: ArrayLike,
        operation: ArrayLike,
        constant: ArrayLike,
        start: ArrayLike,
        operand: ArrayLike,
        weight: ArrayLike,
        output: ArrayLike,
        last_resort: Callable[[_Floats, int], float] | None = None,
    ) -> None: ...
    def log_density(self, points: ArrayLike) -> _Floats: ...
    def outputs(self, points: ArrayLike) -> _Floats: ...
    def box_at(self, point: ArrayLike) -> _Floats: ...
    def enclose(self, box: ArrayLike) -> tuple[_Bounds, _Bounds, float, _Floats]: ...

class TapeEvaluator:
    def __init__(self, tape: Tape) -> None: ...
    def log_density(self, point: ArrayLike, effort: int) -> _Bounds: ...
    def outputs(self, point: ArrayLike) -> _Floats: ...
    def enclose_outputs(self, point: ArrayLike) -> _Floats: ...

class Workspace:
    def __init__(self, tape: Tape) -> None: ...

class Cube:
    tape: Tape
    centre: _Floats
    scale: _Floats
    def __init__(self, tape: Tape, centre: _Floats, scale: _Floats) -> None: ...
    def log_density(self, points: ArrayLike) -> _Floats: ...
    def bounds(self, boxes: ArrayLike, enough: float, slack: float, cuts: int) -> _Floats: ...

class Shear:
    origin: _Floats
    matrix: _Floats
    region: _Floats
    box: _Floats
    def __init__(self, origin: _Floats, matrix: _Floats, region: _Floats, box: _Floats) -> None: ...

class Partition:
    tape: Tape
    shear: Shear | None
    def __init__(self, tape: Tape, shear: Shear | None = None, *, dives: bool = False) -> None: ...
    def __len__(self) -> int: ...
    def refine(self, count: int, stop: StopFlag) -> None: ...
    def cells(self) -> NDArray[Any]: ...
    def columns(self, *names: str) -> tuple[NDArray[Any], ...]: ...

class CellEnvelope:
    tape: Tape
    shear: Shear | None
    cells: NDArray[Any]
    def __init__(
        self, tape: Tape, shear: Shear | None, cells: NDArray[Any], audits: bool = False
    ) -> None: ...

def draw(
    envelopes: Sequence[CellEnvelope],
    outputs: Tape,
    words: tuple[int, int],
    start: int,
    grain: int,
    arrays: Sequence[_Floats],
    stop: StopFlag,
) -> tuple[int, NDArray[np.int64]]: ...
