"""New cases of a cattle disease, by herd."""

import pandas as pd

from perfectc.datasets._files import read


def cbpp() -> pd.DataFrame:
    """Load new cases of contagious bovine pleuropneumonia in 15 Ethiopian herds.

    Returns
    -------
    pandas.DataFrame
        ``herd``: 1 to 15;
        ``period``: the quarter of the survey, 1 to 4;
        ``incidence``: the new cases in that period;
        ``size``: the herd's size at its start.

    Notes
    -----
    From Lesnoff and others, "Within-herd spread of contagious bovine pleuropneumonia in Ethiopian
    highlands", *Preventive Veterinary Medicine* 64 (2004), as distributed with R's lme4.
    """
    return read("cbpp")
