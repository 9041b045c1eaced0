"""Draws from a compiled posterior under its envelope."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from perfectc._core.common import StopFlag
from perfectc._core.variance import GRAIN, VarianceTarget
from perfectc._results.records import LogEvidence, Variable, evidence_by_rejection
from perfectc._running.sampler import Arrays, Costs, Filled, Key, Sampler
from perfectc._variance.envelope import VarianceEnvelope


@dataclass(eq=False)
class EnvelopeSampler(Sampler):
    """`variables` are the target's outputs, in its order."""

    target: VarianceTarget
    envelope: VarianceEnvelope
    variables: Sequence[Variable]
    log_constant: float | None  # what the target's density omits; None under an improper prior
    cost: float = 0.0  # predicted seconds a draw

    method = "envelope"
    grain = GRAIN

    def fill(self, key: Key, start: int, out: Arrays, stop: StopFlag) -> Filled:
        arrays = [out[variable.name] for variable in self.variables]
        cells, cumulative = self.envelope.cells, self.envelope.cumulative
        finished, proposals = self.target.fill(cells, cumulative, key, start, arrays, stop)
        return Filled(finished, {"proposals": proposals})

    def log_evidence(self, size: int, costs: Costs) -> LogEvidence | None:
        if self.log_constant is None:
            return None
        upper = self.log_constant + self.envelope.log_mass
        lower = self.log_constant + self.envelope.log_least_mass
        found = evidence_by_rejection(upper, size, costs["proposals"], lower)
        return found and LogEvidence(max(found.value, lower), found.se, lower, upper)
