"""Puts a model into words."""

from __future__ import annotations

from perfectc.glm._fitted.rows import Regression
from perfectc.glm._priors.describe import describe_columns

_MOST_ROWS = 30


def describe(regression: Regression) -> str:
    problem, family = regression.problem, regression.problem.family
    head = [f"GLM: {family.name} family", f"{family.link} link"]
    head += [f"{name} {value:g}" for name, value in problem.fixed_values.items()]
    lines = [", ".join([*head, f"{len(problem.data):,} rows"])]
    if regression.design.formula:
        lines.append(f"formula: {regression.design.formula}")
    lines += [f"response: {family.title}", "prior:"]
    priors = _priors(regression)
    indent = max(len(name) for name, _ in priors)
    lines += [f"  {name:<{indent}}  {text}" for name, text in priors]
    return "\n".join([*lines, *problem.notes])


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
