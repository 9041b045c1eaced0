"""The worked examples of Green and Murdoch (1999), sections 3.4 and 4.4.

Usage: python examples/bisection.py [picture.png]
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

import perfectc as pc


def by_bisection(prior):
    model = pc.Model()
    model.param("x", prior)
    return model.sample(20_000, rng=1, method="bisection")


def report(name, sample, law, draws):
    fit, lookback = stats.kstest(sample, law.cdf).pvalue, draws.stats["lookback"].mean()
    print(f"{name}: Kolmogorov-Smirnov p = {fit:.2f}, mean look-back {lookback:.1f}")


figure, (left, middle, right) = plt.subplots(1, 3, figsize=(11, 3.2), layout="constrained")

beta, law = by_bisection(pc.Beta(25, 75)), stats.beta(25, 75)
report("Beta(25, 75)", beta["x"], law, beta)
_, edges, _ = left.hist(beta["x"], 50, density=True, color="lightsteelblue")
left.plot(edges, law.pdf(edges), color="black")
left.set(title="Beta(25, 75)", xlabel="x", ylabel="density")

dirichlet = by_bisection(pc.Dirichlet([4, 4, 4, 4]))
for k, share in enumerate(dirichlet["x"].T):
    report(f"Dirichlet(4, 4, 4, 4), share {k}", share, stats.beta(4, 12), dirichlet)

for counts in (9, 3, 1, 10), (179, 35, 6, 202):
    abo = pc.models.ABO(counts).sample(1000, rng=1, method="bisection")
    print(f"ABO {counts}:", ", ".join(f"{name} = {abo[name].mean():.3f}" for name in "pqr"))
    middle.scatter(abo["p"], abo["q"], s=3, label=f"{sum(counts)} people")
middle.set(title="ABO allele frequencies", xlabel="p", ylabel="q")
middle.legend(markerscale=3)

chain = pc.cftp.DominatedChain(
    lambda x: -x * x / 2, centre=(-1, 1), rate=1, log_peak=0, step=2, coupling="bisection"
)
normal = chain.sample(500, rng=1)
report("N(0, 1), dominated", normal["state"], stats.norm(), normal)
paths = chain.paths(np.linspace(-6, 6, 49), rng=1)
right.plot(np.arange(1 - len(paths), 1), paths, color="tab:blue", linewidth=0.5)
right.plot(0, paths[-1, 0], "o", color="black")
right.set(title="The paths of one N(0, 1) draw", xlabel="time", ylabel="x")

if len(sys.argv) > 1:
    figure.savefig(sys.argv[1], dpi=80)
