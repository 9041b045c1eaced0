"""Ellipsoids that provably hold the level sets of f, the loss without its linear term.

docs/levelset.md has the proof. An ellipsoid of radius r is ``r (shift + shape u)`` with |u| <= 1,
and is to hold {f <= r^2/2}.
"""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass

import numpy as np

from perfectc._checks import Floats
from perfectc._core.glm import derivatives, moments
from perfectc._core.levelset import row_bounds
from perfectc._supervisor import Supervisor
from perfectc.glm._posterior import Posterior
from perfectc.glm._rows import Rows, norms, per_set
from perfectc.glm._symmetric import unpack

_ROUNDING = 1e-7  # the certificate must pass by this much, relative to the size of its terms
_MOST_SHIFT = 0.7  # the mode must stay inside


@dataclass(frozen=True)
class Ellipsoid:
    shift: Floats
    shape: Floats  # lower triangular

    @property
    def log_determinant(self) -> float:
        return float(np.log(self.shape.diagonal()).sum())

    @property
    def reach(self) -> float:
        """A bound on |z| at radius 1."""
        return float(np.linalg.norm(self.shift) + np.linalg.norm(self.shape, 2))


@dataclass(frozen=True)
class Certificate:
    """The ellipsoids hold their level sets, and within them f >= z' quadratic z/2 + cubic(z)/6."""

    ellipsoid: Ellipsoid
    quadratic: Floats
    cubic: Floats | None  # packed


class Certifier:
    """Finds certificates with one cubic term: each row's own, damped where |t| can pass `cut`."""

    def __init__(self, posterior: Posterior, cut: float, supervisor: Supervisor) -> None:
        self._posterior, self._cut, self._supervisor = posterior, cut, supervisor

    def certify(self, inner: float, outer: float, start: Ellipsoid) -> Certificate | None:
        """Search from `start` for ellipsoids that serve at every radius from `inner` to `outer`."""
        dim, ellipsoid = self._posterior.dim, start
        pad = 0.02 / (dim + 2)
        for attempt in range(12 if self._cut else 40):
            quadratic = self._quadratic(ellipsoid, outer)
            bound = _Boundary(ellipsoid, quadratic, self._full_cubic)
            floor = bound.floor(inner, outer)
            if not np.isfinite(floor).all():
                return None
            values = np.linalg.eigvalsh(floor)
            passes = values[0] >= 1 + _ROUNDING * bound.size(outer)
            waste = np.log(values).sum() / 2 if passes else math.inf
            if passes and (waste <= 2 * dim * pad or attempt >= 3):
                return Certificate(ellipsoid, quadratic, self._cubic)
            if values[0] < (0.05 if self._cut else 1e-14 * values[-1]):
                return None
            ellipsoid = bound.improved(inner, outer, 1 + pad * 1.5**attempt)
        return None

    def _tau(self, rows: Rows) -> Floats:
        if not self._cut:
            return np.zeros(len(rows.eta))
        typical_reach = (math.sqrt(self._posterior.dim) + 1) * norms(rows.x)
        return derivatives(rows.curve, rows.eta)[3] / np.hypot(1, typical_reach / self._cut)

    @functools.cached_property
    def _taus(self) -> list[Floats]:
        return [self._tau(rows) for rows in self._posterior.blocks]

    @functools.cached_property
    def _cubic(self) -> Floats | None:
        if not self._cut:
            return None
        packed = np.zeros(math.comb(self._posterior.dim + 2, 3))
        for rows, tau in zip(self._posterior.blocks, self._taus, strict=True):
            self._supervisor.check()
            packed += moments(rows.x, rows.weight * tau, 3)
        return packed

    @functools.cached_property
    def _full_cubic(self) -> Floats | None:
        return None if self._cubic is None else unpack(self._cubic, self._posterior.dim, 3)

    def _quadratic(self, ellipsoid: Ellipsoid, radius: float) -> Floats:
        """The prior's precision, plus each row's bound over the t that it takes on the ellipsoid."""
        posterior = self._posterior
        packed = np.zeros(math.comb(posterior.dim + 1, 2))
        for rows, tau in zip(posterior.blocks, self._taus, strict=True):
            self._supervisor.check()
            centre = np.einsum("ij,j->i", rows.x, radius * ellipsoid.shift)
            spread = norms(rows.x @ ellipsoid.shape) * (radius * (1 + _ROUNDING))
            # All the rows' slack together adds about 0.5% to the volume.
            slack = 0.01 * radius**2 / posterior.row_count / (rows.weight * spread**2 + 1e-100)
            low, high = np.minimum(centre - spread, 0), np.maximum(centre + spread, 0)
            bound = row_bounds(rows.curve, rows.eta, tau, low, high, slack)
            if rows.set_start is not None:
                bound -= _logarithm_allowance(bound, tau, np.abs(centre) + spread, rows)
            packed += moments(rows.x, rows.weight * bound, 2)
        return posterior.prior_precision + unpack(packed, posterior.dim, 2)


