"""What `Draws` and `Chain` share: names, indexing, the summary table, and pickling."""

from __future__ import annotations

import dataclasses
import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from perfectc._checks import Floats
from perfectc._errors import InputError, PerfectError
from perfectc._results import html
from perfectc._results.records import Info, Origin, Variable
from perfectc._results.spelling import term_key
from perfectc._results.summary import Transform, summarise

if TYPE_CHECKING:
    import pandas as pd

Scalars = dict[str, NDArray[Any]]

_FORMAT = 1
_REPR_ROWS = 30
_REPR_COEFFICIENTS = 100
_REPR_EFFECTS = 10


class UnknownNameError(InputError, KeyError):
    """A result holds nothing of that name."""

    __str__ = InputError.__str__  # a KeyError would quote the message


class Result(ABC):
    """Named arrays. Each has the same leading axes, and then its variable's shape."""

    _error_columns: ClassVar[tuple[str, ...]] = ("mcse",)
    _unlisted: tuple[str, ...] = ()  # scalars that tables and plots omit, such as a unit diagonal
    _origin = Origin()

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
        if isinstance(name, str) and name in self._variables:
            return self._arrays[name]
        for variable in self._variables.values():
            if name in (names := variable.scalar_names()):
                return self._columns(variable)[..., names.index(name)]
        raise UnknownNameError(f"{name!r} is neither one of {self.keys()} nor a row of the summary")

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

    @abstractmethod
    def _layout(self) -> list[str | pd.DataFrame]:
        """The lines and tables of the printed result. The first is its heading."""

    def __repr__(self) -> str:
        formats = {"float_format": "{:.4g}".format, "formatters": {"ess": "{:.0f}".format}}
        return "\n".join(
            part if isinstance(part, str) else part.to_string(**formats) for part in self._layout()
        )

    def _repr_html_(self) -> str:
        heading, *rest = self._layout()
        parts = (html.paragraph(p) if isinstance(p, str) else _html_table(p) for p in rest)
        return html.block([html.paragraph(str(heading), strong=True), *parts])

    def _columns(self, variable: Variable) -> NDArray[Any]:
        array = self._arrays[variable.name]
        leading = array.shape[: array.ndim - len(variable.shape)]
        return array.reshape(*leading, math.prod(variable.shape))

    def _scalar_count(self) -> int:
        return sum(math.prod(v.shape) for v in self._variables.values()) - len(self._unlisted)

    def _scalars(
        self, names: str | Sequence[str] | None = None, most: int | None = None
    ) -> Scalars:
        """`names` are variables, rows of the summary or terms."""
        if names is None or isinstance(names, str):
            names = self.keys() if names is None else [names]
        if not isinstance(names, Iterable):
            raise InputError(f"names must be a name or a list of names, not {names!r}")
        found = itertools.chain.from_iterable(map(self._named, names))
        return dict(itertools.islice(found, most))

    def _named(self, name: str) -> Iterable[tuple[str, NDArray[Any]]]:
        if not isinstance(name, str):
            raise InputError(f"names must be a name or a list of names, but holds {name!r}")
        if name in self._variables:
            return self._rows(self._variables[name])
        first = next(iter(self._variables.values()), None)
        if first is not None and first.bare and first.labels:
            columns = _positions(name, first.labels[0], self._origin.terms)
            if columns:
                rows, each = list(self._rows(first)), math.prod(first.shape[1:])
                return [row for j in columns for row in rows[j * each : (j + 1) * each]]
        try:
            return [(name, self[name])]
        except UnknownNameError as error:
            if not (terms := list(self._origin.terms)[:_REPR_ROWS]):
                raise
            raise UnknownNameError(f"{error}, nor one of the terms {terms}") from None

    def _rows(self, variable: Variable) -> Iterator[tuple[str, NDArray[Any]]]:
        unlisted, name = set(self._unlisted), variable.name
        columns = np.moveaxis(self._columns(variable), -1, 0)
        for label, column in zip(variable.scalar_names(), columns, strict=True):
            if label not in unlisted:
                # A predictor may share its name with another variable, such as "variance".
                clashes = variable.bare and label in self._variables and label != name
                yield f"{name}[{label}]" if clashes else label, column

    def _summarise(
        self,
        scalars: Scalars,
        quantiles: Any,
        hdi: float | None = None,
        transform: Transform | None = None,
    ) -> pd.DataFrame:
        table = summarise(scalars, quantiles, hdi, transform, self._error_columns, self._errors)
        corner = [self._title] if self._title else []
        if transform is not None:
            function = getattr(transform, "__name__", "")
            corner.append(f"({function if function.isidentifier() else 'transformed'})")
        table.columns.name = " ".join(corner) or None
        table.attrs["notes"] = self.notes
        return table

    def _short_summary(self) -> list[str | pd.DataFrame]:
        """Every single number, the first rows of the arrays, and a count of what is left."""
        if not len(self):
            return []
        scalars: Scalars = {}
        counted, room, in_counted = [], _REPR_ROWS, 0
        for variable in self._variables.values():
            count = math.prod(variable.shape)
            if variable.name in self._origin.effects and count > _REPR_EFFECTS:
                counted.append(f"... {count:,} {variable.name} in summary(names={variable.name!r})")
                in_counted += count
            elif variable.bare or count == 1:
                scalars.update(itertools.islice(self._rows(variable), _REPR_COEFFICIENTS))
            else:
                rows = list(itertools.islice(self._rows(variable), room))
                scalars.update(rows)
                room -= len(rows)
        if left := self._scalar_count() - len(scalars) - in_counted:
            counted.append(f"... {left:,} more rows in summary()")
        return [self._summarise(scalars, (0.05, 0.5, 0.95)), *counted]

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


def _positions(name: str, labels: Sequence[str], terms: Mapping[str, list[int]]) -> list[int]:
    """Those of a term or a label, however it is spelt; or else of labels such as name[T.West]."""
    known = {label: [j] for j, label in enumerate(labels)} | {**terms}
    alike = [key for key in known if term_key(key) == term_key(name)]
    if name in known or len(alike) == 1:
        return known[name if name in known else alike[0]]
    return [j for j, text in enumerate(labels) if text.startswith(f"{name}[") and "]:" not in text]


def _html_table(table: pd.DataFrame) -> str:
    formats = [".0f" if column == "ess" else ".4g" for column in table.columns]
    rows = ([str(name), *map(format, row, formats)] for name, *row in table.itertuples())
    return html.table([str(table.columns.name or ""), *table.columns], rows)
