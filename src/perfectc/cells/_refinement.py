"""Refines a block's cells until rejection from them is cheap, or says why it cannot be."""

from __future__ import annotations

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from perfectc._core.cells import (
    ENDLESS,
    FLOOR_MARGIN,
    CellEnvelope,
    Cube,
    Partition,
    Shear,
    Tape,
    cell_dtype,
)
from perfectc._errors import InputError, TooExpensiveError
from perfectc._logs import log_sum
from perfectc._running.supervisor import Supervisor
from perfectc.cells._compiled import Block, CompiledModel
from perfectc.cells._shear import find_shears, middles
from perfectc.cells._statements import listed

Cells = NDArray[Any]

# Times are seconds on a nominal core, counted from the tape, so no clock affects the draws.
MOST_BYTES = 2**28
MOST_SECONDS = 6.0
_SCOUTING_SECONDS = 0.05
_TRIAL_SECONDS = 0.25
_CLIMBING_SECONDS = 1.0
_SPARE_SECONDS = 1.0  # for starts that are dropped; any more comes out of the limit
_USUAL_SECONDS = 0.8
_PATIENT_SECONDS = 2.0
_HOPELESS_DOUBT = 15.0  # the log of the proposals for each draw
_PLANNED_DRAWS = 1e6  # within the usual time
_FEWEST_PLANNED_DRAWS = 2e4  # beyond it
_SLOWEST_DRAW = 0.02
_GROWTH = 1.3
_FEWEST_NEW_CELLS = 32
_FEWEST_CELLS = 100  # for each axis, however long the tape
_LOG_LEAST_SHARE = -745.0  # the smallest double
_FEW_LEVELS = 16  # so few get equal shares of the cube


class Cover(NamedTuple):
    envelope: CellEnvelope
    log_least_mass: float
    log_mass: float

    def cube(self, spread: float = 1.0) -> Cube:
        """The block on the unit cube, where the middle half spans about `spread` times as much as
        the middle half of the posterior does."""
        cells = self.envelope.cells
        points = middles(cells, self.envelope.shear)
        weights = np.exp(cells["log_mass"] - self.log_mass)
        low, centre, high = (
            np.array([np.quantile(x, q, weights=weights, method="inverted_cdf") for x in points.T])
            for q in (0.1, 0.5, 0.9)
        )
        widths = np.diff(cells["box"][weights.argmax()]).ravel()
        sd = np.maximum((high - low) / 2.56, np.minimum(widths, 1) / 4)
        levels = self.envelope.tape.levels
        sd[(levels > 0) & (levels <= _FEW_LEVELS)] = 0
        return Cube(self.envelope.tape, centre, 0.83 * spread * sd)


class _Progress:
    """What a partition has cost, and what a draw from it would."""

    def __init__(self, partition: Partition) -> None:
        masses, least, floors, axes, sheared = partition.columns(
            "log_mass", "log_least_mass", "may_floor", "axis", "is_sheared"
        )
        tape, uncut = partition.tape, axes < 0
        self.count = len(partition)
        self.seconds = self.count * _seconds_per_cell(tape)
        self.log_mass, self.log_least_mass = log_sum(masses), log_sum(least)
        self.floor_matters = log_sum(masses[floors]) > self.log_least_mass - FLOOR_MARGIN
        lasting = np.where(uncut, masses, least)  # whatever more cuts do
        self.floor_will_matter = log_sum(lasting[floors]) > self.log_mass - FLOOR_MARGIN
        self.is_stuck = self.floor_will_matter or log_sum(masses[uncut]) >= self.log_mass - 0.1
        self.is_mostly_sheared = log_sum(masses[sheared]) > self.log_mass - 0.5
        doubt = self.log_mass - self.log_least_mass
        wasted = math.expm1(doubt) if doubt < 100 else math.inf  # proposals, for each draw
        self.wasted_seconds = wasted * (1e-7 + 5e-9 * tape.size)

    @property
    def is_done(self) -> bool:
        """Whether cuts cannot help, or have cost as much as any more of them could save."""
        draws = _PLANNED_DRAWS if self.seconds < _USUAL_SECONDS else _FEWEST_PLANNED_DRAWS
        is_enough = not self.floor_matters and self.seconds >= draws * self.wasted_seconds
        return is_enough or self.is_stuck


def _seconds_per_cell(tape: Tape) -> float:
    """Two cells are bounded for each one that is added."""
    d = len(tape.levels)
    return 2e-9 * (300 * d + (tape.size + tape.operand_count / 3) * (45 + 1.2 * d * d))


