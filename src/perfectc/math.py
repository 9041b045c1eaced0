"""Functions for writing a `Model`. Each takes parameters, expressions, numbers or arrays."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from perfectc._checks import as_floats
from perfectc._distributions import find_symbolic

__all__ = ["abs", "exp", "expit", "log", "log1p", "sqrt"]


def _apply(ufunc: Callable[[Any], Any], x: Any) -> Any:
    symbolic = find_symbolic(x)
    return ufunc(as_floats("x", x, finite=False) if symbolic is None else symbolic._gather(x))


def exp(x: Any) -> Any:
    """Return the exponential of each element."""
    return _apply(np.exp, x)


def log(x: Any) -> Any:
    """Return the natural logarithm of each element."""
    return _apply(np.log, x)


def log1p(x: Any) -> Any:
    """Return ``log(1 + x)``, precisely for small `x`."""
    return _apply(np.log1p, x)


def sqrt(x: Any) -> Any:
    """Return the square root of each element."""
    return _apply(np.sqrt, x)


def abs(x: Any) -> Any:
    """Return the absolute value of each element."""
    return _apply(np.absolute, x)


def expit(x: Any) -> Any:
    """Return ``1 / (1 + exp(-x))``, the inverse of the logit."""
    from scipy import special

    return _apply(special.expit, x)
