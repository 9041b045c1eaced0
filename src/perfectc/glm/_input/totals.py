"""Notices a row of totals or means that a spreadsheet left among the observations."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from perfectc._checks import Floats
from perfectc.glm._input.column import Column
from perfectc.glm._input.messages import fold, listing, warn

_SUMMARY_LABEL = re.compile(r"(grand |overall )?(totals?|sum|all|overall|mean|average)\b.{0,12}")
_ROUNDING = 2e-3  # relative, of a total that was saved as it was displayed
_LEAST_SUMMANDS = 5  # over all columns; fewer add up to the last row by chance too often


def warn_of_total_row(
    columns: Sequence[Column],
    kept: NDArray[np.intp] | None,
    texts_in_row: Callable[[int], list[str]] | None = None,
) -> None:
    """Look at the first and last rows that are `kept`. `columns` still hold the dropped ones.

    Without a label such as "Total", the row must be the others' sum in every numeric column.
    """
    numeric = [column for column in columns if column.levels is None and not column.boolean]
    if not numeric or len(numeric[0].values) < 3:
        return
    for row in (0, len(numeric[0].values) - 1) if kept is None else kept[[0, -1]].tolist():
        sums, means, summands, has_exception = [], [], 0, False
        for column in numeric:
            others = np.delete(column.values, row)
            others = others[np.isfinite(others)]
            if len(others) < 2 or (others == column.values[row]).all():
                continue  # as an intercept is
            if _is_near(column.values[row], others):
                sums.append(column.label)
                summands += int(np.count_nonzero(others))
                continue
            has_exception = True
            if texts_in_row is None:
                break
            if _is_near(column.values[row], others / len(others)):
                means.append(column.label)
        is_plain = summands >= _LEAST_SUMMANDS and not has_exception
        if is_plain or ((sums or means) and texts_in_row and _has_label(texts_in_row(row))):
            warn(
                f"the row at position {row} holds the {'sum' if sums else 'mean'} of the others in"
                f" {listing(dict.fromkeys(sums or means))}, and is fitted as an observation."
                " If it is a summary, leave it out."
            )


def _is_near(value: float, parts: Floats) -> bool:
    with np.errstate(all="ignore"):
        return bool(abs(value - parts.sum()) < _ROUNDING * abs(value))


def _has_label(texts: list[str]) -> bool:
    return any(_SUMMARY_LABEL.fullmatch(fold(text)) for text in texts)
