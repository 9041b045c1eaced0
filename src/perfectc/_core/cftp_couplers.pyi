from collections.abc import Mapping
from typing import Any

from numpy.typing import NDArray

from perfectc._core.cftp import Coupler
from perfectc._core.common import StopFlag

ELEMENTS: Mapping[str, int]

class FiniteCoupler(Coupler):
    def __init__(
        self, forward: Any, monotone: bool, reversed: Any = None, anchor: int = 0
    ) -> None: ...

class PoppingCoupler(Coupler):
    def __init__(self, rows: Any, recurrent: NDArray[Any]) -> None: ...

class MonotoneCoupler(Coupler):
    def __init__(
        self,
        functions: Mapping[str, Any],
        noise_size: int,
        anchor: NDArray[Any],
        bottom: NDArray[Any],
        top: NDArray[Any],
    ) -> None: ...
    def audit(self, key: tuple[int, int], steps: int, stop: StopFlag) -> None: ...

class BoundingCoupler(Coupler):
    set: NDArray[Any]
    def __init__(
        self,
        functions: Mapping[str, Any],
        noise_size: int,
        anchor: NDArray[Any],
        everything: NDArray[Any],
    ) -> None: ...

class PartitionedCoupler(Coupler):
    def __init__(
        self,
        functions: Mapping[str, Any],
        dimension: int,
        cell_count: int,
        shared_count: int,
        rho: float,
    ) -> None: ...

class SliceCoupler(Coupler):
    def __init__(self, functions: Mapping[str, Any], mode: NDArray[Any]) -> None: ...
