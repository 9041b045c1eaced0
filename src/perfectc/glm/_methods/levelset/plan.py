"""Chooses the stages of the accept loop. Nothing here can affect exactness."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from perfectc._checks import Floats
from perfectc._core.glm import Likelihood
from perfectc._core.levelset import GROUP, AcceptLoop
from perfectc._running.supervisor import Supervisor
from perfectc.glm._methods.levelset.envelope import Band, BandEnvelope
from perfectc.glm._methods.levelset.pilot import Pilot, proposal_time, single_time
from perfectc.glm._methods.levelset.screens import Screen, floor_screen, pass_screen
from perfectc.glm._methods.levelset.single_precision import single_rows
from perfectc.glm._methods.levelset.taylor import (
    radial_screen,
    split_rows,
    taylor_screen,
    taylor_sums,
)
from perfectc.glm._methods.mode import ExpandedPosterior

_SHARES_READ = (1 / 32, 1 / 8, 1 / 3)  # by the screens that read the worst rows
_MOST_READING_TIME = 5e4  # nanoseconds, for one of those screens
_MOST_READING_WORK = 2e10  # rows times axes to the degree, as is the next
_MOST_QUARTIC_WORK = 3e11
_MOST_CUBIC_AXES, _MOST_QUARTIC_AXES = 120, 40
_CUBIC_TIME, _QUARTIC_TIME = 0.02, 0.1  # nanoseconds a coefficient
_PASS_OVERHEAD = 20  # nanoseconds
_PASS_WIDENINGS = (1.3, 1, 0.7)  # of the radius within which single precision serves
_GRAIN_SECONDS, _MOST_GRAIN_SECONDS, _MOST_GRAIN = 0.004, 0.5, 16384


@dataclass(frozen=True)
class AcceptPlan:
    """What the accept loop reads, as ``pc_levelset`` in csrc/levelset/levelset.h describes it."""

    bands: tuple[Band, ...]
    last_bits: list[int]
    floors: tuple[Screen | None, ...]
    screens: tuple[Screen, ...]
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


def make_plan(
    posterior: ExpandedPosterior, envelope: BandEnvelope, supervisor: Supervisor
) -> AcceptPlan:
    plain, dim = _plain_plan(posterior, envelope), posterior.dim
    pilot = Pilot(AcceptLoop(plain), envelope, posterior, supervisor)
    floors = tuple(supervisor.map(lambda band, _: floor_screen(posterior, band), envelope.bands))
    degrees = _worthwhile_degrees(posterior)
    screens = _taylor_screens(posterior, degrees, pilot.radius, supervisor)
    stages = [pilot.floor_stage(floors), *map(pilot.screen_stage, screens)]
    last = _whole_pass(posterior, pilot.radius, supervisor)
    choice = pilot.best(stages, last)
    if choice.time_reading > choice.time / 3 + proposal_time(dim) / 2:
        readers = _reading_screens(posterior, degrees, pilot.radius, supervisor)
        choice = pilot.best([*stages, *map(pilot.screen_stage, readers)], last)

    each = pilot.proposals_per_draw
    cost = 1e-9 * (each * (proposal_time(dim) + choice.time) + proposal_time(dim))
    chosen = [stage.screen for stage in choice.stages if stage.screen]
    if last and last.rows and choice.reads_single:
        plain = replace(plain, likelihood=last.rows.likelihood)
        chosen.append(last)
    return replace(
        plain,
        floors=floors if any(stage is stages[0] for stage in choice.stages) else plain.floors,
        screens=tuple(chosen),
        grain=_grain(cost, each * choice.share_reading),
        proposals_per_draw=each,
        cost=cost,
    )


def _plain_plan(posterior: ExpandedPosterior, envelope: BandEnvelope) -> AcceptPlan:
    """Every proposal reads the data, in double precision."""
    size = sum(np.sum(r.weight * r.value * (1 + np.abs(r.eta))) for r in posterior.blocks)
    later = np.cumsum(envelope.shares[:0:-1])[::-1]  # summed from the tail, whose share is tiny
    return AcceptPlan(
        bands=envelope.bands,
        last_bits=[max(2**64 - 1 - int(share * 2.0**64), 0) for share in (*later, 0)],
        floors=(None,) * len(envelope.bands),
        screens=(),
        likelihood=Likelihood(posterior.blocks, posterior.dim),
        gradient=posterior.gradient,
        precision=posterior.prior_precision,
        gamma=envelope.gamma,
        tolerance=1e-6 + 1e-14 * float(size),
        mode=posterior.mode,
        basis=posterior.basis,
    )


def affords_quartic(rows: int, dim: int) -> bool:
    return dim <= _MOST_QUARTIC_AXES and rows * dim**4 < _MOST_QUARTIC_WORK


def _worthwhile_degrees(posterior: ExpandedPosterior) -> list[int]:
    dim, rows = posterior.dim, posterior.row_count
    pass_time = single_time(posterior.blocks) + _PASS_OVERHEAD
    if not rows or dim > _MOST_CUBIC_AXES or _CUBIC_TIME * dim**3 / 6 > pass_time:
        return []
    return [3, 4] if affords_quartic(rows, dim) and _QUARTIC_TIME * dim**4 / 24 < pass_time else [3]


def _taylor_screens(
    posterior: ExpandedPosterior, degrees: Sequence[int], radius: float, supervisor: Supervisor
) -> list[Screen]:
    if not degrees:
        return []
    sums = taylor_sums(posterior.blocks, max(degrees), radius, supervisor)
    screens = [taylor_screen(posterior, sums, degree, radius) for degree in degrees]
    return list(filter(None, [radial_screen(posterior, sums, radius), *screens]))


def _reading_screens(
    posterior: ExpandedPosterior, degrees: Sequence[int], radius: float, supervisor: Supervisor
) -> Iterator[Screen]:
    """Taylor screens that read the rows which they would fit worst."""
    if not degrees or posterior.row_count * posterior.dim ** max(degrees) > _MOST_READING_WORK:
        return
    pass_time = single_time(posterior.blocks)
    shares = [share for share in _SHARES_READ if share * pass_time < _MOST_READING_TIME]
    for worst, others in split_rows(posterior, shares):
        if rest := single_rows(worst, radius, supervisor):
            sums = taylor_sums(others, max(degrees), radius, supervisor)
            screens = (taylor_screen(posterior, sums, degree, radius, rest) for degree in degrees)
            yield from filter(None, screens)


def _whole_pass(
    posterior: ExpandedPosterior, radius: float, supervisor: Supervisor
) -> Screen | None:
    for widening in _PASS_WIDENINGS if posterior.blocks else ():
        if rows := single_rows(posterior.blocks, widening * radius, supervisor):
            return pass_screen(posterior, rows)
    return None


def _grain(cost: float, passes_per_draw: float) -> int:
    """A few milliseconds of work, or up to half a second if that is what fills a pass's lanes."""
    filling = 4 * GROUP / max(passes_per_draw, 1e-9)
    draws = max(_GRAIN_SECONDS / cost, min(filling, _MOST_GRAIN_SECONDS / cost))
    return int(np.clip(draws, 1, _MOST_GRAIN))
