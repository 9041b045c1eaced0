# The beta-binomial model's draw of theta.

from libc.stdint cimport int64_t


cdef extern from "models/beta_binomial.h" nogil:
    ctypedef struct pc_beta_binomial:
        int64_t n
        double alpha, beta

    int pc_beta_binomial_finish(void *, void *, void *, void *)


cdef class BetaBinomialKernel:
    cdef pc_beta_binomial model

    def __init__(self, n, alpha, beta):
        self.model.n, self.model.alpha, self.model.beta = n, alpha, beta

    def functions(self):
        """Give each function's address, its number of arguments before the data, and the data."""
        data = <size_t> &self.model
        return {
            "finish": (<size_t> pc_beta_binomial_finish, 3, data),
        }
