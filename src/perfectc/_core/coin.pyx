"""A user's coin, compiled or in Python, as the kernels' pc_coin."""

from perfectc._core.common cimport PC_CALLBACK_FAILED
from perfectc._core.random cimport pc_stream_of

from perfectc._errors import InputError

# Batches double, so that a dear coin is seldom tossed in vain and a cheap one is seldom called.
cdef enum:
    FIRST_BATCH = 64
    LARGEST_BATCH = 8192


cdef class Coin:
    """Serves one thread. `source` is the `Addresses` of a compiled coin, or a callable.

    ``source(rng, n)`` returns n tosses as a contiguous uint8 array of zeros and ones.
    """

    def __init__(self, str name, source):
        self.name, self.source = name, source
        if not callable(source):
            self.toss = <pc_toss_function> <size_t> source.function
            self.user_data = <void *> <size_t> source.user_data
        else:
            self.toss, self.user_data = next_in_batch, &self.batch
            self.batch.owner = <void *> self
            self.lent = Stream()
            self.generator = self.lent.generator()

    cdef pc_coin start(self, pc_stream *stream, const pc_stop_flag *stop) noexcept nogil:
        """Call whenever a stream is opened: tosses left from another stream are discarded."""
        self.batch.used = self.batch.size = 0
        return pc_coin_of(self.toss, self.user_data, stream, stop)

    cdef int check(self, pc_status status) except -1:
        """Raise if this coin made a kernel fail. With several coins, check each."""
        if self.error is not None:
            raise self.error
        if status == PC_CALLBACK_FAILED and not callable(self.source):
            raise InputError(f"the compiled {self.name} returned neither 0 nor 1")
        return 0

    cdef int refill(self, pc_stream *stream) noexcept:
        cdef const uint8_t[::1] sides
        cdef Py_ssize_t size = min(max(2 * self.batch.size, FIRST_BATCH), LARGEST_BATCH)
        self.lent.state = stream[0]
        try:
            sides = self.sides = self.source(self.generator, size)
        except BaseException as error:
            self.error = error
            return -1
        stream[0] = self.lent.state
        self.batch.sides, self.batch.used, self.batch.size = &sides[0], 0, sides.shape[0]
        return 0


cdef int next_in_batch(void *bitgen, void *user_data) noexcept nogil:
    cdef Batch *batch = <Batch *> user_data
    if batch.used == batch.size and refill_with_gil(batch, bitgen) < 0:
        return -1
    batch.used += 1
    return batch.sides[batch.used - 1]


cdef int refill_with_gil(Batch *batch, void *bitgen) noexcept with gil:
    return (<Coin> batch.owner).refill(pc_stream_of(bitgen))
