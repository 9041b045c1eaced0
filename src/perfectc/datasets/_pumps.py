"""The pump failure counts."""

import pandas as pd

from perfectc.datasets._files import read


def pumps() -> pd.DataFrame:
    """Load the failures of ten pumps at the Farley 1 nuclear power plant.

    Returns
    -------
    pandas.DataFrame
        ``failures``: the number of failures;
        ``time``: how long the pump was watched, in thousands of hours.

    Notes
    -----
    From Gaver and O'Muircheartaigh, "Robust empirical Bayes analyses of event rates",
    *Technometrics* 29 (1987). Some copies round the times; these are not rounded.
    """
    return read("pumps")
