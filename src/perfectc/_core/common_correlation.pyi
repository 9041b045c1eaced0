import numpy as np
from numpy.typing import NDArray

from perfectc._core.barker import Sweep
from perfectc._core.random import Stream

class CorrelationSweep(Sweep):
    def __init__(
        self,
        stream: Stream,
        rows: int,
        root: NDArray[np.float64],
        directions: NDArray[np.float64],
        priors: tuple[float, ...],
    ) -> None: ...
    def log_bound(self, entries: NDArray[np.float64], mu: float, log_sigma2: float) -> float: ...
