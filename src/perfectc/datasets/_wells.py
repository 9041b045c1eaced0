"""The Bangladesh wells survey."""

import pandas as pd

from perfectc.datasets._files import read


def wells() -> pd.DataFrame:
    """Load the survey of 3,020 households with unsafe wells in Araihazar, Bangladesh.

    Returns
    -------
    pandas.DataFrame
        ``switch``: whether the household changed to another well ("yes" or "no");
        ``arsenic``: its own well's level, in hundreds of micrograms a litre;
        ``distance``: metres to the nearest safe well;
        ``education``: years of schooling of the head of the household;
        ``association``: whether any member is active in a community organisation.

    Notes
    -----
    From Gelman and Hill, *Data Analysis Using Regression and Multilevel/Hierarchical Models*
    (2007), as distributed in the R package carData (Fox, Weisberg and Price) under the name
    ``Wells``, and taken from Rdatasets.
    """
    return read("wells")
