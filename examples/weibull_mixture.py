"""Vats et al., section 5.1: how beta trades loops of the factory against acceptance."""

import sys

import numpy as np
import pandas as pd

import perfectc as pc

model = pc.models.WeibullMixture(shape=10, mixing_shape=10, mixing_rate=100)
chains = {
    beta: model.run(100_000, beta=beta, rng=1, start=0.0951, step_size=0.0324, warmup=0)
    for beta in (1, 0.99, 0.9, 0.75)
}
table = pd.DataFrame(
    {
        "acceptance": chain.acceptance["theta"],
        "ess": chain.summary().loc["theta", "ess"],
        "mean loops": chain.mean_loops["theta"],
        "max loops": chain.max_loops["theta"],
    }
    for chain in chains.values()
).set_axis(pd.Index(chains, name="beta"))
print(table.to_string(float_format="{:.4g}".format))

if len(sys.argv) > 1:
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(2, 4, figsize=(10, 4.2), sharey="row", layout="constrained")
    for (trace, cost), (beta, chain) in zip(axes.T, chains.items(), strict=True):
        trace.plot(chain["theta"][0, -1000:], color="#1b3a5c", linewidth=0.6)
        trace.set_title(f"beta = {beta:g}: {chain.acceptance['theta']:.0%} accepted", fontsize=10)
        trace.set_xlabel("last 1,000 steps")
        worst = chain.stats["max_loops"].reshape(500, -1).max(axis=1)
        cost.semilogy(np.arange(500) / 5, worst, ".", color="#d1603d", markersize=3)
        cost.set_xlabel("thousands of steps")
    axes[0, 0].set_ylabel("theta")
    axes[1, 0].set_ylabel("most loops in 200 steps")
    figure.savefig(sys.argv[1], dpi=80)
