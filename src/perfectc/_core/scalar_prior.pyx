"""Priors on one number, as the kernels evaluate them."""

import numpy as np

ctypedef double (*prior_function)(const pc_scalar_prior *, double) noexcept nogil


def evaluate(const double[::1] packed, str what, points):
    """Apply "value", "log_density", "slope" or "log_pdf" to each of `points`."""
    cdef prior_function[4] functions = [
        pc_scalar_prior_value, pc_scalar_prior_log_density, pc_scalar_prior_slope,
        pc_scalar_prior_log_pdf
    ]
    cdef int which = ("value", "log_density", "slope", "log_pdf").index(what)
    if packed.nbytes != sizeof(pc_scalar_prior):
        raise ValueError("not a packed prior")
    result = np.array(points, dtype=np.float64, order="C")
    cdef double[::1] flat = result.reshape(-1)
    cdef Py_ssize_t i
    for i in range(flat.shape[0]):
        flat[i] = functions[which](<const pc_scalar_prior *> &packed[0], flat[i])
    return result
