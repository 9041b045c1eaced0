"""Samplers with random settings whose law is known exactly."""

import itertools
import math
import warnings
from collections.abc import Callable
from functools import partial
from operator import itemgetter
from typing import NamedTuple

import numpy as np
from scipy import linalg, special, stats

import perfectc as pc
from tests.soak.priors import between, one_of, whole
from tests.soak.pvalues import Histogram, Tabulated


class Known(NamedTuple):
    """``sample(size, rng=)`` gives draws, and `laws` pairs functions of them with their laws."""

    sample: Callable
    laws: list

    def histograms(self, size, rng, chunk=10**6):
        histograms = [Histogram(law, size) for _, law in self.laws]
        for done in range(0, size, chunk):
            draws = self.sample(min(chunk, size - done), rng=rng)
            for histogram, (statistic, _) in zip(histograms, self.laws, strict=True):
                histogram.add(statistic(draws))
        return histograms


def known(model, method, *laws, **by_name):
    sample = partial(model.sample, method=method, threads=1, progress=False, timeout=600)
    return Known(sample, [*laws, *((itemgetter(name), law) for name, law in by_name.items())])


# ---- Factories


def coin(p):
    return lambda rng, n: rng.random(n) < p


def tosses(model, chance, method="auto"):
    return known(model, method, heads=[1 - chance, chance])


def linear(rng, method):
    a, slack = between(rng, 1.05, 4), rng.uniform(0.15, 0.5)
    chance = (1 - slack) * min(1, rng.uniform(0, 1.3))  # often at the very edge
    return tosses(pc.factories.linear(coin(chance / a), a, slack), chance, method)


def concave(rng):
    top, p = rng.uniform(0.3, 0.8), rng.random()
    model = pc.factories.concave(
        coin(p), lambda p: top * math.sin(2 * p), margin=1 - top, curvature=4 * top
    )
    return tosses(model, top * math.sin(2 * p))


def portkey(rng):
    (p_x, p_y), (c_x, c_y) = rng.uniform(0.05, 1, 2), between(rng, 0.2, 5, 2)
    beta, flipped = min(1, rng.uniform(0.5, 1.2)), rng.random() < 0.5
    factory = pc.factories.flipped_portkey if flipped else pc.factories.portkey
    model = factory(coin(p_x), coin(p_y), np.log(c_x), np.log(c_y), beta=beta)
    whole_weight = c_x * p_x + c_y * p_y + (c_x + c_y) * (1 - beta) / beta
    return tosses(model, (c_x * p_x if flipped else c_y * p_y) / whole_weight)


def divide_and_conquer(rng):
    p, log_c = rng.uniform(0.5, 1, (n := whole(rng, 2, 7), 2)), rng.normal(0, 0.3, (n, 2))
    factors = [(*map(coin, chances), *logs) for chances, logs in zip(p, log_c, strict=True)]
    log_odds = (np.log(p) + log_c).sum(axis=0) @ [-1, 1]
    return tosses(pc.factories.divide_and_conquer(factors), special.expit(log_odds))


def poisson_coin(rng):
    a, high = between(rng, 0.2, 2, 2)
    model = pc.factories.poisson_coin(lambda t: a * t, a * high * rng.uniform(1, 2), 0, high)
    return tosses(model, math.exp(-a * high**2 / 2))


# ---- Regeneration, and the one-way model


def split_chain(rng):
    """A step regenerates with chance s(x), and otherwise follows the rest of the kernel."""
    small, rest = rng.dirichlet(np.ones(4)), rng.dirichlet(np.full(4, 0.5), 4)
    s = rng.uniform(0.4, 0.8, 4)
    P = np.outer(s, small) + (1 - s)[:, None] * rest
    first, rows = small.cumsum(), P.cumsum(axis=1)
    chain = pc.regeneration.SplitChain(
        lambda rng: int(first.searchsorted(rng.random())),
        lambda rng, x: int(rows[x].searchsorted(rng.random())),
        lambda x, y: s[x] * small[y] / P[x, y],
        pc.regeneration.TailBound(1, 1 - s.min()),
    )
    return known(chain, "auto", state=stationary(P))


def exponential_metropolis(rng):
    return known(pc.models.ExponentialMetropolis(rng.uniform(2, 6)), "auto", x=stats.expon)


def mean_and_variance(rng, **options):
    mean, variance, n = rng.normal(0, 100), between(rng, 1e-3, 1e3), whole(rng, 5, 1000)
    return known(
        pc.models.NormalMeanVariance(mean, variance, n, **options),
        "regeneration",
        mu=stats.t(n - 2, mean, np.sqrt(variance / (n - 2))),
        theta=stats.invgamma((n - 2) / 2, scale=n * variance / 2),
    )


