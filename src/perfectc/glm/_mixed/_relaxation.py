"""Turns a regression with a factor into one with independent effects, and a convex remainder.

The levels' columns shift every row by the sum of base beta. A constant column, the pivot, absorbs
that shift. If there is none, one level's column serves: it is constant outside that level's rows,
which go to the remainder. So does the part of the prior that ties the levels to anything else.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import linalg

from perfectc._checks import Floats
from perfectc._core.common import StopFlag
from perfectc._core.glm import Likelihood
from perfectc._law import Law
from perfectc._supervisor import Supervisor
from perfectc.glm._grid._frame import Quadratic
from perfectc.glm._mixed._groups import Rows, group_rows
from perfectc.glm._mixed._levels import Factor
from perfectc.glm._mixed._slabs import Model
from perfectc.glm._posterior import normal_prior
from perfectc.glm._problem import Codes, Problem
from perfectc.glm._rows import blocks_of
from perfectc.glm._terms import Curve, Terms

_PINNED = 1e100  # the precision of the unmarked rows' effect, which is 0
_UNCOUPLED = 1e-11  # in prior standard deviations: rounding


class Coordinates(NamedTuple):
    """Maps the other coefficients b, and the levels' effects u, to beta."""

    others: Codes
    levels: Codes
    step: Floats
    pivot: int
    shift: Floats  # what each level's coefficient takes from the pivot's

    def to_beta(self, b: Floats, u: Floats) -> Floats:
        beta = np.empty((len(b), len(self.others) + len(self.levels)))
        of_levels = u / self.step
        beta[:, self.others], beta[:, self.levels] = b, of_levels
        beta[:, self.pivot] -= (of_levels * self.shift).sum(axis=1)
        return beta

    def from_beta(self, beta: Floats) -> tuple[Floats, Floats]:
        moved = beta.copy()
        moved[:, self.pivot] += beta[:, self.levels] @ self.shift
        return moved[:, self.others], beta[:, self.levels] * self.step

    def pull_back(self, slopes: Floats) -> tuple[Floats, Floats]:
        """Turn each row of slopes in beta into slopes in b and in u."""
        of_levels = slopes[:, self.levels] - np.outer(slopes[:, self.pivot], self.shift)
        return slopes[:, self.others], of_levels / self.step


class Remainder(NamedTuple):
    """The remainder's excess over its tangent at `touch`, which is never negative."""

    touch: Floats
    root: Floats
    rows: Likelihood

    def excess(self, beta: Floats, stop: StopFlag) -> Floats:
        away = beta - self.touch
        scaled = np.einsum("ij,kj->ik", away, self.root)
        return (scaled * scaled).sum(axis=1) / 2 + self.rows.evaluate(away, stop)


