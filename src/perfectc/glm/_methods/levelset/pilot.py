"""Predicts the cost of a sequence of stages, by counting operations on a fixed set of proposals.

Times are nanoseconds on a nominal AVX2 core.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from perfectc._checks import Floats
from perfectc._core.levelset import AcceptLoop, bracket
from perfectc._running.supervisor import Supervisor
from perfectc.glm._families.convex import Curve
from perfectc.glm._methods.blocks import ExpandedRows, norms
from perfectc.glm._methods.levelset.envelope import BandEnvelope
from perfectc.glm._methods.levelset.screens import Screen
from perfectc.glm._methods.mode import ExpandedPosterior

_PILOT_SIZE = 2048
_CURVE_TIME = {Curve.EXP: 0.55, Curve.SOFTPLUS: 1.0, Curve.PROBIT: 3.5, Curve.GUMBEL: 3.5}
_MOST_STAGES = 4  # before a pass over all the rows
_WIDENING = 0.2  # widening a bracket and scaling back sees shares far below 1 / _PILOT_SIZE


def proposal_time(dim: int) -> float:
    return 8 + 1.2 * dim + 0.025 * dim**2


def single_time(blocks: Sequence[ExpandedRows]) -> float:
    return sum(
        0.021 * rows.x.size + 0.45 * len(rows.x) * _CURVE_TIME[rows.curve] for rows in blocks
    )


def _screen_time(screen: Screen, dim: int) -> float:
    """The first terms are those of moving a proposal to this stage."""
    time = 4 + 0.5 * dim
    if screen.lines:
        time += 0.022 * len(screen.lines.coefficients) + 0.03 * dim**2
    return time + (single_time(screen.rows.likelihood.blocks) if screen.rows else 0)


class Stage(NamedTuple):
    screen: Screen | None  # None for the bands' floors
    time: float
    lower: Floats
    upper: Floats


class Choice(NamedTuple):
    time: float  # to decide a proposal, on average
    time_reading: float
    share_reading: float
    stages: tuple[Stage, ...]
    reads_single: bool


class _Open(NamedTuple):
    """The pilot's proposals whose brackets hold their levels, or nearly."""

    places: NDArray[np.intp]
    level: Floats
    lower: Floats
    upper: Floats

    @property
    def chances(self) -> Floats:
        """That each is really undecided."""
        width = self.upper - self.lower
        return width / (width + _WIDENING)

    def after(self, stage: Stage) -> _Open:
        lower = np.maximum(self.lower, stage.lower[self.places])
        upper = np.minimum(self.upper, stage.upper[self.places])
        near = (lower <= self.level) & (self.level < upper + _WIDENING)
        return _Open(self.places[near], self.level[near], lower[near], upper[near])


class Pilot:
    """Proposals from each band in proportion to its mass.

    Attributes
    ----------
    radius
        Of a ball that few proposals leave, and fewer where a pass over the rows costs more.
    """

    def __init__(
        self,
        loop: AcceptLoop,
        envelope: BandEnvelope,
        posterior: ExpandedPosterior,
        supervisor: Supervisor,
    ) -> None:
        self._dim = posterior.dim
        counts = np.round(_PILOT_SIZE * envelope.shares).astype(int)
        self._by_band = [loop.propose(b, count, (0, b)) for b, count in enumerate(counts)]
        self._level, self._z = (np.concatenate(part) for part in zip(*self._by_band, strict=True))
        self._double_time = 2 * proposal_time(self._dim) + 5 * single_time(posterior.blocks)
        far = float(np.quantile(norms(self._z), 0.998))
        self.radius = math.hypot(far, 2 * math.sqrt(math.log1p(posterior.row_count / 100)))
        self.proposals_per_draw = math.exp(
            np.clip(envelope.log_mass - posterior.log_laplace, 0, 690)
        )
        if posterior.row_count * posterior.dim < 2e5:  # few rows are where Laplace's estimate errs
            loss = supervisor.call(lambda stop: posterior.loss(self._z, stop))
            accepted = int(np.sum(loss <= self._level))
            if accepted >= 10 or self.proposals_per_draw < len(loss) / 30:
                self.proposals_per_draw = len(loss) / max(accepted, 1)

    def floor_stage(self, floors: Sequence[Screen | None]) -> Stage:
        lower = [
            bracket(floor, z)[0] if floor and len(z) else np.full(len(z), -np.inf)
            for floor, (_, z) in zip(floors, self._by_band, strict=True)
        ]
        time = max((_screen_time(floor, self._dim) for floor in floors if floor), default=1.0)
        return Stage(None, time, np.concatenate(lower), np.full(len(self._z), np.inf))

    def screen_stage(self, screen: Screen) -> Stage:
        return Stage(screen, _screen_time(screen, self._dim), *bracket(screen, self._z))

    def best(self, stages: Sequence[Stage], whole_pass: Screen | None) -> Choice:
        """Search the sequences of stages that start with any floors and rise in cost."""
        stages = sorted(stages, key=lambda stage: stage.time if stage.screen else 0)
        count, best = len(self._level), Choice(math.inf, 0, 0, (), False)
        pass_time, pass_width = math.inf, 0.0
        if whole_pass and (rows := whole_pass.rows):
            pass_time = _screen_time(whole_pass, self._dim)
            slack = float(np.polyval(whole_pass.slack, math.sqrt(self._dim)))
            pass_width = 2 * (slack + rows.relative_error * (rows.value + self._dim))

        def visit(used: tuple[Stage, ...], start: int, time: float, left: _Open) -> None:
            nonlocal best
            chances = left.chances
            share = float(chances.sum()) / count
            # A level's density near the loss is at most the acceptance rate.
            unsure = chances * pass_width / np.clip(left.upper - left.lower, pass_width, 1)
            rereading = min(float(unsure.sum()) / count, pass_width / self.proposals_per_draw)
            direct = share * self._double_time
            reading = min(direct, share * pass_time + rereading * self._double_time)
            if time + reading < best.time:
                best = Choice(time + reading, reading, share, used, reading < direct)
            for index in range(start, len(stages) if len(used) < _MOST_STAGES else 0):
                if (later := time + share * (stage := stages[index]).time) < best.time:
                    visit((*used, stage), index + 1, later, left.after(stage))

        unknown = np.full(count, -1.0), np.full(count, 1e9)
        visit((), 0, 0.0, _Open(np.arange(count), self._level, *unknown))
        return best
