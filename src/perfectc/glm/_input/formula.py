"""A design that comes from a formula and a data frame."""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import formulaic
import numpy as np
import pandas as pd
from formulaic.errors import DataMismatchWarning

from perfectc._checks import Floats, check_indexes
from perfectc._errors import InputError, PerfectError
from perfectc._running.memory import require_memory
from perfectc.glm._input.column import Column, copy_of_rows, crossed, listing, read_column, warn
from perfectc.glm._input.design import Covariate, Design, Header
from perfectc.glm._input.frame import NamedColumns
from perfectc.glm._input.hints import nearest
from perfectc.glm._input.roles import read_role
from perfectc.glm._input.syntax import Syntax, aliases_in, in_backticks
from perfectc.glm._input.table import Table, complete_rows

_FUNCTIONS = {name: getattr(np, name) for name in ("abs", "sqrt", "log1p", "sin", "cos")}
_FUNCTIONS["exp10"] = lambda x: 10.0**x
_FIXED = "X"


class FormulaDesign(Design):
    def __init__(self, formula: str, syntax: Syntax, intercept: bool) -> None:
        self.formula, self._syntax, self._intercept = formula, syntax, intercept
        self._fixed = syntax.fixed_terms()
        self._specs: dict[str, Any] = {}  # what formulaic learnt, such as the mean in scale(x)
        self._levels: dict[str, tuple[Any, ...] | None] = {}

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
        used = {reference.column for reference in syntax.references.values()}
        for header in sorted(used):
            if (twin := f"{header}.1") in frame.headers and twin not in used:
                warn(
                    f"data has both {header!r} and {twin!r}, which is how read_csv renames a"
                    " repeated header. The first is used."
                )
        arrays = {role: value for role, value in given.items() if role not in syntax.roles}
        columns, roles, notes = design._gather(frame, arrays, syntax.roles, missing)
        design._learn_levels(columns)
        table = design._table(columns, roles, syntax.roles, notes)
        design._keep_rows(columns, table)
        design.arguments = {role: given[role] for role in given if role not in arrays}
        design._keep_columns(frame, columns[_FIXED].rows, table.X)
        design._describe_predictors(columns)
        return design, table

    def columns(self) -> dict[Header, Any]:
        return {header: values.copy() for header, values in self._columns.items()}

    def read(self, data: Any, given: Mapping[str, Any], wanted: Collection[str]) -> Table:
        frame = NamedColumns("new_data", data)
        arrays = {r: frame[v] if isinstance(v, str) else v for r, v in given.items()}
        coded = []
        for role in (role for role in wanted if role in self._syntax.roles and role not in given):
            # One that is absent is left for the caller to explain.
            if all(self._header(a) in frame.headers for a in aliases_in(self._syntax.roles[role])):
                coded.append(role)
        for part in (_FIXED, *coded):
            self._check_acts_by_row(part)
        columns, roles, _ = self._gather(frame, arrays, coded, None)
        columns = {alias: self._as_fitted(alias, column) for alias, column in columns.items()}
        return self._table(columns, roles, coded, ())

    def is_cell(self, j: int) -> bool:
        name = self._specs[_FIXED].column_names[j - len(self.names or ())]
        return any(self._levels.get(alias) for alias in aliases_in(name))

    def source(self, role: str) -> str | None:
        return self._syntax.shown(self._syntax.roles[role]) if role in self._syntax.roles else None

    def _header(self, alias: str) -> str:
        return self._syntax.references[alias].column

    def _gather(
        self,
        frame: NamedColumns,
        arrays: Mapping[str, Any],
        coded: Collection[str],
        missing: str | None,
    ) -> tuple[dict[str, Column], dict[str, Column], tuple[str, ...]]:
        """Read the complete rows of the columns that go into code, and of the plain roles."""
        check_indexes({**frame.indexed, **arrays})
        roles, codes = {}, [self._fixed]
        for role in coded:
            if (code := self._syntax.roles[role]) in self._syntax.references:
                header, as_labels = self._syntax.references[code]
                roles[role] = read_role(role, frame[header], frame.rows, header, as_labels)
            elif role == "groups" and (parts := code.split(":")) == aliases_in(code):
                headers = map(self._header, parts)
                roles[role] = crossed([read_role(role, frame[h], frame.rows, h) for h in headers])
            elif re.fullmatch(r"\d+(\.\d*)?", code):
                roles[role] = read_role(role, float(code), frame.rows)
            else:
                codes.append(code)
        columns = {}
        for alias in aliases_in(" ".join(codes)):
            header, as_labels = self._syntax.references[alias]
            as_labels = as_labels or self._levels.get(alias) is not None
            name = f"column {header!r}"
            columns[alias] = read_column(header, name, frame[header], as_labels=as_labels)
        own = [*roles.values(), *columns.values()]
        blank = frame.blank_rows(np.isnan(own[0].values)) if missing and own else None
        roles |= {role: read_role(role, values, frame.rows) for role, values in arrays.items()}
        columns[_FIXED] = Column("", "", np.zeros(frame.rows))  # counts the rows of y ~ 1
        kept, notes = complete_rows(roles, list(columns.values()), missing, blank)
        columns = {alias: column.subset(kept) for alias, column in columns.items()}
        return columns, {role: column.subset(kept) for role, column in roles.items()}, notes

    def _learn_levels(self, columns: Mapping[str, Column]) -> None:
        self._levels = {alias: column.levels for alias, column in columns.items()}
        for alias in aliases_in(self._fixed):
            column = columns[alias]
            if column.levels is not None:
                column.check_is_factor(f"C({in_backticks(column.label)})")
                column.warn_of_spellings()
                column.warn_if_identifier(f"C({in_backticks(column.label)})")
                if len(column.levels) == 1:
                    raise InputError(f"{column.name} is always {column.levels[0]!r}. Leave it out.")
                # formulaic would skip such a level without a word.
                hidden = np.array([str(level).startswith("__") for level in column.levels])
                column.require(~hidden[column.codes], "spelt without two leading underscores")
        for alias, text in self._syntax.comparisons():
            if text not in (levels := columns[alias].levels or ()):
                warn(f"{columns[alias].name} is never {text!r}. {nearest(text, levels)}")

    def _as_fitted(self, alias: str, column: Column) -> Column:
        if (levels := self._levels.get(alias)) is None:
            return replace(column, values=column.numbers(), levels=None)
        codes = column.positions_in(levels)
        column.require(codes >= 0, f"a level that was in the fit ({listing(levels)})")
        return replace(column, values=codes.astype(float), levels=levels)

    def _table(
        self,
        columns: Mapping[str, Column],
        roles: dict[str, Column],
        coded: Collection[str],
        notes: tuple[str, ...],
    ) -> Table:
        rows = columns[_FIXED].rows
        for role in (role for role in coded if role not in roles):
            label = self._syntax.shown(self._syntax.roles[role])
            name = f"the {'response' if role == 'y' else role} {label}"
            values = self._evaluate(role, columns)
            if values.shape[1] != 1:
                raise InputError(f"{name} must be one column of numbers")
            column = replace(
                read_role(role, values, len(values)), label=label, name=name, rows=rows
            )
            column.require(np.isfinite(column.values), "finite")
            roles[role] = column
        X = self._evaluate(_FIXED, columns)
        spec = self._specs[_FIXED]
        skipped = int(not self._intercept and spec.column_names[:1] == ("Intercept",))
        X = np.ascontiguousarray(X[:, skipped:])
        if not hasattr(self, "names"):
            self._name_columns(spec, skipped)
        if not np.isfinite(X).all():
            for name, values in zip(self.names or (), X.T, strict=True):
                Column(name, f"the term {name}", values, rows=rows).require(
                    np.isfinite(values), "finite"
                )
        return Table(X, roles, notes)

    def _name_columns(self, spec: Any, skipped: int) -> None:
        names = [self._syntax.shown(name) for name in spec.column_names[skipped:]]
        if not names:
            raise InputError(f"the formula {self.formula!r} leaves no coefficient to estimate")
        if clashes := {name for name in names if names.count(name) > 1}:
            raise InputError(
                f"two coefficients would be called {listing(sorted(clashes))}. Rename the column."
            )
        self.names = tuple(names)
        self.terms = {
            self._syntax.shown(str(term)): [j - skipped for j in places]
            for term, places in spec.term_indices.items()
            if places and str(term) != "1"
        }

    def _evaluate(self, part: str, columns: Mapping[str, Column]) -> Floats:
        code = self._fixed if part == _FIXED else f"0 + I({self._syntax.roles[part]})"
        used = {alias: columns[alias] for alias in aliases_in(code)}
        rows = len(columns[_FIXED].values)
        series = {
            alias: c.values if c.levels is None else pd.Categorical.from_codes(c.codes, c.levels)
            for alias, c in used.items()
        }
        frame = pd.DataFrame(series, index=pd.RangeIndex(rows), copy=False)
        try:
            with warnings.catch_warnings(), np.errstate(all="ignore"):
                warnings.simplefilter("error", DataMismatchWarning)
                spec = self._specs.get(part) or _unfitted(self._syntax.executable(code))
                _require_room(spec, used, rows)
                matrix = spec.get_model_matrix(frame, context=_FUNCTIONS)
                self._specs.setdefault(part, matrix.model_spec)
                return np.asarray(matrix, dtype=float)
        except (PerfectError, MemoryError):
            raise
        except Exception as error:  # a formula is Python code, which can raise anything
            for column in used.values():
                if column.levels is not None:
                    column.check_is_factor("C()")
            raise InputError(self._explain(code, error)) from error

    def _explain(self, code: str, error: Exception) -> str:
        reason = self._syntax.shown(str(error).partition("\n")[0])
        if isinstance(error, DataMismatchWarning):
            reason = re.sub(r"\.\s+They are being.*", "", reason)
        if isinstance(error.__cause__, NameError):
            reason = (
                f"a formula has no function {error.__cause__.name}. Use NumPy's functions as"
                " np.name, or compute the column beforehand."
            )
        elif re.match("Unknown operator '[<>=!]", reason):
            reason = "a comparison goes inside I(), as in I(x > 3)."
        return f"cannot evaluate {self._syntax.shown(code.removeprefix('0 + ')).strip()}: {reason}"

    def _keep_columns(self, frame: NamedColumns, rows: Any, X: Floats) -> None:
        mentioned = {reference.column for reference in self._syntax.references.values()}
        codes = [self._fixed, *self._syntax.roles.values()]
        used = set(map(self._header, aliases_in(" ".join(codes))))
        in_matrix = dict(zip(self.names or (), X.T, strict=True))
        self._columns = {}
        for header in (header for header in frame.headers if header in mentioned):
            values = np.zeros(len(X), dtype=np.int8)
            if header in used:
                values = copy_of_rows(f"column {header!r}", frame[header], rows)
            if values.dtype == float and np.array_equal(values, in_matrix.get(header, ())):
                values = in_matrix[header]  # which saves the memory of a copy
            self._columns[header] = values

    def _describe_predictors(self, columns: Mapping[str, Column]) -> None:
        spec = self._specs[_FIXED]
        kinds = {code: state[0].value for code, state in spec.encoder_state.items()}
        factors = [factor.expr for term in spec.formula for factor in term.factors]
        numeric = aliases_in(" ".join(f for f in factors if kinds.get(f) != "categorical"))
        self.predictors = {}
        for alias in aliases_in(" ".join(factors)):
            column = columns[alias]
            levels = (False, True) if column.boolean else column.levels
            if column.label not in self.predictors or levels is not None:
                only_in_factors = levels is None and alias not in numeric
                self.predictors[column.label] = Covariate(levels, only_in_factors)

    def _keep_rows(self, columns: Mapping[str, Column], table: Table) -> None:
        ends = [0, -1]
        self._kept = {a: replace(c, values=c.values[ends], rows=None) for a, c in columns.items()}
        self._probes = {_FIXED: table.X[ends]}
        for role in self._specs.keys() - {_FIXED}:
            self._probes[role] = table.roles[role].values[ends, np.newaxis]

    def _check_acts_by_row(self, part: str) -> None:
        """A term such as I(x - x.mean()) would mean something else in new data."""
        if part not in self._probes:
            return
        for row, fitted in zip((0, -1), self._probes[part], strict=True):
            columns = {alias: replace(c, values=c.values[[row]]) for alias, c in self._kept.items()}
            alone = self._evaluate(part, columns)[0, -len(fitted) :]
            if not (same := np.isclose(alone, fitted, rtol=1e-6, atol=1e-12)).all():
                name = self.source(part) or (self.names or ())[np.argmin(same)]
                raise InputError(
                    f"{name} depends on other rows, so it cannot be computed for new ones."
                    " center() and scale() remember the fitted values."
                )
        self._probes.pop(part, None)


def _unfitted(code: str) -> Any:
    return formulaic.ModelSpec(formulaic.Formula(code), output="numpy", na_action="ignore")


def _require_room(spec: Any, columns: Mapping[str, Column], rows: int) -> None:
    """An identifier that is taken for a factor makes a matrix of rows times rows."""
    sizes = {alias: len(column.levels or "1") for alias, column in columns.items()}
    width = sum(math.prod(sizes[a] for a in aliases_in(str(term))) for term in spec.formula)
    if sizes and max(sizes.values()) > 1:
        largest = max(sizes, key=sizes.__getitem__)
        advice = f"{columns[largest].name} has {sizes[largest]:,} levels: try (1 | group)."
        require_memory(16 * rows * width, f"a design of {rows:,} by {width:,}", advice)
