"""Exact GLM draws a second, against NUTS's effective samples a second.

Every contender gets one core, the same data and the same prior, and is timed in CPU seconds. NUTS
is credited with the smallest effective sample size over the coefficients, after compiling and
warming up. NumPyro uses a dense mass matrix and float64. nutpie runs a PyMC model compiled by
Numba, and is credited with the better of its diagonal and low-rank mass matrices. "To 4,000" runs
from the raw arrays to 4,000 draws, with set-up, compiling and warm-up. The floor is the time of p
normal variates and one triangular product a draw, in NumPy.

Name parts to run only those: ``python -m benchmarks.glm peers rows threads``.
"""

from __future__ import annotations

import statistics
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import special

import perfectc as pc
from benchmarks.harness import draws_per_second, one_core, table, timed
from benchmarks.peers import Speed, numpyro_speed, nutpie_speed
from tests.reference.glm_corpus import SOURCES, Problem, build


def our_model(problem: Problem) -> pc.GLM:
    prior = pc.Normal(0, problem.prior_sd)
    options = {"trials": problem.trials, "offset": problem.offset}
    return pc.GLM(problem.X, problem.y, problem.family, prior=prior, **options)


def numpyro_model(problem: Problem) -> None:
    import jax.numpy as jnp
    import numpyro
    import numpyro.distributions as dist

    eta = problem.X @ numpyro.sample("beta", dist.Normal(0, problem.prior_sd).to_event(1))
    if problem.family == "poisson":
        law = dist.Poisson(jnp.exp(eta if problem.offset is None else eta + problem.offset))
    elif problem.trials is None:
        law = dist.BernoulliLogits(eta)
    else:
        law = dist.BinomialLogits(eta, problem.trials)
    numpyro.sample("y", law, obs=problem.y)


def pymc_model(problem: Problem) -> Any:
    import pymc as pm

    with pm.Model() as model:
        eta = pm.math.dot(problem.X, pm.Normal("beta", 0, problem.prior_sd))
        if problem.family == "poisson":
            eta = eta if problem.offset is None else eta + problem.offset
            pm.Poisson("y", pm.math.exp(eta), observed=problem.y)
        elif problem.trials is None:
            pm.Bernoulli("y", logit_p=eta, observed=problem.y)
        else:
            pm.Binomial("y", problem.trials, logit_p=eta, observed=problem.y)
    return model


def floor_seconds(dim: int) -> float:
    rng, root = np.random.default_rng(0), np.tril(np.ones((dim, dim)))
    seconds, _ = timed(lambda: [(rng.standard_normal((2000, dim)) @ root)[0] for _ in range(100)])
    return seconds / 200_000


def peer_rows() -> Iterator[list[Any]]:
    our_model(build(SOURCES["menarche"])).sample(10)  # imports are no part of any timing
    for name, source in SOURCES.items():
        problem = build(source)
        rows, dim = problem.X.shape
        began = time.process_time()
        model = our_model(problem)
        draws = model.sample(4000, rng=1, threads=1, progress=False)
        setup = time.process_time() - began
        ours = Speed(draws_per_second(model), setup)
        # On the largest problem NUTS makes some 30 draws a second, so it gets a shorter run.
        effort = {"warmup": 300, "draws": 400} if rows > 10**5 else {}
        numpyro = numpyro_speed(partial(numpyro_model, problem), ["beta"], **effort)
        effort = {"draws": 20_000} if rows < 1000 else effort  # to outweigh nutpie's fixed costs
        nutpie = nutpie_speed(partial(pymc_model, problem), ["beta"], **effort)
        yield [
            name,
            rows,
            dim,
            draws.info.proposals / 4000,
            *(speed.ess_per_second for speed in (ours, numpyro, nutpie)),
            ours.ess_per_second / numpyro.ess_per_second,
            ours.ess_per_second / nutpie.ess_per_second,
            1 / ours.ess_per_second / floor_seconds(dim),
            *(speed.seconds_to_4000 for speed in (ours, numpyro, nutpie)),
        ]


def peers() -> None:
    columns = ["problem", "n", "p", "proposals a draw", "draws/s", "NumPyro ESS/s", "nutpie ESS/s"]
    columns += ["× NumPyro", "× nutpie", "× floor", "s to 4,000", "NumPyro s", "nutpie s"]
    with one_core():
        rows = table("Logit and Poisson", columns, peer_rows())
    for peer in ("NumPyro", "nutpie"):
        ratios = [row[columns.index(f"× {peer}")] for row in rows]
        mean = statistics.geometric_mean(ratios)
        print(f"\nOver {peer}: {mean:.0f} times in the geometric mean, {min(ratios):.1f} at worst.")


def growing_row(rows: int) -> list[Any]:
    rng = np.random.default_rng(0)
    X = np.column_stack([np.ones(rows), rng.normal(size=(rows, 7))])
    y = rng.random(rows) < special.expit(X @ np.linspace(-0.5, 0.5, 8))

    def set_up() -> pc.GLM:
        model = pc.GLM(X, y, "binomial", prior=pc.Normal(0, 2.5))
        model.sample(1, threads=1, progress=False)
        return model

    set_up() if rows < 10**5 else None
    seconds, model = timed(set_up)
    tracemalloc.start()
    set_up()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return [rows, 1e9 / draws_per_second(model), seconds, peak / X.nbytes]


def rows() -> None:
    columns = ["rows", "ns a draw", "set-up, s", "peak memory ÷ design matrix"]
    with one_core():
        table("Growing data: logit, 8 columns", columns, map(growing_row, (10**4, 10**5, 10**6)))


def thread_row(name: str) -> list[Any]:
    model = our_model(build(SOURCES[name]))
    size = round(draws_per_second(model, 0.1) / 2)

    def rate(threads: int) -> float:
        runs = [model.sample(size, threads=threads, progress=False).info for _ in range(5)]
        return size / statistics.median(run.seconds for run in runs)

    one, two = rate(1), rate(2)
    return [name, one, two, two / one]


def threads() -> None:
    columns = ["problem", "draws/s, 1 thread", "2 threads", "ratio"]
    table("Threads (wall clock)", columns, map(thread_row, ("wells", "birthwt", "hmda")))
    code = "import time; t = time.perf_counter(); import perfectc; print(time.perf_counter() - t)"
    seconds = [float(subprocess.check_output([sys.executable, "-c", code])) for _ in range(5)]
    print(f"\n`import perfectc` takes {statistics.median(seconds):.2f} s.")


if __name__ == "__main__":
    for part in sys.argv[1:] or ("peers", "rows", "threads"):
        {"peers": peers, "rows": rows, "threads": threads}[part]()
