"""Random regression problems."""

import numpy as np
from scipy import special, stats

import perfectc as pc
from tests.soak.priors import (
    between,
    draw_from,
    location_prior,
    normal_prior,
    one_of,
    positive_prior,
    problem_of,
    total,
    variance_prior,
    whole,
)

# The logarithms of the chances of a success and of a failure.
LINKS = {
    "logit": lambda eta: (special.log_expit(eta), special.log_expit(-eta)),
    "probit": lambda eta: (special.log_ndtr(eta), special.log_ndtr(-eta)),
    "cloglog": lambda eta: (np.log(-np.expm1(-np.exp(eta))), -np.exp(eta)),
}
KINDS = [*LINKS, "poisson", "negative_binomial", "gamma"]


def design(rng, rows, columns):
    """Return columns of mixed kinds and units, and the size of a coefficient that suits each."""
    shared = rng.normal(size=rows)
    makers = [
        lambda: rng.normal(size=rows),
        lambda: shared + rng.normal(0, 0.2, rows),
        lambda: rng.standard_t(3, rows).clip(-6, 6),
        lambda: 1.0 * (rng.random(rows) < 0.3),
    ]
    X = np.column_stack([one_of(rng, makers)() for _ in range(columns)])
    if rng.random() < 0.7:
        X[:, 0] = 1
    units = between(rng, 1e-3, 1e3, columns) if rng.random() < 0.3 else np.ones(columns)
    return X * units, 1 / (units * np.sqrt(columns))


def respond(rng, kind, eta, truth):
    """Return a response, the keywords of its family, and its log density at (eta, draws)."""
    if kind == "gaussian":
        y = rng.normal(eta, np.sqrt(truth["variance"]))
        return y, {}, lambda eta, x: stats.norm.logpdf(y, eta, np.sqrt(x["variance"])[:, None])
    if kind in LINKS:
        trials = rng.integers(1, one_of(rng, [2, 2, 6, 200]), len(eta))
        y = rng.binomial(trials, np.exp(LINKS[kind](eta)[0]))

        def log_density(eta, _):
            success, failure = LINKS[kind](eta)
            return y * success + (trials - y) * failure

        return y, {"family": "binomial", "link": kind, "trials": trials}, log_density
    if kind == "poisson":
        y = rng.poisson(np.exp(eta))
        return y, {"family": kind}, lambda eta, _: y * eta - np.exp(eta)
    shape = between(rng, 0.5, 20)
    y, options = rng.gamma(shape, np.exp(eta) / shape), {"family": kind, "dispersion": 1 / shape}
    if kind == "gamma":
        return y, options, lambda eta, _: -shape * (eta + y * np.exp(-eta))
    y = rng.poisson(y)
    return y, options, lambda eta, _: y * eta - (y + shape) * np.logaddexp(eta, np.log(shape))


def regression(rng, kinds, columns=6, rows=300, levels=0, grouped=False, prior=normal_prior):
    """With `levels`, there is a factor: its effects are random if `grouped`, and else fixed."""
    kind, n = one_of(rng, kinds), whole(rng, 3, rows)
    levels = whole(rng, 3, levels) if levels else 0
    n += 2 * levels + (columns if prior is location_prior else 0)  # which needs full rank
    X, scale = design(rng, n, whole(rng, 1, columns))
    offset = rng.normal(0, 0.5, n) * rng.integers(2)
    if levels:
        labels = rng.permutation(np.r_[np.arange(levels), rng.integers(levels, size=n - levels)])
    if levels and not grouped:
        X, scale = np.c_[X, np.eye(levels)[labels]], np.r_[scale, np.full(levels, 0.7)]
    if prior is location_prior and np.linalg.matrix_rank(X * scale) < len(scale):
        return regression(rng, kinds, columns, rows, prior=prior)

    priors = {"beta": prior(rng, scale)}
    if kind == "gaussian":
        priors["variance"] = variance_prior(rng)
    if grouped:
        priors["group_sd"] = positive_prior(rng, 0.8)
    truth = draw_from(priors, rng)
    options = {"prior" if name == "beta" else name: each.ours for name, each in priors.items()}
    if grouped:
        truth["effects"], options["groups"] = rng.normal(0, truth["group_sd"], levels), labels

    def predictor(x):
        return x["beta"] @ X.T + offset + (x["effects"][..., labels] if grouped else 0)

    y, family, log_density = respond(rng, kind, predictor(truth), truth)
    model = pc.GLM(X, y, offset=offset, **family, **options)
    problem = problem_of(priors, model, truth, lambda x: total(log_density(predictor(x), x)))
    if not grouped:
        return problem

    def log_prior(x):
        effects = stats.norm.logpdf(x["effects"], 0, x["group_sd"][:, None])
        return problem.log_prior(x) + total(effects)

    return problem._replace(log_prior=log_prior)


def choose(rng, utilities):
    """Return each row's choice, and the log-likelihood of such choices given any utilities."""
    chosen = np.argmax(utilities + rng.gumbel(size=utilities.shape), axis=1)
    rows = np.arange(len(chosen))
    return chosen, lambda u: total(special.log_softmax(u, axis=-1)[:, rows, chosen])


def multinomial(rng, columns):
    X, scale = design(rng, whole(rng, 10, 150), whole(rng, 1, columns))
    classes = int(rng.integers(3, 5))
    priors = {"beta": normal_prior(rng, np.repeat(scale[:, None], classes - 1, axis=1))}
    truth = draw_from(priors, rng)

    def utilities(x):
        return np.insert(X @ x["beta"], 0, 0, axis=-1)

    y, log_likelihood = choose(rng, utilities(truth))
    if len(set(y)) < classes:  # choosing by the data alone leaves every posterior as it is
        return multinomial(rng, columns)
    model = pc.GLM(X, y, "multinomial", prior=priors["beta"].ours)
    return problem_of(priors, model, truth, lambda x: log_likelihood(utilities(x)))


def conditional_logit(rng, columns):
    sizes = rng.integers(2, 5, whole(rng, 3, 80))
    offered = np.arange(4) < sizes[:, None]
    X = rng.normal(size=(*offered.shape, whole(rng, 1, columns)))
    priors = {"beta": normal_prior(rng, np.full(X.shape[-1], 0.8))}
    truth = draw_from(priors, rng)

    def utilities(x):
        return np.where(offered, np.inner(x["beta"], X), -np.inf)

    chosen, log_likelihood = choose(rng, utilities(truth))
    sets, places = np.nonzero(offered)
    y, prior = places == chosen[sets], priors["beta"].ours
    model = pc.GLM(X[offered], y, "conditional_logit", prior=prior, choice_sets=sets)
    return problem_of(priors, model, truth, lambda x: log_likelihood(utilities(x)))
