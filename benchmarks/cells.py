"""`pc.Model` by rejection, beside NumPyro's NUTS and SciPy's transformed density rejection.

Everything runs on one core and is timed in CPU seconds. Set-up runs from the first line of the
model to the first draw. Our draws are independent, so each is one effective sample. NumPyro's
figure is the effective samples a second of its worst parameter, in float64 with a dense mass
matrix, in one compiled loop, leaving out its compilation and warm-up. The data are simulated, 100
observations each.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy import special
from scipy.stats.sampling import TransformedDensityRejection

import perfectc as pc
from benchmarks.harness import draws_per_second, one_core, table, timed
from benchmarks.peers import numpyro_speed

RNG = np.random.default_rng(0)
X = np.linspace(0.1, 10, 100)
DESIGN = np.column_stack([np.ones(100), RNG.standard_normal((100, 5))])
SAMPLE = RNG.normal(3, 2, 100)
LINE = 1 + 0.5 * X + RNG.standard_t(4, 100)
DECAY = RNG.normal(3 * np.exp(-0.4 * X), 0.2)
SATURATION = RNG.normal(5 * X / (2 + X), 0.3)
LIFETIMES = 5 * RNG.weibull(2, 100)
EVENTS = 1.0 * (RNG.random(100) < special.expit(0.5 * DESIGN[:, :3].sum(axis=1)))

# Each model is written once, for `k`: either library behind the same few names.


def location(k: Any) -> None:
    k.observe(k.d.Cauchy(k.param("mu", k.d.Normal(0, 10)), 2), SAMPLE)


def normal(k: Any) -> None:
    k.observe(k.d.Normal(k.param("mu", k.d.Normal(0, 10)), k.param("s", k.d.HalfNormal(5))), SAMPLE)


def weibull(k: Any) -> None:
    shape, scale = k.param("shape", k.d.Gamma(1, 0.1)), k.param("scale", k.d.LogNormal(0, 3))
    k.observe(k.weibull(shape, scale), LIFETIMES)


def robust_line(k: Any) -> None:
    a, b = k.param("a", k.d.Normal(0, 10)), k.param("b", k.d.Normal(0, 10))
    k.observe(k.d.StudentT(4, a + b * X, k.param("s", k.d.HalfNormal(5))), LINE)


def decay(k: Any) -> None:
    a, rate = k.param("a", k.d.Normal(0, 10)), k.param("rate", k.d.Gamma(2, 1))
    k.observe(k.d.Normal(a * k.exp(-rate * X), k.param("s", k.d.HalfNormal(1))), DECAY)


def saturation(k: Any) -> None:
    top, half = k.param("top", k.d.LogNormal(0, 2)), k.param("half", k.d.LogNormal(0, 2))
    k.observe(k.d.Normal(top * X / (half + X), k.param("s", k.d.Exponential(1))), SATURATION)


def logistic(count: int) -> Callable[[Any], None]:
    def write(k: Any) -> None:
        beta = k.param("beta", k.d.Normal(np.zeros(count), 2.5))
        k.observe(k.logit(DESIGN[:, :count] @ beta), EVENTS)

    return write


MODELS = {
    "Cauchy location (1)": location,
    "normal mean and sd (2)": normal,
    "Weibull lifetimes (2)": weibull,
    "line with t errors (3)": robust_line,
    "exponential decay (3)": decay,
    "Michaelis-Menten (3)": saturation,
    "logistic regression (3)": logistic(3),
    "logistic regression (5)": logistic(5),
}


def set_up(write: Callable[[Any], None]) -> tuple[float, pc.Model]:
    def work() -> pc.Model:
        m = pc.Model()
        write(
            SimpleNamespace(
                d=pc,
                param=m.param,
                observe=m.observe,
                exp=pc.math.exp,
                weibull=pc.Weibull,
                logit=lambda eta: pc.Bernoulli(pc.math.expit(eta)),
            )
        )
        m.sample(1, threads=1, progress=False)
        return m

    return timed(work)


def nuts(write: Callable[[Any], None]) -> float:
    import jax.numpy as jnp
    import numpyro
    from numpyro import distributions

    names: dict[str, None] = {}

    def param(name: str, prior: Any) -> Any:
        names[name] = None
        return numpyro.sample(name, prior)

    library = SimpleNamespace(
        d=distributions,
        param=param,
        observe=lambda law, data: numpyro.sample("data", law, obs=data),
        exp=jnp.exp,
        weibull=lambda shape, scale: distributions.Weibull(scale, shape),
        logit=lambda eta: distributions.Bernoulli(logits=eta),
    )
    numpyro.handlers.seed(lambda: write(library), 0)()
    return numpyro_speed(lambda: write(library), list(names)).ess_per_second


def against_nuts() -> Iterator[tuple[object, ...]]:
    for name, write in MODELS.items():
        seconds, model = set_up(write)
        ours, theirs = draws_per_second(model), nuts(write)
        yield name, seconds, ours, theirs, ours / theirs


def against_scipy() -> Iterator[tuple[object, ...]]:
    laws = {
        pc.Beta(25, 75): (
            lambda x: 24 * math.log(4 * x) + 74 * math.log((1 - x) / 0.75),
            lambda x: 24 / x - 74 / (1 - x),
            0.25,
            (0, 1),
        ),
        pc.Gamma(3, 1): (lambda x: 2 * math.log(x) - x, lambda x: 2 / x - 1, 2, (0, math.inf)),
        pc.Normal(0, 1): (lambda x: -x * x / 2, lambda x: -x, 0, (-math.inf, math.inf)),
    }
    for prior, law in laws.items():
        seconds, model = set_up(lambda k, prior=prior: k.param("x", prior))
        yield prior, 1e3 * seconds, draws_per_second(model), *transformed_density(*law)


def transformed_density(
    log_pdf: Callable[[float], float],
    score: Callable[[float], float],
    centre: float,
    domain: tuple[float, float],
) -> tuple[float, float]:
    def pdf(x: float) -> float:
        return math.exp(log_pdf(x)) if domain[0] < x < domain[1] else 0.0

    density = SimpleNamespace(pdf=pdf, dpdf=lambda x: pdf(x) and pdf(x) * score(x))
    seconds, sampler = timed(
        lambda: TransformedDensityRejection(
            density, center=centre, domain=domain, random_state=np.random.default_rng(1)
        )
    )
    return 1e3 * seconds, 4e6 / timed(lambda: sampler.rvs(4_000_000))[0]


def by_dimension() -> Iterator[tuple[object, ...]]:
    for count in range(1, DESIGN.shape[1] + 1):
        seconds, model = set_up(logistic(count))
        draws = model.sample(10_000, rng=1, progress=False)
        info, evidence = draws.info, draws.log_evidence
        costs = info.proposals / info.size, info.evaluations / info.size
        width = evidence.upper - evidence.lower
        yield count, seconds, info.max_cells, *costs, width, draws_per_second(model)


def main() -> None:
    set_up(logistic(1))  # imports
    with one_core():
        table(
            "Cell rejection and NUTS",
            ["model (parameters)", "set-up, s", "draws/s", "NumPyro ESS/s", "ratio"],
            against_nuts(),
        )
        table(
            "One dimension: SciPy is given the density, its derivative and its centre",
            ["law", "set-up, ms", "draws/s", "SciPy set-up, ms", "SciPy draws/s"],
            against_scipy(),
        )
        table(
            "Cost by dimension: logistic regression",
            [
                "parameters",
                "set-up, s",
                "cells",
                "proposals a draw",
                "evaluations a draw",
                "width of log evidence bounds",
                "draws/s",
            ],
            by_dimension(),
        )


if __name__ == "__main__":
    main()
