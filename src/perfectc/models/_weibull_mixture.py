"""The first example of Vats, Gonçalves, Łatuszyński and Roberts."""

from __future__ import annotations

import ctypes
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import LowLevelCallable

from perfectc._checks import Floats, as_number, require
from perfectc._core import weibull_mixture
from perfectc._core.barker import Sweep
from perfectc._core.common import StopFlag
from perfectc._core.random import Stream
from perfectc._records import Variable
from perfectc.barker import Target
from perfectc.barker._model import BarkerModel


class WeibullMixture(BarkerModel):
    """The law of theta, which is Weibull given a scale that has a gamma distribution.

    ``run`` returns a `Chain` with the key "theta". Its one move is a normal random walk. Each chain
    starts from an exact draw, unless ``start`` is given.

    Parameters
    ----------
    shape : float
        Of the Weibull distribution.
    mixing_shape, mixing_rate : float
        Of the gamma distribution of its scale.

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
        spread = mixing_shape / mixing_rate * math.sqrt(1 / mixing_shape + 1 / shape / shape)
        self._moves = {"theta": spread}

    def _start(
        self, given: Mapping[str, Floats], stream: Stream, stop: StopFlag
    ) -> Mapping[str, Any]:
        if given:
            require("start", given["theta"], given["theta"] > 0, "positive")
            return given
        shape, mixing_shape, mixing_rate = self._parameters
        rng = np.random.Generator(stream)
        theta = rng.gamma(mixing_shape) / mixing_rate * rng.weibull(shape)
        return {"theta": np.clip(theta, 1e-300, 1e300)}

    def _open(self, stream: Stream, stop: StopFlag) -> Sweep:
        parameters = ctypes.cast((ctypes.c_double * 3)(*self._parameters), ctypes.c_void_p)
        log_bound = LowLevelCallable(weibull_mixture.log_bound)
        coin = LowLevelCallable(weibull_mixture.coin, parameters)
        return Target(log_bound, coin)._open(stream, stop)

    def __repr__(self) -> str:
        return "WeibullMixture(shape={:g}, mixing_shape={:g}, mixing_rate={:g})".format(
            *self._parameters
        )
