"""The prior on a term's coefficients."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from perfectc._checks import Floats
from perfectc._distributions import Distribution, Normal
from perfectc._running.blas import one_blas_thread
from perfectc._running.memory import require_memory

_SQUARE_MATRICES = 10  # alive at once while a covariance is made and checked


class PriorBlock(NamedTuple):
    """A prior on some columns' coefficients. Its parameters have a value for each, in C order."""

    columns: list[int]
    distribution: Distribution
    # A correlation of 1/2 between classes gives every pair of them the same prior contrast, so
    # that the prior does not depend on which is the reference.
    exchangeable: bool = False


class Centring(NamedTuple):
    """The prior of the `intercepts` is on their values with the predictors at `centres`."""

    intercepts: list[int]
    centres: Floats


@dataclass(frozen=True)
class CoefficientPrior:
    """Independent blocks that cover the columns. `shape` is that of the coefficients."""

    shape: tuple[int, ...]
    blocks: tuple[PriorBlock, ...]
    centring: Centring | None = None

    @property
    def kinds(self) -> set[type[Distribution]]:
        return {type(block.distribution) for block in self.blocks}

    @property
    def is_correlated(self) -> bool:
        """Whether `joint` has a covariance matrix."""
        return self._is_transformed or "cov" in parameters_of(self.blocks[0].distribution)

    @property
    def _is_transformed(self) -> bool:
        has_classes = math.prod(self.shape[1:]) > 1
        return self.centring is not None or (
            has_classes and any(b.exchangeable for b in self.blocks)
        )

    @cached_property
    @one_blas_thread()
    def joint(self) -> Distribution:
        """The blocks, which must be of one kind, as one prior on the reported coefficients."""
        prior, width, classes = self._stacked(), self.shape[0], math.prod(self.shape[1:])
        if not self._is_transformed:
            return prior
        require_covariance_room(width * classes)
        assert isinstance(prior, Normal) and prior.sd is not None
        to_user_units = np.eye(width)
        if self.centring is not None:
            to_user_units[self.centring.intercepts] -= self.centring.centres
        transform = np.kron(to_user_units, np.eye(classes))
        root = transform * prior.sd
        if classes == 1:
            return Normal(transform @ prior.mean, cov=root @ root.T)
        exchangeable = [j for block in self.blocks if block.exchangeable for j in block.columns]
        between = np.kron(np.diag(np.isin(range(width), exchangeable)), (1 - np.eye(classes)) / 2)
        return Normal(transform @ prior.mean, cov=root @ (np.eye(len(between)) + between) @ root.T)

    def _stacked(self) -> Distribution:
        """The blocks side by side, without centring or correlation between classes."""
        first = self.blocks[0].distribution
        if len(self.blocks) == 1:
            return first
        (kind,) = self.kinds
        parameters = {key: np.empty(self.shape) for key in parameters_of(first)}
        for block in self.blocks:
            for key, values in parameters_of(block.distribution).items():
                parameters[key][block.columns] = values.reshape(-1, *self.shape[1:])
        return kind(**{key: values.ravel() for key, values in parameters.items()})


def require_covariance_room(coefficients: int) -> None:
    require_memory(
        8 * _SQUARE_MATRICES * coefficients**2,
        f"the prior covariance of {coefficients:,} coefficients",
        "Use fewer columns, or fewer classes, or give prior=pc.Normal(mean, sd), which needs none.",
    )


def parameters_of(prior: Distribution) -> dict[str, Floats]:
    return {key: value for key, value in vars(prior).items() if value is not None}
