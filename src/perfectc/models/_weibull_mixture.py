"""The first example of Vats, Gonçalves, Łatuszyński and Roberts."""

from __future__ import annotations

import ctypes
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import LowLevelCallable
from scipy.special import gammaln, lambertw

from perfectc._checks import Floats, as_number, require
from perfectc._core.barker import Sweep
from perfectc._core.common import StopFlag
from perfectc._core.models import WEIBULL_BANDS, weibull_bands_hold, weibull_sweep
from perfectc._core.random import Stream
from perfectc._errors import BoundViolationError, InputError
from perfectc._results.records import Variable
from perfectc._running.supervisor import Supervisor
from perfectc.barker import CompiledSweep
from perfectc.barker._model import BarkerModel

_PADDING = 1e-9  # for rounding in the bands, which the kernel checks
_LARGEST = 1e300  # of theta, and of its reciprocal
_NEGLIGIBLE_MASS = 1e-9


class WeibullMixture(BarkerModel):
    """The law of theta, which is Weibull given a scale that has a gamma distribution.

    ``run`` returns a `Chain` with the key "theta". Its one move is a normal random walk. Each chain
    starts from an exact draw, unless ``start`` is given.

    Parameters
    ----------
    shape : float
        Of the Weibull distribution.
    mixing_shape, mixing_rate : float
        Of the gamma distribution of its scale. Either shape is refused below about 0.035, where
        theta has mass below the smallest float.

    Examples
    --------
    >>> import perfectc as pc
    >>> chain = pc.models.WeibullMixture(10, 10, 100).run(100_000, beta=0.99, rng=1)
    >>> print(chain["theta"].mean().round(1))
    0.1
    """

    __module__ = "perfectc.models"
    _variables = (Variable("theta"),)
    _title = "gamma mixture of Weibulls"

    def __init__(self, shape: float, mixing_shape: float, mixing_rate: float) -> None:
        self._parameters = (
            as_number("shape", shape, positive=True),
            as_number("mixing_shape", mixing_shape, positive=True),
            as_number("mixing_rate", mixing_rate, positive=True),
        )
        shape, mixing_shape, mixing_rate = self._parameters
        _require_representable(*self._parameters)
        spread = mixing_shape / mixing_rate * math.sqrt(1 / mixing_shape + 1 / shape / shape)
        self._moves = {"theta": spread}
        self._packed = np.append(self._parameters, bands_of(shape))

    def _prepare(self, supervisor: Supervisor) -> None:
        if not weibull_bands_hold(self._packed):
            raise BoundViolationError(f"the bands of the coin of {self} do not hold")

    def _start(
        self, given: Mapping[str, Floats], stream: Stream, stop: StopFlag
    ) -> Mapping[str, Any]:
        if given:
            require("start", given["theta"], given["theta"] > 0, "positive")
            return given
        shape, mixing_shape, mixing_rate = self._parameters
        rng = np.random.Generator(stream)
        theta = rng.gamma(mixing_shape) / mixing_rate * rng.weibull(shape)
        return {"theta": np.clip(theta, 1 / _LARGEST, _LARGEST)}

    def _open(self, stream: Stream, stop: StopFlag) -> Sweep:
        sweep = LowLevelCallable(weibull_sweep, self._packed.ctypes.data_as(ctypes.c_void_p))
        return CompiledSweep(sweep, {"theta": 1}, {"theta": None})._open(stream, stop)

    def __repr__(self) -> str:
        return "WeibullMixture(shape={:g}, mixing_shape={:g}, mixing_rate={:g})".format(
            *self._parameters
        )


def _require_representable(shape: float, mixing_shape: float, mixing_rate: float) -> None:
    """Bound both tails by Markov's inequality, for theta and for theta times the rate."""
    below = -min(shape, mixing_shape, 1) * np.array([0.5, 0.9, 0.97])
    above = np.geomspace(1e-3, 1, 30)
    for powers in (below, above):
        log_moments = (
            gammaln(mixing_shape + powers) - gammaln(mixing_shape) + gammaln(1 + powers / shape)
        )
        log_moments += np.maximum(-powers * math.log(mixing_rate), 0)
        if not (log_moments - np.abs(powers) * math.log(_LARGEST)).min() < math.log(
            _NEGLIGIBLE_MASS
        ):
            raise InputError(
                "theta may have mass beyond the range of floats: give a shape and a mixing_shape of"
                " 0.04 or more, and a moderate mixing_rate"
            )


def bands_of(shape: float) -> Floats:
    """The rows of ``pc_weibull_band``. Lambert's W gives the two z with ``z e^(1 - z) = level``."""
    levels = np.arange(1, WEIBULL_BANDS) / WEIBULL_BANDS
    large, small = (-lambertw(-levels / math.e, branch).real for branch in (-1, 0))
    with np.errstate(over="ignore", under="ignore"):
        low, high = np.r_[0, large ** (-1 / shape), 1], np.r_[np.inf, small ** (-1 / shape), 1]
        less, more = 1 - _PADDING, 1 + _PADDING
        return np.column_stack([low[:-1] * less, low[1:] * more, high[1:] * less, high[:-1] * more])
