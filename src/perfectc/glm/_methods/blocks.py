"""A likelihood's rows: merged, cut into blocks, and expanded about a point."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from perfectc._checks import Floats
from perfectc._core.glm import HEAVY_TERM, SERIES_REACH, derivatives
from perfectc._errors import InputError
from perfectc.glm._data import Codes, block_rows, merge_copies
from perfectc.glm._families.convex import ConvexRows, Curve

EPSILON = 2.0**-52
MOST_ROUNDING = 1e-3  # in a log density; a model whose rounding could pass this is refused


@dataclass(frozen=True)
class ExpandedRows:
    """One block, as ``pc_rows`` in csrc/glm/likelihood.h describes it."""

    curve: Curve
    x: Floats
    eta: Floats
    weight: Floats
    value: Floats
    slope: Floats
    set_start: Codes | None

    def subset(self, kept: NDArray[np.bool_]) -> ExpandedRows:
        """`kept` must not divide a set."""
        starts = self.set_start
        if starts is not None:
            starts = np.append(0, np.cumsum(np.diff(starts)[kept[starts[:-1]]]))
        arrays = (self.x, self.eta, self.weight, self.value, self.slope)
        x, eta, weight, value, slope = (array[kept] for array in arrays)
        return ExpandedRows(self.curve, x, eta, weight, value, slope, starts)

    def rounding(self, radius: float) -> float:
        """The order of the rounding error in the rows' excess, for |z| <= radius.

        A row's excess is a difference of terms, unless it is heavy and moves so little that the
        kernel takes its Taylor series.
        """
        if self.set_start is not None:
            return EPSILON * float(self.weight[self.set_start[:-1]].sum())
        size = self.weight * (self.value + np.abs(self.eta * self.slope))
        heavy = np.flatnonzero(self.weight * self.value > HEAVY_TERM)
        size[heavy[norms(self.x[heavy]) * radius < SERIES_REACH]] = 0
        return EPSILON * float(size.sum())


class BlockExpansion(NamedTuple):
    """A block about one point. Its gradient is the sum of `residual` x, and so on."""

    rows: ExpandedRows
    residual: Floats
    curvature: Floats


@dataclass(frozen=True)
class RowBlock:
    """The rows `index` of some `ConvexRows`, with the amounts of their copies added in."""

    source: ConvexRows
    index: Codes
    weight: Floats
    slope: Floats
    failures: Floats
    set_start: Codes | None = None

    def design(self) -> tuple[Floats, Floats]:
        X = self.source.X.take(self.index, axis=0)
        X *= self.source.sign
        return X, self.source.offset[self.index]

    def loss(self, beta: Floats) -> tuple[float, float]:
        """The sum of the rows' losses, and that of their sizes, which sets the rounding error."""
        eta, slope, _ = self._oriented(*self.design(), beta)
        rise = 0.0 if self.set_start is not None else derivatives(self.source.curve, eta)[0]
        rise, fall = self.weight * rise, slope * eta
        return float(np.sum(rise - fall)), float(np.sum(rise + np.abs(fall)))

    def expand(self, beta: Floats, basis: Floats) -> BlockExpansion:
        """Expand about `beta`, in the coordinates z of ``beta + basis z``."""
        X, offset = self.design()
        eta, slope, sign = self._oriented(X, offset, beta)
        X *= np.reshape(sign, (-1, 1))
        value, first, second = derivatives(self.source.curve, eta)[:3]
        if self.set_start is not None:
            for _ in range(2):  # again for what rounding left, which a heavy weight would magnify
                X -= per_set(np.add, first[:, np.newaxis] * X, self.set_start)
        rows = ExpandedRows(
            self.source.curve,
            X @ basis,
            eta,
            self.weight,
            value.copy(),
            first.copy(),
            self.set_start,
        )
        return BlockExpansion(rows, self.weight * first - slope, self.weight * second)

    def _oriented(
        self, X: Floats, offset: Floats, beta: Floats
    ) -> tuple[Floats, Floats, Floats | float]:
        """Eta, slope and a sign for X that give the same loss, so that nothing large cancels."""
        eta = np.einsum("ij,j->i", X, beta) + offset
        if self.set_start is not None:  # eta becomes the log of a probability
            eta -= per_set(np.maximum, eta, self.set_start)
            return eta - per_set(np.logaddexp, eta, self.set_start), self.slope, 1.0
        if self.source.curve != Curve.SOFTPLUS:
            return eta, self.slope, 1.0
        flip = eta > 0  # softplus(eta) = eta + softplus(-eta)
        return -np.abs(eta), np.where(flip, self.failures, self.slope), 1.0 - 2 * flip


def norms(x: Floats) -> Floats:
    return np.sqrt(np.einsum("ij,ij->i", x, x))


def per_set(operation: np.ufunc, values: Floats, set_start: Codes) -> Floats:
    """Reduce `values` over each set, and give the result to each of its rows."""
    return np.repeat(operation.reduceat(values, set_start[:-1]), np.diff(set_start), axis=0)


def blocks_of(source: ConvexRows) -> Iterator[RowBlock]:
    index = np.flatnonzero(source.weight > 0)
    if not len(index):
        return
    size = block_rows(source.X)
    if source.sets is None:
        amounts = source.weight, source.slope, source.failures
        index, (weight, slope, failures) = merge_copies(source.X, source.offset, index, *amounts)
        for start in range(0, len(index), size):
            part = slice(start, start + size)
            yield RowBlock(source, index[part], weight[part], slope[part], failures[part])
        return
    if source.weight.sum() > 1e11:  # each set's excess is rounded to about 1e-16
        raise InputError(
            "the weights of a choice model must sum to under 1e11 over all alternatives"
        )
    index = index[np.argsort(source.sets[index], kind="stable")]
    starts = np.flatnonzero(np.diff(source.sets[index], prepend=-1, append=-1))
    cuts = np.unique(np.searchsorted(starts, [*range(0, len(index), size), len(index)]))
    for first, last in itertools.pairwise(cuts):
        rows = index[starts[first] : starts[last]]
        set_start = (starts[first : last + 1] - starts[first]).astype(np.int64)
        yield RowBlock(
            source, rows, source.weight[rows], source.slope[rows], source.failures[rows], set_start
        )
