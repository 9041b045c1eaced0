from perfectc._core.common cimport pc_status
from perfectc._core.random cimport Stream


cdef class Sweep:
    cdef Stream stream
    cdef size_t function, user_data
    cdef object owner  # of the function and its data
    cdef object error  # raised by a Python function under the kernel
    cdef bint started  # its stream is open

    cdef int check(self, pc_status status) except -1


cdef double as_real(str name, value) except? -1
