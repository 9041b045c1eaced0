from libc.stdint cimport int64_t, uint64_t

from perfectc._core.common cimport pc_status, pc_stop_flag
from perfectc._core.random cimport pc_key


cdef extern from "cftp/engine.h" nogil:
    ctypedef struct pc_past:
        pc_key key
        uint64_t draw
        const pc_stop_flag *stop

    ctypedef struct pc_coupler:
        void *self
        size_t state_size
        pc_status (*start)(void *, const pc_past *, uint64_t) noexcept
        pc_status (*step)(void *, const pc_past *, uint64_t) noexcept
        pc_status (*single)(void *, const void **) noexcept
        pc_status (*follow)(void *, const pc_past *, uint64_t, void *) noexcept nogil
        const void *anchor

    ctypedef void (*pc_function_pointer)() noexcept

    ctypedef struct pc_function:
        pc_function_pointer pointer
        void *data


cdef class Coupler:
    cdef pc_coupler coupler
    cdef list functions

    cdef pc_function adopt(self, object function) except *
    cdef int explain(self, pc_status status) except -1
    cdef int check(self, pc_status status) except -1
