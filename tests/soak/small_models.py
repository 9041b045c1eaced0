"""Random problems for the ready-made models, and for `Model`."""

import numpy as np
from scipy import special, stats

import perfectc as pc
from tests.soak.priors import (
    Prior,
    Problem,
    between,
    covariance,
    draw_from,
    location_prior,
    normal_prior,
    positive_prior,
    problem_of,
    share_prior,
    total,
    variance_prior,
    whole,
)


def population(rng):
    mean = location_prior(rng, 2.0, normal=rng.random() < 0.3)
    priors = {"mean": mean, "variance": variance_prior(rng)}
    truth = draw_from(priors, rng)
    y = rng.normal(truth["mean"], np.sqrt(truth["variance"]), whole(rng, 1, 100))

    def log_likelihood(x):
        return stats.norm.logpdf(y[:, None], x["mean"], np.sqrt(x["variance"])).sum(axis=0)

    model = pc.models.NormalPopulation(y, mean.ours, priors["variance"].ours)
    return problem_of(priors, model, truth, log_likelihood)


def wishart_kernel(matrices, power, scatter):
    """The logarithm of det(S)^(-power / 2) exp(-trace(scatter S^-1) / 2), or NaN if not S > 0."""
    values, vectors = np.linalg.eigh(matrices)
    return -(power * np.log(values) + (vectors * (scatter @ vectors)).sum(-2) / values).sum(-1) / 2


def multivariate_population(rng):
    p, n = int(rng.integers(2, 5)), whole(rng, 1, 60)
    mean = (normal_prior if rng.random() < 0.6 else location_prior)(rng, np.full(p, 2.0))
    df, scale = p + between(rng, 1, 8), covariance(rng, between(rng, 0.5, 4, p))
    truth = {"mean": mean.draw(rng), "covariance": stats.invwishart.rvs(df, scale, 1, rng)}
    Y = rng.multivariate_normal(truth["mean"], truth["covariance"], n)

    def log_prior(x):
        return mean.log_density(x["mean"]) + wishart_kernel(x["covariance"], df + p + 1, scale)

    def log_likelihood(x):
        errors = Y - x["mean"][:, None]
        return wishart_kernel(x["covariance"], n, errors.mT @ errors)

    model = pc.models.MultivariateNormalPopulation(Y, mean.ours, pc.InverseWishart(df, scale))
    return Problem(model, truth, log_prior, log_likelihood, p * (p + 3) // 2)


def pump(rng):
    shape, a, b = between(rng, 0.7, 4), between(rng, 1, 5), between(rng, 0.3, 3)
    times, beta = between(rng, 0.2, 50, whole(rng, 1, 12)), rng.gamma(a, 1 / b)
    rates = rng.gamma(shape, 1 / beta, len(times))
    failures = rng.poisson(rates * times)

    def log_prior(x):
        given_beta = stats.gamma.logpdf(x["rates"], shape, 0, 1 / x["beta"][:, None])
        return stats.gamma.logpdf(x["beta"], a, 0, 1 / b) + total(given_beta)

    def log_likelihood(x):
        return np.log(x["rates"]) @ failures - x["rates"] @ times

    model = pc.models.Pump(failures, times, shape=shape, prior=pc.Gamma(a, b))
    return Problem(model, {"beta": beta, "rates": rates}, log_prior, log_likelihood)


def mixture_weight(rng):
    prior, gap = share_prior(rng), between(rng, 0.7, 4)
    p = prior.draw(rng)
    y = rng.normal(gap * (rng.random(whole(rng, 1, 100)) > p))
    f1, f2 = stats.norm.pdf(y), stats.norm.pdf(y, gap)

    def log_likelihood(x):
        return total(np.log(f2 + np.outer(x["p"], f1 - f2)))

    model = pc.models.MixtureWeight(f1, f2, prior=prior.ours)
    return problem_of({"p": prior}, model, {"p": p}, log_likelihood)


def blood_groups(rng):
    def chances(x):
        p, q, r = x["p"], x["q"], x["r"]
        return np.array([p * (p + 2 * r), q * (q + 2 * r), 2 * p * q, r * r])

    truth = dict(zip("pqr", rng.dirichlet([1, 1, 1]), strict=True))
    counts = rng.multinomial(whole(rng, 1, 2000), chances(truth))
    return Problem(
        pc.models.ABO(counts),
        truth,
        lambda x: 0 * np.log(list(x.values())).sum(axis=0),
        lambda x: special.xlogy(counts[:, None], chances(x)).sum(axis=0),
        dimension=2,
    )


def declared(rng, priors, observation, simulate, log_density):
    """Make a `Model`. Each function takes the parameters as keywords."""
    truth, model = draw_from(priors, rng), pc.Model()
    y = simulate(**truth)
    parameters = {name: model.param(name, prior.ours) for name, prior in priors.items()}
    model.observe(observation(**parameters), y)

    def log_likelihood(x):
        return total(log_density(y, **{name: values[:, None] for name, values in x.items()}))

    return problem_of(priors, model, truth, log_likelihood)


def decay_curve(rng):
    t, sd = rng.uniform(0, 3, whole(rng, 2, 25)), between(rng, 0.05, 0.5)
    return declared(
        rng,
        {"rate": positive_prior(rng, 1), "shift": location_prior(rng, 1.0)},
        lambda rate, shift: pc.Normal(shift + pc.math.exp(-rate * t), sd),
        lambda rate, shift: rng.normal(shift + np.exp(-rate * t), sd),
        lambda y, rate, shift: stats.norm.logpdf(y, shift + np.exp(-rate * t), sd),
    )


def robust_location(rng):
    df, n = between(rng, 1, 8), whole(rng, 3, 20)
    return declared(
        rng,
        {"loc": location_prior(rng, 2.0), "scale": positive_prior(rng, 1)},
        lambda loc, scale: pc.StudentT(df, loc, scale),
        lambda loc, scale: loc + scale * rng.standard_t(df, n),
        lambda y, loc, scale: stats.t.logpdf(y, df, loc, scale),
    )


def saturating_counts(rng):
    dose = between(rng, 0.1, 10, whole(rng, 2, 15))
    return declared(
        rng,
        {"top": positive_prior(rng, 20), "half": positive_prior(rng, 1)},
        lambda top, half: pc.Poisson(top * dose / (half + dose)),
        lambda top, half: rng.poisson(top * dose / (half + dose)),
        lambda y, top, half: stats.poisson.logpmf(y, top * dose / (half + dose)),
    )


def two_components(rng):
    n, centre = whole(rng, 2, 25), Prior(pc.Normal(2, 1.5), stats.norm(2, 1.5))
    return declared(
        rng,
        {"w": share_prior(rng), "mean": centre},
        lambda w, mean: pc.Mixture([w, 1 - w], [pc.Normal(mean, 1), pc.Normal(0, 1)]),
        lambda w, mean: rng.normal(mean * (rng.random(n) < w)),
        lambda y, w, mean: np.log(w * stats.norm.pdf(y, mean) + (1 - w) * stats.norm.pdf(y)),
    )


def any_model(rng):
    makers = [decay_curve, robust_location, saturating_counts, two_components]
    return makers[rng.integers(len(makers))](rng)
