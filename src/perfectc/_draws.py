"""The result of every exact sampler."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from perfectc._checks import as_floats, require
from perfectc._errors import InputError, PerfectError
from perfectc._records import Info, LogEvidence, Variable

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_FORMAT = 1
_REPR_ROWS = 30
_PLOT_PANELS = 24


class Draws:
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
        self._all_variables = tuple(variables)
        self._variables = {v.name: v for v in variables if not v.diagnostic}
        self._arrays = dict(arrays)
        self._title = title
        self.info = info
        self.log_evidence = log_evidence
        self.stats = {v.name: arrays[v.name] for v in variables if v.diagnostic}
        self.notes = tuple(notes)

    def keys(self) -> list[str]:
        """Return the names of the variables."""
        return list(self._variables)

    def __iter__(self) -> Iterator[str]:
        return iter(self._variables)

    def __len__(self) -> int:
        return self.info.size

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name in self._variables:
            return self._arrays[name]
        for variable in self._variables.values():
            if name in (names := variable.scalar_names()):
                return self._columns(variable)[:, names.index(name)]
        raise KeyError(f"{name!r} is neither one of {self.keys()} nor a row of the summary")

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
        from perfectc._arviz import to_arviz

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
        from perfectc._plots import histograms

        if not len(self):
            raise InputError("there are no draws to plot")
        title = f"{len(self):,} exact draws" + (f": {self._title}" if self._title else "")
        if names is None and self._scalar_count() > _PLOT_PANELS:
            title += f" (first {_PLOT_PANELS} of {self._scalar_count():,} scalars)"
        return histograms(self._scalars(names, _PLOT_PANELS if names is None else None), title)

    def __repr__(self) -> str:
        lines = [f"{len(self):,} exact draws by {self.info.method}, in {self.info.seconds:.2g} s"]
        if len(self):
            table = self._summarise(self._scalars(most=_REPR_ROWS), (0.05, 0.5, 0.95))
            lines.append(table.to_string(float_format="{:.4g}".format))
            if self._scalar_count() > _REPR_ROWS:
                lines.append(f"... {self._scalar_count() - _REPR_ROWS:,} more rows in summary()")
        if self.log_evidence is not None:
            lines.append(f"log evidence: {self.log_evidence}")
        return "\n".join([*lines, *self.notes])

    def __getstate__(self) -> dict[str, Any]:
        return {
            "format": _FORMAT,
            "variables": [dataclasses.asdict(variable) for variable in self._all_variables],
            "arrays": self._arrays,
            "info": vars(self.info),
            "log_evidence": self.log_evidence and dataclasses.asdict(self.log_evidence),
            "title": self._title,
            "notes": self.notes,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["format"] > _FORMAT:
            raise PerfectError("this result was saved by a later perfectc: upgrade to open it")
        Draws.__init__(
            self,
            [Variable(**fields) for fields in state["variables"]],
            state["arrays"],
            Info(**state["info"]),
            state["log_evidence"] and LogEvidence(**state["log_evidence"]),
            state["title"],
            state["notes"],
        )

    def _columns(self, variable: Variable) -> NDArray[Any]:
        return self._arrays[variable.name].reshape(len(self), math.prod(variable.shape))

    def _scalar_count(self) -> int:
        return sum(math.prod(variable.shape) for variable in self._variables.values())

    def _scalars(
        self, names: str | Sequence[str] | None = None, most: int | None = None
    ) -> dict[str, NDArray[Any]]:
        scalars: dict[str, NDArray[Any]] = {}
        for name in self if names is None else [names] if isinstance(names, str) else names:
            if (variable := self._variables.get(name)) is None:
                scalars[name] = self[name]
                continue
            for label, column in zip(
                variable.scalar_names(), self._columns(variable).T, strict=True
            ):
                # A predictor may share its name with another variable, such as "variance".
                clashes = variable.bare and label in self._variables and label != name
                scalars[f"{name}[{label}]" if clashes else label] = column
                if len(scalars) == most:
                    return scalars
        return scalars

    def _summarise(self, scalars: Mapping[str, NDArray[Any]], quantiles: Any) -> pd.DataFrame:
        import pandas as pd

        levels = as_floats("quantiles", np.atleast_1d(quantiles), ndim=1)
        require("quantiles", levels, (levels >= 0) & (levels <= 1), "between 0 and 1")
        columns = ["mean", "sd", *(f"{100 * level:g}%" for level in levels), "mcse"]
        rows = np.full((len(scalars), len(columns)), np.nan)
        for row, column in zip(rows, scalars.values() if len(self) else (), strict=False):
            values = column.astype(np.float64)
            sd = values.std(ddof=1) if len(self) > 1 else np.nan
            row[:] = values.mean(), sd, *np.quantile(values, levels), sd / math.sqrt(len(self))
        table = pd.DataFrame(rows, list(scalars), pd.Index(columns, name=self._title or None))
        table.attrs["notes"] = self.notes
        return table

    def _arviz_groups(self) -> dict[str, list[tuple[Variable, NDArray[Any]]]]:
        groups: dict[str, list[tuple[Variable, NDArray[Any]]]] = {}
        for variable in self._all_variables:
            group = groups.setdefault("sample_stats" if variable.diagnostic else "posterior", [])
            group.append((variable, self._arrays[variable.name][np.newaxis]))
        return groups
