"""The one-way random-effects model."""

from __future__ import annotations

from contextlib import suppress
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from perfectc._checks import Floats, as_counts, as_floats, as_number, require
from perfectc._core.models import one_way_effects
from perfectc._distributions import InverseGamma, as_scalar_prior
from perfectc._errors import InputError, TooExpensiveError
from perfectc._results.records import Variable
from perfectc._running.driver import ExactModel
from perfectc._running.sampler import Arrays, Key, Sampler
from perfectc._running.supervisor import Supervisor
from perfectc._variance.envelope import require_squarable
from perfectc.models._one_way_bounds import OneWayDesign, tune_drift, tune_tight
from perfectc.models._one_way_walk import tune_walk
from perfectc.models._split import Reported, TunedChain, choose_factory
from perfectc.regeneration import TailBound

_SLOWEST_GIBBS_RATE = 0.999
_WALK_NOTE = "The tours are of a random walk, as the Gibbs sampler's bound is poor here."


class OneWay(ExactModel):
    """Normal observations in groups, whose means are themselves normal.

    ``y[i, j] ~ N(effects[i], var_within)`` and ``effects[i] ~ N(mu, var_between)``, with a flat
    prior on mu. ``sample`` gives those four keys. The default method, "envelope", serves any
    design. The method "regeneration" is that of Flegal and Herbei (2012, section 6). It needs
    groups of one size. It runs their Gibbs sampler if the bound on its tours has a rate of at most
    0.999, and otherwise a random walk on the ratio of the variances.

    Parameters
    ----------
    y : array_like
        The observations.
    groups : array_like
        The label of each one's group. `effects` follows the sorted labels, or the order of the
        categories.
    between, within : InverseGamma
        The priors of the two variances.
    factory : {"auto", "none", "wide", "huber", "bernstein"}
        The Bernoulli factory for "regeneration". "auto" takes the cheapest, which with the tight
        bound is "none", the only choice whose cost has a finite mean.
    bound : {"tight", "drift"}
        The bound on the tours for "regeneration". "drift" is the far looser one, from the paper's
        Theorem 2. It is for the Gibbs sampler alone, and exists only for few groups.

    See Also
    --------
    OneWay.from_summary
    """

    __module__ = "perfectc.models"

    _methods = ("envelope", "regeneration")

    def __init__(
        self,
        y: Any,
        groups: Any,
        *,
        between: InverseGamma,
        within: InverseGamma,
        factory: str = "auto",
        bound: str = "tight",
    ) -> None:
        self._set_up(*_summarise(y, groups), between, within, factory, bound)

    @classmethod
    def from_summary(
        cls,
        means: Any,
        sizes: Any,
        sse: float,
        *,
        between: InverseGamma,
        within: InverseGamma,
        factory: str = "auto",
        bound: str = "tight",
    ) -> OneWay:
        """Make the model from its sufficient statistics.

        Parameters
        ----------
        means : array_like
            The mean of each group. The index of a pandas Series labels the groups.
        sizes : int or array_like
            The number of observations in each group.
        sse : float
            The sum of squares of the observations about their group's mean.
        between, within, factory, bound
            As for `OneWay`.

        Returns
        -------
        OneWay
        """
        _require_same_index(means=means, sizes=sizes)
        values, counts = as_floats("means", means, ndim=1), as_counts("sizes", sizes, ndim=None)
        require_squarable("means", values)
        if counts.shape not in ((), values.shape):
            raise InputError(
                f"sizes must be one number or {len(values)}, but has shape {counts.shape}"
            )
        require("sizes", counts, counts >= 1, "at least 1")
        if (sse := as_number("sse", sse)) < 0:
            raise InputError(f"sse must not be negative, but is {sse:g}")
        if sse > 0 and (counts == 1).all():
            raise InputError(f"sse must be 0 when all sizes are 1, but is {sse:g}")
        labels = means.index if isinstance(means, pd.Series) else range(len(values))
        model = cls.__new__(cls)
        counts = np.full(len(values), counts)
        model._set_up(values.copy(), counts, sse, labels, between, within, factory, bound)
        return model

    def _set_up(
        self,
        means: Floats,
        sizes: Floats,
        sse: float,
        labels: Any,
        between: InverseGamma,
        within: InverseGamma,
        factory: str,
        bound: str,
    ) -> None:
        self._means, self._sizes, self._sse = means, sizes, sse
        self._labels = tuple(map(str, labels))
        if len(means) < 2:
            raise InputError(f"there must be at least 2 groups, not {len(means)}")
        if len(set(self._labels)) < len(means):
            raise InputError("the labels of the groups must be distinct when written as text")
        self._between = as_scalar_prior("between", between, InverseGamma)
        self._within = as_scalar_prior("within", within, InverseGamma)
        self._factory, self._bound = choose_factory(factory, bound), bound
        self._envelope: Sampler | None = None

    @property
    def tail_bound(self) -> TailBound:
        """The bound on the length of the chain's tours, for "regeneration"."""
        return self._chain.split().tail_bound

    @cached_property
    def _design(self) -> OneWayDesign:
        groups, size = len(self._means), int(self._sizes[0])
        if (self._sizes != size).any():
            raise InputError(
                "method='regeneration' needs balanced groups, but their sizes run from"
                f" {self._sizes.min():.0f} to {self._sizes.max():.0f}: use method='auto'"
            )
        return OneWayDesign(
            groups,
            size,
            spread=groups * float(self._means.var()),
            shapes=(groups / 2 + self._between.shape, groups * size / 2 + self._within.shape),
            bases=(self._between.scale, self._within.scale + self._sse / 2),
        )

    @cached_property
    def _chain(self) -> TunedChain:
        if self._bound == "drift":
            return tune_drift(self._design)
        with suppress(TooExpensiveError):
            gibbs = tune_tight(self._design)
            if gibbs.bound.rate <= _SLOWEST_GIBBS_RATE:
                return gibbs
        return tune_walk(self._design)

    @cached_property
    def _regeneration(self) -> Sampler:
        effects = Variable("effects", self._means.shape, dims=("group",), labels=(self._labels,))
        sampler = Reported(
            self._chain.sampler(self._factory),
            [Variable("mu"), Variable("var_between"), Variable("var_within"), effects],
            partial(_report, self._means, self._design.size),
        )
        sampler.notes = () if self._chain.name == "one_way" else (_WALK_NOTE,)
        return sampler

    def _prepare(self, method: str, supervisor: Supervisor) -> Sampler:
        if method == "regeneration":
            return self._regeneration
        if self._envelope is None:
            from perfectc.models._one_way_envelope import prepare

            summary = self._means, self._sizes, self._sse
            self._envelope = prepare(
                *summary, self._between, self._within, self._labels, supervisor
            )
        return self._envelope

    def __repr__(self) -> str:
        return (
            f"OneWay({self._sizes.sum():,.0f} observations in {len(self._means):,} groups,"
            f" between={self._between}, within={self._within})"
        )


