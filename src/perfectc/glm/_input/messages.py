"""What the errors and warnings about input share."""

from __future__ import annotations

import re
import sys
import unicodedata
import warnings
from collections.abc import Iterable
from typing import Any

_INVISIBLE = re.compile("[\x00\xad\u200b-\u200f\u2060\ufeff]")


def fold(value: Any) -> str:
    """Drop the differences of spelling that a reader would overlook."""
    text = _INVISIBLE.sub("", unicodedata.normalize("NFKC", str(value)))
    return " ".join(text.casefold().split())


def listing(values: Iterable[Any], most: int = 8) -> str:
    shown = [repr(value) for value in values]
    text = ", ".join(shown[:most])
    return f"{text} and {len(shown) - most:,} more" if len(shown) > most else text


def warn(message: str) -> None:
    """Warn at the user's own line."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("perfectc."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)
