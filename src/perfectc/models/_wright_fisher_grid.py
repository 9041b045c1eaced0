"""The cells that the hidden path is cut into. They bear on speed and mixing, never on the law."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import betaln, expit, logit

from perfectc._checks import Floats
from perfectc._errors import TooExpensiveError

_CELL_LENGTH = 0.5  # in units of 1 / gamma1, which is half the time that the path remembers
_MOST_EXTRA_CELLS = 200_000
_MOST_TRANSITIONS = 500  # that the rough estimate looks at

LogDensity = Callable[[float, float], float]


class Grid(NamedTuple):
    durations: Floats
    knots: Floats  # 2 asin(sqrt(y)) at the cells' ends: the data, with guesses between them
    observed: NDArray[np.uint8]


def in_reach(gamma1: Any, gamma2: Any) -> Any:
    return (gamma1 * gamma2 >= 1) & (gamma1 * (1 - gamma2) >= 1) & (gamma1 > 0)


def rough_posterior(gaps: Floats, values: Floats, log_prior: LogDensity) -> LogDensity:
    """A log posterior in which each transition is a beta law with about the right moments.

    Where the prior is zero, a finite penalty stands in, so that there is always a best guess.
    """
    stride = math.ceil(len(gaps) / _MOST_TRANSITIONS)
    gap, before, after = gaps[::stride], values[:-1:stride], values[1::stride]

    def score(gamma1: float, gamma2: float) -> float:
        if not in_reach(gamma1, gamma2):
            return -math.inf
        forgotten = -np.expm1(-gamma1 * gap / 2)
        size = (gamma1 + 1) / -np.expm1(-(gamma1 + 1) * gap) - 1
        a = size * ((1 - forgotten) * before + forgotten * gamma2)
        b = size * ((1 - forgotten) * (1 - before) + forgotten * (1 - gamma2))
        fit = stride * np.sum(a * np.log(after) + b * np.log1p(-after) - betaln(a, b))
        prior = log_prior(gamma1, gamma2)
        return float(fit + (prior if math.isfinite(prior) else -1e12))

    return score


def rough_estimate(
    log_density: LogDensity, hints: Sequence[Any], check: Callable[[], None]
) -> Floats:
    """Maximise on a shrinking grid of (log gamma1, logit gamma2), joined by `hints` for each."""

    def score(gamma: tuple[float, float]) -> float:
        check()
        return log_density(*gamma)

    centre, reach, points = np.array([math.log(1500), 0.0]), np.array([6.5, 8.0]), 49
    for _ in range(6):
        offsets = np.linspace(-1, 1, points)
        first = np.append(np.exp(centre[0] + reach[0] * offsets), hints[0])
        second = np.append(expit(centre[1] + reach[1] * offsets), hints[1])
        best = max(((g1, g2) for g1 in first for g2 in second), key=score)
        centre = np.array([math.log(best[0]), logit(best[1])])
        reach, points = 3 * reach / (points - 1), 7
    return np.array(best)


def make_grid(gaps: Floats, values: Floats, gamma: Floats, check: Callable[[], None]) -> Grid:
    extra = gaps.sum() * gamma[0] / _CELL_LENGTH
    if extra > _MOST_EXTRA_CELLS:
        raise TooExpensiveError(
            f"gamma1 is about {gamma[0]:.3g} and the times span {gaps.sum():.3g}, so the path"
            f" needs {extra:.2g} cells. Check that times are in the diffusion's units (generations"
            " divided by the number of gene copies), or use a shorter series."
        )
    data = _angle(values, 1 - values)
    clearances = np.minimum(data, math.pi - data) ** 2
    durations, knots, observed = [], [data[:1]], [1]
    for i, gap in enumerate(gaps):
        check()
        cells = _cells(gap, _CELL_LENGTH / gamma[0], clearances[i], clearances[i + 1])
        durations.append(cells)
        knots += [_guess_between(values[i], values[i + 1], cells, gamma), data[i + 1 : i + 2]]
        observed += [0] * (len(cells) - 1) + [1]
    return Grid(np.concatenate(durations), np.concatenate(knots), np.array(observed, np.uint8))


def _angle(frequency: Floats, complement: Floats) -> Floats:
    return 2 * np.arctan2(np.sqrt(frequency), np.sqrt(complement))


def _cells(gap: float, longest: float, first: float, last: float) -> Floats:
    """Equal cells, with each end one halved until it is no longer than `first` or `last`.

    A free bridge from a point near the edge would otherwise seldom stay inside.
    """
    count = max(math.ceil(gap / longest), 2 if gap > min(first, last) else 1)
    cells = [gap / count] * count
    for limit in (first, last):
        while cells[0] > limit:
            cells[:1] = [cells[0] / 2] * 2
        cells.reverse()
    return np.array(cells)


def _guess_between(start: float, end: float, cells: Floats, gamma: Floats) -> Floats:
    """A line that sags towards the long-run mean."""
    before, after = np.cumsum(cells)[:-1], np.cumsum(cells[::-1])[-2::-1]
    pull = -np.expm1(-gamma[0] / 2 * before * after / cells.sum())

    def blend(first: float, last: float, mean: float) -> Floats:
        return (1 - pull) * (after * first + before * last) / cells.sum() + pull * mean

    return _angle(blend(start, end, gamma[1]), blend(1 - start, 1 - end, 1 - gamma[1]))
