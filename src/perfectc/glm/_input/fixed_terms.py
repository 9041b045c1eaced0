"""The matrix of a formula's fixed terms. We compute the factors, and formulaic codes them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import formulaic
import numpy as np
import pandas as pd
from formulaic.materializers import FactorValues
from formulaic.parser.types import Factor, Term

from perfectc._checks import Floats
from perfectc._errors import InputError
from perfectc.glm._data import MANY_COLUMNS
from perfectc.glm._input.algebra import expand
from perfectc.glm._input.cells import EmptyCells, find_empty_cells
from perfectc.glm._input.column import Column, Mask, read_column
from perfectc.glm._input.expression import FormulaExpression
from perfectc.glm._input.failures import explained
from perfectc.glm._input.interpreter import kind_of
from perfectc.glm._input.messages import listing
from perfectc.glm._input.size import (
    Extent,
    count_columns,
    declared_extent,
    require_room,
    with_levels,
)
from perfectc.glm._input.table import CompleteRows
from perfectc.glm._input.tokens import Code, Tokenizer, spelt


class FixedTerms:
    """Without `intercept`, factors are coded as if there were one, which is then left out."""

    names: tuple[str, ...]  # of the matrix's columns
    places: dict[str, list[int]]  # each term's columns
    cell_columns: frozenset[int]  # those that belong to a level, or to a combination of levels
    empty_cells: EmptyCells

    def __init__(self, code: Code, tokenizer: Tokenizer, intercept: bool) -> None:
        self._code, self._tokenizer, self._intercept = spelt(code), tokenizer, intercept
        with explained(self._code, tokenizer):
            terms = expand(code)
            self._terms = [[f.expr for f in term.factors if not _is_literal(f)] for term in terms]
            codes = dict.fromkeys(factor for term in self._terms for factor in term)
            self.factors = {code: FormulaExpression(code, tokenizer.references) for code in codes}
        formula = formulaic.SimpleFormula(list(map(_looked_up, terms)))
        self._spec: Any = formulaic.ModelSpec(formula, output="numpy", na_action="ignore")
        self.extents: dict[str, Extent] = {}

    def fit(self, rows: CompleteRows, counted: Mask) -> Floats:
        """Rows that are not `counted` fill no cell."""
        for code, expression in self.factors.items():
            with self._explained(code, rows):
                self.extents[code] = declared_extent(self._shown(code), expression, rows.columns)
        self._require_room(rows)
        values = self._compute(FormulaExpression.fit, rows)
        discrete = {}
        for code, value in values.items():
            if (column := self._as_discrete(code, value, rows)) is not None:
                discrete[code] = column
            self.extents[code] = self._measured(code, value, column)
        self._require_room(rows)
        self.empty_cells = find_empty_cells(self._terms, discrete, counted)
        return self._matrix(values, rows, discrete)

    def apply(self, rows: CompleteRows) -> Floats:
        require_room(rows.count, len(self.names), list(self.extents.values()), fitting=False)
        values = self._compute(FormulaExpression.apply, rows)
        for code, value in values.items():
            self._as_discrete(code, value, rows)
        return self._matrix(values, rows, None)

    def find(self, name: str) -> str | None:
        """Our spelling of the term that `name` would be in the formula."""
        tokenizer = Tokenizer(self._tokenizer.headers)
        try:
            with explained(name, tokenizer):
                *_, term = terms = expand(tokenizer.read(name))
        except InputError:
            return None
        factors = {tokenizer.shown(factor.expr) for factor in term.factors}
        for own in self._terms if len(terms) == 2 else ():  # with the intercept
            if set(map(self._shown, own)) == factors:
                return ":".join(map(self._shown, own))
        return None

    def _shown(self, code: str) -> str:
        return self._tokenizer.shown(code)

    def _explained(self, code: str, rows: CompleteRows) -> Any:
        used = [rows.columns[alias] for alias in self.factors[code].aliases]
        return explained(code, self._tokenizer, used)

    def _require_room(self, rows: CompleteRows) -> None:
        width = count_columns(self._terms, self.extents)
        require_room(rows.count, width, list(self.extents.values()), fitting=True)

    def _compute(self, evaluate: Callable[..., Any], rows: CompleteRows) -> dict[str, Any]:
        values = {}
        for code, expression in self.factors.items():
            with self._explained(code, rows):
                value = evaluate(expression, rows.columns, rows.count)
                if np.isscalar(value):
                    value = np.full(rows.count, value)
                if type(value) is np.ndarray and value.ndim == 1 and value.dtype.kind == "U":
                    value = pd.Series(value, dtype=object)
                if not isinstance(value, dict) and len(value) != rows.count:
                    raise ValueError(f"it has {len(value):,} values for {rows.count:,} rows")
            values[code] = value
        return values

    def _as_discrete(self, code: str, value: Any, rows: CompleteRows) -> Column | None:
        """The levels of a factor or a truth value, none of which may be missing."""
        column = rows.columns.get(code)
        if column is None:
            plain = value.__wrapped__ if isinstance(value, FactorValues) else value
            is_truth = kind_of(plain) == "b" and plain.ndim == 1
            if not (_has_levels(value) or is_truth):
                return None
            label = self._shown(code)
            column = read_column(label, f"the term {label}", plain, as_labels=_has_levels(value))
            column = replace(column, rows=rows.positions)
            # formulaic would give such a row the reference level.
            if (gaps := np.isnan(column.values)).any():
                column.refuse(np.argmax(gaps), "is missing (NaN or None)")
            column = column.subset(None)
        if column.boolean:
            return replace(column, levels=(False, True))
        return None if column.levels is None else column

    def _measured(self, code: str, value: Any, column: Column | None) -> Extent:
        extent = self.extents[code]
        if column is not None and not column.boolean:
            return with_levels(extent, self.factors[code], len(column.levels or ()))
        width = len(value) if isinstance(value, dict) else np.prod(np.shape(value)[1:], dtype=int)
        return extent._replace(width=int(width), has_levels=False)

    def _matrix(
        self, values: Mapping[str, Any], rows: CompleteRows, discrete: Mapping[str, Column] | None
    ) -> Floats:
        """`discrete` is given when fitting."""
        with explained(self._code, self._tokenizer, rows.columns.values()):
            frame = pd.DataFrame(index=pd.RangeIndex(rows.count))
            is_sparse = any(
                e.are_indicators and e.width >= MANY_COLUMNS for e in self.extents.values()
            )
            spec = self._spec.update(output="sparse" if is_sparse else "numpy")
            matrix = spec.get_model_matrix(frame, context=values)
            spec = matrix.model_spec
            X = np.asarray(matrix.tocsr().toarray() if is_sparse else matrix, dtype=float)
        skipped = int(not self._intercept and spec.column_names[:1] == ("Intercept",))
        X = np.ascontiguousarray(X[:, skipped:])
        if discrete is not None:
            self._spec = spec
            self._name_columns(skipped, discrete, rows)
        if not np.isfinite(X).all():
            for name, entries in zip(self.names, X.T, strict=True):
                column = Column(name, f"the term {name}", entries, rows=rows.positions)
                column.require(np.isfinite(entries), "finite")
        return X

    def _name_columns(
        self, skipped: int, discrete: Mapping[str, Column], rows: CompleteRows
    ) -> None:
        self.names = tuple(map(self._shown, self._spec.column_names[skipped:]))
        if len(set(self.names)) < len(self.names):
            clashes = sorted({name for name in self.names if self.names.count(name) > 1})
            raise InputError(
                f"two coefficients would be called {listing(clashes)}. Rename the column."
            )
        self.places, cells = {}, []
        for term, places in self._spec.term_indices.items():
            codes = [factor.expr for factor in term.factors if not _is_literal(factor)]
            if places and str(term) != "1":
                name = ":".join(self._shown(factor.expr) for factor in term.factors)
                self.places[name] = [j - skipped for j in places]
                aliases = (alias for code in codes for alias in self.factors[code].aliases)
                crosses = sum(code in discrete for code in codes) > 1
                if crosses or any(rows.columns[alias].levels for alias in aliases):
                    cells += self.places[name]
        self.cell_columns = frozenset(cells)


def _is_literal(factor: Factor) -> bool:
    return factor.eval_method is Factor.EvalMethod.LITERAL


def _looked_up(term: Term) -> Term:
    """The same term, whose factors formulaic finds under their code and does not evaluate."""
    return Term(f if _is_literal(f) else Factor(f.expr, eval_method="lookup") for f in term.factors)


def _has_levels(value: Any) -> bool:
    if isinstance(value, FactorValues):
        return value.__formulaic_metadata__.kind is Factor.Kind.CATEGORICAL
    return isinstance(value, pd.Series | pd.Categorical) and value.dtype.kind == "O"
