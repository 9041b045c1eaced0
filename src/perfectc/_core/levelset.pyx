"""The level-set envelope's row bounds and accept loop."""

import numpy as np

from cpython.mem cimport PyMem_Calloc, PyMem_Free
from libc.stdint cimport int32_t, int64_t, uint64_t

from perfectc._core.arrays cimport doubles, floats
from perfectc._core.common cimport StopFlag, check_status, pc_status, pc_stop_flag
from perfectc._core.glm cimport Likelihood, pc_curve, pc_likelihood
from perfectc._core.random cimport as_key, pc_key
from perfectc._core.vector cimport active_path, pc_path


cdef extern from "levelset/row_bound.h" nogil:
    ctypedef struct pc_row_bound:
        double c, tightest

    pc_row_bound pc_bound_row(pc_curve curve, double eta, double tau, double low, double high,
                              double slack)
    pc_row_bound pc_bound_set_row(double share, double eta, double tau, double low, double high,
                                  double slack)


cdef extern from "levelset/levelset.h" nogil:
    enum:
        PC_GROUP
        PC_STRIPE
        PC_MOST_SCREENS
        PC_SLACK_TERMS

    ctypedef struct pc_screen:
        int stripes
        const int32_t *first_feature
        const int32_t *factor
        const int32_t *target
        const float *coefficients
        int power, one_sided
        double radius, value, relative_error
        double slack[PC_SLACK_TERMS]
        const pc_likelihood *rows
        const double *slope

    ctypedef struct pc_band:
        double anchor, span, rate, growth, radius
        const double *shift
        const double *shape
        double off_centre, inner_radius
        pc_screen floor
        uint64_t last_bits

    ctypedef struct pc_levelset:
        int dim, bands, screens
        const pc_band *band
        pc_screen screen[PC_MOST_SCREENS]
        const pc_likelihood *likelihood
        const double *gradient
        const double *half_precision
        double gamma, tolerance
        const double *mode
        const double *basis
        int64_t grain
        double proposals_per_draw

    ctypedef struct pc_levelset_tally:
        int64_t draws, proposals, passes

    pc_status pc_levelset_fill(pc_path path, const pc_levelset *sampler, pc_key key, int64_t start,
                               int64_t size, double *beta, pc_levelset_tally *tally,
                               const pc_stop_flag *stop)
    pc_status pc_levelset_propose(pc_path path, const pc_levelset *sampler, int band, pc_key key,
                                  uint64_t draw, double *level, double *z)
    pc_status pc_screen_bracket(pc_path path, const pc_screen *screen, int dim, const double *z,
                                double *lower, double *upper, const pc_stop_flag *stop)


GROUP, STRIPE = PC_GROUP, PC_STRIPE


def row_bounds(int curve, const double[::1] eta, const double[::1] tau, const double[::1] low,
               const double[::1] high, const double[::1] slack, const double[::1] share=None):
    """Return `pc_row_bound` for each row, with its two fields as rows. Rows of sets have a share."""
    cdef bint plain = share is None
    result = np.empty((2, eta.shape[0]))
    cdef double[:, ::1] out = result
    cdef pc_row_bound bound
    cdef Py_ssize_t i
    with nogil:
        for i in range(eta.shape[0]):
            if plain:
                bound = pc_bound_row(<pc_curve> curve, eta[i], tau[i], low[i], high[i], slack[i])
            else:
                bound = pc_bound_set_row(share[i], eta[i], tau[i], low[i], high[i], slack[i])
            out[0, i], out[1, i] = bound.c, bound.tightest
    return result


cdef const int32_t *indices(const int32_t[::1] array) except NULL:
    return &array[0]


cdef int view_screen(screen, pc_screen *c) except -1:
    """Every pointer is into an array that `screen` holds."""
    c.radius, c.one_sided, c.slack = screen.radius, screen.one_sided, screen.slack
    c.stripes, c.power, c.rows = 0, 1, NULL
    if (lines := screen.lines) is not None:
        c.stripes, c.first_feature = len(lines.first_feature), indices(lines.first_feature)
        c.factor, c.target = indices(lines.factor), indices(lines.target)
        c.coefficients, c.power = floats(lines.coefficients), lines.power
    if (rows := screen.rows) is not None:
        assert rows.likelihood.single
        c.rows, c.slope = &(<Likelihood?> rows.likelihood).c, doubles(rows.slope)
        c.value, c.relative_error = rows.value, rows.relative_error
    return 0


