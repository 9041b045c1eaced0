"""The bonds of an Ising model, in the form that its kernel reads."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

from perfectc._checks import Floats, as_floats, require_aligned_axes
from perfectc._core.models import IsingKernel
from perfectc._errors import InputError, TooExpensiveError
from perfectc._running.memory import require_memory
from perfectc.models._kernel import Kernel

_MOST_BONDS = 2**29  # so that arcs and search marks fit in 32 bits
_BYTES_PER_BOND = 150  # at the peak of the set-up


class Bonds(NamedTuple):
    ends: NDArray[Any]  # a row of two sites for each bond
    weights: Floats
    axes: NDArray[Any] | None = None  # on a plane lattice, the axis along which each bond runs


def require_room(bonds: int) -> None:
    if bonds > _MOST_BONDS:
        raise TooExpensiveError(f"{bonds:,} bonds are too many: use a smaller shape or graph")
    require_memory(bonds * _BYTES_PER_BOND, "this lattice", "Use a smaller one.")


def lattice(shape: tuple[int, ...], periodic: bool) -> Bonds:
    """Join each site to the next along each axis, in an order that keeps neighbours near."""
    require_room(math.prod(shape) * (len(shape) + 1))
    sites = np.arange(math.prod(shape), dtype=np.int32).reshape(shape)
    nexts = np.stack([np.roll(sites, -1, axis) for axis in range(len(shape))], axis=-1)
    own = np.broadcast_to(sites[..., np.newaxis], nexts.shape)
    kept = nexts != own if periodic else nexts > own
    ends = np.column_stack([own[kept], nexts[kept]])
    return Bonds(ends, np.ones(len(ends)), kept.nonzero()[-1] if len(shape) <= 2 else None)


def weighted_graph(couplings: Any) -> tuple[int, Bonds]:
    """Return the number of sites, and the bonds."""
    require_aligned_axes("couplings", couplings)
    if not sparse.issparse(couplings):
        couplings = as_floats("couplings", couplings, ndim=2)
    matrix = sparse.csr_array(couplings, copy=True)
    matrix.data = as_floats("couplings", matrix.data)
    sites = matrix.shape[0]
    if matrix.shape != (sites, sites) or not sites:
        raise InputError(f"couplings must be a square matrix, but has shape {matrix.shape}")
    if (wrong := abs(matrix - matrix.T) > 1e-12 * abs(matrix).max()).nnz:
        row, column = (int(index[0]) for index in wrong.nonzero())
        raise InputError(f"couplings must be symmetric, but is not at ({row}, {column})")
    upper = sparse.triu(matrix, k=1, format="coo")
    require_room(upper.nnz + sites)
    return sites, Bonds(np.column_stack([upper.row, upper.col]), upper.data)


def ferromagnetic_signs(graph: Bonds, beta: float, field: Floats) -> NDArray[np.int8] | None:
    """Return a sign for each site whose flip leaves no bond negative, or None if none is.

    Each connected part has two such choices, and takes the one with more of its field positive.
    """
    strength = beta * graph.weights
    if not (strength < 0).any():
        return None
    sites = len(field)
    first, second = graph.ends[strength != 0].T.astype(np.int64)
    opposed = strength[strength != 0] < 0
    # Node 2i is site i kept, and node 2i + 1 is it flipped. A bond joins the choices that suit it.
    joined = np.r_[2 * first, 2 * first + 1], np.r_[2 * second + opposed, 2 * second + ~opposed]
    links = sparse.coo_array((np.ones(len(joined[0]), bool), joined), (2 * sites, 2 * sites))
    count, labels = csgraph.connected_components(links, directed=False)
    kept, flipped = labels[::2], labels[1::2]
    if len(torn := np.flatnonzero(kept == flipped)):
        raise InputError(
            f"the model is frustrated: site {torn[0]} is joined to a cycle with an odd number of"
            " bonds whose beta * coupling is negative, so no flip of sites makes it a ferromagnet."
            " With beta below 0, each periodic side of a lattice must be even, or use"
            " periodic=False."
        )
    agreeing = np.bincount(np.where(field > 0, kept, flipped)[field != 0], minlength=count)
    is_kept = np.where(
        agreeing[kept] == agreeing[flipped], kept < flipped, agreeing[kept] > agreeing[flipped]
    )
    return np.where(is_kept, 1, -1).astype(np.int8)


def make_kernel(graph: Bonds, beta: float, field: Floats) -> Kernel:
    """Add the field as bonds to the ghost site, and list the arcs that leave each real site.

    The bonds lose their signs, so `field` is that of the flipped sites.
    """
    ghost = len(field)
    ends = np.concatenate([graph.ends, np.column_stack([np.arange(ghost), np.full(ghost, ghost)])])
    strength = np.concatenate([np.abs(beta * graph.weights), field])
    ends, strength = ends[strength != 0].astype(np.int32), strength[strength != 0]
    tails = ends.reshape(-1)
    first_arc = np.pad(np.bincount(tails, minlength=ghost)[:ghost].cumsum(), 1)
    first_arc[-1] = first_arc[-2]
    leaving = np.argsort(tails, kind="stable")[: first_arc[-1]]
    arcs = np.column_stack([tails[leaving ^ 1], leaving // 2]).astype(np.int32)
    chance = -np.expm1(-2 * np.abs(strength))
    ghost_spin = -1 if (field < 0).any() else 1
    tables = [ends, first_arc.astype(np.int32), arcs, strength, chance, ghost_spin]
    if graph.axes is not None and len(ends) and not field.any():
        tables += _drawing_on_torus(ends, graph.axes)
    return Kernel(IsingKernel, *tables)


def _drawing_on_torus(ends: NDArray[Any], axes: NDArray[Any]) -> list[NDArray[Any]]:
    """Return the next end anticlockwise from each, and a bit for the bonds that wrap each axis."""
    sites, directions = ends.reshape(-1), np.column_stack([axes, axes + 2]).reshape(-1)
    around = np.argsort(4 * sites.astype(np.int64) + directions)
    first = np.flatnonzero(np.diff(sites[around], prepend=-1))
    following = np.roll(around, -1)
    following[first - 1] = np.roll(around[first], 1)  # a site's last end leads back to its first
    turn = np.empty(len(around), np.int32)
    turn[around] = following
    return [turn, ((ends[:, 1] < ends[:, 0]) << axes).astype(np.uint8)]