def one_way(rng, method):
    """Each variance by quadrature, and mu and an effect given the variances."""
    groups, (a, c), (b, d) = whole(rng, 3, 8), between(rng, 2, 6, 2), between(rng, 2, 10, 2)
    sizes = rng.integers(1, 12, groups) if method == "envelope" else np.full(groups, 4)
    means, freedom = rng.normal(5, 1, groups), sizes.sum() - groups
    sse = rng.gamma(freedom / 2, 2)

    def given(between, within):
        weights = 1 / (between[..., None] + within[..., None] / sizes)
        return weights, weights @ means / weights.sum(axis=-1)

    grid = np.linspace(-5, 11, 501)
    u, v = np.meshgrid(grid, grid, indexing="ij")
    weights, centre = given(np.exp(u), np.exp(v))
    squares = weights * (means - centre[..., None]) ** 2
    logs = ((np.log(weights) - squares).sum(axis=-1) - np.log(weights.sum(axis=-1))) / 2
    logs -= a * u + b * np.exp(-u) + (c + freedom / 2) * v + (d + sse / 2) * np.exp(-v)

    def mu_score(x):
        weights, centre = given(x["var_between"], x["var_within"])
        return (x["mu"] - centre) * np.sqrt(weights.sum(axis=-1))

    def effect_score(x):
        prior, data = 1 / x["var_between"], sizes[0] / x["var_within"]
        pull = prior * (x["effects"][:, 0] - x["mu"]) + data * (x["effects"][:, 0] - means[0])
        return pull / np.sqrt(prior + data)

    priors = {"between": pc.InverseGamma(a, b), "within": pc.InverseGamma(c, d)}
    return known(
        pc.models.OneWay.from_summary(means, sizes, sse, **priors),
        method,
        (lambda x: np.log(x["var_between"]), Tabulated(grid, special.logsumexp(logs, axis=1))),
        (lambda x: np.log(x["var_within"]), Tabulated(grid, special.logsumexp(logs, axis=0))),
        (mu_score, stats.norm),
        (effect_score, stats.norm),
    )


# ---- Coupling from the past


def stationary(P):
    return np.abs(linalg.null_space(P.T - np.eye(len(P)), rcond=1e-10)[:, 0])


def finite_chain(rng, method):
    """A random cycle with chords, which may be periodic; or a monotone chain."""
    n = whole(rng, 2, 12)
    P = rng.uniform(0.2, 1, (n, n)) * (rng.random((n, n)) < rng.random())
    P += np.roll(np.eye(n), 1, axis=1)
    if rng.random() < 0.3:
        P = np.diff(-np.sort(-rng.dirichlet(np.ones(n), n).cumsum(axis=1), axis=0), prepend=0)
    P /= P.sum(axis=1, keepdims=True)
    return known(pc.cftp.FiniteChain(P), method, state=stationary(P))


def ising(rng, method):
    n = int(rng.integers(3, 8))
    J = np.triu(rng.uniform(0, 1.5 / n, (n, n)) * (rng.random((n, n)) < 0.7), 1)
    field = rng.normal(0, 0.3, n) * rng.integers(2)
    field = field if method == "heat_bath" else np.abs(field) * one_of(rng, [-1, 1])
    signs = rng.choice([1, one_of(rng, [-1, 1])], n)  # half of the models have negative bonds
    J, field = J * np.outer(signs, signs), field * signs
    spins = np.array(list(itertools.product([-1, 1], repeat=n)))
    law = np.exp(((spins @ J) * spins).sum(axis=1) + spins @ field)
    model = pc.models.Ising.from_graph(J + J.T, field=field)
    return known(model, method, (lambda x: (x["spins"] > 0) @ 2 ** np.arange(n)[::-1], law))


def beta_binomial(rng):
    n, (a, b) = whole(rng, 1, 20), between(rng, 0.7, 6, 2)
    model, method = pc.models.BetaBinomial(n, a, b), one_of(rng, ["cftp", "read_once", "fill"])
    return known(
        model, method, x=stats.betabinom.pmf(range(n + 1), n, a, b), theta=stats.beta(a, b)
    )


def slices(rng):
    rate = between(rng, 0.5, 10)
    chain = pc.cftp.SliceChain(
        lambda x: -rate * x, lambda level, rng: rng.random() * min(1, -level / rate), 0.0
    )
    method = one_of(rng, ["cftp", "read_once"])
    return known(chain, method, state=stats.truncexpon(rate, 0, 1 / rate))


