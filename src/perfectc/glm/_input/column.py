"""Reads one column, in whatever container it comes, as numbers or as labels."""

from __future__ import annotations

import datetime
import decimal
import numbers
import re
import sys
import unicodedata
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from perfectc._checks import Floats, as_floats
from perfectc._errors import InputError

Mask = NDArray[np.bool_]

MISSING_MARKS = {"?", ".", "-", "--", "–", "\u2014", "n/a", "n.a.", "#n/a", "nan", "null"}
_NUMBER = r"[<>~(]?=?\s*[-+\u2212]?[$€£¥]?\s*[-+]?[.,]?\d[\d.,'\u2019\s]*(e[-+]?\d+)?"
_LOOKS_NUMERIC = re.compile(rf"['=]?\"?{_NUMBER}[%$€£*)\"-]?")
_HAS_UNIT = re.compile(rf"{_NUMBER}\D{{1,8}}|[a-z]{{3}}\s{_NUMBER}")
_RANGE = re.compile(r"[\d.,]+ ?(-|–|to) ?[\d.,]+")
_LOOKS_LIKE_DATE = re.compile(
    r"(\d{1,4}([-/.])\d{1,2}\2\d{1,4}|\d{1,2}[- ][a-z]{3,9}[- ]\d{2,4}"
    r"|[a-z]{3,9}\.? \d{1,2}, \d{4})([t ].*)?"
)
_INVISIBLE = re.compile("[\x00\xad\u200b-\u200f\u2060\ufeff]")
_FEW_LEVELS = 12  # so few texts such as "2" or "10 mg" may well be meant as a factor


@dataclass(frozen=True)
class Column:
    """Numbers, or with `levels`, positions in them. NaN marks a missing value."""

    label: str  # as shown in a result
    name: str  # as shown in an error
    values: Floats
    levels: tuple[Any, ...] | None = None
    declared: bool = False  # the user chose to make it a factor
    boolean: bool = False  # the numbers were True and False
    rows: NDArray[np.intp] | None = None  # original positions, if some rows were left out

    @property
    def codes(self) -> NDArray[np.int64]:
        return self.values.astype(np.int64)

    def refuse(self, row: Any, problem: str, advice: str = "") -> NoReturn:
        position = row if self.rows is None else self.rows[row]
        raise InputError(f"{self.name} {problem} at position {position}. {advice}".rstrip())

    def require(self, holds: Mask, quality: str, advice: str = "") -> None:
        if not holds.all():
            row = np.argmin(holds)
            value = self.values[row]
            shown = f"{value:.15g}" if self.levels is None else repr(self.levels[int(value)])
            self.refuse(row, f"must be {quality}, but is {shown}", advice)

    def subset(self, rows: NDArray[np.intp] | None) -> Column:
        """Keep `rows`, or all of them, and the levels that still occur. None may be missing."""
        column = self if rows is None else replace(self, values=self.values[rows], rows=rows)
        if column.levels is None:
            return column
        occurs = np.bincount(column.codes, minlength=len(column.levels)) > 0
        levels = tuple(level for level, kept in zip(column.levels, occurs, strict=True) if kept)
        return replace(
            column, values=np.cumsum(occurs, dtype=float)[column.codes] - 1, levels=levels
        )

    def numbers(self, advice: str = "") -> Floats:
        """The values, which must be numbers. They may share memory with the user's."""
        if self.levels is None:
            return self.values
        if all(map(_is_number, self.levels)):
            return np.array(self.levels, dtype=float)[self.codes]
        self.require(self._where([_is_number(v) or _parses(v) for v in self.levels]), *_NUMBERS)
        self.refuse(0, f"holds numbers as text, such as {self.levels[self.codes[0]]!r}", advice)

    def counts(self, advice: str = "") -> Floats:
        values = self.numbers()
        self.require((values >= 0) & (values == np.floor(values)), "whole and not negative", advice)
        return values

    def positions_in(self, known: Sequence[Any]) -> NDArray[np.int64]:
        """Find each row's level among `known`, by value or else by spelling; -1 if it is new."""
        assert self.levels is not None
        places = {str(v): i for i, v in enumerate(known)} | {v: i for i, v in enumerate(known)}
        found = [places.get(level, places.get(str(level), -1)) for level in self.levels]
        return np.array(found, dtype=np.int64)[self.codes]

    def check_is_factor(self, force: str) -> None:
        """Refuse dates, and text that was meant as numbers. `force` says how to insist."""
        assert self.levels is not None
        if self.declared:
            return
        folded = [fold(level) for level in self.levels]
        dates = self._where(
            _is_date(level) or _LOOKS_LIKE_DATE.fullmatch(text)
            for level, text in zip(self.levels, folded, strict=True)
        )
        if dates.mean() >= 0.5:
            raise InputError(
                f"{self.name} holds dates or times, such as"
                f" {self.levels[self.codes[np.argmax(dates)]]}. Use the elapsed days as a number,"
                f" or {force} for a level for each date."
            )
        many = len(folded) > _FEW_LEVELS
        if not many and all(isinstance(level, str) and level.isdecimal() for level in self.levels):
            warn(f"{self.name} holds digits as text, and is taken as a factor; {force} says so")
            return
        if not many and (_are_bands(folded) or _are_capped_counts(folded)):
            return
        numeric = [
            bool(_LOOKS_NUMERIC.fullmatch(text) or (many and _HAS_UNIT.fullmatch(text)))
            for text in folded
        ]
        if max(self._where(numeric).mean(), np.mean(numeric)) >= 0.5:
            advice = f"If it is a factor, use {force}."
            parses = self._where([_is_number(v) or _parses(v) for v in self.levels])
            self.require(parses, _NUMBERS[0], f"{_NUMBERS[1]} {advice}")
            self.numbers(f"Convert it with pandas.to_numeric. {advice}")

    def warn_if_identifier(self, force: str) -> None:
        if not self.declared and len(self.levels or ()) == len(self.values) > _FEW_LEVELS:
            warn(
                f"{self.name} differs in every row, like an identifier, so each row gets a"
                f" coefficient of its own. Leave it out, or write {force} if that is meant."
            )

    def warn_of_spellings(self) -> None:
        """Point out levels that differ only in spelling, or that seem to mean "missing"."""
        alike: dict[str, list[Any]] = {}
        for level in self.levels or ():
            alike.setdefault(fold(level).rstrip("."), []).append(level)
        if variants := [listing(levels) for levels in alike.values() if len(levels) > 1]:
            warn(
                f"{self.name} has levels that differ only in case, spaces or a final dot, and each"
                f" is kept as a level of its own: {'; '.join(variants[:5])}"
            )
        if marks := [level for level in self.levels or () if fold(level) in MISSING_MARKS]:
            warn(f"{self.name} has the level {listing(marks)}, which is not taken as missing")

    def _where(self, by_level: Iterable[Any]) -> Mask:
        return np.array([bool(holds) for holds in by_level], dtype=bool)[self.codes]


