from typing import Any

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
