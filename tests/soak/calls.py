"""Sound calls of the public interface, by area. `hostile.py` spoils one argument at a time."""

from functools import cache

import numpy as np
import pandas as pd

import perfectc as pc

LIMITS = {"rng": 1, "timeout": 0.3, "progress": False}
x = np.linspace(-1, 1, 12)
X, GROUPS, COUNTS = np.c_[np.ones(12), x], np.arange(12) % 3, np.arange(12) * 5 % 4
AMOUNTS, EVENTS = COUNTS + x / 2 + 1, COUNTS % 2
FRAME = pd.DataFrame({"y": EVENTS, "x": x, "g": GROUPS})
NORMAL, VARIANCE = pc.Normal(0, 2), pc.InverseGamma(3, 3)
P = np.array([[0.5, 0.5, 0], [0.2, 0.3, 0.5], [0.6, 0.1, 0.3]])


def sampled(build, method="auto", /, **arguments):
    return lambda **given: build(**given).sample(5, method=method, **LIMITS), arguments


def walked(build, /, **arguments):
    return lambda **given: build(**given).run(5, beta=0.9, warmup=5, **LIMITS), arguments


def glm(y, family, method="auto", **arguments):
    return sampled(pc.GLM, method, X=X, y=y, family=family, **arguments)


def normal_glm(**prior):
    return pc.GLM(X, EVENTS, "binomial", prior=pc.Normal(**prior))


def with_prior(law):
    def build(**parameters):
        model = pc.Model()
        model.observe(pc.Normal(model.param("a", law(**parameters)), 1), [0.5])
        return model

    return build


def declared(name, prior, shape, data):
    model = pc.Model()
    model.observe(pc.Poisson(model.param(name, prior, shape=shape)), data)
    return model


@cache
def fitted():
    model = pc.GLM(X, EVENTS, "binomial")
    return model, model.sample(5, rng=1)


def coin(rng, n):
    return rng.random(n) < 0.2


def uniform(*arguments):
    return arguments[-1].random()


def regression():
    return {
        "logit": glm(EVENTS, "binomial", link="logit", prior=NORMAL, trials=EVENTS + 1),
        "poisson": glm(COUNTS, "poisson", offset=x, weights=COUNTS + 1, missing="drop"),
        "gamma": glm(AMOUNTS, "gamma", "grid", dispersion=0.5),
        "gaussian": glm(AMOUNTS, "gaussian", prior=NORMAL, variance=VARIANCE),
        "groups": glm(COUNTS, "poisson", groups=GROUPS, group_sd=0.5),
        "multinomial": glm(GROUPS, "multinomial"),
        "choice": glm(
            GROUPS == 0, "conditional_logit", prior=NORMAL, choice_sets=np.arange(12) // 3
        ),
        "prior": sampled(normal_glm, mean=[0, 0], sd=[1, 2]),
        "covariance": sampled(normal_glm, cov=np.eye(2)),
        "formula": sampled(pc.glm, formula="y ~ x + C(g)", data=FRAME, family="binomial"),
    }


def running():
    weibull, limits = pc.models.WeibullMixture(2, 3, 1), LIMITS | {"threads": 1, "executor": None}
    chain = {"steps": 5, "beta": 0.9, "chains": 2, "start": 1.0, "step_size": 1.0, "warmup": 5}
    return {
        "sample": (pc.cftp.FiniteChain(P).sample, {"size": 5, "method": "auto", **limits}),
        "run": (weibull.run, chain | limits),
        "predict": (
            lambda **given: fitted()[0].predict(fitted()[1], **given),
            {"new_data": X, "scale": "link", "offset": None},
        ),
        "summary": (lambda **given: fitted()[1].summary(**given), {"quantiles": [0.1, 0.9]}),
    }


