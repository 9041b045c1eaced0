"""Random intercepts and a fixed factor of many levels, beside NumPyro's NUTS.

Both run on one core, and are timed in CPU seconds once set up, compiled and warmed up. The data and
priors are those of tests/reference/glm_corpus.py. Each of our draws includes every effect.
NumPyro's figure is the least effective sample size a second over the coefficients and the groups'
sd. With random intercepts it has a diagonal mass matrix and the better of the centred and
non-centred forms; for the fixed factor, a dense one. The other tables use simulated logistic data.
"""

from __future__ import annotations

import statistics
from functools import partial

import numpy as np
from scipy import special

import perfectc as pc
from benchmarks.harness import draws_per_second, one_core, table, timed
from benchmarks.peers import numpyro_speed
from tests.reference import glm_corpus

SOURCES = {**glm_corpus.MIXED_SOURCES, "churn_state": glm_corpus.WIDE_SOURCES["churn_state"]}
COSTS = ["set-up, s", "proposals a draw"]


def peer_model(data, centred=True):
    import numpyro
    from numpyro import distributions as laws

    eta = data.X @ numpyro.sample("beta", laws.Normal(0.0, data.prior_sd))
    if data.groups is not None:
        sd, zeros = numpyro.sample("sd", laws.Exponential(1.0)), np.zeros(data.groups.max() + 1)
        raw = numpyro.sample("raw", laws.Normal(zeros, sd if centred else 1.0))
        eta += (raw if centred else sd * raw)[data.groups]
    # Only the terms that vary, so that the peer spends nothing on constants.
    if data.family == "poisson":
        from jax.numpy import exp

        numpyro.factor("y", (data.y * eta - exp(eta)).sum())
    else:
        from jax.nn import softplus

        trials = 1.0 if data.trials is None else data.trials
        numpyro.factor("y", (data.y * eta - trials * softplus(eta)).sum())


def peer_speed(data):
    if data.groups is None:
        return numpyro_speed(partial(peer_model, data), ["beta"], draws=2000).ess_per_second
    options = {"dense_mass": False, "warmup": 500, "draws": 2000}
    return max(
        numpyro_speed(partial(peer_model, data, centred), ["beta", "sd"], **options).ess_per_second
        for centred in (True, False)
    )


def measure(model, size=1000):
    setup, _ = timed(lambda: model.sample(0, threads=1, progress=False))
    seconds, draws = timed(lambda: model.sample(size, rng=1, threads=1, progress=False))
    return setup, draws.info.proposals / size, seconds


def real_row(name):
    data = glm_corpus.build(SOURCES[name])
    prior = pc.Normal(0, data.prior_sd)
    model = pc.GLM(data.X, data.y, data.family, prior=prior, trials=data.trials, groups=data.groups)
    setup, proposals, _ = measure(model)
    ours, theirs = draws_per_second(model), peer_speed(data)
    groups = "" if data.groups is None else int(data.groups.max() + 1)
    return name, len(data.y), groups, data.X.shape[1], setup, proposals, ours, theirs, ours / theirs


def simulate(groups, rows, coefficients):
    rng = np.random.default_rng(1)
    X = np.column_stack([np.ones(rows), rng.normal(size=(rows, coefficients - 1))])
    codes = np.arange(rows) % groups
    eta = X @ rng.normal(0, 0.4, coefficients) + rng.normal(0, 0.8, groups)[codes]
    return X, rng.binomial(1, special.expit(eta)), codes


def sixty_levels_row(kind):
    X, y, codes = simulate(60, 3000, 5)
    if kind == "fixed factor":
        X, codes = np.column_stack([X, np.eye(60)[codes][:, 1:]]), None
    model = pc.GLM(X, y, "binomial", prior=pc.Normal(0, 2.5), groups=codes)
    setup, proposals, seconds = measure(model, 4000)
    return kind, setup, proposals, setup + seconds


def scaling_row(groups, coefficients):
    X, y, codes = simulate(groups, 10 * groups, coefficients)
    model = pc.GLM(X, y, "binomial", prior=pc.Normal(0, 2.5), groups=codes)
    size = max(200, 100_000 // groups)
    setup, proposals, seconds = measure(model, size)
    micro = 1e6 * seconds / size
    return groups, coefficients, setup, proposals, micro, 1e3 * micro / len(y)


def main():
    with one_core():
        scaling_row(5, 2)  # so that no row pays for the imports
        sizes = ["problem", "rows", "groups", "coefficients"]
        columns = [*sizes, *COSTS, "draws/s", "NumPyro ESS/s", "ratio"]
        ratios = [row[-1] for row in table("Real data", columns, map(real_row, SOURCES))]
        print(f"\nGeometric mean of the ratios: {statistics.geometric_mean(ratios):.1f}.")
        table(
            "60 levels, 5 other coefficients and 3,000 rows",
            ["levels as", *COSTS, "4,000 draws with set-up, s"],
            map(sixty_levels_row, ["random intercepts", "fixed factor"]),
        )
        shapes = [(groups, 4) for groups in (20, 100, 500, 5000)] + [(100, 8), (100, 11)]
        table(
            "Cost against groups and coefficients, with 10 rows a group",
            ["groups", "coefficients", *COSTS, "microseconds a draw", "nanoseconds a row"],
            (scaling_row(*shape) for shape in shapes),
        )


if __name__ == "__main__":
    main()
