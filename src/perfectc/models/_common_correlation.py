"""The common-correlation model of Liechty, Liechty and Müller (2004)."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import gammainc, gammaincc

from perfectc._checks import Floats, as_floats, require
from perfectc._core.common import StopFlag
from perfectc._core.models import CorrelationSweep
from perfectc._core.random import Stream
from perfectc._distributions import InverseGamma, Normal, as_covariance, as_scalar_prior
from perfectc._errors import InputError
from perfectc._results.records import Variable
from perfectc._running.blas import one_blas_thread
from perfectc._running.memory import require_memory
from perfectc._running.supervisor import Supervisor
from perfectc.barker._model import BarkerModel
from perfectc.models._correlation_mode import Mode, find_hyper, find_mode, is_definite, matrix_of

_MU, _SIGMA2 = Normal(0, 1), InverseGamma(1, 1)
_LARGEST_SIGMA2 = 1e300  # the sweep holds it, and its inverse
_LARGEST_MU = 1e15
_NEGLIGIBLE_MASS = 1e-14


class CommonCorrelation(BarkerModel):
    """The correlation matrix R of the columns of Y, whose entries share a normal prior.

    The rows of Y are N(0, R). The entries above R's diagonal are N(mu, sigma2), conditioned on R
    being positive definite. The chance of that is unknown, and is handled by a flipped coin.

    ``run`` returns a `Chain` with the keys "R", "mu" and "sigma2", and a move for each. The step
    size of "sigma2" is on the log scale, and that of "R" is in posterior standard deviations.

    Parameters
    ----------
    Y : array_like or DataFrame
        A row for each observation, and two columns or more. It is used as given, with a warning if
        the columns are plainly not standardised. From about a dozen columns on, a step is slow
        if the correlations are all alike and between about 0.1 and 0.5.
    mu : Normal
        The prior of mu. Its mean must be 10 sds or more inside (-1e15, 1e15).
    sigma2 : InverseGamma
        The prior of sigma2. The posterior keeps its tail, so by default sigma2 has no mean. A
        shape below about 0.05 is refused, since that tail then runs past the largest float.
    """

    __module__ = "perfectc.models"
    _title = "common correlation"

    def __init__(self, Y: Any, *, mu: Normal = _MU, sigma2: InverseGamma = _SIGMA2) -> None:
        data = as_floats("Y", Y, ndim=2)
        self._rows, columns = data.shape
        if self._rows < 1 or columns < 2:
            raise InputError(f"Y needs a row and at least two columns, but has shape {data.shape}")
        require("Y", data, np.abs(data) < 1e50, "standardised")
        largest = np.abs(data).max(axis=0)
        if np.any((largest > 0) & (largest < 1e-50)):  # its squares would underflow
            raise InputError("Y must be standardised, but a column is all below 1e-50 in size")
        labels = tuple(map(str, getattr(Y, "columns", range(columns))))
        if len(set(labels)) < columns:
            raise InputError(f"the columns of Y must have distinct names, not {list(labels)}")
        mu = as_scalar_prior("mu", mu, Normal)
        sigma2 = as_scalar_prior("sigma2", sigma2, InverseGamma)
        self._priors = tuple(np.array([mu.mean, mu.sd, sigma2.shape, sigma2.scale]).tolist())
        _require_representable(*self._priors)
        self._root = _root_of(data)
        if problem := _unstandardised(data, labels):
            self._notes = (problem,)
            warnings.warn(problem, stacklevel=2)
        matrix = Variable("R", (columns, columns), dims=("row", "column"), labels=(labels, labels))
        self._variables = (Variable("mu"), Variable("sigma2"), matrix)  # R is long, so it is last
        self._unlisted = np.array(matrix.scalar_names())[np.tri(columns, dtype=bool).flat].tolist()
        self._moves = {"R": 4.0, "mu": 0.5, "sigma2": 1.0}
        self._mode: Mode | None = None
        self._hyper: Floats | None = None

    def _prepare(self, supervisor: Supervisor) -> None:
        if self._mode is None:
            entries = math.comb(len(self._root), 2)
            require_memory(64 * entries**2, f"Y, with {len(self._root)} columns,", "Use fewer.")
            self._mode = supervisor.call(lambda stop: find_mode(self._root, self._rows, stop))
        if self._hyper is None:
            log_bound = self._open(Stream(), StopFlag()).log_bound
            self._hyper = find_hyper(log_bound, self._mode.entries, self._priors, supervisor.check)

    def _start(
        self, given: Mapping[str, Floats], stream: Stream, stop: StopFlag
    ) -> Mapping[str, Any]:
        assert self._mode is not None and self._hyper is not None
        rng, columns = np.random.Generator(stream), len(self._root)
        shift = 2 * rng.standard_normal(len(self._mode.entries)) @ self._mode.directions
        while not is_definite(matrix_of(self._mode.entries + 2 * shift, columns)):
            shift /= 2
        (mu, log_sigma2), (_, mu_sd, shape, _) = self._hyper, self._priors
        mu_spread = min(mu_sd, math.sqrt(math.exp(log_sigma2) / shift.size))
        start = {
            "R": matrix_of(self._mode.entries + shift, columns),
            "mu": rng.normal(mu, mu_spread),
            "sigma2": rng.lognormal(log_sigma2, 1 / math.sqrt(shape + shift.size / 2)),
            **given,
        }
        if "R" in given:
            start["R"] = as_covariance("start of R", given["R"])
            if not np.allclose(start["R"].diagonal(), 1, rtol=0, atol=1e-8):
                raise InputError("start of R must have ones on its diagonal")
            np.fill_diagonal(start["R"], 1)
        if (value := given.get("mu")) is not None:
            require("start of mu", value, np.abs(value) < _LARGEST_MU, "within 1e15 of 0")
        if (value := given.get("sigma2")) is not None:
            inside = (value > 1 / _LARGEST_SIGMA2) & (value < _LARGEST_SIGMA2)
            require("start of sigma2", value, inside, "positive, and between 1e-300 and 1e300")
        return start

    def _open(self, stream: Stream, stop: StopFlag) -> CorrelationSweep:
        assert self._mode is not None
        return CorrelationSweep(stream, self._rows, self._root, self._mode.directions, self._priors)

    def __repr__(self) -> str:
        return f"<CommonCorrelation of {len(self._root)} columns, from {self._rows:,} rows>"


def _require_representable(mean: float, sd: float, shape: float, scale: float) -> None:
    """The chain would otherwise sample a posterior with its tail cut off."""
    if abs(mean) + 10 * sd > _LARGEST_MU:
        raise InputError(f"the prior of mu must lie within {_LARGEST_MU:g} of 0: give a smaller sd")
    outside = gammainc(shape, scale / _LARGEST_SIGMA2) + gammaincc(shape, scale * _LARGEST_SIGMA2)
    if outside > _NEGLIGIBLE_MASS:
        raise InputError(
            f"the prior of sigma2 has {outside:.2g} of its mass beyond the range of floats, and the"
            " posterior keeps that tail: give it a shape of 0.1 or more, and a moderate scale"
        )


@one_blas_thread()
def _root_of(data: Floats) -> Floats:
    """A square, lower triangular matrix whose product with its transpose is Y'Y."""
    rows, columns = data.shape
    triangle = np.asarray(np.linalg.qr(data, mode="r"))
    singular = np.linalg.svd(triangle, compute_uv=False)
    rank = np.count_nonzero(singular > 1e-7 * singular[0])
    # Centring takes one from the rank of a matrix that is not tall. That does no harm, unless it is
    # square with twin columns: the density of their r then grows as 1 / (1 - |r|).
    if rank < min(rows - 1, columns) or (rank < rows == columns and _has_twins(data)):
        raise InputError(
            "the columns of Y are linearly dependent, so R has no posterior: drop one of them"
        )
    root = np.zeros((columns, columns))
    root[:, : len(triangle)] = triangle.T
    return root


def _has_twins(data: Floats) -> bool:
    """Are two columns equal, up to sign and rounding?"""
    scatter = data.T @ data
    i, j = np.tril_indices(len(scatter), -1)
    return bool(np.any(2 * np.abs(scatter[i, j]) >= (1 - 1e-14) * (scatter[i, i] + scatter[j, j])))


def _unstandardised(data: Floats, labels: tuple[str, ...]) -> str | None:
    """Allow what sampling from N(0, 1) would give: about four standard errors."""
    slack = 0.05 + 4 / math.sqrt(len(data))
    means, sds = data.mean(axis=0), data.std(axis=0)
    for label, mean, sd in zip(labels, means, sds, strict=True):
        log_ratio = abs(math.log(sd)) if sd else math.inf
        if abs(mean) > slack or (len(data) > 3 and log_ratio > slack):
            return (
                f"The columns of Y are not standardised: column {label} has mean {mean:.3g} and sd"
                f" {sd:.3g}. Y is used as given, and the model takes them to be 0 and 1."
            )
    return None
