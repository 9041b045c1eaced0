"""Gives the many kinds of data frame one face."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from perfectc._checks import check_indexes
from perfectc._errors import InputError
from perfectc.glm._input.column import Mask
from perfectc.glm._input.containers import as_vector, broadcast, columns_of
from perfectc.glm._input.hints import no_such_column


class NamedColumns:
    """Named columns of equal length. Only those that are asked for are read."""

    def __init__(self, argument: str, data: Any) -> None:
        if isinstance(data, pd.Series):  # one row of a frame
            data = data.to_dict()
        elif isinstance(data, list) and all(isinstance(row, Mapping) for row in data):
            headers = dict.fromkeys(header for row in data for header in row)
            data = {header: [row.get(header) for row in data] for header in headers}
        pairs = columns_of(broadcast(data) if isinstance(data, Mapping) else data)
        if pairs is None:
            problem = (
                f"{argument} must be a data frame or a dict of columns, not {type(data).__name__}"
            )
            if isinstance(data, str | os.PathLike):
                problem += ". Read a file with pandas.read_csv first."
            raise InputError(problem)
        self._argument = argument
        self._columns = [values for _, values in pairs]
        self.headers = [str(header) for header, _ in pairs]
        self.rows = len(pairs[0][1]) if pairs else len(data)
        self.indexed = {argument: data} if isinstance(data, pd.DataFrame) else {}
        for header, values in zip(self.headers, self._columns, strict=True):
            if len(values) != self.rows:
                raise InputError(
                    f"column {header!r} has {len(values):,} values,"
                    f" but column {self.headers[0]!r} has {self.rows:,}"
                )
        if isinstance(data, Mapping):
            self.indexed = {f"{argument}[{header!r}]": values for header, values in pairs}
            check_indexes(self.indexed)

    def __getitem__(self, header: str) -> Any:
        if header not in self.headers:
            raise InputError(no_such_column(header, self.headers, self._argument))
        if self.headers.count(header) > 1:
            raise InputError(f"{self._argument} has more than one column called {header!r}")
        return self._columns[self.headers.index(header)]

    def blank_rows(self, suspects: Mask) -> Mask:
        """Which of the `suspects` hold nothing in any column."""
        blank = suspects.copy()
        for values in self._columns:
            if blank.any():
                blank[blank] = [_is_blank(cell) for cell in _cells(values)[blank]]
        return blank

    def texts_in_row(self, row: int) -> list[str]:
        """With the row's label in the index, if there is one."""
        indexes = [data.index for data in self.indexed.values() if isinstance(data, pd.DataFrame)]
        columns = (getattr(values, "iloc", values) for values in [*self._columns, *indexes])
        cells = (_cells(values[row : row + 1])[0] for values in columns)
        return [cell for cell in cells if isinstance(cell, str)]


def _cells(values: Any) -> Any:
    """Of any column, even one that no model could use."""
    try:
        return np.asarray(as_vector("", values), dtype=object)
    except (InputError, NotImplementedError):  # the latter for a MultiIndex
        return np.ones(len(values))


def _is_blank(cell: Any) -> bool:
    return not cell.strip() if isinstance(cell, str) else pd.isna(cell) is True
