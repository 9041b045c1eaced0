"""Priors on one number, as the kernels evaluate them."""

import numpy as np

ctypedef double (*law_function)(const pc_law *, double) noexcept nogil


def evaluate(const double[::1] packed, str what, points):
    """Apply "value", "log_density", "slope" or "log_pdf" to each of `points`."""
    cdef law_function[4] functions = [
        pc_law_value, pc_law_log_density, pc_law_slope, pc_law_log_pdf
    ]
    cdef int which = ("value", "log_density", "slope", "log_pdf").index(what)
    if packed.nbytes != sizeof(pc_law):
        raise ValueError("not a packed law")
    result = np.array(points, dtype=np.float64, order="C")
    cdef double[::1] flat = result.reshape(-1)
    cdef Py_ssize_t i
    for i in range(flat.shape[0]):
        flat[i] = functions[which](<const pc_law *> &packed[0], flat[i])
    return result
