"""The linear and Bernstein factories, and those of Barker's chains."""

from libc.math cimport NAN
from libc.stdint cimport int64_t, uint8_t, uint64_t

from perfectc._core.coin cimport Coin, pc_coin
from perfectc._core.common cimport (
    PC_BOUND_VIOLATED, PC_OK, StopFlag, check_status, pc_status, pc_stop_flag,
)
from perfectc._core.random cimport as_key, pc_key, pc_stream, pc_stream_at

from perfectc._errors import BoundViolationError


cdef extern from "factories/bernstein.h" nogil:
    ctypedef bint c_bool "bool"
    ctypedef double (*pc_real_function)(double p, void *user_data) noexcept nogil

    ctypedef struct pc_concave:
        pc_real_function value
        void *user_data
        double top, curvature, straight_until

    ctypedef struct pc_smoothed_line:
        double a, slack

    pc_concave pc_smoothed(pc_smoothed_line *line)
    double pc_bernstein_first_tosses(const pc_concave *f)
    pc_status pc_bernstein_gap(const pc_concave *f, uint64_t, uint64_t, pc_stop_flag *, double *)
    pc_status pc_bernstein(const pc_concave *f, pc_coin *coin, c_bool *heads)


cdef extern from "factories/linear.h" nogil:
    pc_status pc_linear(pc_linear_method, double a, double slack, pc_coin *coin, c_bool *heads)


cdef class Factory:
    """Serves one thread."""

    cdef pc_status toss(self, pc_coin *coin, c_bool *heads) noexcept nogil:
        return PC_OK

    cdef int check(self, pc_status status) except -1:
        return check_status(status, "the factory")

    def fill(
        self, Coin coin, key, uint64_t start, Py_ssize_t grain, uint8_t[::1] heads,
        int64_t[::1] tosses, int64_t[::1] coin_heads, StopFlag stop,
    ):
        """Return the number finished. `coin_heads` gets how often the coin showed heads in each."""
        cdef pc_key words = as_key(key)
        cdef pc_stream stream
        cdef pc_coin source
        cdef pc_status status = PC_OK
        cdef c_bool result = False
        cdef Py_ssize_t done = 0
        with nogil:
            while done < heads.shape[0]:
                if done % grain == 0:
                    stream = pc_stream_at(words, start + done, 0, 0)
                    source = coin.start(&stream, &stop.flag)
                source.tosses = source.heads = 0
                status = self.toss(&source, &result)
                if status != PC_OK:
                    break
                heads[done], tosses[done], coin_heads[done] = result, source.tosses, source.heads
                done += 1
        coin.check(status)
        self.check(status)
        return done


cdef class LinearFactory(Factory):
    cdef pc_linear_method method
    cdef pc_smoothed_line line

    def __init__(self, str method, double a, double slack):
        self.method, self.line.a, self.line.slack = linear_method(method), a, slack

    cdef pc_status toss(self, pc_coin *coin, c_bool *heads) noexcept nogil:
        return pc_linear(self.method, self.line.a, self.line.slack, coin, heads)

    def first_tosses(self):
        """The size of the Bernstein factory's first stage."""
        cdef pc_concave f = pc_smoothed(&self.line)
        return pc_bernstein_first_tosses(&f)

    def lower_star(self, uint64_t tosses, uint64_t heads):
        """The paper's L*."""
        cdef pc_concave f = pc_smoothed(&self.line)
        cdef pc_stop_flag never = 0
        cdef double gap = 0
        self.check(pc_bernstein_gap(&f, tosses, heads, &never, &gap))
        return f.value(<double> heads / tosses, f.user_data) - gap


cdef class ConcaveFactory(Factory):
    """`function` is a Python callable, or the addresses of a compiled one."""

    cdef pc_concave f
    cdef object function, error

    def __init__(self, function, double top, double curvature):
        self.function, self.f.top, self.f.curvature = function, top, curvature
        if callable(function):
            self.f.value, self.f.user_data = call_python, <void *> self
        else:
            self.f.value = <pc_real_function> <size_t> function.function
            self.f.user_data = <void *> <size_t> function.user_data

    cdef pc_status toss(self, pc_coin *coin, c_bool *heads) noexcept nogil:
        return pc_bernstein(&self.f, coin, heads)

    cdef int check(self, pc_status status) except -1:
        if self.error is not None:
            raise self.error
        if status == PC_BOUND_VIOLATED:
            raise BoundViolationError(
                "function left [0, 1 - margin], is not concave, or bends by more than curvature"
            )
        return check_status(status, "function")

    def first_tosses(self):
        return pc_bernstein_first_tosses(&self.f)

    def value(self, double p):
        result = self.f.value(p, self.f.user_data)
        self.check(PC_OK)
        return result


cdef double call_python(double p, void *owner) noexcept with gil:
    factory = <ConcaveFactory> owner
    try:
        return factory.function(p)
    except BaseException as error:
        factory.error = error
        return NAN


include "factories/portkey.pxi"
