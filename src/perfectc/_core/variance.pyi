from typing import Any

from perfectc._checks import Floats
from perfectc._core.common import StopFlag

GRAIN: int

class VarianceTarget:
    def parts(self, t: Floats, x: Floats) -> Floats: ...
    def fill(
        self,
        cells: Floats,
        cumulative: Floats,
        key: tuple[int, int],
        start: int,
        arrays: list[Any],
        stop: StopFlag,
    ) -> tuple[int, int]: ...
    def pilot(self, cells: Floats, cumulative: Floats, count: int, stop: StopFlag) -> float: ...
