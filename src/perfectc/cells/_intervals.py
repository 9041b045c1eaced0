"""The tape's operations on mpmath's intervals, at any precision and with exponents of any size.

Only ends are compared, since mpmath's releases differ on how two intervals that overlap compare.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import mpmath

from perfectc.cells._graph import Op

Interval = Any  # its ends are `a` and `b`

iv = type(mpmath.iv)()  # its precision is not the user's

_MOST_GAMMA_BITS = 1024  # mpmath's series take seconds beyond this
_MOST_EXPONENT_BITS = 16384
_EITHER_SIGN, _SHARE = iv.mpf([-1, 1]), iv.mpf([0, 1])


@functools.cache
def _small(bits: int) -> Interval:
    return iv.mpf(2) ** -bits


@functools.cache
def _about_one(bits: int) -> Interval:
    """As a factor, it covers the error of mpmath's functions, which are trusted to 2^7 ulp."""
    return 1 + _EITHER_SIGN * _small(bits - 8)


def _is_small(x: Interval, root: int) -> bool:
    """Whether the first term of a series has a `root`th of the bits right."""
    return bool(abs(x).b < _small(iv.prec // root))


def at_least(x: Interval, least: Interval) -> Interval:
    return iv.mpf([max(x.a, least), max(x.b, least)])


def _exp(x: Interval) -> Interval:
    """Beyond a certain size of x, it is only known to be tiny or huge."""
    reach = 1 / _small(min(iv.prec, _MOST_EXPONENT_BITS))
    if abs(x).b <= reach:
        return iv.exp(x) * _about_one(iv.prec)
    if x.b == -iv.inf:
        return iv.zero
    inner = _exp(-at_least(-at_least(x, -reach), -reach))
    return iv.mpf([inner if x.a >= -reach else 0, inner if x.b <= reach else iv.inf])


def _log(x: Interval) -> Interval:
    return iv.log(x) * _about_one(iv.prec)


def _log1p(x: Interval) -> Interval:
    return x - _SHARE * x**2 if _is_small(x, 2) else _log(at_least(1 + x, iv.zero))


def _softplus(x: Interval) -> Interval:
    return x + _log1p(_exp(-x)) if x.a > 0 else _log1p(_exp(x))


def _logaddexp(x: Interval, y: Interval) -> Interval:
    def at(first: Interval, second: Interval) -> Interval:
        top = max(first, second)
        return top if abs(top) == iv.inf else top + _softplus(-abs(first - second))

    return iv.mpf([at(x.a, y.a), at(x.b, y.b)])


def _sinh(x: Interval) -> Interval:
    return x * (1 + _SHARE * x**2) if _is_small(x, 3) else (_exp(x) - _exp(-x)) / 2


def _excess(x: Interval) -> Interval:
    if _is_small(x, 3):
        return x**2 * (1 + _EITHER_SIGN * x) / 2
    if x.a > iv.prec:  # where (1 + x) e^-x is below the precision
        return _exp(x) * _about_one(iv.prec)
    return _exp(x) - 1 - x


def _stirling(x: Interval) -> Interval:
    """With a = e^x, it is x + a (x - 1) - log a!, and x/2 - log sqrt(2 pi) less under 1/(12a)."""
    bits, gamma_bits = iv.prec, min(iv.prec, _MOST_GAMMA_BITS)
    if x.a > gamma_bits // 3:
        return (x - _log(2 * iv.pi)) / 2 - _SHARE * _exp(-x) / 12
    if x.b < -gamma_bits // 3:
        return x - _SHARE * _exp(x / 2)  # as a (1 - x) < sqrt(a) there
    if abs(x).b > gamma_bits:
        return iv.mpf([-iv.inf, iv.inf])
    a = _exp(x)
    iv.prec = gamma_bits
    log_gamma = iv.loggamma(a + 2) * _about_one(gamma_bits)  # it rises beyond 2
    iv.prec = bits
    return x + a * (x - 1) - log_gamma + _log(a + 1)


def _product(x: Interval, y: Interval) -> Interval:
    """An exact zero times an infinity is zero, as in 0 log 0."""
    return iv.zero if iv.zero in (x, y) else x * y


def _choose(condition: Interval, if_nonnegative: Interval, otherwise: Interval) -> Interval:
    if condition.a >= 0 or condition.b < 0:
        return if_nonnegative if condition.a >= 0 else otherwise
    return iv.mpf([min(if_nonnegative.a, otherwise.a), max(if_nonnegative.b, otherwise.b)])


LEAST_ARGUMENTS = {Op.LOG: 0, Op.LOG1P: -1}
FUNCTIONS: dict[Op, Callable[..., Interval]] = {
    Op.MULTIPLY: _product,
    Op.LOGADDEXP: _logaddexp,
    Op.CAPPED: lambda x, _: x,
    Op.CHOOSE: _choose,
    Op.EXP: _exp,
    Op.LOG: _log,
    Op.LOG1P: _log1p,
    Op.SQUARE: lambda x: x**2,
    Op.RECIPROCAL: lambda x: iv.inf if x == iv.zero else 1 / x,
    Op.ABS: abs,
    Op.SINH: _sinh,
    Op.EXPIT: lambda x: 1 / (1 + _exp(-x)),
    Op.SOFTPLUS: _softplus,
    Op.EXCESS: _excess,
    Op.STIRLING: _stirling,
    Op.SUPPORT: lambda x: _choose(x, iv.zero, -iv.inf),
}
