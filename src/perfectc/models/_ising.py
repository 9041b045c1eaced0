"""The Ising model, without frustration."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from perfectc._checks import as_count, as_flag, as_floats, as_number, require_aligned
from perfectc._core.common import StopFlag
from perfectc._errors import InputError
from perfectc._results.records import Variable
from perfectc._running.sampler import Arrays, Filled, Key
from perfectc._running.supervisor import Supervisor
from perfectc.cftp import BoundingChain
from perfectc.cftp._sampler import CouplerSampler
from perfectc.models._coupled import CoupledModel, Coupling, ProvedMonotoneChain
from perfectc.models._ising_graph import (
    Bonds,
    ferromagnetic_signs,
    lattice,
    make_kernel,
    weighted_graph,
)

_OPEN_BELOW, _OPEN_ABOVE = 1, 2  # the bits of a bond in the random-cluster chain's set
_MOST_UPDATES = 2**30  # of single spins or bonds in one try, which sets the look-back limit
_LEAST_LIMIT = 2**12
_STRONGEST = 1e290  # so that the pull on a spin stays finite


@dataclass(kw_only=True)
class _FlippedSampler(CouplerSampler):
    """Draws the ferromagnet, and flips its sites back."""

    signs: NDArray[np.int8]

    def fill(self, key: Key, start: int, out: Arrays, stop: StopFlag) -> Filled:
        filled = super().fill(key, start, out, stop)
        out["spins"][: filled.finished] *= self.signs
        return filled


class Ising(CoupledModel):
    """Spins of -1 and +1 on a rectangle, or by `from_graph` on any graph without frustration.

    The weight of the spins s is ``exp(beta * sum(s[i] * s[j]) + sum(field * s))``, with the first
    sum over bonds. ``sample`` returns "spins", as int8. Its methods are "random_cluster", which is
    fast at every temperature, and "heat_bath", which also allows a field of both signs. "auto"
    takes the first wherever it applies.

    Negative bonds are served if flipping some sites makes every bond positive, as for an
    antiferromagnet on a bipartite graph. The field is flipped with them, so on an antiferromagnet
    a uniform one has both signs. Any other model is frustrated, and raises `InputError`.

    Parameters
    ----------
    shape : tuple of int
        The sides of the lattice, in any number of dimensions.
    beta : float
        The inverse temperature. In two dimensions it is critical at 0.4407. Below 0 it gives an
        antiferromagnet, whose periodic sides must be even (or 1).
    periodic : bool
        Whether the last site along an axis is bonded to the first. On a side of 2, that doubles
        the bond.
    field : float or array_like
        The external field, for all sites or for each. It is not multiplied by `beta`.

    Examples
    --------
    >>> spins = pc.models.Ising((32, 32), beta=0.44).sample(10, rng=1)["spins"]
    """

    __module__ = "perfectc.models"
    _methods = ("random_cluster", "heat_bath")
    _advice = (
        "The heat bath is slow at low temperatures: bring beta nearer to 0, or use"
        ' method="random_cluster" with no field, or one that opposes no bond.'
    )

    def __init__(
        self, shape: int | Sequence[int], beta: float, periodic: bool = True, *, field: Any = 0.0
    ) -> None:
        sides = [shape] if np.ndim(np.asarray(shape, dtype=object)) == 0 else list(shape)  # type: ignore[arg-type]
        if not sides:
            raise InputError("shape must have at least one side")
        periodic = as_flag("periodic", periodic)
        lengths = tuple(as_count("each side of shape", side, minimum=1) for side in sides)
        self._build(lengths, lattice(lengths, periodic), beta, field)

    @classmethod
    def from_graph(cls, couplings: Any, beta: float = 1.0, *, field: Any = 0.0) -> Ising:
        """Make the model on a graph.

        Parameters
        ----------
        couplings : array_like or scipy.sparse matrix
            Symmetric, such as an adjacency matrix. Each pair i < j adds
            ``beta * couplings[i, j] * s[i] * s[j]`` to the log weight. Every cycle must have an
            even number of bonds where that factor is negative.
        beta, field
            As for a lattice.

        Returns
        -------
        Ising
        """
        require_aligned("couplings and field", couplings, field)
        sites, graph = weighted_graph(couplings)
        model = cls.__new__(cls)
        model._build((sites,), graph, beta, field)
        return model

    def _build(self, shape: tuple[int, ...], graph: Bonds, beta: float, field: Any) -> None:
        beta, field = as_number("beta", beta), as_floats("field", field)
        if field.shape not in ((), shape):
            raise InputError(f"field must be a number or have shape {shape}, not {field.shape}")
        strongest = abs(beta) * float(np.abs(graph.weights).max(initial=0))
        if max(strongest, np.abs(field).max()) > _STRONGEST:
            raise InputError(f"field, and beta times each coupling, must be within {_STRONGEST:g}")
        field = np.broadcast_to(field, shape).reshape(-1)
        self._signs = ferromagnetic_signs(graph, beta, field)
        if self._signs is not None:
            field = field * self._signs
        self._shape, self._kernel = shape, make_kernel(graph, beta, field)
        self._bonds = int(np.count_nonzero(beta * graph.weights) + np.count_nonzero(field))
        self._mixed_field = field.min() < 0 < field.max()
        self._description = f"<Ising of shape {shape}, {len(graph.ends):,} bonds, beta {beta:g}>"
        suits = "heat_bath" if self._mixed_field else "random_cluster"
        super().__init__([Variable("spins", shape, "int8")], suits, len(field))

    def __repr__(self) -> str:
        return self._description

    def _set_up(self, method: str, coupling: Coupling, supervisor: Supervisor) -> CouplerSampler:
        sampler = super()._set_up(method, coupling, supervisor)
        if self._signs is None:
            return sampler
        settings = {field.name: getattr(sampler, field.name) for field in fields(sampler)}
        return _FlippedSampler(**settings, signs=self._signs.reshape(self._shape))

    def _couple(self, method: str) -> Coupling:
        c, up = self._kernel, np.ones(self._shape, np.int8)
        limit = max(_LEAST_LIMIT, _MOST_UPDATES // (up.size + self._bonds))
        if method == "heat_bath":
            noise = None, up.size  # uniforms
            return Coupling(ProvedMonotoneChain(c["heat_bath"], noise, -up, up, limit))
        if self._mixed_field:
            flipped = "" if self._signs is None else " once the negative bonds are made positive"
            raise InputError(f'field has both signs{flipped}, so use method="heat_bath"')
        everything = np.zeros(c.struct.set_size(), np.uint8)
        everything[: self._bonds] = _OPEN_ABOVE
        closed = np.zeros(max(self._bonds, 1), np.uint8)
        chain = BoundingChain(
            c["sweep_bonds"], everything, c["single"], state=closed, max_lookback=limit
        )
        return Coupling(chain, finish=c["colour"])

    def _plot_options(self, method: str) -> tuple[str, dict[str, Any]]:
        if method == "heat_bath":
            return "mean spin" if self._signs is None else "staggered mean spin", {}
        return "share of bonds open", {"statistic": self._open_shares}

    def _open_shares(self, bounds: NDArray[np.uint8]) -> list[float]:
        bonds = bounds[: self._bonds]
        counts = (np.count_nonzero(bonds & layer) for layer in (_OPEN_BELOW, _OPEN_ABOVE))
        return [int(count) / max(self._bonds, 1) for count in counts]
