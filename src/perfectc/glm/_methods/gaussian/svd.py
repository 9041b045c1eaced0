"""A singular value decomposition that is accurate whatever the units of the columns."""

from __future__ import annotations

import ctypes

import numpy as np
from scipy import LowLevelCallable
from scipy.linalg import cython_lapack

from perfectc._checks import Floats
from perfectc._running.callbacks import addresses

_EVEN_SCALES = 1e5  # columns within this ratio keep 11 digits in an ordinary decomposition


def thin_svd(matrix: Floats) -> tuple[Floats, Floats, Floats]:
    """As ``np.linalg.svd(matrix, full_matrices=False)``."""
    scales = np.abs(matrix).max(axis=0)
    if scales.max() <= _EVEN_SCALES * scales.min(where=scales > 0, initial=np.inf):
        return np.linalg.svd(matrix, full_matrices=False)
    if len(matrix) >= len(scales):
        return _jacobi(matrix)
    left, singular, right = _jacobi(matrix.T)
    return right.T, singular, left.T


def _jacobi(matrix: Floats) -> tuple[Floats, Floats, Floats]:
    """LAPACK's dgejsv with full pivoting, for a tall matrix.

    SciPy's own wrapper holds the GIL, which would delay Ctrl-C by seconds on a large design.
    `cython_lapack` exports it as a plain C function of 19 pointers on every platform.
    """
    routine = LowLevelCallable.from_cython(cython_lapack, "dgejsv")
    # If a typedef hides a 32-bit integer, a little-endian machine reads the low half of an int64.
    integer = np.intc if " int *" in routine.signature else np.int64
    rows, columns = matrix.shape
    left, right = np.empty((rows, columns), order="F"), np.empty((columns, columns), order="F")
    singular, work = np.empty(columns), np.empty(2 * rows + 64 * columns + 2 * columns**2)
    m, n, work_size, info = (np.array(value, integer) for value in (rows, columns, len(work), 0))
    jobs = [np.array(letter, "S1") for letter in "FUVNNP"]
    copy, indices = np.array(matrix, order="F"), np.empty(2 * rows + 3 * columns, integer)
    arguments = [*jobs, m, n, copy, m, singular, left, m, right, n, work, work_size, indices, info]
    prototype = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * len(arguments))
    call = prototype(addresses("dgejsv", routine, routine.signature).function)
    call(*(argument.ctypes.data for argument in arguments))
    if info:
        raise np.linalg.LinAlgError("the decomposition of the design did not converge")
    return left, singular * (work[0] / work[1]), right.T
