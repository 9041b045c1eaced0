"""A design that the user gives as a matrix."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from perfectc._checks import Floats, as_floats, check_indexes
from perfectc._errors import InputError
from perfectc._running.memory import require_memory
from perfectc.glm._input.column import Column, read_column
from perfectc.glm._input.containers import as_vector, broadcast, columns_of
from perfectc.glm._input.design import Covariate, Design, Header
from perfectc.glm._input.hints import no_such_column
from perfectc.glm._input.messages import listing
from perfectc.glm._input.roles import read_role
from perfectc.glm._input.table import Table, complete_rows
from perfectc.glm._input.totals import warn_of_total_row


class MatrixDesign(Design):
    def __init__(self, names: tuple[str, ...] | None, X: Floats) -> None:
        self.names, self._X, self._width = names, X, X.shape[1]
        self.predictors = dict.fromkeys(names or range(self._width), Covariate())
        self.terms = {name: [j] for j, name in enumerate(names or ())}

    @classmethod
    def fit(cls, X: Any, given: Mapping[str, Any], missing: str) -> tuple[Design, Table]:
        if isinstance(X, str):
            raise InputError("X must be a matrix. For a formula, use pc.glm.")
        names = _column_names(X)
        table = _read("X", X, names, given, missing)
        return cls(names, table.X), table

    def columns(self) -> dict[Header, Any]:
        return {header: self._X[:, j].copy() for j, header in enumerate(self.predictors)}

    def read(self, data: Any, given: Mapping[str, Any], wanted: Collection[str]) -> Table:
        if isinstance(data, Mapping):
            data = broadcast(data)
        names = _column_names(data)
        if self.names and names:
            for name in self.names:
                if name not in names:
                    raise InputError(no_such_column(name, names, "new_data"))
            names = self.names
        elif not names and isinstance(data, Mapping):
            names = tuple(map(str, data))
        elif not names and self._width > 1:
            data = data if hasattr(data, "toarray") else np.atleast_2d(_numbers("new_data", data))
        table = _read("new_data", data, names, given, None)
        if table.X.shape[1] != self._width:
            raise InputError(f"new_data has {table.X.shape[1]} columns, and X had {self._width}")
        return table


def _column_names(X: Any) -> tuple[str, ...] | None:
    """The names of a data frame's columns. Mere positions are not names."""
    headers = [header for header, _ in columns_of(X) or ()]
    if isinstance(X, np.ndarray) or headers == list(range(len(headers))):
        return None
    names = tuple(map(str, headers))
    if len(set(names)) < len(names):
        repeated = {name for name in names if names.count(name) > 1}
        raise InputError(f"more than one column is called {listing(sorted(repeated))}")
    return names


def _read(
    argument: str,
    X: Any,
    names: tuple[str, ...] | None,
    given: Mapping[str, Any],
    missing: str | None,
) -> Table:
    check_indexes({argument: X, **given})
    matrix = _copy_frame(argument, X, names) if names else _copy_array(argument, X)
    roles = {role: read_role(role, values, len(matrix)) for role, values in given.items()}
    columns = [
        Column(str(name), f"column {name!r} of {argument}", values)
        for name, values in zip(names or range(matrix.shape[1]), matrix.T, strict=True)
    ]
    is_complete = bool(roles) and np.isfinite(matrix).all()  # which is quicker than by column
    kept, notes = complete_rows(roles, [] if is_complete else columns, missing)
    if missing:
        warn_of_total_row([*roles.values(), *columns], kept)
    roles = {role: column.subset(kept) for role, column in roles.items()}
    return Table(matrix if kept is None else matrix[kept], roles, notes)


def _require_room(argument: str, shape: tuple[int, ...]) -> None:
    """For a dense copy, another without the incomplete rows, and a mask."""
    subject = f"{argument}, of shape {shape},"
    require_memory(17 * math.prod(shape), subject, "Use fewer rows or columns.")


def _numbers(argument: str, X: Any) -> Floats:
    shape = tuple(getattr(X, "shape", ()))
    _require_room(argument, shape)
    if len(shape) == 1 and not isinstance(X, np.ndarray) and not hasattr(X, "toarray"):
        X = as_vector(argument, X)
    if np.ma.is_masked(X):
        X = X.astype(float).filled(np.nan)
    return as_floats(argument, X.toarray() if hasattr(X, "toarray") else X, finite=False)


def _copy_array(argument: str, X: Any) -> Floats:
    matrix = _numbers(argument, X)
    if matrix.ndim == 1:
        matrix = matrix[:, np.newaxis]
    if matrix.ndim != 2 or not matrix.shape[1]:
        raise InputError(
            f"{argument} must have a row for each observation and a column for each coefficient,"
            f" but has shape {matrix.shape}"
        )
    converted = isinstance(X, np.ndarray) and not np.may_share_memory(matrix, X)
    return matrix if converted else matrix.copy()


def _copy_frame(argument: str, X: Any, names: tuple[str, ...]) -> Floats:
    columns = {str(header): values for header, values in columns_of(X) or ()}
    matrix = np.empty((0, 0))
    for j, name in enumerate(names):
        column = read_column(name, f"column {name!r} of {argument}", columns[name])
        if column.levels is not None:
            raise InputError(
                f"{column.name} must hold numbers, but holds {listing(column.levels, 3)}."
                " pc.glm codes factors from a formula."
            )
        if j == 0:
            _require_room(argument, (len(column.values), len(names)))
            matrix = np.empty((len(column.values), len(names)))
        if len(column.values) != len(matrix):
            raise InputError(
                f"{column.name} has {len(column.values)} values for {len(matrix)} rows"
            )
        matrix[:, j] = column.values
    return matrix
