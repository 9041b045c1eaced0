"""Arrays of scalars that depend on a model's parameters."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterator
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from perfectc._checks import as_floats
from perfectc._distributions import Symbolic, find_symbolic
from perfectc._errors import InputError
from perfectc.cells import _algebra as algebra
from perfectc.cells._graph import Graph, Scalar, Value, total

Values = NDArray[Any]  # of dtype object

_UFUNCS: dict[str, Callable[..., Value]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "negative": operator.neg,
    "multiply": algebra.multiply,
    "divide": algebra.divide,
    "power": algebra.power,
    "square": algebra.square,
    "sqrt": algebra.sqrt,
    "absolute": algebra.absolute,
    "exp": algebra.exp,
    "log": algebra.log,
    "log1p": algebra.log1p,
    "expit": algebra.expit,
}
_OFFERED = "A model may use + - * / ** @, indexing, .sum() and the functions of perfectc.math"


def values_of(item: Any, graph: Graph) -> Values:
    """Return an expression, or numbers, as an array of scalars and floats."""
    if find_symbolic(item) is None:
        return as_floats("a number in the model", item).astype(object)
    expression = Expression._gather(item)
    if expression._graph is not graph:
        raise InputError("this expression uses a parameter of another Model")
    return expression._values


def broadcast_shape(subject: str, *shapes: tuple[int, ...]) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(*shapes)
    except ValueError:
        listed = " and ".join(str(shape) for shape in shapes if shape)
        raise InputError(f"{subject} have shapes {listed}, which do not match") from None


def _operator(name: str, *, reflected: bool = False) -> Callable[..., Expression]:
    def method(self: Expression, *others: Any) -> Expression:
        return self._map(_UFUNCS[name], *((*others, self) if reflected else (self, *others)))

    return method


class Expression(Symbolic):
    """A function of a model's parameters. It broadcasts and indexes as a NumPy array does."""

    __pandas_priority__ = 5000  # so that a Series on the left defers to us

    def __init__(self, graph: Graph, values: Any) -> None:
        self._graph, self._values = graph, np.asarray(values, dtype=object)

    @classmethod
    def _gather(cls, items: Any) -> Expression:
        first = find_symbolic(items)
        assert isinstance(first, Expression)
        if isinstance(items, np.ndarray):
            return cls._gather(items.tolist())
        if first is items:
            return first
        parts = [values_of(item, first._graph) for item in items]
        shape = broadcast_shape("the items of a list", *(part.shape for part in parts))
        return cls(first._graph, np.stack([np.broadcast_to(part, shape) for part in parts]))

    def _map(self, function: Callable[..., Value], *operands: Any) -> Expression:
        arrays = [values_of(operand, self._graph) for operand in operands]
        shape = broadcast_shape("the operands", *(array.shape for array in arrays))
        results = list(map(function, *(np.broadcast_to(array, shape).flat for array in arrays)))
        if not all(isinstance(value, Scalar) or math.isfinite(value) for value in results):
            raise InputError("part of the model is infinite whatever the parameters, as log(0) is")
        return Expression(self._graph, np.array(results, dtype=object).reshape(shape))

    __add__, __radd__ = _operator("add"), _operator("add", reflected=True)
    __sub__, __rsub__ = _operator("subtract"), _operator("subtract", reflected=True)
    __mul__, __rmul__ = _operator("multiply"), _operator("multiply", reflected=True)
    __truediv__, __rtruediv__ = _operator("divide"), _operator("divide", reflected=True)
    __pow__, __rpow__ = _operator("power"), _operator("power", reflected=True)
    __neg__, __abs__ = _operator("negative"), _operator("absolute")

    def __pos__(self) -> Expression:
        return self

    def __matmul__(self, other: Any) -> Expression:
        return self._matmul(self, other)

    def __rmatmul__(self, other: Any) -> Expression:
        return self._matmul(other, self)

    def _matmul(self, first: Any, second: Any) -> Expression:
        left, right = (Expression(self._graph, values_of(x, self._graph)) for x in (first, second))
        if not (left.ndim and right.ndim in (1, 2) and left.shape[-1] == right.shape[0]):
            raise InputError(f"@ cannot multiply shapes {left.shape} and {right.shape}")
        return (left * right).sum(-1) if right.ndim == 1 else (left[..., None] * right).sum(-2)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if method == "__call__" and not options:
            if ufunc.__name__ == "matmul":
                return self._matmul(*inputs)
            if ufunc.__name__ in _UFUNCS:
                return self._map(_UFUNCS[ufunc.__name__], *inputs)
        use = f"{ufunc.__name__} in place" if "out" in options else ufunc.__name__
        raise InputError(f"{use} cannot be applied to a parameter. {_OFFERED}")

    @property
    def shape(self) -> tuple[int, ...]:
        return self._values.shape

    @property
    def ndim(self) -> int:
        return self._values.ndim

    def sum(self, axis: int | None = None, out: None = None) -> Expression:
        """Add up along one axis, or all of them."""
        rows = self._values.ravel() if axis is None else np.moveaxis(self._values, axis, -1)
        sums = [total(rows[index]) for index in np.ndindex(rows.shape[:-1])]
        return Expression(self._graph, np.array(sums, dtype=object).reshape(rows.shape[:-1]))

    def __getitem__(self, index: Any) -> Expression:
        if find_symbolic(index) is not None:
            self._refuse()
        return Expression(self._graph, self._values[index])

    def __len__(self) -> int:
        return len(self._values)

    def __iter__(self) -> Iterator[Expression]:
        return (self[i] for i in range(len(self)))

    def _refuse(self, *_: object) -> NoReturn:
        raise InputError(
            f"a parameter has no single value to test, convert or index by. {_OFFERED}"
        )

    __bool__ = __float__ = __lt__ = __le__ = __gt__ = __ge__ = __eq__ = __ne__ = _refuse
    __hash__ = Symbolic.__hash__

    def __repr__(self) -> str:
        return f"<expression of shape {self.shape}>" if self.shape else "<expression>"
