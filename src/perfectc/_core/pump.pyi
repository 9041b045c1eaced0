from typing import Any

class PumpKernel:
    def __init__(
        self, shapes: Any, times: Any, a: float, prior_rate: float, log_ratio: float
    ) -> None: ...
    def functions(self) -> dict[str, tuple[int, int, int]]: ...
