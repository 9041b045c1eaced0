"""Symmetric tensors, packed as their entries i <= j <= ... in lexicographic order."""

from __future__ import annotations

import functools
import itertools

import numpy as np
from numpy.typing import NDArray

from perfectc._checks import Floats


@functools.lru_cache(maxsize=8)
def packed_indices(dim: int, degree: int) -> NDArray[np.intp]:
    """The indices of each packed entry, with a row for each axis."""
    entries = itertools.combinations_with_replacement(range(dim), degree)
    return np.fromiter(itertools.chain.from_iterable(entries), np.intp).reshape(-1, degree).T


def pack(full: Floats) -> Floats:
    return full[tuple(packed_indices(len(full), full.ndim))]


def unpack(packed: Floats, dim: int, degree: int) -> Floats:
    full = np.empty((dim,) * degree)
    for order in itertools.permutations(packed_indices(dim, degree)):
        full[order] = packed
    return full


def monomial_coefficients(packed: Floats, dim: int, degree: int) -> Floats:
    """The coefficients of T(z, ..., z) / degree!, in the packed order."""
    indices = packed_indices(dim, degree)
    repeats = np.ones(len(packed))  # the product of the factorials of the powers
    for axis in range(1, degree):
        repeats *= (indices[: axis + 1] == indices[axis]).sum(axis=0)
    return packed / repeats


def product_of_quadratics(outer: Floats, dim: int) -> Floats:
    """The tensor of (z'Az)(z'Bz), from the outer product of A and B packed, or a sum of such."""
    place = unpack(np.arange(float(len(outer))), dim, 2).astype(np.intp)
    i, j, k, m = packed_indices(dim, 4)
    both = outer + outer.T
    pairings = ((i, j, k, m), (i, k, j, m), (i, m, j, k))
    return np.sum([both[place[a, b], place[c, d]] for a, b, c, d in pairings], axis=0) / 6
