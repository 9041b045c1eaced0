"""From a table and a call's options to a `Problem`."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from perfectc._errors import InputError
from perfectc._results.records import Variable
from perfectc._running.blas import one_blas_thread
from perfectc.glm._dispersion import missing_dispersion
from perfectc.glm._families.base import Family
from perfectc.glm._families.catalogue import check_arguments, find_link
from perfectc.glm._families.log_link import DispersedFamily
from perfectc.glm._input.column import Column
from perfectc.glm._input.design import Design
from perfectc.glm._input.suspect_text import warn_of_spellings
from perfectc.glm._input.table import Table
from perfectc.glm._methods.choose import require_a_method
from perfectc.glm._parameter import Parameter
from perfectc.glm._priors.blocks import CoefficientPrior
from perfectc.glm._priors.defaults import Defaults
from perfectc.glm._priors.given import given_blocks, given_scale
from perfectc.glm._problem import Grouping, Problem, Term

_FEW_COEFFICIENTS = 1000
_RESERVED_AXES = ("chain", "draw", "coefficient", "observation")


@one_blas_thread()
def build_problem(
    kind: type[Family], design: Design, table: Table, options: Mapping[str, Any]
) -> Problem:
    """`options` are the arguments that were given, other than the roles."""
    link = find_link(kind, options.get("link"))
    check_arguments(kind, [*table.roles, *options])
    if "group_sd" in options and "groups" not in table.roles:
        raise InputError("group_sd is given, but there is no groups= and no (1 | group) term")
    family = kind.of(link, table.roles, from_arrays=design.formula is None)
    data = family.read(table.roles, len(table.X))
    defaults = Defaults(family, data, table.X, design, table.roles["y"].name)

    terms = [_fixed_effects(defaults, options.get("prior"))]
    if groups := table.roles.get("groups"):
        terms.append(_random_intercept(groups, defaults, options.get("group_sd")))
    if isinstance(family, DispersedFamily) and "dispersion" not in options:
        raise missing_dispersion(family, data, tuple(terms))
    parameters = family.make_parameters(options, lambda: defaults.unit)
    problem = Problem(family, data, tuple(terms), parameters, table.notes)
    require_a_method(problem)
    if math.prod(problem.prior.shape) <= _FEW_COEFFICIENTS:  # more are priced with the set-up
        _ = problem.prior.joint  # raises now if a double cannot hold it
    return problem


def _fixed_effects(defaults: Defaults, prior: Any) -> Term:
    X, design = defaults.X, defaults.design
    columns = design.names or tuple(map(str, range(X.shape[1])))
    axes = {"coefficient": columns, **defaults.family.coefficient_axes}
    shape = tuple(map(len, axes.values()))
    beta = Variable(
        "beta", shape, dims=tuple(axes), labels=tuple(axes.values()), bare=design.names is not None
    )
    if not isinstance(prior, CoefficientPrior):  # which a saved fit holds ready
        prior = defaults.complete(given_blocks(prior, shape, design), shape)
    return Term(beta, X, prior)


def _random_intercept(groups: Column, defaults: Defaults, sd: Any) -> Term:
    warn_of_spellings(groups)
    name, labels = _axis_name(groups.label), tuple(map(str, groups.levels or ()))
    sd = defaults.group_sd() if sd is None else given_scale("group_sd", sd)
    return Term(
        Variable("effects", (len(labels),), dims=(name,), labels=(labels,)),
        np.ones((len(groups.values), 1)),
        scales=(Parameter(Variable("group_sd"), sd),),
        grouping=Grouping(name, groups.codes, labels),
    )


def _axis_name(label: str) -> str:
    """Name the groups' axis so that ArviZ can hold and save it."""
    return f"{label}_" if label in _RESERVED_AXES else label.replace("/", "_")
