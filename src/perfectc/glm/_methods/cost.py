"""The limit on the predicted cost of one draw."""

from __future__ import annotations

import math

from perfectc._checks import as_number
from perfectc._errors import TooExpensiveError

DEFAULT_MAX_COST = 0.1

_UNITS = (("years", 3.156e7), ("days", 86400.0), ("hours", 3600.0), ("minutes", 60.0))

GENERAL_ADVICE = (
    "The cost climbs steeply with the number of coefficients for each rare outcome. Drop or combine"
    " predictors, merge rare levels of factors, narrow the prior, or add rows."
)


def as_limit(name: str, seconds: float | None, default: float) -> float:
    return default if seconds is None else as_number(name, seconds, positive=True, infinite=True)


def require_affordable(
    cost: float,
    max_cost: float,
    *,
    proposals: float | None = None,
    at_least: bool = False,
    advice: str = GENERAL_ADVICE,
) -> None:
    """Refuse a model whose draws would each take over `max_cost` seconds."""
    if cost <= max_cost and math.isfinite(cost):
        return
    count = "" if proposals is None else f" ({min(proposals, 1e300):.2g} proposals)"
    raise TooExpensiveError(
        f"this model is out of reach: one exact draw is predicted to take"
        f" {'at least' if at_least else 'about'} {duration(cost)}{count}, and the limit is"
        f" {duration(max_cost)}. {advice} To lift the limit, pass a larger max_cost (seconds a"
        " draw) to sample()."
    )


def duration(seconds: float) -> str:
    unit, length = next(((u, n) for u, n in _UNITS if seconds >= 2 * n), ("s", 1.0))
    rounded = float(f"{min(seconds, 1e300) / length:.2g}")
    return f"{rounded:g} {unit}"