def _refine(partition: Partition, seconds: float, supervisor: Supervisor) -> _Progress:
    tape = partition.tape
    d = len(tape.levels)
    most = min(MOST_BYTES // cell_dtype(d).itemsize, int(seconds / _seconds_per_cell(tape)))
    most = max(most, _FEWEST_CELLS * d + 3**d, len(partition))
    doubts = []
    while True:
        count = min(int(_GROWTH * len(partition)) + _FEWEST_NEW_CELLS, most)
        supervisor.call(partial(partition.refine, count))
        progress = _Progress(partition)
        doubts.append(progress.log_mass - progress.log_least_mass)
        if progress.is_done or count == most or _is_hopeless(progress, doubts):
            return progress


def _is_hopeless(progress: _Progress, doubts: list[float]) -> bool:
    """Whether the bounds would stay far apart even if they closed four times as fast as of late."""
    if progress.seconds < _PATIENT_SECONDS or len(doubts) < 4:
        return False
    gain = (doubts[-4] - doubts[-1]) / (3 * math.log(_GROWTH))
    return doubts[-1] - 4 * gain * math.log(MOST_SECONDS / progress.seconds) > _HOPELESS_DOUBT


def covers_of(model: CompiledModel, supervisor: Supervisor) -> list[Cover]:
    """Cover each block, once."""
    for block in model.blocks[len(model.covers) :]:
        model.covers.append(_cover(block, supervisor))
    return model.covers


def _best_start(tape: Tape, supervisor: Supervisor) -> tuple[Partition, _Progress, float]:
    """Plain cells, or those of the shear whose envelope is lowest after a trial; and the seconds
    spent on the others."""
    partition = Partition(tape)
    progress = _refine(partition, _SCOUTING_SECONDS, supervisor)
    if progress.is_done or progress.seconds > MOST_SECONDS:
        return partition, progress, 0.0
    trials, spent = [], progress.seconds
    most_steps = int(_CLIMBING_SECONDS / _seconds_per_cell(tape))
    for shear in find_shears(tape, partition.cells(), most_steps, supervisor):
        sheared = Partition(tape, shear)
        trials.append((sheared, latest := _refine(sheared, _TRIAL_SECONDS, supervisor)))
        spent += latest.seconds
        if latest.is_done or latest.is_mostly_sheared:  # a larger region would not help
            break
        if spent + latest.seconds > MOST_SECONDS:
            break
    partition, progress = min(
        trials, key=lambda trial: trial[1].log_mass, default=(partition, progress)
    )
    return partition, progress, spent - progress.seconds


def _cover(block: Block, supervisor: Supervisor) -> Cover:
    partition, progress, spent = _best_start(block.density, supervisor)
    if not progress.is_done:
        progress = _refine(partition, MOST_SECONDS - max(spent - _SPARE_SECONDS, 0), supervisor)
    cells = partition.cells()
    if progress.floor_matters or not progress.wasted_seconds <= _SLOWEST_DRAW:
        raise _failure(block, cells, partition.shear, progress)
    kept = cells[cells["log_mass"] > progress.log_mass + _LOG_LEAST_SHARE]
    envelope = CellEnvelope(block.density, partition.shear, kept)
    return Cover(envelope, progress.log_least_mass, progress.log_mass)


def _failure(block: Block, cells: Cells, shear: Shear | None, progress: _Progress) -> Exception:
    names = listed(block.names)
    if progress.log_mass == -math.inf:
        return InputError(
            f"the data are impossible for all values of {names} that the prior allows"
        )
    worst = cells[np.argmax(cells["log_mass"] + FLOOR_MARGIN * cells["may_floor"])]
    if (endless := (worst["box"][:, 1] == ENDLESS) & (block.density.levels == ENDLESS)).any():
        return TooExpensiveError(
            f"could not show that the count {block.names[endless.argmax()]!r} stays below"
            f" {ENDLESS:.0e}. Give it a prior with a lighter tail, or make it continuous."
        )
    if progress.floor_will_matter:
        return block.unbounded()
    place = block.describe(middles(worst[np.newaxis], shear)[0])
    if worst["may_floor"]:
        place = f"as {block.floors[0]}, so a Uniform prior that stops short of that end may help"
    else:
        place = f"along {block.names[worst['axis']]!r}" + (f", near {place}" if place else "")
    return TooExpensiveError(
        f"the bounds on the posterior of {names} did not tighten within {progress.count:,} cells"
        f" (the limits are {MOST_BYTES >> 20} MB and about {MOST_SECONDS:g} s). They are loosest"
        f" {place}. Use fewer parameters or narrower priors, or write the model so that its"
        " parameters depend less on each other."
    )
