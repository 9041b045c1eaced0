from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

class Coin:
    def __init__(
        self,
        name: str,
        function: int = 0,
        user_data: int = 0,
        toss_many: Callable[[np.random.Generator, int], NDArray[np.uint8]] | None = None,
    ) -> None: ...
