"""The limit on the predicted time of a set-up.

Each method charges a step before it takes it, with a forecast of the steps that follow. All times
come from operation counts, and are seconds on one nominal core.
"""

from __future__ import annotations

import math

from perfectc._errors import TooExpensiveError
from perfectc.glm._input.messages import warn
from perfectc.glm._methods.cost import duration

DEFAULT_MAX_SETUP = 600.0

_LONG = 30.0  # a longer set-up gets a warning
# A forecast counts only once this much work is charged. The first steps often end the set-up, or
# replace the forecast with a count.
_GRACE = 4.0


class SetupBudget:
    """One call's account, over all the methods that it tries."""

    def __init__(self, limit: float = math.inf) -> None:
        self.limit, self.spent = limit, 0.0
        self.refusal: TooExpensiveError | None = None  # the latest
        self._has_warned = False

    def charge(self, step: float, rest: float, advice: str) -> None:
        """Warn or refuse if the whole set-up would be long. `advice` says what is quicker."""
        total = self.spent + step + rest
        if self.spent + step > min(_GRACE, self.limit):
            forecast = f"set-up is predicted to take about {duration(total)} on one core"
            if total > self.limit:
                self.refusal = TooExpensiveError(
                    f"this model is out of reach: its {forecast}, which is over the limit of"
                    f" {duration(self.limit)}. {advice} To lift the limit, pass a larger max_setup"
                    " (seconds) to sample()."
                )
                raise self.refusal
            if total > _LONG and not self._has_warned:
                self._has_warned = True
                warn(
                    f"this model's {forecast}. It is done once, however many draws follow. {advice}"
                )
        self.spent += step


def pass_seconds(rows: float, dim: int) -> float:
    """One pass over the rows that changes their basis and sums a matrix."""
    return 1e-9 * rows * (60 + 12 * dim + 0.11 * dim**2)


def factorisation_seconds(dim: int) -> float:
    """A Cholesky factor, with the solves and products around it."""
    return 2e-10 * dim**3
