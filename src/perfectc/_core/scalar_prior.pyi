from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

def evaluate(
    packed: NDArray[np.float64],
    what: Literal["value", "log_density", "slope", "log_pdf"],
    points: ArrayLike,
) -> NDArray[np.float64]: ...
