"""Builds a mixture of tangent planes, spending on it about what it will save."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from perfectc._checks import Floats
from perfectc._core.common import StopFlag
from perfectc._errors import TooExpensiveError
from perfectc._logs import log_sum
from perfectc._running.memory import require_memory
from perfectc._running.supervisor import Supervisor
from perfectc.glm._data import Codes
from perfectc.glm._methods.grid.boxes import Boxes, GridPlan, Layer, gains, halve, place

MOST_ENTRIES = 2**22  # boxes times axes
_BYTES_AN_ENTRY = 100  # while the grid is built

# The set-up is balanced against this many draws, and fewer if they would take longer than this.
_NOMINAL_DRAWS = 20_000
_NOMINAL_SECONDS = 8.0
_TYPICAL_OVERHEAD = 1.22  # proposals a draw, for each axis
_TYPICAL_GROWTH = 2.0  # of the boxes, for each axis
_PLANES_A_BOX = 1.5  # tried

_MOST_ROUNDS = 60
_MOST_SPLIT_SECONDS = 3.0
_LEAST_GAIN = 0.02  # of the mass, for another round of splitting
_PLANES_A_SPLIT = 4
_TASK_SECONDS = 0.05
_TRUSTED_PLAN = 30  # a plan that misses the limit by this factor is not worth building


class Prices(NamedTuple):
    """Predicted seconds, from operation counts."""

    plane: float
    proposal: float
    finish: float = 0.0  # the rest of a draw, once a proposal is accepted

    def of_draw(self, proposals: float) -> float:
        return proposals * self.proposal + self.finish

    def of_typical_draw(self, dim: int) -> float:
        return self.of_draw(_TYPICAL_OVERHEAD ** min(dim, 100))

    def planes_worth(self, dim: int) -> float:
        """How many planes it is worth laying to save one proposal in every draw."""
        slowness = _NOMINAL_DRAWS * self.of_typical_draw(dim) / _NOMINAL_SECONDS
        draws = _NOMINAL_DRAWS / math.sqrt(max(slowness, 1))
        return draws * self.proposal / self.of_box(dim)

    def of_box(self, dim: int) -> float:
        """A plane, with the bookkeeping of its box."""
        return self.plane + 4e-7 * (dim + 1)

    def of_boxes(self, count: float, dim: int) -> float:
        return _PLANES_A_BOX * count * self.of_box(dim)

    def of_typical_grid(self, dim: int, layers: int = 1) -> float:
        """A forecast, for weak priors, before the boxes can be counted."""
        return self.of_boxes(min(layers * _TYPICAL_GROWTH ** min(dim, 100), _most_boxes(dim)), dim)


class PlaneMixture(NamedTuple):
    """The arrays of ``pc_mixture`` in csrc/grid/mixture.h, and the mixture's total mass."""

    centre: Floats
    axes: Floats
    precision: Floats
    tilt: Floats
    frame: Codes
    lower: Floats
    upper: Floats
    level: Floats
    slope: Floats
    drift: Floats
    cumulative: Floats
    log_mass: float
    proposals: float  # a draw, as predicted


def build_mixture(
    layers: Sequence[Layer],
    log_masses: Sequence[float],
    log_evidence: float,
    prices: Prices,
    supervisor: Supervisor,
    require: Callable[[float], None],
    charge: Callable[[float], None],
) -> PlaneMixture:
    """`log_masses` are the layers' masses under perfect grids, and like `log_evidence` estimates.

    `require` is given the predicted proposals a draw, and raises if they are too many. `charge`
    does the same for the predicted seconds of the work here.
    """
    dim = len(layers[0].frame.centre)
    unit = log_evidence - math.log(prices.planes_worth(dim))
    most = _most_boxes(dim)
    plans = [GridPlan(layer.frame) for layer in layers]
    counts, log_mass = _choose_grids(plans, np.array(log_masses), unit, most)
    if (proposals := _ratio(log_mass, log_evidence)) > _TRUSTED_PLAN:
        _require_roughly(require, proposals)
    size = sum(map(math.prod, counts))
    require_memory(_BYTES_AN_ENTRY * size * max(dim, 4), "the grid", "Drop or combine predictors.")
    charge(prices.of_boxes(size, dim))

    def placed(unplaced: Sequence[Boxes], label: str) -> tuple[list[Boxes], int]:
        return _place_all(layers, unplaced, unit, prices.of_box(dim), supervisor, label)

    boxes, tried = placed([plan.boxes(c) for plan, c in zip(plans, counts, strict=True)], "planes")
    planes_left = _MOST_SPLIT_SECONDS / prices.of_box(dim)
    planes_a_split = 2 * tried / sum(len(part.level) for part in boxes)
    for _ in range(_MOST_ROUNDS if dim else 0):
        room = min(int(planes_left / planes_a_split), most - sum(len(b.level) for b in boxes))
        least = unit + math.log(max(planes_a_split, _PLANES_A_SPLIT))
        chosen = _choose_splits(layers, boxes, least, room, supervisor)
        if not (splits := sum(mask.sum() for mask in chosen)):
            break
        parts = list(zip(layers, boxes, chosen, strict=True))
        halves, tried = placed([halve(a.frame, b.take(mask)) for a, b, mask in parts], "splits")
        planes_left, planes_a_split = planes_left - tried, tried / splits
        boxes = [
            Boxes.join([b.take(~mask), new])
            for (_, b, mask), new in zip(parts, halves, strict=True)
        ]
    proposals = _ratio(_log_total(boxes), log_evidence)
    require(proposals)
    return _pack(layers, boxes, proposals)


