"""Chooses the stages of the accept loop, by counting operations on a fixed set of proposals.

Nothing here can affect exactness. Times are nanoseconds on a nominal AVX2 core.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from perfectc._checks import Floats
from perfectc._core.glm import Likelihood
from perfectc._core.levelset import GROUP, AcceptLoop, bracket
from perfectc._supervisor import Supervisor
from perfectc.glm._levelset.envelope import Band, Envelope
from perfectc.glm._levelset.screens import (
    Screen,
    SinglePass,
    floor_screen,
    single_pass,
    taylor_screen,
)
from perfectc.glm._posterior import Posterior
from perfectc.glm._terms import Curve

_PILOT_SIZE = 2048
_CURVE_TIME = {Curve.EXP: 0.55, Curve.SOFTPLUS: 1.0, Curve.PROBIT: 2.5, Curve.GUMBEL: 2.5}


@dataclass(frozen=True)
class Plan:
    """What the accept loop reads, as ``pc_levelset`` in csrc/levelset/levelset.h describes it."""

    bands: tuple[Band, ...]
    alias_table: tuple[Floats, list[int]]
    floors: tuple[Screen | None, ...]
    screens: tuple[Screen, ...]
    single: SinglePass | None
    likelihood: Likelihood
    gradient: Floats
    precision: Floats
    gamma: float
    tolerance: float
    mode: Floats
    basis: Floats
    grain: int = 1
    proposals_per_draw: float = 1.0
    cost: float = 0.0  # seconds a draw


def proposal_time(dim: int) -> float:
    return 8 + 1.2 * dim + 0.025 * dim**2


def make_plan(posterior: Posterior, envelope: Envelope, supervisor: Supervisor) -> Plan:
    plain = _plain_plan(posterior, envelope)
    pilot = _Pilot(plain, envelope, posterior, supervisor)
    floors = tuple(supervisor.map(lambda band, _: floor_screen(posterior, band), envelope.bands))
    double_time = _pass_time(posterior, 0.05, 3.5)
    screens = _worthwhile_screens(posterior, envelope, double_time / 4, supervisor)
    single = single_pass(posterior, _radius(envelope, 1e-3), supervisor)

    stages = [pilot.floor_stage(floors), *(pilot.screen_stage(screen) for screen in screens)]
    first_pass = (_pass_time(posterior, 0.025, 0.45), 2 * single.margin if single else math.inf)
    outcomes = {
        uses: pilot.outcome(
            list(itertools.compress(stages, uses)), first_pass if uses[-1] else None, double_time
        )
        for uses in itertools.product((False, True), repeat=len(stages) + 1)
    }
    uses = min(outcomes, key=lambda option: outcomes[option][0])
    time, share_reading = outcomes[uses]
    single = single if uses[-1] else None
    each = pilot.proposals_per_draw
    cost = 1e-9 * (each * (proposal_time(posterior.dim) + time) + proposal_time(posterior.dim) / 2)
    return replace(
        plain,
        floors=floors if uses[0] else plain.floors,
        screens=tuple(itertools.compress(screens, uses[1:])),
        single=single,
        likelihood=Likelihood(posterior.blocks, posterior.dim, single is not None),
        grain=_grain(cost, each * share_reading),
        proposals_per_draw=each,
        cost=cost,
    )


def _plain_plan(posterior: Posterior, envelope: Envelope) -> Plan:
    """Every proposal reads the data, in double precision."""
    size = sum(np.sum(r.weight * r.value * (1 + np.abs(r.eta))) for r in posterior.blocks)
    return Plan(
        bands=envelope.bands,
        alias_table=_alias_table(envelope.shares),
        floors=(None,) * len(envelope.bands),
        screens=(),
        single=None,
        likelihood=Likelihood(posterior.blocks, posterior.dim),
        gradient=posterior.gradient,
        precision=posterior.prior_precision,
        gamma=envelope.gamma,
        tolerance=1e-6 + 1e-14 * float(size),
        mode=posterior.mode,
        basis=posterior.basis,
    )


def _alias_table(shares: Floats) -> tuple[Floats, list[int]]:
    """Walker's method: each column gives what it lacks of 1 to a column that has more."""
    keep, alias = shares * len(shares), list(range(len(shares)))
    open_columns = set(alias)
    while len(open_columns) > 1:
        poorest = min(sorted(open_columns), key=keep.__getitem__)
        open_columns.remove(poorest)
        alias[poorest] = max(sorted(open_columns), key=keep.__getitem__)
        keep[alias[poorest]] -= 1 - keep[poorest]
    return keep, alias


def _radius(envelope: Envelope, share_outside: float) -> float:
    beyond = 1 - np.cumsum(envelope.shares)
    bands = envelope.bands[: int(np.argmax(beyond <= share_outside)) + 1]
    return max(band.radius * band.certificate.ellipsoid.reach for band in bands)


