"""The result of every Barker sampler."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from perfectc._checks import Floats
from perfectc._habits import explains_keywords
from perfectc._results.base import Result
from perfectc._results.diagnostics import FEWEST_STEPS, bulk_size_and_r_hat, effective_size
from perfectc._results.records import Info, Variable
from perfectc._results.summary import Transform

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_PLOT_SCALARS = 12
_REPR_MOVES = 30
_CHECKED_STEPS = 1000  # evenly spaced in each chain, so that the check costs little
_LEAST_ESS = 100
_LARGEST_R_HAT = 1.05
_POOR_ACCEPTANCE = 0.05


class Chain(Result):
    """Markov chains whose stationary law is exactly the target. Their steps are not independent.

    ``chain[name]`` is an array indexed as (chain, step, ...). The name is that of a variable, or of
    a row of the summary. ``len(chain)`` counts the steps in each chain.

    A move is one kind of update within a step, and is usually named after what it changes.

    Attributes
    ----------
    info : Info
        The settings (``beta``, ``chains``, ``warmup``), and the time taken.
    step_size : dict of ndarray
        For each move that has one, the step size that each chain used after the warm-up.
    stats : dict of ndarray
        Indexed as (chain, step, move): the share of proposals ``accepted``, the mean ``loops`` of
        the factory for a proposal, and the ``max_loops``.
    notes : tuple of str
        What a reader of the result should know, such as that the chains have not mixed.
    """

    __module__ = "perfectc"
    _error_columns = ("mcse", "ess", "r_hat")

    def __init__(
        self,
        variables: Sequence[Variable],
        arrays: Mapping[str, NDArray[Any]],
        info: Info,
        step_size: Mapping[str, Floats],
        title: str = "",
        notes: Sequence[str] = (),
        unlisted: Sequence[str] = (),
    ) -> None:
        super().__init__(variables, arrays, info, title, notes)
        self.step_size = dict(step_size)
        self._unlisted = tuple(unlisted)

    @property
    def acceptance(self) -> dict[str, float]:
        """For each move, the share of its proposals that were accepted."""
        return {move: _mean(values) for move, values in self._by_move("accepted").items()}

    @property
    def mean_loops(self) -> dict[str, float]:
        """For each move, the mean loops of the factory. A proposal off the support takes none."""
        return {move: _mean(values) for move, values in self._by_move("loops").items()}

    @property
    def max_loops(self) -> dict[str, int]:
        """For each move, the most loops that any call of the factory took."""
        return {move: int(v.max(initial=0)) for move, v in self._by_move("max_loops").items()}

    @explains_keywords
    def summary(
        self,
        quantiles: Sequence[float] = (0.05, 0.5, 0.95),
        *,
        names: str | Sequence[str] | None = None,
        hdi: float | None = None,
        transform: Transform | None = None,
    ) -> pd.DataFrame:
        """Summarise each scalar, over all the chains.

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
            A row for each scalar: mean, sd, quantiles, the mean's standard error (mcse), the bulk
            effective sample size (ess), and the rank-normalised split R-hat (r_hat).
        """
        return self._summarise(self._scalars(names), quantiles, hdi, transform)

    def to_frame(self) -> pd.DataFrame:
        """Return a data frame indexed by chain and step, with a column for each scalar."""
        import pandas as pd

        axes = [range(self.info.chains), range(len(self))]
        index = pd.MultiIndex.from_product(axes, names=["chain", "step"])
        return pd.DataFrame({name: v.reshape(-1) for name, v in self._scalars().items()}, index)

    def to_arviz(self) -> Any:
        """Return the chains and their `stats`, in the container of the installed ArviZ.

        Returns
        -------
        xarray.DataTree or arviz.InferenceData
            The first for ArviZ 1.x, the second for 0.x.
        """
        from perfectc._results.arviz import to_arviz

        return to_arviz(self._arviz_groups())

    def plot(self, names: str | Sequence[str] | None = None) -> Figure:
        """Plot each scalar's traces, for up to six chains, and its histogram.

        Parameters
        ----------
        names : str or sequence of str, optional
            Variables, or rows of the summary. By default, the first 12 scalars.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from perfectc._results.plots import traces

        return traces(*self._to_plot(names, _PLOT_SCALARS, self._heading()))

    def _layout(self) -> list[str | pd.DataFrame]:
        import pandas as pd

        parts = [f"{self._heading()}, in {self.info.seconds:.2g} s", *self._short_summary()]
        if len(self):
            names = ("acceptance", "mean_loops", "max_loops")
            moves = pd.DataFrame({name: getattr(self, name) for name in names})
            shown = moves.head(_REPR_MOVES)
            parts += ["", shown.rename_axis(columns="move")]
            if len(moves) > _REPR_MOVES:
                parts.append(f"... {len(moves) - _REPR_MOVES:,} more moves")
        return [*parts, *self.notes]

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "step_size": self.step_size, "unlisted": self._unlisted}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        self.step_size, self._unlisted = state["step_size"], state["unlisted"]

    def _errors(self, values: Floats, sd: float) -> tuple[float, ...]:
        return sd / math.sqrt(effective_size(values)), *bulk_size_and_r_hat(values)

    def _heading(self) -> str:
        chains = "1 Markov chain" if self.info.chains == 1 else f"{self.info.chains} Markov chains"
        return f"{chains} of {len(self):,} steps at beta = {self.info.beta:g}"

    def _by_move(self, statistic: str) -> dict[str, NDArray[Any]]:
        (labels,) = next(v.labels or () for v in self._all_variables if v.name == statistic)
        return dict(zip(labels, np.moveaxis(self.stats[statistic], -1, 0), strict=True))

    def _mixing_problem(self) -> str | None:
        """Say what shows that the chains have not mixed, if anything does."""
        if len(self) < FEWEST_STEPS:
            return None
        stride = math.ceil(len(self) / _CHECKED_STEPS)
        signs = [
            f"a chain never accepted a move of {move}"
            for move, accepted in self._by_move("accepted").items()
            if not (accepted > 0).any(axis=1).all()
        ]
        for name, values in self._scalars().items():
            ess, r_hat = bulk_size_and_r_hat(values[:, ::stride])
            if r_hat > _LARGEST_R_HAT or ess < _LEAST_ESS:
                signs.append(f"{name} has R-hat {r_hat:.2f} and about {ess:.0f} effective draws")
        if not signs:
            return None
        shown = "; ".join(signs[:3]) + (f"; and {len(signs) - 3} more" if len(signs) > 3 else "")
        advice = "Run more steps"
        if self.info.beta < 1 and any(a < _POOR_ACCEPTANCE for a in self.acceptance.values()):
            advice += ", and bring beta nearer to 1, since few proposals are accepted"
        return f"The chains have not mixed: {shown}. {advice}."


def _mean(values: NDArray[Any]) -> float:
    """NaN marks the steps in which a move made no proposal."""
    tried = values[~np.isnan(values)]
    return float(tried.mean(dtype=np.float64)) if tried.size else math.nan
