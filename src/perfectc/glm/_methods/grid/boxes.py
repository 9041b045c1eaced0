"""Boxes that partition a frame, and the tangent plane that serves each.

Any plane is a valid bound on any box, so nothing here bears on exactness but `_lay_planes`,
`_blend`, and that the boxes stay a partition. `unit` is the log of the envelope mass whose removal
repays the work of one plane.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from perfectc._checks import Floats
from perfectc._core.common import StopFlag
from perfectc._core.grid import truncated_moments
from perfectc.glm._data import Codes
from perfectc.glm._methods.grid.frame import Frame, Tangents

# The best walls for one, two and three planes under a standard normal posterior.
_WALLS = ([-np.inf, np.inf], [-np.inf, 0, np.inf], [-np.inf, -(0.5**0.5), 0.5**0.5, np.inf])
_LOWER = np.array([wall for walls in _WALLS for wall in walls[:-1]])
_UPPER = np.array([wall for walls in _WALLS for wall in walls[1:]])
_FIRST = (0, 1, 3)  # where each set of walls starts in those

_LEAST_PAD = 1e-8  # by which each plane is lowered, for rounding
_ROUNDINGS = 64  # for a value and a slope where a plane touches, and a value where it is tested

_MODEL_STEPS = 6
_SMOOTH_STEPS = 5  # enough for a smooth function
_MOST_STEPS = 30
_FARTHEST = 1000  # for a tangent point: a poor plane's mean may be too far out to evaluate
_LEAST_CURVATURE = 0.05  # away from the mode, a flat axis may bend


def _unweighted(drift: Floats) -> Floats:
    return np.zeros((len(drift), 1))


class Layer(NamedTuple):
    """A convex function with its frame.

    `log_weights` maps each plane's drift to the log masses of a further parameter's pieces.
    """

    tangents: Tangents
    frame: Frame
    log_weights: Callable[[Floats], Floats] = _unweighted
    margin: float = 0.0  # lowers each plane further


def margin_for(rounding: float) -> float:
    """What the planes of a function with this rounding error need beyond the usual pad."""
    return max(_ROUNDINGS * rounding - _LEAST_PAD, 0.0)


class Boxes(NamedTuple):
    """A row for each box. On it, the convex function is at least ``level + slope . z``."""

    lower: Floats
    upper: Floats
    aim: Floats  # a guess at the best slope, with the prior's tilt added
    level: Floats
    slope: Floats
    drift: Floats
    log_base: Floats  # the envelope's mass, before the layer's weights
    log_mass: Floats

    @staticmethod
    def join(parts: Sequence[Boxes]) -> Boxes:
        return Boxes(*map(np.concatenate, zip(*parts, strict=True)))

    def take(self, index: Any) -> Boxes:
        return Boxes(*(field[index] for field in self))


class GridPlan:
    """A product grid for a frame, and its mass if the posterior is normal."""

    def __init__(self, frame: Frame) -> None:
        precision, curvature = frame.precision[:, np.newaxis], frame.curvature[:, np.newaxis]
        start = np.sign(np.sign(_LOWER) + np.sign(_UPPER)) * curvature
        self._aim = _solve_model(precision, curvature, _LOWER, _UPPER, start, 0.0)
        log_mass, mean, _ = truncated_moments(precision, self._aim, _LOWER, _UPPER)
        mass = np.exp(log_mass + curvature * mean**2 / 2) / math.sqrt(2 * math.pi)
        self._log_overheads = np.log(np.minimum(np.add.reduceat(mass, _FIRST, axis=1), 1e100))

    def choose(self, log_worth: float, most: float) -> tuple[list[int], float]:
        """Return the planes on each axis, and the log of the envelope's mass over the posterior's.

        The posterior's mass is worth ``exp(log_worth)`` planes, and the grid may have `most`.
        """
        axes, counts = np.arange(len(self._aim)), np.ones(len(self._aim), dtype=int)
        while True:
            now = self._log_overheads[axes, counts - 1]
            gain = -np.expm1(self._log_overheads[axes, np.minimum(counts, 2)] - now)
            size = math.prod(counts.tolist())
            gain[size + size / counts > most] = 0
            best = np.max(gain * counts, initial=0)
            if best <= 0 or log_worth + now.sum() + math.log(best / size) < 0:
                return counts.tolist(), float(now.sum())
            counts[np.argmax(gain * counts)] += 1

    def boxes(self, counts: Sequence[int]) -> Boxes:
        """The grid's boxes, as yet without planes."""
        size, dim = math.prod(counts), len(counts)
        cells = np.indices(counts).reshape(dim, size).T + np.take(_FIRST, np.array(counts, int) - 1)
        return Boxes(
            _LOWER[cells],
            _UPPER[cells],
            self._aim[np.arange(dim), cells],
            level=np.full(size, -np.inf),
            slope=np.zeros((size, dim)),
            drift=np.zeros(size),
            log_base=np.full(size, np.inf),
            log_mass=np.full(size, np.inf),
        )


