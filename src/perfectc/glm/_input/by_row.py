"""The operations that are known to compute each row from that row alone."""

from __future__ import annotations

import ast
from typing import Any

import numpy as np

# For each function, which argument holds the rows, or None if all may. The rest are settings.
_FUNCTIONS: dict[str, int | None] = {
    **dict.fromkeys(["I", "abs", "pow", "exp10", "np.where", "np.clip", "np.isclose"]),
    **dict.fromkeys(["C", "hashed", "center", "scale", "standardize", "poly"], 0),
    **dict.fromkeys(["bs", "cr", "cs", "cc", "round", "np.round", "np.around", "np.sinc"], 0),
    **dict.fromkeys(["np.digitize", "np.isin", "np.interp", "np.nan_to_num"], 0),
    **dict.fromkeys(["np.array", "np.asarray"], 0),
    **dict.fromkeys(["np.float64", "np.float32", "np.int64", "np.int32", "np.int_"], 0),
    **dict.fromkeys(["np.ones_like", "np.zeros_like"], 0),
    **dict.fromkeys(["np.searchsorted", "np.polyval"], 1),
}
# The same for a column's methods, where argument 0 is the column.
_METHODS: dict[str, int | None] = {
    **dict.fromkeys(
        ["abs", "clip", "where", "mask", "between", "eq", "ne", "lt", "le", "gt", "ge"]
    ),
    **dict.fromkeys(["add", "sub", "mul", "div", "truediv", "pow", "mod", "floordiv"]),
    **dict.fromkeys(["astype", "round", "isin", "map", "to_numpy", "isna", "notna"], 0),
}
_REDUCTIONS = {f"np.{name}" for name in ("max", "min", "sum", "prod", "mean", "any", "all")}
_PAIRWISE = ("maximum", "minimum", "add", "multiply", "logical_and", "logical_or")
_FOLDS = {"sum", *(f"np.{name}.reduce" for name in _PAIRWISE)}
_TAKE_LISTS_OF_COLUMNS = ("np.select", "np.column_stack")


def row_operands(node: ast.expr, function: Any) -> tuple[list[ast.expr], list[ast.expr]] | None:
    """If `node` acts by row, its operands that may hold rows, and its settings, which may not.

    `function` is what a call of a plain or dotted name refers to.
    """
    match node:
        case ast.BinOp(left, operator, right) if not isinstance(operator, ast.MatMult):
            return [left, right], []
        case ast.UnaryOp(_, operand) | ast.Attribute(operand, "values"):
            return [operand], []
        case ast.Compare(left, [_], [right]):
            return [left, right], []
        case ast.Call(callee, [ast.List(items)], [ast.keyword("axis", ast.Constant(0))]):
            return (items, []) if ast.unparse(callee) in _REDUCTIONS else None
        case ast.Call(callee, [ast.List(items)], []) if ast.unparse(callee) in _FOLDS:
            return items, []
        case ast.Call(ast.Attribute(_, "vander"), [column, width], _):
            return [column], [width]
        case ast.Subscript(table, ast.Tuple([ast.Slice(None, None, None), columns])):
            return [table], [columns]
        case ast.Call(ast.Attribute(ast.Attribute(_, accessor)), _, _) if accessor != "values":
            return None  # such as x.str.replace(...) or np.char.add(...)
        case ast.Call(ast.Attribute(column, "apply"), [ast.Name() | ast.Attribute() as each], []):
            return [column], [each]
        case ast.Call(ast.Attribute(column, "fillna"), [value], []):
            return [column, value], []
        case ast.Call(ast.Attribute(column, "replace"), [old, new], []):
            return [column], [old, new]
        case ast.Call(callee, positional, keywords):
            arguments = [*positional, *(keyword.value for keyword in keywords)]
            name = ast.unparse(callee)
            if isinstance(function, np.ufunc) and function.signature is None:
                return arguments, []
            if name in _FUNCTIONS:
                return _separate(arguments, _FUNCTIONS[name])
            if name in _TAKE_LISTS_OF_COLUMNS:
                return [item for each in arguments for item in getattr(each, "elts", [each])], []
            if function is None and isinstance(callee, ast.Attribute) and callee.attr in _METHODS:
                return _separate([callee.value, *arguments], _METHODS[callee.attr])
    return None


def _separate(
    arguments: list[ast.expr], place: int | None
) -> tuple[list[ast.expr], list[ast.expr]]:
    if place is None:
        return arguments, []
    return arguments[place : place + 1], arguments[:place] + arguments[place + 1 :]
