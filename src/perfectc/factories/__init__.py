"""Bernoulli factories: from tosses of a coin with unknown p, exact tosses of an f(p) coin."""

from perfectc.factories._concave import concave
from perfectc.factories._linear import linear
from perfectc.factories._poisson_coin import poisson_coin
from perfectc.factories._portkey import divide_and_conquer, flipped_portkey, portkey, two_coin

__all__ = [
    "concave",
    "divide_and_conquer",
    "flipped_portkey",
    "linear",
    "poisson_coin",
    "portkey",
    "two_coin",
]
