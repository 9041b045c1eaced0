"""Coupling from the past: exact draws from the stationary law of a Markov chain."""

from perfectc.cftp._continuous import HalfStep, MultigammaChain, RejectionChain, SliceChain
from perfectc.cftp._dominated import DominatedChain
from perfectc.cftp._finite import FiniteChain
from perfectc.cftp._rules import BoundingChain, MonotoneChain

__all__ = [
    "BoundingChain",
    "DominatedChain",
    "FiniteChain",
    "HalfStep",
    "MonotoneChain",
    "MultigammaChain",
    "RejectionChain",
    "SliceChain",
]
