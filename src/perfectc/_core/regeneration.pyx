"""Split chains, compiled or in Python, and the two ways to draw from them."""

import numpy as np

from libc.math cimport NAN
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy

from perfectc._core.common cimport (
    PC_BOUND_VIOLATED, PC_CALLBACK_FAILED, PC_OK, StopFlag, check_status, pc_status, pc_stop_flag,
)
from perfectc._core.factories cimport linear_method, pc_linear_method
from perfectc._core.random cimport Stream, as_key, pc_key, pc_stream, pc_stream_at

from perfectc._errors import BoundViolationError, PerfectError


cdef extern from "regeneration/chain.h" nogil:
    ctypedef bint c_bool "bool"

    ctypedef struct pc_chain:
        size_t dimension
        pc_start_function start
        pc_step_function step
        pc_ending_function ending
        void *start_data
        void *step_data
        void *ending_data

    ctypedef struct pc_walker:
        double *state
        double *previous
        double probability

    enum: PC_TAIL_BANDS

    ctypedef struct pc_tally:
        int64_t length, proposals, tosses, steps, max_proposed
        int64_t tail_heads[PC_TAIL_BANDS]
        double tail_allowance[PC_TAIL_BANDS]

    pc_walker pc_walker_of(const pc_chain *, double *two_states, pc_stream *, const pc_stop_flag *)
    pc_status pc_walker_start(pc_walker *walker)
    pc_status pc_walker_step(pc_walker *walker, c_bool *ended)


cdef extern from "regeneration/tours.h" nogil:
    ctypedef struct pc_length_proposal:
        pass

    pc_length_proposal pc_length_proposal_of(double, double, double, pc_linear_method)
    pc_status pc_draw_by_tours(const pc_length_proposal *, pc_walker *, double *draw, pc_tally *)


cdef extern from "regeneration/weighted.h" nogil:
    ctypedef struct pc_chances:
        pc_chance_function output, move
        void *output_data
        void *move_data

    pc_status pc_draw_by_weights(const pc_chances *, pc_walker *, double *draw, pc_tally *)


cdef struct Costs:
    int64_t proposals, tosses, steps, max_proposed