def dominated(rng):
    """Two Laplace laws, of one scale."""
    gap, scale, share = rng.uniform(0, 2), between(rng, 0.5, 2), rng.random()

    def log_density(x):
        left, right = abs(x) / scale, abs(x - gap) / scale
        return math.log(share + (1 - share) * math.exp(left - right)) - left

    low = -one_of(rng, [0.1, 20]) * scale  # the wide centre needs the long walk
    chain = pc.cftp.DominatedChain(log_density, centre=(low, gap), rate=1 / scale, log_peak=0)

    def level(x):
        left, right = (stats.laplace.cdf(x["state"], loc, scale) for loc in (0, gap))
        return share * left + (1 - share) * right

    return known(chain, "auto", (level, stats.uniform))


# ---- Barker chains. The "draws" are the ends of short chains, each from an exact start.


def run_briefly(model, rng, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that so short a run has not mixed
        beta = min(1, rng.uniform(0.8, 1.05))
        options = {"steps": 10, "beta": beta, "warmup": 0} | options
        chain = model.run(rng=rng, threads=1, progress=False, timeout=600, **options)
    return {name: chain[name][:, -1] for name in chain}


def one_at_a_time(end_of_a_chain):
    def sample(size, rng):
        ends = [end_of_a_chain(rng) for _ in range(size)]
        return {name: np.concatenate([end[name] for end in ends]) for name in ends[0]}

    return sample


def weibull_mixture(rng):
    shape, a, b = between(rng, 1, 8), between(rng, 2, 10), between(rng, 0.1, 10)
    model, grid = pc.models.WeibullMixture(shape, a, b), np.linspace(-20, 7, 2701)
    # The logarithm of b theta is that of a gamma variable, plus a Gumbel one.
    terms = stats.loggamma.pdf(grid, a) * stats.gumbel_l.pdf(
        (grid[:, None] - grid).clip(max=3) * shape
    )

    def sample(size, rng):
        starts = rng.gamma(a, 1 / b, size) * rng.weibull(shape, size)
        return run_briefly(model, rng, chains=size, start=starts, step_size=starts.std())

    law = Tabulated(grid, np.log(terms.sum(axis=1) + 1e-300))
    return Known(sample, [(lambda x: np.log(b * x["theta"]), law)])


def common_correlation(rng):
    """Parameters from the prior are an exact start for data drawn from them, and stay in law."""
    p, n, centre = int(rng.integers(2, 5)), 8, rng.normal(0, 0.2)
    mu, sigma2 = stats.norm(centre, 0.15), stats.invgamma(6, scale=0.5)
    priors = {"mu": pc.Normal(centre, 0.15), "sigma2": pc.InverseGamma(6, 0.5)}

    def end_of_a_chain(rng):
        start = {"mu": rng.normal(centre, 0.15), "sigma2": 0.5 / rng.gamma(6), "R": -np.eye(p)}
        while np.linalg.eigvalsh(start["R"])[0] <= 0:
            upper = np.triu(rng.normal(start["mu"], np.sqrt(start["sigma2"]), (p, p)), 1)
            start["R"] = np.eye(p) + upper + upper.T
        Y = rng.multivariate_normal(np.zeros(p), start["R"], n)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # that the columns are not standardised
            model = pc.models.CommonCorrelation(Y, **priors)
        end = run_briefly(model, rng, start=start, steps=30, beta=0.9)
        return end | {"squares": [np.sum(Y.T * np.linalg.solve(end["R"][0], Y.T))]}

    laws = {"mu": mu, "sigma2": sigma2, "squares": stats.chi2(n * p)}
    return Known(one_at_a_time(end_of_a_chain), [(itemgetter(k), law) for k, law in laws.items()])


def wright_fisher(rng):
    """As above, but the hidden path has no exact start, so these chains have a warm-up."""
    times, prior = np.cumsum(rng.uniform(0.1, 0.4, 6)), (pc.Uniform(5, 10), pc.Uniform(0.3, 0.7))

    def end_of_a_chain(rng):
        start = {"gamma1": rng.uniform(5, 10), "gamma2": rng.uniform(0.3, 0.7)}
        values = pc.models.WrightFisher.simulate(times, **start, start=0.5, rng=rng)
        model = pc.models.WrightFisher(times, values, prior=prior)
        return run_briefly(model, rng, start=start, steps=100, warmup=100, beta=0.99)

    laws = {"gamma1": stats.uniform(5, 5), "gamma2": stats.uniform(0.3, 0.4)}
    return Known(one_at_a_time(end_of_a_chain), [(itemgetter(k), law) for k, law in laws.items()])
