"""What the one-coin factories share: the sampler, and a check on their cost."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from perfectc._core.common import StopFlag
from perfectc._core.factories import Factory
from perfectc._errors import TooExpensiveError
from perfectc._results.records import Variable
from perfectc._running.head_counts import HeadCounts, Tosses
from perfectc._running.sampler import Arrays, Filled, Key, Sampler
from perfectc.factories._coin import UserCoin

_MOST_TOSSES_A_DRAW = 2.0**40  # hours, even for a compiled coin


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
        coin_heads = np.empty_like(tosses)
        finished = self._factory().fill(
            self._coin.open(), key, start, self.grain, heads, tosses, coin_heads, stop
        )
        tosses = tosses[:finished]
        costs = {"tosses": int(tosses.sum()), "max_tosses": int(tosses.max(initial=0))}
        if self._largest_p >= 1:
            return Filled(finished, costs)
        counts = HeadCounts(
            finished,
            [Tosses(range(finished), coin_heads[:finished], tosses * float(self._largest_p))],
            f"a * p <= 1 - slack needs p <= {self._largest_p:.4g}, but the coin showed {{heads:,}}"
            " heads where that allows a mean of {allowed:,.1f}: lower a or slack",
        )
        return Filled(finished, costs, counts)
