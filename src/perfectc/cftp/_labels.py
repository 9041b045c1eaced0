"""Arguments are matched by position, so labels that say otherwise are refused."""

from __future__ import annotations

from typing import Any

from perfectc._errors import InputError


def _require_same_order(subject: str, first: Any, second: Any) -> None:
    """Raise if two pandas indexes hold the same labels in different orders."""
    if not (hasattr(first, "symmetric_difference") and hasattr(second, "symmetric_difference")):
        return
    if not first.equals(second) and len(first) == len(second) and set(first) == set(second):
        raise InputError(f"{subject} have the same labels in different orders: reindex one of them")


def require_aligned(subject: str, first: Any, second: Any) -> None:
    """Check the row labels of two arguments, if they have any."""
    _require_same_order(subject, getattr(first, "index", None), getattr(second, "index", None))


def require_aligned_axes(name: str, matrix: Any) -> None:
    """Check the labels of a square matrix, if it has any."""
    axes = getattr(matrix, "index", None), getattr(matrix, "columns", None)
    _require_same_order(f"the rows and columns of {name}", *axes)
