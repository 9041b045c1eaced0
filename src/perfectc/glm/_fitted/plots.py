"""Plots of a fitted regression."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from perfectc._checks import Floats, as_number
from perfectc._errors import InputError
from perfectc._results.plots import ACCENT, FILL, INK, panels
from perfectc.glm._data import Data
from perfectc.glm._fitted import curve_rows
from perfectc.glm._fitted.curve_rows import CurveRows
from perfectc.glm._fitted.predict import Predictor, check_draws
from perfectc.glm._fitted.rows import Regression
from perfectc.glm._input.hints import nearest
from perfectc.glm._problem import Problem

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from perfectc._results.draws import Draws

_MOST_LABELS = 60
_MOST_TICKS, _AXIS_CHARACTERS = 40, 64  # what fits along a curve's axis
_MOST_POINTS = 500  # more are averaged in bins
_MOST_BINS = 12
_COLOURS = (INK, ACCENT, "#4c956c", "#8e6bb0", "#c9a227", "#3f9fb5", "#b5547a", "#6b6b6b")


def plot_coefficients(
    regression: Regression,
    draws: Draws,
    names: str | Sequence[str] | None,
    probability: float,
    ax: Axes | None,
) -> Figure:
    problem, design = regression.problem, regression.design
    _check_plottable(problem, draws)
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
    for name in [names] if isinstance(names, str) else names:
        if name not in choices:
            raise InputError(f"there is no coefficient {name!r}. {nearest(name, choices)}")
        scalars |= {str(label): values[label] for label in choices[name]}
    return _intervals(scalars, probability, problem.family.title, "coefficient", ax)


def plot_effects(problem: Problem, draws: Draws, probability: float, ax: Axes | None) -> Figure:
    _check_plottable(problem, draws)
    term = next(iter(problem.random), None)
    if term is None or (grouping := term.grouping) is None:
        raise InputError("this model has no groups; see plot_coefficients")
    effects = draws[term.variable.name]
    order = np.argsort(-np.median(effects, axis=0))
    scalars = {grouping.labels[j]: effects[:, j] for j in order}
    title = f"{problem.family.title}, by {grouping.name} ({len(order):,} groups)"
    return _intervals(scalars, probability, title, "effect", ax)


def plot_curve(
    regression: Regression,
    draws: Draws,
    x: str | int,
    at: Mapping[Any, Any] | None,
    probability: float,
    ax: Axes | None,
) -> Figure:
    problem = regression.problem
    _check_plottable(problem, draws)
    if not isinstance(at, Mapping | None):
        raise InputError(f"at must be a dict of predictors' values, not {at!r}")
    sweep = curve_rows.sweep(regression.design, x, at or {})
    name = x if isinstance(x, str) else f"column {x} of X"
    figure = _curve(problem, draws, sweep, name, probability, ax)
    held = [f"{other} = {value}" for other, value in (at or {}).items()]
    if curves := problem.family.curve_names:
        _name_curves(figure, ax, [", ".join([curve, *held]) for curve in curves])
    elif held:
        _name_curves(figure, ax, [", ".join(held)])
    return figure


def _check_plottable(problem: Problem, draws: Draws) -> None:
    check_draws(problem, draws)
    if not len(draws):
        raise InputError("there are no draws to plot")


def _intervals(
    scalars: Mapping[str, Floats], probability: float, title: str, label: str, ax: Axes | None
) -> Figure:
    """One scalar to a row, from the top: its median, central half and wider interval."""
    count = len(scalars)
    if not count:
        raise InputError("names is empty, so there is nothing to plot")
    ax = ax or _new_axes(6.0, 1.0 + 0.17 * min(count, _MOST_LABELS) + 0.1 * min(count, 10))
    low, high = _tails(probability)
    levels = [low, 0.25, 0.5, 0.75, high]
    quantiles = np.array([np.quantile(values, levels) for values in scalars.values()]).T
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
    return _figure(ax)


def _curve(
    problem: Problem, draws: Draws, sweep: CurveRows, name: str, probability: float, ax: Axes | None
) -> Figure:
    """The expected response along `sweep`, over the observed responses."""
    family, count = problem.family, len(sweep.X)
    is_relative = not family.has_intercept
    data = Data(np.zeros(count), np.full(count, family.curve_offset(problem.data)), np.ones(count))
    fixed = replace(problem.fixed, X=sweep.X - sweep.X[0] if is_relative else sweep.X)
    rows = replace(problem, data=data, terms=(fixed,))
    predictor = Predictor(rows, draws, np.random.default_rng(0))
    fitted = np.atleast_3d(predictor.link() if is_relative else predictor.mean())
    low, high = _tails(probability)
    bands = np.quantile(fitted, [low, 0.5, high], axis=0).transpose(2, 0, 1)

    ax = ax or _new_axes(6.0, 3.6, whole_numbers=not (sweep.observed % 1).any())
    earlier = sum(line.get_gid() == "fitted" for line in ax.lines)
    for k, (lower, median, upper) in enumerate(bands):
        colour = _COLOURS[(earlier + k) % len(_COLOURS)]
        aside = 0.0 if sweep.levels is None else 0.6 * ((k + 0.5) / len(bands) - 0.5)
        grid = sweep.grid + aside
        if sweep.levels is None:
            ax.fill_between(grid, lower, upper, color=colour, alpha=0.2, linewidth=0)
        else:
            ax.vlines(grid, lower, upper, color=colour, alpha=0.35, linewidth=6)
        ax.plot(grid, median, "-" if sweep.levels is None else "o", color=colour, gid="fitted")
        if not (is_relative or earlier):
            x, y = _observed(problem, sweep, k)
            shade = colour if len(bands) > 1 else "0.45"
            ax.plot(x + aside, y, ".", color=shade, alpha=0.7, zorder=1)
    if sweep.levels is not None:
        _mark_levels(ax, sweep.levels)
    ax.set_xlabel(name, parse_math=False)
    ax.set_ylabel(family.curve_label(problem.data), parse_math=False)
    title = f"Median and {100 * probability:g}% band"
    if sweep.held:  # which is why the curve may pass far from the dots
        title += "\n" + textwrap.shorten(f"at {', '.join(sweep.held)}", 64, placeholder=" ...")
    ax.set_title(title, fontsize=11, parse_math=False)
    return _figure(ax)


def _mark_levels(ax: Axes, levels: tuple[Any, ...]) -> None:
    places = range(0, len(levels), math.ceil(len(levels) / _MOST_TICKS))
    labels = [str(levels[place]) for place in places]
    fit = len(labels) * (max(map(len, labels)) + 1) <= _AXIS_CHARACTERS
    style: dict[str, Any] = {} if fit else {"rotation": 90, "fontsize": 8}
    ax.set_xticks(places, labels, parse_math=False, **style)
    ax.set_xlim(-0.5, len(levels) - 0.5)


def _name_curves(figure: Figure, ax: Axes | None, labels: list[str]) -> None:
    """Give the latest curves a legend."""
    ax = ax or figure.axes[0]
    lines = [line for line in ax.lines if line.get_gid() == "fitted"]
    for line, label in zip(lines[-len(labels) :], labels, strict=True):
        line.set_label(label.replace("$", r"\$"))
    ax.legend(frameon=False, fontsize=9)


def _observed(problem: Problem, sweep: CurveRows, k: int) -> tuple[Floats, Floats]:
    """The responses for one trial or unit of exposure: as they are if few, or else bin means."""
    data, family = problem.data, problem.family
    x, (y, size), weights = sweep.observed, family.curve_points(data, k), data.weights
    binary = family.is_binary(data)
    if len(x) <= _MOST_POINTS and not binary and (weights == 1).all():
        return x[size > 0], y[size > 0] / size[size > 0]
    values, bins = np.unique(x, return_inverse=True)
    count = np.clip(round(np.sqrt(weights.sum())), 2, _MOST_BINS)
    if len(values) > count and sweep.levels is None:
        bins = np.searchsorted(np.quantile(x, np.arange(1, count) / count), x)
    totals = np.bincount(bins, weights * size)
    sums = np.bincount(bins, weights * size * x), np.bincount(bins, weights * y)
    return sums[0][totals > 0] / totals[totals > 0], sums[1][totals > 0] / totals[totals > 0]


def _tails(probability: float) -> tuple[float, float]:
    if not 0 < as_number("probability", probability) < 1:
        raise InputError(f"probability must be between 0 and 1, not {probability!r}")
    return (1 - probability) / 2, (1 + probability) / 2


def _new_axes(width: float, height: float, whole_numbers: bool = False) -> Axes:
    ax = panels(1, size=(width, height))[1][0]
    ax.ticklabel_format(axis="x", scilimits=(-3, 5))
    ax.locator_params(axis="x", integer=whole_numbers)
    return ax


def _figure(ax: Axes) -> Figure:
    return ax.figure.figure
