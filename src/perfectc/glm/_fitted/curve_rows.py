"""The rows behind fitted curves: one predictor varies, and the others are held."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from perfectc._checks import Floats, as_number
from perfectc._errors import InputError
from perfectc.glm._data import Codes, Data
from perfectc.glm._fitted.scenario import Scenario, as_names, find_predictor, name_of
from perfectc.glm._input.column import Column, read_column
from perfectc.glm._input.design import Header
from perfectc.glm._problem import Problem

_GRID_POINTS = 101
_MOST_CURVES = 60
_FEW_VALUES = 6  # a number with no more gets a curve for each, and any other for three quantiles
_FEWEST_ROWS = 10  # at the held levels, or else the dots use rows at other levels too


@dataclass(frozen=True)
class CurveRows:
    """One curve, and the fitted rows that can be shown beside it."""

    problem: Problem  # with a row for each point of the grid
    label: str  # the values that the user chose, as "sex = male, age = 30"
    rows: Codes
    as_held: Problem  # those rows, with everything but x as it is on the curve


@dataclass(frozen=True)
class CurveGrid:
    x: Column
    grid: Floats  # 0, 1, ... for a factor
    curves: list[CurveRows]
    held: list[str]  # the levels chosen for the other factors, as "sex = male"


def sweep(scenario: Scenario, x: Any, by: Any, at: Mapping[Any, Any]) -> CurveGrid:
    """Vary one predictor, holding the others typical or as `by` and `at` say."""
    design = scenario.design
    if design.formula is None:
        at = {key: as_number(f"at[{key!r}]", value) for key, value in at.items()}
    elif any(np.ndim(value) or value is None or value != value for value in at.values()):
        raise InputError("at must have one value for each predictor. For several curves, use by=.")
    header = find_predictor(design, x)
    at = {find_predictor(design, key): value for key, value in at.items()}
    at.pop(header, None)
    factors: dict[Header, Column] = {}
    for name in as_names("by", by):
        groups = None if name in design.predictors else scenario.grouping(name)
        if (key := name if groups else find_predictor(design, name)) in (header, *at):
            raise InputError(f"by names {name!r}, which is already x or in at")
        factors[key] = groups or _as_factor(scenario.column(key))
    if (count := math.prod(len(each.levels or ()) for each in factors.values())) > _MOST_CURVES:
        raise InputError(f"by would draw {count:,} curves. Choose some levels with at= instead.")
    try:
        return _sweep(scenario, header, factors, at, only_seen=False)
    except InputError:  # in a term such as C(day % 3), a mean may be no level at all
        return _sweep(scenario, header, factors, at, only_seen=True)


def _sweep(
    scenario: Scenario,
    header: Header,
    factors: Mapping[Header, Column],
    at: Mapping[Header, Any],
    only_seen: bool,
) -> CurveGrid:
    x, count = scenario.column(header), len(scenario.problem.data)
    settings, held, matches = dict(at), [], np.ones(count, dtype=bool)
    for other in (other for other in scenario.design.predictors if other not in (header, *factors)):
        column = scenario.column(other)
        if other not in at:
            settings[other] = _typical(column, only_seen)
        if column.levels is not None:
            level = read_column("", "", [settings[other]], as_labels=True)
            matches &= column.codes == level.positions_in(column.levels)[0]
        if other not in at and (column.levels is not None or only_seen):
            held.append(_setting(other, settings[other]))
    grid = _grid(x, only_seen)
    curves = []
    for cell in itertools.product(*(enumerate(each.levels or ()) for each in factors.values())):
        chosen, in_cell, group = {}, np.ones(count, dtype=bool), None
        for (name, factor), (code, level) in zip(factors.items(), cell, strict=True):
            chosen[name], in_cell = level, in_cell & (factor.codes == code)
            if name not in scenario.design.predictors:
                group = factor.levels, code
        rows = np.flatnonzero(in_cell & matches)
        if len(rows) < min(_FEWEST_ROWS, in_cell.sum() / 4):
            rows = np.flatnonzero(in_cell)
        problems = [
            _held_rows(scenario, settings | chosen, header, x, places, group)
            for places in (grid, x.values[rows])
        ]
        label = ", ".join(_setting(name, value) for name, value in {**chosen, **at}.items())
        curves.append(CurveRows(problems[0], label, rows, problems[1]))
    return CurveGrid(x, grid, curves, held)


def _held_rows(
    scenario: Scenario,
    settings: Mapping[Header, Any],
    header: Header,
    x: Column,
    places: Floats,
    group: tuple[Any, int] | None,
) -> Problem:
    """A row for each of the `places` along x. `group` has a grouping's labels and one's code."""
    problem, design, count = scenario.problem, scenario.design, len(places)
    X = np.empty((0, problem.fixed.X.shape[1]))
    if count:
        values = places if x.levels is None else [x.levels[int(place)] for place in places]
        columns = {name: values if name == header else settings[name] for name in design.predictors}
        X = design.read(columns, {}, ()).X
    terms = [replace(problem.fixed, X=X)]
    for term in problem.random:
        if group and term.grouping and term.grouping.labels is group[0]:
            grouping = replace(term.grouping, codes=np.full(count, group[1]))
            terms.append(replace(term, X=np.ones((count, 1)), grouping=grouping))
    offset = np.full(count, problem.family.curve_offsets(problem.data).mean())
    return replace(problem, data=Data(np.zeros(count), offset, np.ones(count)), terms=tuple(terms))


def _grid(x: Column, only_seen: bool) -> Floats:
    if x.levels is not None:
        return np.arange(float(len(x.levels)))
    if not only_seen:
        return np.linspace(x.values.min(), x.values.max(), _GRID_POINTS)
    seen = np.unique(x.values)
    return seen[:: math.ceil(len(seen) / (10 * _GRID_POINTS))]


def _typical(column: Column, only_seen: bool) -> Any:
    if column.levels is not None:
        return column.levels[np.argmax(np.bincount(column.codes))]
    mean = column.values.mean()
    return column.values[np.argmin(np.abs(column.values - mean))] if only_seen else mean


def _as_factor(column: Column) -> Column:
    """Let a few of a number's values be levels, each with the rows that are nearest to it."""
    if column.levels is not None:
        return column
    values = np.unique(column.values)
    if len(values) > _FEW_VALUES:
        values = np.unique(np.quantile(column.values, [0.1, 0.5, 0.9], method="nearest"))
    codes = np.searchsorted((values[:-1] + values[1:]) / 2, column.values)
    return replace(column, values=codes.astype(float), levels=tuple(values.tolist()))


def _setting(header: Header, value: Any) -> str:
    is_long = isinstance(value, float) and (value.is_integer() or len(str(value)) > 8)
    return f"{name_of(header)} = {value:g}" if is_long else f"{name_of(header)} = {value}"
