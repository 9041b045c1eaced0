"""Plots the expected response along one predictor, over the data."""

from __future__ import annotations

import math
import re
import textwrap
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from perfectc._checks import Floats
from perfectc._errors import InputError
from perfectc._results.draws import Draws
from perfectc._results.plots import ACCENT, INK
from perfectc._results.records import Info
from perfectc.glm._fitted.curve_rows import CurveGrid, CurveRows, sweep
from perfectc.glm._fitted.plots import check_plottable, mark_levels, new_axes, under_prior
from perfectc.glm._fitted.predict import Predictor
from perfectc.glm._fitted.regression import Regression
from perfectc.glm._fitted.scenario import Scenario
from perfectc.glm._fitted.table import central_levels, row_statistics
from perfectc.glm._problem import Problem

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_POINTS = 500  # more are averaged in bins
_MOST_BINS = 12
_LEGEND_INSIDE, _LEGEND_ROWS = 4, 18
_COLOURS = (INK, ACCENT, "#4c956c", "#8e6bb0", "#c9a227", "#3f9fb5", "#b5547a", "#6b6b6b")
_DASHES, _MARKERS = ("-", "--", ":", "-."), ("o", "s", "^", "D")


def plot_curve(
    regression: Regression,
    draws: Draws,
    x: Any,
    by: Any,
    at: Mapping[Any, Any] | None,
    probability: float,
    ax: Axes | None,
) -> Figure:
    problem, family = regression.problem, regression.problem.family
    check_plottable(regression, draws)
    if not isinstance(at, Mapping | None):
        raise InputError(f"at must be a dict of predictors' values, not {at!r}")
    levels = central_levels(probability)
    Predictor(problem, draws[:1]).require_room(5 * problem.fixed.X.size, advice="Fit fewer rows.")
    swept = sweep(Scenario.of(regression, problem), x, by, at or {})
    classes = family.curve_names or ("",)
    count, is_factor = len(swept.curves) * len(classes), swept.x.levels is not None
    width = 6.0 + 2.0 * math.ceil(count / _LEGEND_ROWS) if count > _LEGEND_INSIDE else 6.0
    ax = ax or new_axes(width, 3.6, whole_numbers=not (swept.x.values % 1).any())
    earlier = sum(line.get_gid() == "fitted" for line in ax.lines)
    is_adjusted = False
    for j, curve in enumerate(swept.curves):
        bands = _bands(curve.problem, draws, levels)
        for k, name in enumerate(classes):
            place = j * len(classes) + k
            # Classes keep their colours from one level of by to the next.
            lap, hue = (j, earlier + k) if len(classes) > 1 else divmod(earlier + j, len(_COLOURS))
            colour, marker = _COLOURS[hue % len(_COLOURS)], _MARKERS[lap % len(_MARKERS)]
            aside = 0.6 * ((place + 0.5) / count - 0.5) if is_factor else 0.0
            (lower, median, upper), grid = bands[:, k].T, swept.grid + aside
            if is_factor:
                ax.vlines(grid, lower, upper, color=colour, alpha=0.35, linewidth=6)
            else:
                alpha = 0.2 if count <= len(_COLOURS) else 0.05
                ax.fill_between(grid, lower, upper, color=colour, alpha=alpha, linewidth=0)
            style = marker if is_factor else _DASHES[lap % len(_DASHES)]
            (line,) = ax.plot(grid, median, style, color=colour, gid="fitted")
            if label := ", ".join(filter(None, [name, curve.label])):
                line.set_label(label)
            if family.has_intercept and len(curve.rows):
                along, points, was_moved = _dots(problem, draws, swept, curve, k)
                is_adjusted |= was_moved
                look: dict[str, Any] = {"alpha": 0.55, "markeredgewidth": 0, "markersize": 4}
                if len(along) <= _MOST_BINS:
                    look |= {"alpha": 0.7, "markersize": 5}
                if is_factor and len(along) <= len(grid):  # a mean, beside the fitted one
                    marker, look = "_", {"markeredgewidth": 1.5, "markersize": 14}
                ax.plot(along + aside, points, marker, color=colour, zorder=1, gid="data", **look)
    if swept.x.levels is not None:
        mark_levels(ax, swept.x.levels)
    ax.set_xlabel(swept.x.label, parse_math=False)
    ax.set_ylabel(family.curve_label(problem.data), parse_math=False)
    title = f"Median and {100 * probability:g}% band{under_prior(draws)}"
    if is_adjusted:
        title += "; data adjusted to match"
    if swept.held:
        title += "\n" + textwrap.shorten(f"at {', '.join(swept.held)}", 64, placeholder=" ...")
    ax.set_title(title, fontsize=11, parse_math=False)
    _add_legend(ax)
    return ax.figure.figure


