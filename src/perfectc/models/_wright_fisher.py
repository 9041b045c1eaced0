"""The neutral Wright-Fisher diffusion with mutation, observed at a few times."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from perfectc._checks import Floats, as_count, as_floats, as_generator, as_number, require
from perfectc._core.barker import Sweep
from perfectc._core.common import StopFlag
from perfectc._core.models import WrightFisherPrior, WrightFisherSweep
from perfectc._core.random import Stream
from perfectc._distributions import Distribution
from perfectc._distributions.scalar_prior import ScalarPrior
from perfectc._errors import InputError
from perfectc._results.chain import Chain
from perfectc._results.records import Variable
from perfectc._running.callbacks import addresses, is_compiled
from perfectc._running.supervisor import Supervisor
from perfectc.barker._model import BarkerModel
from perfectc.models._wright_fisher_grid import (
    Grid,
    in_reach,
    make_grid,
    rough_estimate,
    rough_posterior,
)
from perfectc.models._wright_fisher_simulator import simulate

_PRIOR_SIGNATURE = "double (double *, void *)"
_NAMES = ("gamma1", "gamma2")
_STICKY_THETA = 1.25
_MOST_START_DROP = 4  # in log density: where the data are implausible, the path's coins are slow
_HOPELESS_DROP, _FEW_GAPS = 10, 20  # the same for each gap, of at least so many
_COMPLETIONS = 999  # of half a start, spread over the values in reach
_HINT_SCORES = np.linspace(-8, 8, 65)  # in the unbounded coordinate of a prior
_SMALLEST = 1e-100  # of a value or a gap, so that their squares and products are doubles


class WrightFisher(BarkerModel):
    """The mutation rates of a Wright-Fisher diffusion, with no discretisation error.

    The frequency follows ``dY = (theta1 (1 - Y) - theta2 Y) / 2 dt + sqrt(Y (1 - Y)) dW``, with
    ``gamma1 = theta1 + theta2`` and ``gamma2 = theta1 / gamma1``. The first value is conditioned
    on. Every prior is cut to ``theta1, theta2 >= 1``, where Y never reaches 0 or 1.

    ``run`` returns a `Chain` with the keys "gamma1" and "gamma2". The moves of those names are
    random walks, which together make a proposal. The move "gamma" is the Barker step that decides
    on it, and "path" is that of the hidden path.

    Parameters
    ----------
    times : array_like
        Strictly increasing, evenly spaced or not, in the diffusion's own units.
    values : array_like
        The frequency at each time, strictly between 0 and 1.
    prior : pair, dict, callable or scipy.LowLevelCallable, optional
        By default, flat in (gamma1, gamma2). Give independent distributions, as in
        ``(pc.Normal(8, 1), pc.Beta(2, 2))`` or ``{"gamma1": pc.Gamma(4, 0.5)}``; one left out, or
        None, is flat. Or give a log density up to a constant, as ``prior(gamma1, gamma2)`` or a
        compiled ``double prior(double *gamma, void *user_data)``.

    Examples
    --------
    >>> import numpy as np
    >>> import perfectc as pc
    >>> times = np.linspace(0, 5, 51)
    >>> values = pc.models.WrightFisher.simulate(times, gamma1=8, gamma2=0.5, rng=1)
    >>> chain = pc.models.WrightFisher(times, values).run(4000, beta=0.99, rng=2)
    >>> chain["gamma1"].shape
    (1, 4000)
    """

    __module__ = "perfectc.models"
    _variables = tuple(Variable(name) for name in _NAMES)
    _title = "Wright-Fisher diffusion"

    def __init__(self, times: Any, values: Any, *, prior: Any = None) -> None:
        self._gaps = _gaps_of(times, least=2)
        values = self._values = as_floats("values", values, ndim=1).copy()
        if len(values) != len(self._gaps) + 1:
            raise InputError(f"values has {len(values)} entries, and times {len(self._gaps) + 1}")
        require("values", values, (values > 0) & (values < 1), "strictly between 0 and 1")
        require("values", values, values > _SMALLEST, f"above {_SMALLEST}")
        self._prior = _as_prior(prior)
        self._holds_gil = callable(self._prior)
        if isinstance(self._prior, list) and self._prior[0] is None and np.ptp(values[1:]) == 0:
            raise InputError(
                "values needs two different entries after the first, or a flat prior leaves gamma1"
                " with no posterior: give more data, or a prior on gamma1"
            )
        self._moves = {"gamma1": 1.0, "gamma2": 0.1, "gamma": math.nan, "path": math.nan}
        self._setup: tuple[Floats, Grid] | None = None
        self._open_prior()  # checks the signature

    @staticmethod
    def simulate(
        times: Any,
        gamma1: float,
        gamma2: float,
        *,
        start: float | None = None,
        size: int | None = None,
        rng: Any = None,
    ) -> Floats:
        """Draw the diffusion at the given times exactly, after Jenkins and Spanò (2017).

        Parameters
        ----------
        times : array_like
            Strictly increasing. The cost grows quickly as a gap falls below 0.001, and gaps below
            0.0001 are refused.
        gamma1, gamma2 : float
            Any ``gamma1 > 0`` and ``0 < gamma2 < 1``.
        start : float, optional
            The value at the first time. By default, a draw from the stationary law.
        size : int, optional
            A number of independent series, which then make the first axis.
        rng : int, numpy.random.Generator or None
            Anything that `numpy.random.default_rng` takes.

        Returns
        -------
        ndarray
            The value at each time.
        """
        gaps, gamma1 = _gaps_of(times, least=1), as_number("gamma1", gamma1, positive=True)
        if not 0 < as_number("gamma2", gamma2) < 1:
            raise InputError(f"gamma2 must be strictly between 0 and 1, not {gamma2}")
        if start is not None and not 0 <= as_number("start", start) <= 1:
            raise InputError(f"start must be between 0 and 1, not {start}")
        count = 1 if size is None else as_count("size", size, minimum=1)
        theta = gamma1 * gamma2, gamma1 * (1 - gamma2)
        series = simulate(gaps, *theta, start, count, as_generator(rng))
        return series[0] if size is None else series

    def _open_prior(self) -> WrightFisherPrior:
        if is_compiled(self._prior):
            return WrightFisherPrior(addresses("prior", self._prior, _PRIOR_SIGNATURE))
        if callable(self._prior):
            return WrightFisherPrior(self._prior)
        return WrightFisherPrior([prior and prior.packed for prior in self._prior])

    def _prepare(self, supervisor: Supervisor) -> None:
        if self._setup is None:
            score = rough_posterior(self._gaps, self._values, self._open_prior())
            guess = rough_estimate(score, self._hints([0.0]), supervisor.check)
            self._setup = guess, make_grid(self._gaps, self._values, guess, supervisor.check)

    def _first_steps(self, start: Mapping[str, Any]) -> Floats:
        """Four times the standard deviations that a whole path would leave."""
        gamma1, gamma2, span = start["gamma1"], start["gamma2"], self._gaps.sum()
        variances = np.array([4 * gamma1, 4 * gamma2 * (1 - gamma2) / gamma1**2]) / span
        return np.append(np.minimum(4 * np.sqrt(variances), [10 * gamma1, 0.5]), [math.nan] * 2)

    def _start(
        self, given: Mapping[str, Floats], stream: Stream, stop: StopFlag
    ) -> Mapping[str, Any]:
        assert self._setup is not None
        guess, prior, rng = self._setup[0], self._open_prior(), np.random.Generator(stream)
        spread = self._first_steps(dict(zip(_NAMES, guess, strict=True)))[:2] / 2
        score = rough_posterior(self._gaps, self._values, prior)
        least = -math.inf if given else score(*guess) - _MOST_START_DROP

        def is_possible(start: Mapping[str, Any]) -> bool:
            gamma = start.values()
            return in_reach(*gamma) and math.isfinite(prior(*gamma)) and score(*gamma) >= least

        for shrinkage in [*0.8 ** np.arange(50), 0]:
            scattered = guess + shrinkage * spread * rng.standard_normal(2)
            if is_possible(start := {**dict(zip(_NAMES, scattered, strict=True)), **given}):
                return start
        if len(given) == 1 and (found := list(filter(is_possible, self._completions(given)))):
            start = max(found, key=lambda start: score(*start.values()))
            drop = score(*guess) - score(*start.values())
            if drop > _HOPELESS_DROP * max(len(self._gaps), _FEW_GAPS):
                raise InputError(
                    f"the best start with that value is ({start['gamma1']:g}, {start['gamma2']:g}),"
                    " where the data are so implausible that the first sweeps could take"
                    f" minutes: give a start nearer to ({guess[0]:.3g}, {guess[1]:.3g}), or none"
                )
            return start
        shown = ", ".join(f"{name} = {start[name]:g}" for name in given or _NAMES)
        raise InputError(
            "give a start where the prior is positive, and where gamma1 * gamma2 and"
            f" gamma1 * (1 - gamma2) are at least 1: none was found with {shown}"
        )

    def _completions(self, given: Mapping[str, Floats]) -> list[dict[str, float]]:
        """Starts with the one given value, and the other anywhere in reach or in its prior."""
        shares, hints = np.linspace(0, 1, _COMPLETIONS + 2)[1:-1], self._hints(_HINT_SCORES)
        if "gamma1" in given:
            gamma1 = float(given["gamma1"])
            edge = 1 / max(gamma1, 2)
            others = np.append(edge + (1 - 2 * edge) * shares, hints[1])
            return [{"gamma1": gamma1, "gamma2": gamma2} for gamma2 in others]
        gamma2 = float(given["gamma2"])
        others = np.append(1 / shares / max(min(gamma2, 1 - gamma2), _SMALLEST), hints[0])
        return [{"gamma1": gamma1, "gamma2": gamma2} for gamma1 in others]

    def _hints(self, scores: Any) -> list[Any]:
        """Values of each parameter that are inside even a narrow support of its prior."""
        laws = self._prior if isinstance(self._prior, list) else [None, None]
        return [law.value(scores) if law else [] for law in laws]

    def _open(self, stream: Stream, stop: StopFlag) -> Sweep:
        assert self._setup is not None
        return WrightFisherSweep(stream, *self._setup[1], self._open_prior())

    def _caution(self, chain: Chain) -> str | None:
        gamma1, gamma2 = chain["gamma1"], chain["gamma2"]
        if not len(chain):
            return None
        if (smaller := np.median(gamma1 * np.minimum(gamma2, 1 - gamma2))) > _STICKY_THETA:
            return None
        return (
            f"The smaller of theta1 and theta2 is about {smaller:.2f}. So near 1, the hidden path"
            " comes very close to 0 or 1, which the chain is slow to explore, and the summary may"
            " overstate that theta. The data may call for a theta below 1, which is out of reach."
        )

    def __repr__(self) -> str:
        return (
            f"<WrightFisher with {len(self._values):,} values over a time of {self._gaps.sum():g}>"
        )


def _gaps_of(times: Any, *, least: int) -> Floats:
    times = as_floats("times", times, ndim=1)
    if len(times) < least:
        raise InputError(f"times has {len(times)} entries, and needs at least {least}")
    gaps = np.diff(times)
    require("times", times, np.append(True, gaps > _SMALLEST), "strictly increasing")
    return gaps


def _as_prior(prior: Any) -> Any:
    """Return a function, or a list with each parameter's law or None."""
    if is_compiled(prior) or callable(prior):
        return prior
    if isinstance(prior, Mapping) and set(prior) <= set(_NAMES):
        prior = [prior.get(name) for name in _NAMES]
    pair = [None, None] if prior is None else prior
    if not (isinstance(pair, tuple | list) and len(pair) == 2 and all(map(_is_marginal, pair))):
        raise InputError(
            "prior must be a pair of distributions for gamma1 and gamma2, a dict of them, or a"
            f" function that returns the log density; not {prior!r}"
        )
    return [law and ScalarPrior.each_of(law, 1)[0] for law in pair]


def _is_marginal(law: Any) -> bool:
    if not isinstance(law, Distribution):
        return law is None
    return all(isinstance(value, float | None) for value in vars(law).values())
