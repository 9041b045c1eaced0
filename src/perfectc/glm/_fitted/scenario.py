"""Rows whose predictors can be set to other values."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from perfectc._errors import InputError
from perfectc.glm._fitted.regression import Regression
from perfectc.glm._input.column import Column, read_column
from perfectc.glm._input.containers import copy_of_rows
from perfectc.glm._input.design import Design, Header
from perfectc.glm._input.hints import nearest
from perfectc.glm._input.table import Table
from perfectc.glm._problem import Problem


@dataclass(frozen=True)
class Scenario:
    """A problem's rows, beside the columns of the data that they were computed from."""

    design: Design
    problem: Problem
    columns: dict[Header, Any]
    computes_offset: bool  # from the columns, so that it changes with them

    @classmethod
    def of(
        cls,
        regression: Regression,
        problem: Problem,
        data: Any = None,
        given: Mapping[str, Any] | None = None,
    ) -> Scenario:
        """`problem` holds the rows of `data`, with the roles `given`; or else the fitted rows."""
        design = regression.design
        if design.formula is None:
            columns = dict(zip(design.predictors, problem.fixed.X.T, strict=True))
        elif data is None:
            columns = design.columns()
        else:
            columns = data_columns(data, design.columns())
        has_offset = design.source("offset") is not None and "offset" not in (given or {})
        return cls(design, problem, columns, has_offset)

    def table(self, changes: Mapping[Header, Any], rows: Any = slice(None)) -> Table:
        """Read some of the rows again. `changes` has a value for each of them, or one for all."""
        columns = {header: values[rows] for header, values in self.columns.items()} | {**changes}
        return self.design.read(columns, {}, ["offset"] if self.computes_offset else [])

    def changed(self, changes: Mapping[Header, Any]) -> Problem:
        """Each row keeps its groups and its other roles."""
        problem, table = self.problem, self.table(changes)
        data = problem.data
        if self.computes_offset:
            data = replace(data, offset=table.roles["offset"].numbers())
        return replace(
            problem, data=data, terms=(replace(problem.fixed, X=table.X), *problem.random)
        )

    def column(self, header: Header) -> Column:
        """A predictor: its numbers, or each row's position among the fitted levels."""
        values, levels = self.columns[header], self.design.predictors[header].levels
        label = name_of(header)
        if levels is None:
            return Column(label, label, np.asarray(values, dtype=float))
        codes = read_column(label, label, values, as_labels=True).positions_in(levels)
        return Column(label, label, codes.astype(float), levels)

    def grouping(self, name: Any) -> Column | None:
        """The groups of that name, as a factor."""
        for term in self.problem.random:
            if (grouping := term.grouping) and name in (
                grouping.name,
                self.design.source("groups"),
            ):
                return Column(name, name, grouping.codes.astype(float), grouping.labels)
        return None


def data_columns(data: Any, headers: Any) -> dict[Header, Any]:
    """Those of the `headers` that a data frame has."""
    from perfectc.glm._input.frame import NamedColumns

    frame = NamedColumns("data", data)
    there = (header for header in headers if header in frame.headers)
    return {header: copy_of_rows(f"column {header!r}", frame[header], None) for header in there}


def find_predictor(design: Design, name: Any) -> Header:
    """A matrix's column may also be given by its position."""
    headers = list(design.predictors)
    if not isinstance(name, str | int | np.integer) or isinstance(name, bool):
        raise InputError(f"a predictor must be given by its name, not as {name!r:.60}")
    name = name if isinstance(name, str) else int(name)
    if name in headers:
        return headers[headers.index(name)]
    if design.formula is not None:
        raise InputError(f"{name!r} is not a predictor. {nearest(name, headers)}")
    if name in range(len(headers)):
        return headers[int(name)]
    raise InputError(f"X has no column {name!r}. {nearest(name, headers)}")


def name_of(header: Header) -> str:
    return header if isinstance(header, str) else f"column {header} of X"


def as_names(argument: str, names: Any) -> list[Any]:
    """Accept None, one name, or a list of different names."""
    found = [] if names is None else list(names) if isinstance(names, list | tuple) else [names]
    if not all(isinstance(name, str | int | np.integer) for name in found):
        raise InputError(f"{argument} must be the name of a column, or a list of names")
    if len(set(found)) < len(found):
        raise InputError(f"{argument} must name each column once, but is {names!r:.60}")
    return found
