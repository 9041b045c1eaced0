"""Every sampler on random problems: by calibration if it has a proper prior, else by its law."""

from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

import perfectc as pc
from tests.soak import known_laws as laws
from tests.soak import small_models as small
from tests.soak.harness import tabulate
from tests.soak.priors import location_prior
from tests.soak.pvalues import (
    balance_scores,
    fisher,
    rank_pvalues,
    score_pvalues,
    uniform_rank,
    verdict,
)
from tests.soak.regressions import KINDS, conditional_logit, multinomial, regression

MAX_COST = 1e-3  # a dearer regression is refused on its data alone, which biases no rank


class Plan(NamedTuple):
    make: Callable
    problems: int
    draws: int
    method: str = "auto"


def glm(kinds, method, problems, draws=1000, **options):
    return Plan(partial(regression, kinds=kinds, **options), problems, draws, method)


MIXED_KINDS = ["logit", "poisson", "negative_binomial", "gamma"]
POSTERIORS = {
    **{f"{kind}, levelset": glm([kind], "levelset", 60) for kind in KINDS},
    **{f"{kind}, grid": glm([kind], "grid", 100, columns=4) for kind in KINDS},
    "multinomial, levelset": Plan(partial(multinomial, columns=3), 40, 1000, "levelset"),
    "multinomial, grid": Plan(partial(multinomial, columns=2), 100, 1000, "grid"),
    "conditional logit, levelset": Plan(
        partial(conditional_logit, columns=5), 60, 1000, "levelset"
    ),
    "conditional logit, grid": Plan(partial(conditional_logit, columns=4), 100, 1000, "grid"),
    "any family, auto": glm(KINDS, "auto", 30, columns=12, rows=1000),
    **{
        f"{kind}, random intercepts": glm(
            [kind], "mixed", 60, 500, columns=3, rows=60, levels=12, grouped=True
        )
        for kind in MIXED_KINDS
    },
    "fixed factor": glm(MIXED_KINDS, "mixed", 60, 500, columns=2, rows=100, levels=8),
    "normal regression": glm(["gaussian"], "envelope", 200, columns=10),
    "normal regression, other priors": glm(
        ["gaussian"], "envelope", 200, columns=3, prior=location_prior
    ),
    "normal random intercepts": glm(["gaussian"], "envelope", 100, levels=20, grouped=True),
    "NormalPopulation": Plan(small.population, 200, 1000),
    "MultivariateNormalPopulation": Plan(small.multivariate_population, 150, 1000),
    **{
        f"Pump, {method}": Plan(small.pump, 200, 1000, method)
        for method in ("monotone", "multigamma", "rejection")
    },
    **{
        f"MixtureWeight, {method}": Plan(small.mixture_weight, 200, 1000, method)
        for method in ("cftp", "read_once")
    },
    "ABO, rejection": Plan(small.blood_groups, 200, 1000, "rejection"),
    "ABO, bisection": Plan(small.blood_groups, 60, 200, "bisection"),
    "Model, rejection": Plan(small.any_model, 200, 1000, "rejection"),
    "Model, bisection": Plan(small.any_model, 40, 200, "bisection"),
    "Model, multishift": Plan(small.any_model, 40, 200, "multishift"),
}


def by_method(title, make, problems, **draws):
    return {
        f"{title}, {method}": Plan(partial(make, method=method), problems, size)
        for method, size in draws.items()
    }


