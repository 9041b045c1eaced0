"""Coupling from the past: exact draws from the stationary law of a Markov chain."""

__all__: list[str] = []
