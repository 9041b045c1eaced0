"""One small model for each exact sampler, with the method that selects it, and for each chain."""

import numpy as np

import perfectc as pc

RNG = np.random.default_rng(0)
X = np.column_stack([np.ones(60), RNG.normal(size=60)])
GROUPS = np.arange(60) % 10
AMOUNTS = X @ [1, 0.5] + RNG.normal(size=10)[GROUPS] + RNG.normal(size=60)
EVENTS = AMOUNTS > 1
PRIOR, VARIANCE = pc.Normal(0, 2.5), pc.InverseGamma(3, 3)
CHAIN = [[0.5, 0.4, 0.1], [0.2, 0.3, 0.5], [0.6, 0.1, 0.3]]


def coin(rng, n):
    return rng.random(n) < 0.1


def decay():
    model = pc.Model()
    rate = model.param("rate", pc.Gamma(2, 1))
    model.observe(pc.Normal(pc.math.exp(-rate * np.arange(3.0)), 0.2), [1.1, 0.5, 0.2])
    return model


def pump():
    frame = pc.datasets.pumps()
    return pc.models.Pump(frame["failures"], frame["time"])


def one_way():
    return pc.models.OneWay(AMOUNTS, GROUPS, between=VARIANCE, within=VARIANCE)


def logit(**options):
    return pc.GLM(X, EVENTS, "binomial", prior=PRIOR, **options)


def gaussian(prior=PRIOR, **options):
    return pc.GLM(X, AMOUNTS, "gaussian", prior=prior, variance=VARIANCE, **options)


SAMPLERS = {
    "level sets": (lambda: pc.glm("switch ~ arsenic", pc.datasets.wells(), "binomial"), "levelset"),
    "grid": (logit, "grid"),
    "random intercepts": (lambda: logit(groups=GROUPS), "mixed"),
    "fixed factor": (
        lambda: pc.GLM(
            np.column_stack([X[:, 1], np.eye(10)[GROUPS]]), EVENTS, "binomial", prior=PRIOR
        ),
        "mixed",
    ),
    "normal regression": (gaussian, "envelope"),
    "heavy-tailed prior": (lambda: gaussian(pc.Cauchy(0, 2)), "envelope"),
    "normal intercepts": (lambda: gaussian(groups=GROUPS), "envelope"),
    "population": (lambda: pc.models.NormalPopulation(AMOUNTS, PRIOR, VARIANCE), "envelope"),
    "one-way envelope": (one_way, "envelope"),
    "regeneration": (lambda: pc.models.NormalMeanVariance(1, 4, 11), "regeneration"),
    "factory": (lambda: pc.factories.linear(coin, 2), "huber"),
    "finite CFTP": (lambda: pc.cftp.FiniteChain(CHAIN), "cftp"),
    "Fill": (lambda: pc.cftp.FiniteChain(CHAIN), "fill"),
    "read-once": (lambda: pc.cftp.FiniteChain(CHAIN), "read_once"),
    "Ising": (lambda: pc.models.Ising((4, 4), 0.4), "auto"),
    "pump": (pump, "multigamma"),
    "cell rejection": (decay, "rejection"),
    "bisection": (lambda: pc.models.ABO([9, 3, 1, 10]), "bisection"),
}

CHAINS = {
    "Weibull mixture": lambda: pc.models.WeibullMixture(10, 10, 100),
    "common correlation": lambda: pc.models.CommonCorrelation(
        np.random.default_rng(1).normal(size=(200, 3))
    ),
    "Wright-Fisher": lambda: pc.models.WrightFisher(
        [0, 0.1, 0.2, 0.3], [0.5, 0.6, 0.45, 0.55], prior=(pc.Normal(8, 1), pc.Beta(2, 2))
    ),
}
