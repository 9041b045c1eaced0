"""Average effects of a predictor on the response's scale."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from perfectc._checks import Floats
from perfectc._errors import InputError
from perfectc._results.draws import Draws
from perfectc._results.records import Info, Origin, Variable
from perfectc._running.memory import require_memory
from perfectc.glm._data import Codes, Data
from perfectc.glm._fitted.belonging import check_draws
from perfectc.glm._fitted.derivative import derivative
from perfectc.glm._fitted.predict import Predictor, block_length
from perfectc.glm._fitted.regression import Regression
from perfectc.glm._fitted.scenario import Scenario, as_names, data_columns, find_predictor, name_of
from perfectc.glm._input.column import Column, read_column
from perfectc.glm._input.design import Header
from perfectc.glm._input.hints import nearest
from perfectc.glm._input.messages import listing
from perfectc.glm._input.roles import Use
from perfectc.glm._parameter import Values
from perfectc.glm._problem import Problem

_MOST_VALUES = 50  # of a number that by= takes for a factor
_BLOCKS_AT_ONCE = 8  # the arrays that `derivative` holds make its blocks this much shorter
_ADVICE = "Give values=[a, b] for the contrast between two of its values."

Axes = list[tuple[str, tuple[str, ...]]]  # the name and the labels of each


def marginal_effects(
    regression: Regression,
    draws: Draws,
    x: Any,
    by: Any,
    data: Any,
    values: Any,
    effects: bool,
    given: Mapping[str, Any],
) -> Draws:
    check_draws(regression, draws)
    header = find_predictor(regression.design, x)
    name, family = name_of(header), regression.problem.family
    if data is None and given:
        raise InputError(f"{next(iter(given))} is for new rows, but there is no data")
    problem = regression.on_rows(data, given, Use.MEAN, "raise", effects, ("weights",))
    scenario = Scenario.of(regression, problem, data, given)
    factors = [_factor(regression, scenario, each, data) for each in as_names("by", by)]
    average = _Average.of(problem, draws, factors)

    axes: Axes = []
    notes: list[str] = []
    levels = _levels(scenario, header, values)
    size = len(draws) * average.cells * max(len(family.curve_names), 1)
    Predictor(problem, draws).require_room(
        size * (len(levels or ()) + 3) + 4 * problem.fixed.X.size,
        advice="Use fewer draws, fewer rows in data=, or factors with fewer levels.",
    )
    if levels is None:
        fitted = scenario if data is None else Scenario.of(regression, regression.problem)
        slopes = _differentiated(fitted, scenario, header)
        if data is None:
            notes = _notes_on_steps(fitted, slopes, header)
        elif not slopes.fixed.X.any():
            notes = _notes_on_steps(fitted, _differentiated(fitted, fitted, header), header)
        effect, quantity = average(slopes, family.own_slope), f"the average slope in {name}"
    else:
        reference, *others = levels
        base = average(scenario.changed({header: [reference] * len(problem.data)}), family.own_mean)
        effect = np.empty((len(draws), len(others), *base.shape[1:]))
        for place, level in enumerate(others):
            changed = scenario.changed({header: [level] * len(problem.data)})
            effect[:, place] = average(changed, family.own_mean) - base
        axes.append(("contrast", tuple(f"{level} - {reference}" for level in others)))
        quantity = f"the average contrast in {name}"
    axes += average.axes
    if family.curve_names:
        axes.append(("class", family.curve_names))
    if factors:
        quantity += f", by {' and '.join(factor.label for factor in factors)}"
    return _as_draws(effect, axes, draws, quantity, family.mean_name, notes)


def _as_draws(
    effect: Floats, axes: Axes, draws: Draws, quantity: str, title: str, notes: list[str]
) -> Draws:
    dims, labels = tuple(name for name, _ in axes), tuple(each for _, each in axes)
    variable = Variable("effect", tuple(map(len, labels)), dims=dims, labels=labels)
    arrays = {variable.name: effect.reshape(len(draws), *variable.shape)}
    info = Info(method=draws.info.method, size=len(draws), setup_seconds=0.0, seconds=0.0)
    origin = Origin(is_prior=draws._origin.is_prior, quantity=quantity)
    return Draws([variable], arrays, info, None, title, notes)._with_origin(origin)


@dataclass(frozen=True)
class _Average:
    """Averages over the observations in each cell of some factors, for each draw."""

    problem: Problem
    draws: Draws
    axes: Axes
    shares: Any  # a sparse matrix of cells by rows

    @classmethod
    def of(cls, problem: Problem, draws: Draws, factors: Sequence[Column]) -> _Average:
        from scipy import sparse

        counts = problem.data.weights
        if not (rows := np.flatnonzero(counts)).size:
            raise InputError("there are no rows with any weight to average over")
        factors = [factor.subset(rows) for factor in factors]
        axes = [(factor.label, tuple(map(str, factor.levels or ()))) for factor in factors]
        cells = np.zeros(len(rows), dtype=np.int64)
        if factors:
            codes = np.column_stack([factor.codes for factor in factors])
            found, cells = np.unique(codes, axis=0, return_inverse=True)
            if len(found) < math.prod(len(labels) for _, labels in axes):  # no grid to lay out
                names = (", ".join(axes[k][1][i] for k, i in enumerate(cell)) for cell in found)
                axes = [(":".join(name for name, _ in axes), tuple(names))]
        cells = cells.ravel()
        shares = counts[rows] / np.bincount(cells, counts[rows])[cells]
        shape = (cells.max() + 1, len(counts))
        return cls(problem, draws, axes, sparse.csr_array((shares, (cells, rows)), shape))

    @property
    def cells(self) -> int:
        return self.shares.shape[0]

    def __call__(
        self, other: Problem, compute: Callable[[Floats, Floats, Data, Values], Floats]
    ) -> Floats:
        """`compute` takes the linear predictors of `other` and of the rows as they are."""
        own, changed = Predictor(self.problem, self.draws), Predictor(other, self.draws)
        classes = max(len(self.problem.family.curve_names), 1)
        result = np.empty((len(self.draws), self.cells, classes))
        for block in own.blocks():
            with np.errstate(over="ignore", invalid="ignore"):
                etas = changed.linear_predictor(block), own.linear_predictor(block)
                values = np.atleast_3d(compute(*etas, self.problem.data, own.values(block)))
            for k in range(classes):
                result[block, :, k] = (self.shares @ values[..., k].T).T
        return result


def _factor(regression: Regression, scenario: Scenario, name: Any, data: Any) -> Column:
    """What by= names: a predictor, the groups, or any other column that is at hand."""
    design, columns = scenario.design, scenario.columns
    if data is None:  # which knows its groups even if their effects are left out
        scenario = replace(scenario, problem=regression.problem)
    if name not in design.predictors and (groups := scenario.grouping(name)):
        return groups
    if name in design.predictors or design.formula is None:
        column = scenario.column(header := find_predictor(design, name))
        if column.levels is not None:
            return column
        label, values = column.label, columns[header]
    else:
        columns = columns if data is None else data_columns(data, [name]) | columns
        if name not in columns:
            advice = "To use a column that the model does not, pass data=." if data is None else ""
            raise InputError(
                f"by names {name!r}, which is no column. {nearest(name, columns)} {advice}".strip()
            )
        label, values = name, columns[name]
    column = read_column(label, f"column {label!r}", values, as_labels=True)
    if (gaps := np.isnan(column.values)).any():
        column.refuse(np.argmax(gaps), "is missing")
    if values.dtype.kind == "f" and len(column.levels or ()) > _MOST_VALUES:
        raise InputError(
            f"by needs a factor, but {label!r} has {len(column.levels or ()):,} different values."
            " Add a column of bands, with pandas.cut, and pass the frame as data=."
        )
    return column


def _levels(scenario: Scenario, header: Header, values: Any) -> list[Any] | None:
    """What to contrast, with the reference first. None for a slope."""
    if values is not None:
        values = list(values) if np.ndim(values) == 1 else []
        if len(values) < 2 or len(set(map(str, values))) < len(values):
            raise InputError("values must be a list of two or more different values of x")
        return values
    if (levels := scenario.design.predictors[header].levels) is None:
        return None
    first = _reference(scenario, header, levels)
    return [levels[first], *levels[:first], *levels[first + 1 :]]


def _reference(scenario: Scenario, header: Header, levels: tuple[Any, ...]) -> int:
    """The one level for which a term has no indicator, or else the first."""
    width = scenario.problem.fixed.X.shape[1]
    require_memory(24 * len(levels) * width, f"a row for each level of {header!r}", "Merge some.")
    X = scenario.table({header: list(levels)}, np.zeros(len(levels), dtype=np.int64)).X
    for columns in scenario.design.terms.values():
        is_used = X[:, columns].any(axis=1)
        if len(columns) == is_used.sum() == np.count_nonzero(X[:, columns]) == len(levels) - 1:
            return int(np.argmin(is_used))
    return 0


def _notes_on_steps(fitted: Scenario, slopes: Problem, header: Header) -> list[str]:
    """Point out columns that change with x, though their `slopes` are 0 in every fitted row."""
    x, name = fitted.column(header).values, name_of(header)
    is_flat = ~slopes.fixed.X.any(axis=0)
    for value in (x.min(), x.max()):
        changed = fitted.changed({header: np.full(len(x), value)}).fixed.X
        if (steps := is_flat & (changed != fitted.problem.fixed.X).any(axis=0)).any():
            names = listing((fitted.design.names or ())[j] for j in np.flatnonzero(steps))
            if is_flat.all() and not slopes.data.offset.any():
                raise InputError(
                    f"{name} only acts in steps, in {names}, so it has no slope. {_ADVICE}"
                )
            return [f"The slope leaves out the steps of {names}. {_ADVICE}"]
    return []


def _differentiated(fitted: Scenario, scenario: Scenario, header: Header) -> Problem:
    """The rows whose linear predictor is the derivative of the scenario's."""
    problem, name = scenario.problem, name_of(header)
    x, seen = scenario.column(header).values, fitted.column(header).values
    low, high = min(x.min(), seen.min()), max(x.max(), seen.max())
    known = fitted.problem
    sizes = np.append(np.ptp(known.fixed.X, axis=0), np.ptp(known.data.offset))
    if scenario.design.predictors[header].only_in_computed_factors:
        raise InputError(f"{name} only acts through a factor, so it has no slope. {_ADVICE}")

    scenario.table({}, [0])  # any error here is not the steps' doing

    def evaluate(start: int, values: Floats, rows: Codes) -> Floats:
        try:
            table = scenario.table({header: values}, start + rows)
        except InputError as error:
            raise InputError(
                f"{name} has no slope, as {str(error).rstrip('.')}. {_ADVICE}"
            ) from None
        offset = table.roles["offset"].numbers() if scenario.computes_offset else 0 * values
        return np.column_stack([table.X, offset])

    slopes, step = np.empty((len(x), len(sizes))), block_length(_BLOCKS_AT_ONCE * len(sizes))
    for start in range(0, len(x), step):
        part = slice(start, start + step)
        slopes[part] = derivative(partial(evaluate, start), x[part], low, high, sizes)
    if np.isnan(slopes).any():
        row, j = np.argwhere(np.isnan(slopes))[0]
        term = [*(scenario.design.names or ()), "the offset"][j]
        raise InputError(f"{term} has no finite slope at {name} = {x[row]:g}. {_ADVICE}")
    data = replace(problem.data, offset=slopes[:, -1])
    return replace(problem, data=data, terms=(replace(problem.fixed, X=slopes[:, :-1]),))
