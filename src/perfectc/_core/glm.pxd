from libc.stdint cimport int64_t

from perfectc._core.common cimport pc_status, pc_stop_flag
from perfectc._core.vector cimport pc_path


cdef extern from "glm/likelihood.h" nogil:
    ctypedef enum pc_curve:
        pass

    ctypedef struct pc_rows:
        pc_curve curve
        int64_t count
        const double *x
        const double *eta
        const double *weight
        const double *value
        const double *slope
        const float *single_x
        const float *single_eta
        const float *single_weight
        int64_t sets
        const int64_t *set_start

    ctypedef struct pc_likelihood:
        int dim
        int blocks
        const pc_rows *block
        int64_t largest_set

    pc_status pc_excess(pc_path path, const pc_likelihood *likelihood, const double *z,
                        int64_t count, double *excess, const pc_stop_flag *stop)


cdef class Likelihood:
    cdef pc_likelihood c
    cdef readonly tuple blocks
    cdef readonly bint single
    cdef list narrowed
