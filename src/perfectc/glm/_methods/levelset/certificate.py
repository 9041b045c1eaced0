"""Ellipsoids that provably hold the level sets of f, the loss without its linear term.

The ellipsoid of radius r is to hold {f <= r^2/2}. docs/levelset.md has the proof.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg

from perfectc._checks import Floats
from perfectc._core.glm import moments
from perfectc._core.levelset import row_bounds
from perfectc._running.supervisor import Supervisor
from perfectc.glm._methods.blocks import ExpandedRows, norms, per_set
from perfectc.glm._methods.levelset.boundary import Boundary, Ellipsoid
from perfectc.glm._methods.levelset.cubic import CubicTerm
from perfectc.glm._methods.mode import ExpandedPosterior
from perfectc.glm._methods.tensors import unpack

_ROUNDING = 1e-7  # the certificate must pass by this much, relative to the size of its terms

# The rest steer the search, and bear only on its speed and on how tight its result is.
_SET_SHRINKINGS = (2, 4, 16, 64, 1024)
_SLACK = 0.01  # all the rows' together, which adds about 0.5% to the volume
_MOST_CUBIC_AXES, _MOST_CUBIC_WORK = 120, 3e11  # the work is rows times axes cubed
_MOST_CLIMBING_WORK = 1e9
_FIRST_CLIMBS, _LATER_CLIMBS = 3, 2  # in the first band, and in each other
_LOOSE = 0.4  # a log determinant: past it tau climbs, and past it for each axis tau may be dropped
_MOST_HALVINGS = 4  # of tau
_CUBIC_ATTEMPTS, _PLAIN_ATTEMPTS = 14, 40
_PICKY_ATTEMPTS = 4  # after these, any valid certificate is taken
_MOST_WASTES = 4  # in log volume, for a certificate to be taken before then
_MARGIN_GROWTH = 1.5  # for each attempt after the third


@dataclass(frozen=True)
class Certificate:
    """The ellipsoids hold their level sets, and within them f >= z' quadratic z/2 + cubic(z)/6."""

    ellipsoid: Ellipsoid
    quadratic: Floats
    cubic: Floats | None  # packed


class RowBounds(NamedTuple):
    """On an ellipsoid, a block's excess is at least the sum of weight (c t^2/2 + tau t^3/6)."""

    c: Floats
    c_by_tau: Floats  # roughly its derivative


def bound_rows(
    rows: ExpandedRows, tau: Floats, ellipsoid: Ellipsoid, radius: float, row_count: int
) -> RowBounds:
    bounds = _bound_rows(rows, tau, ellipsoid, radius, row_count)
    if rows.set_start is None or tau.any():
        return bounds
    # A set's bound can grow like a logarithm. But an excess is convex, so it is at least k times
    # the excess at z/k. Each set takes the k that serves it best.
    leverage, c = norms(rows.x @ ellipsoid.shape) ** 2, bounds.c
    for k in _SET_SHRINKINGS:
        other = _bound_rows(rows, tau, ellipsoid, radius / k, row_count).c / k
        better = per_set(np.add, (other - c) * leverage, rows.set_start) > 0
        if not better.any():
            break
        c = np.where(better, other, c)
    return bounds._replace(c=c)


def _bound_rows(
    rows: ExpandedRows, tau: Floats, ellipsoid: Ellipsoid, radius: float, row_count: int
) -> RowBounds:
    centre = np.einsum("ij,j->i", rows.x, radius * ellipsoid.shift)
    spread = norms(rows.x @ ellipsoid.shape) * (radius * (1 + _ROUNDING))
    slack = _SLACK * radius**2 / row_count / (rows.weight * spread**2 + 1e-100)
    low, high = np.minimum(centre - spread, 0), np.maximum(centre + spread, 0)
    shares = None if rows.set_start is None else _shares(rows, np.maximum(high, -low))
    c, tightest = row_bounds(rows.curve, rows.eta, tau, low, high, slack, shares)
    return RowBounds(c, -tightest / 3)


def _shares(rows: ExpandedRows, reach: Floats) -> Floats:
    """Split each set among its rows, roughly as their greatest excesses B do.

    A set's excess is log1p(sum of B). By concavity that is at least the sum of
    share log1p(B / share), for any shares that sum to 1.
    """
    assert rows.set_start is not None
    size = 0.8 * (rows.eta + 2 * np.log(reach + 1e-100) + np.log1p(reach / 3))
    shares = np.exp(size - per_set(np.maximum, size, rows.set_start)) + 1e-9
    return shares / per_set(np.add, shares, rows.set_start)


