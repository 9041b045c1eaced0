from typing import Any

from perfectc._checks import Floats
from perfectc._core.common import StopFlag

GROUP: int
STRIPE: int

def row_bounds(
    curve: int,
    eta: Floats,
    tau: Floats,
    low: Floats,
    high: Floats,
    slack: Floats,
    share: Floats | None = None,
) -> Floats: ...
def bracket(screen: Any, z: Floats) -> Floats: ...

class AcceptLoop:
    plan: Any
    def __init__(self, plan: Any) -> None: ...
    def fill(
        self, key: tuple[int, int], start: int, beta: Floats, stop: StopFlag
    ) -> tuple[int, int, int]: ...
    def propose(self, band: int, count: int, key: tuple[int, int]) -> tuple[Floats, Floats]: ...
