from collections.abc import Callable, Collection, Sequence
from typing import Any

import numpy as np

class Callback:
    pointer: int
    data: int
    error: BaseException | None
    def __init__(
        self,
        function: Callable[[np.random.Generator], None],
        mirrors: Sequence[Any],
        reads: Collection[int],
        writes: Collection[int],
        random: int,
    ) -> None: ...