def least_proposals(precision: np.ndarray) -> float:
    """A low guess, for refusing at once: the cost of the axes that memory leaves uncut."""
    with_one_plane = -np.log(np.clip(np.sort(precision), 1e-200, 1)) / 2
    cut = int(math.log2(_most_boxes(len(precision))))
    return _ratio(with_one_plane[cut:].sum() / 2, 0)


def _most_boxes(dim: int) -> int:
    return MOST_ENTRIES // max(dim, 4)


def _require_roughly(require: Callable[[float], None], proposals: float) -> None:
    try:
        require(proposals / _TRUSTED_PLAN)
    except TooExpensiveError:
        require(proposals)


def _choose_grids(
    plans: Sequence[GridPlan], log_masses: Floats, unit: float, most: int
) -> tuple[list[list[int]], float]:
    """Give each layer a product grid, the largest of them shrinking until all fit in memory."""
    most_each = most
    while True:
        chosen = [p.choose(m - unit, most_each) for p, m in zip(plans, log_masses, strict=True)]
        counts, log_overheads = zip(*chosen, strict=True)
        sizes = [math.prod(each) for each in counts]
        if sum(sizes) <= most or max(sizes) == 1:
            return list(counts), log_sum(log_masses + log_overheads)
        most_each = max(sizes) * 2 // 3


def _place_all(
    layers: Sequence[Layer],
    boxes: Sequence[Boxes],
    unit: float,
    seconds_a_box: float,
    supervisor: Supervisor,
    label: str,
) -> tuple[list[Boxes], int]:
    size = max(8, int(_TASK_SECONDS / seconds_a_box))
    tasks = [
        (index, part.take(slice(first, first + size)))
        for index, part in enumerate(boxes)
        for first in range(0, len(part.level), size)
    ]

    def work(task: tuple[int, Boxes], stop: StopFlag) -> tuple[Boxes, int]:
        return place(layers[task[0]], task[1], unit, stop)

    parts = [[part.take(slice(0))] for part in boxes]
    results = supervisor.map(work, tasks, label)
    for (index, _), (done, _) in zip(tasks, results, strict=True):
        parts[index].append(done)
    return [Boxes.join(each) for each in parts], sum(tried for _, tried in results)


def _choose_splits(
    layers: Sequence[Layer], boxes: Sequence[Boxes], least: float, room: int, supervisor: Supervisor
) -> list[np.ndarray]:
    """Mark the boxes whose halving would remove a log mass over `least`: the best `room` only."""
    each = []
    for layer, part in zip(layers, boxes, strict=True):
        supervisor.check()
        heavy, gain = part.log_mass > least, np.full(len(part.level), -np.inf)
        gain[heavy] = gains(layer.frame, part.take(heavy))
        each.append(gain)
    best = np.sort(np.concatenate(each))[::-1]
    log_mass = _log_total(boxes)
    if math.isfinite(log_mass):  # a few wild boxes go first, since they may need many rounds
        least = max(least, log_mass - math.log(100 * len(best)))
    if len(best) > room:
        least = max(least, best[max(room, 0)])
    if log_sum(best[best > least]) < log_mass + math.log(_LEAST_GAIN):
        least = math.inf
    return [gain > least for gain in each]


def _pack(layers: Sequence[Layer], boxes: Sequence[Boxes], proposals: float) -> PlaneMixture:
    log_masses = np.concatenate(
        [
            part.log_base[:, np.newaxis] + layer.log_weights(part.drift)
            for layer, part in zip(layers, boxes, strict=True)
        ]
    )
    top = log_masses.max()
    cumulative = np.cumsum(np.exp(log_masses - top)).reshape(log_masses.shape)
    total, joined = cumulative[-1, -1], Boxes.join(boxes)
    frames = zip(*(layer.frame[:4] for layer in layers), strict=True)
    centre, axes, precision, tilt = (np.ascontiguousarray(field) for field in frames)
    return PlaneMixture(
        centre,
        axes,
        precision,
        tilt,
        np.repeat(np.arange(len(boxes), dtype=np.int64), [len(part.level) for part in boxes]),
        np.ascontiguousarray(joined.lower),
        np.ascontiguousarray(joined.upper),
        joined.level,
        np.ascontiguousarray(joined.slope),
        joined.drift,
        cumulative / total,
        float(top + math.log(total)),
        proposals,
    )


def _log_total(boxes: Sequence[Boxes]) -> float:
    return log_sum(np.concatenate([part.log_mass for part in boxes]))


def _ratio(log_mass: float, log_evidence: float) -> float:
    return math.exp(max(log_mass - log_evidence, 0)) if log_mass - log_evidence < 700 else math.inf