_NUMBERS = (
    "a number",
    "If it comes from a file, see read_csv's decimal=, thousands= and na_values=.",
)


def read_column(label: str, name: str, values: Any, *, as_labels: bool = False) -> Column:
    """Read numbers as float64. Anything else, and with `as_labels` anything, becomes levels."""
    values = _as_vector(name, values)
    if not as_labels and values.dtype.kind in "biuf":
        plain = isinstance(values.dtype, np.dtype)
        floats = np.asarray(values, float) if plain else values.to_numpy(float, na_value=np.nan)
        return Column(label, name, floats, boolean=values.dtype.kind == "b")
    codes, levels, declared = _factorise(name, values)
    if not (as_labels or declared) and all(map(_is_number, levels)):
        floats = as_floats(name, [*levels, np.nan], finite=False)
        boolean = all(isinstance(level, bool) for level in levels)
        return Column(label, name, floats[codes], boolean=boolean)
    if len({str(level) for level in levels}) < len(levels):
        raise InputError(f"{name} holds the same value both as a number and as text")
    return Column(label, name, np.where(codes < 0, np.nan, codes), levels, declared or as_labels)


def crossed(factors: Sequence[Column]) -> Column:
    """The factor whose levels are the combinations that occur, spelt as in "North:2"."""
    label = ":".join(factor.label for factor in factors)
    codes = np.column_stack([factor.values for factor in factors])
    complete = ~np.isnan(codes).any(axis=1)
    cells, places = np.unique(codes[complete].astype(np.int64), axis=0, return_inverse=True)
    spellings = [[str(level) for level in factor.levels or ()] for factor in factors]
    levels = tuple(":".join(map(list.__getitem__, spellings, cell)) for cell in cells)
    if len(set(levels)) < len(levels):
        raise InputError(f"two levels of {label} would be spelt alike. Take ':' out of the labels.")
    values = np.full(len(codes), np.nan)
    values[complete] = places.ravel()
    return Column(label, f"the combination {label}", values, levels, declared=True)


def broadcast(data: Mapping[Any, Any]) -> list[tuple[Any, Any]]:
    """Let one value stand for a whole column."""
    single = {key for key, v in data.items() if isinstance(v, str) or not hasattr(v, "__len__")}
    rows = next((len(values) for key, values in data.items() if key not in single), 1)
    return [(key, [v] * rows if key in single else v) for key, v in data.items()]


def copy_of_rows(name: str, values: Any, rows: NDArray[np.intp] | None) -> Any:
    """Some complete rows, or all, as a NumPy array or a pandas.Categorical."""
    values = _as_vector(name, values)
    values = values if isinstance(values, np.ndarray) else values.array
    values = values.copy() if rows is None else values[rows]
    if hasattr(values, "categories"):
        return values.remove_unused_categories()
    return np.asarray(values)


