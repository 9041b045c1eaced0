"""Nygren's sections 4.1 and 4.2: Poisson models, under a mixture of tangent planes.

The paper gives the models and no data, so the first has made-up counts, and the second is fitted to
the pump failures. Run as ``python examples/nygren_poisson.py [plot.png]``.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
from scipy import optimize, stats

import perfectc as pc

COUNTS, PRIOR_SD = np.array([2, 0, 3, 1, 1]), 2.0
BETA = np.linspace(-10, 10, 4001)


def log_likelihood(beta):
    return stats.poisson.logpmf(COUNTS, np.exp(beta)[:, np.newaxis]).sum(axis=1)


def envelope(points):
    """The prior times the lowest of the likelihood's tangents at `points`."""
    slopes = COUNTS.sum() - len(COUNTS) * np.exp(points)
    tangents = log_likelihood(points) + slopes * (BETA[:, np.newaxis] - points)
    return np.exp(tangents.min(axis=1)) * stats.norm.pdf(BETA, 0, PRIOR_SD)


def log_mass(points):
    """The paper's g, which the tangent points are to minimise."""
    return np.log(np.trapezoid(envelope(points), BETA))


posterior = np.exp(log_likelihood(BETA)) * stats.norm.pdf(BETA, 0, PRIOR_SD)
evidence = np.trapezoid(posterior, BETA)
best = {}
for start in ([0.3], [-0.3, 0.3, 0.8]):
    found = optimize.minimize(log_mass, start, method="Nelder-Mead")
    best[len(start)] = found.x
    print(f"tangents at {found.x.round(2)}: {np.exp(found.fun) / evidence:.2f} proposals a draw")

model = pc.GLM(np.ones((len(COUNTS), 1)), COUNTS, "poisson", prior=pc.Normal(0, PRIOR_SD))
draws = model.sample(100_000, rng=1, method="grid")
print(f'method="grid": {draws.info.proposals / len(draws):.2f} proposals a draw')
print(f"log evidence: {draws.log_evidence}; by quadrature, {np.log(evidence):.4f}\n")

regression = pc.glm("failures ~ np.log(time)", pc.datasets.pumps(), "poisson")
print(regression.sample(100_000, rng=1, method="grid"))

if len(sys.argv) > 1:
    figure, axis = plt.subplots(figsize=(7, 3.4), layout="constrained")
    axis.hist(draws["beta"][:, 0], bins=80, density=True, color="0.8", label="exact draws")
    axis.plot(BETA, posterior / evidence, color="black", linewidth=1, label="posterior")
    for count, label in ((1, "one tangent"), (3, "three tangents")):
        axis.plot(BETA, envelope(best[count]) / evidence, label=f"envelope with {label}")
    axis.set(xlim=(-2.5, 3), ylim=(0, 1.5), xlabel="log of the rate", ylabel="density")
    axis.spines[["top", "right"]].set_visible(False)
    axis.legend(frameon=False, ncols=2, loc="upper center")
    figure.savefig(sys.argv[1], dpi=110)
    print(f"plot: {sys.argv[1]}")
