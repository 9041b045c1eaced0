import numpy as np
from numpy.typing import NDArray

from perfectc._checks import Floats
from perfectc._core.common import StopFlag
from perfectc.glm._methods.mixed.envelope import SlabEnvelope
from perfectc.glm._methods.mixed.groups import Groups

ROW_PADDING: int

def integrate(
    groups: Groups,
    points: Floats,
    variance: float,
    guesses: Floats,
    stop: StopFlag,
    *,
    tolerance: float = 0,
    tangents: bool = False,
) -> tuple[Floats, Floats, Floats, Floats, Floats]: ...
def draw(
    envelope: SlabEnvelope,
    key: tuple[int, int],
    positions: NDArray[np.uint64],
    step: int,
    coefficients: Floats,
    sd: Floats,
    effects: Floats,
    stop: StopFlag,
) -> tuple[NDArray[np.uint64], Floats]: ...
