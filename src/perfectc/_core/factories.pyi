from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from perfectc._core.coin import Coin
from perfectc._core.common import StopFlag
from perfectc._running.callbacks import Addresses

class Factory:
    def fill(
        self,
        coin: Coin,
        key: tuple[int, int],
        start: int,
        grain: int,
        heads: NDArray[np.uint8],
        tosses: NDArray[np.int64],
        coin_heads: NDArray[np.int64],
        stop: StopFlag,
    ) -> int: ...

class LinearFactory(Factory):
    def __init__(self, method: str, a: float, slack: float) -> None: ...
    def first_tosses(self) -> float: ...
    def lower_star(self, tosses: int, heads: int) -> float: ...

class ConcaveFactory(Factory):
    def __init__(
        self, function: Callable[[float], float] | Addresses, top: float, curvature: float
    ) -> None: ...
    def first_tosses(self) -> float: ...
    def value(self, p: float) -> float: ...

def fill_tree(
    coins: list[Coin],
    log_odds: NDArray[np.float64],
    beta: float,
    grain: int,
    words: tuple[int, int],
    start: int,
    heads: NDArray[np.uint8],
    loops: NDArray[np.uint64],
    stop: StopFlag,
) -> tuple[int, int]: ...
def fill_poisson(
    function: Any,
    bound: float,
    low: float,
    high: float,
    words: tuple[int, int],
    start: int,
    heads: NDArray[np.uint8],
    stop: StopFlag,
) -> tuple[int, int]: ...
