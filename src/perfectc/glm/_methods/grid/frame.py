"""Coordinates in which a posterior is nearly standard normal and its prior is independent."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from perfectc._checks import Floats
from perfectc._core.common import StopFlag

_NEWTON_STEPS = 60
_STEPS_A_HESSIAN = 5  # which costs a plane for each axis
_HALVINGS = 50
_NUDGE = 0.02  # of a standard deviation, for differences of the gradient
_FLATTEST = 1e-4  # a step widens a frame at most a hundredfold, since rounding hides the rest


class Planes(NamedTuple):
    """A convex function's tangent planes at several points."""

    value: Floats
    gradient: Floats
    drift: Floats  # the slope in a further parameter, if there is one


Tangents = Callable[[Floats, StopFlag], Planes]


class Quadratic(NamedTuple):
    """A negative log prior: ``|root x - target|^2 / 2 + linear . x + constant``, of any rank."""

    root: Floats
    target: Floats
    linear: Floats
    constant: float

    @staticmethod
    def normal(root: Floats, mean: Floats) -> Quadratic:
        """The normal law whose precision is ``root' root``."""
        constant = len(mean) * math.log(2 * math.pi) / 2 - np.linalg.slogdet(root)[1]
        return Quadratic(root, root @ mean, np.zeros(len(mean)), constant)

    def value(self, point: Floats) -> float:
        miss = self.root @ point - self.target
        return float(miss @ miss / 2 + self.linear @ point + self.constant)

    def gradient(self, point: Floats) -> Floats:
        return (self.root @ point - self.target) @ self.root + self.linear


class Frame(NamedTuple):
    """At ``centre + z @ axes``, the prior of z is ``exp(log_scale - tilt.z - precision.z^2/2)``.

    That much is exact. That z is nearly standard normal in the posterior matters only for speed.
    """

    centre: Floats
    axes: Floats
    precision: Floats
    tilt: Floats
    log_scale: float
    value: float  # of the convex function, at the centre

    @staticmethod
    def at(centre: Floats, axes: Floats, prior: Quadratic, value: float) -> Frame:
        """Rotate `axes`, which whiten the posterior, until the prior is independent."""
        rotation, spread, _ = np.linalg.svd(axes @ prior.root.T)
        axes = rotation.T @ axes
        precision = np.pad(spread**2, (0, len(centre) - len(spread)))
        log_scale = np.linalg.slogdet(axes)[1] - prior.value(centre)
        return Frame(centre, axes, precision, axes @ prior.gradient(centre), log_scale, value)

    @property
    def curvature(self) -> Floats:
        """The convex function's share of the unit Hessian."""
        return np.maximum(1 - self.precision, 0)

    @property
    def log_evidence(self) -> float:
        """Laplace's estimate."""
        return self.log_scale - self.value + len(self.centre) * math.log(2 * math.pi) / 2


def whitening(hessian: Floats) -> tuple[Floats, Floats]:
    """Axes in which `hessian` is I, and its eigenvalues."""
    sizes, rotation = np.linalg.eigh(hessian)
    sizes = np.maximum(sizes, max(_FLATTEST, 1e-12 * sizes.max(initial=0)))
    return (rotation / np.sqrt(sizes)).T, sizes


def find_frame(
    tangents: Tangents, prior: Quadratic, centre: Floats, axes: Floats, stop: StopFlag
) -> Frame:
    """Go to the mode by damped Newton steps, from a guess at the frame."""
    nudges = _NUDGE * np.eye(len(centre) + 1, len(centre), -1)
    centre = _descend(tangents, prior, centre, axes, stop)[0]
    for _ in range(_NEWTON_STEPS):
        planes = tangents(centre + nudges @ axes, stop)
        value, slopes = planes.value[0], planes.gradient @ axes.T
        if stop.is_set() or not np.isfinite(slopes).all():
            break
        bend, spread = (slopes[1:] - slopes[0]) / _NUDGE, axes @ prior.root.T
        bends, turn = np.linalg.eigh((bend + bend.T) / 2)  # across a wall, some may be negative
        change, sizes = whitening(turn * np.maximum(bends, 0) @ turn.T + spread @ spread.T)
        axes = change @ axes
        start = centre
        centre, value, settled = _descend(tangents, prior, start, axes, stop, planes)
        distance = np.linalg.norm(axes @ (planes.gradient[0] + prior.gradient(start)))
        if settled and distance < 1 and np.all(np.abs(np.log(sizes)) < 1):
            break
        if centre is start and not settled:
            break
    return Frame.at(centre, axes, prior, value)


def _descend(
    tangents: Tangents,
    prior: Quadratic,
    centre: Floats,
    axes: Floats,
    stop: StopFlag,
    here: Planes | None = None,
) -> tuple[Floats, float, bool]:
    """Newton's steps under one Hessian. Return the end, its value, and whether it is the mode."""
    here = here or tangents(centre[np.newaxis], stop)
    for _ in range(_STEPS_A_HESSIAN):
        if stop.is_set() or not np.isfinite(here.gradient[0]).all():
            break
        downhill = -axes @ (here.gradient[0] + prior.gradient(centre))
        if downhill @ downhill < 0.01:
            return centre, here.value[0], True
        step, height = downhill @ axes, here.value[0] + prior.value(centre)
        for _ in range(_HALVINGS):
            trial = tangents((centre + step)[np.newaxis], stop)
            if trial.value[0] + prior.value(centre + step) < height:
                centre, here = centre + step, trial
                break
            step = step / 2
        else:
            break
    return centre, here.value[0], False
