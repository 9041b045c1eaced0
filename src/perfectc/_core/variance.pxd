from libc.stdint cimport uint64_t

from perfectc._core.common cimport pc_status, pc_stop_flag
from perfectc._core.random cimport pc_key, pc_stream


cdef extern from "variance/envelope.h" nogil:
    enum:
        PC_ENVELOPE_GRAIN

    ctypedef struct pc_patch:
        pass

    ctypedef struct pc_envelope:
        size_t count
        const pc_patch *cells
        const double *cumulative

    ctypedef struct pc_place:
        double at[2]
        size_t label

    ctypedef struct pc_parts:
        double rise, fall, rest

    ctypedef struct pc_variances:
        pc_parts (*log_density)(const pc_variances *, pc_place, pc_stream *, double *) noexcept nogil
        size_t work_size

    ctypedef struct pc_envelope_tally:
        size_t finished
        uint64_t proposals

    pc_status pc_envelope_fill(
        const pc_envelope *envelope, const pc_variances *target, pc_key key, uint64_t start,
        size_t size, double **outputs, const pc_stop_flag *stop, pc_envelope_tally *tally)
    pc_status pc_envelope_pilot(
        const pc_envelope *envelope, const pc_variances *target, size_t count,
        const pc_stop_flag *stop, double *rate)


cdef class VarianceTarget:
    cdef const pc_variances *target
    cdef dict arguments
    cdef list held

    cdef void *hold(self, object values, str dtype=*) except NULL
