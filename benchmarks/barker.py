"""Portkey Barker chains, on one core, in CPU time.

Each figure times a whole call of ``run``, with its warm-up and its check of mixing. The Weibull
chain uses the paper's step size, and its baseline is the same chain in plain Python with the
`random` module, in the same run. The other models tune their own steps. ESS is the bulk effective
sample size of the worst scalar. The data are those of tests/reference/barker.json.
"""

from __future__ import annotations

import math
import random
import statistics
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

import perfectc as pc
from benchmarks.harness import one_core, table, timed
from tests import reference

REFERENCE = reference.load("barker")
STEP_SIZE = REFERENCE["weibull"]["target"]["sd"]


def python_weibull(steps: int, beta: float, seed: int) -> list[float]:
    rng, theta, chain = random.Random(seed), 0.0951, []
    for _ in range(steps):
        proposal = rng.gauss(theta, STEP_SIZE)
        while proposal > 0 and rng.random() < beta:
            side = proposal if rng.random() < theta / (theta + proposal) else theta
            z = (side / rng.gammavariate(10, 1 / 100)) ** 10
            if rng.random() < z * math.exp(1 - z):
                theta = side
                break
        chain.append(theta)
    return chain


def numpy_weibull(steps: int, beta: float, seed: int) -> Any:
    """As a statistician would write it, with NumPy's generator and SciPy's density."""
    from scipy import stats

    rng, theta, chain = np.random.default_rng(seed), 0.0951, np.empty(steps)
    for step in range(steps):
        proposal = rng.normal(theta, STEP_SIZE)
        while proposal > 0 and rng.random() < beta:
            side = proposal if rng.random() < theta / (theta + proposal) else theta
            density = stats.weibull_min.pdf(side, 10, scale=rng.gamma(10, 1 / 100))
            if rng.random() < density * math.e * side / 10:
                theta = side
                break
        chain[step] = theta
    return chain


def measure(model: Any, steps: int, beta: float, **options: Any) -> tuple[float, float, pc.Chain]:
    """The seconds, and the least ESS, of one run."""
    options = {"rng": 1, "threads": 1, "progress": False, **options}
    seconds, chain = timed(lambda: model.run(steps, beta=beta, **options))
    return seconds, float(chain.summary()["ess"].min()), chain


def weibull_rows() -> Iterator[list[object]]:
    model, steps = pc.models.WeibullMixture(10, 10, 100), 2_000_000
    model.run(10_000, beta=0.9)
    for beta in (1, 0.99, 0.9, 0.75):
        seconds, ess, chain = measure(model, steps, beta, step_size=STEP_SIZE)
        moves = chain.acceptance, chain.mean_loops, chain.max_loops
        yield [f"{beta:g}", steps / seconds, ess / seconds, *(move["theta"] for move in moves)]


def baseline_rows() -> Iterator[list[object]]:
    def rate(run: Any, steps: int) -> float:
        times = [timed(lambda seed=seed: run(steps, 0.9, seed))[0] for seed in range(3)]
        return steps / statistics.median(times)

    def ours(steps: int, beta: float, seed: int) -> pc.Chain:
        model = pc.models.WeibullMixture(10, 10, 100)
        return model.run(steps, beta=beta, rng=seed, step_size=STEP_SIZE, progress=False)

    fastest = rate(ours, 3_000_000)
    yield ["perfectc", fastest, ""]
    for name, run, steps in [
        ("plain Python, with `random` and `math`", python_weibull, 100_000),
        ("plain Python, with NumPy's generator and SciPy's density", numpy_weibull, 2_000),
    ]:
        baseline = rate(run, steps)
        yield [name, baseline, fastest / baseline]


def stock_indices() -> pc.models.CommonCorrelation:
    Y = np.zeros((1860, 4))  # only Y'Y matters
    Y[:4] = np.linalg.cholesky(REFERENCE["correlation"]["YtY"]["uncentred"]).T
    with warnings.catch_warnings(action="ignore"):  # the paper does not centre its columns
        return pc.models.CommonCorrelation(Y)


def correlation_rows() -> Iterator[list[object]]:
    model = stock_indices()
    for beta in (1, 0.99, 0.9):
        seconds, ess, chain = measure(model, 200_000, beta)
        loops = chain.mean_loops["mu"], chain.max_loops["mu"]
        yield [f"{beta:g}", 200_000 / seconds, ess / seconds, *loops]


def wright_fisher_rows() -> Iterator[list[object]]:
    for data in REFERENCE["wright_fisher"]["datasets"].values():
        model = pc.models.WrightFisher(data["dt"] * np.arange(51), data["y"])
        for beta in (0.99, 0.9):
            runs = [measure(model, 10_000, beta, rng=seed)[:2] for seed in (1, 2, 3)]
            seconds, ess = np.mean(runs, axis=0).tolist()
            yield [f"{data['dt']:g}", f"{beta:g}", seconds, ess, ess / seconds]


def main() -> None:
    with one_core():
        columns = ["beta", "steps/s", "ESS/s", "acceptance", "mean loops", "max loops"]
        table("Weibull mixture, 2 million steps", columns, weibull_rows())
        columns = ["chain", "steps/s", "perfectc is faster by"]
        table("Weibull mixture at beta = 0.9, median of 3", columns, baseline_rows())
        columns = ["beta", "sweeps/s", "ESS/s", "mean loops of mu", "max loops of mu"]
        table("Common correlation, four stock indices", columns, correlation_rows())
        columns = ["spacing", "beta", "seconds", "ESS", "ESS/s"]
        table("Wright-Fisher, 51 values, 10,000 sweeps, mean of 3", columns, wright_fisher_rows())


if __name__ == "__main__":
    main()
