"""Opens a saved fit."""

from __future__ import annotations

import os

from perfectc._results.draws import Draws
from perfectc.glm._model import GLM


def load(path: str | os.PathLike[str]) -> tuple[GLM, Draws]:
    """Open a fit that `GLM.save` wrote, in this release or an earlier one.

    The file holds no pickle, but **loading runs its formula as Python code**, so it must come from
    someone you trust.

    Parameters
    ----------
    path : str or path

    Returns
    -------
    model : GLM
        With the priors that it had when it was saved. It can predict, plot and sample again.
    draws : Draws

    Raises
    ------
    InputError
        If the file is truncated or damaged, is no saved fit, or has a newer format.
    """
    from perfectc.glm._saving import fit

    regression, draws = fit.load(path)
    return GLM._of(regression), draws


load.__module__ = "perfectc"
