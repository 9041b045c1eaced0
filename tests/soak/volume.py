"""A hundred million draws from each fast sampler, against a closed form or quadrature."""

from functools import partial

import numpy as np
from scipy import special, stats

import perfectc as pc
from tests.soak import known_laws
from tests.soak.harness import tabulate
from tests.soak.known_laws import known
from tests.soak.pvalues import Tabulated, verdict

DRAWS = 10**8
FLAT = pc.Normal(0, 1e6)  # which changes no density below by a part in 1e9


def along(direction):
    return lambda draws: draws["beta"] @ direction


def skew_normal(rng, method):
    """One probit success under a standard normal prior."""
    model = pc.GLM([[1.2, 1.6]], [1], "binomial", link="probit", prior=pc.Normal(0, 1))
    return known(model, method, (along([0.6, 0.8]), stats.skewnorm(2)))


def log_gamma(rng):
    """Three Poisson counts and three coefficients: each mean is a gamma variable."""
    X = np.array([[1.0, 0.3, -1], [1, 1, 0.5], [1, -2, 0.2]])
    model = pc.GLM(X, [8, 30, 200], "poisson", prior=FLAT)
    laws = (along(X[0]), stats.loggamma(8)), (along(X[2]), stats.loggamma(200))
    return known(model, "levelset", *laws)


def logistic(rng):
    """Enough distinct rows that the squeezes and the single-precision pass take part."""
    X = np.c_[np.ones(200), rng.normal(size=200)]
    y = rng.random(200) < special.expit(X @ [-1, 1])
    grid = np.linspace(-3, 3, 801)
    intercepts, slopes = grid - 1.2, grid + 1.2
    signed = np.where(y, 1, -1)[:, None] * (X[:, 1:] * slopes)
    logs = [special.log_expit(signed + np.where(y, a, -a)[:, None]).sum(0) for a in intercepts]
    logs = np.array(logs) - np.add.outer(intercepts**2, slopes**2) / 8
    return known(
        pc.GLM(X, y, "binomial", prior=pc.Normal(0, 2)),
        "levelset",
        (along([1, 0]), Tabulated(intercepts, special.logsumexp(logs, axis=1))),
        (along([0, 1]), Tabulated(slopes, special.logsumexp(logs, axis=0))),
    )


def normal_population(rng):
    y = rng.normal(3, 2, 8)
    model = pc.models.NormalPopulation(y, FLAT, pc.InverseGamma(2, 3))
    shape, scale = 2 + 7 / 2, 3 + 8 * y.var() / 2
    mean = stats.t(2 * shape, y.mean(), np.sqrt(scale / shape / 8))
    return known(model, "envelope", mean=mean, variance=stats.invgamma(shape, 0, scale))


def conjugate_model(rng):
    model = pc.Model()
    model.observe(pc.Poisson(model.param("rate", pc.Gamma(1.5, 2))), [0, 3, 1])
    return known(model, "rejection", rate=stats.gamma(5.5, 0, 1 / 5))


def linear_factory(rng):
    return known_laws.tosses(pc.factories.linear(known_laws.coin(0.3), 1.5, 0.5), 0.45)


SAMPLERS = {
    "logit, levelset (quadrature)": logistic,
    "probit, levelset (skew normal)": partial(skew_normal, method="levelset"),
    "probit, grid (skew normal)": partial(skew_normal, method="grid"),
    "poisson, levelset (log gamma)": log_gamma,
    "NormalPopulation (t, inverse gamma)": normal_population,
    "Model, rejection (gamma)": conjugate_model,
    "linear factory": linear_factory,
    "portkey factory": known_laws.portkey,
}


def check(settings, name):
    rng, size = settings.rng(name), settings.scaled(DRAWS)
    histograms = SAMPLERS[name](rng).histograms(size, rng)
    pvalues = {
        f"statistic {position}, {kind}": p
        for position, histogram in enumerate(histograms)
        for kind, p in histogram.pvalues().items()
    }
    return verdict([size, max(each.cdf_error() for each in histograms)], pvalues)


def run(settings):
    columns = ["sampler", "draws", "largest CDF error", "tests", "p"]
    return tabulate(settings, "Long runs", columns, check, SAMPLERS)
