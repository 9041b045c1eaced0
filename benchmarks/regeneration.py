"""Bernoulli factories and regeneration.

Times are CPU seconds on one core. A sampler's time is the median over 21 seeds of a whole call to
``sample``, after the tuning, which has its own table. The baseline is the wide-slack sampler with
the same bound in plain Python (regeneration_baseline.py), on the standard library's generator,
which is quicker than NumPy's for single variates. A run of the paper's own method is stopped after
a second, and then counts as slower than any that finished.

The factories toss a compiled coin with p = 0.01, at a slack of 0.2 as in the paper's Table 1.
"""

from __future__ import annotations

import math
import statistics
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numba
import numpy as np
from scipy import LowLevelCallable

import perfectc as pc
from benchmarks import regeneration_baseline as baseline
from benchmarks.harness import one_core, table, timed

SEEDS = range(21)
PRIOR = pc.InverseGamma(0.1, 10)
RATE_PRIORS = [pc.InverseGamma(*pair) for pair in [(1e-3, 1e-3), (1, 0.1), (2, 1), (2, 5), (2, 25)]]
P = 0.01


def toy(**options: str) -> Any:
    return pc.models.NormalMeanVariance(1, 4, 11, **options)


def styrene(**options: str) -> Any:
    summary = pc.datasets.styrene()
    return pc.models.OneWay.from_summary(*summary, between=PRIOR, within=PRIOR, **options)


def vague() -> Any:
    """The styrene data again, with priors for which the chain is the random walk."""
    prior = RATE_PRIORS[0]
    return pc.models.OneWay.from_summary(*pc.datasets.styrene(), between=prior, within=prior)


PROBLEMS = [("toy, 1,000 draws", toy, 1000), ("styrene, 20 draws", styrene, 20)]


def run(model: Any, size: int, seed: int, timeout: float | None = None) -> tuple[float, float]:
    """Return the seconds and the steps."""
    options = {"method": "regeneration", "threads": 1, "progress": False, "timeout": timeout}
    try:
        seconds, draws = timed(lambda: model.sample(size, rng=seed, **options))
    except pc.TooExpensiveError:
        return math.inf, math.inf
    return seconds, draws.info.steps


def sampler_rows(name: str, make: Callable[..., Any], size: int) -> Iterator[list[Any]]:
    python = [timed(partial(baseline.sample, make()._chain, size, seed))[0] for seed in SEEDS]
    plain = statistics.median(python)
    yield [name, "wide", "tight, in plain Python", plain, max(python), "", 1.0]
    for factory, bound in [("wide", "tight"), ("none", "tight"), ("huber", "tight")]:
        model = make(factory=factory, bound=bound)
        run(model, 1, 0)
        seconds, steps = zip(*(run(model, size, seed) for seed in SEEDS), strict=True)
        median = statistics.median(seconds)
        yield [name, factory, bound, median, max(seconds), statistics.median(steps), plain / median]


def paper_rows() -> Iterator[list[Any]]:
    for name, model, size in [
        ("Metropolis", pc.models.ExponentialMetropolis(factory="bernstein"), 10),
        ("toy", toy(factory="bernstein", bound="drift"), 10),
    ]:
        seconds, steps = zip(*(run(model, size, seed, timeout=1) for seed in SEEDS), strict=True)
        stopped = seconds.count(math.inf)
        yield [name, size, statistics.median(seconds), statistics.median(steps), stopped]


def tuning_rows() -> Iterator[list[Any]]:
    for name, make, size in [*PROBLEMS, ("styrene, vague priors, 1,000 draws", vague, 1000)]:
        seconds = [run(make(), size, seed)[0] for seed in SEEDS]
        yield [name, statistics.median(seconds), max(seconds), 1 - make().tail_bound.rate]


def rate_rows() -> Iterator[list[Any]]:
    for groups in (2, 4, 8, 16, 32, 1000, 100_000):
        means = np.arange(groups) / np.arange(groups).std(ddof=1)
        models = [
            pc.models.OneWay.from_summary(means, 4, 3 * groups, between=prior, within=prior)
            for prior in RATE_PRIORS
        ]
        marks = ["**" if model._chain.name == "one_way" else "" for model in models]
        gaps = [f"{1 - model.tail_bound.rate:.2g}" for model in models]
        yield [groups, *(mark + gap + mark for mark, gap in zip(marks, gaps, strict=True))]


def compiled_coin() -> LowLevelCallable:
    next_double = np.random.SFC64().ctypes.next_double  # our streams have the same state

    @numba.cfunc("intc(voidptr, voidptr)")
    def coin(bitgen: Any, user_data: Any) -> bool:
        return next_double(numba.carray(bitgen, 1, np.uintp)[0]) < P

    return LowLevelCallable(coin.ctypes)


def factory_rows(coin: Any) -> Iterator[list[Any]]:
    for a, slack in [(2, 0.2), (5, 0.2), (10, 0.2), (20, 0.2), (20, 0.8)]:
        for method in ("bernstein", "huber", "wide"):
            model, size = pc.factories.linear(coin, a, slack), 2000 // a
            options = {"method": method, "threads": 1, "progress": False}
            runs = [timed(partial(model.sample, size, rng=seed, **options)) for seed in SEEDS]
            tosses = statistics.median(draws.info.tosses for _, draws in runs) / size
            seconds = statistics.median(seconds for seconds, _ in runs)
            yield [a, slack, method, tosses, 1e6 * seconds / size]


def memory_rows() -> Iterator[list[Any]]:
    for a in (20, 200, 1000):
        model = pc.factories.linear(lambda rng, n: rng.random(n) < 1e-4, a)
        tracemalloc.start()
        draws = model.sample(1, rng=1, method="bernstein", progress=False)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        yield [a, draws.info.tosses, peak // 1024]


def main() -> None:
    with one_core():
        table(
            "Exact draws by regeneration",
            ["problem", "factory", "bound", "median s", "worst s", "median steps", "speed-up"],
            (row for problem in PROBLEMS for row in sampler_rows(*problem)),
        )
        table("With the tuning", ["problem", "median s", "worst s", "1 - rate"], tuning_rows())
        table(
            "1 - rate of the one-way model, in bold for the Gibbs sampler",
            ["groups of 4", *(f"`InverseGamma({p.shape:g}, {p.scale:g})`" for p in RATE_PRIORS)],
            rate_rows(),
        )
        table(
            "The paper's own method",
            ["problem", "draws", "median s", "median steps", "stopped, of 21"],
            paper_rows(),
        )
        table(
            "Linear factories",
            ["a", "slack", "method", "tosses a draw", "microseconds a draw"],
            factory_rows(compiled_coin()),
        )
        table("Memory of one Bernstein draw", ["a", "tosses", "peak KiB"], memory_rows())


if __name__ == "__main__":
    main()
