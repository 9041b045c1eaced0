# The sweep of the common-correlation model.

import numpy as np

from perfectc._core.barker cimport Sweep
from perfectc._core.common cimport PC_LIMIT_REACHED, pc_status

from perfectc._errors import TooExpensiveError


cdef extern from "models/common_correlation.h":
    ctypedef struct pc_common_correlation:
        size_t columns
        double rows
        const double *root
        const double *directions
        double mu_mean, mu_sd, sigma2_shape, sigma2_scale
        double *scratch

    int pc_common_correlation_sweep(double *, double *, double, int *, void *, void *)
    void pc_common_correlation_summarise(pc_common_correlation *, const double *)
    double pc_common_correlation_log_bound(double *, void *)


cdef class CorrelationSweep(Sweep):
    cdef pc_common_correlation model
    cdef object arrays  # that the model points into

    def __init__(self, stream, rows, const double[:, ::1] root, const double[:, ::1] directions,
                 priors):
        super().__init__(stream, <size_t> pc_common_correlation_sweep, <size_t> &self.model)
        cdef double[::1] scratch = np.zeros(3 * root.size)
        self.arrays = root, directions, scratch
        cdef pc_common_correlation *model = &self.model
        model.columns, model.rows = root.shape[0], rows
        model.root, model.directions, model.scratch = &root[0, 0], &directions[0, 0], &scratch[0]
        model.mu_mean, model.mu_sd, model.sigma2_shape, model.sigma2_scale = priors

    cdef int check(self, pc_status status) except -1:
        if status == PC_LIMIT_REACHED:
            raise TooExpensiveError(
                "mu came near 1e15 in size, beyond which its density cannot be computed:"
                " give its prior a smaller mean or sd"
            )
        return Sweep.check(self, status)

    def log_bound(self, const double[::1] entries, double mu, double log_sigma2):
        """A lower bound on the log density of the last two, given the entries of R."""
        cdef double[2] hyper = [mu, log_sigma2]
        pc_common_correlation_summarise(&self.model, &entries[0])
        return pc_common_correlation_log_bound(hyper, &self.model)
