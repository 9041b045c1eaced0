from typing import Any

import numpy as np
from numpy.typing import NDArray

from perfectc._core.barker import Sweep
from perfectc._core.random import Stream

class Prior:
    def __init__(self, source: Any) -> None: ...
    def __call__(self, gamma1: float, gamma2: float) -> float: ...

class WrightFisherSweep(Sweep):
    def __init__(
        self,
        stream: Stream,
        durations: NDArray[np.float64],
        knots: NDArray[np.float64],
        observed: NDArray[np.uint8],
        prior: Prior,
    ) -> None: ...
