"""Fits a block onto the unit cube, and bounds its density on a grid of cells there."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from perfectc._checks import Floats
from perfectc._core.cells import Cube
from perfectc._supervisor import Supervisor
from perfectc.cells._cover import Cover, _seconds_per_cell
from perfectc.cells._shear import middles

# Times are seconds on a nominal core, counted from the tape, so no clock affects the draws.
_PROBES = 2000
_PROBE_WORK = 2e7  # nodes evaluated
_SHARPNESS = 8.0  # of the smooth maximum
_SLACK = 0.1  # of a cell's upper bound, for each dimension
_FIRST_CUTS = 128
_CALL_SECONDS = 0.1  # a call cannot be interrupted
_MOST_SECONDS = 10.0  # if every cut allowed were made


class Fit(NamedTuple):
    cube: Cube
    log_peak: float  # the highest density seen on the cube; it only guides the set-up


def fit_cube(cover: Cover) -> Fit:
    """Centre and scale each axis to make the density on the cube as low as it can be.

    The state of highest density is the last to move, so the look-back grows with that height.
    """
    envelope, first = cover.envelope, cover.cube()
    tape = envelope.tape
    count = int(np.clip(_PROBE_WORK / tape.size, 100, _PROBES))
    points = middles(envelope.cells[:: 1 + len(envelope.cells) // count], envelope.shear)
    points = np.vstack([points, np.where(tape.levels > 0, 0, first.centre)])
    heights = tape.log_density(points) + np.log(np.maximum(tape.levels, 1)).sum()
    centre, scale = first.centre.copy(), first.scale.copy()
    axes = np.flatnonzero(tape.levels == 0)
    for axis in axes:
        heights += _log_stretch(points[:, axis], centre[axis], scale[axis])

    for stride, axis in itertools.product((1.0, 0.5, 0.25, 0.125), axes):
        z = points[:, axis]
        others = heights - _log_stretch(z, centre[axis], scale[axis])
        shifts, factors = np.meshgrid(stride * np.r_[0, -1, 1], np.exp(stride * np.r_[0, -1, 1]))
        for _ in range(100):
            centres, scales = (
                centre[axis] + scale[axis] * shifts.ravel(),
                scale[axis] * factors.ravel(),
            )
            tries = others + _log_stretch(z, centres[:, np.newaxis], scales[:, np.newaxis])
            best = np.logaddexp.reduce(_SHARPNESS * tries, axis=1).argmin()
            centre[axis], scale[axis], heights = centres[best], scales[best], tries[best]
            if best == 0:
                break
    return Fit(Cube(tape, centre, scale), float(heights.max()))


def _log_stretch(z: Floats, centre: float | Floats, scale: float | Floats) -> Floats:
    """log dz/du, as in cells/cube.c."""
    return np.log(scale) + 3 * np.log(np.hypot(np.sqrt(2), (z - centre) / scale))


def bound_grid(fit: Fit, side: int, enough: float, supervisor: Supervisor) -> Floats | None:
    """Bound the log density on each cell, and last on the outside; or None if they stay loose.

    An upper bound is tightened until it is below `enough`, or near a value that the density takes.
    """
    cube, log_peak = fit
    d = len(cube.centre)
    corners = np.array(list(itertools.product(range(side), repeat=d)))
    boxes, owners = np.stack([corners, corners + 1], axis=-1) / side, np.arange(len(corners))
    lows, highs = np.full(len(boxes), np.inf), np.full(len(boxes), -np.inf)
    seconds_per_cut = _seconds_per_cell(cube.tape)
    most_cuts = max(_FIRST_CUTS, int(_CALL_SECONDS / seconds_per_cut))
    cuts, seconds = _FIRST_CUTS, 0.0
    while len(boxes):
        if seconds > _MOST_SECONDS:
            return None
        found = np.empty((len(boxes), 2))
        for k, box in enumerate(boxes):
            supervisor.check()
            found[k] = cube.bounds(box, enough, _SLACK * d, cuts)[0]
        log_peak = max(log_peak, cube.log_density(boxes.mean(axis=-1)).max())
        tight = found[:, 1] <= log_peak + 2 * _SLACK * d + 0.3
        np.minimum.at(lows, owners[tight], found[tight, 0])
        np.maximum.at(highs, owners[tight], found[tight, 1])
        boxes, owners = _halves(boxes[~tight]), np.tile(owners[~tight], 2)
        cuts = min(2 * cuts, most_cuts)
        seconds += len(boxes) * cuts * seconds_per_cut
    return np.vstack([np.column_stack([lows, highs]), [-np.inf, -np.inf]])


def _halves(boxes: Floats) -> Floats:
    rows, widest = np.arange(len(boxes)), np.diff(boxes)[..., 0].argmax(axis=1)
    lower, upper = boxes.copy(), boxes.copy()
    lower[rows, widest, 1] = upper[rows, widest, 0] = boxes[rows, widest].mean(axis=1)
    return np.concatenate([lower, upper])
