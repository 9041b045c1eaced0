"""Random-walk Metropolis CFTP, on one core, in CPU time.

The set-up starts from the written model, and includes deriving every bound. The baseline is the
same model's default method, rejection from the cells. The prototype figures are not measured here:
they come from C programs that ran the paper's settings, with bounds derived by hand. Dominated CFTP
samples N(0, 1), from a Python function and from one compiled by Numba.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import LowLevelCallable

import perfectc as pc
from benchmarks.harness import draws_per_second, one_core, table, timed

COUPLINGS = "bisection", "multishift"


def prior_alone(prior: Any) -> pc.Model:
    model = pc.Model()
    model.param("x", prior)
    return model


def logistic(dimension: int) -> pc.Model:
    rng, model = np.random.default_rng(dimension), pc.Model()
    beta = model.param("beta", pc.Normal(0, 2), shape=dimension)
    predictor = sum(beta[i] * rng.normal(size=40) for i in range(dimension))
    model.observe(pc.Bernoulli(pc.math.expit(predictor)), rng.random(40) < 0.5)
    return model


def measure(build: Any, method: str) -> tuple[float, float, float]:
    model = build()
    seconds, _ = timed(lambda: model.sample(0, method=method, progress=False))
    speed = draws_per_second(model, method=method)
    draws = model.sample(int(speed / 5) + 5, rng=1, method=method, progress=False)
    return seconds, draws.info.steps / len(draws), speed


def paper_rows() -> Iterator[list[object]]:
    for name, build, prototypes in [
        ("Beta(25, 75)", partial(prior_alone, pc.Beta(25, 75)), (109_000, 185_000)),
        ("ABO, small", partial(pc.models.ABO, [9, 3, 1, 10]), (2300, 8100)),
        ("ABO, large", partial(pc.models.ABO, [179, 35, 6, 202]), (290, 1600)),
        ("Dirichlet(4, 4, 4, 4)", partial(prior_alone, pc.Dirichlet([4] * 4)), ("", "")),
    ]:
        baseline = draws_per_second(build())
        for method, prototype in zip(COUPLINGS, prototypes, strict=True):
            yield [name, method, *measure(build, method), prototype, baseline]


def dimension_rows() -> Iterator[list[object]]:
    for dimension in range(1, 6):
        baseline = draws_per_second(logistic(dimension))
        for method in COUPLINGS:
            yield [dimension, method, *measure(partial(logistic, dimension), method), baseline]


def compiled_normal() -> LowLevelCallable:
    import numba

    @numba.cfunc("intc(CPointer(float64), CPointer(float64), voidptr)")
    def log_density(x: Any, result: Any, _: Any) -> int:
        result[0] = -x[0] * x[0] / 2
        return 0

    return LowLevelCallable(log_density.ctypes)


def dominated_rows() -> Iterator[list[object]]:
    for name, function in ("Python", lambda x: -x * x / 2), ("compiled", compiled_normal()):
        for coupling in COUPLINGS:
            chain = pc.cftp.DominatedChain(
                function, centre=(-1, 1), rate=1, log_peak=0, coupling=coupling
            )
            steps = chain.sample(500, rng=1).info.steps / 500
            yield [name, coupling, steps, draws_per_second(chain)]


def main() -> None:
    figures = ["method", "set-up, s", "steps a draw", "draws/s"]
    with one_core():
        columns = ["target", *figures, "prototype, draws/s", "rejection, draws/s"]
        table("The paper's targets", columns, paper_rows())
        columns = ["coefficients", *figures, "rejection, draws/s"]
        table("Logistic regression on 40 rows", columns, dimension_rows())
        columns = ["log density", "coupling", "steps a draw", "draws/s"]
        table("Dominated CFTP", columns, dominated_rows())


if __name__ == "__main__":
    main()
