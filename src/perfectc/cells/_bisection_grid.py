"""Fits a block onto the unit cube, and bounds its density on a grid of cells there."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from perfectc._checks import Floats
from perfectc._core.cells import Cube, Tape
from perfectc._running.supervisor import Supervisor
from perfectc.cells._refinement import Cover
from perfectc.cells._shear import middles

# Times are seconds on a nominal core, counted from the tape, so no clock affects the draws.
_PROBES = 2000
_PROBE_WORK = 2e7  # nodes evaluated
_SHARPNESS = 8.0  # of the smooth maximum
_STRIDES = 1.0, 0.5, 0.25, 0.125  # of the centre, in scales, and of the log scale
_MOST_STRIDES = 100  # of each length
_SLACK = 0.1  # of a cell's upper bound, for each dimension
_MARGIN = 0.5  # for a peak higher than any seen
_FEWEST_CUTS = 128
_CALL_SECONDS = 0.1  # a call cannot be interrupted
_MOST_SECONDS = 4.0  # spent on boxes that stay loose


class CubeFit(NamedTuple):
    cube: Cube
    log_peak: float  # the highest density seen on the cube; it only guides the set-up


def evaluation_seconds(tape: Tape) -> float:
    return 3e-8 * len(tape.levels) + 1e-8 * tape.size + 1e-9 * tape.operand_count


def fit_cube(cover: Cover) -> CubeFit:
    """Centre and scale each axis to make the density on the cube as low as it can be.

    The state of highest density is the last to move, so the look-back grows with that height.
    """
    envelope, first = cover.envelope, cover.cube()
    tape = envelope.tape
    count = int(np.clip(_PROBE_WORK / tape.size, 100, _PROBES))
    points = middles(envelope.cells[:: 1 + len(envelope.cells) // count], envelope.shear)
    points = np.vstack([points, first.centre])
    heights = tape.log_density(points) + np.log(tape.levels[first.scale == 0]).sum()
    centre, scale = first.centre.copy(), first.scale.copy()
    axes = np.flatnonzero(scale)
    for axis in axes:
        heights += _log_stretch(points[:, axis], centre[axis], scale[axis])

    for stride, axis in itertools.product(_STRIDES, axes):
        z = points[:, axis]
        others = heights - _log_stretch(z, centre[axis], scale[axis])
        shifts, factors = np.meshgrid(stride * np.r_[0, -1, 1], np.exp(stride * np.r_[0, -1, 1]))
        for _ in range(_MOST_STRIDES):
            centres, scales = (
                centre[axis] + scale[axis] * shifts.ravel(),
                scale[axis] * factors.ravel(),
            )
            tries = others + _log_stretch(z, centres[:, np.newaxis], scales[:, np.newaxis])
            best = np.logaddexp.reduce(_SHARPNESS * tries, axis=1).argmin()
            centre[axis], scale[axis], heights = centres[best], scales[best], tries[best]
            if best == 0:
                break
    return CubeFit(Cube(tape, centre, scale), float(heights.max()))


def _log_stretch(z: Floats, centre: float | Floats, scale: float | Floats) -> Floats:
    """log dz/du, as in cells/cube.c."""
    return np.log(scale) + 3 * np.log(np.hypot(np.sqrt(2), (z - centre) / scale))


def bound_grid(fit: CubeFit, side: int, supervisor: Supervisor) -> Floats | None:
    """Bound the log density on each cell, and last on the outside; or None if they stay loose.

    An upper bound is tight if it is well below the peak, or near a value that the density takes.
    """
    cube, log_peak = fit
    d = len(cube.centre)
    corners = np.array(list(itertools.product(range(side), repeat=d)))
    pending = list(enumerate(np.stack([corners, corners + 1], axis=-1) / side))
    bounds = np.tile([np.inf, -np.inf], (len(corners), 1))
    cut_seconds = (10 + d * d / 2) * evaluation_seconds(cube.tape)
    cuts, wasted_seconds = max(_FEWEST_CUTS, int(_CALL_SECONDS / cut_seconds)), 0.0
    while pending:
        supervisor.check()
        cell, box = pending.pop()
        low, high = cube.bounds(box, log_peak - 1, _SLACK * d, cuts)[0]
        log_peak = max(log_peak, cube.log_density(box.mean(axis=1))[0])
        if high <= log_peak + _SLACK * d + _MARGIN:
            bounds[cell] = min(bounds[cell, 0], low), max(bounds[cell, 1], high)
            continue
        wasted_seconds += cuts * cut_seconds
        if wasted_seconds > _MOST_SECONDS:
            return None
        pending += [(cell, half) for half in _halves(box)]
    return np.vstack([bounds, [-np.inf, -np.inf]])


def _halves(box: Floats) -> tuple[Floats, Floats]:
    widest, lower, upper = np.diff(box).argmax(), box.copy(), box.copy()
    lower[widest, 1] = upper[widest, 0] = box[widest].mean()
    return lower, upper
