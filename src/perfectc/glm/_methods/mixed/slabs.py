"""Slabs: intervals of the groups' standard deviation, each with tangent planes of its own kind.

docs/mixed-proof.md shows that each kind of plane bounds the marginal likelihood everywhere, so how
the line is cut bears only on speed.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from perfectc._checks import Floats
from perfectc._core.common import StopFlag
from perfectc._core.mixed import integrate
from perfectc._distributions.scalar_prior import Kind, ScalarPrior
from perfectc._errors import InputError
from perfectc._running.supervisor import Supervisor
from perfectc._variance.envelope import log_sum
from perfectc.glm._methods.grid.boxes import Layer
from perfectc.glm._methods.grid.frame import Planes, Quadratic, find_frame
from perfectc.glm._methods.mixed.groups import Groups
from perfectc.glm._methods.mixed.level_frame import fit_to_level_set
from perfectc.glm._methods.mixed.pieces import Pieces

_MOST_SLABS = 2000
_SPLITS_A_ROUND = 4
_WIDE = 1.4
_GENTLE = 2.0  # a frame whose axes move no linear predictor by more meets no sharp wall
_LEAST_SD, _LARGEST_SD = 1e-90, 1e140


class GroupedModel(NamedTuple):
    groups: Groups
    prior: Quadratic
    law: ScalarPrior


class Guess(NamedTuple):
    """Where a search for a slab's frame starts."""

    centre: Floats
    axes: Floats
    modes: Floats  # of the stored groups' effects


class Slab:
    """A slab whose planes touch the marginal likelihood at the standard deviation `sd`.

    `log_mass` estimates its envelope's mass under a perfect grid, `log_evidence` the posterior's.
    """

    def __init__(
        self, model: GroupedModel, low: float, high: float, guess: Guess, stop: StopFlag
    ) -> None:
        self.groups, self.low, self.high = model.groups, low, high
        self.pieces = Pieces.between(model.law, low, high)
        self.sd, self.power = self._choose_kind()
        self.modes = guess.modes
        self.frame = find_frame(self.tangents, model.prior, guess.centre, guess.axes, stop)
        if np.abs(self.frame.axes @ self.groups.X).max(initial=0) > _GENTLE:
            self.frame = fit_to_level_set(self.tangents, model.prior, self.frame, stop)
        at_centre = self.frame.centre[np.newaxis]
        (self._value,), *_, self.modes, self.means = integrate(
            self.groups, at_centre, self.sd**2, guess.modes, stop
        )
        self.guess = Guess(self.frame.centre, self.frame.axes, self.modes)

        probes = at_centre
        if _WIDE * self.sd < self.pieces.sd[-1] < math.inf:  # drift off the centre may be ruinous
            probes = at_centre + 2 * np.vstack([0 * at_centre, self.frame.axes, -self.frame.axes])
        drifts = self.tangents(probes, stop).drift
        self.log_mass = self.frame.log_evidence + max(map(log_sum, self.log_weights(drifts)))
        sd, log_weight = self.pieces.probe()
        change = self._change(sd, drifts[0])
        self.log_evidence = self.frame.log_evidence + log_sum(log_weight + change)

    def _choose_kind(self) -> tuple[float, float]:
        return math.sqrt(self.pieces.sd[0] * self.pieces.sd[-1]), len(self.groups.members) / 2

    def tangents(self, points: Floats, stop: StopFlag) -> Planes:
        return Planes(*integrate(self.groups, points, self.sd**2, self.modes, stop)[:3])

    def log_weights(self, drift: Floats) -> Floats:
        """A plane's rise is convex in the variance, so on each piece it peaks at an end."""
        ratio, drift = self.pieces.sd / self.sd, drift[:, np.newaxis]
        with np.errstate(invalid="ignore", over="ignore"):
            rise = np.where(drift <= 0, 0, drift * (ratio * ratio - 1))  # a NaN stays one
        if self.power:
            rise -= 2 * self.power * np.log(ratio)
        return np.maximum(rise[:, :-1], rise[:, 1:]) + self.pieces.log_mass

    def _change(self, sd: Floats, drift: float) -> Floats | float:
        """How the log marginal likelihood might change from the slab's own standard deviation."""
        distance = 2 * np.log(sd / self.sd)
        return (drift - self.power) * distance - self.power / 4 * distance**2

    def layer(self, margin: float) -> Layer:
        return Layer(self.tangents, self.frame, self.log_weights, margin)

    @property
    def log_waste(self) -> float:
        if self.log_evidence >= self.log_mass:
            return -math.inf
        return self.log_mass + math.log(-math.expm1(self.log_evidence - self.log_mass))