class _Ascent:
    """Damped Newton steps on each box's aim, which raise a floor under every plane's mass."""

    def __init__(self, frame: Frame, boxes: Boxes) -> None:
        self.aim, self._curvature = boxes.aim, np.maximum(frame.curvature, _LEAST_CURVATURE)
        self.floor, self._damping = np.full(len(self.aim), -np.inf), np.full(len(self.aim), 2.0)
        self._pull, self._variance = np.zeros_like(self.aim), np.ones_like(self.aim)

    def record(self, index: Codes, floor: Floats, *state: Floats) -> np.ndarray:
        """`state` is the aim tried, the plane's slope less that, and the variance under it."""
        rose = floor > self.floor[index]
        kept = (self.floor, self.aim, self._pull, self._variance)
        for field, new in zip(kept, (floor, *state), strict=True):
            field[index[rose]] = new[rose]
        return rose

    def adapt(self, index: Codes, rose: np.ndarray) -> None:
        self._damping[index] *= np.where(rose, 0.5, 4)

    def next_aim(self, index: Codes) -> Floats:
        held = self._damping[index, np.newaxis]
        curvature = np.minimum(held, 1) * self._curvature
        step = _step(self._pull[index], curvature, self._variance[index])
        return self.aim[index] + step / np.maximum(held, 1)


@np.errstate(invalid="ignore", over="ignore", divide="ignore")  # a NaN never wins a comparison
def place(layer: Layer, boxes: Boxes, unit: float, stop: StopFlag) -> tuple[Boxes, int]:
    """Improve each box's plane for as long as that pays, and count the planes tried.

    The best tangent point is the mean of the box's own envelope, so an aim at the best slope gives
    a point. At a sharp wall no one point is good enough, and a blend of planes does better.
    """
    frame, boxes = layer.frame, Boxes(*(field.copy() for field in boxes))
    ascent, ceiling = _Ascent(frame, boxes), np.full(len(boxes.level), np.inf)
    active, aim, tried = np.arange(len(ceiling)), boxes.aim, 0
    for step in range(_MOST_STEPS):
        here, tried = boxes.take(active), tried + len(active)
        if blending := step >= _SMOOTH_STEPS and step % 2:
            aim = np.where(np.isinf(here.log_base[:, np.newaxis]), aim, here.slope + frame.tilt)
        log_masses, z, variance = truncated_moments(frame.precision, aim, here.lower, here.upper)
        reach = np.maximum(np.abs(z).max(axis=1, initial=0) / _FARTHEST, 1)
        laid = _lay_planes(layer, here, z / reach[:, np.newaxis], stop)
        pull = laid.slope + frame.tilt - aim
        floor = frame.log_scale - laid.level + (log_masses - pull * z).sum(axis=1)
        rose = ascent.record(active, np.where(reach > 1, -np.inf, floor), aim, pull, variance)
        if blending:
            _keep_better(boxes, active, _blend(layer, here, laid, z, variance))
        else:
            ascent.adapt(active, rose)
        if step == _SMOOTH_STEPS - 1:  # the plane at the mode is never very bad
            _keep_better(boxes, active, _lay_planes(layer, here, np.zeros_like(z), stop))
        _keep_better(boxes, active, laid)

        ceiling[active] = np.fmin(ceiling[active], np.fmin(laid.log_base, boxes.log_base[active]))
        room = -np.expm1(np.minimum(ascent.floor[active] - ceiling[active], 0))
        least = np.exp(np.clip(unit - boxes.log_mass[active], -5, 1))
        active = active[room > np.maximum(least, 0.1 * (step >= _SMOOTH_STEPS))]
        if not active.size or stop.is_set():
            break
        aim = ascent.next_aim(active)
    return boxes, tried


def gains(frame: Frame, boxes: Boxes) -> Floats:
    """Predict the log of the mass that halving each box would remove."""
    loss = _losses(frame, boxes).max(axis=1, initial=1e-300)
    return boxes.log_mass + np.log(loss / (loss + 4))