def affords_cubic(rows: int, dim: int) -> bool:
    return rows > 0 and dim <= _MOST_CUBIC_AXES and rows * dim**3 < _MOST_CUBIC_WORK


def affords_climbing(rows: int, dim: int) -> bool:
    return rows * dim**3 < _MOST_CLIMBING_WORK


class Certifier:
    """Certifies one band after another, each search starting where the last one ended."""

    def __init__(self, posterior: ExpandedPosterior, supervisor: Supervisor) -> None:
        self._posterior, self._supervisor = posterior, supervisor
        dim = posterior.dim
        affordable = affords_cubic(posterior.row_count, dim)
        self._cubic = CubicTerm(posterior, supervisor) if affordable else None
        self._start = Ellipsoid(np.zeros(dim), np.eye(dim))

    def certify(self, inner: float, outer: float, waste: float) -> Certificate:
        """Serve the radii from `inner` to `outer`, within about `waste` of the best log volume."""
        found = self._with_cubic(inner, outer, waste)
        if found is None or found.ellipsoid.log_determinant > _LOOSE * self._posterior.dim:
            start = Ellipsoid(0 * self._start.shift, self._start.shape)
            plain = self._search(None, start, inner, outer, waste) or self._prior_alone()
            if found is None or plain.ellipsoid.log_determinant < found.ellipsoid.log_determinant:
                found, self._cubic = plain, None  # higher bands favour it still more
        self._start = found.ellipsoid
        return found

    def _with_cubic(self, inner: float, outer: float, waste: float) -> Certificate | None:
        for _ in range(_MOST_HALVINGS if self._cubic else 0):
            assert self._cubic is not None
            if found := self._search(self._cubic, self._start, inner, outer, waste):
                return found
            self._cubic.halve()
        return None

    def _search(
        self,
        cubic: CubicTerm | None,
        ellipsoid: Ellipsoid,
        inner: float,
        outer: float,
        waste: float,
    ) -> Certificate | None:
        posterior = self._posterior
        climbs = 0
        if affords_climbing(posterior.row_count, posterior.dim):
            climbs = _FIRST_CLIMBS if inner == 0 else _LATER_CLIMBS
        for attempt in range(_CUBIC_ATTEMPTS if cubic else _PLAIN_ATTEMPTS):
            quadratic, slopes = self._quadratic(cubic, ellipsoid, outer)
            if not np.abs(quadratic).max() < 1e100:
                return None
            boundary = Boundary(ellipsoid, quadratic, cubic.full if cubic else None, inner, outer)
            values = np.linalg.eigvalsh(boundary.floor)
            if values[0] < (0 if cubic else 1e-14 * values[-1]):
                return None
            if cubic and attempt < climbs and ellipsoid.log_determinant > _LOOSE:
                prices = (boundary.prices(rows.x) for rows in posterior.blocks)
                cubic.climb(
                    [c * slope + tau for (c, tau), slope in zip(prices, slopes, strict=True)]
                )
            elif values[0] >= 1 + _ROUNDING * boundary.size and (
                attempt >= _PICKY_ATTEMPTS or np.log(values).sum() / 2 <= _MOST_WASTES * waste
            ):
                return Certificate(ellipsoid, quadratic, cubic.packed if cubic else None)
            self._supervisor.check()
            ellipsoid = boundary.improved(
                1 + 2 * waste / posterior.dim * _MARGIN_GROWTH ** max(attempt - 2, 0)
            )
        return None

    def _quadratic(
        self, cubic: CubicTerm | None, ellipsoid: Ellipsoid, radius: float
    ) -> tuple[Floats, list[Floats]]:
        """The prior's precision plus the rows' c, and how each c changes with its tau."""
        posterior, slopes = self._posterior, []
        packed = np.zeros(math.comb(posterior.dim + 1, 2))
        for index, rows in enumerate(posterior.blocks):
            self._supervisor.check()
            tau = cubic.taus[index] if cubic else np.zeros(len(rows.eta))
            bounds = bound_rows(rows, tau, ellipsoid, radius, posterior.row_count)
            packed += moments(rows.x, rows.weight * bounds.c, 2)
            slopes.append(bounds.c_by_tau)
        return posterior.prior_precision + unpack(packed, posterior.dim, 2), slopes

    def _prior_alone(self) -> Certificate:
        """No excess is negative, so the prior's own ellipsoids always serve."""
        posterior = self._posterior
        shape = linalg.solve_triangular(
            posterior.prior_root, 1.001 * np.eye(posterior.dim), lower=True
        )
        return Certificate(
            Ellipsoid(np.zeros(posterior.dim), shape), posterior.prior_precision, None
        )
