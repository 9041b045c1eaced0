"""The styrene exposure study, as a summary."""

from typing import NamedTuple

import numpy as np
import pandas as pd

_ROUNDED_MEANS = (
    *(3.3023, 4.5867, 5.0517, 5.0887, 4.4977, 5.1857, 4.9153),
    *(4.8763, 5.2617, 5.0090, 5.6017, 4.3357, 4.8130),
)


class OneWaySummary(NamedTuple):
    means: pd.Series
    sizes: pd.Series
    sse: float


def styrene() -> OneWaySummary:
    """Load a summary of the log exposures to styrene of 13 laminators, each measured 3 times.

    Returns
    -------
    means, sizes : pandas.Series
        Each worker's mean, and number of measurements.
    sse : float
        The sum of squares within workers. The three form a named tuple, in the order that
        `perfectc.models.OneWay.from_summary` takes.

    Notes
    -----
    From Lyles, Kupper and Rappaport (1997), as analysed by Flegal and Herbei (2012). The summary
    is computed from the data set ``laminators`` of the R package BayesLN.
    """
    workers = pd.RangeIndex(1, 14, name="worker")
    # The measurements have three decimals, so this recovers each total exactly.
    totals = np.round(3 * np.array(_ROUNDED_MEANS), 3)
    means = pd.Series(totals / 3, workers, name="mean")
    return OneWaySummary(means, pd.Series(3, workers, name="size"), 14.710827333333333)
