"""Suggests what was meant by a name that is not there."""

from __future__ import annotations

import difflib
from collections.abc import Collection, Iterable
from typing import Any

from perfectc.glm._input.messages import fold, listing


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
