"""Turns a regression with a factor into one with independent effects, and a convex remainder.

The factor's coefficients give way to a value v for each level. In the prior, v is independent of
the other coefficients, and is covered by a common shift plus independent effects u. What that cover
overstates is the remainder, with the rows of any level whose value the other levels determine.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from perfectc._checks import Floats
from perfectc._core.common import StopFlag
from perfectc._core.glm import Likelihood
from perfectc._distributions.scalar_prior import ScalarPrior
from perfectc._running.supervisor import Supervisor
from perfectc.glm._data import Codes
from perfectc.glm._methods.blocks import blocks_of, norms
from perfectc.glm._methods.grid.frame import Quadratic
from perfectc.glm._methods.mixed.groups import CanonicalRows, group_rows
from perfectc.glm._methods.mixed.levels import Factor
from perfectc.glm._methods.mixed.prior_bound import bound_prior
from perfectc.glm._methods.mixed.slabs import GroupedModel
from perfectc.glm._methods.mode import ExpandedPosterior, normal_prior
from perfectc.glm._problem import Problem

_PINNED = 1e100  # the precision of an effect that is 0, for rows that the factor does not touch
_DEPENDENT = 1e-6  # a column of length 1 that is this near to the others' span
_LAST_RESORT = 100  # shortens a constant column, which is taken only if the factor needs it


class Coordinates(NamedTuple):
    """``beta = mean + of_b b + of_u u``. The last entry of b is the common shift."""

    mean: Floats
    of_b: Floats
    of_u: sparse.csr_array

    def to_beta(self, b: Floats, u: Floats) -> Floats:
        """Without BLAS, whose last bits depend on the number of rows."""
        return self.mean + np.einsum("ij,kj->ik", b, self.of_b) + (self.of_u @ u.T).T


class Remainder(NamedTuple):
    """The remainder's excess over its tangent at `touch`, which is never negative."""

    touch: Floats
    root: Floats
    rows: Likelihood

    def excess(self, beta: Floats, stop: StopFlag) -> Floats:
        away = np.ascontiguousarray(beta - self.touch)
        scaled = np.einsum("ij,kj->ik", away, self.root)
        return (scaled * scaled).sum(axis=1) / 2 + self.rows.evaluate(away, stop)


