"""Our random streams, seen from Python."""

import threading

import numpy as np

from cpython.pycapsule cimport PyCapsule_New


cdef class Stream:
    """The stream at one address, as a bit generator: ``np.random.Generator(Stream(key))``.

    To lend a kernel's stream to a Python callable, copy it into ``state``, call, and copy it back.
    """

    def __init__(self, key=(0, 0), draw=0, step=0, purpose=0):
        self.state = pc_stream_at(as_key(key), draw, step, purpose)
        self.bitgen = pc_bitgen_of(&self.state)
        self.lock = threading.RLock()

    @property
    def capsule(self):
        return PyCapsule_New(&self.bitgen, "BitGenerator", NULL)

    def bits(self, Py_ssize_t size):
        return np.array([pc_bits(&self.state) for _ in range(size)], dtype=np.uint64)

    def variates(self, str law, Py_ssize_t size, double shape=1):
        """Draw from the kernels' own "normal", "exponential" or "gamma" routine."""
        result = np.empty(size)
        cdef double[::1] out = result
        cdef int which = ("normal", "exponential", "gamma").index(law)
        for i in range(size):
            if which == 0:
                out[i] = pc_normal(&self.state)
            elif which == 1:
                out[i] = pc_exponential(&self.state)
            else:
                out[i] = pc_gamma(&self.state, shape)
        return result
