"""A frame for a posterior with sharp walls, whose Hessian at the mode says little of its shape.

The frame is fitted to a level set instead. Nothing here bears on exactness.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from perfectc._checks import Floats
from perfectc._core.common import StopFlag
from perfectc.glm._methods.grid.frame import Frame, Quadratic, Tangents, whitening

_LOPSIDED = 30  # times a normal law's rise, or that much less, two standard deviations out
_MOST_ROUNDS = 20
_MOST_TRIALS = 60
_STRIDE = 16.0
_NEAR = 1.05


def fit_to_level_set(tangents: Tangents, prior: Quadratic, frame: Frame, stop: StopFlag) -> Frame:
    """`frame` itself, unless the posterior is far from normal along one of its axes."""
    centre, axes, surface = frame.centre, frame.axes, _Surface(tangents, prior, stop)
    if not len(centre):
        return frame
    height, depth = frame.value + prior.value(centre), 1 + len(centre) / 4
    rise = (surface.at(centre + 2 * np.vstack([axes, -axes]))[0] - height) / 2
    if np.all((rise > 1 / _LOPSIDED) & (rise < _LOPSIDED)):
        return frame
    for _ in range(_MOST_ROUNDS):
        axes_out = math.sqrt(2 * depth) * axes
        rays = np.vstack([axes_out, -axes_out])
        reach, normals = surface.cast(centre, rays, height + depth)
        with np.errstate(all="ignore"):
            walls = normals @ axes_out.T / (reach * np.sum(normals * rays, axis=1))[:, np.newaxis]
            bend = walls.T @ walls / 2
        if stop.is_set() or not np.isfinite(bend).all():
            break
        shift = np.subtract(*np.split(reach, 2)) / 2  # to the middle of each chord
        if shift.any():
            room = surface.cast(centre, shift[np.newaxis] @ axes_out, height + depth)[0][0]
            centre = centre + min(1, room / 2) * shift @ axes_out
            height = surface.at(centre[np.newaxis])[0][0]
        change, sizes = whitening(bend)
        axes = change @ axes
        if np.abs(shift).max() < 0.3 and np.abs(np.log(sizes)).max() < 1:
            break
    # The walls leave an ellipsoid that is too small: stretch it to its own chords.
    reach = surface.cast(centre, math.sqrt(2 * depth) * np.vstack([axes, -axes]), height + depth)[0]
    axes = axes * np.maximum(np.add(*np.split(reach, 2)) / 2, 1)[:, np.newaxis]
    return Frame.at(centre, axes, prior, height - prior.value(centre))


@dataclass(frozen=True)
class _Surface:
    """The negative log posterior."""

    tangents: Tangents
    prior: Quadratic
    stop: StopFlag

    def at(self, points: Floats) -> tuple[Floats, Floats]:
        value, gradient, *_ = self.tangents(points, self.stop)
        heights = value + [self.prior.value(point) for point in points]
        return heights, gradient + [self.prior.gradient(point) for point in points]

    def cast(self, centre: Floats, rays: Floats, level: float) -> tuple[Floats, Floats]:
        """The multiple of each ray that stays under `level`, and the way uphill past it."""
        inside, outside = np.zeros(len(rays)), np.full(len(rays), np.inf)
        trial, normals = np.ones(len(rays)), np.full(rays.shape, np.nan)
        active = np.arange(len(rays))
        for _ in range(_MOST_TRIALS):
            heights, gradients = self.at(centre + trial[:, np.newaxis] * rays[active])
            under = heights < level
            inside[active[under]], outside[active[~under]] = trial[under], trial[~under]
            with np.errstate(invalid="ignore"):
                uphill = gradients[~under]
                normals[active[~under]] = uphill / np.abs(uphill).max(axis=1, keepdims=True)
            active = np.flatnonzero((outside > _NEAR * inside) | np.isnan(normals).any(axis=1))
            if not active.size or self.stop.is_set():
                break
            low, high = inside[active], outside[active]
            trial = np.where(np.isinf(high), _STRIDE * low, high / _STRIDE)
            known = (low > 0) & np.isfinite(high)
            trial[known] = np.sqrt(low[known] * high[known])
        return inside, normals
