"""What `Draws` and `Chain` share: names, indexing, the summary table, and pickling."""

from __future__ import annotations

import dataclasses
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from perfectc._checks import Floats, as_floats, require
from perfectc._errors import InputError, PerfectError
from perfectc._results.records import Info, Variable

if TYPE_CHECKING:
    import pandas as pd

Scalars = dict[str, NDArray[Any]]

_FORMAT = 1
_REPR_ROWS = 30


class Result(ABC):
    """Named arrays. Each has the same leading axes, and then its variable's shape."""

    _error_columns: ClassVar[tuple[str, ...]] = ("mcse",)
    _unlisted: tuple[str, ...] = ()  # scalars that tables and plots omit, such as a unit diagonal

    def __init__(
        self,
        variables: Sequence[Variable],
        arrays: Mapping[str, NDArray[Any]],
        info: Info,
        title: str,
        notes: Sequence[str],
    ) -> None:
        self._all_variables = tuple(variables)
        self._variables = {v.name: v for v in variables if not v.diagnostic}
        self._arrays = dict(arrays)
        self._title = title
        self.info = info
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
                return self._columns(variable)[..., names.index(name)]
        raise KeyError(f"{name!r} is neither one of {self.keys()} nor a row of the summary")

    def __getstate__(self) -> dict[str, Any]:
        return {
            "format": _FORMAT,
            "variables": [dataclasses.asdict(variable) for variable in self._all_variables],
            "arrays": self._arrays,
            "info": vars(self.info),
            "title": self._title,
            "notes": self.notes,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["format"] > _FORMAT:
            raise PerfectError("this result was saved by a later perfectc: upgrade to open it")
        variables = [Variable(**fields) for fields in state["variables"]]
        info = Info(**state["info"])
        Result.__init__(self, variables, state["arrays"], info, state["title"], state["notes"])

    @abstractmethod
    def _errors(self, values: Floats, sd: float) -> tuple[float, ...]:
        """One scalar's entries under `_error_columns`. `values` are scaled, and `sd` is not."""

    def _columns(self, variable: Variable) -> NDArray[Any]:
        array = self._arrays[variable.name]
        leading = array.shape[: array.ndim - len(variable.shape)]
        return array.reshape(*leading, math.prod(variable.shape))

    def _scalar_count(self) -> int:
        return sum(math.prod(v.shape) for v in self._variables.values()) - len(self._unlisted)

    def _scalars(
        self, names: str | Sequence[str] | None = None, most: int | None = None
    ) -> Scalars:
        scalars: Scalars = {}
        unlisted = set(self._unlisted)
        for name in self if names is None else [names] if isinstance(names, str) else names:
            if (variable := self._variables.get(name)) is None:
                scalars[name] = self[name]
                continue
            columns = np.moveaxis(self._columns(variable), -1, 0)
            for label, column in zip(variable.scalar_names(), columns, strict=True):
                if label in unlisted:
                    continue
                # A predictor may share its name with another variable, such as "variance".
                clashes = variable.bare and label in self._variables and label != name
                scalars[f"{name}[{label}]" if clashes else label] = column
                if len(scalars) == most:
                    return scalars
        return scalars

    def _summarise(self, scalars: Scalars, quantiles: Any) -> pd.DataFrame:
        import pandas as pd

        levels = as_floats("quantiles", np.atleast_1d(as_floats("quantiles", quantiles)), ndim=1)
        require("quantiles", levels, (levels >= 0) & (levels <= 1), "between 0 and 1")
        columns = ["mean", "sd", *(f"{100 * level:g}%" for level in levels), *self._error_columns]
        rows = np.full((len(scalars), len(columns)), np.nan)
        for row, column in zip(rows, scalars.values() if len(self) else (), strict=False):
            values = column.astype(np.float64)
            unit = 2.0 ** (np.frexp(np.abs(values).max())[1] - 1)  # keeps the squares in range
            scaled = values / unit
            sd = unit * scaled.std(ddof=1) if values.size > 1 else np.nan
            errors = self._errors(scaled, sd)
            row[:] = unit * scaled.mean(), sd, *np.quantile(values, levels), *errors
        table = pd.DataFrame(rows, list(scalars), pd.Index(columns, name=self._title or None))
        table.attrs["notes"] = self.notes
        return table

    def _summary_lines(self) -> list[str]:
        if not len(self):
            return []
        table = self._summarise(self._scalars(most=_REPR_ROWS), (0.05, 0.5, 0.95))
        lines = [table.to_string(float_format="{:.4g}".format, formatters={"ess": "{:.0f}".format})]
        if self._scalar_count() > _REPR_ROWS:
            lines.append(f"... {self._scalar_count() - _REPR_ROWS:,} more rows in summary()")
        return lines

    def _to_plot(
        self, names: str | Sequence[str] | None, most: int, heading: str
    ) -> tuple[Scalars, str]:
        if not len(self):
            raise InputError("there are no draws to plot")
        title = heading + (f": {self._title}" if self._title else "")
        if names is None and self._scalar_count() > most:
            title += f" (first {most} of {self._scalar_count():,} scalars)"
        return self._scalars(names, most if names is None else None), title

    def _arviz_groups(self) -> dict[str, list[tuple[Variable, NDArray[Any]]]]:
        groups: dict[str, list[tuple[Variable, NDArray[Any]]]] = {}
        for variable in self._all_variables:
            group = groups.setdefault("sample_stats" if variable.diagnostic else "posterior", [])
            group.append((variable, self._arrays[variable.name]))
        return groups
