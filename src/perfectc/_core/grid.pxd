from libc.stdint cimport int64_t


cdef extern from "grid/mixture.h" nogil:
    ctypedef struct pc_mixture:
        size_t dim
        size_t boxes
        size_t pieces
        const double *centre
        const double *precision
        const double *tilt
        const double *axes
        const int64_t *frame
        const double *level
        const double *lower
        const double *upper
        const double *slope
        const double *cumulative


cdef pc_mixture as_mixture(object mixture) except *
