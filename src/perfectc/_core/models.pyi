from typing import Any

import numpy as np
from numpy.typing import NDArray

from perfectc._core.barker import Sweep
from perfectc._core.random import Stream

class BetaBinomialKernel:
    def __init__(self, n: int, alpha: float, beta: float) -> None: ...
    def functions(self) -> dict[str, tuple[int, int, int]]: ...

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

class IsingKernel:
    def __init__(
        self,
        ends: Any,
        first_arc: Any,
        arcs: Any,
        strength: Any,
        chance: Any,
        ghost_spin: int,
        turn: Any = None,
        seam: Any = None,
    ) -> None: ...
    def set_size(self) -> int: ...
    def functions(self) -> dict[str, tuple[int, int, int]]: ...

class MixtureWeightKernel:
    def __init__(self, first: Any, second: Any, a: float, b: float) -> None: ...
    def functions(self) -> dict[str, tuple[int, int, int]]: ...

class PumpKernel:
    def __init__(
        self, shapes: Any, times: Any, a: float, prior_rate: float, log_ratio: float
    ) -> None: ...
    def functions(self) -> dict[str, tuple[int, int, int]]: ...

CHAINS: dict[str, tuple[object, ...]]

def one_way_effects(
    key: tuple[int, int],
    start: int,
    means: NDArray[np.float64],
    size: float,
    between: NDArray[np.float64],
    within: NDArray[np.float64],
    mu: NDArray[np.float64],
    effects: NDArray[np.float64],
) -> None: ...

WEIBULL_BANDS: int
weibull_sweep: object

class WrightFisherPrior:
    def __init__(self, source: Any) -> None: ...
    def __call__(self, gamma1: float, gamma2: float) -> float: ...

class WrightFisherSweep(Sweep):
    def __init__(
        self,
        stream: Stream,
        durations: NDArray[np.float64],
        knots: NDArray[np.float64],
        observed: NDArray[np.uint8],
        prior: WrightFisherPrior,
    ) -> None: ...

def weibull_bands_hold(packed: NDArray[np.float64]) -> bool: ...
