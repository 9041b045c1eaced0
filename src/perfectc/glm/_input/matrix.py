"""A design that the user gives as a matrix."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from perfectc._checks import Floats, as_floats, check_indexes
from perfectc._errors import InputError
from perfectc.glm._input.column import Column, broadcast, listing, read_column
from perfectc.glm._input.design import Covariate, Design, Header
from perfectc.glm._input.hints import no_such_column
from perfectc.glm._input.roles import read_role
from perfectc.glm._input.table import Table, complete_rows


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
            data = dict(broadcast(data))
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
    headers = list(X if isinstance(X, Mapping) else _headers(X))
    if headers == list(range(len(headers))):
        return None
    names = tuple(map(str, headers))
    if len(set(names)) < len(names):
        repeated = {name for name in names if names.count(name) > 1}
        raise InputError(f"more than one column is called {listing(sorted(repeated))}")
    return names


def _headers(X: Any) -> Any:
    return X.column_names if hasattr(X, "column_names") else getattr(X, "columns", ())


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
    columns = []
    if not roles or not np.isfinite(matrix).all():
        columns = [
            Column(str(name), f"column {name!r} of {argument}", values)
            for name, values in zip(names or range(matrix.shape[1]), matrix.T, strict=True)
        ]
    kept, notes = complete_rows(roles, columns, missing)
    roles = {role: column.subset(kept) for role, column in roles.items()}
    return Table(matrix if kept is None else matrix[kept], roles, notes)


def _numbers(argument: str, X: Any) -> Floats:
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
    headers = {str(header): header for header in (X if isinstance(X, Mapping) else _headers(X))}
    matrix = np.empty((0, 0))
    for j, name in enumerate(names):
        column = read_column(name, f"column {name!r} of {argument}", X[headers[name]])
        if column.levels is not None:
            raise InputError(
                f"{column.name} must hold numbers, but holds {listing(column.levels, 3)}."
                " pc.glm codes factors from a formula."
            )
        if j == 0:
            matrix = np.empty((len(column.values), len(names)))
        if len(column.values) != len(matrix):
            raise InputError(
                f"{column.name} has {len(column.values)} values for {len(matrix)} rows"
            )
        matrix[:, j] = column.values
    return matrix