def _worthwhile_screens(
    posterior: Posterior, envelope: Envelope, pass_time: float, supervisor: Supervisor
) -> list[Screen]:
    dim, rows = posterior.dim, max(posterior.row_count, 1)
    radius = _radius(envelope, min(0.02, 2 / rows))
    degrees = []
    if dim <= 120 and 0.03 * dim**3 / 6 < pass_time:
        degrees.append(3)
    has_sets = any(block.set_start is not None for block in posterior.blocks)
    if not has_sets and 0.2 * dim**4 / 24 < pass_time and dim <= 40 and rows * dim**4 < 3e11:
        degrees.append(4)
    screens = (taylor_screen(posterior, degree, radius, supervisor) for degree in degrees)
    return [screen for screen in screens if screen is not None]


def _grain(cost: float, passes_per_draw: float) -> int:
    """A few milliseconds of work, or up to half a second if that is what fills a pass's lanes."""
    draws = max(0.004 / cost, min(4 * GROUP / max(passes_per_draw, 1e-9), 0.5 / cost))
    return int(np.clip(draws, 1, 16384))


def _pass_time(posterior: Posterior, each_product: float, each_curve: float) -> float:
    curves = sum(len(rows.x) * _CURVE_TIME[rows.curve] for rows in posterior.blocks)
    products = posterior.row_count * posterior.dim
    return 2 * proposal_time(posterior.dim) + each_product * products + each_curve * curves


class _Stage(NamedTuple):
    time: Floats
    lower: Floats
    upper: Floats


class _Pilot:
    """Proposals from each band in proportion to its mass."""

    def __init__(
        self, plan: Plan, envelope: Envelope, posterior: Posterior, supervisor: Supervisor
    ) -> None:
        loop = AcceptLoop(plan)
        counts = np.round(_PILOT_SIZE * envelope.shares).astype(int)
        self._by_band = [loop.propose(b, count, (0, b)) for b, count in enumerate(counts)]
        self._level, self._z = (np.concatenate(part) for part in zip(*self._by_band, strict=True))
        self.proposals_per_draw = math.exp(
            np.clip(envelope.log_mass - posterior.log_laplace, 0, 690)
        )
        if posterior.row_count * posterior.dim < 2e5:  # few rows are where Laplace's estimate errs
            loss = supervisor.call(lambda stop: posterior.loss(self._z, stop))
            accepted = int(np.sum(loss <= self._level))
            if accepted >= 10 or self.proposals_per_draw < len(loss) / 30:
                self.proposals_per_draw = len(loss) / max(accepted, 1)

    def floor_stage(self, floors: Sequence[Screen | None]) -> _Stage:
        parts = [self._stage(floor, z) for floor, (_, z) in zip(floors, self._by_band, strict=True)]
        return _Stage(*(np.concatenate(part) for part in zip(*parts, strict=True)))

    def screen_stage(self, screen: Screen) -> _Stage:
        return self._stage(screen, self._z)

    def outcome(
        self, stages: Sequence[_Stage], first_pass: tuple[float, float] | None, double_time: float
    ) -> tuple[float, float]:
        """The mean time to decide a proposal, and the share of them that read the data.

        `first_pass` is the time and the bracket's width of the pass in single precision.
        """
        lower, upper = np.full(len(self._level), -1.0), np.full(len(self._level), 1e9)
        time, undecided = 0.0, np.ones(len(lower))
        for stage in stages:
            time += float(np.mean(undecided * stage.time))
            lower, upper = np.maximum(lower, stage.lower), np.minimum(upper, stage.upper)
            # Widening the bracket and scaling back sees shares far below 1 / _PILOT_SIZE.
            near = (lower <= self._level) & (self._level < upper + 0.2)
            undecided = near * (upper - lower) / (upper - lower + 0.2)
        reading = float(undecided.mean())
        if first_pass is None:
            return time + reading * double_time, reading
        # A level's density near the loss is at most the acceptance rate.
        rereading = np.mean(undecided * np.minimum(first_pass[1] / np.minimum(upper - lower, 1), 1))
        rereading = min(float(rereading), first_pass[1] / self.proposals_per_draw)
        return time + reading * first_pass[0] + rereading * double_time, reading

    @staticmethod
    def _stage(screen: Screen | None, z: Floats) -> _Stage:
        if screen is None or not len(z):
            return _Stage(np.zeros(len(z)), np.full(len(z), -np.inf), np.full(len(z), np.inf))
        time = 4 + 0.025 * len(screen.coefficients) + 0.03 * z.shape[1] ** 2
        return _Stage(np.full(len(z), time), *bracket(screen, z))
