"""Counts what a formula's matrix will take, before any of it is built."""

from __future__ import annotations

import ast
import inspect
import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from perfectc._errors import TooExpensiveError
from perfectc._running.memory import require_memory
from perfectc.glm._input.column import Column
from perfectc.glm._input.expression import FormulaExpression
from perfectc.glm._input.interpreter import NAMES

# formulaic lists each subset of a term's factors, and merges those that no earlier term had in
# time that is nearly cubic in their number.
_MOST_SUBSETS = 600_000
_MOST_MERGING = 520**3
_MOST_SPLINE_STEPS = 200_000  # each of which makes a column
_BYTES_FOR_A_ROW = 64  # its response, offset, weight and the like
_BYTES_FOR_A_NAME = 3000  # and the Python objects that go with a column

# How many arrays of its own size each basis makes on the way.
_BASES = {"bs": 3, "cr": 7, "cs": 7, "cc": 7, "poly": 4, "hashed": 2, "C": 3}
_INDICATOR_COPIES = 0.5
_SQUARE_ARRAYS = 8  # coefficients by coefficients: a low count for the prior, which checks its own


class Extent(NamedTuple):
    """The size of one factor of a term."""

    name: str
    width: int = 1  # its columns, or its levels
    has_levels: bool = False
    copies: float = 1  # arrays of that width that are made on the way

    @property
    def are_indicators(self) -> bool:
        return self.has_levels and self.copies == _INDICATOR_COPIES


def declared_extent(
    name: str, expression: FormulaExpression, columns: Mapping[str, Column]
) -> Extent:
    """What the code and the columns' levels tell without computing a basis. It may be too small."""
    extent = Extent(name)
    match expression.tree:
        case ast.Name(alias) | ast.Call(ast.Name("C"), [ast.Name(alias), *_]) if alias in columns:
            if levels := columns[alias].levels:
                copies = (
                    _INDICATOR_COPIES if _has_default_contrasts(expression.tree) else _BASES["C"]
                )
                extent = Extent(columns[alias].name, len(levels), True, copies)
    for node in ast.walk(expression.tree):
        match node:
            case ast.Call(ast.Name(function)) if function in _BASES:
                width = _declared_width(function, _settings(node, expression, columns))
                if width > extent.width:
                    has_levels = function in ("C", "hashed")
                    extent = Extent(name, width, has_levels, _BASES[function])
    return extent


def with_levels(extent: Extent, expression: FormulaExpression, count: int) -> Extent:
    """The extent of a computed factor that turns out to have `count` levels."""
    copies = _INDICATOR_COPIES if _has_default_contrasts(expression.tree) else _BASES["C"]
    return extent._replace(width=max(extent.width, count), has_levels=True, copies=copies)


def count_columns(terms: Sequence[Sequence[str]], extents: Mapping[str, Extent]) -> int:
    """The columns of a matrix of full rank, in which a term holds the margins that others lack."""
    if sum(2 ** sum(extents[f].has_levels for f in term) for term in terms) > _MOST_SUBSETS:
        _refuse_crossing(terms, extents)
    spanned: set[frozenset[str]] = set()
    width = merging = 0
    for term in terms:
        factors = [factor for factor in term if extents[factor].has_levels]
        numbers = frozenset(term).difference(factors)
        sizes = range(len(factors) + 1)
        subsets = {numbers.union(s) for k in sizes for s in itertools.combinations(factors, k)}
        subsets -= spanned
        spanned |= subsets
        merging += len(subsets) ** 3
        width += sum(
            math.prod(extents[f].width - extents[f].has_levels for f in s) for s in subsets
        )
    if merging > _MOST_MERGING:
        _refuse_crossing(terms, extents)
    return width


def require_room(rows: int, width: int, extents: Sequence[Extent], *, fitting: bool) -> None:
    """The columns, the matrix that they are stacked into, its mask, and the factors' own arrays."""
    needed = rows * (
        17 * width + 8 * sum(e.width * e.copies + 2 for e in extents) + _BYTES_FOR_A_ROW
    )
    needed += _BYTES_FOR_A_NAME * width
    if fitting:
        needed = max(needed, 8 * (rows * (width + len(extents)) + _SQUARE_ARRAYS * width**2))
    advice = "Use fewer terms or rows."
    if (largest := max(extents, key=lambda e: e.width, default=Extent(""))).width > 1:
        advice = f"{largest.name} has {largest.width:,} columns: lower its df or degree."
        if largest.has_levels:
            advice = f"{largest.name} has {largest.width:,} levels: try (1 | group)."
    require_memory(min(needed, 1e300), f"a design of {rows:,} by {width:,}", advice)


def _has_default_contrasts(node: ast.expr) -> bool:
    return not (isinstance(node, ast.Call) and (node.keywords or len(node.args) > 1))


def _settings(
    node: ast.Call, expression: FormulaExpression, columns: Mapping[str, Column]
) -> dict[str, Any]:
    """A call's arguments after the first, by name."""
    positional, keywords = expression.trial(columns).arguments(
        ast.Call(node.func, node.args[1:], node.keywords)
    )
    names = list(inspect.signature(NAMES[ast.unparse(node.func)]).parameters)[1:]
    return dict(zip(names, positional, strict=False)) | keywords


def _declared_width(function: str, settings: Mapping[str, Any]) -> int:
    if function == "poly":
        return int(settings.get("degree", 1))
    if function == "hashed":
        return int(settings.get("levels", 1))
    listed = settings.get("levels" if function == "C" else "knots", ())
    width = len(listed) if hasattr(listed, "__len__") else 0
    if function == "C":
        return width
    degree = int(settings.get("degree", 3)) if function == "bs" else 1
    width = int(settings.get("df") or width + degree)
    if degree > 3 and degree * width > _MOST_SPLINE_STEPS:
        raise TooExpensiveError(
            f"a spline of degree {degree:,} with {width:,} columns takes too long to build."
            " Lower its degree."
        )
    return width


def _refuse_crossing(terms: Sequence[Sequence[str]], extents: Mapping[str, Extent]) -> None:
    most = max(sum(extents[factor].has_levels for factor in term) for term in terms)
    raise TooExpensiveError(
        f"the formula has too many interactions of factors, with {most} in one term."
        " Cross fewer, or make their combinations the groups, as in (1 | a:b:c)."
    )
