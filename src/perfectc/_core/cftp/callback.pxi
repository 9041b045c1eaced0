# Lets a coupler call Python as it calls a compiled function.

from libc.string cimport memcpy

from perfectc._core.arrays cimport lend
from perfectc._core.random cimport Stream, pc_stream_of


cdef class Callback:
    """Calls ``function(rng)``, with pointer ``i`` mirrored in the array ``mirrors[i]``.

    Those in `reads` are copied in before the call, and those in `writes` out after it. Pointer
    `random`, unless that is -1, is the source behind ``rng``.
    """

    cdef readonly size_t pointer, data
    cdef readonly object error
    cdef object function, rng
    cdef Stream stream
    cdef list kept
    cdef int random
    cdef void *mirrors[4]
    cdef size_t read_sizes[4]
    cdef size_t write_sizes[4]

    def __init__(self, function, mirrors, reads, writes, int random):
        self.function, self.random, self.kept = function, random, []
        self.stream = Stream()
        self.rng = self.stream.generator()
        for i in {*reads, *writes}:
            self.mirrors[i] = lend(self.kept, mirrors[i].reshape(-1), None)
            self.read_sizes[i] = mirrors[i].nbytes if i in reads else 0
            self.write_sizes[i] = mirrors[i].nbytes if i in writes else 0
        self.pointer = {2: <size_t> call2, 3: <size_t> call3, 4: <size_t> call4}[len(mirrors)]
        self.data = <size_t> <void *> self

    cdef int call(self, void **pointers) noexcept:
        cdef int i
        for i in range(4):
            if self.read_sizes[i]:
                memcpy(self.mirrors[i], pointers[i], self.read_sizes[i])
        if self.random >= 0:
            self.stream.state = pc_stream_of(pointers[self.random])[0]
        try:
            self.function(self.rng)
        except BaseException as error:
            self.error = error
            return 1
        if self.random >= 0:
            pc_stream_of(pointers[self.random])[0] = self.stream.state
        for i in range(4):
            if self.write_sizes[i]:
                memcpy(pointers[i], self.mirrors[i], self.write_sizes[i])
        return 0


cdef int call4(void *a, void *b, void *c, void *d, void *callback) noexcept with gil:
    return (<Callback> callback).call([a, b, c, d])


cdef int call3(void *a, void *b, void *c, void *callback) noexcept nogil:
    return call4(a, b, c, NULL, callback)


cdef int call2(void *a, void *b, void *callback) noexcept nogil:
    return call4(a, b, NULL, NULL, callback)
