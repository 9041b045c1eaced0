"""The Wright-Fisher likelihood by its spectral expansion, which shares nothing with the sampler.

The transition density is the stationary beta density at the end point, times the sum over n of
exp(-n (n + theta1 + theta2 - 1) t / 2) Q_n(start) Q_n(end), for its orthonormal polynomials Q_n.
"""

import numpy as np
from scipy import special, stats


def transition_density(theta1, theta2, start, end, gap, terms=40):
    """All arguments broadcast. The polynomials come from their three-term recurrence."""
    total = theta1 + theta2
    points = np.stack(np.broadcast_arrays(start, end, total)[:2])
    previous, current, spread, series = 0.0, np.ones_like(points), 0.0, 1.0
    for n in range(1, terms):
        s = total + 2 * n - 2
        centre = (
            theta1 / total if n == 1 else 0.5 + (theta1 - theta2) * (total - 2) / (2 * s * (s - 2))
        )
        ratio = 1 if n == 1 else (total + n - 2) / (s - 1)
        next_spread = np.sqrt(ratio * n * (theta1 + n - 1) * (theta2 + n - 1) / (s**2 * (s + 1)))
        previous, current = current, ((points - centre) * current - spread * previous) / next_spread
        spread = next_spread
        series = series + np.exp(-n * (n + total - 1) * gap / 2) * current[0] * current[1]
    return stats.beta.pdf(end, theta1, theta2) * series


def posterior_moments(times, values, log_prior=None, largest=40, nodes=48):
    """The means and sds of (gamma1, gamma2), by Gauss-Legendre on theta1, theta2 >= 1."""
    roots, weights = special.roots_sh_legendre(nodes)
    axis, weights = largest**roots, weights * largest**roots
    theta1, theta2 = (grid.reshape(-1, 1) for grid in np.meshgrid(axis, axis))
    values = np.asarray(values)
    density = transition_density(theta1, theta2, values[:-1], values[1:], np.diff(times))
    gamma = np.hstack([theta1 + theta2, theta1 / (theta1 + theta2)])
    log_mass = np.log(np.maximum(density, 1e-300)).sum(axis=1) - np.log(gamma[:, 0])  # Jacobian
    log_mass += log_prior(*gamma.T) if log_prior else 0
    mass = np.exp(log_mass - log_mass.max()) * np.outer(weights, weights).ravel()
    mean = np.average(gamma, 0, mass)
    return mean, np.sqrt(np.average((gamma - mean) ** 2, 0, mass))
