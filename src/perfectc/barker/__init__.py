"""Portkey Barker MCMC: chains with the exact stationary law, for a density that is only a coin."""

from perfectc.barker._gibbs import CompiledSweep, Gibbs
from perfectc.barker._run import MixingWarning
from perfectc.barker._target import Proposal, Step, Target

__all__ = ["CompiledSweep", "Gibbs", "MixingWarning", "Proposal", "Step", "Target"]
