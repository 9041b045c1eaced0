"""The result of every exact sampler."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from perfectc._checks import Floats
from perfectc._results.base import Result
from perfectc._results.records import Info, LogEvidence, Variable

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_PLOT_PANELS = 24


class Draws(Result):
    """Independent draws from exactly the target distribution.

    ``draws[name]`` is an array with one draw in each row. The name is that of a variable, such as
    "beta", or of a row of the summary, such as "Intercept". ``len(draws)`` counts the draws.

    Attributes
    ----------
    info : Info
        What the run cost.
    log_evidence : LogEvidence or None
        The log marginal likelihood, where the method gives it and there are at least 3 draws.
    stats : dict of ndarray
        What the method recorded about each draw, such as its look-back.
    notes : tuple of str
        What a reader of the result should know, such as rows that were dropped.
    """

    __module__ = "perfectc"

    def __init__(
        self,
        variables: Sequence[Variable],
        arrays: Mapping[str, NDArray[Any]],
        info: Info,
        log_evidence: LogEvidence | None = None,
        title: str = "",
        notes: Sequence[str] = (),
    ) -> None:
        super().__init__(variables, arrays, info, title, notes)
        self.log_evidence = log_evidence

    def summary(self, quantiles: Sequence[float] = (0.05, 0.5, 0.95)) -> pd.DataFrame:
        """Summarise each scalar.

        Parameters
        ----------
        quantiles : sequence of float
            The probabilities at which to report quantiles.

        Returns
        -------
        pandas.DataFrame
            A row for each scalar: mean, sd, quantiles, and mcse, the mean's standard error.
        """
        return self._summarise(self._scalars(), quantiles)

    def to_frame(self) -> pd.DataFrame:
        """Return a data frame with a row for each draw and a column for each scalar."""
        import pandas as pd

        return pd.DataFrame(self._scalars()).rename_axis(index="draw")

    def to_arviz(self) -> Any:
        """Return the draws as one chain, in the container of the installed ArviZ.

        Returns
        -------
        xarray.DataTree or arviz.InferenceData
            The first for ArviZ 1.x, the second for 0.x.
        """
        from perfectc._results.arviz import to_arviz

        return to_arviz(self._arviz_groups())

    def plot(self, names: str | Sequence[str] | None = None) -> Figure:
        """Plot each scalar's histogram, with its median and central 90% interval.

        Parameters
        ----------
        names : str or sequence of str, optional
            Variables, or rows of the summary. By default, the first 24 scalars.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from perfectc._results.plots import histograms

        return histograms(*self._to_plot(names, _PLOT_PANELS, f"{len(self):,} exact draws"))

    def __repr__(self) -> str:
        lines = [f"{len(self):,} exact draws by {self.info.method}, in {self.info.seconds:.2g} s"]
        lines += self._summary_lines()
        if self.log_evidence is not None:
            lines.append(f"log evidence: {self.log_evidence}")
        return "\n".join([*lines, *self.notes])

    def __getstate__(self) -> dict[str, Any]:
        evidence = self.log_evidence and dataclasses.asdict(self.log_evidence)
        return {**super().__getstate__(), "log_evidence": evidence}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        self.log_evidence = state["log_evidence"] and LogEvidence(**state["log_evidence"])

    def _errors(self, values: Floats, sd: float) -> tuple[float, ...]:
        return (sd / math.sqrt(len(values)),)

    def _arviz_groups(self) -> dict[str, list[tuple[Variable, NDArray[Any]]]]:
        return {
            name: [(variable, array[np.newaxis]) for variable, array in group]
            for name, group in super()._arviz_groups().items()
        }
