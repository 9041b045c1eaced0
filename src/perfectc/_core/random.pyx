"""Our random streams, seen from Python."""

import threading

import numpy as np

from cpython.pycapsule cimport PyCapsule_GetPointer, PyCapsule_New
from libc.string cimport memcpy


cdef class Stream:
    """The stream at one address. ``np.random.Generator(stream)`` is enough for NumPy's own draws.

    A user's function gets `generator`. To lend it a kernel's stream, copy that into ``state``,
    call, and copy it back.
    """

    def __init__(self, key=(0, 0), draw=0, step=0, purpose=0):
        self.state = pc_stream_at(as_key(key), draw, step, purpose)
        self.bitgen = pc_bitgen_of(&self.state)
        self.lock = threading.RLock()

    @property
    def capsule(self):
        return PyCapsule_New(&self.bitgen, "BitGenerator", NULL)

    def generator(self):
        """A generator with all that other libraries expect of one, which draws from this stream."""
        return np.random.Generator(StreamBits(self))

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


class StreamBits(np.random.BitGenerator):
    """A `Stream` as a full bit generator. Like any other, it can also be made from a seed.

    It has no state but the stream's, so a step that is replayed spawns the same children.
    """

    def __init__(self, seed=None):
        cdef Stream stream
        if isinstance(seed, Stream):
            stream = seed
        else:
            stream = Stream(np.random.SFC64(seed).random_raw(2).tolist())
        super().__init__(StreamSeeds(stream))
        self._stream = stream
        (<pc_bitgen *> PyCapsule_GetPointer(self.capsule, "BitGenerator"))[0] = stream.bitgen

    @property
    def state(self):
        cdef uint64_t[::1] words = np.empty(4, np.uint64)
        memcpy(&words[0], &(<Stream?> self._stream).state, sizeof(pc_stream))
        return {"bit_generator": "StreamBits", "state": {"state": np.asarray(words)}}

    @state.setter
    def state(self, value):
        if not isinstance(value, dict) or value.get("bit_generator") != "StreamBits":
            raise ValueError("state must be that of a StreamBits bit generator")
        cdef uint64_t[::1] words = np.array(value["state"]["state"], np.uint64).reshape(4)
        memcpy(&(<Stream?> self._stream).state, &words[0], sizeof(pc_stream))

    def __reduce__(self):
        return StreamBits, (0,), self.state

    def __setstate__(self, state):
        self.state = state


class StreamSeeds(np.random.bit_generator.ISpawnableSeedSequence):
    """Draws seeds from a stream. A fixed seed would give every step the same children."""

    def __init__(self, stream):
        self._stream = stream

    def generate_state(self, n_words, dtype=np.uint32):
        return self._fresh().generate_state(n_words, dtype)

    def spawn(self, n_children):
        return self._fresh().spawn(n_children)

    def _fresh(self):
        return np.random.SeedSequence(self._stream.bits(2).tolist())
