"""The bound and the coin of a gamma mixture of Weibulls, as capsules for ``LowLevelCallable``."""

from cpython.pycapsule cimport PyCapsule_New


cdef extern from "models/weibull_mixture.h":
    double pc_weibull_mixture_log_bound(double *, void *)
    int pc_weibull_mixture_coin(double *, void *, void *)


log_bound = PyCapsule_New(<void *> pc_weibull_mixture_log_bound, "double (double *, void *)", NULL)
coin = PyCapsule_New(<void *> pc_weibull_mixture_coin, "int (double *, void *, void *)", NULL)
