"""The regeneration sampler in plain Python: the same chains, bounds, proposal and factory."""

from __future__ import annotations

import random
from collections.abc import Sequence
from math import exp, floor, log, log1p, sqrt
from typing import Any

KAPPA = 64

State = tuple[float, ...]


class Variance:
    def __init__(self, fields: Sequence[float], rng: random.Random) -> None:
        self.shape, self.base, self.limit, self.crossing = map(float, fields)
        self.rng = rng

    def draw(self, w: float) -> float:
        return (self.base + w / 2) / self.rng.gammavariate(self.shape, 1)

    def log_share(self, w: float, s: float) -> float:
        shift = ((self.limit if s < self.crossing else 0) - w) / 2
        return self.shape * log1p(shift / (self.base + w / 2)) - shift / s

    def draw_small(self) -> float:
        while True:
            s = self.draw(0)
            if s >= self.crossing or self.rng.random() < exp(self.log_share(0, s)):
                return s


class Toy:
    def __init__(self, parameters: Sequence[float], rng: random.Random) -> None:
        self.theta, self.rng = Variance(parameters[:4], rng), rng

    def start(self) -> State:
        theta = self.theta.draw_small()
        return theta, sqrt(theta) * self.rng.gauss()

    def step(self, state: State) -> tuple[State, bool]:
        w, rng = state[1] ** 2, self.rng
        theta = self.theta.draw(w)
        ended = w <= self.theta.limit and rng.random() < exp(self.theta.log_share(w, theta))
        return (theta, sqrt(theta) * rng.gauss()), ended


class OneWay:
    def __init__(self, parameters: Sequence[float], rng: random.Random) -> None:
        self.groups, self.size, self.spread = parameters[:3]
        self.between, self.within = Variance(parameters[3:7], rng), Variance(parameters[9:13], rng)
        self.rng = rng

    def complete(self, f: float, e: float) -> State:
        rng, total = self.rng, e + self.size * f
        shrink = e / total
        distance = sqrt(self.spread + total / self.size * rng.gauss() ** 2)
        along = sqrt(f * shrink) * rng.gauss()
        across = f * shrink * rng.gammavariate((self.groups - 1) / 2, 2)
        w1 = (along + (1 - shrink) * distance) ** 2 + across
        return f, e, w1, self.size * ((along - shrink * distance) ** 2 + across)

    def start(self) -> State:
        return self.complete(self.between.draw_small(), self.within.draw_small())

    def step(self, state: State) -> tuple[State, bool]:
        (_, _, w1, w2), between, within = state, self.between, self.within
        f, e = between.draw(w1), within.draw(w2)
        ended = (
            w1 <= between.limit
            and w2 <= within.limit
            and self.rng.random() < exp(between.log_share(w1, f) + within.log_share(w2, e))
        )
        return self.complete(f, e), ended


class Tours:
    def __init__(self, chain: Any, scale: float, rate: float, rng: random.Random) -> None:
        self.chain, self.rng, self.fresh = chain, rng, None
        self.log_height, self.decay = log(KAPPA * scale), -log(rate)
        self.head = floor(self.log_height / self.decay) + 1
        tail = exp(self.log_height - self.head * self.decay) / (1 - rate)
        self.head_share = self.head / (self.head + tail)

    def toss(self, length: int) -> State | None:
        state, self.fresh = self.fresh or self.chain.start(), None
        for _ in range(length - 1):
            state, ended = self.chain.step(state)
            if ended:
                self.fresh = state
                return None
        return state

    def by_factory(self, length: int) -> State | None:
        log_a, log_g = (length - 1) * self.decay - self.log_height, log(KAPPA) / 2
        power, limit, first = 1, 2, None
        while True:
            while 0 < power < limit:
                state = self.toss(length)
                first = first or state
                power += -1 if state else floor(self.rng.expovariate(1) / log_a)
            if power == 0:
                return first
            if self.rng.expovariate(1) < power * log_g:
                return None
            log_a, log_g, limit = log_a + log_g, log_g / 2, 2 * limit

    def draw(self) -> State:
        while True:
            if self.rng.random() < self.head_share:
                state = self.toss(1 + self.rng.randrange(self.head))
            else:
                state = self.by_factory(1 + self.head + floor(self.rng.expovariate(self.decay)))
            if state:
                return state


def sample(tuned: Any, size: int, seed: int) -> list[State]:
    """Draw from the chain that a model has tuned."""
    rng = random.Random(seed)
    chain = {"normal": Toy, "one_way": OneWay}[tuned.name](tuned.parameters, rng)
    tours = Tours(chain, tuned.bound.scale, tuned.bound.rate, rng)
    return [tours.draw() for _ in range(size)]