def _logarithm_allowance(bound: Floats, tau: Floats, reach: Floats, rows: Rows) -> Floats:
    """A set's excess is log1p(u), where u sums its rows' excesses.

    If v <= u is the sum of their cubics, and v <= most, then log1p(u) >= v - loss max(v, 0).
    """
    assert rows.set_start is not None
    ceiling = np.maximum(bound, 0) + np.abs(tau) * reach / 3
    most = per_set(np.add, ceiling * reach**2 / 2, rows.set_start) + 1e-300
    return (1 + 1e-12 - np.log1p(most) / most) * ceiling


class _Boundary:
    """The lower polynomial over r^2/2, on the boundary of the ellipsoid of radius r.

    As a function of u on the unit sphere, it is constant + linear.u + u' quadratic u + cubic(u).
    """

    def __init__(self, ellipsoid: Ellipsoid, quadratic: Floats, cubic: Floats | None) -> None:
        shape = ellipsoid.shape
        self._shape, self._identity = shape, np.eye(len(shape))
        self._shift = np.linalg.solve(shape, ellipsoid.shift)
        self._quadratic = shape.T @ quadratic @ shape
        self._quadratic_size = float(np.max(np.abs(shape.T) @ np.abs(quadratic) @ np.abs(shape)))
        self._cubic = cubic
        for _ in range(3 if cubic is not None else 0):
            self._cubic = np.tensordot(self._cubic, shape, axes=(0, 0))  # type: ignore[arg-type]

    def size(self, radius: float) -> float:
        cubic_size = 0.0 if self._cubic is None else radius * float(np.abs(self._cubic).max())
        return 1 + self._quadratic_size + cubic_size

    def floor(self, inner: float, outer: float) -> Floats:
        """A matrix N with u'Nu below the polynomial, for all radii from `inner` to `outer`.

        The polynomial is linear in the radius, so the two ends suffice.
        """
        if self._cubic is None:
            return self._floor_at(outer)
        first, second = self._floor_at(inner), self._floor_at(outer)
        return (first + second - _root((first - second) @ (first - second))) / 2

    def improved(self, inner: float, outer: float, goal: float) -> Ellipsoid:
        """Move to where the linear term cancels the cubic's trace, and make the floor `goal` I."""
        shift = self._shift
        if self._cubic is not None:
            radius = (inner + 2 * outer) / 3
            _, linear, quadratic = self._parts(radius, self._cubic)
            trace = radius * np.einsum("ijj->i", self._cubic) / (len(shift) + 2)
            shift = shift - np.linalg.solve(quadratic, linear + trace) / 2
        self._shift = shift = shift / max(1, float(np.linalg.norm(shift)) / _MOST_SHIFT)
        values, vectors = np.linalg.eigh(self.floor(inner, outer))
        root = self._shape @ (
            vectors * np.sqrt(goal / np.maximum(values, 1e-3 * min(values[-1], 1)))
        )
        triangle = np.linalg.qr(root.T, mode="r").T
        return Ellipsoid(self._shape @ shift, triangle * np.sign(triangle.diagonal()))

    def _parts(self, radius: float, cubic: Floats) -> tuple[float, Floats, Floats]:
        shift = self._shift
        tilt = radius * cubic @ shift
        constant = shift @ (self._quadratic + tilt / 3) @ shift
        return float(constant), (2 * self._quadratic + tilt) @ shift, self._quadratic + tilt

    def _floor_at(self, radius: float) -> Floats:
        if np.linalg.norm(self._shift) >= 1:
            return np.full_like(self._identity, np.nan)
        if self._cubic is None:
            assert not self._shift.any()
            return self._quadratic
        constant, linear, quadratic = self._parts(radius, self._cubic)
        # On the sphere, linear.u is a cubic too. For slices C_k of the sum of the two cubics,
        # Cauchy-Schwarz bounds its size by u' sqrt(sum of C_k^2) u.
        lifted = np.einsum("i,jk->ijk", linear, self._identity)
        odd = (
            radius * self._cubic + lifted + lifted.transpose(1, 0, 2) + lifted.transpose(1, 2, 0)
        ) / 3
        slices = odd.reshape(len(linear), -1)
        return quadratic + constant * self._identity - _root(slices @ slices.T)


def _root(matrix: Floats) -> Floats:
    """The square root of a positive semidefinite matrix, rounded up."""
    if not np.isfinite(matrix).all():
        return matrix
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.sqrt(np.maximum(values, 0) + 1e-12 * abs(values[-1]))) @ vectors.T
