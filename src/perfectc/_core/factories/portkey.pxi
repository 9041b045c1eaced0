# The portkey tree and the Poisson coin, for a range of draws.

from libc.math cimport NAN
from libc.stdint cimport uint8_t, uint64_t
from libc.stdlib cimport free, malloc

from perfectc._core.coin cimport Coin, pc_coin
from perfectc._core.common cimport (
    PC_BOUND_VIOLATED, PC_OK, StopFlag, check_status, pc_status, pc_stop_flag
)
from perfectc._core.random cimport as_key, pc_key, pc_stream, pc_stream_at

from perfectc._errors import BoundViolationError


cdef extern from "factories/portkey.h" nogil:
    ctypedef enum pc_verdict:
        PC_ACCEPTED

    ctypedef struct pc_contest:
        pc_coin accepting, rejecting
        double share

    pc_status pc_portkey_tree(pc_contest *, size_t, double, pc_verdict *, uint64_t *)


cdef extern from "special/logistic.h":
    double pc_logistic(double)


cdef extern from "factories/poisson_coin.h" nogil:
    ctypedef bint flag "bool"
    ctypedef pc_status (*pc_height_function)(void *, double, double *) noexcept nogil

    pc_status pc_poisson_coin(
        pc_height_function, void *, double, double, pc_stream *, const pc_stop_flag *, flag *
    )


ctypedef struct Leaf:
    void *accepting
    void *rejecting


def fill_tree(list coins, const double[::1] log_odds, double beta, Py_ssize_t grain, words,
              uint64_t start, uint8_t[::1] heads, uint64_t[::1] loops, StopFlag stop):
    """`coins` has each leaf's accepting coin, then its other one. Returns (finished, tosses)."""
    cdef Py_ssize_t count = log_odds.shape[0], i, finished = 0
    cdef pc_key key = as_key(words)
    cdef pc_stream stream
    cdef pc_verdict verdict
    cdef pc_status status = PC_OK
    cdef uint64_t tosses = 0
    cdef pc_contest *leaves = <pc_contest *> malloc(count * (sizeof(pc_contest) + sizeof(Leaf)))
    if leaves == NULL:
        raise MemoryError
    cdef Leaf *owners = <Leaf *> (leaves + count)
    for i in range(count):
        owners[i] = Leaf(<void *> coins[2 * i], <void *> coins[2 * i + 1])
        leaves[i].share = pc_logistic(log_odds[i])
    with nogil:
        while finished < heads.shape[0] and not stop.flag:
            if finished % grain == 0:
                stream = pc_stream_at(key, start + finished, 0, 0)
                for i in range(count):
                    leaves[i].accepting = (<Coin> owners[i].accepting).start(&stream, &stop.flag)
                    leaves[i].rejecting = (<Coin> owners[i].rejecting).start(&stream, &stop.flag)
            loops[finished] = 0
            status = pc_portkey_tree(leaves, count, beta, &verdict, &loops[finished])
            if status != PC_OK:
                break
            heads[finished] = verdict == PC_ACCEPTED
            finished += 1
            for i in range(count):
                tosses += leaves[i].accepting.tosses + leaves[i].rejecting.tosses
                leaves[i].accepting.tosses = leaves[i].rejecting.tosses = 0
    free(leaves)
    for coin in coins:
        (<Coin> coin).check(PC_OK)
    check_status(status, "the factory (a coin must return 0 or 1)")
    return finished, tosses


ctypedef double (*Integrand)(double, void *) noexcept nogil

ctypedef struct Strip:
    Integrand function
    void *user_data
    double bound, low, time, value
    uint64_t points


cdef pc_status height_at(void *context, double position, double *height) noexcept nogil:
    cdef Strip *strip = <Strip *> context
    strip.time = strip.low + position / strip.bound
    strip.value = strip.function(strip.time, strip.user_data)
    strip.points += 1
    height[0] = strip.value / strip.bound
    return PC_BOUND_VIOLATED if strip.value < 0 else PC_OK


cdef double python_integrand(double time, void *function_and_errors) noexcept with gil:
    function, errors = <tuple> function_and_errors
    try:
        return function(time)
    except BaseException as error:
        errors.append(error)
        return NAN


def fill_poisson(function, double bound, double low, double high, words, uint64_t start,
                 uint8_t[::1] heads, StopFlag stop):
    """`function` is a callable, or a compiled one's addresses. Returns (finished, points)."""
    cdef pc_key key = as_key(words)
    cdef pc_stream stream
    cdef pc_status status = PC_OK
    cdef Py_ssize_t finished = 0
    cdef uint64_t points = 0
    cdef flag side
    errors = []
    context = (function, errors)
    cdef Strip strip = Strip(<Integrand> python_integrand, <void *> context, bound, low, 0, 0, 0)
    if isinstance(function, tuple):
        strip.function = <Integrand> <size_t> function[0]
        strip.user_data = <void *> <size_t> function[1]
    with nogil:
        while finished < heads.shape[0] and not stop.flag:
            stream = pc_stream_at(key, start + finished, 0, 0)
            status = pc_poisson_coin(
                height_at, &strip, 0, bound * (high - low), &stream, &stop.flag, &side)
            if status != PC_OK:
                break
            heads[finished], points = side, strip.points
            finished += 1
    if errors:
        raise errors[0]
    if status == PC_BOUND_VIOLATED:
        raise BoundViolationError(
            f"function({strip.time:g}) is {strip.value:g}, which is not between 0 and {bound:g}"
        )
    check_status(status, "the function")
    return finished, points
