"""One column, as numbers or as labels."""

from __future__ import annotations

import decimal
import numbers
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from perfectc._checks import Floats, as_floats
from perfectc._errors import InputError
from perfectc.glm._input.containers import LONGEST_EXACT, as_vector

Mask = NDArray[np.bool_]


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
    order: tuple[Any, ...] | None = None  # of ordered categories, with those that have no rows
    # The numbers in the data's own type, if that is a float32 or float16, or holds integers that
    # float64 rounds. Decisions, such as dose > 0.2, are made on these.
    original: NDArray[Any] | None = None
    may_have_merged: bool = False  # the labels came as floats that have no digit for units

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

    def take(self, rows: NDArray[np.intp]) -> Column:
        original = None if self.original is None else self.original[rows]
        return replace(self, values=self.values[rows], rows=rows, original=original)

    def subset(self, rows: NDArray[np.intp] | None) -> Column:
        """Keep `rows`, or all of them, and the levels that still occur. None may be missing."""
        column = self if rows is None else self.take(rows)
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
        if all(map(is_number, self.levels)):
            return np.array(self.levels, dtype=float)[self.codes]
        self.require_numerals()
        self.refuse(0, f"holds numbers as text, such as {self.levels[self.codes[0]]!r}", advice)

    def require_numerals(self, advice: str = "") -> None:
        self.require(
            self.where(map(is_numeral, self.levels or ())),
            "a number",
            "If it comes from a file, see read_csv's decimal=, thousands= and na_values=."
            f" {advice}",
        )

    def as_factor(self) -> Column:
        """With a level for each distinct number. None may be missing."""
        if self.levels is not None:
            return self
        exact = self.values if self.original is None else self.original
        found, codes = np.unique(exact, return_inverse=True)
        return Column(self.label, self.name, codes.astype(float), tuple(map(_plain, found)))

    def counts(self, advice: str = "") -> Floats:
        values = self.numbers()
        self.require((values >= 0) & (values == np.floor(values)), "whole and not negative", advice)
        return values

    def positions_in(self, known: Sequence[Any]) -> NDArray[np.int64]:
        """Find each row's level among `known`, by value or else by spelling; -1 if it is new."""
        assert self.levels is not None
        places: dict[Any, int] = {}
        for spell in (_in_single_precision, str, lambda level: level):  # the last prevails
            places |= {spell(level): i for i, level in enumerate(known)}
        found = [
            places.get(level, places.get(str(level), places.get(_in_single_precision(level), -1)))
            for level in self.levels
        ]
        return np.array(found, dtype=np.int64)[self.codes]

    def where(self, by_level: Iterable[Any]) -> Mask:
        return np.array([bool(holds) for holds in by_level], dtype=bool)[self.codes]


def read_column(label: str, name: str, values: Any, *, as_labels: bool = False) -> Column:
    """Read numbers as float64. Anything else, and with `as_labels` anything, becomes levels."""
    values = as_vector(name, values)
    if not as_labels and values.dtype.kind in "biuf":
        plain = isinstance(values.dtype, np.dtype)
        floats = np.asarray(values, float) if plain else values.to_numpy(float, na_value=np.nan)
        original = _original(values, floats)
        return Column(label, name, floats, boolean=values.dtype.kind == "b", original=original)
    codes, levels, declared = _factorise(name, values)
    if not (as_labels or declared) and all(map(is_number, levels)):
        floats = as_floats(name, [*levels, np.nan], finite=False)
        boolean = all(isinstance(level, bool) for level in levels)
        is_long = all(isinstance(level, int) for level in levels) and _has_long(floats)
        original = np.array([*levels, 0], dtype=object)[codes] if is_long else None
        return Column(label, name, floats[codes], boolean=boolean, original=original)
    if len({str(level) for level in levels}) < len(levels):
        raise InputError(f"{name} holds the same value both as a number and as text")
    return Column(
        label,
        name,
        np.where(codes < 0, np.nan, codes),
        levels,
        declared or as_labels,
        order=levels if declared and values.cat.ordered else None,
        may_have_merged=values.dtype.kind == "f" and _lacks_units(_numpy_type(values), levels),
    )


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


