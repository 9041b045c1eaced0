"""Random regression problems, and their posteriors by means that share no code with perfectc."""

from dataclasses import dataclass, field

import numpy as np
from scipy import optimize, special, stats

import perfectc as pc

FAMILIES = {
    "logit": {"family": "binomial"},
    "probit": {"family": "binomial", "link": "probit"},
    "cloglog": {"family": "binomial", "link": "cloglog"},
    "poisson": {"family": "poisson"},
    "negative_binomial": {"family": "negative_binomial", "dispersion": 0.7},
    "gamma": {"family": "gamma", "dispersion": 0.7},
    "multinomial": {"family": "multinomial"},
    "conditional_logit": {"family": "conditional_logit"},
}


@dataclass
class Regression:
    kind: str
    X: np.ndarray
    y: np.ndarray
    mean: float = 0.0
    cov: float = 4.0  # or a matrix
    options: dict = field(default_factory=dict)  # trials, offset, weights, choice_sets

    def __post_init__(self):
        self.X, self.y = np.asarray(self.X, float), np.asarray(self.y, float)
        self.dim = self.X.shape[1] * (int(self.y.max()) if self.kind == "multinomial" else 1)
        self.mean = self.mean + np.zeros(self.dim)
        self.cov = self.cov if np.ndim(self.cov) else self.cov * np.eye(self.dim)

    def model(self):
        prior = pc.Normal(self.mean, cov=self.cov)
        return pc.GLM(self.X, self.y, prior=prior, **FAMILIES[self.kind], **self.options)

    def log_joint(self, beta):
        """Log prior times likelihood, for each row of `beta`."""
        weights = self.options.get("weights", np.ones(len(self.y)))
        with np.errstate(all="ignore"):
            pieces = np.array_split(beta, 1 + len(beta) * len(self.y) // 10**6)
            likelihood = np.concatenate([self._pointwise(piece) @ weights for piece in pieces])
        return likelihood + stats.multivariate_normal(self.mean, self.cov).logpdf(beta)

    def _pointwise(self, beta):
        y = self.y
        if self.kind == "multinomial":
            eta = np.pad(
                self.X @ beta.reshape(len(beta), self.X.shape[1], -1), [(0, 0), (0, 0), (1, 0)]
            )
            return special.log_softmax(eta, axis=2)[:, np.arange(len(y)), y.astype(int)]
        eta = beta @ self.X.T + self.options.get("offset", 0)
        if self.kind == "conditional_logit":
            sets = np.asarray(self.options["choice_sets"])
            for label in np.unique(sets):
                eta[:, sets == label] = special.log_softmax(eta[:, sets == label], axis=1)
            return y * eta
        if self.kind == "poisson":
            return y * eta - np.exp(eta) - special.gammaln(y + 1)
        if self.kind == "negative_binomial":
            size = 1 / 0.7
            ways = special.gammaln(y + size) - special.gammaln(size) - special.gammaln(y + 1)
            return (
                ways + y * eta + size * np.log(size) - (y + size) * np.logaddexp(eta, np.log(size))
            )
        if self.kind == "gamma":
            return stats.gamma(1 / 0.7, scale=0.7).logpdf(y) - eta / 0.7 - y * np.expm1(-eta) / 0.7
        if self.kind == "cloglog":
            no = -np.exp(np.minimum(eta, 700))
            yes = np.where(eta < -30, eta, np.log(-np.expm1(no)))
        else:
            log_cdf = special.log_expit if self.kind == "logit" else special.log_ndtr
            yes, no = log_cdf(eta), log_cdf(-eta)
        trials = self.options.get("trials", 1)
        return np.log(special.comb(trials, y)) + y * yes + (trials - y) * no

    def quadrature(self, sample, points=500):
        """The midpoint rule, on a box well beyond `sample`: edges, cell masses and log evidence."""
        low, high, pad = sample.min(axis=0), sample.max(axis=0), 2 * sample.std(axis=0)
        edges = np.linspace(low - pad, high + pad, points + 1).T
        grid = np.stack(np.meshgrid(*((e[1:] + e[:-1]) / 2 for e in edges), indexing="ij"), axis=-1)
        log_mass = (
            self.log_joint(grid.reshape(-1, self.dim)) + np.log(edges[:, 1] - edges[:, 0]).sum()
        )
        mass = special.softmax(log_mass).reshape(grid.shape[:-1])
        return edges, mass, special.logsumexp(log_mass)

    def importance_sample(self, size):
        """Student t points about the mode, and their log weights."""
        start = (
            np.linalg.lstsq(self.X, np.log(self.y + 0.5))[0] if "gamma" in self.kind else self.mean
        )
        mode = optimize.minimize(lambda beta: -self.log_joint(beta[None])[0], start).x
        steps = 1e-3 * np.eye(self.dim)
        corners = [(a, b, mode + a * steps[:, None] + b * steps) for a in (1, -1) for b in (1, -1)]
        hessian = (
            -sum(a * b * self.log_joint(at.reshape(-1, self.dim)) for a, b, at in corners) / 4e-6
        )
        shape = np.linalg.inv(hessian.reshape(self.dim, self.dim))
        proposal = stats.multivariate_t(mode, (shape + shape.T) / 2, df=10, seed=1)
        points = proposal.rvs(size)
        return points, self.log_joint(points) - proposal.logpdf(points)


def random_regression(kind, seed):
    """From tiny and separated to large and nearly normal, with outliers and odd priors."""
    rng = np.random.default_rng(seed)
    rows, columns = int(rng.choice([3, 8, 30, 200, 2000])), int(rng.integers(1, 6))
    X = rng.standard_t(rng.choice([3, 30]), (rows, columns))
    X[:, 0] = 1
    if rng.random() < 0.3:
        X = np.round(X)
    eta = np.clip(X @ rng.normal(0, rng.choice([0.3, 2]), columns), -6, 6)
    options = {"weights": rng.integers(1, 4, rows)} if rng.random() < 0.3 else {}
    if kind != "multinomial" and rng.random() < 0.3:
        options["offset"] = rng.normal(size=rows)
    if kind == "multinomial":
        y = np.argmax(np.outer(eta, [0, 1, -0.5]) + rng.gumbel(size=(rows, 3)), axis=1)
        y[:3] = 0, 1, 2
        columns *= 2
    elif kind == "conditional_logit":
        sets = rng.permutation(
            np.concatenate([np.arange(rows // 3)] * 2 + [rng.integers(rows // 3, size=rows)])[:rows]
        )
        utility = eta + rng.gumbel(size=rows)
        y = utility == np.array([utility[sets == label].max() for label in sets])
        options = {"choice_sets": sets}
        X[:, 0] = rng.normal(size=rows)
    elif kind == "gamma":
        y = rng.gamma(2, np.exp(eta) / 2)
    elif kind in ("poisson", "negative_binomial"):
        y = rng.poisson(np.exp(eta))
    else:
        options["trials"] = rng.integers(1, rng.choice([2, 20]), rows)
        y = rng.binomial(options["trials"], special.expit(eta))
    root = rng.choice([0.3, 2, 20]) * (np.eye(columns) + 0.3 * rng.normal(size=(columns, columns)))
    return Regression(
        kind, X, y, rng.normal(size=columns), root @ root.T + 0.01 * np.eye(columns), options
    )
