"""A computed column, which means the same for new rows as it did in the fit, or refuses them.

Whatever the fit computed without a row axis, such as x.median() or a list of quantiles, is a
summary, and keeps its value. What remains must act by row. Most operations are known to. Any
other part is evaluated on one row at a time, so that no row can affect another, and is only
accepted if that reproduces every fitted row.
"""

from __future__ import annotations

import ast
import copy
import datetime
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from perfectc.glm._input.by_row import row_operands
from perfectc.glm._input.column import Column
from perfectc.glm._input.interpreter import NAMES, Interpreter
from perfectc.glm._input.precision import views

Columns = Mapping[str, Column]  # by alias
Known = Mapping[ast.expr, Any]


class DependsOnOtherRowsError(Exception):
    """Its argument is the code of the part that does."""


class FormulaExpression:
    def __init__(self, code: str, aliases: Mapping[str, Any]) -> None:
        self.code, self.tree = code, ast.parse(code, mode="eval").body
        self._views = dict(views(self.tree))
        self.aliases = list(dict.fromkeys(name.id for name in self._views if name.id in aliases))
        self._states: dict[ast.expr, dict[str, Any]] = {}
        self._summaries: dict[ast.expr, Any] = {}
        self._unknown: list[ast.expr] = []  # the parts that are not known to act by row
        self._fitted: tuple[Columns, int] = ({}, 0)  # to test those on
        self._tested: dict[ast.expr, Known] = {}  # and the summaries with which each passed

    def fit(self, columns: Columns, count: int) -> Any:
        def keep_summary(node: ast.expr, value: Any) -> None:
            if not isinstance(node, ast.Name | ast.Constant) and _is_summary(value, count):
                for inner in ast.walk(node):
                    self._summaries.pop(inner, None)  # type: ignore[call-overload]
                self._summaries[node] = copy.deepcopy(value)

        value = Interpreter(columns, self._views, self._states, {}, keep_summary)(self.tree)
        self._unknown = list(self._unknown_parts(self.tree))
        if self._unknown:
            self._fitted = copy.deepcopy({alias: columns[alias] for alias in self.aliases}), count
        return value

    def apply(self, columns: Columns, count: int) -> Any:
        """Evaluate on new rows."""
        known = dict(self._summaries)
        for part in self._unknown:
            if part not in self._tested:
                self._tested[part] = self._test(part)
            known[part] = self._row_by_row(part, self._tested[part], columns, count)
        return self._evaluate(self.tree, columns, known)

    def learnt(self) -> float | None:
        """The total size of the numbers that the fit left in it, if there are any."""
        sizes = list(_sizes([*self._states.values(), *self._summaries.values()]))
        return sum(sizes) if sizes else None

    def trial(self, columns: Columns) -> Interpreter:
        """Evaluates parts of the tree without learning anything."""
        return Interpreter(columns, self._views, {}, {})

    def compared_texts(self) -> Iterator[tuple[str, str]]:
        """Each alias that is tested for being equal to some text, and that text."""
        for node in ast.walk(self.tree):
            match node:
                case ast.Compare(ast.Name(alias), [ast.Eq() | ast.NotEq()], items):
                    pass
                case ast.Call(ast.Attribute(ast.Name(alias), "isin"), [ast.List(items)]):
                    pass
                case _:
                    continue
            for item in items:
                if isinstance(item, ast.Constant) and isinstance(item.value, str):
                    yield alias, item.value

    def _evaluate(self, node: ast.expr, columns: Columns, known: Known) -> Any:
        return Interpreter(columns, self._views, self._states, known)(node)

    def _unknown_parts(self, node: ast.expr) -> Iterator[ast.expr]:
        """The largest parts of `node` whose outermost operation is not known to act by row."""
        if node in self._summaries or isinstance(node, ast.Name | ast.Constant | ast.Starred):
            return
        operands = row_operands(node, _function(node))
        if (
            operands is None
            or any(self._reads_rows(setting) for setting in operands[1])
            or any(map(self._holds_several, operands[0]))
        ):
            yield node
        else:
            for operand in operands[0]:
                yield from self._unknown_parts(operand)

    def _holds_several(self, operand: ast.expr) -> bool:
        """Whether it may be neither one value for all rows nor one for each."""
        if isinstance(operand, ast.Starred):  # whose items are the operands
            return np.ndim(self._summaries.get(operand.value, 0)) != 1
        is_display = isinstance(operand, ast.List | ast.Tuple | ast.Dict)
        return is_display or not _is_scalar(self._summaries.get(operand, 0))

    def _reads_rows(self, node: ast.AST) -> bool:
        if isinstance(node, ast.Name):
            return node.id in self.aliases
        return node not in self._summaries and any(
            map(self._reads_rows, ast.iter_child_nodes(node))
        )

    def _test(self, part: ast.expr) -> Known:
        """The summaries with which `part` acts by row: none, if it is like np.ones(len(x))."""
        columns, count = self._fitted
        backwards = np.arange(count)[::-1]
        reverse = {alias: column.take(backwards) for alias, column in columns.items()}
        for known in (self._summaries, {}):
            try:
                fitted = np.asarray(self._evaluate(part, columns, self._summaries))
                # The first test catches x.cummax() for a sorted x, which the second would pass.
                if _agree(np.asarray(self._evaluate(part, reverse, known))[::-1], fitted):
                    firsts, places = self._distinct_rows(part, columns, count)
                    alone = (self._on_row(part, known, columns, row) for row in firsts)
                    if _agree(fitted[firsts][places], fitted) and all(
                        _agree(np.asarray(value), fitted[[row]])
                        for value, row in zip(alone, firsts, strict=True)
                    ):
                        return known
            except Exception:  # a formula is Python code, which can raise anything
                continue
        raise DependsOnOtherRowsError(ast.unparse(part))

    def _row_by_row(self, part: ast.expr, known: Known, columns: Columns, count: int) -> Any:
        if not count:
            return self._evaluate(part, self._fitted[0], known)[:0]
        firsts, places = self._distinct_rows(part, columns, count)
        values = [self._on_row(part, known, columns, row) for row in firsts]
        if any(len(value) != 1 for value in values):
            raise DependsOnOtherRowsError(ast.unparse(part))
        if isinstance(values[0], pd.Series | pd.DataFrame):
            return pd.concat(values).iloc[places].reset_index(drop=True)
        return np.concatenate(values)[places]

    def _on_row(self, part: ast.expr, known: Known, columns: Columns, row: int) -> Any:
        alone = {alias: columns[alias].take(np.array([row])) for alias in self.aliases}
        return self._evaluate(part, alone, known)

    def _distinct_rows(self, part: ast.expr, columns: Columns, count: int) -> tuple[Any, Any]:
        """The first of each set of rows that `part` cannot tell apart, and each row's set."""
        used = {node.id for node in ast.walk(part) if isinstance(node, ast.Name)}
        codes = [columns[alias].as_factor().codes for alias in self.aliases if alias in used]
        keys = np.column_stack([np.zeros(count, dtype=np.int64), *codes])
        _, firsts, places = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        return firsts, places.ravel()


