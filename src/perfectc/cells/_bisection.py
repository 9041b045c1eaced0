"""Coupling from the past for a model: random-walk Metropolis on each block's unit cube."""

from __future__ import annotations

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from perfectc._checks import Floats
from perfectc._core.bisection import CubeCoupler, CubeOutputs
from perfectc._core.cells import Cube
from perfectc._core.common import StopFlag
from perfectc._errors import InputError, TooExpensiveError
from perfectc._running.supervisor import Supervisor
from perfectc.cells._bisection_grid import bound_grid, evaluation_seconds, fit_cube
from perfectc.cells._compiled import Block, CompiledModel
from perfectc.cells._refinement import Cover, covers_of
from perfectc.cells._statements import listed
from perfectc.cftp._chain import PILOT_KEY
from perfectc.cftp._sampler import LOOKBACK, CouplerSampler, as_bytes

# Every fitted density has about the same width, so one proposal suits them all. More cells would
# shorten the look-back a little, and lengthen the steps a lot.
_PROPOSAL_SD = {"bisection": 0.7, "multishift": 0.55}
_CELLS_ON_A_LINE, _CELLS_ON_A_SIDE = 8, 2

# Times are seconds on a nominal core, counted from the tape, so no clock affects the draws.
_SLOWEST_DRAW = 0.3
_PILOT_SECONDS = 0.05
_FEWEST_PILOTS, _MOST_PILOTS = 3, 24
_ADVICE = (
    'Use method="rejection", which is exact too. Coupling needs a few parameters that are not'
    " strongly correlated, and modes that are not far apart for their width."
)


class CubeWalk(NamedTuple):
    cube: Cube
    side: int  # cells along each axis
    bounds: Floats
    sd: float


def prepare(model: CompiledModel, method: str, supervisor: Supervisor) -> CouplerSampler:
    if any(variable.name == LOOKBACK.name for variable in model.variables):
        raise InputError(
            f"method={method!r} records {LOOKBACK.name!r} itself; rename that variable"
        )
    walks, lookbacks = [], []
    for block, cover in zip(model.blocks, covers_of(model, supervisor), strict=True):
        walks.append(_walk(block, cover, method, supervisor))
        lookbacks.append(supervisor.call(partial(_usual_lookback, block, walks[-1], method)))
    return CouplerSampler(
        partial(CubeCoupler, walks, method),
        model.variables,
        method=method,
        first_lookback=max(lookbacks) * (2 if len(walks) > 2 else 1),
        make_finish=partial(CubeOutputs, [walk.cube for walk in walks], model.outputs),
        advice=_ADVICE,
    )


def _refusal(block: Block, method: str, reason: str) -> TooExpensiveError:
    return TooExpensiveError(
        f"method={method!r} would be too slow for {listed(block.names)}: {reason}. {_ADVICE}"
    )


def _seconds(block: Block, visits: float, evaluations: float) -> float:
    return 7e-9 * len(block.names) * visits + evaluation_seconds(block.density) * evaluations


def _walk(block: Block, cover: Cover, method: str, supervisor: Supervisor) -> CubeWalk:
    fit, d = fit_cube(cover), len(block.names)
    # The highest state moves only when a proposal lands in the peak. The factor 3^d is a low guess.
    steps = 3**d * math.exp(min(fit.log_peak - cover.log_mass, 100))
    if _seconds(block, steps, steps / 2**d) > _SLOWEST_DRAW:
        raise _refusal(block, method, f"its paths would take about {steps:.0e} steps to meet")
    side = _CELLS_ON_A_LINE if d == 1 else _CELLS_ON_A_SIDE
    bounds = bound_grid(fit, side, supervisor)
    if bounds is None:
        raise _refusal(block, method, "the bounds on its cells did not tighten")
    return CubeWalk(fit.cube, side, bounds, _PROPOSAL_SD[method])


def _usual_lookback(block: Block, walk: CubeWalk, method: str, stop: StopFlag) -> int:
    """A look-back that most draws of a pilot run need no more than. It changes no draw."""
    coupler = CubeCoupler([walk], method)
    state, unused = as_bytes(np.empty((1, len(block.names)))), np.empty(1, np.int64)
    found: list[int] = []
    lookback, earlier = 2, block.precise_seconds
    while len(found) < _MOST_PILOTS and not stop.is_set():
        seconds = _seconds(block, *coupler.work()) + block.precise_seconds - earlier
        if seconds > _PILOT_SECONDS and len(found) >= _FEWEST_PILOTS:
            break
        if seconds > _SLOWEST_DRAW * (_FEWEST_PILOTS + len(found)):
            raise _refusal(block, method, f"its paths had not met after {lookback // 2:,} steps")
        draw = len(found)
        if coupler.sample("cftp", lookback, lookback, None, PILOT_KEY, draw, state, unused, stop)[
            0
        ]:
            found.append(lookback)
            lookback = 2
        else:
            lookback *= 2
    return sorted(found)[2 * len(found) // 3] if found else lookback
