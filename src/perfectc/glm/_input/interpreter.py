"""Evaluates the Python in a formula node by node, so that what each node gives can be kept."""

from __future__ import annotations

import ast
import builtins
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from formulaic.transforms import TRANSFORMS

from perfectc._errors import InputError
from perfectc.glm._input.column import Column
from perfectc.glm._input.precision import View, is_rounding

NAMES: dict[str, Any] = {
    **vars(builtins),
    **TRANSFORMS,
    **{name: getattr(np, name) for name in ("abs", "sqrt", "log1p", "sin", "cos")},
    "exp10": lambda x: 10.0**x,
}
_ARITHMETIC: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: operator.pow,
    ast.MatMult: operator.matmul,
    ast.UAdd: operator.pos,
    ast.USub: operator.neg,
}
_LOGIC: dict[type, Callable[..., Any]] = {
    ast.BitAnd: operator.and_,
    ast.BitOr: operator.or_,
    ast.BitXor: operator.xor,
    ast.Invert: operator.invert,
}
_OTHERS: dict[type, Callable[..., Any]] = {
    ast.Mult: operator.mul,  # the same for truth values as for 0 and 1
    ast.LShift: operator.lshift,
    ast.RShift: operator.rshift,
    ast.Not: operator.not_,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Is: operator.is_,
    ast.IsNot: operator.is_not,
    ast.In: lambda item, items: item in items,
    ast.NotIn: lambda item, items: item not in items,
}
_TAKE_A_CONDITION = ("where", "mask", "select", "bitwise_and", "bitwise_or", "invert")


@dataclass(frozen=True)
class Interpreter:
    """Truth values are 0 and 1 in arithmetic, and columns of 0 and 1 are truth values in logic."""

    columns: Mapping[str, Column]  # by alias
    views: Mapping[ast.Name, View]
    states: dict[ast.expr, dict[str, Any]]  # what scale(), bs() and the like have learnt
    known: Mapping[ast.expr, Any]  # values to use in place of evaluating
    observe: Callable[[ast.expr, Any], None] = lambda node, value: None

    def __call__(self, node: ast.expr) -> Any:
        if node in self.known:
            return self.known[node]
        value = self._evaluate(node)
        self.observe(node, value)
        return value

    def _evaluate(self, node: ast.expr) -> Any:
        match node:
            case ast.Constant(value):
                return value
            case ast.Name(name) if name in self.columns:
                return _as_series(self.columns[name], self.views[node])
            case ast.Name(name) if name in NAMES:
                return NAMES[name]
            case ast.Name(name):
                raise NameError(name, name=name)
            case ast.Attribute(owner, name):
                return getattr(self(owner), name)
            case ast.Call():
                return self._call(node)
            case ast.UnaryOp(symbol, operand):
                return _operate(symbol, self(operand))
            case ast.BinOp(left, symbol, right):
                return _operate(symbol, self(left), self(right))
            case ast.Compare(first, symbols, rest):
                values = [self._comparable(each) for each in (first, *rest)]
                results = list(map(_operate, symbols, values, values[1:]))
                return results[0] if len(results) == 1 else all(results)
            case ast.BoolOp(symbol, [*firsts, last]):
                for value in map(self, firsts):
                    if bool(value) == isinstance(symbol, ast.Or):
                        return value
                return self(last)
            case ast.IfExp(test, chosen, otherwise):
                return self(chosen if self(test) else otherwise)
            case ast.Subscript(owner, index):
                return self(owner)[_as_truth(self(index))]
            case ast.Slice(start, stop, step):
                return slice(*(part and self(part) for part in (start, stop, step)))
            case ast.List(items):
                return self._items(items)
            case ast.Tuple(items):
                return tuple(self._items(items))
            case ast.Set(items):
                return set(self._items(items))
            case ast.Dict(keys, entries) if all(keys):
                return {self(k): self(v) for k, v in zip(keys, entries, strict=True) if k}
        raise InputError(f"a formula cannot hold Python's {type(node).__name__}")

    def _comparable(self, node: ast.expr) -> Any:
        """An ordered column can be cut at any declared level, even at one that has no rows."""
        column = self.columns.get(node.id) if isinstance(node, ast.Name) else None
        if column is None or column.order is None:
            return self(node)
        return self(node).cat.set_categories(column.order)

    def _items(self, nodes: list[ast.expr]) -> list[Any]:
        items: list[Any] = []
        for node in nodes:
            items.extend(self(node.value) if isinstance(node, ast.Starred) else [self(node)])
        return items

    def arguments(self, node: ast.Call) -> tuple[list[Any], dict[str, Any]]:
        keywords: dict[str, Any] = {}
        for keyword in node.keywords:
            keywords |= {keyword.arg: self(keyword.value)} if keyword.arg else self(keyword.value)
        return self._items(node.args), keywords

    def _call(self, node: ast.Call) -> Any:
        function = self(node.func)
        positional, keywords = self.arguments(node)
        name = getattr(function, "__name__", "")
        if getattr(function, "__is_stateful_transform__", False):
            keywords["_state"] = self.states.setdefault(node, {})
        if name in _TAKE_A_CONDITION:
            count = len(positional) if isinstance(function, np.ufunc) else 1
            positional[:count] = map(_as_truth, positional[:count])
        elif isinstance(function, np.ufunc) and _miscounts_truth(function):
            positional = list(map(_as_count, positional))
        value = function(*positional, **keywords)
        return value.astype(float) if kind_of(value) == "f" and is_rounding(node) else value


def kind_of(value: Any) -> str:
    """NumPy's letter for the type of an array or a Series; "" for anything else."""
    return getattr(getattr(value, "dtype", None), "kind", "")


def _as_series(column: Column, view: View) -> Any:
    if column.levels is None:
        return pd.Series(view.of(column), copy=False)
    ordered = column.order is not None
    return pd.Series(pd.Categorical.from_codes(column.codes, column.levels, ordered=ordered))


def _operate(symbol: ast.AST, *operands: Any) -> Any:
    if type(symbol) in _ARITHMETIC:
        return _ARITHMETIC[type(symbol)](*map(_as_count, operands))
    if type(symbol) in _LOGIC:
        return _LOGIC[type(symbol)](*map(_as_truth, operands))
    return _OTHERS[type(symbol)](*operands)


def _miscounts_truth(function: np.ufunc) -> bool:
    """NumPy adds truth values by "or", cannot subtract them, and takes their logs in float16."""
    return function in (np.add, np.subtract, np.negative) or (
        f"{'e' * function.nin}->e" in function.types
        and f"{'?' * function.nin}->?" not in function.types
    )


def _as_count(value: Any) -> Any:
    return value.astype(np.int64) if kind_of(value) == "b" else value


def _as_truth(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(_as_truth, value))
    return value == 1 if kind_of(value) == "f" and ((value == 0) | (value == 1)).all() else value
