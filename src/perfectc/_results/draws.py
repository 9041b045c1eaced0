"""The result of every exact sampler."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import NDArray

from perfectc._checks import Floats, as_flag
from perfectc._errors import InputError
from perfectc._habits import explains_keywords, no_attribute
from perfectc._results.base import Result, UnknownNameError
from perfectc._results.records import Info, LogEvidence, Origin, Variable
from perfectc._results.summary import Transform

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_PLOT_PANELS = 24
_HABITS = {
    "posterior": 'draws["x"] is an array, and draws.to_arviz().posterior is the ArviZ group',
    "posterior_predictive": "write model.posterior_predictive(draws)",
}


class Draws(Result):
    """Independent draws from exactly the target distribution.

    ``draws[name]`` is an array with one draw in each row. The name is that of a variable, such as
    "beta", or of a row of the summary, such as "Intercept". ``len(draws)`` counts the draws,
    and ``draws[:100]`` is the first hundred, with their `stats` and the whole run's `log_evidence`.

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

    def _with_origin(self, origin: Origin | None) -> Draws:
        if origin is not None:
            self._origin = origin
        return self

    @overload
    def __getitem__(self, name: str) -> NDArray[Any]: ...
    @overload
    def __getitem__(self, name: slice) -> Draws: ...
    def __getitem__(self, name: str | slice) -> NDArray[Any] | Draws:
        if isinstance(name, str):
            return super().__getitem__(name)
        if not isinstance(name, slice):
            raise UnknownNameError(
                f'draws take a name or a slice, as in draws["x"] and draws[:100], not {name!r:.60}'
            )
        try:
            size = len(range(len(self))[name])
        except (TypeError, ValueError) as error:
            raise InputError(f"draws cannot be cut by {name}: {error}") from None
        info = Info(**{**vars(self.info), "size": size, "run_size": self._run_size})
        arrays = {key: array[name] for key, array in self._arrays.items()}
        part = Draws(self._all_variables, arrays, info, self.log_evidence, self._title, self.notes)
        return part._with_origin(self._origin)

    if not TYPE_CHECKING:  # which would take any attribute for valid

        def __getattr__(self, name):
            raise no_attribute(self, name, _HABITS.get(name))

    @explains_keywords
    def summary(
        self,
        quantiles: Sequence[float] = (0.05, 0.5, 0.95),
        *,
        names: str | Sequence[str] | None = None,
        hdi: float | None = None,
        transform: Transform | None = None,
    ) -> pd.DataFrame:
        """Summarise each scalar.

        Parameters
        ----------
        quantiles : sequence of float
            The probabilities at which to report quantiles.
        names : str or sequence of str, optional
            Variables, rows of the summary, or terms of a formula. By default, everything.
        hdi : float, optional
            Adds the shortest interval with this probability, as ``hdi_low`` and ``hdi_high``.
        transform : callable, optional
            Applied to each scalar's values first. ``np.exp`` turns log odds into odds ratios.

        Returns
        -------
        pandas.DataFrame
            A row for each scalar: mean, sd, quantiles, and mcse, the mean's standard error.
        """
        return self._summarise(self._scalars(names), quantiles, hdi, transform)

    def to_frame(self) -> pd.DataFrame:
        """Return a data frame with a row for each draw and a column for each scalar."""
        import pandas as pd

        return pd.DataFrame(self._scalars()).rename_axis(index="draw")

    def to_arviz(self, *, by_term: bool = False) -> Any:
        """Return the draws as one chain, in the container of the installed ArviZ.

        Parameters
        ----------
        by_term : bool
            Give each term of a regression a variable of its own, in place of "beta".

        Returns
        -------
        xarray.DataTree or arviz.InferenceData
            The first for ArviZ 1.x, the second for 0.x. Prior draws are in the group "prior".
        """
        from perfectc._results.arviz import to_arviz

        return to_arviz(self._arviz_groups(as_flag("by_term", by_term)))

    def plot(self, names: str | Sequence[str] | None = None) -> Figure:
        """Plot each scalar's histogram, with its median and central 90% interval.

        Parameters
        ----------
        names : str or sequence of str, optional
            Variables, rows of the summary, or terms. By default, the first 24 scalars.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from perfectc._results.plots import histograms

        return histograms(*self._to_plot(names, _PLOT_PANELS, self._heading()))

    @property
    def _run_size(self) -> int:
        return getattr(self.info, "run_size", len(self))

    def _heading(self) -> str:
        origin, count = self._origin, f"{len(self):,}"
        if self._run_size != len(self):
            count += f" of {self._run_size:,}"
        if origin.quantity:
            law = "prior" if origin.is_prior else "posterior"
            return f"{count} {law} draws of {origin.quantity}"
        return f"{count} draws from the prior" if origin.is_prior else f"{count} exact draws"

    def _layout(self) -> list[str | pd.DataFrame]:
        heading = self._heading()
        if not (self._origin.is_prior or self._origin.quantity):
            heading += f" by {self.info.method}, in {self.info.seconds:.2g} s"
        evidence = [] if self.log_evidence is None else [f"log evidence: {self.log_evidence}"]
        return [heading, *self._short_summary(), *evidence, *self.notes]

    def __getstate__(self) -> dict[str, Any]:
        evidence = self.log_evidence and dataclasses.asdict(self.log_evidence)
        origin = dataclasses.asdict(self._origin)
        return {**super().__getstate__(), "log_evidence": evidence, "origin": origin}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        self.log_evidence = state["log_evidence"] and LogEvidence(**state["log_evidence"])
        known = {field.name for field in dataclasses.fields(Origin)}
        self._origin = Origin(**{k: v for k, v in state.get("origin", {}).items() if k in known})

    def _errors(self, values: Floats, sd: float) -> tuple[float, ...]:
        return (sd / math.sqrt(len(values)),)

    def _arviz_groups(
        self, by_term: bool = False
    ) -> dict[str, list[tuple[Variable, NDArray[Any]]]]:
        from perfectc._results.arviz import split_by_term

        groups = {}
        for name, group in super()._arviz_groups().items():
            if name == "posterior" and by_term:
                group = [*split_by_term(*group[0], self._origin.terms), *group[1:]]
            if name == "posterior" and self._origin.is_prior:
                name = "prior"
            groups[name] = [(variable, array[np.newaxis]) for variable, array in group]
        return groups