cdef class Walker:
    """Serves one thread. Each function is a Python callable, or the addresses of a compiled one.

    `space` has the ``shape`` and ``dtype`` of a state, and ``pack`` checks one from Python.
    """

    cdef pc_chain chain
    cdef pc_walker walker
    cdef StopFlag stop
    cdef Stream stream
    cdef double[::1] buffers
    cdef object start_function, step_function, ending_function, space, generator, error
    cdef bint is_float, is_integer  # single numbers skip NumPy

    def __init__(self, start, step, ending, space, StopFlag stop, key=(0, 0)):
        self.start_function, self.step_function, self.ending_function = start, step, ending
        self.space, self.stop, self.stream = space, stop, Stream(key)
        self.is_float = space.shape == () and space.dtype == "float64"
        self.is_integer = space.shape == () and space.dtype == "int64"
        if callable(start) or callable(step):
            self.generator = self.stream.generator()
        self.chain.dimension = space.dimension
        self.chain.start = start_in_python if callable(start) else <pc_start_function> code(start)
        self.chain.step = step_in_python if callable(step) else <pc_step_function> code(step)
        self.chain.ending = (
            ending_in_python if callable(ending) else <pc_ending_function> code(ending)
        )
        self.chain.start_data, self.chain.step_data = self.data(start), self.data(step)
        self.chain.ending_data = self.data(ending)
        self.buffers = np.zeros(2 * space.dimension)
        self.walker = pc_walker_of(&self.chain, &self.buffers[0], &self.stream.state, &stop.flag)

    def start(self):
        """Return a first state."""
        self.check(pc_walker_start(&self.walker))
        return self.unpack(self.walker.state)

    def step(self, state):
        """Return the next state, and whether the step ended the tour."""
        cdef c_bool ended = False
        self.pack("state", state, self.walker.state)
        self.check(pc_walker_step(&self.walker, &ended))
        return self.unpack(self.walker.state), ended

    def draw_by_tours(self, key, start, states, lengths, scale, rate, kappa, factory):
        """Return the number of draws finished, their costs, and the counts by band and draw."""
        cdef pc_length_proposal proposal = pc_length_proposal_of(
            scale, rate, kappa, linear_method(factory)
        )
        heads = np.zeros((PC_TAIL_BANDS, len(lengths)), np.int64)
        allowed = np.zeros(heads.shape)
        done, costs = self.fill(
            as_key(key), start, states, lengths, &proposal, NULL, heads, allowed
        )
        return done, costs, heads, allowed

    def draw_by_weights(self, key, start, states, lengths, output, move):
        """Return the number finished and their costs. `output` and `move` are compiled chances."""
        cdef pc_chances chances
        chances.output, chances.output_data = <pc_chance_function> code(output), self.data(output)
        chances.move, chances.move_data = <pc_chance_function> code(move), self.data(move)
        return self.fill(as_key(key), start, states, lengths, NULL, &chances, None, None)

    cdef fill(
        self, pc_key key, uint64_t start, double[:, ::1] states, int64_t[::1] lengths,
        const pc_length_proposal *proposal, const pc_chances *chances,
        int64_t[:, ::1] heads, double[:, ::1] allowed,
    ):
        cdef pc_tally one
        cdef Costs total = Costs(0, 0, 0, 0)
        cdef pc_status status = PC_OK
        cdef Py_ssize_t band, done = 0
        cdef double *draw
        with nogil:
            while done < states.shape[0]:
                self.stream.state, draw = pc_stream_at(key, start + done, 0, 0), &states[done, 0]
                if proposal != NULL:
                    status = pc_draw_by_tours(proposal, &self.walker, draw, &one)
                else:
                    status = pc_draw_by_weights(chances, &self.walker, draw, &one)
                if status != PC_OK:
                    break
                lengths[done] = one.length
                add(&total, &one)
                for band in range(PC_TAIL_BANDS if proposal != NULL else 0):
                    if one.tail_allowance[band] > 0:
                        heads[band, done] = one.tail_heads[band]
                        allowed[band, done] = one.tail_allowance[band]
                done += 1
        if proposal == NULL:
            check_status(status, "the weighted chain")
        self.check(status)
        return done, total

    cdef int check(self, pc_status status) except -1:
        if self.error is not None:
            raise self.error
        if status == PC_BOUND_VIOLATED:
            raise BoundViolationError(
                f"the regeneration probability must be in [0, 1], but is {self.walker.probability}"
                f" for the step from {self.unpack(self.walker.previous)}"
                f" to {self.unpack(self.walker.state)}"
            )
        if status == PC_CALLBACK_FAILED:
            raise PerfectError("the compiled start or step did not return 0")
        return check_status(status, "the factory")

    cdef void *data(self, function) except? NULL:
        return <void *> self if callable(function) else <void *> <size_t> function.user_data

    cdef unpack(self, const double *state):
        if self.is_float:
            return state[0]
        if self.is_integer:
            return int(state[0])
        return self.space.unpack((<const char *> state)[: self.chain.dimension * sizeof(double)])

    cdef int pack(self, str source, value, double *state) except -1:
        if (self.is_float and isinstance(value, float)) or (
            self.is_integer and isinstance(value, int) and value.bit_length() <= 53
        ):
            state[0] = value
        else:
            packed = <bytes?> self.space.pack(source, value)
            memcpy(state, <const char *> packed, self.chain.dimension * sizeof(double))
        return 0


cdef size_t code(addresses) except? 0:
    return addresses.function


cdef void add(Costs *total, const pc_tally *one) noexcept nogil:
    total.proposals += one.proposals
    total.tosses += one.tosses
    total.steps += one.steps
    total.max_proposed = max(total.max_proposed, one.max_proposed)


# The generator of each wraps the very stream that `bitgen` points to.
cdef int start_in_python(void *bitgen, double *state, void *owner) noexcept with gil:
    walker = <Walker> owner
    try:
        return walker.pack("start", walker.start_function(walker.generator), state)
    except BaseException as error:
        walker.error = error
        return -1


cdef int step_in_python(void *bitgen, const double *x, double *y, void *owner) noexcept with gil:
    walker = <Walker> owner
    try:
        return walker.pack("step", walker.step_function(walker.generator, walker.unpack(x)), y)
    except BaseException as error:
        walker.error = error
        return -1


cdef double ending_in_python(const double *x, const double *y, void *owner) noexcept with gil:
    walker = <Walker> owner
    try:
        value = walker.ending_function(walker.unpack(x), walker.unpack(y))
        return value if isinstance(value, float) else walker.space.as_probability(value)
    except BaseException as error:
        walker.error = error
        return NAN
