"""Bernoulli factories: from tosses of a coin with unknown p, exact tosses of an f(p) coin."""

from perfectc.factories._concave import concave
from perfectc.factories._linear import linear

__all__ = ["concave", "linear"]