def _bands(rows: Problem, draws: Draws, levels: list[float]) -> Floats:
    """Indexed by point, class and level."""
    scale = "response"
    if not rows.family.has_intercept:
        fixed = replace(rows.fixed, X=rows.fixed.X - rows.fixed.X[0])
        data = replace(rows.data, offset=np.zeros(len(rows.data)))
        rows, scale = replace(rows, data=data, terms=(fixed,)), "link"
    statistics = row_statistics(Predictor(rows, draws), scale, levels)
    return statistics[..., 2:].reshape(len(rows.data), -1, len(levels))


def _dots(
    problem: Problem, draws: Draws, swept: CurveGrid, curve: CurveRows, k: int
) -> tuple[Floats, Floats, bool]:
    """The responses for one trial or unit of exposure: as they are if few, or else bin means.

    Each is moved as far as its fitted value would be, if its row were held as the curve is.
    """
    family, data = problem.family, problem.data.take(curve.rows)
    x, (y, size) = swept.x.values[curve.rows], family.curve_points(data, k)
    bins = np.arange(len(x))
    if len(x) > _MOST_POINTS or family.is_binary(problem.data) or (data.weights != 1).any():
        values, bins = np.unique(x, return_inverse=True)
        count = np.clip(round(np.sqrt(data.weights.sum()) / 3), 2, _MOST_BINS)
        if len(values) > count and swept.x.levels is None:
            bins = np.searchsorted(np.quantile(x, np.arange(1, count) / count), x)
    totals = np.bincount(bins, data.weights * size)

    def averaged(amounts: Floats) -> Floats:
        return np.bincount(bins, data.weights * amounts)[totals > 0] / totals[totals > 0]

    along, points = averaged(size * x), averaged(y)
    if draws._origin.is_prior:  # which says nothing of how far to move them
        return along, points, False
    terms = tuple(term.take(curve.rows) for term in problem.terms)
    own = replace(problem, data=replace(data, offset=family.curve_offsets(data)), terms=terms)
    old, new = (
        averaged(size * np.atleast_3d(Predictor(rows, _mean_draw(draws)).mean())[0, :, k])
        for rows in (own, curve.as_held)
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        moved = family.moved_points(points, old, new)
    moves = np.isfinite(moved) & ~np.isclose(old, new, rtol=1e-12, atol=0)
    return along, np.where(moves, moved, points), bool(moves.any())


def _mean_draw(draws: Draws) -> Draws:
    means = {name: draws[name].mean(axis=0, keepdims=True) for name in draws}
    return Draws(list(draws._variables.values()), means, Info(size=1))


def _add_legend(ax: Axes) -> None:
    """Name every curve that has a label, and whatever the user has labelled."""
    curves = [line for line in ax.lines if line.get_gid() == "fitted"]
    named = [line for line in curves if not re.fullmatch(r"_child\d+", str(line.get_label()))]
    if not named:
        return
    handles = [*named, *(each for each in ax.get_legend_handles_labels()[0] if each not in named)]
    place: dict[str, Any] = {}
    if len(named) > _LEGEND_INSIDE:
        columns = math.ceil(len(handles) / _LEGEND_ROWS)
        place = {
            "loc": "upper left",
            "bbox_to_anchor": (1, 1),
            "ncols": columns,
            "labelspacing": 0.3,
        }
    # Matplotlib would skip a label that starts with an underscore, so the texts are set afterwards.
    legend = ax.legend(handles, ["-"] * len(handles), frameon=False, fontsize=9, **place)
    for text, handle in zip(legend.get_texts(), handles, strict=True):
        text.set(text=handle.get_label(), parse_math=handle not in named)
