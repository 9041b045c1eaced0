"""Reduces the data to a few rows with the same sums of squares. A row is (predictors, response)."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from perfectc._checks import Floats
from perfectc._core.variance import VarianceTarget
from perfectc._distributions import InverseGamma, Normal
from perfectc._errors import InputError
from perfectc._running.supervisor import Supervisor
from perfectc._variance.envelope import VarianceEnvelope, require_squarable
from perfectc.glm._data import Data

T = TypeVar("T")

SECONDS_AN_OPERATION = 0.5e-9  # a scalar multiply-add, on a nominal core
_CHUNK_VALUES = 2**16  # stays in cache
_LONG_STEP = 1e8  # multiply-adds


class Squares(NamedTuple):
    """At most one row for each column, with the sums of squares of all the `observations`."""

    rows: Floats
    observations: float


class BoundedPosterior(NamedTuple):
    """A posterior whose density lacks `log_constant`, and the normalising constants of the
    errors and of their variance's prior."""

    target: VarianceTarget
    envelope: VarianceEnvelope
    log_constant: float
    cost: float


def data_rows(X: Floats, data: Data) -> Floats:
    for name, values in (("X", X), ("y", data.y), ("offset", data.offset)):
        require_squarable(name, values)
    return np.column_stack([X, data.y - data.offset])


def triangle(rows: Floats, weights: Floats | None, supervisor: Supervisor) -> Floats:
    """Rows with the same weighted cross-products: a triangle, unless predictors outnumber them."""
    width = rows.shape[1]
    kept, length = rows[:0], max(2 * width, _CHUNK_VALUES // width)
    for start in range(0, len(rows), length):
        chunk = rows[start : start + length]
        if weights is not None:
            chunk_weights = weights[start : start + length, np.newaxis]
            chunk = (np.sqrt(chunk_weights) * chunk)[chunk_weights[:, 0] > 0]
        kept = np.concatenate([kept, chunk])
        if len(kept) >= width - 1:
            kept = factorise(lambda matrix: np.asarray(np.linalg.qr(matrix, "r")), kept, supervisor)
    return kept


def factorise(function: Callable[[Floats], T], matrix: Floats, supervisor: Supervisor) -> T:
    """Apply a matrix factorisation, off the main thread if Ctrl-C would have to wait for it."""
    if not np.isfinite(matrix).all():
        raise InputError("the data overflow in the units of the prior: rescale them")
    supervisor.check()
    if matrix.size * min(matrix.shape) < _LONG_STEP:
        return function(matrix)
    return supervisor.call(lambda stop: function(matrix))


class Whitening(NamedTuple):
    """``beta = mean + root z``, where z is standard normal under the prior."""

    mean: Floats
    root: Floats  # a vector stands for a diagonal matrix

    @staticmethod
    def of(prior: Normal, size: int) -> Whitening:
        mean = np.broadcast_to(prior.mean, size)
        if prior.cov is None:
            return Whitening(mean, np.broadcast_to(np.asarray(prior.sd), size))
        return Whitening(mean, np.linalg.cholesky(prior.cov))

    def rows(self, rows: Floats) -> Floats:
        """The same rows as a regression on z."""
        X = rows[:, :-1]
        with np.errstate(over="ignore", invalid="ignore"):
            whitened = X * self.root if self.root.ndim == 1 else X @ self.root
            residuals = rows[:, -1] - X @ self.mean
        require_squarable("X times the prior's sd", whitened)
        require_squarable("X times the prior's mean", residuals)
        return np.column_stack([whitened, residuals])

    def times(self, matrix: Floats) -> Floats:
        return self.root[:, np.newaxis] * matrix if self.root.ndim == 1 else self.root @ matrix


def typical_log_variance(variance: InverseGamma, residual_squares: float, df: float) -> float:
    return math.log((variance.scale + residual_squares / 2) / (variance.shape + max(df, 1) / 2))
