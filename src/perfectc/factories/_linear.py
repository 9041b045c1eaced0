"""The (a p) coin."""

from __future__ import annotations

from functools import partial
from typing import Any

from perfectc._checks import as_number
from perfectc._core.factories import LinearFactory
from perfectc._errors import InputError
from perfectc._running.driver import ExactModel
from perfectc._running.sampler import Sampler
from perfectc._running.supervisor import Supervisor
from perfectc.factories._coin import UserCoin
from perfectc.factories._tossing import FactorySampler, require_reach


def linear(coin: Any, a: float, slack: float = 0.2) -> ExactModel:
    """Make a coin with chance ``a * p`` of heads from one with unknown chance p.

    Parameters
    ----------
    coin : callable or scipy.LowLevelCallable
        ``coin(rng, n)`` gets a `numpy.random.Generator` and returns n independent tosses, as
        booleans or as 0 and 1. A compiled ``int coin(void *bitgen, void *user_data)`` returns one.
    a : float
        The multiplier.
    slack : float
        Your guarantee that ``a * p <= 1 - slack``. More slack takes fewer tosses. It is not used
        if ``a <= 1``.

    Returns
    -------
    model
        ``model.sample(size)["heads"]`` holds the new tosses. ``info.tosses`` counts those of
        `coin` that were used, and ``stats["tosses"]`` does so for each draw. The methods are
        "wide" (the cheapest, and the default), "huber" and "bernstein".

    Examples
    --------
    >>> import perfectc as pc
    >>> doubled = pc.factories.linear(lambda rng, n: rng.random(n) < 0.3, a=2)
    >>> print(doubled.sample(100_000, rng=1)["heads"].mean().round(1))
    0.6
    """
    return _Linear(coin, a, slack)


class _Linear(ExactModel):
    _methods = ("wide", "huber", "bernstein")

    def __init__(self, coin: Any, a: float, slack: float) -> None:
        self._coin = UserCoin("coin", coin)
        self._a = as_number("a", a, positive=True)
        self._slack = as_number("slack", slack)
        if not 0 < self._slack < 1:
            raise InputError(f"slack must lie strictly between 0 and 1, not {slack}")

    def _prepare(self, method: str, supervisor: Supervisor) -> Sampler:
        method = "wide" if method == "auto" else method
        factory = partial(LinearFactory, method, self._a, self._slack)
        if self._a <= 1:
            return FactorySampler("thinning", factory, self._coin)
        if method == "bernstein":
            require_reach(factory().first_tosses(), "use method='auto'")
        else:
            require_reach((self._a - 1) / self._slack, "lower a, or raise slack")
        return FactorySampler(method, factory, self._coin, (1 - self._slack) / self._a)

    def __repr__(self) -> str:
        return f"linear(coin, a={self._a:g}, slack={self._slack:g})"
