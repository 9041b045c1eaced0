"""Flegal and Herbei's Table 1: the tosses that make one (a p) coin, by each factory."""

import sys

import matplotlib.pyplot as plt
import numpy as np

import perfectc as pc

METHODS = ("bernstein", "huber", "wide")
MULTIPLIERS = (2, 5, 10, 20)


def coin(p):
    return lambda rng, n: rng.random(n) < p


figure, (law, cost) = plt.subplots(1, 2, figsize=(8, 3.2), layout="constrained")
chances = np.linspace(0, 0.4, 9)
law.plot(chances, 2 * chances, color="0.6", label="2p")
print(f"{'method':>10} {'a':>3} {'heads':>6} {'fewest':>7} {'median':>7} {'mean':>9}")
for method, marker in zip(METHODS, "ox+", strict=True):
    means = []
    for a in MULTIPLIERS:
        draws = pc.factories.linear(coin(0.01), a).sample(1000, rng=1, method=method)
        share, tosses = draws["heads"].mean(), draws.stats["tosses"]
        means.append(tosses.mean())
        counts = f"{tosses.min():7} {np.median(tosses):7.0f} {means[-1]:9.1f}"
        print(f"{method:>10} {a:3} {share:6.3f} {counts}")
    cost.loglog(MULTIPLIERS, means, marker=marker)
    models = [pc.factories.linear(coin(p), 2) for p in chances]
    shares = [model.sample(10_000, rng=1, method=method)["heads"].mean() for model in models]
    law.plot(chances, shares, marker, fillstyle="none", label=method)

law.set(xlabel="p", ylabel="share of heads", title="Each factory doubles p")
law.legend()
cost.set(xlabel="a", ylabel="mean tosses a draw", title="Their cost, at p = 0.01")
cost.set_xticks(MULTIPLIERS, map(str, MULTIPLIERS))
cost.set_xticks([], minor=True)
if len(sys.argv) > 1:
    figure.savefig(sys.argv[1], dpi=90)
