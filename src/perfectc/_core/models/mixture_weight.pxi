# The mixture weight's update.

from libc.stdint cimport int64_t

from perfectc._core.arrays cimport lend


cdef extern from "models/mixture_weight.h" nogil:
    ctypedef struct pc_mixture_weight:
        int64_t count
        const double *first
        const double *second
        double a, b

    int pc_mixture_weight_noise(void *, void *, void *)
    int pc_mixture_weight_update(void *, void *, void *)


cdef class MixtureWeightKernel:
    cdef pc_mixture_weight model
    cdef list kept

    def __init__(self, first, second, a, b):
        self.kept = []
        self.model.count, self.model.a, self.model.b = len(first), a, b
        self.model.first = <double *> lend(self.kept, first, "float64")
        self.model.second = <double *> lend(self.kept, second, "float64")

    def functions(self):
        """Give each function's address, its number of arguments before the data, and the data."""
        data = <size_t> &self.model
        return {
            "noise": (<size_t> pc_mixture_weight_noise, 2, data),
            "update": (<size_t> pc_mixture_weight_update, 2, data),
        }
