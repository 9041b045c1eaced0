"""Barker updates and chains, for functions that are compiled or in Python.

A compiled function arrives as its `Addresses`. Anything else is a Python callable.
"""

import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport NAN
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcpy

from perfectc._core.common cimport (
    PC_BOUND_VIOLATED, PC_CALLBACK_FAILED, PC_NOT_A_NUMBER, PC_OK, StopFlag, check_status,
    pc_status, pc_stop_flag,
)
from perfectc._core.random cimport Stream, as_key, pc_bitgen, pc_stream, pc_stream_at

from perfectc._errors import BoundViolationError, InputError


cdef extern from "barker/chain.h" nogil:
    ctypedef struct pc_move:
        pass

    ctypedef struct pc_tuning:
        pass

    ctypedef struct pc_move_summary:
        pass

    ctypedef int (*pc_sweep_function)(
        double *, double *, double, int *, void *, void *
    ) noexcept nogil

    ctypedef struct pc_sweeper:
        pc_sweep_function sweep
        void *user_data
        double beta
        size_t width, move_count
        double *state
        pc_tuning *tuning
        pc_bitgen *bitgen
        int64_t position

    pc_status pc_chain_run(pc_sweeper *, int64_t, double *, pc_move_summary *, const pc_stop_flag *)


cdef extern from "barker/target.h" nogil:
    ctypedef double (*pc_log_bound_function)(double *, void *) noexcept nogil
    ctypedef int (*pc_state_coin_function)(double *, void *, void *) noexcept nogil
    ctypedef int (*pc_propose_function)(double *, double *, void *, void *) noexcept nogil
    ctypedef double (*pc_log_proposal_function)(double *, double *, void *) noexcept nogil

    ctypedef struct pc_coin_target:
        size_t size
        bint flipped
        pc_log_bound_function log_bound
        pc_state_coin_function coin
        pc_propose_function propose
        pc_log_proposal_function log_proposal
        void *bound_data
        void *coin_data
        void *propose_data
        void *proposal_data
        double *proposed

    pc_status pc_target_update(
        const pc_coin_target *, double *, pc_move *, double, pc_stream *, const pc_stop_flag *
    )
    int pc_target_sweep(double *, double *, double, int *, void *, void *) noexcept


cdef class Sweep:
    """A sweep function and its data, for one thread. This class serves a compiled one."""

    def __init__(self, Stream stream, size_t function=0, size_t user_data=0, owner=None):
        self.stream, self.function, self.user_data, self.owner = stream, function, user_data, owner

    cdef int check(self, pc_status status) except -1:
        error, self.error = self.error, None
        if error is not None:
            raise error
        return check_status(status, "the sweep")

    def save(self):
        """Return the stream, and any other state that the result omits, in a form that pickles."""
        return (<char *> &self.stream.state)[:sizeof(pc_stream)]

    def load(self, saved):
        """Carry on from what `save` returned."""
        cdef bytes state = saved
        memcpy(&self.stream.state, <char *> state, sizeof(pc_stream))
        self.started = True

    def run(self, key, index, int64_t position, int64_t end, double beta, double[::1] state,
            double[:, ::1] tuning, double[:, ::1] states, summaries, StopFlag stop):
        """Sweep from `position` to `end`, in place, and return the position reached."""
        if not self.started:
            self.stream.state, self.started = pc_stream_at(as_key(key), index, 0, 0), True
        cdef uint8_t[::1] summary_bytes = summaries.reshape(-1).view(np.uint8)
        cdef pc_sweeper chain
        chain.sweep, chain.user_data = <pc_sweep_function> self.function, <void *> self.user_data
        chain.position, chain.bitgen = position, &self.stream.bitgen
        chain.beta, chain.width, chain.state = beta, state.shape[0], &state[0]
        chain.move_count, chain.tuning = tuning.shape[0], <pc_tuning *> &tuning[0, 0]
        cdef double *rows = &states[0, 0] if states.shape[0] else NULL
        cdef uint8_t *tallies = &summary_bytes[0] if states.shape[0] else NULL
        with nogil:
            status = pc_chain_run(&chain, end, rows, <pc_move_summary *> tallies, &stop.flag)
        self.check(status)
        return chain.position


cdef class PythonSweep(Sweep):
    """Calls ``sweep(state, moves, beta)`` with views of the kernel's arrays."""

    cdef object sweep
    cdef Py_ssize_t width, move_count

    def __init__(self, Stream stream, sweep, width, move_count):
        super().__init__(stream, <size_t> python_sweep, <size_t> <void *> self)
        self.sweep, self.width, self.move_count = sweep, width, move_count


cdef int python_sweep(
    double *state, double *moves, double beta, int *stop, void *bitgen, void *owner
) noexcept with gil:
    cdef PythonSweep self = <PythonSweep> owner
    try:
        self.sweep(
            np.asarray(<double[:self.width]> state),
            np.asarray(<double[:self.move_count, :6]> moves),
            beta,
        )
    except BaseException as error:
        self.error = error
        return -1
    return 0