class _Smallest(Slab):
    """Down towards 0, where the likelihood's own tangent is nearly exact."""

    def _choose_kind(self) -> tuple[float, float]:
        return max(self.pieces.sd[-1], _LEAST_SD), 0.0

    def tangents(self, points: Floats, stop: StopFlag) -> Planes:
        found = integrate(self.groups, points, self.sd**2, self.modes, stop, tangents=True)
        return Planes(*found[:3])

    def _change(self, sd: Floats, drift: float) -> float:
        return min(-drift, self.frame.value - self._value)


class _Largest(Slab):
    """Up to infinity, where the effects' prior is nearly flat."""

    _least_events = 0.01  # a group with fewer, or with fewer failures, is bounded by a constant

    def __init__(
        self, model: GroupedModel, low: float, high: float, guess: Guess, stop: StopFlag
    ) -> None:
        super().__init__(model, low, high, guess, stop)
        self.guess = guess  # its own frame is no guide to any finite variance

    def _choose_kind(self) -> tuple[float, float]:
        self._informative, self._log_bound = self.groups.informative(self._least_events)
        return self.pieces.sd[0], self._informative.column("copies").sum() / 2

    def tangents(self, points: Floats, stop: StopFlag) -> Planes:
        zeros = np.zeros(len(self._informative.records))
        value, gradient, *_ = integrate(self._informative, points, math.inf, zeros, stop)
        value += self.power * math.log(2 * math.pi * self.sd**2) - self._log_bound
        return Planes(value, gradient, np.zeros(len(points)))

    def _change(self, sd: Floats, drift: float) -> float:
        return -math.inf


class _Saturated(_Largest):
    """The same with every group bounded by a constant, which is tight if the data are separated."""

    _least_events = math.inf


def make_slab(model: GroupedModel, task: tuple[float, float, Guess], stop: StopFlag) -> Slab:
    """The task gives the slab's ends, in the law's coordinate."""
    low, high, guess = task
    least, largest = model.law.value([low, high])
    if math.isinf(largest):
        rivals = [kind(model, low, high, guess, stop) for kind in (_Saturated, _Largest)]
        return min(rivals, key=lambda slab: slab.log_mass)
    if largest < _LEAST_SD or (math.isinf(low) and least < largest / 4):
        return _Smallest(model, low, high, guess, stop)
    return Slab(model, low, high, guess, stop)


def cut_slabs(
    model: GroupedModel, guess: Guess, tolerance: float, supervisor: Supervisor
) -> list[Slab]:
    """Split the most wasteful slabs until none wastes over `tolerance` of the posterior's mass."""
    law, make = model.law, partial(make_slab, model)
    if law.origin > _LARGEST_SD:
        raise InputError(f"group_sd must be able to lie below {_LARGEST_SD:g}")
    if law.kind == Kind.POINT:
        return supervisor.map(make, [(0.0, 0.0, guess)])
    start = float(np.nan_to_num(law.coordinate(1.0), posinf=0, neginf=0))
    slabs = supervisor.map(make, [(-math.inf, start, guess), (start, math.inf, guess)])
    while len(slabs) < _MOST_SLABS:
        least = total_evidence(slabs) + math.log(tolerance)
        cuts = {slab: _cut(slab, start) for slab in slabs if slab.log_waste > least}
        worst = [slab for slab, cut in cuts.items() if _can_cut(slab, cut)]
        if not (worst := sorted(worst, key=lambda slab: -slab.log_waste)[:_SPLITS_A_ROUND]):
            break
        tasks = [
            (low, high, slab.guess)
            for slab in worst
            for low, high in ((slab.low, cuts[slab]), (cuts[slab], slab.high))
        ]
        slabs = [slab for slab in slabs if slab not in worst] + supervisor.map(make, tasks, "slabs")
    # Only the prior may rule a slab out. Its own mass is an estimate, which may have overflowed.
    possible = (slab for slab in slabs if not np.isneginf(slab.pieces.log_mass).all())
    return sorted(possible, key=lambda slab: slab.low)


def total_evidence(slabs: Sequence[Slab]) -> float:
    return log_sum(np.array([slab.log_evidence for slab in slabs]))


def _cut(slab: Slab, start: float) -> float:
    if math.isinf(slab.high):
        return slab.low + max(0.7, (slab.low - start) / 2)
    if math.isinf(slab.low):
        return slab.high - max(0.7, (start - slab.high) / 2)
    return (slab.low + slab.high) / 2


def _can_cut(slab: Slab, cut: float) -> bool:
    return slab.low < cut < slab.high and _LEAST_SD < slab.pieces.law.value([cut])[0] < _LARGEST_SD
