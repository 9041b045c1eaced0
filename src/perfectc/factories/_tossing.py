"""What the one-coin factories share: the sampler, and checks on their cost and their coin."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from perfectc._core.common import StopFlag
from perfectc._core.factories import Factory
from perfectc._errors import BoundViolationError, TooExpensiveError
from perfectc._results.records import Variable
from perfectc._running.sampler import Arrays, Filled, Key, Sampler
from perfectc.factories._coin import UserCoin

_MOST_TOSSES_A_DRAW = 2.0**40  # hours, even for a compiled coin
_LOG_ODDS_OF_FALSE_ALARM = -70  # below 1e-11 even when summed over 2**63 tosses


def too_many_heads(heads: int, allowed: float) -> bool:
    """Whether the count refutes a bound of `allowed` on its mean, by Chernoff's inequality."""
    if heads <= allowed:
        return False
    return heads - allowed - heads * math.log(heads / allowed) < _LOG_ODDS_OF_FALSE_ALARM


def require_reach(tosses: float, advice: str) -> None:
    if tosses > _MOST_TOSSES_A_DRAW:
        raise TooExpensiveError(f"each draw would need at least {tosses:.2g} tosses: {advice}")


class FactorySampler(Sampler):
    """Runs a factory on a coin whose chance of heads is claimed to be at most `largest_p`."""

    variables = (Variable("heads", dtype="bool"), Variable("tosses", (), "int64", diagnostic=True))

    def __init__(
        self, method: str, factory: Callable[[], Factory], coin: UserCoin, largest_p: float = 1
    ) -> None:
        self.method, self.grain, self.holds_gil = method, coin.grain, coin.holds_gil
        self._factory, self._coin, self._largest_p = factory, coin, largest_p

    def fill(self, key: Key, start: int, out: Arrays, stop: StopFlag) -> Filled:
        heads, tosses = out["heads"].view(np.uint8), out["tosses"]
        finished, coin_heads = self._factory().fill(
            self._coin.open(), key, start, self.grain, heads, tosses, stop
        )
        total, most = int(tosses[:finished].sum()), int(tosses[:finished].max(initial=0))
        if too_many_heads(coin_heads, total * self._largest_p):
            raise BoundViolationError(
                f"a * p <= 1 - slack needs p <= {self._largest_p:.4g}, but the coin showed heads in"
                f" {coin_heads:,} of {total:,} tosses: lower a or slack"
            )
        return Filled(finished, {"tosses": total, "max_tosses": most})
