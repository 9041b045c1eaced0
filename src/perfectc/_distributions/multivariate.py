"""Distributions of vectors and matrices."""

from __future__ import annotations

from typing import Any

import numpy as np

from perfectc._checks import as_number
from perfectc._distributions.base import Distribution, as_covariance
from perfectc._errors import InputError


class InverseWishart(Distribution):
    """The inverse Wishart distribution on p by p matrices, with mean ``scale / (df - p - 1)``.

    Parameters
    ----------
    df : float
        Degrees of freedom, above p - 1.
    scale : array_like
        A positive definite matrix.
    """

    __module__ = "perfectc"

    def __init__(self, df: float, scale: Any) -> None:
        self.df = as_number(self._label("df"), df)
        self.scale = as_covariance(self._label("scale"), scale)
        if self.df <= len(self.scale) - 1:
            raise InputError(f"{self._label('df')} must exceed {len(self.scale) - 1}, not {df}")


class Dirichlet(Distribution):
    """The Dirichlet distribution on shares that sum to 1.

    Parameters
    ----------
    alpha : array_like
        A positive concentration for each of two or more shares.
    """

    __module__ = "perfectc"

    def __init__(self, alpha: Any) -> None:
        self.alpha = self._positive("alpha", alpha)
        if not np.ndim(self.alpha) or np.shape(self.alpha)[-1] < 2:
            raise InputError(f"{self._label('alpha')} must list two or more shares, not {alpha!r}")


class Multinomial(Distribution):
    """The counts of `n` trials in each category.

    Parameters
    ----------
    n : int or array_like
    p : array_like
        The probabilities of the categories, along the last axis. They sum to 1.
    """

    __module__ = "perfectc"

    def __init__(self, n: Any, p: Any) -> None:
        self.n = self._whole("n", n)
        self.p = self._shares("p", p)
