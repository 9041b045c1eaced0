"""Compares models by their evidence."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from perfectc._errors import InputError
from perfectc._results.draws import Draws
from perfectc.glm._fitted.response import may_be_the_same

if TYPE_CHECKING:
    import pandas as pd

_CAUTION = (
    "Evidence depends on the priors, however much data there is: widening the prior of a"
    " well-estimated coefficient tenfold costs its model about 2.3. Try other plausible priors."
)


def compare(results: Mapping[str, Draws] | None = None, /, **named: Draws) -> pd.DataFrame:
    """Rank models of the same observations by their evidence (marginal likelihood).

    Parameters
    ----------
    results : dict of Draws
        Each model's draws, by name. They may also be given as keywords.

    Returns
    -------
    pandas.DataFrame
        A row for each model, best first: ``log_evidence`` and its Monte Carlo standard error
        ``se``; ``log_bf``, the log Bayes factor against the best, and its standard error
        ``log_bf_se``, for runs with different seeds; and ``probability``, if the models were
        equally likely beforehand.

    Notes
    -----
    Evidence depends on the priors, however much data there is. Widening the prior of a
    well-estimated coefficient tenfold lowers its model's log evidence by about log(10). Try other
    plausible priors, or compare predictions with ``arviz.compare``.

    The response must be the same in every model: y and log(y), or counts and the single trials
    behind them, have densities that cannot be compared. Regressions are refused if their responses
    hold different values. Their order, and which class is the event or the reference, may differ.
    """
    import pandas as pd

    if not isinstance(results, Mapping | None) or not (results := {**(results or {}), **named}):
        raise InputError('compare takes draws by name, as in compare({"small": a, "large": b})')
    evidence = []
    for name, draws in results.items():
        if not isinstance(draws, Draws):
            raise InputError(f"{name!r} must be what sample() returns, not {type(draws).__name__}")
        if draws._origin.is_prior or draws._origin.quantity:
            raise InputError(f"{name!r} has no log_evidence, since it is {draws._heading()}")
        if draws.log_evidence is None:
            raise InputError(f"{name!r} has no log_evidence: too few draws, or a method without it")
        evidence.append((draws.log_evidence.value, draws.log_evidence.se))
    counts = {n: d.info.observations for n, d in results.items() if hasattr(d.info, "observations")}
    if not np.allclose(list(counts.values()), max(counts.values(), default=0), rtol=1e-12):
        shown = ", ".join(f"{count:,.10g} for {name!r}" for name, count in counts.items())
        raise InputError(
            f"the models were fitted to different numbers of observations: {shown}."
            " If rows were dropped, drop the same ones from each."
        )
    for (first, a), (second, b) in itertools.combinations(results.items(), 2):
        if not may_be_the_same(a._origin.response, b._origin.response):
            raise InputError(
                f"{first!r} and {second!r} were fitted to different responses ({a._title} and"
                f" {b._title} do not hold the same values), so their evidence cannot be compared."
                " Use the same rows, the same units and the same transform in each."
            )
    value, se = np.transpose(evidence)
    best = np.argmax(value)
    odds = np.exp(value - value[best])
    table = pd.DataFrame(
        {
            "log_evidence": value,
            "se": se,
            "log_bf": value - value[best],
            "log_bf_se": np.where(np.arange(len(se)) == best, 0.0, np.hypot(se, se[best])),
            "probability": odds / odds.sum(),
        },
        index=list(results),
    )
    table.columns.name = "given priors"
    table.attrs["notes"] = (_CAUTION,)
    return table.sort_values("log_evidence", ascending=False, kind="stable")


compare.__module__ = "perfectc"
