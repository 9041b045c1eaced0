"""Searches for an exact fit that makes the posterior improper, even far out: see docs/cells.md."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from perfectc._checks import Floats
from perfectc._core.cells import Partition, Tape
from perfectc._running.supervisor import Supervisor
from perfectc.cells._algebra import LOG_LEAST_SCALE, support
from perfectc.cells._graph import Graph, Op, Scalar, Value, spelled_out, total
from perfectc.cells._masses import log_mass
from perfectc.cells._prior_terms import Priors
from perfectc.cells._shear import middles

_MOST_SCALES = 3
_PRIOR_POWER = 0.01  # the search tries near places first, and reaches far ones
_WORK, _MOST_WORK = 4e5, 4e6  # nodes bounded, for each scale
_FEWEST_CELLS, _MOST_CELLS = 100, 400  # for each axis
_RULED_OUT = -1e9  # a log density
_CANDIDATES = 4
_PRIOR_CELLS = 300
_LEAST_ORDER = 1e-3  # of a pole; a lower one is rounding
_NARROW_SHARE, _NARROW_WIDTH = 1e-11, 1e-150  # a side within either is as good as a point
_NUDGE = 1e-6  # relative
_SLACK = 50.0  # for the constants that multiply a power of the scale


def has_pole(
    graph: Graph,
    priors: Priors,
    density: Scalar,
    axes: list[int],
    supervisor: Supervisor,
) -> bool:
    """Whether the mass at an exact fit is found not to fall as some scale shrinks."""
    own = dict(density.terms)
    prior, _ = spelled_out(priors.behind(sum(1 << axis for axis in axes))[0])
    log_prior = total(Scalar(graph, (term,)) for term in prior if term[0] in own)
    for node, log_scale in list(_scales(graph, density))[:_MOST_SCALES]:
        is_beyond = support(LOG_LEAST_SCALE - log_scale)
        least, above = (
            graph.substituted([total([density, -log_prior])], {node: LOG_LEAST_SCALE + step})[0]
            for step in (0, 1)
        )
        # The scale is held at its least. If its coordinates do more, they must agree with that.
        is_tied = graph.masks[graph.number(least)] & graph.masks[node]
        rest = total([log_prior * _PRIOR_POWER, is_beyond if is_tied else 0.0])
        tape, other = (graph.tape([total([fit, rest])], axes) for fit in (least, above))
        order = max((_order(tape, other, box) for box in _peaks(tape, supervisor)), default=-1)
        if order > _LEAST_ORDER:
            log_share = _log_share(graph, priors, is_beyond, supervisor)
            if log_share - order * LOG_LEAST_SCALE > -_SLACK:
                return True
    return False


def _scales(graph: Graph, density: Scalar) -> Iterator[tuple[int, Scalar]]:
    """Each node that `floored` made, if it holds a log scale at its least; and that log scale."""
    for node in graph.needed_by([graph.number(density)]):
        op, terms, _ = graph.nodes[node]
        if op == Op.CAPPED and graph.nodes[terms[1][0]].op == Op.FLOORED:
            log_scale = graph.nodes[terms[1][0]].terms[0][0]
            if graph.ranges[log_scale][0] < LOG_LEAST_SCALE:
                yield node, graph.scalar(log_scale)


def _peaks(tape: Tape, supervisor: Supervisor) -> list[Floats]:
    """A few boxes, each within rounding of a point, on which the bound is highest."""
    d, search = len(tape.levels), Partition(tape, dives=True)
    most = int(np.clip(_WORK / tape.size, d * _FEWEST_CELLS, d * _MOST_CELLS))
    most = min(most, int(_MOST_WORK / tape.size))
    for count in (most // 10, most):
        supervisor.call(partial(search.refine, count))
        cells = search.cells()
        if not len(cells := cells[cells["range"][:, 1] > _RULED_OUT]):
            return []
    cells = cells[np.argsort(-cells["range"][:, 1] - cells["depth"])[:_CANDIDATES]]
    points = middles(cells, None)[..., np.newaxis]
    is_narrow = np.diff(cells["box"]) <= _NARROW_SHARE * abs(points) + _NARROW_WIDTH
    return list(np.where(is_narrow, cells["box"], [tape.box_at(x) for x in points[..., 0]]))


def _order(tape: Tape, other: Tape, box: Floats) -> float:
    """The likelihood's integral near the box goes as the scale to the minus this power.

    `other` has e times the scale. Each axis that the fit pins down takes one power away.
    """
    if not (height := tape.enclose(box)[0][1]) > _RULED_OUT:
        return -np.inf
    if height < 0 and not np.isfinite(tape.outputs(box.T)).any():
        return -np.inf  # a residual overflows, so its bound ignores the scale
    nudges = np.diag(_NUDGE * (1 + abs(box[:, 0])) * (tape.levels == 0))[..., np.newaxis]
    pinned = sum(tape.enclose(box + nudge)[0][1] < height - _SLACK for nudge in nudges)
    return height - other.enclose(box)[0][1] - pinned


def _log_share(graph: Graph, priors: Priors, log_indicator: Value, supervisor: Supervisor) -> float:
    """Roughly, of the prior."""
    log_prior, axes = priors.behind(graph.masks[graph.number(log_indicator)])
    whole, part = (Partition(graph.tape([log_prior + f], axes)) for f in (0.0, log_indicator))
    for partition in (whole, part):
        supervisor.call(partial(partition.refine, _PRIOR_CELLS))
    return log_mass(part) - log_mass(whole)
