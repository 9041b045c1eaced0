"""The same couplings in NumPy, as the baseline of `benchmarks.cftp`.

They store their random numbers, and leave out the last conditional draw (theta, or the rates).
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats

PUMP_SHAPE, PUMP_PRIOR_SHAPE = 1.802, 0.01


class Monotone(NamedTuple):
    """Arrays are indexed by draw, if there are several, and then by path."""

    ends: Any  # the bottom and the top state
    noise: Callable[[np.random.Generator, tuple[int, ...]], Any]
    update: Callable[[Any, Any], Any]

    def one_draw(self, rng: np.random.Generator) -> Any:
        past = [self.noise(rng, ())]
        while True:
            states = self.ends
            for noise in reversed(past):
                states = self.update(states, noise)
            if (states[0] == states[1]).all():
                return states[0]
            past += [self.noise(rng, ()) for _ in past]

    def many_draws(self, rng: np.random.Generator, size: int) -> Any:
        draws = np.empty((size, *self.ends.shape[1:]))
        waiting, past = np.arange(size), [self.noise(rng, (size,))]
        while len(waiting):
            states = np.broadcast_to(self.ends, (len(waiting), *self.ends.shape))
            for noise in reversed(past):
                states = self.update(states, noise)
            met = (states[:, 0] == states[:, 1]).reshape(len(states), -1).all(axis=1)
            draws[waiting[met]], waiting = states[met, 0], waiting[~met]
            past = [noise[~met] for noise in past] + [self.noise(rng, waiting.shape) for _ in past]
        return draws


def beta_binomial(n: int, alpha: float, beta: float) -> Monotone:
    x = np.arange(n + 1)[:, np.newaxis]
    cdf = stats.betabinom.cdf(np.arange(n), n, alpha + x, beta + n - x)
    return Monotone(
        np.array([0, n]),
        lambda rng, size: rng.random((*size, 1, 1)),
        lambda states, u: (cdf[states] < u).sum(axis=-1),
    )


def mixture_weight(f1: Any, f2: Any) -> Monotone:
    n = len(f1)

    def noise(rng: np.random.Generator, size: tuple[int, ...]) -> Any:
        u, sums = rng.random((*size, n)), rng.exponential(size=(*size, n + 2)).cumsum(axis=-1)
        return np.concatenate([u * f2 / (u * f2 + (1 - u) * f1), sums / sums[..., -1:]], axis=-1)

    def update(p: Any, noise: Any) -> Any:
        in_first = (noise[..., np.newaxis, :n] < p[..., np.newaxis]).sum(axis=-1)
        return np.take_along_axis(noise, n + in_first, axis=-1)

    return Monotone(np.array([0.0, 1.0]), noise, update)


def pump_monotone(failures: Any, times: Any) -> Monotone:
    a = PUMP_PRIOR_SHAPE + PUMP_SHAPE * len(times)
    shapes = np.r_[PUMP_SHAPE + failures, a + 1, 2]

    def noise(rng: np.random.Generator, size: tuple[int, ...]) -> Any:
        gammas = rng.gamma(shapes, size=(*size, 1, len(shapes)))
        return np.concatenate([gammas, rng.random((*size, 1, 1))], axis=-1)

    def update(beta: Any, noise: Any) -> Any:
        b = 1 + (noise[..., :-3] / (beta[..., np.newaxis] + times)).sum(axis=-1)
        gamma, width, offset = noise[..., -3], noise[..., -2] / a, noise[..., -1]
        return gamma * np.exp((np.floor(-np.log(b) / width - offset) + offset) * width)

    return Monotone(np.array([0, np.inf]), noise, update)


def ising_heat_bath(side: int, beta: float) -> Monotone:
    """A sweep updates the black squares of a chequerboard at once, and then the white."""
    ring = np.roll(np.eye(side), 1, axis=0) + np.roll(np.eye(side), -1, axis=0)
    bonds = np.kron(ring, np.eye(side)) + np.kron(np.eye(side), ring)
    black = np.indices((side, side)).sum(axis=0).ravel() % 2 == 0

    def update(spins: Any, thresholds: Any) -> Any:
        for colour in black, ~black:
            spins = np.where(colour, np.sign(spins @ bonds - thresholds), spins)
        return spins

    return Monotone(
        np.outer([-1.0, 1.0], np.ones(side**2)),
        lambda rng, size: special.logit(rng.random((*size, 1, side**2))) / (2 * beta),
        update,
    )


class PumpCells:
    """The partitioned couplers, one draw at a time, with each step vectorised over its points."""

    def __init__(self, failures: Any, times: Any, method: str) -> None:
        self.shapes, self.times, self.method = PUMP_SHAPE + failures, times, method
        self.a = PUMP_PRIOR_SHAPE + PUMP_SHAPE * len(times)
        self.ratio = 2 ** (1 / self.a)

    def one_draw(self, rng: np.random.Generator) -> float:
        seeds = list(rng.integers(2**63, size=16))
        while True:
            points = None
            for seed in reversed(seeds):
                points = self.step(points, np.random.default_rng(seed))
            if points is not None and len(points) == 1:
                return points[0]
            seeds += list(rng.integers(2**63, size=len(seeds)))

    def step(self, points: Any, rng: np.random.Generator) -> Any:
        common = self.method == "multigamma" and rng.random() < 0.5
        if points is None and self.method == "multigamma" and not common:
            return None
        beta = np.zeros(1) if points is None else points
        b = 1 + (rng.gamma(self.shapes) / (beta[:, np.newaxis] + self.times)).sum(axis=1)
        cells = np.floor(np.log(b) / np.log(self.ratio))
        low = self.ratio ** (np.arange(cells[0] + 1) if points is None else cells)
        if common:
            return np.unique(rng.gamma(self.a) / (low * self.ratio))
        images = []
        while len(low):
            g, v = rng.gamma(self.a), rng.random()
            if points is None:
                images.append(g / low)
                low = low[:0] if v <= np.exp((1 - self.ratio) * g) else low
                continue
            if self.method == "multigamma":
                y = g / b
                done = v > (low / b) ** self.a * np.exp(-y * (low * self.ratio - b))
            else:
                y = g / low
                done = v <= np.exp((low - b) * y)
            images.append(y[done])
            low, b = low[~done], b[~done]
        return np.unique(np.concatenate(images))
