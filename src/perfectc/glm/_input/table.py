"""Lines up the inputs row by row, and deals with missing values."""

from __future__ import annotations

import difflib
import numbers
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from perfectc._checks import Floats
from perfectc._errors import InputError
from perfectc.glm._input.column import Column, Mask, fold, listing, read_column

GRID_POINTS = 101
_LABEL_ROLES = ("groups", "choice_sets")


@dataclass(frozen=True)
class Table:
    """A design matrix, and what else is known of its rows. Nothing in it is missing."""

    X: Floats
    roles: dict[str, Column]  # by argument: y, trials, offset, weights, groups, choice_sets
    notes: tuple[str, ...] = ()


class Design(ABC):
    """Turns new data into rows like those that were fitted."""

    names: tuple[str, ...] | None  # of the matrix's columns
    terms: dict[str, list[int]]  # the columns that a name stands for
    formula: str | None = None

    @abstractmethod
    def read(self, data: Any, given: Mapping[str, Any], wanted: Collection[str]) -> Table:
        """Read new rows, with the roles `given`, and the `wanted` ones that `data` holds."""

    def is_cell(self, j: int) -> bool:
        """Whether column j belongs to a level of a factor, or to a combination of levels."""
        return False

    def source(self, role: str) -> str | None:
        """The column or expression that `role` came from, if the design knows."""
        return None

    @abstractmethod
    def sweep(self, X: Floats, name: Any, at: Mapping[Any, Any]) -> CurveRows:
        """Vary one predictor of the fitted matrix `X`, holding the others typical or as `at`."""


@dataclass(frozen=True)
class CurveRows:
    """The rows behind a fitted curve."""

    X: Floats
    grid: Floats
    levels: tuple[Any, ...] | None  # of a factor, whose grid is 0, 1, ...
    observed: Floats  # the predictor in the fitted rows `rows`
    rows: Any
    held: tuple[str, ...] = ()  # the levels chosen for other factors, as "sex = male"


def supplied(**arguments: Any) -> dict[str, Any]:
    return {name: value for name, value in arguments.items() if value is not None}


def read_role(
    role: str, values: Any, rows: int, column: str | None = None, as_labels: bool = False
) -> Column:
    """Read an argument with a value a row, which came from the data's `column` if that is given."""
    if isinstance(values, numbers.Real) and role in ("trials", "offset", "weights"):
        values = np.full(rows, values)
    label = column or getattr(values, "name", None)
    name = role if column is None else f"column {column!r}" + f" ({role})" * (role != "y")
    if isinstance(values, str):
        raise InputError(f"{role} must have a value for each row; only pc.glm takes a column name")
    if not (isinstance(label, str) and label):
        label = "group" if role == "groups" else role
    if label != column and label not in (role, "group"):
        name = f"{role} ({label!r})"
    result = read_column(label, name, values, as_labels=as_labels or role in _LABEL_ROLES)
    if len(result.values) != rows:
        raise InputError(f"{name} has {len(result.values):,} values for {rows:,} rows")
    return result


def complete_rows(
    columns: Sequence[Column], missing: str | None, sets: Column | None, blank: Mask | None = None
) -> tuple[NDArray[np.intp] | None, tuple[str, ...]]:
    """Return the rows to keep (None for all) and notes on the rest.

    `missing` is None where dropping is not on offer. The `blank` rows are dropped regardless.
    """
    count = len(columns[0].values)
    blank = np.zeros(count, dtype=bool) if blank is None else blank
    incomplete = np.zeros(count, dtype=bool)
    culprits = []
    for column in columns:
        if (gaps := np.isnan(column.values) & ~blank).any():
            if missing != "drop":
                advice = 'Fill them in, or pass missing="drop".' if missing else ""
                problem = f"is missing (NaN or None) in {_rows(gaps.sum())}, first"
                column.refuse(np.argmax(gaps), problem, advice)
            incomplete |= gaps
            culprits.append(column.label)
    if sets is not None:  # losing an alternative would change the choice that was faced
        incomplete |= np.isin(sets.values, sets.values[incomplete])
    dropped = blank | incomplete
    for column in columns:
        column.require(~np.isinf(column.values) | dropped, "finite")
    notes = []
    if blank.any():
        notes.append(f"Dropped {_rows(blank.sum())} that held nothing in any column.")
    if incomplete.any():
        whole = ", or in a choice set with one" * (sets is not None)
        notes.append(
            f"Dropped {incomplete.sum():,} of {_rows(count - blank.sum())} with a missing value"
            f" in {listing(dict.fromkeys(culprits))}{whole}."
        )
    if missing and dropped.all():
        raise InputError(" ".join(["there are no rows left to fit.", *notes]))
    return (np.flatnonzero(~dropped) if dropped.any() else None), tuple(notes)


def _rows(count: Any) -> str:
    return f"{count:,} row" + "s" * int(count != 1)


def no_such_column(name: str, headers: Collection[str], argument: str = "data") -> str:
    """Say that a column is absent, and what may have gone wrong in reading its file."""
    message = f"{argument} has no column {name!r}. {nearest(name, headers)}"
    for separator in ";\t|,":
        for header in headers:
            parts = header.replace('"', "").split(separator)
            if len(parts) > 1 and fold(name) in map(fold, parts):
                return (
                    f"{argument} has no column {name!r}, but has {header!r}, which seems to be"
                    f" {listing(parts)} in one. Try reading the file with sep={separator!r}."
                )
    unnamed = sum(header.startswith("Unnamed: ") for header in headers)
    if len(headers) == 1 or 2 * unnamed >= len(headers) > 0:
        return f"{message} If lines precede the file's header, see read_csv's skiprows=."
    return message


def nearest(name: Any, known: Iterable[Any]) -> str:
    """Suggest what was meant by a name that is not among `known`."""
    spellings = {fold(other): other for other in known}
    wanted = fold(name)
    close = difflib.get_close_matches(wanted, spellings, 1)
    if close := close or [text for text in spellings if len(wanted) > 1 and wanted in text]:
        return f"The nearest is {spellings[close[0]]!r}."
    return f"There are {listing(spellings.values())}." if spellings else "There are none."
