"""Coupling from the past, on one core, in CPU time.

Each small model runs beside the same coupling in NumPy (`cftp_numpy.py`), written two ways: one
draw at a time, as in a textbook, and vectorised across a batch of draws, which keeps every random
number of the batch in memory. The means show that all of them sample the same law. The large finite
chains have shuffled labels and random weights. The Ising times are per draw, set-up included, on a
periodic lattice.
"""

from __future__ import annotations

import math
import statistics
import tracemalloc
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse, stats

import perfectc as pc
from benchmarks import cftp_numpy
from benchmarks.harness import draws_per_second, one_core, table, timed

CRITICAL = math.log(1 + math.sqrt(2)) / 2
SECONDS = 0.3
METHODS = ["auto", "cftp", "read_once", "fill", "direct", "cycle_popping"]


def small_models() -> Iterator[tuple[str, Any, str, str, Any]]:
    for n in 2, 16:
        model, baseline = pc.models.BetaBinomial(n, 2, 4), cftp_numpy.beta_binomial(n, 2, 4)
        yield f"beta-binomial ({n}, 2, 4)", model, "cftp", "x", baseline
    y = np.random.default_rng(1).normal(2.0 * (np.arange(10) % 3 == 0))
    densities = stats.norm.pdf(y), stats.norm.pdf(y, 2)
    model, baseline = pc.models.MixtureWeight(*densities), cftp_numpy.mixture_weight(*densities)
    yield "mixture weight, 10 observations", model, "cftp", "p", baseline
    data = pc.datasets.pumps().to_numpy().T
    pump = pc.models.Pump(*data)
    yield "pump, monotone", pump, "monotone", "beta", cftp_numpy.pump_monotone(*data)
    for method in "multigamma", "rejection":
        yield f"pump, {method}", pump, method, "beta", cftp_numpy.PumpCells(*data, method)
    model, baseline = pc.models.Ising((4, 4), 1 / 3), cftp_numpy.ising_heat_bath(4, 1 / 3)
    yield "Ising 4 × 4, T = 3, heat bath", model, "heat_bath", "spins", baseline


def one_at_a_time(baseline: Any, rng: np.random.Generator, size: int) -> list[Any]:
    return [baseline.one_draw(rng) for _ in range(size)]


def numpy_speed(sample: Any) -> tuple[float, float]:
    """Return the draws a second and their mean, from a run of about `SECONDS`."""
    size, rng = 16, np.random.default_rng(1)
    while (run := timed(partial(sample, rng, size)))[0] < SECONDS:
        size *= 2
    return size / run[0], float(np.mean(run[1]))


def beside_numpy() -> Iterator[list[object]]:
    for label, model, method, name, baseline in small_models():
        speed = draws_per_second(model, SECONDS, method=method)
        single, mean = numpy_speed(partial(one_at_a_time, baseline))
        batch: list[object] = ["", ""]
        if isinstance(baseline, cftp_numpy.Monotone):
            batched, mean = numpy_speed(baseline.many_draws)
            batch = [batched, speed / batched]
        own_mean = model.sample(20_000, rng=1, method=method, progress=False)[name].mean()
        yield [label, speed, single, speed / single, *batch, f"{own_mean:.2f}, {mean:.2f}"]


def finite_chains() -> Iterator[list[object]]:
    rng = np.random.default_rng(1)
    x = np.arange(17)[:, np.newaxis]
    for label, P in {
        "beta-binomial (16, 2, 4)": stats.betabinom.pmf(x.T, 16, 2 + x, 20 - x),
        "random, 10 states": rng.dirichlet(np.ones(10), 10),
        "random, 1,000 states": rng.dirichlet(np.ones(1000), 1000),
        "rotation of 10 states": np.roll(np.eye(10), 1, axis=1),
    }.items():
        chain = pc.cftp.FiniteChain(P)
        yield [label, *(draws_per_second(chain, 0.2, method=m) for m in METHODS)]


def large_matrices(rng: np.random.Generator) -> Iterator[tuple[str, int, Any, Any]]:
    """Yield the number of states, and the two ends of each possible move."""
    x = np.arange(10**5)
    yield "cycle", len(x), np.r_[x, x], np.r_[x, np.roll(x, 1)]
    for label, parent in ("path", x[:-1]), ("tree", rng.integers(x[1:])):
        yield label, len(x), np.r_[x[1:], parent], np.r_[parent, x[1:]]
    sites = np.arange(200**2).reshape(200, 200)
    around = np.ravel([np.roll(sites, shift, axis) for shift in (-1, 1) for axis in (0, 1)])
    yield "torus, not reversible", sites.size, np.tile(sites.ravel(), 4), around
    for n in 10**4, 10**5:
        yield "three random moves", n, np.repeat(x[:n], 3), rng.integers(n, size=3 * n)


def large_chains() -> Iterator[list[object]]:
    rng = np.random.default_rng(1)
    for label, n, source, target in large_matrices(rng):
        name = rng.permutation(n)
        P = sparse.csr_array((rng.uniform(1, 2, len(source)), (name[source], name[target])), (n, n))
        chain = pc.cftp.FiniteChain(sparse.diags_array(1 / P.sum(axis=1)) @ P)
        seconds, draws = timed(partial(chain.sample, 0, progress=False))
        yield [label, n, draws.info.method, seconds, draws_per_second(chain, 0.2)]


def ising_draw(side: int, beta: float, seed: int) -> int:
    draws = pc.models.Ising((side, side), beta).sample(1, rng=seed, threads=1, progress=False)
    return draws.info.max_lookback


def large_lattices() -> Iterator[list[object]]:
    for side, beta in (64, CRITICAL), (256, 0.3), (256, CRITICAL), (256, 0.6):
        runs = [timed(partial(ising_draw, side, beta, seed)) for seed in range(9)]
        seconds, lookbacks = zip(*runs, strict=True)
        tracemalloc.start()
        ising_draw(side, beta, 0)
        megabytes = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        typical = statistics.median(seconds), max(seconds), statistics.median(lookbacks)
        yield [f"{side} × {side}", f"{beta:.4f}", *typical, megabytes]


def main() -> None:
    with one_core():
        columns = ["model", "perfectc", "NumPy, singly", "ratio", "NumPy, batched", "ratio"]
        table("Small models: draws a second", [*columns, "means"], beside_numpy())
        table("Finite chains: draws a second", ["chain", *METHODS], finite_chains())
        columns = ["chain", "states", "method", "set-up s", "draws/s"]
        table('Large finite chains, by "auto"', columns, large_chains())
        columns = ["lattice", "beta", "median s", "slowest s", "median look-back", "peak MB"]
        table("Ising by random clusters: nine single draws", columns, large_lattices())


if __name__ == "__main__":
    main()
