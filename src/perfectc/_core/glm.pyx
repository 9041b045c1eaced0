"""Curves, passes over the data, and moments."""

import math

import numpy as np

from cpython.mem cimport PyMem_Calloc, PyMem_Free

from perfectc._core.arrays cimport doubles, floats
from perfectc._core.common cimport StopFlag, check_status
from perfectc._core.vector cimport active_path


cdef extern from "glm/likelihood.h" nogil:
    const double PC_SINGLE_ABSOLUTE_ERROR, PC_SINGLE_RELATIVE_ERROR, PC_HEAVY_TERM, PC_SERIES_REACH

    ctypedef struct pc_jet:
        double d[5]

    ctypedef struct pc_curve_range:
        double least_fourth, most_fourth, fifth_size

    pc_jet pc_curve_jet(pc_curve curve, double x)
    double pc_curve_steepness(pc_curve curve, double low, double high)
    pc_curve_range pc_curve_range_on(pc_curve curve, double low, double high)
    pc_status pc_moments(pc_path path, const double *x, const double *weight, int64_t count,
                         int dim, int degree, double *moments)


SINGLE_ABSOLUTE_ERROR, SINGLE_RELATIVE_ERROR = PC_SINGLE_ABSOLUTE_ERROR, PC_SINGLE_RELATIVE_ERROR
HEAVY_TERM, SERIES_REACH = PC_HEAVY_TERM, PC_SERIES_REACH


def derivatives(int curve, const double[::1] x):
    """Return K and its first four derivatives, with a row for each order."""
    result = np.empty((5, x.shape[0]))
    cdef double[:, ::1] out = result
    cdef pc_jet jet
    cdef Py_ssize_t i, order
    with nogil:
        for i in range(x.shape[0]):
            jet = pc_curve_jet(<pc_curve> curve, x[i])
            for order in range(5):
                out[order, i] = jet.d[order]
    return result


def steepness(int curve, const double[::1] low, const double[::1] high):
    """Bound the size of the fourth and fifth derivatives on each interval."""
    result = np.empty(low.shape[0])
    cdef double[::1] out = result
    cdef Py_ssize_t i
    with nogil:
        for i in range(low.shape[0]):
            out[i] = pc_curve_steepness(<pc_curve> curve, low[i], high[i])
    return result


def ranges(int curve, const double[::1] low, const double[::1] high):
    """Return `pc_curve_range_on` each interval, with its three fields as rows."""
    result = np.empty((3, low.shape[0]))
    cdef double[:, ::1] out = result
    cdef pc_curve_range found
    cdef Py_ssize_t i
    with nogil:
        for i in range(low.shape[0]):
            found = pc_curve_range_on(<pc_curve> curve, low[i], high[i])
            out[0, i], out[1, i], out[2, i] = found.least_fourth, found.most_fourth, found.fifth_size
    return result


def moments(const double[:, ::1] x, const double[::1] weight, int degree):
    """Return the sums of weight x_i x_j ... for i <= j <= ..., in lexicographic order."""
    assert x.shape[0] == weight.shape[0]
    result = np.empty(math.comb(x.shape[1] + degree - 1, degree))
    cdef double[::1] out = result
    cdef pc_status status
    with nogil:
        status = pc_moments(
            active_path(), &x[0, 0], &weight[0], x.shape[0], x.shape[1], degree, &out[0]
        )
    check_status(status, "the set-up")
    return result


cdef class Likelihood:
    """C's view of `ExpandedRows`. With `single`, it also keeps a copy in single precision."""

    def __cinit__(self, blocks, int dim, bint single=False):
        self.blocks, self.single, self.narrowed = tuple(blocks), single, []
        cdef pc_rows *rows = <pc_rows *> PyMem_Calloc(len(self.blocks) + 1, sizeof(pc_rows))
        if rows == NULL:
            raise MemoryError
        self.c = pc_likelihood(dim, len(self.blocks), rows, 0)
        cdef const int64_t[::1] starts
        for block in self.blocks:
            rows.curve, rows.count = <pc_curve> <int> block.curve, len(block.x)
            rows.x, rows.eta, rows.weight = doubles(block.x), doubles(block.eta), doubles(block.weight)
            rows.value, rows.slope = doubles(block.value), doubles(block.slope)
            if single:
                x, eta, weight = [a.astype(np.float32) for a in (block.x, block.eta, block.weight)]
                self.narrowed += [x, eta, weight]
                rows.single_x, rows.single_eta, rows.single_weight = floats(x), floats(eta), floats(weight)
            if block.set_start is not None:
                starts = block.set_start
                rows.sets, rows.set_start = len(starts) - 1, &starts[0]
                self.c.largest_set = max(self.c.largest_set, np.diff(block.set_start).max())
            rows += 1

    def __dealloc__(self):
        PyMem_Free(<void *> self.c.block)

    def __reduce__(self):
        return Likelihood, (self.blocks, self.c.dim, self.single)

    def evaluate(self, const double[:, ::1] z, StopFlag stop=StopFlag()):
        """Return `pc_excess` at each row of `z`."""
        assert z.shape[1] == self.c.dim
        result = np.full(z.shape[0], np.nan)
        if not z.shape[0]:
            return result
        cdef double[::1] out = result
        cdef pc_status status
        with nogil:
            status = pc_excess(active_path(), &self.c, &z[0, 0], z.shape[0], &out[0], &stop.flag)
        check_status(status, "the likelihood")
        return result
