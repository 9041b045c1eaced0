"""Tells whether two models had the same response, from a few numbers that their draws keep.

The numbers depend neither on the order of the rows, nor on whether copies are written out or
counted by weights. Stored draws hold them, so a release may add a view but not change one.
"""

from __future__ import annotations

import numpy as np

from perfectc._checks import Floats
from perfectc._results.summary import rescaled
from perfectc.glm._data import Data
from perfectc.glm._families.base import Family

Views = dict[str, list[list[float]]]

_TOLERANCE = 1e-6  # in sds, which passes a response that was rounded to single precision
_ROUNDING = 1e-13  # of the mean


def response_views(family: Family, data: Data) -> Views:
    """Sketch the "values", unless they are mere labels, and the "frequencies" of distinct ones."""
    views: Views = {}
    counted = data.weights > 0
    for y in family.codings(data) if counted.any() else ():
        values, places = np.unique(y[counted], return_inverse=True)
        frequencies = np.bincount(places, data.weights[counted]).astype(float)
        if family.levels is None:
            views.setdefault("values", []).append(_sketch(values, frequencies))
        views.setdefault("frequencies", []).append(_sketch(frequencies, np.ones(len(values))))
    return views


def may_be_the_same(first: Views, second: Views) -> bool:
    """Judge by the sharpest view that both have."""
    for view in ("values", "frequencies"):
        if view in first and view in second:
            return any(_agree(a, b) for a in first[view] for b in second[view])
    return True


def _sketch(values: Floats, weights: Floats) -> list[float]:
    """The mean, the sd, and some averages that describe the shape, all in the values' units."""
    scaled, unit = rescaled(values)
    shares = weights / weights.sum()
    mean = shares @ scaled
    sd = np.sqrt(shares @ (scaled - mean) ** 2)
    z = (scaled - mean) / (sd or 1.0)
    shape = [shares @ feature(z) for feature in (np.abs, np.sin, np.cos, np.tanh)]
    return [float(unit * number) for number in (mean, sd, *(sd * each for each in shape))]


def _agree(first: list[float], second: list[float]) -> bool:
    mean, sd = first[:2]
    return np.allclose(first, second, rtol=0, atol=_TOLERANCE * sd + _ROUNDING * abs(mean))
