from libc.stdint cimport uint8_t, uint64_t

from perfectc._core.common cimport StopFlag, pc_status, pc_stop_flag
from perfectc._core.random cimport Stream, pc_stream


cdef extern from "factories/coin.h" nogil:
    ctypedef int (*pc_toss_function)(void *bitgen, void *user_data) noexcept nogil

    ctypedef struct pc_coin:
        uint64_t tosses, heads

    pc_coin pc_coin_of(
        pc_toss_function toss, void *user_data, pc_stream *stream, const pc_stop_flag *stop
    )


ctypedef struct Batch:
    const uint8_t *sides
    Py_ssize_t used, size
    void *owner


cdef class Coin:
    cdef str name
    cdef pc_toss_function toss
    cdef void *user_data
    cdef object source, generator, sides, error
    cdef Stream lent
    cdef Batch batch

    cdef pc_coin start(self, pc_stream *stream, const pc_stop_flag *stop) noexcept nogil
    cdef int check(self, pc_status status) except -1
    cdef int refill(self, pc_stream *stream) noexcept
