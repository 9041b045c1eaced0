"""Truncated normals, tangent planes, and draws from their mixture."""

import numpy as np

from libc.stdint cimport uint64_t

from perfectc._core.arrays cimport doubles
from perfectc._core.common cimport StopFlag, check_status, pc_status, pc_stop_flag
from perfectc._core.glm cimport Likelihood, pc_likelihood
from perfectc._core.random cimport as_key, pc_key
from perfectc._core.vector cimport active_path, pc_path


cdef extern from "special/truncated.h" nogil:
    ctypedef struct pc_truncated:
        double precision
        double slope
        double lower
        double upper

    ctypedef struct pc_summary:
        double log_mass
        double mean
        double variance

    pc_summary pc_truncated_moments(pc_truncated law)


cdef extern from "grid/gradient.h" nogil:
    pc_status pc_excess_gradient(pc_path path, const pc_likelihood *likelihood, const double *z,
                                 int64_t count, double *gradient, const pc_stop_flag *stop)


cdef extern from "grid/sampler.h" nogil:
    ctypedef struct pc_grid:
        pc_path path
        const pc_likelihood *likelihood
        pc_mixture mixture
        const double *mode
        const double *basis
        size_t grain

    ctypedef struct pc_grid_tally:
        size_t finished
        uint64_t proposals

    pc_status pc_grid_fill(const pc_grid *grid, pc_key key, uint64_t start, size_t size,
                           double *beta, const pc_stop_flag *stop, pc_grid_tally *tally)


cdef pc_mixture as_mixture(object mixture) except *:
    """C's view of a `Mixture`, which the caller keeps alive."""
    cdef const int64_t[::1] frame = mixture.frame
    cdef size_t boxes = frame.shape[0]
    return pc_mixture(
        mixture.centre.shape[1], boxes, mixture.cumulative.shape[1],
        doubles(mixture.centre), doubles(mixture.precision), doubles(mixture.tilt),
        doubles(mixture.axes), &frame[0], doubles(mixture.level), doubles(mixture.lower),
        doubles(mixture.upper), doubles(mixture.slope), doubles(mixture.cumulative),
    )


def truncated_moments(precision, slope, lower, upper):
    """The log mass, mean and variance of exp(-precision x^2 / 2 - slope x) on each interval."""
    laws = np.empty((*np.broadcast(precision, slope, lower, upper).shape, 4))
    laws[..., 0], laws[..., 1], laws[..., 2], laws[..., 3] = precision, slope, lower, upper
    result = np.empty((3, *laws.shape[:-1]))
    cdef const pc_truncated *law = <const pc_truncated *> doubles(laws)
    cdef double *out = doubles(result)
    cdef Py_ssize_t i, count = laws.size // 4
    cdef pc_summary moments
    with nogil:
        for i in range(count):
            moments = pc_truncated_moments(law[i])
            out[i], out[count + i] = moments.log_mass, moments.mean
            out[2 * count + i] = moments.variance
    return tuple(result)


def excess_gradient(Likelihood likelihood, const double[:, ::1] z, StopFlag stop):
    """The gradient of ``likelihood.evaluate`` at each row of `z`."""
    assert z.shape[1] == likelihood.c.dim
    result = np.zeros((z.shape[0], z.shape[1]))
    cdef double[:, ::1] out = result
    cdef pc_status status
    with nogil:
        status = pc_excess_gradient(
            active_path(), &likelihood.c, &z[0, 0], z.shape[0], &out[0, 0], &stop.flag
        )
    check_status(status, "the grid")
    return result


def fill(Likelihood likelihood, mixture, mode, basis, size_t grain, key, uint64_t start,
         double[:, ::1] beta, StopFlag stop):
    """Return the number of draws finished, and of their proposals."""
    cdef pc_grid grid = pc_grid(
        active_path(), &likelihood.c, as_mixture(mixture), doubles(mode), doubles(basis), grain
    )
    cdef pc_key words = as_key(key)
    cdef pc_grid_tally tally
    cdef pc_status status
    with nogil:
        status = pc_grid_fill(&grid, words, start, beta.shape[0], &beta[0, 0], &stop.flag, &tally)
    check_status(status, "the grid")
    return tally.finished, tally.proposals
