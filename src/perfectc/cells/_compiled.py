"""A whole model as tapes: the density of each independent block, and the outputs."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

from perfectc._checks import Floats
from perfectc._core.cells import MAX_DIMENSION, Tape
from perfectc._errors import InputError, TooExpensiveError
from perfectc._results.records import Variable
from perfectc._running.supervisor import Supervisor
from perfectc.cells._algebra import support
from perfectc.cells._claims import check_claims, logarithm_argument
from perfectc.cells._effects import integrate_effects
from perfectc.cells._graph import Graph, Op, Scalar, Terms, Value, spelled_out, total
from perfectc.cells._poles import has_pole
from perfectc.cells._precise import PreciseTape
from perfectc.cells._prior_terms import Priors
from perfectc.cells._statements import Statement, first_users, listed


@dataclass(frozen=True)
class Block:
    """Coordinates that are independent of all the others, after the data as before."""

    density: Tape
    names: tuple[str, ...]  # the parameter of each coordinate
    floors: tuple[str, ...]  # the ways in which its likelihood might have no bound
    scalars: Tape  # the scalar parameters among `names`, for messages
    scalar_names: tuple[str, ...]

    @property
    def precise_seconds(self) -> float:
        """What its last resort has cost so far, on a nominal core."""
        resort = self.density.last_resort
        return resort.seconds if isinstance(resort, PreciseTape) else 0.0

    def describe(self, point: Floats) -> str:
        values = self.scalars.outputs(point)[0] if self.scalar_names else ()
        return ", ".join(f"{n} = {v:.3g}" for n, v in zip(self.scalar_names, values, strict=True))

    def unbounded(self) -> TooExpensiveError:
        is_t = any(floor.startswith("StudentT") for floor in self.floors)
        return TooExpensiveError(
            f"found no finite bound on the likelihood as {' or '.join(self.floors[:3])}. The data,"
            " or some of them under a mixture or a t law, may be fitted exactly there. Use a prior"
            " that vanishes quickly at that end, as InverseGamma does, or keep the parameter away."
            + (" If df is unknown, keeping it above 1 is usually enough." if is_t else "")
        )


@dataclass(frozen=True)
class CompiledModel:
    """The log posterior is `log_constant` plus the blocks' log densities, less the log evidence.

    `outputs` takes the blocks' coordinates, end to end, to the scalars of `variables` in order.
    """

    blocks: tuple[Block, ...]
    outputs: Tape
    variables: tuple[Variable, ...]
    log_constant: float
    covers: list[Any] = field(default_factory=list)  # see _refinement.py; the methods share them

    @contextmanager
    def limiting_last_resort(self, seconds: float) -> Iterator[None]:
        """For a pilot run, which refuses the model if any tape's last resort would take longer."""
        with ExitStack() as stack:
            for tape in [*(block.density for block in self.blocks), self.outputs]:
                if isinstance(tape.last_resort, PreciseTape):
                    stack.enter_context(tape.last_resort.limited(seconds))
            yield


def compile_model(
    graph: Graph, statements: Sequence[Statement], supervisor: Supervisor
) -> CompiledModel:
    owners = {axis: statement for statement in statements for axis in statement.axes}
    if not owners:
        raise InputError("the model has no parameters; add one with param()")
    named = [statement for statement in statements if statement.is_recorded]
    values = [value for statement in named for value in statement.values.flat]
    log_density, values = integrate_effects(graph, _restricted(graph, statements), values)
    users = first_users(graph, statements)
    terms, log_constant = spelled_out(log_density)
    blocks, axes, floored = [], [], []
    for mask, own_terms in _independent_parts(graph, terms, list(owners)):
        supervisor.check()
        block_axes = [axis for axis in owners if mask >> axis & 1]
        own = [owners[axis] for axis in block_axes]
        blocks.append(_block(graph, own_terms, block_axes, own, users))
        axes += block_axes
        if blocks[-1].floors:
            floored.append((blocks[-1], Scalar(graph, own_terms), block_axes))
    priors = Priors(graph, statements)
    check_claims(graph, statements, users, priors, supervisor)
    for block, density, block_axes in floored:
        if has_pole(graph, priors, density, block_axes, supervisor):
            raise block.unbounded()
    outputs = _with_last_resort(graph, values, axes, users, "the draws", is_density=False)
    variables = tuple(Variable(str(statement.name), statement.values.shape) for statement in named)
    return CompiledModel(tuple(blocks), outputs, variables, log_constant)


def _restricted(graph: Graph, statements: Sequence[Statement]) -> list[Statement]:
    """With no density where a parameter's value is undefined, even if no later line uses it."""
    seen = set(graph.needed_by(graph.number(s.log_density) for s in statements))
    result = list(statements)
    for place, statement in enumerate(statements):
        if statement.axes:
            nodes = graph.needed_by(map(graph.number, statement.values.flat), seen)
            seen.update(nodes)
            if domains := [support(x) for k in nodes if (x := logarithm_argument(graph, k))]:
                log_density = total([statement.log_density, *domains])
                result[place] = replace(statement, log_density=log_density)
    return result


def _with_last_resort(
    graph: Graph,
    values: Sequence[Value],
    axes: list[int],
    users: dict[int, Statement],
    whole: str,
    *,
    is_density: bool,
) -> Tape:
    tape, nodes = graph.tape(values, axes), graph.needed_by(map(graph.number, values))
    subjects = [users[node].subject if node in users else whole for node in nodes]
    tape.last_resort = PreciseTape(tape, subjects, is_density=is_density)
    return tape


def _independent_parts(graph: Graph, terms: Terms, axes: list[int]) -> list[tuple[int, Terms]]:
    masks = [1 << axis for axis in axes]
    for mask in {graph.masks[node] for node, _ in terms}:
        joined = sum(other for other in masks if other & mask)
        masks = [*(other for other in masks if not other & mask), joined]
    return [
        (mask, tuple(term for term in terms if graph.masks[term[0]] & mask))
        for mask in sorted(masks)
    ]


def _block(
    graph: Graph,
    terms: Terms,
    axes: list[int],
    owners: list[Statement],
    users: dict[int, Statement],
) -> Block:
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
    value, whole = Scalar(graph, terms) if terms else 0.0, f"the posterior of {listed(names)}"
    density = _with_last_resort(graph, [value], axes, users, whole, is_density=True)
    return Block(
        density, names, tuple(floors), graph.tape(list(scalars.values()), axes), tuple(scalars)
    )
