from numpy.typing import ArrayLike

from perfectc._checks import Floats
from perfectc._core.common import StopFlag
from perfectc._core.glm import Likelihood
from perfectc.glm._methods.grid.mixture import PlaneMixture

def truncated_moments(
    precision: ArrayLike, slope: ArrayLike, lower: ArrayLike, upper: ArrayLike
) -> tuple[Floats, Floats, Floats]: ...
def excess_gradient(likelihood: Likelihood, z: Floats, stop: StopFlag) -> Floats: ...
def fill(
    likelihood: Likelihood,
    mixture: PlaneMixture,
    mode: Floats,
    basis: Floats,
    grain: int,
    key: tuple[int, int],
    start: int,
    beta: Floats,
    stop: StopFlag,
) -> tuple[int, int]: ...
