"""Exact Ising states above, at and below the critical temperature.

Usage: python examples/cftp_ising.py [plot.png]
"""

import sys

import perfectc as pc

states = {}
for beta in 0.35, 0.4407, 0.5:
    draws = pc.models.Ising((192, 192), beta).sample(1, rng=1)
    states[beta] = draws["spins"][0]
    print(f"beta {beta}: mean spin {states[beta].mean():+.3f}, {draws.info.max_lookback} sweeps")

if len(sys.argv) > 1:
    from matplotlib import pyplot

    figure, axes = pyplot.subplots(1, 3, figsize=(7.5, 2.8), layout="constrained")
    for axis, (beta, spins) in zip(axes, states.items(), strict=True):
        axis.imshow(spins, cmap="Blues", vmin=-1.2, vmax=1, interpolation="nearest")
        axis.set(title=f"beta = {beta}", xticks=[], yticks=[])
    figure.savefig(sys.argv[1], dpi=100)
