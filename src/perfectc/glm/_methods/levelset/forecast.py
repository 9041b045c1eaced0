"""Predicts the seconds of each step of the set-up, from the numbers of rows and coefficients."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from perfectc.glm._methods.blocks import RowBlock
from perfectc.glm._methods.budget import factorisation_seconds, pass_seconds
from perfectc.glm._methods.levelset.certificate import affords_climbing, affords_cubic
from perfectc.glm._methods.levelset.envelope import shares_certificates
from perfectc.glm._methods.levelset.plan import affords_quartic

_LATER_BANDS = 16
_FIRST_ATTEMPTS, _LATER_ATTEMPTS = 8, 2  # at a certificate, in a typical band
_TIGHT_SHARE = 0.25  # of those, where the posterior is so near normal that bands share certificates
_PLAN_PASSES = 6
_SET_FACTOR = 3  # a row of a choice set takes more forms than a plain one


class Forecast(NamedTuple):
    first_band: float
    later_band: float
    plan: float

    @staticmethod
    def of(blocks: Sequence[RowBlock], dim: int) -> Forecast:
        rows = sum(len(block.index) for block in blocks)
        has_sets = any(block.set_start is not None for block in blocks)
        one_pass, cubic_pass = pass_seconds(rows, dim), 2.5e-11 * rows * dim**3
        attempt = one_pass + 2 * factorisation_seconds(dim)
        first, plan = 0.0, _PLAN_PASSES * one_pass
        if affords_cubic(rows, dim):
            attempt += 6e-10 * dim**4 + (9 * cubic_pass if affords_climbing(rows, dim) else 0)
            first, plan = cubic_pass, plan + 2 * cubic_pass
        if affords_quartic(rows, dim):
            plan += 1.2e-11 * rows * dim**4
        if has_sets:
            attempt, plan = attempt + one_pass / 2, _SET_FACTOR * plan
        elif shares_certificates(rows) and 2 * dim**3 < rows:
            attempt *= _TIGHT_SHARE
        return Forecast(first + _FIRST_ATTEMPTS * attempt, _LATER_ATTEMPTS * attempt, plan)

    def after(self, bands: int) -> float:
        """All that follows the first `bands`, which are one or more."""
        return max(_LATER_BANDS + 1 - bands, 0) * self.later_band + self.plan
