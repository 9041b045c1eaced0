from typing import Any

import numpy as np
from numpy.typing import NDArray

from perfectc._core.coin import Coin
from perfectc._core.common import StopFlag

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
