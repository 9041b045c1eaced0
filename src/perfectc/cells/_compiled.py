"""A whole model as tapes: the density of each independent block, and the outputs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import reduce
from operator import or_
from typing import Any

import numpy as np

from perfectc._checks import Floats
from perfectc._core.cells import MAX_DIMENSION, Tape
from perfectc._errors import InputError, TooExpensiveError
from perfectc._records import Variable
from perfectc._supervisor import Supervisor
from perfectc.cells._graph import Graph, Op, Scalar, Terms, spelled_out, total
from perfectc.cells._laws import Claim
from perfectc.cells._statements import Statement

_PROBES = 2000
_PROBE_WORK = 5e6  # nodes evaluated
_PROBE_REACH = 8.0  # how far the log prior of a probe may be below the best one's
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Block:
    """Coordinates that are independent of all the others, after the data as before."""

    density: Tape
    names: tuple[str, ...]  # the parameter of each coordinate
    floors: tuple[str, ...]  # the ways in which its likelihood might have no bound
    scalars: Tape  # the scalar parameters among `names`, for messages
    scalar_names: tuple[str, ...]

    def describe(self, point: Floats) -> str:
        values = self.scalars.outputs(point)[0] if self.scalar_names else ()
        return ", ".join(f"{n} = {v:.3g}" for n, v in zip(self.scalar_names, values, strict=True))


@dataclass(frozen=True)
class CompiledModel:
    """The log posterior is `log_constant` plus the blocks' log densities, less the log evidence.

    `outputs` takes the blocks' coordinates, end to end, to the scalars of `variables` in order.
    """

    blocks: tuple[Block, ...]
    outputs: Tape
    variables: tuple[Variable, ...]
    log_constant: float
    covers: list[Any] = field(default_factory=list)  # see _cover.py; the methods share them


def compile_model(
    graph: Graph, statements: Sequence[Statement], supervisor: Supervisor
) -> CompiledModel:
    owners = {axis: statement for statement in statements for axis in statement.axes}
    if not owners:
        raise InputError("the model has no parameters; add one with param()")
    terms, log_constant = spelled_out(total(statement.log_density for statement in statements))
    blocks, axes = [], []
    for mask, own_terms in _independent_parts(graph, terms, list(owners)):
        supervisor.check()
        block_axes = [axis for axis in owners if mask >> axis & 1]
        blocks.append(_block(graph, own_terms, block_axes, [owners[axis] for axis in block_axes]))
        axes += block_axes
    _check_claims(graph, statements, axes, supervisor)
    named = [statement for statement in statements if statement.is_recorded]
    outputs = graph.tape([value for statement in named for value in statement.values.flat], axes)
    variables = tuple(Variable(str(statement.name), statement.values.shape) for statement in named)
    return CompiledModel(tuple(blocks), outputs, variables, log_constant)


def _independent_parts(graph: Graph, terms: Terms, axes: list[int]) -> list[tuple[int, Terms]]:
    masks = [1 << axis for axis in axes]
    for mask in {graph.masks[node] for node, _ in terms}:
        joined = sum(other for other in masks if other & mask)
        masks = [*(other for other in masks if not other & mask), joined]
    return [
        (mask, tuple(term for term in terms if graph.masks[term[0]] & mask))
        for mask in sorted(masks)
    ]


def listed(names: Sequence[str]) -> str:
    return ", ".join(map(repr, dict.fromkeys(names)))


def _block(graph: Graph, terms: Terms, axes: list[int], owners: list[Statement]) -> Block:
    names = tuple(str(owner.name) for owner in owners)
    if len(axes) > MAX_DIMENSION:
        raise TooExpensiveError(
            f"{listed(names)} make {len(axes)} unknowns that depend on each other. Model allows"
            f" {MAX_DIMENSION}, and about 5 are practical. Integrate some out, or use pc.glm or one"
            " of pc.models."
        )
    floors = {
        f"{graph.labels[node]}, through "
        + listed(
            [n for axis, n in zip(axes, names, strict=True) if graph.masks[node] >> axis & 1]
        ): 0
        for node in graph.needed_by(node for node, _ in terms)
        if graph.nodes[node].op == Op.FLOORED
    }
    inside = sum(1 << axis for axis in axes)
    scalars = {
        str(owner.name): value
        for owner in owners
        if not owner.values.ndim
        and not graph.masks[graph.number(value := owner.values.item())] & ~inside
    }
    density = graph.tape([Scalar(graph, terms) if terms else 0.0], axes)
    return Block(
        density, names, tuple(floors), graph.tape(list(scalars.values()), axes), tuple(scalars)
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


def _check_claims(
    graph: Graph, statements: Sequence[Statement], axes: list[int], supervisor: Supervisor
) -> None:
    """Refuse a model that is undefined in the bulk of its prior. Further out, its density is 0."""
    for place, statement in enumerate(statements):
        supervisor.check()
        if not (claims := _claims_of(graph, statement)):
            continue
        tape = graph.tape([claim.value for claim in claims], axes)
        count = int(np.clip(_PROBE_WORK / tape.size, 20, _PROBES))
        priors = [s.log_density for s in _causes(graph, claims, statements[:place])]
        points = _probes(graph.tape([total(priors)], axes), count)
        failed = (tape.outputs(points) < -_ROUNDING).any(axis=0)
        if failed.any():
            claim = claims[failed.argmax()]
            causes = [str(s.name) for s in _causes(graph, [claim], statements)]
            raise InputError(
                f"{statement.subject}: {claim.message}, but that fails for values of"
                f" {listed(causes)} that the prior allows. Change the prior, or pass the expression"
                " through pc.math.exp or pc.math.expit."
            )


def _probes(log_prior: Tape, count: int) -> Floats:
    """Fixed points at which the prior is not tiny."""
    rng, levels = np.random.default_rng(0), log_prior.levels
    points = rng.choice([0.1, 0.4, 1.5], (count, 1)) * rng.standard_normal((count, len(levels)))
    points = np.where(levels > 0, levels * rng.random(points.shape), points)
    heights = log_prior.log_density(points)
    return points[heights >= heights.max() - _PROBE_REACH]
