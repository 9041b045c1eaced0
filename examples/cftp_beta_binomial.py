"""The beta-binomial chain of Casella, Lavine and Robert (2001), by all three algorithms.

Usage: python examples/cftp_beta_binomial.py [plot.png]
"""

import sys

import numpy as np

import perfectc as pc

model = pc.models.BetaBinomial(n=2, alpha=2, beta=4)
print(f"{'exact':>10}", np.round(np.array([10, 8, 3]) / 21, 4))
for method in "cftp", "read_once", "fill":
    draws = model.sample(500_000, rng=1, method=method)
    print(f"{method:>10}", np.round(np.bincount(draws["x"]) / len(draws), 4))

print("\nKeeping only the quick draws biases CFTP, but not Fill's algorithm:")
for method in "cftp", "fill":
    chain = pc.cftp.FiniteChain(np.array([[21, 12, 3], [15, 15, 6], [10, 16, 10]]) / 36)
    draws = chain.sample(500_000, rng=1, method=method)
    quick = draws["state"][draws.stats["lookback"] <= 2]
    print(f"{method:>10}", np.round(np.bincount(quick) / len(quick), 4))

if len(sys.argv) > 1:
    pc.models.BetaBinomial(16, 2, 4).plot_paths(rng=3).savefig(sys.argv[1], dpi=100)
