from collections.abc import Callable, Collection, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from perfectc._core.common import StopFlag

class Coupler:
    def sample(
        self,
        algorithm: str,
        first_lookback: int,
        max_lookback: int,
        finish: Any,
        key: tuple[int, int],
        start: int,
        records: NDArray[np.uint8],
        lookbacks: NDArray[np.int64],
        stop: StopFlag,
    ) -> tuple[int, int, bool]: ...
    def start(self, key: tuple[int, int], draw: int, lookback: int) -> None: ...
    def step(self, key: tuple[int, int], draw: int, t: int) -> None: ...
    def follow(
        self,
        key: tuple[int, int],
        draw: int,
        t: int,
        states: NDArray[np.uint8],
        stop: StopFlag | None = None,
    ) -> None: ...

class Callback:
    pointer: int
    data: int
    error: BaseException | None
    def __init__(
        self,
        function: Callable[[np.random.Generator], None],
        mirrors: Sequence[Any],
        reads: Collection[int],
        writes: Collection[int],
        random: int,
    ) -> None: ...
