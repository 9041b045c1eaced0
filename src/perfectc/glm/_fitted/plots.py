"""Plots of a regression's coefficients and effects, and what its other plots share."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from perfectc._checks import Floats
from perfectc._errors import InputError
from perfectc._results.plots import ACCENT, FILL, INK, panels
from perfectc._results.summary import rescaled
from perfectc.glm._fitted.belonging import check_draws
from perfectc.glm._fitted.regression import Regression
from perfectc.glm._fitted.table import central_levels
from perfectc.glm._input.hints import nearest
from perfectc.glm._problem import Problem

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from perfectc._results.draws import Draws

_MOST_LABELS = 60
_MOST_TICKS, _AXIS_CHARACTERS = 40, 64  # what fits along a horizontal axis


def plot_coefficients(
    regression: Regression,
    draws: Draws,
    names: str | Sequence[str] | None,
    probability: float,
    per_sd: bool,
    ax: Axes | None,
) -> Figure:
    problem, design = regression.problem, regression.design
    check_plottable(regression, draws)
    beta = problem.fixed.variable
    labels = np.reshape(beta.scalar_names(), (beta.shape[0], -1))
    values = dict(zip(labels.flat, draws["beta"].reshape(len(draws), -1).T, strict=True))
    choices = {str(label): [label] for label in labels.flat}
    choices |= {name: list(labels[j]) for j, name in enumerate(design.names or ())}
    choices |= {term: list(labels[j].flat) for term, j in design.terms.items()}
    if names is None:
        intercept = choices.get("Intercept", []) if len(labels) > 1 else []
        names = [str(label) for label in labels.flat if label not in intercept]
    scalars: dict[str, Floats] = {}
    for given in [names] if isinstance(names, str) else names:
        name = design.find(given) or given
        if name not in choices:
            raise InputError(f"there is no coefficient {name!r}. {nearest(name, choices)}")
        scalars |= {str(label): values[label] for label in choices[name]}
    title = problem.family.title + under_prior(draws)
    if not per_sd:
        return _intervals(scalars, probability, title, "coefficient", ax)
    sds = {label: _sd(problem, j) for j, row in enumerate(labels) for label in row}
    units = [sds[label] for label in scalars]
    return _intervals(scalars, probability, title, "effect of one sd", ax, units)


def plot_effects(
    regression: Regression, draws: Draws, probability: float, ax: Axes | None
) -> Figure:
    problem = regression.problem
    check_plottable(regression, draws)
    term = next(iter(problem.random), None)
    if term is None or (grouping := term.grouping) is None:
        raise InputError("this model has no groups; see plot_coefficients")
    effects = draws[term.variable.name]
    order = np.argsort([-np.median(column) for column in effects.T])
    scalars = {grouping.labels[j]: effects[:, j] for j in order}
    title = (
        f"{problem.family.title}, by {grouping.name} ({len(order):,} groups){under_prior(draws)}"
    )
    return _intervals(scalars, probability, title, "effect", ax)


def _sd(problem: Problem, j: int) -> float:
    """That of column j over the observations; 1 for a constant, such as the intercept's."""
    counts = problem.data.weights * problem.family.trials(problem.data)
    x, unit = rescaled(problem.fixed.X[:, j])
    if not counts.any() or not np.ptp(x[counts > 0]):
        return 1.0
    return unit * math.sqrt(np.average((x - np.average(x, weights=counts)) ** 2, weights=counts))


def under_prior(draws: Draws) -> str:
    return ", under the prior" if draws._origin.is_prior else ""


def check_plottable(regression: Regression, draws: Draws) -> None:
    check_draws(regression, draws)
    if not len(draws):
        raise InputError("there are no draws to plot")


def _intervals(
    scalars: Mapping[str, Floats],
    probability: float,
    title: str,
    label: str,
    ax: Axes | None,
    units: Sequence[float] = (1.0,),
) -> Figure:
    """One scalar to a row, from the top: its median, central half and wider interval."""
    count = len(scalars)
    if not count:
        raise InputError("names is empty, so there is nothing to plot")
    low, _, high = central_levels(probability)
    ax = ax or new_axes(6.0, 1.0 + 0.17 * min(count, _MOST_LABELS) + 0.1 * min(count, 10))
    levels = [low, 0.25, 0.5, 0.75, high]
    quantiles = np.array([np.quantile(values, levels) for values in scalars.values()]).T * units
    rows, crowded = np.arange(count), count > _MOST_LABELS
    ax.axvline(0, color="0.75", linewidth=0.8, zorder=0)
    ax.hlines(rows, quantiles[0], quantiles[4], color=FILL, linewidth=0.6 if crowded else 1.8)
    ax.hlines(rows, quantiles[1], quantiles[3], color=INK, linewidth=0.6 if crowded else 3.2)
    dots: dict[str, Any] = {"color": "white", "markeredgecolor": INK, "markersize": 5}
    ax.plot(quantiles[2], rows, "o", **({"color": ACCENT, "markersize": 1} if crowded else dots))
    named = slice(None, None, math.ceil(count / _MOST_LABELS))
    size = 9 if count < 25 else 7
    ax.set_yticks(rows[named], list(scalars)[named], fontsize=size, parse_math=False)
    ax.set_ylim(count - 0.4, -0.6)
    ax.set_xlabel(f"{label}: median, 50% and {100 * probability:g}% intervals")
    ax.set_title(title, fontsize=11, parse_math=False)
    return ax.figure.figure


def mark_levels(ax: Axes, levels: tuple[Any, ...]) -> None:
    places = range(0, len(levels), math.ceil(len(levels) / _MOST_TICKS))
    labels = [str(levels[place]) for place in places]
    fit = len(labels) * (max(map(len, labels)) + 1) <= _AXIS_CHARACTERS
    style: dict[str, Any] = {} if fit else {"rotation": 90, "fontsize": 8}
    ax.set_xticks(places, labels, parse_math=False, **style)
    ax.set_xlim(-0.5, len(levels) - 0.5)


def new_axes(width: float, height: float, whole_numbers: bool = False) -> Axes:
    ax = panels(1, size=(width, height))[1][0]
    ax.ticklabel_format(axis="x", scilimits=(-3, 5))
    ax.locator_params(axis="x", integer=whole_numbers)
    return ax
