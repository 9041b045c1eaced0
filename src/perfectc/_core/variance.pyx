"""The accept loop under a certified envelope."""

import numpy as np

from perfectc._core.arrays cimport address, lend
from perfectc._core.common cimport StopFlag, check_status
from perfectc._core.random cimport as_key, pc_stream_at

GRAIN = PC_ENVELOPE_GRAIN

cdef enum:
    MOST_OUTPUTS = 4

cdef str SUBJECT = "the envelope of the variances"


cdef class VarianceTarget:
    """A posterior in C. Subclasses take keywords only, from which a pickle rebuilds them."""

    def __cinit__(self, **arguments):
        self.arguments, self.held = arguments, []

    def __reduce__(self):
        return _rebuild, (type(self), self.arguments)

    cdef void *hold(self, object values, str dtype="float64") except NULL:
        """The address of `values` in C order, valid while this object lives."""
        return lend(self.held, values, dtype)

    def parts(self, const double[::1] t, const double[::1] x):
        """The rise, fall and rest of the log density at each point, as three rows."""
        result = np.empty((3, t.shape[0]))
        cdef double[:, ::1] out = result
        cdef double[::1] work = np.empty(self.target.work_size + 1)
        cdef pc_stream stream = pc_stream_at(as_key((0, 0)), 0, 0, 0)
        cdef pc_place point
        cdef pc_parts parts
        cdef Py_ssize_t i
        point.label = 0
        with nogil:
            for i in range(t.shape[0]):
                point.at[0], point.at[1] = t[i], x[i]
                parts = self.target.log_density(self.target, point, &stream, &work[0])
                out[0, i], out[1, i], out[2, i] = parts.rise, parts.fall, parts.rest
        return result

    def fill(self, cells, cumulative, key, uint64_t start, list arrays, StopFlag stop):
        """Return the number of draws finished, and their proposals."""
        cdef pc_envelope envelope = as_envelope(cells, cumulative)
        cdef pc_key words = as_key(key)
        cdef size_t size = len(arrays[0])
        cdef double *outputs[MOST_OUTPUTS]
        cdef pc_envelope_tally tally
        cdef pc_status status
        for i, array in enumerate(arrays[:MOST_OUTPUTS]):
            outputs[i] = <double *> address(array)
        with nogil:
            status = pc_envelope_fill(
                &envelope, self.target, words, start, size, outputs, &stop.flag, &tally)
        check_status(status, SUBJECT)
        return tally.finished, tally.proposals

    def pilot(self, cells, cumulative, size_t count, StopFlag stop):
        """Estimate the acceptance rate from `count` proposals, always the same ones."""
        cdef pc_envelope envelope = as_envelope(cells, cumulative)
        cdef double rate = 0
        cdef pc_status status
        with nogil:
            status = pc_envelope_pilot(&envelope, self.target, count, &stop.flag, &rate)
        check_status(status, SUBJECT)
        return rate


def _rebuild(kind, arguments):
    return kind(**arguments)


cdef pc_envelope as_envelope(const double[:, ::1] cells, const double[::1] cumulative) except *:
    if cells.nbytes != cumulative.shape[0] * sizeof(pc_patch):
        raise ValueError("not a packed envelope")
    return pc_envelope(cumulative.shape[0], <const pc_patch *> &cells[0, 0], &cumulative[0])
