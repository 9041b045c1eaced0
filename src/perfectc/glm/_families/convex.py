"""The one form to which every log-concave likelihood is reduced."""

from __future__ import annotations

import enum
from dataclasses import dataclass
from typing import Any

import numpy as np

from perfectc._checks import Floats
from perfectc.glm._data import Codes


class Curve(enum.IntEnum):
    """A convex function K, numbered as in csrc/glm/curves.h."""

    SOFTPLUS = 0  # log(1 + e^x)
    EXP = 1  # e^x
    PROBIT = 2  # -log Phi(-x)
    GUMBEL = 3  # -log(1 - exp(-e^-x))


@dataclass(frozen=True)
class ConvexRows:
    """Part of a negative log-likelihood: the sum of ``weight K(eta) - slope eta`` over rows.

    Here ``eta = sign (X beta) + offset``. With `sets`, K is the log of the sum of e^eta over the
    rows of a set, and counts once for the set, with the weight that those rows share.
    """

    curve: Curve
    X: Floats
    sign: float
    offset: Any  # this and the next two: an array with a value a row, or one value for all
    weight: Any
    slope: Any
    sets: Codes | None = None
    # The softplus needs weight - slope too, since a few failures can vanish in a heavy weight.
    failures: Any = 0.0

    def __post_init__(self) -> None:
        for name in ("offset", "weight", "slope", "failures"):
            object.__setattr__(self, name, np.broadcast_to(getattr(self, name), len(self.X)))
