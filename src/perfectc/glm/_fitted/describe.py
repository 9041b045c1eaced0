"""Puts a model into words."""

from __future__ import annotations

import numpy as np

from perfectc._results import html
from perfectc.glm._fitted.regression import Regression
from perfectc.glm._input.roles import ROLES
from perfectc.glm._priors.describe import describe_columns

_MOST_ROWS = 30


def describe(regression: Regression) -> str:
    priors = _priors(regression)
    indent = max(len(name) for name, _ in priors)
    lines = [_heading(regression), *(f"{name}: {text}" for name, text in _parts(regression))]
    lines += ["prior:", *(f"  {name:<{indent}}  {text}" for name, text in priors)]
    return "\n".join([*lines, *regression.problem.notes])


def describe_in_html(regression: Regression) -> str:
    return html.block(
        [
            html.paragraph(_heading(regression), strong=True),
            html.table((), _parts(regression), align="left"),
            html.table(("", "prior"), _priors(regression), align="left"),
            *map(html.paragraph, regression.problem.notes),
        ]
    )


def _heading(regression: Regression) -> str:
    problem = regression.problem
    fixed = [f"{name} {value:g}" for name, value in problem.fixed_values.items()]
    return ", ".join([f"GLM: {problem.family.description}", *fixed, f"{len(problem.data):,} rows"])


def _parts(regression: Regression) -> list[tuple[str, str]]:
    formula = regression.design.formula
    parts = [("formula", formula)] if formula else []
    parts.append(("response", regression.problem.family.title))
    others = (role for role in ROLES if role in regression.roles and role != "y")
    return parts + [(role, _source(regression, role)) for role in others]


def _source(regression: Regression, role: str) -> str:
    if source := regression.design.source(role):
        return source
    column = regression.arrays[role]
    low, high = np.min(column.values), np.max(column.values)
    if column.levels is not None:
        values = f"{len(column.levels):,} labels"
    else:
        values = f"{low:g} in every row" if low == high else f"values from {low:g} to {high:g}"
    return values if column.name == role else f"{column.label}, {values}"


def _priors(regression: Regression) -> list[tuple[str, str]]:
    problem, width = regression.problem, regression.problem.fixed.X.shape[1]
    names = regression.design.names or [f"beta[{j}]" for j in range(width)]
    priors = list(zip(names, describe_columns(problem.prior, _MOST_ROWS), strict=False))
    if width > _MOST_ROWS:
        priors.append(("...", f"{width - _MOST_ROWS:,} more in .prior"))
    priors += [(each.name, repr(each.prior)) for each in problem.parameters if not each.is_fixed]
    for term in problem.random:
        grouping = term.grouping
        scope = f" for the {len(grouping.labels):,} levels of {grouping.name}" if grouping else ""
        priors += [(scale.name, f"{scale.prior!r}{scope}") for scale in term.scales]
    return priors