def bracket(screen, z):
    """Return a screen's lower and upper bounds at each row of `z`."""
    count, dim = z.shape
    padded = np.concatenate([z, np.zeros((-count % PC_GROUP, dim))])
    cdef const double[:, :, ::1] groups = padded.reshape(-1, PC_GROUP, dim).transpose(0, 2, 1).copy()
    result = np.empty((2, len(padded) // PC_GROUP, PC_GROUP))
    cdef double[:, :, ::1] out = result
    cdef pc_screen c
    view_screen(screen, &c)
    cdef StopFlag stop = StopFlag()
    for i in range(groups.shape[0]):
        status = pc_screen_bracket(
            active_path(), &c, dim, &groups[i, 0, 0], &out[0, i, 0], &out[1, i, 0], &stop.flag
        )
        check_status(status, "a screen")
    return result.reshape(2, -1)[:, :count]


cdef class AcceptLoop:
    """C's view of an `AcceptPlan`."""

    cdef pc_levelset c
    cdef readonly object plan
    cdef list kept

    def __cinit__(self, plan):
        self.plan, self.kept = plan, []
        cdef pc_band *band = <pc_band *> PyMem_Calloc(len(plan.bands), sizeof(pc_band))
        if band == NULL:
            raise MemoryError
        self.c.band, self.c.bands, self.c.dim = band, len(plan.bands), len(plan.mode)
        for source, floor, last_bits in zip(plan.bands, plan.floors, plan.last_bits, strict=True):
            band.anchor, band.span, band.rate = source.anchor, source.span, source.rate
            band.growth, band.radius, band.inner_radius = source.growth, source.radius, source.inner_radius
            band.shift, band.shape = self.padded(source.shift), self.padded(source.shape)
            band.off_centre = np.linalg.norm(np.linalg.solve(source.shape, source.shift))
            band.last_bits = last_bits
            if floor is not None:
                view_screen(floor, &band.floor)
            band += 1
        assert len(plan.screens) <= PC_MOST_SCREENS and plan.last_bits[-1] == 2**64 - 1
        for screen in plan.screens:
            view_screen(screen, &self.c.screen[self.c.screens])
            self.c.screens += 1
        self.c.likelihood = &(<Likelihood?> plan.likelihood).c
        self.c.gradient, self.c.mode = self.padded(plan.gradient), self.padded(plan.mode)
        self.c.half_precision = self.padded((np.tril(plan.precision) + np.tril(plan.precision, -1)) / 2)
        self.c.basis = self.padded(plan.basis)
        self.c.gamma, self.c.tolerance = plan.gamma, plan.tolerance
        self.c.grain, self.c.proposals_per_draw = plan.grain, plan.proposals_per_draw

    cdef const double *padded(self, array) except NULL:
        self.kept.append(np.zeros([length + length % 2 for length in array.shape]))
        self.kept[-1][tuple([slice(length) for length in array.shape])] = array
        return doubles(self.kept[-1])

    def __dealloc__(self):
        PyMem_Free(<void *> self.c.band)

    def __reduce__(self):
        return AcceptLoop, (self.plan,)

    def fill(self, key, int64_t start, double[:, ::1] beta, StopFlag stop):
        """Return the draws finished, their proposals, and how many of those read the data."""
        assert beta.shape[1] == self.c.dim
        cdef pc_key words = as_key(key)
        cdef pc_levelset_tally tally
        cdef pc_status status
        with nogil:
            status = pc_levelset_fill(
                active_path(), &self.c, words, start, beta.shape[0], &beta[0, 0], &tally, &stop.flag
            )
        check_status(status, "the level-set envelope")
        return tally.draws, tally.proposals, tally.passes

    def propose(self, int band, int count, key):
        """Return `count` levels and points from one band."""
        assert 0 <= band < self.c.bands
        groups = -(-count // PC_GROUP)
        levels, points = np.empty((groups, PC_GROUP)), np.empty((groups, self.c.dim, PC_GROUP))
        cdef double[:, ::1] level = levels
        cdef double[:, :, ::1] z = points
        for i in range(groups):
            check_status(
                pc_levelset_propose(active_path(), &self.c, band, as_key(key), i, &level[i, 0], &z[i, 0, 0]),
                "the level-set envelope",
            )
        return levels.ravel()[:count], points.transpose(0, 2, 1).reshape(-1, self.c.dim)[:count]
