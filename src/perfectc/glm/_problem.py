"""A checked regression problem: what the interface hands to a method."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from perfectc._checks import Floats
from perfectc._distributions import Distribution, InverseGamma
from perfectc._results.records import Variable

if TYPE_CHECKING:
    from perfectc.glm._families import Family

Codes = NDArray[np.int64]


@dataclass(frozen=True)
class Data:
    """Rows of finite, contiguous float64 values, which no method may change."""

    X: Floats
    y: Floats  # zeros for rows that are only predicted
    offset: Floats
    trials: Floats  # ones unless the family is binomial
    weights: Floats  # how many times each row counts; may be 0
    sets: Codes | None = None  # conditional logit: each row's choice set, numbered from 0


@dataclass(frozen=True)
class Grouping:
    """A normal random intercept for each group."""

    name: str
    codes: Codes  # each row's position in `labels`
    labels: tuple[str, ...]
    sd: Distribution | float  # its prior, or its fixed value

    @property
    def variables(self) -> tuple[Variable, Variable]:
        effects = Variable("effects", (len(self.labels),), dims=(self.name,), labels=(self.labels,))
        return Variable("group_sd"), effects


@dataclass(frozen=True)
class Problem:
    """A likelihood and its priors. Draws of `beta` are in the units of ``data.X``."""

    family: Family
    data: Data
    prior: Distribution  # on beta, flattened in C order; each parameter has that full length
    beta: Variable
    variance: InverseGamma | None = None  # the prior on normal errors' variance
    grouping: Grouping | None = None
    title: str = ""
    notes: tuple[str, ...] = ()
