"""The posterior of (mu, log sigma2) given a correlation matrix, with no coin and no bound.

Metropolis chains on single entries sample R at a grid of parameters. Pooling them by Vardi's
estimator (MBAR) gives the normalising constant everywhere, and quadrature does the rest. Run this
module, for a minute or two, to print the values that tests/barker/test_common_correlation.py holds.
"""

import numpy as np
from scipy.special import logsumexp, softmax


def matrix(columns, mean):
    """Entries that lie within 0.1 of the mean, in no pattern."""
    i, j = np.indices((columns, columns))
    return np.where(i == j, 1, mean + 0.1 * np.sin((i + 1) * (j + 1)))


def sweep(R, linear, quadratic, centre, rng):
    """Each R has the log density ``sum(linear d - quadratic d^2)``, where d = r - centre."""
    P = np.linalg.inv(R)
    for i, j in zip(*np.tril_indices(R.shape[-1], -1), strict=True):
        pii, pij, pjj = P[:, i, i], P[:, i, j], P[:, j, j]
        root, d = np.sqrt(pii * pjj), R[:, i, j] - centre
        step = rng.uniform(-1 / (root + pij), 1 / (root - pij))  # all that keeps R definite
        step *= rng.exponential(size=len(R)) > step * (quadratic * (2 * d + step) - linear)
        R[:, i, j] = R[:, j, i] = R[:, i, j] + step
        cross = 1 + step * pij
        core = np.stack([-step * pjj, cross, cross, -step * pii], axis=1).reshape(-1, 2, 2)
        core *= (step / (cross**2 - step**2 * pii * pjj))[:, None, None]
        rows = P[:, [i, j]]
        P = P - rows.mT @ core @ rows


def statistics(R, centre):
    d = R[(..., *np.tril_indices(R.shape[-1], -1))] - centre
    return np.stack([d.sum(axis=-1), -np.sum(d * d, axis=-1)], axis=-1)


def posterior_moments(columns, mean, rng, copies=16, sweeps=700):
    """The means and sds under the default priors, N(0, 1) and InverseGamma(1, 1)."""
    observed = matrix(columns, mean)
    states = np.stack(np.meshgrid(np.linspace(0.3, 2.7, 6), [0.3, 1, 2, 4, 7, 11]), -1).reshape(
        -1, 2
    )
    R, kept = np.tile(observed, (copies * len(states), 1, 1)), []
    for count in range(sweeps):
        sweep(R, *np.tile(states, (copies, 1)).T, mean, rng)
        if count >= 200 and count % 20 == 0:
            kept.append(statistics(R, mean))
    pooled = np.concatenate(kept)
    densities, constants = np.exp(pooled @ states.T), np.ones(len(states))
    for _ in range(300):
        weights = 1 / (densities @ (1 / constants))
        constants = weights @ densities / weights.sum()

    mus, logs = np.meshgrid(np.linspace(-2, 4.5, 131), np.linspace(-4, 3.5, 31))
    natural = np.stack([(mus - mean) * np.exp(-logs), np.exp(-logs) / 2], axis=-1)
    log_constants = [logsumexp(row @ pooled.T + np.log(weights), axis=1) for row in natural]
    log_prior = -(mus**2) / 2 - logs - np.exp(-logs)
    mass = softmax(log_prior + natural @ statistics(observed, mean) - log_constants)
    means = [np.sum(mass * grid) for grid in (mus, logs)]
    sds = [np.sqrt(np.sum(mass * (g - m) ** 2)) for g, m in zip((mus, logs), means, strict=True)]
    return np.array([means, sds]).T


if __name__ == "__main__":
    runs = [posterior_moments(8, 0.4, np.random.default_rng(seed)) for seed in range(4)]
    print(np.mean(runs, axis=0), "with standard errors", np.std(runs, axis=0, ddof=1) / 2)
