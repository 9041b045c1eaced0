"""The parts that a column can play in a model, other than that of a predictor."""

from __future__ import annotations

import enum
import numbers
from typing import Any, NamedTuple

import numpy as np

from perfectc._errors import InputError
from perfectc.glm._input.column import Column, read_column


class Use(enum.IntEnum):
    """What is computed for some rows. Each needs the roles of those before it."""

    LINK = 0
    MEAN = 1
    SIMULATION = 2
    LIKELIHOOD = 3


class Role(NamedTuple):
    first_use: Use
    holds_labels: bool = False
    may_be_constant: bool = False  # one number can stand for every row
    joins_rows: bool = False  # rows that share a label are kept or dropped together
    required_as: str = ""  # what it is, if a family that takes it cannot do without


ROLES = {
    "offset": Role(Use.LINK, may_be_constant=True),
    "groups": Role(Use.LINK, holds_labels=True),
    "y": Role(Use.LIKELIHOOD),
    "trials": Role(Use.SIMULATION, may_be_constant=True),
    "weights": Role(Use.LIKELIHOOD, may_be_constant=True),
    "choice_sets": Role(
        Use.MEAN, holds_labels=True, joins_rows=True, required_as="each row's choice set"
    ),
}


def supplied(**arguments: Any) -> dict[str, Any]:
    return {name: value for name, value in arguments.items() if value is not None}


def read_role(
    role: str, values: Any, rows: int, column: str | None = None, as_labels: bool = False
) -> Column:
    """Read an argument with a value a row, which came from the data's `column` if that is given."""
    if isinstance(values, numbers.Real) and ROLES[role].may_be_constant:
        values = np.full(rows, values)
    label = column or getattr(values, "name", None)
    name = role
    if column is not None:
        name = f"column {column!r}" if role == "y" else f"column {column!r} ({role})"
    if isinstance(values, str):
        raise InputError(f"{role} must have a value for each row; only pc.glm takes a column name")
    if not (isinstance(label, str) and label):
        label = "group" if role == "groups" else role
    if label != column and label not in (role, "group"):
        name = f"{role} ({label!r})"
    result = read_column(label, name, values, as_labels=as_labels or ROLES[role].holds_labels)
    if len(result.values) != rows:
        raise InputError(f"{name} has {len(result.values):,} values for {rows:,} rows")
    return result
