"""Each row's cubic coefficient tau. Any values are valid; good ones make the envelope tight."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from perfectc._checks import Floats
from perfectc._core.glm import derivatives, moments
from perfectc._running.supervisor import Supervisor
from perfectc.glm._methods.blocks import norms
from perfectc.glm._methods.mode import ExpandedPosterior
from perfectc.glm._methods.tensors import unpack


class CubicTerm:
    """The sum of weight tau t^3 over rows.

    A row's whole third derivative suits small t. But skews that do not cancel must be paid for in
    every direction, so a row that reaches far does better with less.
    """

    def __init__(self, posterior: ExpandedPosterior, supervisor: Supervisor) -> None:
        self._posterior, self._supervisor = posterior, supervisor
        typical_radius = math.sqrt(posterior.dim) + 1
        self._steps: list[Floats] = []  # of log tau, signed
        self._set(
            [
                derivatives(rows.curve, rows.eta)[3]
                / np.hypot(1, typical_radius * norms(rows.x) / 2)
                for rows in posterior.blocks
            ]
        )

    def halve(self) -> None:
        self._set([tau / 2 for tau in self.taus])

    def climb(self, gradients: Sequence[Floats]) -> None:
        """Take a step of resilient propagation, which copes with the kinks in each row's bound."""
        directions = [
            np.where(g * tau > 0, 1.0, -1.0) for g, tau in zip(gradients, self.taus, strict=True)
        ]
        earlier = self._steps or [0.05 * direction for direction in directions]
        self._steps = [
            direction * np.clip(np.abs(step) * np.where(direction * step > 0, 1.3, 0.4), 0.01, 0.2)
            for direction, step in zip(directions, earlier, strict=True)
        ]
        self._set([tau * np.exp(step) for tau, step in zip(self.taus, self._steps, strict=True)])

    def _set(self, taus: list[Floats]) -> None:
        dim = self._posterior.dim
        self.taus, self.packed = taus, np.zeros(math.comb(dim + 2, 3))
        for rows, tau in zip(self._posterior.blocks, taus, strict=True):
            self._supervisor.check()
            self.packed += moments(rows.x, rows.weight * tau, 3)
        self.full = unpack(self.packed, dim, 3)
