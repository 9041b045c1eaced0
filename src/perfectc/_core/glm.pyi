from collections.abc import Sequence
from typing import Any

from perfectc._checks import Floats
from perfectc._core.common import StopFlag

SINGLE_ABSOLUTE_ERROR: float
SINGLE_RELATIVE_ERROR: float
HEAVY_TERM: float
SERIES_REACH: float

def derivatives(curve: int, x: Floats) -> Floats: ...
def steepness(curve: int, low: Floats, high: Floats) -> Floats: ...
def ranges(curve: int, low: Floats, high: Floats) -> Floats: ...
def moments(x: Floats, weight: Floats, degree: int) -> Floats: ...

class Likelihood:
    blocks: tuple[Any, ...]
    single: bool
    def __init__(self, blocks: Sequence[Any], dim: int, single: bool = False) -> None: ...
    def evaluate(self, z: Floats, stop: StopFlag = ...) -> Floats: ...
