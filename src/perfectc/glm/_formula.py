"""Builds a model from a formula."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from perfectc._checks import as_choice
from perfectc._distributions import Distribution
from perfectc._habits import explains_keywords
from perfectc._running.blas import one_blas_thread
from perfectc.glm._input.roles import supplied
from perfectc.glm._model import GLM


@explains_keywords
def glm(
    formula: str,
    data: Any,
    family: str = "gaussian",
    *,
    link: str | None = None,
    prior: Distribution | Mapping[str, Distribution] | None = None,
    trials: Any = None,
    offset: Any = None,
    weights: Any = None,
    dispersion: float | None = None,
    variance: Distribution | None = None,
    choice_sets: Any = None,
    groups: Any = None,
    group_sd: Distribution | float | None = None,
    missing: str = "raise",
) -> GLM:
    """Build a Bayesian generalised linear model from a formula and a data frame.

    Parameters
    ----------
    formula : str
        Such as ``"y ~ x + C(site) + offset(log(t)) + (1 | subject)"``. It is run as Python code,
        so it must come from someone you trust.
    data : data frame or dict of columns
        pandas, polars or Arrow. Every variable in the formula comes from here.
    family : str
        "gaussian", "binomial", "poisson", "negative_binomial", "gamma", "multinomial" or
        "conditional_logit".
    link : str, optional
        For "binomial": "logit" (the default), "probit" or "cloglog".
    prior : Normal or dict, optional
        By default, normal with sd ``2.5 / sd(x)`` for each slope, and 2.5 for the intercept with
        the predictors at their means (times the response's sd for "gaussian"). A dict, such as
        ``{"dose": pc.Normal(0, 1)}``, replaces the default for the coefficients or terms that it
        names. Printing the model shows the priors.
    trials, offset, weights, choice_sets, groups : str or array_like, optional
        The name of a column, or a value for each row. See `GLM`.
    dispersion, variance, group_sd : optional
        See `GLM`.
    missing : {"raise", "drop"}
        What to do about rows with a missing value in a column that is used.

    Returns
    -------
    GLM

    Examples
    --------
    >>> model = pc.glm("switch ~ arsenic + distance", pc.datasets.wells(), family="binomial")
    >>> draws = model.sample(10_000, rng=1)
    >>> model.predict(draws, {"arsenic": [1, 3], "distance": [50, 50]}).shape
    (10000, 2)
    """
    from perfectc.glm._families.catalogue import find_family
    from perfectc.glm._input.formula import FormulaDesign

    kind = find_family(family)
    given = supplied(
        trials=trials, offset=offset, weights=weights, choice_sets=choice_sets, groups=groups
    )
    missing = as_choice("missing", missing, ("raise", "drop"))
    with one_blas_thread():  # a spline or a polynomial may factorise a matrix
        design, table = FormulaDesign.fit(formula, data, given, missing, kind.has_intercept)
    model = GLM.__new__(GLM)
    options = supplied(
        link=link, prior=prior, dispersion=dispersion, variance=variance, group_sd=group_sd
    )
    model._build(kind, design, table, options, data)
    return model


glm.__module__ = "perfectc"
