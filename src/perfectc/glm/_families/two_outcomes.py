"""Codes a response that is either a failure or an event, however those are spelt."""

from __future__ import annotations

from typing import Any

import numpy as np

from perfectc._checks import Floats
from perfectc._errors import InputError
from perfectc.glm._input.column import Column
from perfectc.glm._input.messages import fold, listing
from perfectc.glm._input.suspect_text import MISSING_MARKS

_YES = {"yes", "y", "true", "t", "success", "1", "1.0"}
_NO = {"no", "n", "false", "f", "failure", "0", "0.0"}
# Whatever the other label is, these put themselves second or first. "1" and "F" could be either.
_RANK = dict.fromkeys(_YES - {"1", "1.0"}, 1) | dict.fromkeys(_NO - {"f"} | {"control"}, -1)


def find_outcomes(column: Column) -> tuple[Any, Any]:
    """The failure and the event: no and yes, or else the first level and the second."""
    if column.levels is None:
        return (False, True) if column.boolean else (0, 1)
    spelling: dict[str, Any] = {}
    for level in column.levels:
        spelling.setdefault(fold(level), level.strip() if isinstance(level, str) else level)
    if spelling.keys() <= _YES | _NO:
        no = next((spelling[text] for text in spelling if text in _NO), "no")
        return no, next((spelling[text] for text in spelling if text in _YES), "yes")
    if len(spelling) != 2 or spelling.keys() & MISSING_MARKS:
        raise InputError(
            f"{column.name} must have two outcomes, such as yes and no, but has"
            f" {listing(column.levels)}. Give it as True or False (in a formula, y['level']"
            ' names the event), or use family="multinomial".'
        )
    first, second = sorted(spelling, key=lambda text: _RANK.get(text, 0))
    return spelling[first], spelling[second]


def code_outcomes(column: Column, outcomes: tuple[Any, ...], advice: str = "") -> Floats:
    """`advice` is for numbers other than 0 and 1."""
    if column.levels is None:
        column.require((column.values == 0) | (column.values == 1), "0 or 1", advice)
        return column.values
    meaning = {fold(level): float(code) for code, level in enumerate(outcomes)}
    if fold(outcomes[1]) in _YES:
        meaning |= dict.fromkeys(_NO, 0.0) | dict.fromkeys(_YES, 1.0)
    values = np.array([meaning.get(fold(level), np.nan) for level in column.levels])[column.codes]
    column.require(~np.isnan(values), f"{outcomes[0]!r} or {outcomes[1]!r}")
    return values


def name_event(label: str, outcomes: tuple[Any, ...] | None) -> str:
    return label if outcomes is None or "==" in label else f"{label} = {outcomes[1]}"
