# The sweep of a gamma mixture of Weibulls, as a capsule for ``LowLevelCallable``.

from cpython.pycapsule cimport PyCapsule_New


cdef extern from "models/weibull_mixture.h":
    enum: PC_WEIBULL_BANDS

    ctypedef struct pc_weibull_mixture:
        pass

    bint pc_weibull_bands_hold(const pc_weibull_mixture *)
    int pc_weibull_mixture_sweep(double *, double *, double, int *, void *, void *)


WEIBULL_BANDS = PC_WEIBULL_BANDS
weibull_sweep = PyCapsule_New(
    <void *> pc_weibull_mixture_sweep, "int (double *, double *, double, int *, void *, void *)", NULL
)


def weibull_bands_hold(const double[::1] packed):
    assert packed.nbytes == sizeof(pc_weibull_mixture)
    return pc_weibull_bands_hold(<const pc_weibull_mixture *> &packed[0])
