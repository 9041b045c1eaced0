"""A lower polynomial of f on the boundary of an ellipsoid, bounded by one matrix."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from perfectc._checks import Floats

_MOST_SHIFT = 0.7  # the mode must stay inside


@dataclass(frozen=True)
class Ellipsoid:
    """At radius r, the points ``r (shift + shape u)`` with |u| <= 1."""

    shift: Floats
    shape: Floats  # lower triangular

    @property
    def log_determinant(self) -> float:
        return float(np.log(self.shape.diagonal()).sum())

    @property
    def reach(self) -> float:
        """A bound on |z| at radius 1."""
        return float(np.linalg.norm(self.shift) + np.linalg.norm(self.shape, 2))


class Boundary:
    """``z' quadratic z/2 + cubic(z)/6`` over r^2/2, on ellipsoids with radii `inner` to `outer`.

    As a function of u on the unit sphere, it is constant + linear.u + u' quadratic u + cubic(u).

    Attributes
    ----------
    floor
        A matrix N with u'Nu below that function at all those radii.
    size
        Of the terms that were summed, which sets the rounding error of `floor`.
    """

    def __init__(
        self,
        ellipsoid: Ellipsoid,
        quadratic: Floats,
        cubic: Floats | None,
        inner: float,
        outer: float,
    ) -> None:
        shape = self._shape = ellipsoid.shape
        self._radii = inner, outer
        self._identity = np.eye(len(shape))
        self._shift = np.asarray(np.linalg.solve(shape, ellipsoid.shift), np.float64)
        self._quadratic = shape.T @ quadratic @ shape
        self.size = 1 + float(np.max(np.abs(shape.T) @ np.abs(quadratic) @ np.abs(shape)))
        if cubic is not None:
            for _ in range(3):
                cubic = np.tensordot(cubic, shape, axes=(0, 0))
            self.size += outer * float(np.abs(cubic).max())
        self._cubic = cubic
        self.floor = self._floor(self._shift)

    def improved(self, goal: float) -> Ellipsoid:
        """Move to where the linear term cancels the cubic's trace, and make the floor `goal` I."""
        shift, floor = self._shift, self.floor
        if self._cubic is not None:
            radius = (self._radii[0] + 2 * self._radii[1]) / 3
            _, linear, quadratic = self._parts(shift, radius)
            trace = radius * np.einsum("ijj->i", self._cubic) / (len(shift) + 2)
            shift = shift - np.linalg.lstsq(quadratic, linear + trace)[0] / 2
            shift /= max(1, float(np.linalg.norm(shift)) / _MOST_SHIFT)
            floor = self._floor(shift)
        values, vectors = np.linalg.eigh(floor)
        least = 1e-3 * values[-1] if self._cubic is None else 0.5
        root = self._shape @ (vectors * np.sqrt(goal / np.maximum(values, least)))
        triangle = np.linalg.qr(root.T).R.T
        return Ellipsoid(self._shape @ shift, triangle * np.sign(triangle.diagonal()))

    def prices(self, x: Floats) -> tuple[Floats, Floats]:
        """How the trace of the floor changes with each row's c, and with its tau.

        These only steer the search.
        """
        y, radius = x @ self._shape, self._radii[1]
        centre, square = y @ self._shift, np.einsum("ij,ij->i", y, y)
        odd = self._odd(self._parts(self._shift, radius)[1], radius)
        slices = odd.reshape(len(odd), -1)
        scaled = y @ np.linalg.pinv(_root(slices @ slices.T), hermitian=True)
        skew = np.einsum("nij,ni,nj->n", np.tensordot(scaled, odd, 1), y, y)
        dim = len(odd)
        return square + dim * centre**2, radius * (centre * square + (dim * centre**3 - skew) / 3)

    def _floor(self, shift: Floats) -> Floats:
        if self._cubic is None:
            assert not shift.any()
            return self._quadratic
        assert np.linalg.norm(shift) < 1
        # The function is linear in the radius, so a matrix below both ends' floors serves.
        first, second = (self._floor_at(shift, radius) for radius in self._radii)
        return (first + second - _root((first - second) @ (first - second))) / 2

    def _floor_at(self, shift: Floats, radius: float) -> Floats:
        constant, linear, quadratic = self._parts(shift, radius)
        # For the slices C_k of a cubic, Cauchy-Schwarz bounds its size by u' sqrt(sum of C_k^2) u.
        slices = self._odd(linear, radius).reshape(len(linear), -1)
        return quadratic + constant * self._identity - _root(slices @ slices.T)

    def _parts(self, shift: Floats, radius: float) -> tuple[float, Floats, Floats]:
        assert self._cubic is not None
        tilt = radius * self._cubic @ shift
        constant = shift @ (self._quadratic + tilt / 3) @ shift
        return float(constant), (2 * self._quadratic + tilt) @ shift, self._quadratic + tilt

    def _odd(self, linear: Floats, radius: float) -> Floats:
        """On the sphere linear.u is a cubic too, so the odd terms are one symmetric tensor."""
        assert self._cubic is not None
        lifted = np.einsum("i,jk->ijk", linear, self._identity)
        return (
            radius * self._cubic + lifted + lifted.transpose(1, 0, 2) + lifted.transpose(1, 2, 0)
        ) / 3


def _root(matrix: Floats) -> Floats:
    """The square root of a positive semidefinite matrix, rounded up."""
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.sqrt(np.maximum(values, 0) + 1e-12 * abs(values[-1]))) @ vectors.T
