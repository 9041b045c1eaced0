"""Finite mixtures of other distributions."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from perfectc._distributions.base import Distribution
from perfectc._errors import InputError


class Mixture(Distribution):
    """A finite mixture: component k, with probability ``weights[k]``.

    Parameters
    ----------
    weights : array_like
        They sum to 1 along the last axis.
    components : sequence of distributions
        Each of one number, and either all continuous or all discrete.
    """

    __module__ = "perfectc"

    def __init__(self, weights: Any, components: Sequence[Distribution]) -> None:
        if not (
            isinstance(components, list | tuple)
            and all(isinstance(component, Distribution) for component in components)
        ):
            raise InputError(
                f"Mixture takes weights, then a list of distributions, not {components!r}"
            )
        self.weights = self._shares("weights", weights)
        self.components = tuple(components)
        if (count := np.shape(self.weights)[-1]) != len(components):
            raise InputError(f"Mixture has {count} weights for {len(components)} components")