def is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real | decimal.Decimal)


def is_numeral(value: Any) -> bool:
    """Whether it is a number, or text that spells one."""
    try:
        return is_number(value) or (isinstance(value, str) and bool(np.isfinite(float(value))))
    except ValueError:
        return False


def _numpy_type(values: Any) -> np.dtype[Any]:
    """That of the numbers in an array, a Series or an Index, even if it is nullable or sparse."""
    dtype = getattr(values.dtype, "numpy_dtype", getattr(values.dtype, "subtype", values.dtype))
    return dtype if isinstance(dtype, np.dtype) else np.dtype(object)


def _is_narrow(dtype: np.dtype[Any]) -> bool:
    return dtype.kind == "f" and dtype.itemsize < 8


def _has_long(floats: Floats) -> bool:
    return bool((floats >= LONGEST_EXACT).any() or (floats <= -LONGEST_EXACT).any())


def _lacks_units(dtype: np.dtype[Any], levels: Iterable[Any]) -> bool:
    return any(abs(level) >= 2 ** (np.finfo(dtype).nmant + 1) for level in levels)


def _original(values: Any, floats: Floats) -> NDArray[Any] | None:
    dtype = _numpy_type(values).newbyteorder("=")
    if _is_narrow(dtype):
        return floats.astype(dtype)
    if dtype.kind in "iu" and _has_long(floats):
        return np.array(values if isinstance(values, np.ndarray) else values.fillna(0), dtype)
    return None


def _factorise(name: str, values: Any) -> tuple[NDArray[np.intp], tuple[Any, ...], bool]:
    """Return each row's level (-1 if missing), the levels, and whether they were declared."""
    declared = hasattr(values, "cat")
    if declared:
        codes, found = values.cat.codes.to_numpy(), values.cat.categories
    elif isinstance(values, np.ndarray) and (
        values.dtype.kind in "biu" or _is_narrow(values.dtype)
    ):
        found, codes = np.unique(values, return_inverse=True)
    else:
        import pandas as pd

        if isinstance(values, np.ndarray) and not values.dtype.isnative:  # which pandas refuses
            values = values.astype(values.dtype.newbyteorder("="))
        try:
            codes, found = pd.factorize(pd.Series(values, copy=False))
        except TypeError as error:
            raise InputError(f"{name} must hold numbers or labels: {error}") from None
    for dtype in (_numpy_type(found), _numpy_type(values)):
        if _is_narrow(dtype):  # pandas hands its values out as doubles
            found = np.asarray(found, dtype)
    levels = [_plain(level) for level in found]
    order = [i for i, level in enumerate(levels) if str(level).strip() and level == level]
    if not declared:
        order.sort(key=lambda i: (0, levels[i]) if is_number(levels[i]) else (1, str(levels[i])))
    places = np.full(len(levels) + 1, -1)
    places[order] = np.arange(len(order))
    return places[codes], tuple(levels[i] for i in order), declared


def _plain(level: Any) -> Any:
    """Make 2.0 and numpy.int8(2) one level, spelt "2", and spell a float32 0.2 as "0.2"."""
    if isinstance(level, np.float32 | np.float16) and not level.is_integer():
        level = float(str(level))
    if isinstance(level, np.generic):
        level = level.item()
    if isinstance(level, bytes):
        return level.decode(errors="backslashreplace")
    return int(level) if isinstance(level, float) and level.is_integer() else level


def _in_single_precision(level: Any) -> str:
    """How a level is spelt if it is a float32 that was widened, such as 0.20000000298023224."""
    if isinstance(level, float) and abs(level) < 2**24 and float(np.float32(level)) == level:
        return str(np.float32(level))
    return str(level)