class Relaxation:
    """The negative log prior is ``|free (b - b0)|^2/2 + precision.(u - u0)^2/2 + |tied .|^2/2``."""

    def __init__(self, problem: Problem, rows: Rows, factor: Factor) -> None:
        X = problem.data.X
        factor, self.coordinates, held = _choose_pivot(X, factor, rows.sign)
        self._rows, self._codes = rows.take(~held), factor.codes[~held]
        self._X = X[:, self.coordinates.others][~held]
        curve = Curve.SOFTPLUS if rows.logit else Curve.EXP
        self._held = list(blocks_of(Terms(curve, X[held], rows.sign, *rows.take(held)[2:])))
        self._mean, root = normal_prior(problem)
        self._split_prior(root)

    def _split_prior(self, root: Floats) -> None:
        """Factor the prior into that of u, and that of b given u. `root` is the covariance's."""
        at, dim = self.coordinates, len(root)
        count = len(at.others)
        whitener = linalg.solve_triangular(root, np.eye(dim), lower=True)
        rotation, upper = np.linalg.qr(np.hstack(at.pull_back(whitener)))
        whitener = rotation.T @ whitener  # its rows are those of `upper`, in beta
        self._constant = dim * math.log(2 * math.pi) / 2 - np.log(np.abs(upper.diagonal())).sum()

        marginal = root[at.levels] @ root[at.levels].T * np.outer(at.step, at.step)
        self._precision, leftover = _diagonal_below(marginal)
        on_levels = np.zeros((len(leftover), dim))
        on_levels[:, at.levels] = leftover * at.step
        coupling = upper[:count, count:] / np.sqrt(self._precision)
        directions, sizes, _ = np.linalg.svd(coupling)
        tied = np.count_nonzero(sizes > _UNCOUPLED)
        self._free = directions.T[tied:] @ upper[:count, :count]
        self._tied = np.vstack([directions.T[:tied] @ whitener[:count], on_levels])

    def bend(self, beta: Floats) -> Floats:
        """A matrix whose Gram matrix is the remainder's Hessian."""
        parts = (block.expand(beta, np.eye(len(beta))) for block in self._held)
        return np.vstack([self._tied, *(np.sqrt(c)[:, np.newaxis] * r.x for r, _, c in parts)])

    def at(self, touch: Floats, supervisor: Supervisor) -> tuple[Model, Floats, Remainder]:
        """Replace the remainder by its tangent. The model's effects are u - u0; return u0 too."""
        miss = self._tied @ (touch - self._mean)
        expansions = [block.expand(touch, np.eye(len(touch))) for block in self._held]
        value = miss @ miss / 2 + sum(block.loss(touch)[0] for block in self._held)
        slope = miss @ self._tied + sum(part.residual @ part.rows.x for part in expansions)
        (linear,), (tilt,) = self.coordinates.pull_back(slope[np.newaxis])
        (b0, b), (u0, u) = self.coordinates.from_beta(np.array([self._mean, touch]))

        constant = self._constant + np.log(self._precision / (2 * math.pi)).sum() / 2
        constant += value - linear @ b + tilt @ (u0 - u)
        prior = Quadratic(self._free, self._free @ b0, linear, constant)
        rows = self._rows._replace(offset=self._rows.offset + np.append(u0, 0)[self._codes])
        precision, tilt = np.append(self._precision, _PINNED), np.append(tilt, 0)
        groups = group_rows(rows, self._X, self._codes, precision, tilt, supervisor)
        held = Likelihood([part.rows for part in expansions], len(touch))
        return Model(groups, prior, Law.of_scale("", 1.0)), u0, Remainder(touch, self._tied, held)


def _choose_pivot(X: Floats, factor: Factor, sign: float) -> tuple[Factor, Coordinates, np.ndarray]:
    """Return what is left of the factor, the coordinates, and a mask of the rows held out."""
    held, pivot, height = np.zeros(len(X), bool), 0, 1.0
    if factor.base.any():
        constant = np.flatnonzero((np.ptp(X, axis=0) == 0) & (X[0] != 0))
        if len(constant):
            pivot, height = constant[0], X[0, constant[0]]
        else:  # the level with the most say in the shift
            sizes = np.bincount(factor.codes, minlength=len(factor.base))[: len(factor.base)]
            level = int(np.argmax((factor.base / factor.step) ** 2 / sizes))
            held, pivot, height = factor.codes == level, factor.columns[level], factor.base[level]
            factor = factor.without(level)
    others = np.setdiff1d(np.arange(X.shape[1]), factor.columns)
    shift = factor.base / height
    return factor, Coordinates(others, factor.columns, sign * factor.step, int(pivot), shift), held


def _diagonal_below(covariance: Floats) -> tuple[Floats, Floats]:
    """Write the precision as a diagonal plus ``leftover' leftover``."""
    sd = np.sqrt(covariance.diagonal())
    correlation = covariance / np.outer(sd, sd)
    if np.abs(correlation - np.eye(len(sd))).max() < _UNCOUPLED:
        return sd**-2.0, np.zeros((0, len(sd)))
    sizes, directions = np.linalg.eigh(correlation)
    leftover = (directions * np.sqrt(1 / sizes - 1 / sizes[-1])).T / sd
    return 1 / (sizes[-1] * sd**2), leftover
