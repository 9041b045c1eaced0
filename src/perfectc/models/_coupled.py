"""What the models that are sampled by coupling from the past have in common."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

from perfectc._checks import as_choice
from perfectc._results.records import Variable
from perfectc._running.driver import ExactModel
from perfectc._running.supervisor import Supervisor
from perfectc.cftp import MonotoneChain
from perfectc.cftp._chain import CoupledChain, with_longer_first_try
from perfectc.cftp._functions import RNG, UNUSED, Function
from perfectc.cftp._sampler import CouplerSampler
from perfectc.models._kernel import KernelFunction

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_TERMS_TO_TUNE = 100  # a larger model may be wanted for fewer draws than a pilot makes


class ProvedMonotoneChain(MonotoneChain):
    """Its order is still checked in every draw, but needs no trial run."""

    _audit_steps = 0

    def __init__(
        self, update: Any, noise: tuple[Any, int], bottom: Any, top: Any, limit: int
    ) -> None:
        draw, size = noise
        super().__init__(update, bottom, top, noise=draw, noise_size=size, max_lookback=limit)


class Coupling(NamedTuple):
    """How one method samples a model."""

    chain: CoupledChain
    algorithm: str = "cftp"
    finish: KernelFunction | None = None  # turns the chain's state into the model's outputs


class CoupledModel(ExactModel):
    """A model whose draws come from one of the chains of `perfectc.cftp`."""

    _advice = "Its chain mixes too slowly on these data."

    def __init__(self, outputs: Sequence[Variable], default_method: str, terms: int) -> None:
        self._outputs, self._default_method = outputs, default_method
        self._is_small = terms <= _MOST_TERMS_TO_TUNE
        self._couplings: dict[str, Coupling] = {}
        self._samplers: dict[str, CouplerSampler] = {}

    @abstractmethod
    def _couple(self, method: str) -> Coupling: ...

    @abstractmethod
    def _plot_options(self, method: str) -> tuple[str, dict[str, Any]]:
        """Return the name of what is plotted, and the arguments of the chain's `plot_paths`."""

    def _resolve(self, method: str) -> tuple[str, Coupling]:
        method = self._default_method if method == "auto" else method
        if method not in self._couplings:
            self._couplings[method] = self._couple(method)
        return method, self._couplings[method]

    def _prepare(self, method: str, supervisor: Supervisor) -> CouplerSampler:
        method, coupling = self._resolve(method)
        if method not in self._samplers:
            sampler = self._set_up(method, coupling, supervisor)
            if self._is_small and coupling.algorithm == "cftp":
                sampler = with_longer_first_try(sampler, supervisor)
            self._samplers[method] = sampler
        return self._samplers[method]

    def _set_up(self, method: str, coupling: Coupling, supervisor: Supervisor) -> CouplerSampler:
        chain, algorithm, finish = coupling
        binder = None if finish is None else Function("finish", finish, (UNUSED, UNUSED, RNG)).bind
        return replace(
            chain._prepare(algorithm, supervisor),
            outputs=self._outputs,
            method=method,
            make_finish=binder,
            advice=self._advice,
        )

    def plot_paths(self, *, rng: Any = None, draw: int = 0, method: str = "auto") -> Figure:
        """Plot the coupled paths of one draw: the last try that fails, and the one that succeeds.

        Parameters
        ----------
        rng, draw, method
            The paths are those behind row `draw` of ``sample(size, rng=rng, method=method)``.
            For "fill", "read_once" and "direct", they are those of "cftp".

        Returns
        -------
        matplotlib.figure.Figure
        """
        method, coupling = self._resolve(as_choice("method", method, ("auto", *self._methods)))
        label, options = self._plot_options(method)
        figure = coupling.chain.plot_paths(rng=rng, draw=draw, **options)
        for axis in figure.axes:
            axis.set_ylabel(label)
        return figure
