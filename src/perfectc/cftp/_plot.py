"""The picture of coupled paths meeting."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from perfectc._checks import Floats
from perfectc._results.plots import ACCENT, INK, panels

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_tries(tries: Sequence[Floats], label: str) -> Figure:
    """Give each try, indexed by time and then path, a panel. The last is the one that coalesces."""
    figure, axes = panels(len(tries), columns=1, size=(6.5, 2.1))
    for axis, heights in zip(axes, tries, strict=True):
        times = np.arange(1 - len(heights), 1)
        opacity = max(0.25, heights.shape[1] ** -0.35)
        axis.plot(times, heights, color=INK, linewidth=1, alpha=opacity)
        axis.set_ylabel(label)
        if np.array_equal(heights, np.round(heights)):
            axis.yaxis.get_major_locator().set_params(integer=True)
        outcome = "not every path is known to have met"
        if heights is tries[-1]:
            outcome = "every path has met, so the state at time 0 is the draw"
            apart = np.flatnonzero(np.ptp(heights, axis=1) > 0)
            met = apart[-1] + 1 if len(apart) else 0
            axis.plot(times[met:], heights[met:, 0], color=ACCENT, linewidth=2)
            axis.plot(0, heights[-1, 0], "o", color=ACCENT, clip_on=False)
        else:
            axis.sharex(axes[-1])
            axis.sharey(axes[-1])
        axis.set_title(f"From time {times[0]}: {outcome}", fontsize=10, loc="left")
    axes[-1].xaxis.get_major_locator().set_params(integer=True)
    axes[-1].set_xlabel("time")
    return figure