def _as_vector(name: str, values: Any) -> Any:
    """Return a one-dimensional NumPy array or pandas Series."""
    library = type(values).__module__.partition(".")[0]
    if library == "pyarrow":
        values = values.to_pandas()
    elif library == "polars" and hasattr(getattr(values, "dtype", None), "categories"):
        import pandas as pd

        order = list(values.dtype.categories) if str(values.dtype).startswith("Enum") else None
        values = pd.Series(pd.Categorical(values.to_list(), order))
    elif library == "pandas" and getattr(values, "ndim", None) == 1:
        values = sys.modules["pandas"].Series(values, copy=False)
    elif np.ma.is_masked(values):
        values = np.where(values.mask, None, values.data)
    else:
        try:
            array = np.asarray(values)
        except ValueError:
            raise InputError(f"{name} must have one value in each row") from None
        # NumPy would turn a list's NaN into the text "nan".
        values = np.asarray(values, dtype=object) if array.dtype.kind == "U" else array
        if values.ndim == 2 and values.shape[1] == 1:
            values = values[:, 0]
    if values.ndim != 1:
        raise InputError(f"{name} must have one value in each row, but has shape {values.shape}")
    if values.dtype.kind == "c":
        raise InputError(f"{name} must hold real numbers, not complex ones")
    return values


def _factorise(name: str, values: Any) -> tuple[NDArray[np.intp], tuple[Any, ...], bool]:
    """Return each row's level (-1 if missing), the levels, and whether they were declared."""
    declared = hasattr(values, "cat")
    if declared:
        codes, found = values.cat.codes.to_numpy(), values.cat.categories
    elif isinstance(values, np.ndarray) and values.dtype.kind in "biu":
        found, codes = np.unique(values, return_inverse=True)
    else:
        import pandas as pd

        if isinstance(values, np.ndarray) and not values.dtype.isnative:  # which pandas refuses
            values = values.astype(values.dtype.newbyteorder("="))
        try:
            codes, found = pd.factorize(pd.Series(values, copy=False))
        except TypeError as error:
            raise InputError(f"{name} must hold numbers or labels: {error}") from None
    levels = [_plain(level) for level in found]
    order = [i for i, level in enumerate(levels) if str(level).strip() and level == level]
    if not declared:
        order.sort(key=lambda i: (0, levels[i]) if _is_number(levels[i]) else (1, str(levels[i])))
    places = np.full(len(levels) + 1, -1)
    places[order] = np.arange(len(order))
    return places[codes], tuple(levels[i] for i in order), declared


def _plain(level: Any) -> Any:
    """Make 2.0 and numpy.int8(2) one level, spelt "2"."""
    if isinstance(level, np.generic):
        level = level.item()
    if isinstance(level, bytes):
        return level.decode(errors="backslashreplace")
    return int(level) if isinstance(level, float) and level.is_integer() else level


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real | decimal.Decimal)


def _are_bands(texts: Sequence[str]) -> bool:
    """Tell "<25", "25-34", "35+" from measurements of which some are below a limit."""
    are_open = (text.startswith(("<", ">")) or text.endswith(("-", "+")) for text in texts)
    return any(map(_RANGE.fullmatch, texts)) or all(are_open)


def _are_capped_counts(texts: Sequence[str]) -> bool:
    """Tell "0", "1", "2+" from numbers with a typo: an open end must continue their run."""
    counts = sorted(int(text) for text in texts if text.isdecimal())
    if not counts or counts != list(range(counts[0], counts[0] + len(counts))):
        return False
    least, most = counts[0], counts[-1]
    ends = {f"<{least}", f"<={least - 1}", f"≤{least - 1}", f">{most}", f">={most + 1}"}
    ends |= {f"≥{most + 1}"} | {f"{least - 1}or{word}" for word in ("less", "fewer")}
    ends |= {f"{most + 1}{word}" for word in ("+", "plus", "more", "ormore")}
    return all(text.isdecimal() or re.sub("[ _]", "", text) in ends for text in texts)


def _is_date(value: Any) -> bool:
    periods = type(value).__name__ == "Period"
    return periods or isinstance(value, datetime.date | datetime.time | datetime.timedelta)


def _parses(value: Any) -> bool:
    try:
        return isinstance(value, str) and bool(np.isfinite(float(value)))
    except ValueError:
        return False


def fold(value: Any) -> str:
    """Drop the differences of spelling that a reader would overlook."""
    text = _INVISIBLE.sub("", unicodedata.normalize("NFKC", str(value)))
    return " ".join(text.casefold().split())


def listing(values: Iterable[Any], most: int = 8) -> str:
    shown = [repr(value) for value in values]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most:,} more" * (len(shown) > most))


def warn(message: str) -> None:
    """Warn at the user's own line."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("perfectc."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)
