"""The engine of coupling from the past."""

from perfectc._core.common cimport PC_LIMIT_REACHED, PC_OK, StopFlag, check_status
from perfectc._core.random cimport as_key


cdef extern from "cftp/engine.h" nogil:
    ctypedef enum pc_cftp_algorithm:
        PC_FROM_THE_PAST
        PC_READ_ONCE
        PC_FILL

    ctypedef struct pc_cftp_plan:
        pc_cftp_algorithm algorithm
        uint64_t first_lookback
        uint64_t max_lookback
        pc_function finish
        size_t record_size

    ctypedef struct pc_cftp_tally:
        size_t finished
        uint64_t steps

    pc_status pc_cftp_sample(
        const pc_coupler *coupler, const pc_cftp_plan *plan, pc_past past,
        size_t count, void *records, int64_t *lookbacks, pc_cftp_tally *tally,
    )


ALGORITHMS = {"cftp": PC_FROM_THE_PAST, "read_once": PC_READ_ONCE, "fill": PC_FILL}


cdef pc_past past_of(object key, uint64_t draw, StopFlag stop) except *:
    cdef pc_past past
    past.key, past.draw, past.stop = as_key(key), draw, &stop.flag
    return past


cdef class Coupler:
    """One thread's workspace. A subclass sets ``coupler``, and may override ``explain``."""

    def __cinit__(self):
        self.functions = []

    cdef pc_function adopt(self, object function) except *:
        """Keep a bound function, or None, alive; and raise its error if it fails."""
        if function is None:
            return pc_function(NULL, NULL)
        self.functions.append(function)
        return pc_function(
            <pc_function_pointer> <size_t> function.pointer, <void *> <size_t> function.data
        )

    cdef int explain(self, pc_status status) except -1:
        """Raise a more telling error for `status` than the general one, if there is one."""
        return 0

    cdef int check(self, pc_status status) except -1:
        if status == PC_OK:
            return 0
        for function in self.functions:
            if function.error is not None:
                raise function.error
        self.explain(status)
        return check_status(status, "the chain")

    def sample(
        self, str algorithm, uint64_t first_lookback, uint64_t max_lookback, finish, key,
        uint64_t start, unsigned char[:, ::1] records, int64_t[::1] lookbacks, StopFlag stop,
    ):
        """Return the draws finished, their steps, and whether the next one reached the limit."""
        cdef pc_cftp_plan plan = pc_cftp_plan(
            ALGORITHMS[algorithm], first_lookback, max_lookback, self.adopt(finish), records.shape[1]
        )
        if finish is None and plan.record_size != self.coupler.state_size:
            raise ValueError("the variables do not add up to the coupler's state")
        cdef pc_past past = past_of(key, start, stop)
        cdef pc_cftp_tally tally
        cdef pc_status status
        cdef void *first_record = &records[0, 0]
        cdef int64_t *first_length = &lookbacks[0]
        with nogil:
            status = pc_cftp_sample(
                &self.coupler, &plan, past, records.shape[0], first_record, first_length, &tally
            )
        if status == PC_LIMIT_REACHED:
            self.explain(status)
        else:
            self.check(status)
        return tally.finished, tally.steps, status == PC_LIMIT_REACHED

    def start(self, key, uint64_t draw, uint64_t lookback):
        """Make the set hold every state."""
        stop = StopFlag()
        cdef pc_past past = past_of(key, draw, stop)
        self.check(self.coupler.start(self.coupler.self, &past, lookback))

    def step(self, key, uint64_t draw, uint64_t t):
        """Take the set from time -t to time -t + 1."""
        stop = StopFlag()
        cdef pc_past past = past_of(key, draw, stop)
        self.check(self.coupler.step(self.coupler.self, &past, t))

    def follow(
        self, key, uint64_t draw, uint64_t t, unsigned char[:, ::1] states, StopFlag stop=None
    ):
        """Take each row of `states` from time -t to time -t + 1, in place."""
        if self.coupler.follow == NULL or <size_t> states.shape[1] != self.coupler.state_size:
            raise ValueError("this coupler cannot follow such states")
        if stop is None:
            stop = StopFlag()
        cdef pc_past past = past_of(key, draw, stop)
        cdef pc_status status
        cdef void *state
        for row in range(states.shape[0]):
            state = &states[row, 0]
            with nogil:
                status = self.coupler.follow(self.coupler.self, &past, t, state)
            self.check(status)


include "cftp/callback.pxi"
