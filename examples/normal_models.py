"""Nygren's three models for normal data, on the first 200 wells of the arsenic survey.

Each is drawn under a weak prior and a strong one. Beside the share of proposals that perfectc
accepts is that of the paper's fictitious model, whose proposals ignore the prior.
"""

import numpy as np
from scipy import stats

import perfectc as pc

PROPOSALS = 200_000
PRIOR_DF, PRIOR_VARIANCE = 4, 1.0  # the paper's n_0 and Var_0

rng = np.random.default_rng(1)
wells = pc.datasets.wells().head(200)
y = np.log(wells["arsenic"].to_numpy())
X = np.column_stack([np.ones(len(y)), wells["distance"] / 100, wells["education"] / 4])
Y = np.column_stack([y, X[:, 1]])
variance = pc.InverseGamma(PRIOR_DF / 2, PRIOR_DF * PRIOR_VARIANCE / 2)
covariance = pc.InverseWishart(PRIOR_DF, PRIOR_DF * PRIOR_VARIANCE * np.eye(2))


def fictitious_regression(X):
    """Models A and C, with the variance integrated out."""
    estimate, (squares,), *_ = np.linalg.lstsq(X, y)
    df = PRIOR_DF + len(y) - X.shape[1]
    shape = (PRIOR_DF * PRIOR_VARIANCE + squares) / df * np.linalg.inv(X.T @ X)
    return stats.multivariate_t(estimate, shape, df)


def fictitious_population():
    """Model B, with the covariance integrated out."""
    df = PRIOR_DF + len(Y) - Y.shape[1]
    scale = covariance.scale + len(Y) * np.cov(Y.T, bias=True)
    return stats.multivariate_t(Y.mean(axis=0), scale / (len(Y) * df), df)


for sd in 10, 0.05:
    prior = pc.Normal(0, sd)
    models = {
        "A: a population": (
            pc.models.NormalPopulation(y, prior, variance),
            fictitious_regression(X[:, :1]),
        ),
        "B: a bivariate population": (
            pc.models.MultivariateNormalPopulation(Y, prior, covariance),
            fictitious_population(),
        ),
        "C: a regression": (pc.GLM(X, y, prior=prior, variance=variance), fictitious_regression(X)),
    }
    for name, (model, fictitious) in models.items():
        draws = model.sample(20_000, rng=rng)
        proposed = fictitious.rvs(PROPOSALS, random_state=rng).reshape(PROPOSALS, -1)
        chances = np.exp(-((proposed / sd) ** 2).sum(axis=1) / 2)
        accepted = np.sum(rng.uniform(size=PROPOSALS) < chances)
        print(f"\nModel {name}, prior {prior}\n{draws}")
        print(
            f"accepted: {len(draws):,} of {draws.info.proposals:,} proposals;"
            f" by the fictitious model, {accepted:,} of {PROPOSALS:,}"
        )