def _summarise(y: Any, groups: Any) -> tuple[Floats, Floats, float, Any]:
    """Return the means, the sizes, the sum of squares within groups, and the labels."""
    _require_same_index(y=y, groups=groups)
    values = as_floats("y", y, ndim=1)
    require_squarable("y", values)
    if not isinstance(groups, pd.Series | pd.Categorical):
        groups = np.asarray(groups, dtype=object)
        groups = groups[:, 0] if groups.shape == (len(values), 1) else groups
    if groups.shape != values.shape:
        raise InputError(f"groups must hold {len(values)} labels, but has shape {groups.shape}")
    try:
        codes, labels = pd.factorize(groups, sort=True)
    except TypeError as error:
        raise InputError(f"groups must hold labels that can be sorted: {error}") from None
    if (codes < 0).any():
        raise InputError(f"groups has a missing label at position {np.argmin(codes)}")
    sizes = np.bincount(codes).astype(float)
    means = np.bincount(codes, values) / sizes
    return means, sizes, float(np.sum((values - means[codes]) ** 2)), labels


def _require_same_index(**pair: Any) -> None:
    first, second = pair.values()
    both = isinstance(first, pd.Series) and isinstance(second, pd.Series)
    if both and len(first) == len(second) and not first.index.equals(second.index):
        raise InputError(f"{' and '.join(pair)} have different indexes: align them, or pass arrays")


def _report(means: Floats, size: int, states: Floats, out: Arrays, key: Key, start: int) -> None:
    between, within = out["var_between"], out["var_within"]
    between[:], within[:] = states[:, 0], states[:, 1]
    one_way_effects(key, start, means, size, between, within, out["mu"], out["effects"])
