"""Coins with Barker's acceptance probability, and with the portkey's."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from perfectc._checks import as_number
from perfectc._core.common import StopFlag
from perfectc._core.factories import fill_tree
from perfectc._errors import InputError
from perfectc._results.records import Variable
from perfectc._running.driver import ExactModel
from perfectc._running.sampler import Arrays, Filled, Key, Sampler
from perfectc._running.supervisor import Supervisor
from perfectc.factories._coin import UserCoin

_Leaf = tuple[UserCoin, UserCoin, float]  # the coins for heads and for tails, and their log odds


def as_beta(beta: Any) -> float:
    if not 0 < as_number("beta", beta) <= 1:
        raise InputError(f"beta must be above 0 and at most 1, not {beta}")
    return float(beta)


def two_coin(coin_x: Any, coin_y: Any, log_c_x: float = 0.0, log_c_y: float = 0.0) -> ExactModel:
    """Make a coin with Barker's chance of heads, ``c_y p_y / (c_x p_x + c_y p_y)``.

    Parameters
    ----------
    coin_x, coin_y : callable or scipy.LowLevelCallable
        Coins with chances p_x and p_y of heads. ``coin(rng, n)`` returns n tosses, and a compiled
        ``int coin(void *bitgen, void *user_data)`` returns one.
    log_c_x, log_c_y : float
        The logarithms of the known weights. Only their difference matters.

    Returns
    -------
    model
        ``model.sample(size)["heads"]`` holds the new tosses, and ``stats["loops"]`` the loops that
        each took. Their mean is ``(c_x + c_y) / (c_x p_x + c_y p_y)``. ``info`` has the total
        ``loops`` and ``tosses``, and ``max_loops``.
    """
    return _Tree("two_coin", [_leaf(coin_x, coin_y, log_c_x, log_c_y)], 1)


def portkey(
    coin_x: Any, coin_y: Any, log_c_x: float = 0.0, log_c_y: float = 0.0, *, beta: float
) -> ExactModel:
    """Make `two_coin`'s coin, but give up with tails before each loop, with chance ``1 - beta``.

    The chance of heads is ``c_y p_y / (c_x p_x + c_y p_y + (c_x + c_y) (1 - beta) / beta)``.

    Parameters
    ----------
    coin_x, coin_y, log_c_x, log_c_y
        As for `two_coin`.
    beta : float
        In (0, 1]. A toss takes at most ``1 / (1 - beta)`` loops on average.

    Returns
    -------
    model
        As for `two_coin`.
    """
    return _Tree("portkey", [_leaf(coin_x, coin_y, log_c_x, log_c_y)], beta)


def flipped_portkey(
    coin_x: Any, coin_y: Any, log_c_x: float = 0.0, log_c_y: float = 0.0, *, beta: float
) -> ExactModel:
    """Make the coin that accepts a move from x to y, when ``c p`` is the density's reciprocal.

    The chance of heads is ``c_x p_x / (c_x p_x + c_y p_y + (c_x + c_y) (1 - beta) / beta)``.

    Parameters
    ----------
    coin_x, coin_y, log_c_x, log_c_y, beta
        As for `portkey`.

    Returns
    -------
    model
        As for `two_coin`.
    """
    for_y, for_x, log_odds = _leaf(coin_x, coin_y, log_c_x, log_c_y)
    return _Tree("flipped_portkey", [(for_x, for_y, -log_odds)], beta)


def divide_and_conquer(factors: Sequence[Sequence[Any]], *, beta: float = 1.0) -> ExactModel:
    """Make `two_coin`'s coin when each side's ``c p`` is a product, without multiplying the coins.

    Each factor is a leaf that runs `portkey`, and a node asks its two children until they agree.
    With n similar leaves that takes about ``n**2`` calls of a leaf, where one coin for the whole
    product would take exponentially many tosses.

    Parameters
    ----------
    factors : sequence of tuple
        Each is ``(coin_x, coin_y, log_c_x, log_c_y)``, as for `two_coin`. Shuffle them if their
        order follows a trend, since children that seldom agree are slow.
    beta : float
        As for `portkey`, in every leaf. If any leaf gives up, the toss is tails. Otherwise the odds
        of heads are the product of ``c_y p_y / (c_x p_x)`` over the factors.

    Returns
    -------
    model
        As for `two_coin`, counting the loops of all the leaves.
    """
    rows = list(factors) if isinstance(factors, Sequence) else []
    if not rows or any(not isinstance(row, Sequence) or len(row) != 4 for row in rows):
        raise InputError("factors must be a list of (coin_x, coin_y, log_c_x, log_c_y)")
    return _Tree("divide_and_conquer", [_leaf(*row) for row in rows], beta)


def _leaf(coin_x: Any, coin_y: Any, log_c_x: Any, log_c_y: Any) -> _Leaf:
    log_odds = as_number("log_c_y", log_c_y) - as_number("log_c_x", log_c_x)
    return UserCoin("coin_y", coin_y), UserCoin("coin_x", coin_x), log_odds


class _Tree(ExactModel, Sampler):
    variables = (Variable("heads", dtype="bool"), Variable("loops", dtype="int64", diagnostic=True))

    def __init__(self, method: str, leaves: Sequence[_Leaf], beta: float) -> None:
        self.method, self._beta = method, as_beta(beta)
        self._coins = [coin for leaf in leaves for coin in leaf[:2]]
        self._log_odds = np.array([leaf[2] for leaf in leaves])
        self.grain = max(coin.grain for coin in self._coins)
        self.holds_gil = any(coin.holds_gil for coin in self._coins)

    def _prepare(self, method: str, supervisor: Supervisor) -> Sampler:
        return self

    def fill(self, key: Key, start: int, out: Arrays, stop: StopFlag) -> Filled:
        coins = [coin.open() for coin in self._coins]
        heads, loops = out["heads"].view(np.uint8), out["loops"].view(np.uint64)
        finished, tosses = fill_tree(
            coins, self._log_odds, self._beta, self.grain, key, start, heads, loops, stop
        )
        total, most = int(loops[:finished].sum()), int(loops[:finished].max(initial=0))
        return Filled(finished, {"tosses": tosses, "loops": total, "max_loops": most})

    def __repr__(self) -> str:
        return f"<{self.method} factory at beta = {self._beta:g}>"
