"""Chooses the type in which an expression sees a column of float32s or of long integers.

Arithmetic is in float64. But a float32 0.2 is 0.20000000298 there, and long identifiers merge,
which would change the outcome of a comparison, a rounding or a look-up.
"""

from __future__ import annotations

import ast
import enum
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from perfectc.glm._input.column import Column

_COMPARING = {"between", "eq", "ne", "lt", "le", "gt", "ge"}
_COMPARING |= {"equal", "not_equal", "less", "less_equal", "greater", "greater_equal"}
_ROUNDING = {"floor", "ceil", "trunc", "sign", "heaviside"}
_LOOKING_UP = {"C", "hashed", "digitize", "searchsorted", "isin", "map", "replace"}


class Narrow(enum.Enum):
    """How a float32 or float16 is seen."""

    WIDENED = enum.auto()
    AS_STORED = enum.auto()  # so that a comparison comes out as in pandas
    AS_WRITTEN = enum.auto()  # the shortest decimal that rounds to it, as a table's keys are


class View(NamedTuple):
    narrow: Narrow = Narrow.WIDENED
    whole: bool = False  # long integers stay integers; only where nothing can overflow

    def of(self, column: Column) -> NDArray[Any]:
        original = column.original
        if original is None:
            return column.values
        if original.dtype.kind != "f":
            return original if self.whole else column.values
        if self.narrow is Narrow.AS_WRITTEN:
            found, places = np.unique(original, return_inverse=True)
            return np.where(found % 1 == 0, found, found.astype(str).astype(float))[places]
        return original if self.narrow is Narrow.AS_STORED else column.values


def views(node: ast.AST, view: View = View()) -> Iterator[tuple[ast.Name, View]]:  # noqa: B008
    """The view for each name under `node`."""
    if isinstance(node, ast.Name):
        yield node, view
    elif isinstance(node, ast.Compare) or _called(node) in _COMPARING:
        view = View(Narrow.AS_STORED, whole=True)
    elif is_rounding(node):
        view = View(Narrow.AS_STORED)
    elif _called(node) in _LOOKING_UP:
        view = View(Narrow.AS_WRITTEN, whole=True)
    elif not isinstance(node, ast.Attribute):
        divides = isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mod | ast.FloorDiv)
        view = View(view.narrow, whole=divides)
    for child in ast.iter_child_nodes(node):
        yield from views(child, view)


def is_rounding(node: ast.AST) -> bool:
    match node:
        case ast.Call(ast.Attribute(_, "astype"), [ast.Name("int")]):
            return True
    return _called(node) in _ROUNDING


def _called(node: ast.AST) -> str | None:
    match node:
        case ast.Call(ast.Name(name) | ast.Attribute(_, name)):
            return name
    return None
