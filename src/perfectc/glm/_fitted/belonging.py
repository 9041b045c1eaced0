"""Tells whether draws can stand for a model's unknowns. They may come from a fit to other rows."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

from perfectc._errors import InputError
from perfectc._results.draws import Draws
from perfectc.glm._fitted.regression import Regression
from perfectc.glm._fitted.response import may_be_the_same
from perfectc.glm._input.messages import listing, warn

_RELATIVE, _ABSOLUTE = 1e-6, 1e-12  # pass the same data in another order or in single precision


def check_draws(regression: Regression, draws: Any) -> None:
    _refuse_other_unknowns(regression, draws)
    theirs, ours, title = draws._origin, regression.origin, regression.problem.family.title
    is_named = regression.design.formula is not None
    if is_named and draws._title != title and not may_be_the_same(theirs.response, ours.response):
        warn(f"these draws were fitted to {draws._title}, but this model's response is {title}")
    if changed := [
        name
        for name, size in ours.learnt.items()
        if not math.isclose(
            size, theirs.learnt.get(name, size), rel_tol=_RELATIVE, abs_tol=_ABSOLUTE
        )
    ]:
        warn(
            f"these draws were fitted to other rows, from which {listing(changed)} learnt other"
            " values, so their coefficients mean something else in this model. Use the model that"
            " they came from, and give it these rows as new data."
        )


def _refuse_other_unknowns(regression: Regression, draws: Any) -> None:
    problem, family = regression.problem, regression.problem.family
    if not isinstance(draws, Draws):
        raise InputError(f"draws must be what sample() returns, not {type(draws).__name__}")
    if tuple(draws._variables.values()) != problem.variables:
        raise InputError(
            "these draws are not from this model, whose coefficients are"
            f" {listing(problem.fixed.variable.scalar_names())}"
        )
    theirs, ours = draws._origin.likelihood, family.description
    if theirs and theirs != ours:
        raise InputError(
            f"these draws are not from this model: they are for the {theirs}, not the {ours}"
        )
    flipped = replace(family, levels=family.levels and family.levels[::-1])
    if draws._title == flipped.title != family.title:
        raise InputError(
            f"these draws are not from this model: they are for {draws._title}, not {family.title}"
        )