class Relaxation:
    """The relaxed prior is ``exp(-constant - |root b|^2 / 2)``, times independent normals in u.

    `centre` and `axes` are a guess at the posterior of b.
    """

    def __init__(
        self,
        problem: Problem,
        rows: CanonicalRows,
        factor: Factor,
        posterior: ExpandedPosterior,
        supervisor: Supervisor,
    ) -> None:
        X, (mean, root) = problem.fixed.X, normal_prior(problem)
        columns, levels, table = supervisor.call(lambda _: _choose_basis(X, factor))
        others, count = np.setdiff1d(np.arange(len(mean)), columns), len(levels)
        of_others, values = np.eye(len(mean))[:, others], rows.sign * table[levels]
        of_v = np.zeros((len(mean), count))
        of_v[columns] = np.linalg.inv(values)

        whitened = linalg.solve_triangular(root, np.hstack([of_v, of_others]), lower=True)
        upper = supervisor.call(lambda _: np.linalg.qr(whitened).R)
        whitener = upper[:count, :count]
        follow = -linalg.solve_triangular(whitener, upper[:count, count:])  # the levels' prior mean
        to_v = np.zeros((count, len(mean)))
        to_v[:, columns], to_v[:, others] = values, -follow

        to_atoms = np.vstack([to_v, to_v.mean(axis=0)])
        atoms = np.column_stack([whitener, whitener.sum(axis=1)])
        variances, tied = bound_prior(atoms, norms(to_atoms @ posterior.basis), supervisor)
        self._precision, total = 1 / variances[:-1], np.sum(1 / variances)
        self._tied = tied @ whitener @ to_v
        self._root = linalg.block_diag(upper[count:, count:], variances[-1] ** -0.5)
        self._constant = len(self._root) * math.log(2 * math.pi) / 2
        self._constant += np.log(self._precision).sum() / 2 - math.log(total) / 2
        self._constant -= np.log(np.abs(upper.diagonal())).sum()

        lift = np.column_stack([follow, np.ones(count)])  # from b to the levels' values
        of_b = of_v @ lift + np.pad(of_others, ((0, 0), (0, 1)))
        self.coordinates = Coordinates(mean, of_b, sparse.csr_array(of_v))
        to_b = np.vstack([of_others.T, self._precision @ to_v / total])
        spread = np.vstack([(to_b @ posterior.basis).T, np.eye(len(to_b))[-1] / math.sqrt(total)])
        self.centre, self.axes = to_b @ (posterior.mode - mean), np.linalg.qr(spread).R

        place = np.full(len(table), count)
        place[levels] = np.arange(count)
        held = ((place == count) & table.any(axis=1))[factor.codes]
        self._codes = place[factor.codes][~held]
        self._X = np.pad(X[:, others][~held], ((0, 0), (0, 1)))
        self._X += rows.sign * np.pad(lift, ((0, 1), (0, 0)))[self._codes]
        offset = rows.offset + rows.sign * np.einsum("ij,j->i", X, mean)
        self._rows = rows._replace(offset=offset).take(~held)
        self._held = list(blocks_of(rows.take(held).as_convex(X[held])))

    def bend(self, beta: Floats) -> Floats:
        """A matrix whose Gram matrix is the remainder's Hessian."""
        parts = (block.expand(beta, np.eye(len(beta))) for block in self._held)
        return np.vstack([self._tied, *(np.sqrt(c)[:, np.newaxis] * r.x for r, _, c in parts)])

    def at(self, touch: Floats, supervisor: Supervisor) -> tuple[GroupedModel, Remainder]:
        """Replace the remainder by its tangent."""
        at = self.coordinates
        miss = self._tied @ (touch - at.mean)
        expansions = [block.expand(touch, np.eye(len(touch))) for block in self._held]
        value = miss @ miss / 2 + sum(block.loss(touch)[0] for block in self._held)
        slope = miss @ self._tied + sum(part.residual @ part.rows.x for part in expansions)

        constant = self._constant + value - slope @ (touch - at.mean)
        prior = Quadratic(self._root, np.zeros(len(self._root)), slope @ at.of_b, constant)
        precision, tilt = np.append(self._precision, _PINNED), np.append(slope @ at.of_u, 0)
        groups = group_rows(self._rows, self._X, self._codes, precision, tilt, supervisor)
        held = Likelihood([part.rows for part in expansions], len(touch))
        return GroupedModel(groups, prior, ScalarPrior.of_scale("", 1.0)), Remainder(
            touch, self._tied, held
        )


def _choose_basis(X: Floats, factor: Factor) -> tuple[Codes, Codes, Floats]:
    """Return columns, as many levels on which they are invertible, and their row at every level."""
    _, examples, sizes = np.unique(factor.codes, return_index=True, return_counts=True)
    constant = np.flatnonzero((np.ptp(X, axis=0) == 0) & (X[0] != 0))[:1]
    columns = np.append(factor.columns, constant)
    table = X[examples][:, columns]
    table /= np.abs(table).max(axis=0)
    table /= norms(table.T) * np.where(np.isin(columns, constant), _LAST_RESORT, 1)
    rotation, upper, order = linalg.qr(table, pivoting=True)
    rank = np.count_nonzero(np.abs(upper.diagonal()) > _DEPENDENT)
    columns, levels = np.sort(columns[order[:rank]]), np.arange(len(sizes))
    if rank < len(sizes):  # leave out the levels whose rows say least about the rest
        order = linalg.qr(rotation[:, rank:].T / np.sqrt(sizes), mode="r", pivoting=True)[1]
        levels = np.sort(order[len(sizes) - rank :])
    return columns, levels, X[examples][:, columns]
