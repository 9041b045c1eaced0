from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from perfectc._running.callbacks import Addresses

class Coin:
    def __init__(
        self, name: str, source: Addresses | Callable[[np.random.Generator, int], NDArray[np.uint8]]
    ) -> None: ...
