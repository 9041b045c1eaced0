"""Refuses a model that is undefined on a real share of its prior: see docs/cells.md."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import partial, reduce
from operator import or_

import numpy as np

from perfectc._checks import Floats
from perfectc._core.cells import ENDLESS, MAX_DIMENSION, Partition, Tape
from perfectc._errors import InputError
from perfectc._running.supervisor import Supervisor
from perfectc.cells._algebra import at_least, support
from perfectc.cells._graph import Graph, Op, Scalar, Value, axes_in, spelled_out, total
from perfectc.cells._laws import Claim
from perfectc.cells._masses import log_mass
from perfectc.cells._shear import middles
from perfectc.cells._statements import Statement, listed

_PROBES = 2000
_PROBE_WORK = 5e6  # nodes evaluated
_PROBE_REACH = 8.0  # how far the log prior of a probe may be below the best one's
_ROUNDING = 1e-9
_LOG_TOLERATED_SHARE = math.log(1e-6)  # of the prior
_CELLS_FOR_EACH_AXIS = 1000
_CELL_WORK = 5e5  # nodes bounded
_STARTS, _DESCENT_STEPS, _NUDGE = 16, 25, 1e-8


def check_claims(
    graph: Graph, statements: Sequence[Statement], axes: list[int], supervisor: Supervisor
) -> None:
    """Probes find a broad failure in any dimension. Cells find a narrow or a distant one."""
    for place, statement in enumerate(statements):
        supervisor.check()
        if not (claims := _claims_of(graph, statement)):
            continue
        earlier = statements[:place]
        claim = _failure_at_probes(graph, claims, earlier, axes)
        if isinstance(statement.log_density, Scalar):  # a derived quantity takes away no mass
            for group in _groups(graph, claims):
                claim = claim or _failure_on_cells(graph, group, earlier, supervisor)
        if claim:
            causes = [str(s.name) for s in _causes(graph, [claim], statements)]
            raise InputError(
                f"{statement.subject}: {claim.message}, but that fails for values of"
                f" {listed(causes)} that the prior allows. Change the prior, or pass the expression"
                " through pc.math.exp or pc.math.expit."
            )


def _claims_of(graph: Graph, statement: Statement) -> list[Claim]:
    """Those that it states, and then that each logarithm is defined."""
    claims = list(statement.claims)
    numbers = map(graph.number, [statement.log_density, *statement.values.flat])
    for node in (graph.nodes[number] for number in graph.needed_by(numbers)):
        if node.op in (Op.LOG, Op.LOG1P):
            shift = float(node.op == Op.LOG1P)
            if graph.ranges[node.terms[0][0]][0] + shift < 0:
                argument = graph.scalar(node.terms[0][0]) + shift
                assert isinstance(argument, Scalar)
                claims.append(
                    Claim(argument, "log, sqrt and fractional powers need an argument of 0 or more")
                )
    return claims


def _causes(
    graph: Graph, claims: Sequence[Claim], statements: Sequence[Statement]
) -> list[Statement]:
    mask = reduce(or_, (graph.masks[graph.number(claim.value)] for claim in claims))
    return [s for s in statements if any(mask >> axis & 1 for axis in s.axes)]


def _failure_at_probes(
    graph: Graph, claims: Sequence[Claim], earlier: Sequence[Statement], axes: list[int]
) -> Claim | None:
    tape = graph.tape([claim.value for claim in claims], axes)
    count = int(np.clip(_PROBE_WORK / tape.size, 20, _PROBES))
    priors = [s.log_density for s in _causes(graph, claims, earlier)]
    points = _probes(graph.tape([total(priors)], axes), count)
    failed = (tape.outputs(points) < -_ROUNDING).any(axis=0)
    return claims[int(failed.argmax())] if failed.any() else None


def _probes(log_prior: Tape, count: int) -> Floats:
    """Fixed points at which the prior is not tiny."""
    rng, levels = np.random.default_rng(0), log_prior.levels
    points = rng.choice([0.1, 0.4, 1.5], (count, 1)) * rng.standard_normal((count, len(levels)))
    spread = rng.random(points.shape)
    counts = np.where(levels == ENDLESS, 1e6**spread - 1, levels * spread)
    points = np.where(levels > 0, counts, points)
    heights = log_prior.log_density(points)
    return points[heights >= heights.max() - _PROBE_REACH]


def _groups(graph: Graph, claims: Sequence[Claim]) -> Iterable[list[Claim]]:
    """Claims that can share a tape.

    A tape vanishes where one of its logarithms is undefined. That would hide the claim about the
    logarithm's argument, so claims are kept apart by how deeply they nest logarithms.
    """
    numbered = {graph.number(claim.value): claim for claim in claims}
    depths: dict[int, int] = {}
    for number in graph.needed_by(numbered):
        op, terms, _ = graph.nodes[number]
        depths[number] = max((depths[k] for k, _ in terms), default=0) + (op in (Op.LOG, Op.LOG1P))
    groups = defaultdict(list)
    for number, claim in numbered.items():
        groups[graph.masks[number], depths[number], claim.message].append(claim)
    return groups.values()


def prior_of(
    graph: Graph, statements: Sequence[Statement], value: Value
) -> tuple[Value, list[int]]:
    """The log prior, up to a constant, of the coordinates behind a value; and those coordinates."""
    terms, _ = spelled_out(total(s.log_density for s in statements if s.axes))
    mask, reached = 0, graph.masks[graph.number(value)]
    while mask != reached:
        mask = reached
        reached = reduce(or_, (graph.masks[k] for k, _ in terms if graph.masks[k] & mask), mask)
    terms = tuple(term for term in terms if graph.masks[term[0]] & mask)
    return Scalar(graph, terms) if terms else 0.0, axes_in(mask)


def _failure_on_cells(
    graph: Graph, claims: Sequence[Claim], earlier: Sequence[Statement], supervisor: Supervisor
) -> Claim | None:
    """Bound the prior mass on which the claims fail. They depend on the same coordinates."""
    log_prior, axes = prior_of(graph, earlier, claims[0].value)
    if len(axes) > MAX_DIMENSION:  # more than a block may have
        return None
    shortfall = total(at_least(-claim.value, 0) for claim in claims)
    if not isinstance(fails := support(shortfall - _ROUNDING * len(claims)), Scalar):
        return None
    whole, failing = (Partition(graph.tape([f], axes)) for f in (log_prior, log_prior + fails))
    supervisor.call(partial(whole.refine, 3 ** len(axes) + 30 * len(axes)))
    tolerated = log_mass(whole) + _LOG_TOLERATED_SHARE
    count, most = 16, min(_CELLS_FOR_EACH_AXIS * len(axes), _CELL_WORK / failing.tape.size)
    while (count := 2 * count) <= most:
        supervisor.call(partial(failing.refine, count))
        if log_mass(failing, "log_least_mass") > tolerated:
            return claims[0]
        if log_mass(failing) <= tolerated:
            break

    # A thin region holds no whole cell, so descend into it from the cells that it may cross.
    lowest = whole.tape.log_density(middles(whole.cells(), None)).max() - _PROBE_REACH
    cells = failing.cells()
    if not len(cells := cells[cells["range"][:, 1] >= lowest]):
        return None
    starts = middles(cells[np.argsort(-cells["log_mass"])][:: 1 + len(cells) // _STARTS], None)
    for points in _descents(graph.tape([claim.value for claim in claims], axes), starts):
        supervisor.check()
        for point in points[failing.tape.log_density(points) >= lowest]:
            if failing.tape.enclose(failing.tape.box_at(point))[0][0] >= lowest:  # not by rounding
                return claims[0]
    return None


def _descents(claims: Tape, points: Floats) -> Iterator[Floats]:
    """Newton's method from each point, aimed just past the nearest zero of a claim."""
    (count, d), rows = points.shape, np.arange(len(points))
    points = points + 1e-3 * np.random.default_rng(0).random(points.shape)  # off any symmetry
    nudges = np.vstack([np.zeros(d), np.diag(_NUDGE * (claims.levels == 0))])

    def values_at(points: Floats) -> Floats:
        return claims.outputs(points).reshape(len(points), count, -1) + 10 * _ROUNDING

    for _ in range(int(np.clip(_PROBE_WORK / (claims.size * count * (d + 4)), 3, _DESCENT_STEPS))):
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