LAWS = {
    **by_method("linear factory", laws.linear, 20, wide=100_000, huber=100_000, bernstein=5000),
    "concave factory": Plan(laws.concave, 20, 10_000),
    "portkey factories": Plan(laws.portkey, 20, 200_000),
    "divide and conquer": Plan(laws.divide_and_conquer, 20, 50_000),
    "Poisson coin": Plan(laws.poisson_coin, 20, 50_000),
    "SplitChain": Plan(laws.split_chain, 6, 3000),
    "ExponentialMetropolis": Plan(laws.exponential_metropolis, 10, 5000),
    "NormalMeanVariance": Plan(laws.mean_and_variance, 20, 100_000),
    "NormalMeanVariance, by a factory": Plan(
        partial(laws.mean_and_variance, factory="wide"), 20, 10_000
    ),
    **by_method("OneWay", laws.one_way, 8, envelope=100_000, regeneration=10_000),
    **by_method("FiniteChain", laws.finite_chain, 30, cftp=50_000, read_once=50_000, fill=20_000),
    **by_method("Ising", laws.ising, 20, random_cluster=50_000, heat_bath=50_000),
    "BetaBinomial": Plan(laws.beta_binomial, 20, 50_000),
    "SliceChain": Plan(laws.slices, 6, 5000),
    "DominatedChain": Plan(laws.dominated, 4, 300),
    "WeibullMixture (Barker)": Plan(laws.weibull_mixture, 3, 4000),
    "CommonCorrelation (Barker)": Plan(laws.common_correlation, 3, 500),
    "WrightFisher (Barker)": Plan(laws.wright_fisher, 1, 150),
}


def evidence_of(problem, draws, rng):
    """Return the rank of each true scalar and of the log-likelihood, and the balance scores."""
    draws = {name: draws[name] for name in problem.truth}
    truth = {name: np.asarray(value)[None] for name, value in problem.truth.items()}
    ranks = {
        f"{name}[{i}]": uniform_rank(column, value, rng)
        for name, values in draws.items()
        for i, (column, value) in enumerate(
            zip(values.reshape(len(values), -1).T, truth[name].ravel(), strict=True)
        )
    }
    scores = balance_scores(
        lambda x: problem.log_prior(x) + problem.log_likelihood(x),
        draws,
        problem.dimension or len(ranks),
    )
    # One call, so that equal likelihoods are rounded alike.
    logs = problem.log_likelihood({name: np.r_[truth[name], draws[name]] for name in truth})
    return ranks | {"log-likelihood": uniform_rank(logs[1:], logs[0], rng)}, scores


def calibrate(settings, name):
    plan, found, refused = POSTERIORS[name], defaultdict(list), 0
    for index in range(count := settings.scaled(plan.problems, least=2)):
        rng = settings.rng(name, index)
        try:
            problem = plan.make(rng)
            options = {"max_cost": MAX_COST} if isinstance(problem.model, pc.GLM) else {}
            options |= {"rng": rng, "threads": 1, "progress": False, "timeout": 600}
            draws = problem.model.sample(plan.draws, method=plan.method, **options)
            ranks, scores = evidence_of(problem, draws, rng)
        except Exception as error:
            if isinstance(error, pc.TooExpensiveError) and error.draws is None:
                refused += 1
                continue
            error.add_note(f"in problem {index}")
            raise
        for test, values in (rank_pvalues, ranks), (score_pvalues, scores):
            for subject, value in values.items():
                found[test, subject].append(value)
    assert refused <= max(1, count / 4), f"{refused} of {count} problems were refused"
    pvalues = {
        f"{subject}, {kind}": p
        for (test, subject), values in found.items()
        for kind, p in test(values).items()
    }
    return verdict([count, refused, plan.draws], pvalues)


def compare(settings, name):
    plan, found = LAWS[name], defaultdict(list)
    for index in range(count := settings.scaled(plan.problems)):
        rng = settings.rng(name, index)
        for position, histogram in enumerate(plan.make(rng).histograms(plan.draws, rng)):
            for kind, p in histogram.pvalues().items():
                found[f"statistic {position}, {kind}"].append(p)
    return verdict([count, plan.draws], {test: fisher(each) for test, each in found.items()})


def run(settings):
    columns = ["sampler", "problems", "refused", "draws each", "tests", "p"]
    failed = tabulate(settings, "Calibration", columns, calibrate, POSTERIORS)
    columns.remove("refused")
    return failed + tabulate(settings, "Exact laws", columns, compare, LAWS)
