"""Bernoulli factories: from tosses of a coin with unknown p, exact tosses of an f(p) coin."""

__all__: list[str] = []
