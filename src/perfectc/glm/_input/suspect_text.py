"""Guesses when a factor's levels were meant as numbers, dates or one another."""

from __future__ import annotations

import datetime
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from perfectc._errors import InputError
from perfectc.glm._input.column import Column, is_number, is_numeral
from perfectc.glm._input.messages import fold, listing, warn

MISSING_MARKS = {"?", ".", "-", "--", "–", "\u2014", "n/a", "n.a.", "#n/a", "nan", "null"}
_NUMBER = r"[<>~(]?=?\s*[-+\u2212]?[$€£¥]?\s*[-+]?[.,]?\d[\d.,'\u2019\s]*(e[-+]?\d+)?"
_LOOKS_NUMERIC = re.compile(rf"['=]?\"?{_NUMBER}[%$€£*)\"-]?")
_HAS_UNIT = re.compile(rf"{_NUMBER}\D{{1,8}}|[a-z]{{3}}\s{_NUMBER}")
_RANGE = re.compile(r"[\d.,]+ ?(-|–|to) ?[\d.,]+")
_LOOKS_LIKE_DATE = re.compile(
    r"(\d{1,4}([-/.])\d{1,2}\2\d{1,4}|\d{1,2}[- ][a-z]{3,9}[- ]\d{2,4}"
    r"|[a-z]{3,9}\.? \d{1,2}, \d{4})([t ].*)?"
)
_MARKUP = re.compile(r"\x1b\[[\d;]*m|</?[a-z]+ ?/?>|\*\*")  # of terminals, HTML and Markdown
_FEW_LEVELS = 12  # so few texts such as "2" or "10 mg" may well be meant as a factor


def check_is_factor(column: Column, force: str) -> None:
    """Refuse dates, and text that was meant as numbers. `force` says how to insist."""
    assert column.levels is not None
    if column.declared:
        return
    folded = [fold(level) for level in column.levels]
    dates = column.where(
        _is_date(level) or _LOOKS_LIKE_DATE.fullmatch(text)
        for level, text in zip(column.levels, folded, strict=True)
    )
    if dates.mean() >= 0.5:
        raise InputError(
            f"{column.name} holds dates or times, such as"
            f" {column.levels[column.codes[np.argmax(dates)]]}. Use the elapsed days as a number,"
            f" or {force} for a level for each date."
        )
    many = len(folded) > _FEW_LEVELS
    if not many and all(isinstance(level, str) and level.isdecimal() for level in column.levels):
        warn(f"{column.name} holds digits as text, and is taken as a factor; {force} says so")
        return
    if not many and (_are_bands(folded) or _are_capped_counts(folded)):
        return
    numeric = [
        bool(_LOOKS_NUMERIC.fullmatch(text) or (many and _HAS_UNIT.fullmatch(text)))
        for text in folded
    ]
    if max(column.where(numeric).mean(), np.mean(numeric)) >= 0.5:
        advice = f"If it is a factor, use {force}."
        column.require_numerals(advice)
        column.numbers(f"Convert it with pandas.to_numeric. {advice}")


def warn_if_identifier(column: Column, force: str) -> None:
    if not column.declared and len(column.levels or ()) == len(column.values) > _FEW_LEVELS:
        warn(
            f"{column.name} differs in every row, like an identifier, so each row gets a"
            f" coefficient of its own. Leave it out, or write {force} if that is meant."
        )


def warn_of_spellings(column: Column) -> None:
    """Point out levels that differ only in spelling, or that seem to mean "missing"."""
    alike: dict[str, list[Any]] = {}
    for level in column.levels or ():
        alike.setdefault(_MARKUP.sub("", fold(level)).rstrip("."), []).append(level)
    if variants := [listing(levels) for levels in alike.values() if len(levels) > 1]:
        warn(
            f"{column.name} has levels that differ only in case, spaces, markup or a final dot,"
            f" and each is kept as a level of its own: {'; '.join(variants[:5])}"
        )
    if marks := [level for level in column.levels or () if fold(level) in MISSING_MARKS]:
        warn(f"{column.name} has the level {listing(marks)}, which is not taken as missing")

    if column.may_have_merged:
        warn(
            f"{column.name} holds labels that are too long for its floating-point type, so distinct"
            " ones may have merged. Read it as text or as Int64."
        )


def warn_if_partly_labelled(column: Column, force: str) -> None:
    """Stata and SPSS files make a number categorical if even one of its values has a label."""
    levels = column.levels or ()
    is_numeric = is_numeral if len(levels) > _FEW_LEVELS else is_number
    labels = [level for level in levels if not is_numeric(level)]
    if labels and (2 * len(labels) <= len(levels) or any(map(is_number, levels))):
        warn(
            f"{column.name} is categorical, and holds numbers beside the labels {listing(labels)}."
            f" Each of its {len(levels):,} values is taken as a level; {force} says so. If it is a"
            " number, see read_stata's convert_categoricals=False, and recode what means missing."
        )


def warn_of_near_misses(column: Column, known: Sequence[Any]) -> None:
    """Point out new levels that may be `known` ones, as 2 may be "002"."""
    spellings = {_gist(level): level for level in known}
    new = np.unique(column.codes[column.positions_in(known) < 0])
    pairs = [
        f"{level!r} is not {spellings[_gist(level)]!r}"
        for level in ((column.levels or ())[code] for code in new)
        if _gist(level) in spellings
    ]
    if pairs:
        warn(
            f"{column.name} has groups that are spelt almost as in the fit, and are taken as new:"
            f" {'; '.join(pairs[:5])}"
        )


def _gist(level: Any) -> str:
    """What is left of a label after a round trip through a spreadsheet."""
    text = fold(level).rstrip(".").removesuffix(" 00:00:00")
    text = re.sub(r"(?<![\d.])0+(?=\d)|(?<=\d)\.0+(?!\d)|^[+']| ", "", text)
    text = re.sub(r"(\.\d*[1-9])0+(?!\d)", r"\1", text)
    return {"true": "1", "false": "0"}.get(text, text)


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
