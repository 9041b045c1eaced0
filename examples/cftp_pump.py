"""The pump failures, by the couplers of Green and Murdoch (1999) and by a monotone one.

Usage: python examples/cftp_pump.py [plot.png]
"""

import sys

import perfectc as pc

data = pc.datasets.pumps()
model = pc.models.Pump(data["failures"], data["time"])
print("By quadrature, beta has mean 2.4710 and sd 0.7132.")
for method in "multigamma", "rejection", "monotone":
    draws = model.sample(10_000, rng=1, method=method)
    print(f"{method:>10}: mean {draws['beta'].mean():.4f}, sd {draws['beta'].std():.4f}")
print(draws)

if len(sys.argv) > 1:
    model.plot_paths(rng=1, method="multigamma").savefig(sys.argv[1], dpi=100)
