"""The look shared by all plots, and the plots of results."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from perfectc._errors import InputError, import_extra

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FILL = "#8fb4d9"
INK = "#1b3a5c"
ACCENT = "#d1603d"

_CHAIN_COLOURS = (INK, ACCENT, "#4d9078", "#d9a441", "#8a6bb1", FILL)
_TRACE_POINTS = 1500
_TITLE_CHARACTERS = 11  # to an inch
_WIDEST_RATIO = 1e6  # of a positive scalar's quartiles, on a plain axis


def panels(
    count: int, *, columns: int = 4, size: tuple[float, float] = (3.0, 2.2)
) -> tuple[Figure, list[Axes]]:
    """Make a figure with `count` axes, each `size` inches."""
    if count == 0:
        raise InputError("names is empty, so there is nothing to plot")
    pyplot = import_extra("matplotlib.pyplot", "plot")
    rows = math.ceil(count / columns)
    columns = math.ceil(count / rows)
    inches = (max(size[0] * columns, 4.5), size[1] * rows + 0.4)
    figure = pyplot.figure(figsize=inches, layout="constrained")
    axes = [figure.add_subplot(rows, columns, index + 1) for index in range(count)]
    for axis in axes:
        axis.spines[["top", "right"]].set_visible(False)
    return figure, axes


def histograms(scalars: Mapping[str, NDArray[Any]], title: str) -> Figure:
    figure, axes = panels(len(scalars))
    for axis, (name, values) in zip(axes, scalars.items(), strict=True):
        if _spans_decades(values):
            name, values = f"log10({name})", np.log10(values)
        histogram(axis, values)
        axis.set_title(name, fontsize=10, parse_math=False)
    title = textwrap.fill(title, int(_TITLE_CHARACTERS * figure.get_figwidth()))
    figure.suptitle(title, fontsize=11, parse_math=False)
    return figure


def _spans_decades(values: NDArray[Any]) -> bool:
    if values.dtype.kind != "f" or not values.min() > 0:
        return False
    low, high = np.quantile(values, [0.25, 0.75])
    return high / _WIDEST_RATIO > low


def traces(scalars: Mapping[str, NDArray[Any]], title: str) -> Figure:
    """Draw each scalar's first few chains, beside the histogram of all of them."""
    figure, axes = panels(2 * len(scalars), columns=2 if len(scalars) < 5 else 4, size=(3.4, 1.8))
    for trace, margin, (name, values) in zip(axes[::2], axes[1::2], scalars.items(), strict=True):
        steps = np.arange(0, values.shape[1], math.ceil(values.shape[1] / _TRACE_POINTS))
        for chain, colour in zip(values, _CHAIN_COLOURS, strict=False):
            trace.plot(steps, chain[steps], color=colour, linewidth=0.5, alpha=0.8)
        trace.set_title(name, fontsize=10, parse_math=False)
        trace.set_xlabel("step")
        trace.xaxis.get_major_locator().set_params(nbins=4)
        histogram(margin, values.reshape(-1))
    figure.suptitle(title, fontsize=11, parse_math=False)
    return figure


def histogram(axis: Axes, values: NDArray[Any]) -> None:
    """Draw one marginal, with its median and central 90% interval if it is continuous."""
    if values.dtype.kind != "f" and len(levels := np.unique(values)) <= 60:
        axis.bar(levels.astype(float), [np.mean(values == level) for level in levels], color=FILL)
        axis.xaxis.get_major_locator().set_params(integer=True)
        axis.set_ylabel("share")
        return
    # Leave the outermost draws off the axis, or one heavy tail would flatten the picture.
    left, low, median, high, right = np.quantile(values, [0.001, 0.05, 0.5, 0.95, 0.999])
    bins = int(np.clip(math.sqrt(len(values)), 5, 60))
    axis.hist(values, bins, range=(left, right), density=True, color=FILL)
    axis.plot([low, high], [0, 0], color=INK, linewidth=3, clip_on=False, zorder=3)
    axis.plot(median, 0, "o", color="white", markeredgecolor=INK, clip_on=False, zorder=4)
    axis.xaxis.get_major_locator().set_params(nbins=4)
    axis.set_yticks([])
    axis.spines["left"].set_visible(False)
