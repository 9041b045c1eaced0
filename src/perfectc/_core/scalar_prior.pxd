cdef extern from "variance/scalar_prior.h" nogil:
    ctypedef struct pc_scalar_prior:
        pass

    double pc_scalar_prior_value(const pc_scalar_prior *prior, double x)
    double pc_scalar_prior_log_density(const pc_scalar_prior *prior, double x)
    double pc_scalar_prior_slope(const pc_scalar_prior *prior, double x)
    double pc_scalar_prior_log_pdf(const pc_scalar_prior *prior, double value)
