"""What every distribution shares: checked parameters, and a way to print them."""

from __future__ import annotations

from typing import Any, TypeVar

import numpy as np

from perfectc._checks import as_counts, as_floats, require
from perfectc._errors import InputError

ScipyArguments = tuple[str, tuple[Any, ...], Any, Any]  # name, shapes, loc, scale


class Symbolic:
    """Base class of a `Model`'s expressions, which may stand wherever a parameter can."""

    @classmethod
    def _gather(cls, items: Any) -> Symbolic:
        """Make one array of a nested sequence of expressions and numbers."""
        raise NotImplementedError


def find_symbolic(value: Any) -> Symbolic | None:
    """Return the first expression in a value or a nested sequence."""
    if isinstance(value, np.ndarray) and value.dtype == object:
        value = value.tolist()
    if isinstance(value, list | tuple):
        return next((found for found in map(find_symbolic, value) if found is not None), None)
    return value if isinstance(value, Symbolic) else None


class Distribution:
    """A parameter is kept as a float, a read-only float64 array, or a `Symbolic`."""

    def _real(self, name: str, value: Any) -> Any:
        if (symbolic := find_symbolic(value)) is not None:
            return symbolic._gather(value)
        array = as_floats(self._label(name), value).copy()
        array.flags.writeable = False
        return array if array.ndim else float(array)

    def _positive(self, name: str, value: Any) -> Any:
        value = self._real(name, value)
        if not isinstance(value, Symbolic):
            require(self._label(name), np.asarray(value), np.asarray(value > 0), "positive")
        return value

    def _within(self, name: str, value: Any, high: float = np.inf) -> Any:
        value = self._real(name, value)
        if not isinstance(value, Symbolic):
            array = np.asarray(value)
            quality = "0 or more" if high == np.inf else f"between 0 and {high:g}"
            require(self._label(name), array, (array >= 0) & (array <= high), quality)
        return value

    def _whole(self, name: str, value: Any) -> Any:
        value = self._real(name, value)
        if not isinstance(value, Symbolic):
            as_counts(self._label(name), value, ndim=None)
        return value

    def _shares(self, name: str, value: Any) -> Any:
        value = self._within(name, value, 1)
        if not np.ndim(value):
            raise InputError(f"{self._label(name)} must be a sequence, not {value!r}")
        if not isinstance(value, Symbolic):
            total = np.asarray(value.sum(axis=-1))
            require(f"the sum of {self._label(name)}", total, abs(total - 1) < 1e-9, "1")
        return value

    def _scipy_arguments(self) -> ScipyArguments:
        raise InputError(f"{self!r} is not a continuous distribution of one number")

    def _label(self, name: str) -> str:
        return f"{type(self).__name__}'s {name}"

    def __repr__(self) -> str:
        shown = (
            f"{name}={_show(value)}" for name, value in vars(self).items() if value is not None
        )
        return f"{type(self).__name__}({', '.join(shown)})"


Kind = TypeVar("Kind", bound=Distribution)


def as_scalar_prior(name: str, prior: Any, kind: type[Kind]) -> Kind:
    """Check that `prior` is a `kind` whose parameters are single numbers."""
    if not isinstance(prior, kind) or not all(
        isinstance(value, float | None) for value in vars(prior).values()
    ):
        raise InputError(f"{name} must be a pc.{kind.__name__} for one number, not {prior!r}")
    return prior


def as_covariance(name: str, value: Any) -> Any:
    """Check a symmetric, positive definite matrix, whatever the units of its rows."""
    matrix = as_floats(name, value, ndim=2)
    if matrix.shape[0] != matrix.shape[1] or not matrix.size or (matrix.diagonal() <= 0).any():
        raise InputError(f"{name} must be a square matrix with a positive diagonal")
    sd = np.sqrt(matrix.diagonal())
    correlation = matrix / np.outer(sd, sd)
    if not np.allclose(correlation, correlation.T, rtol=0, atol=1e-8):
        raise InputError(f"{name} must be symmetric")
    try:
        np.linalg.cholesky(correlation)
    except np.linalg.LinAlgError:
        raise InputError(f"{name} must be positive definite") from None
    return (matrix + matrix.T) / 2


def _show(value: Any) -> str:
    if isinstance(value, float | np.ndarray):
        options = {"float_kind": "{:.6g}".format}
        return np.array2string(np.asarray(value), separator=", ", formatter=options, threshold=12)  # type: ignore[call-overload,arg-type]
    return repr(value)