def halve(frame: Frame, boxes: Boxes) -> Boxes:
    """Cut each box at its envelope's mean, across the axis where it fits worst."""
    count = len(boxes.level)
    axis = np.tile(_losses(frame, boxes).argmax(axis=1), 2)
    halves, at = Boxes.join([boxes, boxes]), (np.arange(2 * count), axis)
    precision, curvature = frame.precision[axis], frame.curvature[axis]
    lower, upper, aim = halves.lower[at], halves.upper[at], halves.aim[at]
    _, cut, variance = truncated_moments(precision, aim, lower, upper)
    upper[:count], lower[count:] = cut[:count], cut[count:]
    start = aim + np.repeat([-0.5, 0.5], count) * curvature * np.minimum(np.sqrt(variance), 2)
    halves.lower[at], halves.upper[at] = lower, upper
    halves.aim[at] = _solve_model(precision, curvature, lower, upper, start, aim - curvature * cut)
    log_base = _log_base(frame, halves)
    with np.errstate(invalid="ignore"):
        log_weight = np.where(np.isinf(halves.log_base), np.inf, halves.log_mass - halves.log_base)
    return halves._replace(log_base=log_base, log_mass=log_base + log_weight)


def _lay_planes(layer: Layer, boxes: Boxes, z: Floats, stop: StopFlag) -> Boxes:
    frame = layer.frame
    value, gradient, drift = layer.tangents(frame.centre + z @ frame.axes, stop)
    slope = gradient @ frame.axes.T
    pad = _LEAST_PAD + layer.margin + 1e-14 * (np.abs(value) + np.abs(slope * z).sum(axis=1))
    return _with_planes(layer, boxes, value - (slope * z).sum(axis=1) - pad, slope, drift)


def _blend(layer: Layer, old: Boxes, new: Boxes, mean: Floats, variance: Floats) -> Boxes:
    """A weighted mean of two lower bounds is one too. The moments are the old envelope's."""
    turn = new.slope - old.slope
    gain = new.level - old.level + (turn * mean).sum(axis=1)
    spread = (turn * turn * variance).sum(axis=1)
    share = np.clip(np.minimum(gain / spread, 2 / np.sqrt(spread)), 0, 1)
    level, drift = (
        a + share * (b - a) for a, b in ((old.level, new.level), (old.drift, new.drift))
    )
    return _with_planes(layer, old, level, old.slope + share[:, np.newaxis] * turn, drift)


def _with_planes(layer: Layer, boxes: Boxes, level: Floats, slope: Floats, drift: Floats) -> Boxes:
    boxes = boxes._replace(level=level, slope=slope, drift=drift)
    log_base = _log_base(layer.frame, boxes)
    log_mass = log_base + np.logaddexp.reduce(layer.log_weights(drift), axis=1)
    return boxes._replace(log_base=log_base, log_mass=log_mass)


def _keep_better(boxes: Boxes, index: Codes, rivals: Boxes) -> None:
    better = rivals.log_mass < boxes.log_mass[index]
    for field, rival in zip(boxes[3:], rivals[3:], strict=True):
        field[index[better]] = rival[better]


def _log_base(frame: Frame, boxes: Boxes) -> Floats:
    moments = truncated_moments(frame.precision, boxes.slope + frame.tilt, boxes.lower, boxes.upper)
    return frame.log_scale - boxes.level + moments[0].sum(axis=1)


def _losses(frame: Frame, boxes: Boxes) -> Floats:
    """Twice the mean gap between the function and its plane, along each axis."""
    variance = truncated_moments(frame.precision, boxes.aim, boxes.lower, boxes.upper)[2]
    return np.maximum(frame.curvature, _LEAST_CURVATURE) * variance


def _solve_model(
    precision: Floats, curvature: Floats, lower: Floats, upper: Floats, aim: Floats, slope: Any
) -> Floats:
    """The best slope on each interval, for a function whose slope is ``slope + curvature z``."""
    for _ in range(_MODEL_STEPS):
        _, mean, variance = truncated_moments(precision, aim, lower, upper)
        aim = aim + _step(slope + curvature * mean - aim, curvature, variance)
    return aim


def _step(pull: Floats, curvature: Floats, variance: Floats) -> Floats:
    """Newton's step, short enough that a decaying slope on a half-line keeps its sign."""
    reach = 0.7 / np.sqrt(variance)
    return np.clip(pull / (1 + curvature * variance), -reach, reach)