def models():
    m, priors = pc.models, {"between": VARIANCE, "within": VARIANCE}
    Y, wishart = np.c_[x, AMOUNTS - 2.5], pc.InverseWishart(4, np.eye(2))
    summary = {"means": [-1, 0.2, 2], "sizes": [4, 4, 4], "sse": 9}
    return {
        "ABO": sampled(m.ABO, counts=[9, 3, 1, 10]),
        "BetaBinomial": sampled(m.BetaBinomial, n=5, alpha=1, beta=2),
        "Ising": sampled(m.Ising, shape=(3, 3), beta=0.3, periodic=True, field=0.1),
        "graph": sampled(m.Ising.from_graph, couplings=1 - np.eye(3), beta=0.3),
        "MixtureWeight": sampled(m.MixtureWeight, f1=AMOUNTS, f2=x + 1, prior=pc.Beta(1, 2)),
        "Pump": sampled(m.Pump, failures=COUNTS, times=AMOUNTS, shape=2, prior=pc.Gamma(1, 1)),
        "NormalMeanVariance": sampled(m.NormalMeanVariance, mean=1, variance=4, n=11),
        "OneWay": sampled(m.OneWay, y=AMOUNTS, groups=GROUPS, **priors),
        "summary": sampled(m.OneWay.from_summary, "regeneration", **summary, **priors),
        "population": sampled(m.NormalPopulation, y=AMOUNTS, mean=NORMAL, variance=VARIANCE),
        "vectors": sampled(m.MultivariateNormalPopulation, Y=Y, mean=NORMAL, covariance=wishart),
        "Weibull": walked(m.WeibullMixture, shape=2, mixing_shape=3, mixing_rate=1),
        "correlation": walked(m.CommonCorrelation, Y=Y, mu=NORMAL, sigma2=VARIANCE),
        "WrightFisher": walked(m.WrightFisher, times=[0, 0.2, 0.5], values=[0.4, 0.5, 0.3]),
    }


def own_models():
    return {
        "Model": sampled(declared, name="a", prior=pc.Gamma(2, 1), shape=None, data=COUNTS),
        "Gamma": sampled(with_prior(pc.Gamma), shape=2, rate=1),
        "StudentT": sampled(with_prior(pc.StudentT), df=3, loc=0, scale=1),
        "Uniform": sampled(with_prior(pc.Uniform), "bisection", low=0, high=1),
        "Binomial": sampled(with_prior(pc.Binomial), n=3, p=0.5),
        "Mixture": sampled(with_prior(pc.Mixture), weights=[0.5, 0.5], components=[NORMAL] * 2),
    }


def own_chains():
    c, f, r = pc.cftp, pc.factories, pc.regeneration
    flat = {"log_density": lambda x: 0.0, "level_set": uniform, "mode": 0.5}
    tails = {"log_density": lambda x: -abs(x), "centre": (-1, 1), "rate": 1, "log_peak": 0}
    walk = {"update": lambda x, rng: rng.integers(3), "bottom": 0, "top": 2}
    tours = {"start": uniform, "step": lambda rng, x: x, "regeneration": lambda x, y: 0.6}
    halves = {"propose": uniform, "accept": lambda x, y: 0.5, "squeeze": lambda y: 0.5}
    target = {"log_bound": lambda x: -np.sum(x * x), "coin": lambda rng, x: True, "shape": 2}
    return {
        "FiniteChain": sampled(c.FiniteChain, P=P, first_lookback=1, max_lookback=64),
        "MonotoneChain": sampled(c.MonotoneChain, **walk, noise_size=0),
        "Multigamma": sampled(c.MultigammaChain, rho=0.5, common=uniform, residual=uniform),
        "RejectionChain": sampled(c.RejectionChain, **halves, shape=()),
        "SliceChain": sampled(c.SliceChain, **flat),
        "DominatedChain": sampled(c.DominatedChain, **tails, step=2),
        "linear": sampled(f.linear, coin=coin, a=2, slack=0.2),
        "concave": sampled(f.concave, coin=coin, function=lambda p: p / 2, margin=0.1, curvature=1),
        "portkey": sampled(f.portkey, coin_x=coin, coin_y=coin, log_c_x=0, beta=0.9),
        "poisson_coin": sampled(f.poisson_coin, function=lambda t: 0.5, bound=1, low=0, high=1),
        "SplitChain": sampled(r.SplitChain, **tours, bound=r.TailBound(1, 0.5)),
        "Target": walked(pc.barker.Target, **target),
    }


CALLS = {
    "regression": regression,
    "ready-made models": models,
    "Model": own_models,
    "own chains and coins": own_chains,
    "running and results": running,
}
