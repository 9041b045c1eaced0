import numpy as np
from numpy.typing import NDArray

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
