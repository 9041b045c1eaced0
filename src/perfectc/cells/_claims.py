"""Refuses a model that is undefined on a real share of its prior: see docs/cells.md."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from functools import partial, reduce
from operator import or_
from typing import NamedTuple

import numpy as np

from perfectc._checks import Floats
from perfectc._core.cells import ENDLESS, MAX_DIMENSION, Partition, Tape, TapeEvaluator
from perfectc._errors import InputError
from perfectc._running.supervisor import Supervisor
from perfectc.cells._algebra import at_least, support
from perfectc.cells._graph import Graph, Op, Scalar, axes_in, total
from perfectc.cells._masses import log_mass
from perfectc.cells._prior_terms import Priors
from perfectc.cells._shear import middles
from perfectc.cells._statements import Statement, first_users, listed

# Work is counted in nodes: evaluated at a point for probes, and bounded on a cell for cells.
_FEWEST_PROBES, _PROBES = 20, 2000
_PROBE_WORK, _ALL_PROBE_WORK = 5e6, 3e7  # for one group of claims, and for the model
_PROBE_SDS = 0.1, 0.4, 1.5
_PROBE_REACH = 8.0  # how far the log prior of a probe may be below the best one's
_MOST_SUSPECTS = 32  # probes that fail in doubles, and are then enclosed
_ROUNDING = 1e-9
_LOG_TOLERATED_SHARE = math.log(1e-6)  # of the prior
_FEWEST_CELLS, _CELLS_FOR_EACH_AXIS = 32, 1000
_PRIOR_CELLS_FOR_EACH_AXIS = 30
_CELL_WORK, _ALL_CELL_WORK = 5e5, 3e6
_GROUP_WORK, _WORK_FOR_EACH_NODE = 5e3, 100  # of making a group's tapes
_POINTS_IN_A_CELL = 5  # evaluations that cost as much
_STEP_WORK = 1000  # of NumPy's part in a step of descent
_STARTS, _FEWEST_STEPS, _DESCENT_STEPS, _NUDGE = 16, 3, 25, 1e-8


class _Stated(NamedTuple):
    value: Scalar  # is never negative
    message: str
    statement: Statement


def check_claims(
    graph: Graph,
    statements: Sequence[Statement],
    users: dict[int, Statement],
    priors: Priors,
    supervisor: Supervisor,
) -> None:
    """Probes find a broad failure in any dimension. Cells find a narrow or a distant one.

    All the statements share one budget of each, so claims on the same parameters go together.
    """
    claims = _claims_of(graph, statements, users)
    causes = {mask: _causes(priors, mask) for mask in {_mask(graph, [claim]) for claim in claims}}
    groups = _grouped(claims, (causes[_mask(graph, [claim])] for claim in claims))
    work = min(_PROBE_WORK, _ALL_PROBE_WORK / max(len(groups), 1))
    for group in groups:
        supervisor.check()
        if failed := _failure_at_probes(graph, group, priors, work):
            raise _error(graph, failed, priors)

    groups = _sharing_tapes(graph, [claim for claim in claims if _has_mass(claim.statement)])
    search = _CellSearch(graph, priors, supervisor)
    for done, group in enumerate(groups):
        if search.work_left <= 0:
            break
        work = min(_CELL_WORK, search.work_left / (len(groups) - done))
        if failed := search.failure(group, work):
            raise _error(graph, failed, priors)


def _has_mass(statement: Statement) -> bool:
    """A derived quantity takes away none where it is undefined."""
    return isinstance(statement.log_density, Scalar)


def logarithm_argument(graph: Graph, number: int) -> Scalar | None:
    """If the node is a logarithm that might be undefined, what must not be negative."""
    op, terms, _ = graph.nodes[number]
    shift = float(op == Op.LOG1P)
    if op not in (Op.LOG, Op.LOG1P) or graph.ranges[terms[0][0]][0] + shift >= 0:
        return None
    argument = graph.scalar(terms[0][0]) + shift
    assert isinstance(argument, Scalar)
    return argument


def _claims_of(
    graph: Graph, statements: Sequence[Statement], users: dict[int, Statement]
) -> list[_Stated]:
    """Those that are stated, and then that each logarithm is defined. Each comes once."""
    claims = [_Stated(*claim, statement) for statement in statements for claim in statement.claims]
    message = "log, sqrt and fractional powers need an argument of 0 or more"
    for owners in (first_users(graph, list(filter(_has_mass, statements))), users):
        claims += [
            _Stated(argument, message, statement)
            for node, statement in owners.items()
            if (argument := logarithm_argument(graph, node))
        ]
    first: dict[int, _Stated] = {}
    for claim in claims:
        first.setdefault(graph.number(claim.value), claim)
    return list(first.values())


def _mask(graph: Graph, claims: Iterable[_Stated]) -> int:
    return reduce(or_, (graph.masks[graph.number(claim.value)] for claim in claims))


def _causes(priors: Priors, mask: int) -> tuple[str, ...]:
    return tuple(dict.fromkeys(str(priors.owners[axis].name) for axis in axes_in(mask)))


def _error(graph: Graph, claim: _Stated, priors: Priors) -> InputError:
    return InputError(
        f"{claim.statement.subject}: {claim.message}, but that fails for values of"
        f" {listed(_causes(priors, _mask(graph, [claim])))} that the prior allows. Change the"
        " prior, or pass the expression through pc.math.exp or pc.math.expit."
    )


def _grouped(claims: Sequence[_Stated], keys: Iterable[Hashable]) -> list[list[_Stated]]:
    groups = defaultdict(list)
    for claim, key in zip(claims, keys, strict=True):
        groups[key].append(claim)
    return list(groups.values())


def _failure_at_probes(
    graph: Graph, claims: Sequence[_Stated], priors: Priors, work: float
) -> _Stated | None:
    log_prior, axes = priors.behind(_mask(graph, claims))
    tape = graph.tape([claim.value for claim in claims], axes)
    count = int(np.clip(work / tape.size, _FEWEST_PROBES, _PROBES))
    points = _probes(graph.tape([log_prior], axes), count)
    suspects = points[(tape.outputs(points) < -_ROUNDING).any(axis=1)]
    evaluator = TapeEvaluator(tape)
    for point in suspects[: min(count // 10, _MOST_SUSPECTS)]:
        if (failed := evaluator.enclose_outputs(point)[:, 1] < -_ROUNDING).any():
            return claims[int(failed.argmax())]
    return None


def _probes(log_prior: Tape, count: int) -> Floats:
    """Fixed points at which the prior is not tiny."""
    rng, levels = np.random.default_rng(0), log_prior.levels
    points = rng.choice(_PROBE_SDS, (count, 1)) * rng.standard_normal((count, len(levels)))
    spread = rng.random(points.shape)
    counts = np.where(levels == ENDLESS, 1e6**spread - 1, levels * spread)
    points = np.where(levels > 0, counts, points)
    heights = log_prior.log_density(points)
    return points[heights >= heights.max() - _PROBE_REACH]


def _sharing_tapes(graph: Graph, claims: Sequence[_Stated]) -> list[list[_Stated]]:
    """Groups of claims on the same coordinates, those with the fewest nested logarithms first.

    A tape vanishes where one of its logarithms is undefined. That would hide the claim about the
    logarithm's argument, so claims are kept apart by how deeply they nest logarithms.
    """
    numbers = [graph.number(claim.value) for claim in claims]
    depths: dict[int, int] = {}
    for number in graph.needed_by(numbers):
        op, terms, _ = graph.nodes[number]
        depths[number] = max((depths[k] for k, _ in terms), default=0) + (op in (Op.LOG, Op.LOG1P))
    keys = ((graph.masks[k], depths[k], c.message) for k, c in zip(numbers, claims, strict=True))
    return sorted(_grouped(claims, keys), key=lambda group: depths[graph.number(group[0].value)])


class _CellSearch:
    """Bounds the prior mass on which claims fail, until the model's budget is spent."""

    def __init__(self, graph: Graph, priors: Priors, supervisor: Supervisor) -> None:
        self._graph, self._priors, self._supervisor = graph, priors, supervisor
        self.work_left = _ALL_CELL_WORK

    def failure(self, claims: Sequence[_Stated], work: float) -> _Stated | None:
        graph = self._graph
        log_prior, axes = self._priors.behind(_mask(graph, claims))
        self.work_left -= _GROUP_WORK
        if len(axes) > MAX_DIMENSION:  # more than a block may have
            return None
        shortfall = total(at_least(-claim.value, 0) for claim in claims)
        if not isinstance(fails := support(shortfall - _ROUNDING * len(claims)), Scalar):
            return None
        whole, failing = (Partition(graph.tape([f], axes)) for f in (log_prior, log_prior + fails))
        values = graph.tape([claim.value for claim in claims], axes)
        self.work_left -= _WORK_FOR_EACH_NODE * values.size
        self._refine(whole, 3 ** len(axes) + _PRIOR_CELLS_FOR_EACH_AXIS * len(axes))
        point = self._point_on_cells(whole, failing, work)
        if point is None:
            point = self._point_by_descent(whole, failing, values, work)
        if point is None:
            return None
        return claims[int(TapeEvaluator(values).enclose_outputs(point)[:, 1].argmin())]

    def _refine(self, partition: Partition, count: int) -> None:
        self.work_left -= (count - len(partition)) * partition.tape.size
        self._supervisor.call(partial(partition.refine, count))

    def _point_on_cells(self, whole: Partition, failing: Partition, work: float) -> Floats | None:
        """One at which a claim fails, if the cells prove that too much of the prior does."""
        tolerated = log_mass(whole) + _LOG_TOLERATED_SHARE
        most = min(_CELLS_FOR_EACH_AXIS * len(whole.tape.levels), work / failing.tape.size)
        count = _FEWEST_CELLS
        while count <= most and log_mass(failing) > tolerated:
            self._refine(failing, count)
            if log_mass(failing, "log_least_mass") > tolerated:
                cells = failing.cells()
                return np.asarray(middles(cells, None)[cells["log_least_mass"].argmax()])
            count *= 2
        return None

    def _point_by_descent(
        self, whole: Partition, failing: Partition, values: Tape, work: float
    ) -> Floats | None:
        """A thin region holds no whole cell, so descend into it from cells that it may cross."""
        lowest = whole.tape.log_density(middles(whole.cells(), None)).max() - _PROBE_REACH
        cells, tape = failing.cells(), failing.tape
        if not len(cells := cells[cells["range"][:, 1] >= lowest]):
            return None
        starts = middles(cells[np.argsort(-cells["log_mass"])][:: 1 + len(cells) // _STARTS], None)
        point_count = len(starts) * (len(tape.levels) + 5)
        step_work = _STEP_WORK + values.size * point_count / _POINTS_IN_A_CELL
        step_count = int(np.clip(work / step_work, _FEWEST_STEPS, _DESCENT_STEPS))
        for points in _descents(values, starts, step_count):
            self._supervisor.check()
            self.work_left -= step_work
            for point in points[tape.log_density(points) >= lowest]:
                if tape.enclose(tape.box_at(point))[0][0] >= lowest:  # not by rounding
                    return np.asarray(point)
        return None


def _descents(claims: Tape, points: Floats, step_count: int) -> Iterator[Floats]:
    """Newton's method from each point, aimed just past the nearest zero of a claim."""
    (count, d), rows = points.shape, np.arange(len(points))
    points = points + 1e-3 * np.random.default_rng(0).random(points.shape)  # off any symmetry
    nudges = np.vstack([np.zeros(d), np.diag(_NUDGE * (claims.levels == 0))])

    def values_at(points: Floats) -> Floats:
        return claims.outputs(points).reshape(len(points), count, -1) + 10 * _ROUNDING

    for _ in range(step_count):
        with np.errstate(all="ignore"):
            values = values_at(points + nudges[:, np.newaxis])
            slopes = (values[1:] - values[0]) / _NUDGE
            lengths = np.linalg.norm(slopes, axis=0)
            distances = np.nan_to_num(values[0] / lengths, nan=np.inf)
            nearest = distances.argmin(axis=1)
            steps = (slopes / lengths * distances.clip(0, 1))[:, rows, nearest].T
            trials = points - np.multiply.outer([0.3, 1, 2], np.nan_to_num(steps))
            points = trials[values_at(trials)[:, rows, nearest].argmin(axis=0), rows]
        yield points
