"""A regression and its draws as plain data, and back."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from perfectc._checks import Floats
from perfectc._errors import InputError, PerfectError
from perfectc._results.draws import Draws
from perfectc._running.blas import one_blas_thread
from perfectc.glm._build import build_problem
from perfectc.glm._families.catalogue import find_family
from perfectc.glm._fitted.belonging import check_draws
from perfectc.glm._fitted.regression import Regression
from perfectc.glm._input.matrix import MatrixDesign
from perfectc.glm._problem import Problem
from perfectc.glm._saving import archive, columns, priors

_TOLERANCE = 1e-7  # of a column's size, for the rounding of another machine


def save(path: Any, regression: Regression, draws: Draws) -> None:
    path = archive.as_path(path)
    check_draws(regression, draws)
    record = _record(regression)
    if change := _change(_regression_from(record), record):
        raise PerfectError(f"this model cannot be saved: read again from its columns, {change}")
    version = sys.modules["perfectc"].__version__
    archive.write(path, {"version": version, **record, "draws": draws.__getstate__()})


def load(path: Any) -> tuple[Regression, Draws]:
    path = archive.as_path(path)
    record = archive.read(path)
    with archive.reporting_damage(path):
        regression = _regression_from(record)
        change = _change(regression, record)
        if not change:
            draws = _draws_from(record["draws"])
            check_draws(regression, draws)
            return regression, draws
    raise InputError(
        f"{str(path)!r} does not give the model that was saved: {change}. Either it was edited, or"
        " a library reads its formula in another way here."
    )


def _record(regression: Regression) -> dict[str, Any]:
    problem, design, index = regression.problem, regression.design, regression.index
    parameters = [*problem.parameters, *(scale for term in problem.random for scale in term.scales)]
    return {
        "call": {
            "formula": design.formula,
            "family": problem.family.name,
            "link": problem.family.link,
            "arguments": dict(design.arguments),
            "arrays": {role: columns.role_record(each) for role, each in regression.arrays.items()},
        },
        "columns": [
            {"name": header, **columns.column_record(values)}
            for header, values in design.columns().items()
        ],
        "index": None if index is None else columns.index_record(index),
        "priors": {
            "coefficients": priors.coefficients_record(problem.prior),
            "parameters": {each.name: priors.prior_record(each.prior) for each in parameters},
        },
        "notes": problem.notes,
        "check": {"names": _names(problem), "sums": _sums(problem)},
    }


def _regression_from(record: Mapping[str, Any]) -> Regression:
    from perfectc.glm._input.formula import FormulaDesign

    call, kind = record["call"], find_family(record["call"]["family"])
    data = {each["name"]: columns.column_from(each) for each in record["columns"]}
    given = {role: columns.role_from(each) for role, each in call["arrays"].items()}
    options = {name: priors.prior_from(p) for name, p in record["priors"]["parameters"].items()}
    options["prior"] = priors.coefficients_from(record["priors"]["coefficients"])
    # The fit gave the warnings already.
    with warnings.catch_warnings(action="ignore", category=UserWarning), one_blas_thread():
        if call["formula"] is None:
            X = data if isinstance(next(iter(data)), str) else np.column_stack([*data.values()])
            design, table = MatrixDesign.fit(X, given, "raise")
        else:
            given |= call["arguments"]
            design, table = FormulaDesign.fit(
                call["formula"], data, given, "raise", kind.has_intercept
            )
        table = replace(table, notes=tuple(record["notes"]))
        problem = build_problem(kind, design, table, {"link": call["link"], **options})
    index = record["index"] and columns.index_from(record["index"])
    return replace(Regression.of(problem, design, table), index=index)


def _draws_from(state: Mapping[str, Any]) -> Draws:
    variables = [{key: _tuples(item) for key, item in each.items()} for each in state["variables"]]
    draws = Draws.__new__(Draws)
    draws.__setstate__({**state, "variables": variables})
    for variable in draws._all_variables:
        array = draws._arrays[variable.name]
        if array.shape != (len(draws), *variable.shape) or array.dtype.kind not in "biuf":
            raise ValueError(f"its draws of {variable.name} are {array.dtype}, {array.shape}")
    return draws


def _tuples(value: Any) -> Any:
    return tuple(map(_tuples, value)) if isinstance(value, list) else value


def _names(problem: Problem) -> list[str]:
    """Those of the response's classes, and of the unknowns."""
    unknowns = (name for variable in problem.variables for name in variable.scalar_names())
    return [problem.family.title, *map(str, problem.family.levels or ()), *unknowns]


def _sums(problem: Problem) -> Floats:
    """For each column of numbers, its size and a weighted mean that depends on the rows' order."""
    data = problem.data
    numbers = [*problem.fixed.X.T, data.y, data.offset, data.weights, *data.roles.values()]
    numbers += [term.grouping.codes for term in problem.random if term.grouping]
    weights = (2 + np.sin(np.arange(len(data)))) / (3 * len(data))
    return np.array([(np.abs(column).max(), weights @ column) for column in numbers], dtype=float)


def _change(regression: Regression, record: Mapping[str, Any]) -> str | None:
    """Say how a model that was built again differs from its record, if it does."""
    names, sums = _names(regression.problem), _sums(regression.problem)
    old_names, old_sums = record["check"]["names"], record["check"]["sums"]
    if names != old_names:
        pairs = zip([*names, None], [*old_names, None], strict=False)
        return next(f"it has {new!r} in place of {old!r}" for new, old in pairs if new != old)
    if sums.shape != old_sums.shape or (abs(sums - old_sums) > _TOLERANCE * sums[:, :1]).any():
        return "its rows hold other numbers"
    return None
