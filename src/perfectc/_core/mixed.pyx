"""Integrals over the groups' effects, and draws from a mixed model."""

import numpy as np

from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy

from perfectc._core.arrays cimport doubles
from perfectc._core.common cimport (
    PC_LIMIT_REACHED, PC_OK, StopFlag, check_status, pc_status, pc_stop_flag,
)
from perfectc._core.grid cimport as_mixture, pc_mixture
from perfectc._core.scalar_prior cimport pc_scalar_prior
from perfectc._core.random cimport as_key, pc_exponential, pc_key, pc_stream, pc_stream_at
from perfectc._core.vector cimport active_path, pc_path

from perfectc._errors import TooExpensiveError


cdef extern from "mixed/integral.h" nogil:
    const int PC_ROW_PADDING

    ctypedef struct pc_group_record:
        pass

    ctypedef struct pc_groups:
        pc_path path
        bint logit
        size_t count
        size_t effects
        size_t rows
        size_t dim
        const pc_group_record *records
        const int64_t *members
        const double *X
        const double *offset
        const double *weight
        const double *events

    ctypedef struct pc_groups_work:
        double *eta
        double *chance
        double *complement
        double *scores
        double *centres

    ctypedef struct pc_marginal:
        double value
        double drift
        double *gradient
        double *means

    void pc_groups_predict(const pc_groups *groups, const double *coefficients, pc_groups_work *work)
    pc_status pc_integrate(const pc_groups *groups, double variance, double tolerance,
                           pc_groups_work *work, const pc_stop_flag *stop, pc_marginal *marginal)
    void pc_integrate_tangents(const pc_groups *groups, double variance, pc_groups_work *work,
                               pc_marginal *marginal)


cdef extern from "mixed/sampler.h" nogil:
    ctypedef struct pc_piece:
        pass

    ctypedef struct pc_mixed:
        pc_groups groups
        pc_mixture mixture
        const pc_scalar_prior *prior
        const pc_piece *pieces
        const double *centres
        const double *drift

    ctypedef struct pc_mixed_draw:
        double *coefficients
        double *effects
        double sd
        uint64_t proposals

    pc_status pc_mixed_sample(const pc_mixed *model, pc_groups_work *work, pc_stream *stream,
                              const pc_stop_flag *stop, pc_mixed_draw *draw)


ROW_PADDING = PC_ROW_PADDING


cdef class _Workspace:
    """C's view of `Groups`, and one thread's memory."""

    cdef pc_groups c
    cdef pc_groups_work work
    cdef object memory, centres

    def __cinit__(self, groups):
        cdef const int64_t[::1] members = groups.members
        self.c.path, self.c.logit = active_path(), groups.logit
        self.c.count, self.c.effects = len(groups.records), members.shape[0]
        self.c.dim, self.c.rows = groups.X.shape
        self.c.records = <const pc_group_record *> doubles(groups.records)
        self.c.members = &members[0]
        self.c.X, self.c.offset = doubles(groups.X), doubles(groups.offset)
        self.c.weight, self.c.events = doubles(groups.weight), doubles(groups.events)
        # Even with no rows, `scores` must not be NULL, which means that no slopes are wanted.
        self.memory, self.centres = np.zeros((4, self.c.rows or 1)), np.zeros(self.c.count)
        eta, chance, complement, scores = self.memory
        self.work = pc_groups_work(
            doubles(eta), doubles(chance), doubles(complement), doubles(scores),
            doubles(self.centres),
        )


cdef int check(pc_status status) except -1:
    if status == PC_LIMIT_REACHED:
        raise TooExpensiveError(
            "the groups' effects are too widely spread to integrate. Choose a narrower prior for"
            " group_sd and for the coefficients."
        )
    return check_status(status, "the mixed model")


def integrate(groups, points, double variance, guesses, StopFlag stop, *,
              double tolerance=0, bint tangents=False):
    """Return the value, gradient and drift at each point; then the last one's modes and means.

    `guesses` are at the modes. With `tangents`, the planes are those of `pc_integrate_tangents`.
    """
    cdef _Workspace space = _Workspace(groups)
    points = np.ascontiguousarray(points, dtype=np.float64)
    assert points.shape[1] == space.c.dim and guesses.shape == (space.c.count,)
    values, drifts, means = np.zeros(len(points)), np.zeros(len(points)), np.zeros(space.c.count)
    gradients = np.zeros((len(points), space.c.dim + 1))  # so that no row is empty
    cdef double[::1] value = values, drift = drifts
    cdef double[:, ::1] gradient = gradients
    cdef const double *point = doubles(points)
    cdef const double *guess = doubles(guesses)
    cdef pc_marginal marginal = pc_marginal(0, 0, NULL, doubles(means))
    cdef pc_status status = PC_OK
    cdef Py_ssize_t i
    with nogil:
        for i in range(value.shape[0]):
            if space.c.count:
                memcpy(space.work.centres, guess, space.c.count * sizeof(double))
            marginal.gradient = &gradient[i, 0]
            pc_groups_predict(&space.c, point + i * space.c.dim, &space.work)
            if tangents:
                pc_integrate_tangents(&space.c, variance, &space.work, &marginal)
            else:
                status = pc_integrate(&space.c, variance, tolerance, &space.work, &stop.flag, &marginal)
            if status != PC_OK or stop.flag:
                break
            value[i], drift[i] = marginal.value, marginal.drift
    check(status)
    return values, gradients[:, :-1], drifts, space.centres, means


def draw(envelope, key, const uint64_t[::1] positions, uint64_t step, coefficients, double[::1] sd,
         effects, StopFlag stop):
    """Draw from the streams at `positions` and `step`, in order, until stopped.

    Return each finished draw's proposals, and a spare exponential variate from its stream.
    """
    cdef _Workspace space = _Workspace(envelope.groups)
    prior = envelope.law.packed
    cdef pc_mixed model = pc_mixed(
        space.c, as_mixture(envelope.mixture), <const pc_scalar_prior *> doubles(prior),
        <const pc_piece *> doubles(envelope.pieces), doubles(envelope.centres),
        doubles(envelope.mixture.drift),
    )
    cdef Py_ssize_t done = 0, size = positions.shape[0]
    assert coefficients.shape == (size, space.c.dim) and effects.shape == (size, space.c.effects)
    counts, spares = np.empty(size, np.uint64), np.empty(size)
    cdef uint64_t[::1] count = counts
    cdef double[::1] spare = spares
    cdef pc_mixed_draw out = pc_mixed_draw(doubles(coefficients), doubles(effects), 0, 0)
    cdef pc_key words = as_key(key)
    cdef pc_stream stream
    cdef pc_status status = PC_OK
    with nogil:
        while done < size:
            stream = pc_stream_at(words, positions[done], step, 0)
            status = pc_mixed_sample(&model, &space.work, &stream, &stop.flag, &out)
            if status != PC_OK:
                break
            sd[done], count[done], spare[done] = out.sd, out.proposals, pc_exponential(&stream)
            out.coefficients += space.c.dim
            out.effects += space.c.effects
            done += 1
    check(status)
    return counts[:done], spares[:done]
