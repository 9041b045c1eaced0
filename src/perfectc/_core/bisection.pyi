from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from perfectc._core.cells import Cube, Tape
from perfectc._core.cftp import Coupler

COUPLINGS: dict[str, int]

class CubeCoupler(Coupler):
    def __init__(
        self, walks: Sequence[tuple[Cube, int, NDArray[np.float64], float]], coupling: str
    ) -> None: ...
    def work(self) -> tuple[int, int]: ...

class CubeOutputs:
    def __init__(self, cubes: Sequence[Cube], outputs: Tape) -> None: ...

class DominatedCoupler(Coupler):
    def __init__(
        self,
        log_density: Any,
        centre: tuple[float, float],
        rate: float,
        log_peak: float,
        coupling: str,
        step: float,
        fewest_cells: int,
    ) -> None: ...
    def log_density(self, x: float) -> float: ...
