"""A design that comes from a formula and a data frame."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from perfectc._checks import Floats, check_indexes
from perfectc._errors import InputError
from perfectc.glm._input.column import Column, crossed, read_column
from perfectc.glm._input.containers import copy_of_rows
from perfectc.glm._input.design import Covariate, Design, Header
from perfectc.glm._input.expression import FormulaExpression
from perfectc.glm._input.failures import explained
from perfectc.glm._input.fixed_terms import FixedTerms
from perfectc.glm._input.frame import NamedColumns
from perfectc.glm._input.hints import nearest
from perfectc.glm._input.messages import listing, warn
from perfectc.glm._input.roles import read_role
from perfectc.glm._input.specials import is_column
from perfectc.glm._input.suspect_text import (
    check_is_factor,
    warn_if_identifier,
    warn_if_partly_labelled,
    warn_of_spellings,
)
from perfectc.glm._input.syntax import Syntax
from perfectc.glm._input.table import CompleteRows, Table, complete_rows
from perfectc.glm._input.tokens import TokenKind, aliases_in, in_backticks, spelt
from perfectc.glm._input.totals import warn_of_total_row


class FormulaDesign(Design):
    def __init__(self, formula: str, syntax: Syntax, intercept: bool) -> None:
        self.formula, self._roles, self._grouping = formula, syntax.roles, syntax.grouping
        self._tokenizer = syntax.tokenizer
        code = syntax.fixed_terms()
        self._fixed_aliases = aliases_in(code)
        self._fixed = FixedTerms(code, self._tokenizer, intercept)
        self._computed: dict[str, FormulaExpression] = {}  # the roles that are no plain columns
        for role, code in self._roles.items():
            is_number = len(code) == 1 and code[0].kind is TokenKind.NUMBER
            if not (is_column(code) or is_number or (role == "groups" and self._grouping)):
                with explained(spelt(code), self._tokenizer):
                    self._computed[role] = FormulaExpression(
                        spelt(code), self._tokenizer.references
                    )
        self._kinds: dict[str, Column] = {}  # each alias's levels and type, without its rows

    @classmethod
    def fit(
        cls, formula: str, data: Any, given: Mapping[str, Any], missing: str, intercept: bool
    ) -> tuple[Design, Table]:
        """Without `intercept`, factors are coded as if there were one, which is then left out."""
        frame = NamedColumns("data", data)
        syntax = Syntax(formula, frame.headers)
        for role, value in given.items():
            if role in syntax.roles:
                raise InputError(f"{role} is given both in the formula and as an argument")
            if isinstance(value, str):
                syntax.add_role(role, value)
        design = cls(formula, syntax, intercept)
        design.arguments = {role: given[role] for role in given if role in syntax.roles}
        arrays = {role: value for role, value in given.items() if role not in syntax.roles}
        return design, design._fit(frame, arrays, missing)

    def columns(self) -> dict[Header, Any]:
        return {header: values.copy() for header, values in self._columns.items()}

    def read(self, data: Any, given: Mapping[str, Any], wanted: Collection[str]) -> Table:
        frame = NamedColumns("new_data", data)
        arrays = {r: frame[v] if isinstance(v, str) else v for r, v in given.items()}
        coded = []
        for role in (role for role in wanted if role in self._roles and role not in given):
            # One that is absent is left for the caller to explain.
            if all(self._header(alias) in frame.headers for alias in aliases_in(self._roles[role])):
                coded.append(role)
        rows, roles, _ = self._gather(frame, arrays, coded, None)
        columns = {alias: self._as_fitted(alias, column) for alias, column in rows.columns.items()}
        rows = replace(rows, columns=columns)
        roles |= self._computed_roles(FormulaExpression.apply, coded, rows)
        return Table(self._fixed.apply(rows), roles)

    def learnt(self) -> dict[str, float]:
        sizes = {code: each.learnt() for code, each in self._fixed.factors.items()}
        return {
            self._tokenizer.shown(code): size for code, size in sizes.items() if size is not None
        }

    def is_cell(self, j: int) -> bool:
        return j in self._fixed.cell_columns

    def source(self, role: str) -> str | None:
        return self._tokenizer.shown(self._roles[role]) if role in self._roles else None

    def find(self, name: Any) -> str | None:
        found = super().find(name)
        return self._fixed.find(name) if found is None and isinstance(name, str) else found

    def _header(self, alias: str) -> str:
        return self._tokenizer.references[alias].column

    def _fit(self, frame: NamedColumns, arrays: Mapping[str, Any], missing: str) -> Table:
        mentioned = {reference.column for reference in self._tokenizer.references.values()}
        for header in sorted(mentioned):
            if (twin := f"{header}.1") in self._tokenizer.headers and twin not in mentioned:
                warn(
                    f"data has both {header!r} and {twin!r}, which is how read_csv renames a"
                    " repeated header. The first is used."
                )
        rows, roles, notes = self._gather(frame, arrays, self._roles, missing)
        self._kinds = {a: column.take(np.arange(0)) for a, column in rows.columns.items()}
        self._check_levels(rows.columns)
        roles |= self._computed_roles(FormulaExpression.fit, self._roles, rows)
        counted = np.ones(rows.count, dtype=bool)
        for role in roles.keys() & {"weights", "trials"}:
            counted &= roles[role].numbers() != 0
        X = self._fixed.fit(rows, counted)
        self.names, self.terms = self._fixed.names, self._fixed.places
        self.empty_cells = self._fixed.empty_cells
        if not self.names:
            raise InputError(f"the formula {self.formula!r} leaves no coefficient to estimate")
        self._keep_columns(frame, mentioned, rows, X)
        self._describe_predictors()
        return Table(X, roles, notes)

    def _gather(
        self,
        frame: NamedColumns,
        arrays: Mapping[str, Any],
        coded: Collection[str],
        missing: str | None,
    ) -> tuple[CompleteRows, dict[str, Column], tuple[str, ...]]:
        """Read the complete rows of the columns that go into code, and of the plain roles."""
        check_indexes({**frame.indexed, **arrays})
        roles, aliases = {}, list(self._fixed_aliases)
        for role in coded:
            if role in self._computed:
                aliases += self._computed[role].aliases
            else:
                roles[role] = self._plain_role(role, frame)
        columns = {}
        for alias in dict.fromkeys(aliases):
            header, as_labels = self._tokenizer.references[alias]
            as_labels |= alias in self._kinds and self._kinds[alias].levels is not None
            name = f"column {header!r}"
            columns[alias] = read_column(header, name, frame[header], as_labels=as_labels)
        own = [*roles.values(), *columns.values()]
        blank = frame.blank_rows(np.isnan(own[0].values)) if missing and own else None
        roles |= {role: read_role(role, values, frame.rows) for role, values in arrays.items()}
        counter = Column("", "", np.zeros(frame.rows))  # y ~ 1 may have no other column
        kept, notes = complete_rows(roles, [*columns.values(), counter], missing, blank)
        if missing:
            warn_of_total_row([*roles.values(), *columns.values()], kept, frame.texts_in_row)
        columns = {alias: column.subset(kept) for alias, column in columns.items()}
        rows = CompleteRows(columns, frame.rows if kept is None else len(kept), kept)
        return rows, {role: column.subset(kept) for role, column in roles.items()}, notes

    def _plain_role(self, role: str, frame: NamedColumns) -> Column:
        code = self._roles[role]
        if is_column(code):
            header, as_labels = self._tokenizer.references[code[0].text]
            return read_role(role, frame[header], frame.rows, header, as_labels)
        if role == "groups" and self._grouping:
            headers = map(self._header, self._grouping)
            return crossed([read_role(role, frame[h], frame.rows, h) for h in headers])
        return read_role(role, float(code[0].text), frame.rows)

    def _computed_roles(
        self, evaluate: Callable[..., Any], coded: Collection[str], rows: CompleteRows
    ) -> dict[str, Column]:
        roles = {}
        for role in (role for role in coded if role in self._computed):
            expression, label = self._computed[role], self._tokenizer.shown(self._roles[role])
            name = f"the {'response' if role == 'y' else role} {label}"
            used = [rows.columns[alias] for alias in expression.aliases]
            with explained(expression.code, self._tokenizer, used):
                values = np.asarray(evaluate(expression, rows.columns, rows.count))
            if not values.ndim:
                values = np.full(rows.count, values)
            if (
                values.shape not in ((rows.count,), (rows.count, 1))
                or (read := read_column(label, name, values)).levels
            ):
                raise InputError(f"{name} must be one column of numbers")
            replace(read, rows=rows.positions).require(np.isfinite(read.values), "finite")
            exact = read.values if read.original is None else read.original
            column = read_role(role, exact, rows.count)
            roles[role] = replace(column, label=label, name=name, rows=rows.positions)
        return roles

    def _check_levels(self, columns: Mapping[str, Column]) -> None:
        for alias in self._fixed_aliases:
            column = columns[alias]
            if column.levels is not None:
                force = f"C({in_backticks(column.label)})"
                check_is_factor(column, force)
                warn_of_spellings(column)
                warn_if_identifier(column, force)
                if not self._tokenizer.references[alias].as_labels:
                    warn_if_partly_labelled(column, force)
                if len(column.levels) == 1:
                    raise InputError(f"{column.name} is always {column.levels[0]!r}. Leave it out.")
                # formulaic would skip such a level without a word.
                hidden = column.where(str(level).startswith("__") for level in column.levels)
                column.require(~hidden, "spelt without two leading underscores")
        for expression in (*self._computed.values(), *self._fixed.factors.values()):
            for alias, text in expression.compared_texts():
                if alias in columns and text not in (levels := columns[alias].levels or ()):
                    warn(f"{columns[alias].name} is never {text!r}. {nearest(text, levels)}")

    def _as_fitted(self, alias: str, column: Column) -> Column:
        fitted = self._kinds[alias]
        if (levels := fitted.levels) is None:
            values, original = column.numbers(), column.original
            if fitted.original is not None and fitted.original.dtype.kind == "f":
                with np.errstate(over="ignore"):
                    original = values.astype(fitted.original.dtype)
            return replace(column, values=values, levels=None, order=None, original=original)
        codes = column.positions_in(levels)
        column.require(codes >= 0, f"a level that was in the fit ({listing(levels)})")
        return replace(column, values=codes.astype(float), levels=levels, order=fitted.order)

    def _keep_columns(
        self, frame: NamedColumns, mentioned: set[str], rows: CompleteRows, X: Floats
    ) -> None:
        in_roles = (alias for code in self._roles.values() for alias in aliases_in(code))
        used = set(map(self._header, [*self._fixed_aliases, *in_roles]))
        in_matrix = dict(zip(self.names or (), X.T, strict=True))
        self._columns = {}
        for header in (header for header in frame.headers if header in mentioned):
            values = np.zeros(len(X), dtype=np.int8)
            if header in used:
                values = copy_of_rows(f"column {header!r}", frame[header], rows.positions)
            if values.dtype == float and np.array_equal(values, in_matrix.get(header, ())):
                values = in_matrix[header]  # which saves the memory of a copy
            self._columns[header] = values

    def _describe_predictors(self) -> None:
        factors, extents = self._fixed.factors, self._fixed.extents
        numeric = {
            a for code in factors if not extents[code].has_levels for a in factors[code].aliases
        }
        self.predictors = {}
        for alias in (alias for expression in factors.values() for alias in expression.aliases):
            column = self._kinds[alias]
            levels = (False, True) if column.boolean else column.levels
            if column.label not in self.predictors or levels is not None:
                only_in_factors = levels is None and alias not in numeric
                self.predictors[column.label] = Covariate(levels, only_in_factors)
