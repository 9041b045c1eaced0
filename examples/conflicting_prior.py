"""A prior that conflicts with the data gives two modes: either it is wrong, or they are noisy."""

import sys

import numpy as np
from scipy import stats

import perfectc as pc

y = np.array([5.6, 5.9, 5.3, 6.1, 5.5, 5.8])
model = pc.models.NormalPopulation(y, mean=pc.Normal(0, 1), variance=pc.InverseGamma(0.01, 0.01))
draws = model.sample(100_000, rng=1)
print(draws)
print(f"the data are believed (mean above 4.5) with probability {np.mean(draws['mean'] > 4.5):.3f}")

if len(sys.argv) > 1:
    import matplotlib.pyplot as plt

    t = np.linspace(-6, 7, 400)
    density = stats.invgamma(0.01, scale=0.01).pdf(np.exp(t)) * np.exp(t)
    density *= [stats.multivariate_normal(cov=s * np.eye(len(y)) + 1).pdf(y) for s in np.exp(t)]
    log_variance = np.log(draws["variance"])

    figure, (left, right) = plt.subplots(1, 2, figsize=(8, 3), layout="constrained")
    left.plot(log_variance[:4000], draws["mean"][:4000], ".", color="#1b3a5c", ms=2, alpha=0.4)
    left.set(xlabel="log variance", ylabel="mean", title="4,000 independent draws")
    right.hist(log_variance, 100, range=(-6, 7), density=True, color="#8fb4d9", label="draws")
    exact = density / np.exp(draws.log_evidence.value)
    right.plot(t, exact, color="#d1603d", label="exact density")
    right.set(xlabel="log variance", ylabel="density", title="Both modes, in proportion")
    right.legend(frameon=False)
    for axis in left, right:
        axis.spines[["top", "right"]].set_visible(False)
    figure.savefig(sys.argv[1], dpi=90)
