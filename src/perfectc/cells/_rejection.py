"""Rejection sampling from each block's cells."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from perfectc._core import cells as core
from perfectc._core.common import StopFlag
from perfectc._results.records import LogEvidence, evidence_by_rejection
from perfectc._running.sampler import Arrays, Costs, Filled, Key, Sampler
from perfectc._running.supervisor import Supervisor
from perfectc.cells._compiled import CompiledModel
from perfectc.cells._refinement import Cover, covers_of
from perfectc.cftp._chain import PILOT_KEY

_PILOT_DRAWS = 16
_SLOWEST_PRECISE_DRAW = 0.05  # nominal seconds in the last resort
_ROUNDING = 1e-12  # relative, of sums of masses and of normalising constants


def prepare(model: CompiledModel, supervisor: Supervisor) -> Sampler:
    sampler = CellRejection(model, covers_of(model, supervisor))
    out = {v.name: np.empty((_PILOT_DRAWS, *v.shape)) for v in model.variables}
    with model.limiting_last_resort(_PILOT_DRAWS * _SLOWEST_PRECISE_DRAW):
        supervisor.call(partial(sampler.fill, PILOT_KEY, 0, out))
    return sampler


class CellRejection(Sampler):
    method = "rejection"
    grain = 32

    def __init__(self, model: CompiledModel, covers: Sequence[Cover]) -> None:
        self.variables, self._outputs = model.variables, model.outputs
        self._log_constant, self._covers = model.log_constant, covers
        self._counters = ["proposals"]
        if len(covers) > 1:
            self._counters = [f"proposals_{k}" for k in range(len(covers))]

    def fill(self, key: Key, start: int, out: Arrays, stop: StopFlag) -> Filled:
        envelopes = [cover.envelope for cover in self._covers]
        arrays = [out[variable.name] for variable in self.variables]
        finished, counts = core.draw(envelopes, self._outputs, key, start, self.grain, arrays, stop)
        proposals, evaluations = counts.T.tolist()
        costs = {
            "proposals": sum(proposals),
            "evaluations": sum(evaluations),
            "max_cells": sum(len(envelope.cells) for envelope in envelopes),
        }
        return Filled(finished, costs | dict(zip(self._counters, proposals, strict=True)))

    def log_evidence(self, size: int, costs: Costs) -> LogEvidence | None:
        value = lower = upper = self._log_constant
        variance, error = 0.0, _ROUNDING * (1 + abs(value))
        for cover, counter in zip(self._covers, self._counters, strict=True):
            part = evidence_by_rejection(cover.log_mass, size, costs[counter])
            if part is None:
                return None
            value, variance = value + part.value, variance + part.se**2
            lower, upper = lower + cover.log_least_mass, upper + cover.log_mass
            error += _ROUNDING * (1 + abs(cover.log_mass))
        value = min(max(value, lower), upper)
        return LogEvidence(value, math.sqrt(variance), lower - error, upper + error)
