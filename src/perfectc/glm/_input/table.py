"""Lines up the inputs row by row, and deals with missing values."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from perfectc._checks import Floats
from perfectc._errors import InputError
from perfectc.glm._input.column import Column, Mask
from perfectc.glm._input.messages import listing
from perfectc.glm._input.roles import ROLES


@dataclass(frozen=True)
class Table:
    """A design matrix, and what else is known of its rows. Nothing in it is missing."""

    X: Floats
    roles: dict[str, Column]  # by their names in ROLES
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class CompleteRows:
    """The columns that a formula's code reads, at the rows that have no missing value."""

    columns: Mapping[str, Column]  # by alias
    count: int
    positions: NDArray[np.intp] | None  # in the data, if some rows were left out


def complete_rows(
    roles: Mapping[str, Column],
    predictors: Sequence[Column],
    missing: str | None,
    blank: Mask | None = None,
) -> tuple[NDArray[np.intp] | None, tuple[str, ...]]:
    """Return the rows to keep (None for all) and notes on the rest.

    `missing` is None where dropping is not on offer. The `blank` rows are dropped regardless.
    """
    columns = [*roles.values(), *predictors]
    sets = next((column for role, column in roles.items() if ROLES[role].joins_rows), None)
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
        whole = "" if sets is None else ", or in a choice set with one"
        notes.append(
            f"Dropped {incomplete.sum():,} of {_rows(count - blank.sum())} with a missing value"
            f" in {listing(dict.fromkeys(culprits))}{whole}."
        )
    if missing and dropped.all():
        raise InputError(" ".join(["there are no rows left to fit.", *notes]))
    return (np.flatnonzero(~dropped) if dropped.any() else None), tuple(notes)


def _rows(count: Any) -> str:
    return "1 row" if count == 1 else f"{count:,} rows"
