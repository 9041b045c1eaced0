"""Flegal and Herbei's Figures 1(b) and 2: exact draws against the true quantiles."""

import sys

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

import perfectc as pc

SIZE = 1000

metropolis = pc.models.ExponentialMetropolis().sample(SIZE, rng=1)
gibbs = pc.models.NormalMeanVariance(1, 4, 11, factory="wide").sample(SIZE, rng=1)
for name, draws in [("Metropolis", metropolis), ("Gibbs", gibbs)]:
    print(f"{name}: {draws.info.proposals:,} proposals and {draws.info.tosses:,} tours")
    print(draws, end="\n\n")

# The paper's own factory and drift condition. The cost grows as the square of the number of draws.
print(pc.models.NormalMeanVariance(1, 4, 11, factory="bernstein", bound="drift").sample(10, rng=1))

figure, axes = plt.subplots(1, 3, figsize=(9, 3), layout="constrained")
panels = [
    ("Metropolis: x", metropolis["x"], stats.expon()),
    ("Gibbs: mu", gibbs["mu"], stats.t(9, 1, 2 / 3)),
    ("Gibbs: theta", gibbs["theta"], stats.invgamma(4.5, scale=22)),
]
for axis, (title, values, law) in zip(axes, panels, strict=True):
    quantiles = law.ppf((np.arange(SIZE) + 0.5) / SIZE)
    axis.plot(quantiles, quantiles, color="0.6")
    axis.plot(quantiles, np.sort(values), ".", markersize=3)
    axis.set(title=title, xlabel="true quantile", ylabel="exact draws")
if len(sys.argv) > 1:
    figure.savefig(sys.argv[1], dpi=90)
