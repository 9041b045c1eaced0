"""Exact draws from the stationary law of a Markov chain that regenerates."""

from perfectc.regeneration._bounds import Drift, TailBound
from perfectc.regeneration._chain import SplitChain
from perfectc.regeneration._check import CheckReport

__all__ = ["CheckReport", "Drift", "SplitChain", "TailBound"]
