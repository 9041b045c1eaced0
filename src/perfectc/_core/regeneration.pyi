from typing import Any

import numpy as np
from numpy.typing import NDArray

from perfectc._core.common import StopFlag
from perfectc._running.callbacks import Addresses

class Walker:
    def __init__(
        self,
        start: Any,
        step: Any,
        ending: Any,
        space: Any,
        stop: StopFlag,
        key: tuple[int, int] = ...,
    ) -> None: ...
    def start(self) -> Any: ...
    def step(self, state: Any) -> tuple[Any, bool]: ...
    def draw_by_tours(
        self,
        key: tuple[int, int],
        start: int,
        states: NDArray[np.float64],
        lengths: NDArray[np.int64],
        scale: float,
        rate: float,
        kappa: float,
        factory: str,
    ) -> tuple[int, dict[str, int], NDArray[np.int64], NDArray[np.float64]]: ...
    def draw_by_weights(
        self,
        key: tuple[int, int],
        start: int,
        states: NDArray[np.float64],
        lengths: NDArray[np.int64],
        output: Addresses,
        move: Addresses,
    ) -> tuple[int, dict[str, int]]: ...
