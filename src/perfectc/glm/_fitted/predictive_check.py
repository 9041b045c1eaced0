"""Plots the observed responses against simulated ones."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from perfectc._checks import Floats
from perfectc._errors import InputError
from perfectc._results.draws import Draws
from perfectc._results.plots import FILL, INK
from perfectc.glm._fitted.plots import check_plottable, mark_levels, new_axes
from perfectc.glm._fitted.predict import Predictor
from perfectc.glm._fitted.regression import Regression
from perfectc.glm._fitted.rows import unweighted
from perfectc.glm._fitted.table import central_levels

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_FEWEST_DRAWS, _MOST_DRAWS, _MOST_RESPONSES = 40, 1000, 2e7  # that are simulated
_MOST_BARS = 40
_TAIL = 0.005  # the share of the responses that an end bar may gather


def plot_predictive(
    regression: Regression,
    draws: Draws,
    probability: float,
    rng: np.random.Generator,
    ax: Axes | None,
) -> Figure:
    check_plottable(regression, draws)
    levels = central_levels(probability)
    problem = unweighted(regression.problem, "Use posterior_predictive for the rows as they are.")
    family, data = problem.family, problem.data
    weights = family.observation_weights(data)
    if not weights.any():
        raise InputError("there are no rows with any weight to check")
    observed, names = family.by_observation(data.y, data), family.observation_levels
    if names is not None:
        edges = np.arange(len(names) + 1) - 0.5
    else:
        edges = _edges(observed[weights > 0], family.discrete)

    def tally(responses: Floats) -> Floats:
        bars = np.searchsorted(edges[1:-1], responses, side="right")
        return np.bincount(bars, weights, len(edges) - 1).astype(float)

    size = int(np.clip(_MOST_RESPONSES / len(data), _FEWEST_DRAWS, _MOST_DRAWS))
    predictor = Predictor(problem, draws[:size], rng)
    counts = predictor.collect(
        lambda eta, data, values: np.array(
            [tally(y) for y in family.by_observation(predictor.simulated(eta, data, values), data)]
        )
    )
    low, median, high = np.quantile(counts, levels, axis=0)

    ax = ax or new_axes(6.0, 3.6, whole_numbers=family.discrete)
    centres, width = (edges[:-1] + edges[1:]) / 2, edges[1] - edges[0]
    bars = ax.bar(centres, tally(observed), 0.9 * width, color=FILL, label="observed")
    ax.vlines(centres, low, high, color=INK, linewidth=1.5)
    label = f"simulated: median and {100 * probability:g}% interval"
    (dots,) = ax.plot(centres, median, "o", color=INK, markersize=4, label=label, clip_on=False)
    if names is not None:
        mark_levels(ax, names)
    ends = "" if names is not None else " (the end bars gather whatever lies beyond)"
    ax.set_xlabel(family.observation_name + ends, parse_math=False)
    ax.set_ylabel("observations")
    ax.set_ylim(0, 1.2 * ax.get_ylim()[1])  # room for the legend
    law = "Prior" if draws._origin.is_prior else "Posterior"
    ax.set_title(f"{law} predictive check", fontsize=11)
    ax.legend(handles=[bars, dots], frameon=False, fontsize=9, loc="upper right", ncols=2)
    return ax.figure.figure


def _edges(observed: Floats, discrete: bool) -> Any:
    """Bars of equal width, with room for a simulated response to fall outside those observed."""
    low, high = np.quantile(observed, [_TAIL, 1 - _TAIL], method="nearest")
    if discrete:
        width = math.ceil((high + 2 - low) / _MOST_BARS)
        start = max(low - width, 0)
        return start - 0.5 + width * np.arange(math.ceil((high + 1 - start) / width) + 2)
    count = int(np.clip(math.sqrt(len(observed)), 5, _MOST_BARS - 10))
    width = 1.001 * (high - low) / count or abs(low) or 1.0  # the highest lies inside a bar
    return low + width * np.arange(-1, count + 2)