cdef class TargetSweep(Sweep):
    """The updates of one target. Python functions get `rng`, which draws from `stream`."""

    cdef pc_coin_target target
    cdef object log_bound, coin, propose, log_proposal, rng, proposed
    cdef tuple shape, args
    cdef pc_state_coin_function watched_coin
    cdef void *watched_data
    cdef uint64_t watched_tosses

    def __init__(self, Stream stream, rng, functions, bint flipped, tuple shape, tuple args=()):
        super().__init__(stream, <size_t> pc_target_sweep, <size_t> &self.target)
        self.log_bound, self.coin, self.propose, self.log_proposal = functions
        self.rng, self.shape, self.args = rng, shape, args
        self.proposed = np.empty(shape).reshape(-1)
        cdef double[::1] proposed = self.proposed
        cdef pc_coin_target *target = &self.target
        target.size, target.proposed, target.flipped = proposed.shape[0], &proposed[0], flipped
        target.log_bound = <pc_log_bound_function> self.bind(
            self.log_bound, <void *> python_log_bound, &target.bound_data)
        target.coin = <pc_state_coin_function> self.bind(
            self.coin, <void *> python_coin, &target.coin_data)
        target.propose = <pc_propose_function> self.bind(
            self.propose, <void *> python_propose, &target.propose_data)
        target.log_proposal = <pc_log_proposal_function> self.bind(
            self.log_proposal, <void *> python_log_proposal, &target.proposal_data)

    def log_bound_at(self, double[::1] x):
        value = self.target.log_bound(&x[0], self.target.bound_data)
        self.check(PC_OK if value < float("inf") else PC_NOT_A_NUMBER)
        return value

    def toss_at(self, double[::1] x):
        side = self.target.coin(&x[0], &self.stream.bitgen, self.target.coin_data)
        self.check(PC_OK)
        if side not in (0, 1):
            raise InputError("the compiled coin returned neither 0 nor 1")
        return side == 1

    def proposal_from(self, double[::1] x):
        """Draw from the user's own proposal."""
        cdef pc_coin_target *target = &self.target
        memcpy(target.proposed, &x[0], target.size * sizeof(double))
        failed = target.propose(&x[0], target.proposed, &self.stream.bitgen, target.propose_data)
        self.check(PC_CALLBACK_FAILED if failed else PC_OK)
        return self.proposed.copy()

    def update(self, double[::1] x, double[:, ::1] moves, double beta, StopFlag stop):
        """One update in place, on the calling thread, where it answers Ctrl-C."""
        cdef pc_coin_target target = self.target
        self.watched_coin, self.watched_data = target.coin, target.coin_data
        target.coin, target.coin_data = <pc_state_coin_function> watchful_coin, <void *> self
        self.check(pc_target_update(
            &target, &x[0], <pc_move *> &moves[0, 0], beta, &self.stream.state, &stop.flag))

    cdef void *bind(self, function, void *trampoline, void **user_data) except? NULL:
        if isinstance(function, tuple):
            user_data[0] = <void *> <size_t> function[1]
            return <void *> <size_t> function[0]
        user_data[0] = <void *> self
        return NULL if function is None else trampoline

    cdef int check(self, pc_status status) except -1:
        if self.error is None and status == PC_BOUND_VIOLATED:
            raise InputError("log_bound is -inf at the current state, which is outside the support")
        if self.error is None and status == PC_NOT_A_NUMBER:
            raise BoundViolationError(
                "log_bound or the proposal gave NaN or +inf, or the proposal has no density at its"
                " own draw. Outside the support, log_bound must return -inf."
            )
        return Sweep.check(self, status)

    cdef object value(self, double *x):
        """A copy, so that a user's function cannot alter the state."""
        if not self.shape:
            return x[0]
        array = np.empty(self.target.size)
        cdef double[::1] view = array
        for i in range(self.target.size):
            view[i] = x[i]
        return array.reshape(self.shape)


cdef double as_real(str name, value) except? -1:
    try:
        return value
    except (TypeError, OverflowError):
        raise InputError(f"{name} must return one number, not {value!r}") from None


cdef double python_log_bound(double *x, void *owner) noexcept with gil:
    cdef TargetSweep self = <TargetSweep> owner
    try:
        return as_real("log_bound", self.log_bound(self.value(x), *self.args))
    except BaseException as error:
        self.error = error
        return NAN


cdef int python_coin(double *x, void *bitgen, void *owner) noexcept with gil:
    cdef TargetSweep self = <TargetSweep> owner
    try:
        side = self.coin(self.rng, self.value(x), *self.args)
        if getattr(side, "size", 1) != 1 or side not in (0, 1):
            raise InputError(f"coin must return one toss, True or False, not {side!r}")
        return 1 if side else 0
    except BaseException as error:
        self.error = error
        return -1


cdef int python_propose(double *x, double *y, void *bitgen, void *owner) noexcept with gil:
    cdef TargetSweep self = <TargetSweep> owner
    try:
        drawn = np.asarray(self.propose(self.rng, self.value(x), *self.args), dtype=float)
        if drawn.shape != self.shape or not np.isfinite(drawn).all():
            raise InputError(f"the proposal must be finite with shape {self.shape}, not {drawn!r}")
        self.proposed[:] = drawn.reshape(-1)  # the memory that y points to
        return 0
    except BaseException as error:
        self.error = error
        return -1


cdef double python_log_proposal(double *x, double *y, void *owner) noexcept with gil:
    cdef TargetSweep self = <TargetSweep> owner
    try:
        return as_real("log_density", self.log_proposal(self.value(x), self.value(y), *self.args))
    except BaseException as error:
        self.error = error
        return NAN


cdef int watchful_coin(double *x, void *bitgen, void *owner) noexcept with gil:
    cdef TargetSweep self = <TargetSweep> owner
    self.watched_tosses += 1
    if self.watched_tosses % 1024 == 0:
        with nogil:  # gives other threads a turn
            pass
    try:
        PyErr_CheckSignals()
    except BaseException as error:
        self.error = error
        return -1
    return self.watched_coin(x, bitgen, self.watched_data)
