from libc.stdint cimport uint64_t


cdef extern from "random/variates.h" nogil:
    ctypedef struct pc_key:
        uint64_t word[2]

    ctypedef struct pc_stream:
        pass

    ctypedef struct pc_bitgen:
        pass

    pc_stream pc_stream_at(pc_key key, uint64_t draw, uint64_t step, uint64_t purpose)
    pc_bitgen pc_bitgen_of(pc_stream *stream)
    pc_stream *pc_stream_of(void *bitgen)
    uint64_t pc_bits(pc_stream *stream)
    double pc_uniform(pc_stream *stream)
    double pc_normal(pc_stream *stream)
    double pc_exponential(pc_stream *stream)
    double pc_gamma(pc_stream *stream, double shape)


cdef inline pc_key as_key(object words) except *:
    cdef pc_key key
    key.word[0], key.word[1] = words
    return key


cdef class Stream:
    cdef pc_stream state
    cdef pc_bitgen bitgen
    cdef readonly object lock
