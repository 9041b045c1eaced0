"""Turns each line of a model into scalars on its graph."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from perfectc import _distributions as dists
from perfectc._checks import Floats, as_floats, require
from perfectc._errors import InputError
from perfectc.cells import _priors
from perfectc.cells._batches import Batch, Resolution
from perfectc.cells._expression import Expression, Values, values_of
from perfectc.cells._graph import Graph, Value, total
from perfectc.cells._laws import Claim, event_shape, laws_of
from perfectc.cells._likelihoods import SUPPORTS, likelihood_of
from perfectc.cells._squares import NormalFit

Shape = tuple[int, ...]


@dataclass(frozen=True)
class Statement:
    """A parameter, an observation (which has no name) or a derived quantity."""

    subject: str  # in messages
    name: str | None = None
    values: Values = field(default_factory=lambda: np.empty(0, dtype=object))
    log_density: Value = 0.0
    axes: range = range(0)  # the coordinates that it adds
    claims: Sequence[Claim] = ()
    family: str = ""
    is_recorded: bool = True
    fits: Sequence[NormalFit] = ()  # of normal data; their log densities add up to `log_density`

    @property
    def summary(self) -> str:
        if self.name is None:
            return self.subject
        shape = str(list(self.values.shape)) if self.values.ndim else ""
        return f"{self.name}{shape} {f'~ {self.family}' if self.family else '(derived)'}"


def first_users(graph: Graph, statements: Sequence[Statement]) -> dict[int, Statement]:
    """For each node that the statements need, the first that does."""
    users: dict[int, Statement] = {}
    for statement in statements:
        claimed = (claim.value for claim in statement.claims)
        numbers = map(graph.number, [statement.log_density, *statement.values.flat, *claimed])
        users.update(dict.fromkeys(graph.needed_by(numbers, users), statement))
    return users


def listed(names: Sequence[str]) -> str:
    return ", ".join(map(repr, dict.fromkeys(names)))


@contextlib.contextmanager
def _about(subject: str, distribution: Any) -> Iterator[None]:
    try:
        if not isinstance(distribution, dists.Distribution):
            raise InputError(
                f"expected a distribution such as pc.Normal(0, 1), not {distribution!r}"
            )
        yield
    except InputError as error:
        raise InputError(f"{subject}: {error}") from None


def _require_fit(given: Shape, shape: Shape, subject: str) -> None:
    pairs = zip(given[::-1], shape[::-1], strict=False)
    if len(given) > len(shape) or any(a not in (1, b) for a, b in pairs):
        raise InputError(
            f"the distribution has shape {given}, which does not fit {subject} {shape}"
        )


def parameter(graph: Graph, name: str, prior: Any, shape: Shape | None) -> Statement:
    subject, first_axis = f"the prior of {name!r}", len(graph.levels)
    claims: list[Claim] = []
    with _about(subject, prior):
        if getattr(prior, "cov", None) is not None:
            mean, event = values_of(prior.mean, graph), prior.cov.shape[:1]
            _require_fit(mean.shape, event, "cov, of length")
            _require_fit(event, shape := shape or event, "the shape")
            mean_list = np.broadcast_to(mean, event).tolist()
            parts = [
                _priors.correlated_normal(mean_list, prior.cov, graph)
                for _ in np.ndindex(shape[:-1])
            ]
        else:
            laws = laws_of(prior, graph, claims)
            event = event_shape(prior)
            _require_fit(laws.shape + event, shape := shape or laws.shape + event, "the shape")
            spread = np.broadcast_to(laws, shape[: len(shape) - len(event)])
            parts = [_priors.draw(law, graph) for law in spread.flat]
        if not parts:
            raise InputError("it is empty")
    values = np.array([scalars for scalars, _ in parts], dtype=object).reshape(shape)
    log_density = total(log_density for _, log_density in parts)
    axes = range(first_axis, len(graph.levels))
    return Statement(subject, name, values, log_density, axes, claims, type(prior).__name__)


def observation(graph: Graph, number: int, distribution: Any, data: Any) -> Statement:
    subject = f"observation {number} ({type(distribution).__name__})"
    claims: list[Claim] = []
    with _about(subject, distribution):
        if dists.find_symbolic(data) is not None:
            raise InputError("data must be numbers, not an expression of the parameters")
        y, log_jacobian = as_floats("data", data), 0.0
        if (support := SUPPORTS.get(type(distribution))) is not None:
            require("data", y, np.asarray(support[1](y)), support[0])
        if getattr(distribution, "cov", None) is not None:
            distribution, y, log_jacobian = _whitened(distribution, y, graph)
        batches = _batches(distribution, y, graph, claims)
        log_density, fits = likelihood_of(batches, Resolution.of(y))
        if log_density == -math.inf:
            raise InputError("the data cannot occur whatever the parameters (is a count above n?)")
    if log_jacobian:  # which the fits leave out
        log_density, fits = total([log_density, log_jacobian]), ()  # + would join independent terms
    return Statement(subject, log_density=log_density, claims=claims, is_recorded=False, fits=fits)


def _batches(distribution: Any, y: Floats, graph: Graph, claims: list[Claim]) -> list[Batch]:
    laws = laws_of(distribution, graph, claims)
    event = event_shape(distribution)
    if not event and laws.ndim == 1 and y.shape == (laws.size, 1):
        y = y[:, 0]
    _require_fit(laws.shape + event, y.shape, "the data, of shape")
    if not y.size:
        return []
    owners = np.broadcast_to(
        np.arange(laws.size).reshape(laws.shape), y.shape[: y.ndim - len(event)]
    )
    rows = y.reshape(-1, *event)[np.argsort(owners, axis=None, kind="stable")]
    return list(map(Batch, laws.flat, rows.reshape(laws.size, -1, *event)))


def _whitened(normal: Any, y: Floats, graph: Graph) -> tuple[dists.Normal, Floats, float]:
    event = normal.cov.shape[:1]
    _require_fit(event, y.shape, "the data, of shape")
    mean = values_of(normal.mean, graph)
    _require_fit(mean.shape, y.shape, "the data, of shape")
    inverse: Floats = np.linalg.inv(np.linalg.cholesky(normal.cov)).T
    spread = Expression(graph, np.broadcast_to(mean, mean.shape[:-1] + event))
    log_jacobian = float(np.log(inverse.diagonal()).sum()) * (y.size // len(inverse))
    return dists.Normal(spread @ inverse), y @ inverse, log_jacobian
