"""The default priors, which are weakly informative and free of units."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from perfectc._checks import Floats
from perfectc._distributions import Distribution, Exponential, Normal
from perfectc._errors import InputError
from perfectc.glm._data import MANY_COLUMNS, Data, column_copies
from perfectc.glm._families.base import Family
from perfectc.glm._input.design import Design
from perfectc.glm._input.messages import listing, warn
from perfectc.glm._priors.blocks import (
    Centring,
    CoefficientPrior,
    PriorBlock,
    require_covariance_room,
)

_WIDTH = 2.5  # prior sd of the change in the linear predictor for one sd of a predictor
_ROUNDING = 1e-12  # a spread below this share of the mean is no spread
_SMALLEST_SPREAD = 1e-140  # whose square is still a normal floating-point number
_FARTHEST_MEAN = 1e6  # in sds; beyond it a covariance matrix cannot hold the centring


@dataclass(frozen=True)
class Defaults:
    """The priors that one model's data suggest. `response` names y in an error."""

    family: Family
    data: Data
    X: Floats
    design: Design
    response: str

    def complete(self, given: Sequence[PriorBlock], shape: tuple[int, ...]) -> CoefficientPrior:
        """Add a block for the columns that have no prior."""
        width, classes = shape[0], math.prod(shape[1:])
        rest = sorted(set(range(width)).difference(*(block.columns for block in given)))
        empty = self._empty_cells(rest)
        if not rest:
            return CoefficientPrior(shape, tuple(given))
        mean, sd = np.zeros((width, classes)), np.zeros((width, classes))
        intercepts = [j for j in rest if j in self._intercepts]
        unscaled = set(intercepts + empty)
        if intercepts or classes > 1:
            require_covariance_room(width * classes)
        is_wide = width >= MANY_COLUMNS
        values = column_copies(self.X, rest) if is_wide else (self.X[:, j] for j in rest)
        for j, x in zip(rest, values, strict=True):
            sd[j] = _WIDTH * self.unit / (1.0 if j in unscaled else self._spread(j, x))
        if intercepts:
            mean[intercepts] = self.family.typical_eta(self.data, self._shares)
        default = PriorBlock(rest, Normal(mean[rest].ravel(), sd[rest].ravel()), exchangeable=True)

        centring = None
        if intercepts and len(self._intercepts) < width:
            for block in given:
                if isinstance(block.distribution, Normal):
                    sd[block.columns] = np.reshape(np.asarray(block.distribution.sd), (-1, classes))
            centring = Centring(intercepts, self._centres(sd.max(axis=1) / sd[intercepts].min()))
        return CoefficientPrior(shape, (*given, default), centring)

    def group_sd(self) -> Distribution:
        return Exponential(1 / self.unit)

    @cached_property
    def _shares(self) -> Floats:
        """Each row's share of the observations, so that repeating rows equals weighting them."""
        counts = self.data.weights * self.family.trials(self.data)
        return counts / counts.sum() if counts.any() else np.full(len(counts), 1 / len(counts))

    @cached_property
    def _intercepts(self) -> list[int]:
        """The column of ones, or else the indicators of a factor that stand in for it."""
        X = self.X
        if self.family.has_intercept:
            for columns in [*([j] for j in range(X.shape[1])), *self.design.terms.values()]:
                if X[0, columns].sum() == 1:
                    block = X[:, columns]
                    if ((block == 0) | (block == 1)).all() and (block.sum(axis=1) == 1).all():
                        return columns
        return []

    def _centres(self, relative_sd: Floats) -> Floats:
        centres = self._shares @ self.X
        centres[self._intercepts] = 0.0
        j = int(np.argmax(np.abs(centres) * relative_sd))
        if abs(centres[j]) * relative_sd[j] > _FARTHEST_MEAN:
            raise InputError(
                f"{self._name(j)} varies too little about its mean of {centres[j]:.6g} for"
                " floating point to tell it from the intercept. Subtract that mean first."
            )
        return centres

    def _empty_cells(self, columns: list[int]) -> list[int]:
        empty = [j for j in columns if self.design.is_cell(j)]
        if empty:
            is_used = np.asarray(self.X.any(axis=0))
            empty = [j for j in empty if not is_used[j]]
        remarks = []
        if empty:
            names = listing(((self.design.names or ())[j] for j in empty), most=3)
            remarks.append(
                f"the data have no rows for {names}. Such a coefficient keeps its prior."
            )
        examples, total = self.design.empty_cells
        if total:
            more = f"; and {total - len(examples):,} more" if total > len(examples) else ""
            opening = "There are" if empty else "the data have"
            remarks.append(
                f"{opening} no rows for {'; '.join(examples)}{more}."
                " What the model says of such a cell rests on the prior."
            )
        if remarks:
            warn(" ".join(remarks))
        return empty

    def _spread(self, j: int, x: Floats) -> float:
        """The sd of column j, which is `x`, about whatever the model can absorb."""
        centre: Any
        if unidentified := self.family.unidentified(x, self.data):
            centre = unidentified[0]
        else:
            centre = self._shares @ x if self._intercepts else 0.0
        spread = _spread_about(centre, x, self._shares)
        # A column may vary only in rows that count for nothing.
        spread = spread or _spread_about(centre, x, np.full(len(x), 1 / len(x)))
        if spread and not _SMALLEST_SPREAD < spread / self.unit < 1 / _SMALLEST_SPREAD:
            raise InputError(f"{self._name(j)} has an sd of {spread:.3g}. Rescale it.")
        if not spread:
            constant = f"is constant {unidentified[1]}" if unidentified else f"is always {x[0]:g}"
            raise InputError(
                f"{self._name(j)} {constant}, so its sd is 0 and the default prior is undefined."
                " Leave it out, or give it a prior."
            )
        return spread

    @cached_property
    def unit(self) -> float:
        """The scale of the linear predictor."""
        if (y := self.family.eta_in_units(self.data)) is None:
            return 1.0
        spread = _spread_about(self._shares @ y if self._intercepts else 0.0, y, self._shares)
        if not spread:
            raise InputError(
                f"{self.response} does not vary, so the default priors, which scale with its sd,"
                " are undefined. Give prior= and variance=."
            )
        if not _SMALLEST_SPREAD < spread < 1 / _SMALLEST_SPREAD:
            raise InputError(f"{self.response} has an sd of {spread:.3g}. Rescale it.")
        return spread

    def _name(self, j: int) -> str:
        return f"column {self.design.names[j]!r}" if self.design.names else f"column {j} of X"


def _spread_about(centre: Any, x: Floats, shares: Floats) -> float:
    size = np.abs(x).max() or 1.0  # keeps the squares in range
    spread = math.sqrt(shares @ np.square((x - centre) / size))
    return size * spread if spread > _ROUNDING else 0.0
