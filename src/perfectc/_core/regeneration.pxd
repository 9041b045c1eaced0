cdef extern from "regeneration/weighted.h" nogil:
    ctypedef int (*pc_start_function)(void *, double *, void *) noexcept nogil
    ctypedef int (*pc_step_function)(void *, const double *, double *, void *) noexcept nogil
    ctypedef double (*pc_ending_function)(const double *, const double *, void *) noexcept nogil
    ctypedef double (*pc_chance_function)(const double *, void *) noexcept nogil