def _function(node: ast.expr) -> Any:
    """What a call such as log(x) or np.log(x) calls; None for a method, or for no call."""
    match node:
        case ast.Call(ast.Name(name)):
            return NAMES.get(name)
        case ast.Call(ast.Attribute(ast.Name("np"), name)):
            return getattr(np, name)
    return None


def _sizes(value: Any) -> Iterator[float]:
    if isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _sizes(item)
    elif (numbers := np.asarray(value)).dtype.kind in "iuf":
        yield float(np.abs(numbers[np.isfinite(numbers)], dtype=float).sum())


def _is_summary(value: Any, count: int) -> bool:
    if type(value) in (list, tuple):
        return len(value) != count and all(map(_is_scalar, value))
    if type(value) in (np.ndarray, pd.Series, pd.DataFrame, pd.Categorical):
        return count not in value.shape
    return _is_scalar(value)


def _is_scalar(value: Any) -> bool:
    if type(value) is np.ndarray:
        return value.ndim == 0
    return np.isscalar(value) or isinstance(value, datetime.date | datetime.timedelta | type)


def _agree(first: Any, second: Any) -> bool:
    if first.shape != second.shape:
        return False
    if first.dtype.kind == second.dtype.kind == "f":  # vector code may round otherwise
        size = np.abs(second[np.isfinite(second)]).max(initial=0)
        return np.allclose(first, second, rtol=1e-12, atol=1e-14 * size, equal_nan=True)
    return bool(((first == second) | (pd.isna(first) & pd.isna(second))).all())
