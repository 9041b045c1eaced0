"""How much do herds differ? An exact logistic regression with a random intercept for each.

Run as ``python examples/herds.py [plot.png]``.
"""

import sys

import matplotlib.pyplot as plt

import perfectc as pc

herds = pc.datasets.cbpp()
model = pc.glm("incidence ~ C(period) + (1 | herd)", herds, "binomial", trials="size")
draws = model.sample(20_000, rng=1)
print(model, draws, sep="\n\n")
print(f"proposals a draw: {draws.info.proposals / len(draws):.2f}")

pooled = pc.glm("incidence ~ C(period)", herds, "binomial", trials="size").sample(20_000, rng=2)
gain = draws.log_evidence.value - pooled.log_evidence.value
print(f"log Bayes factor for differences between herds: {gain:.2f}")

if len(sys.argv) > 1:
    figure, axes = plt.subplots(1, 2, figsize=(9, 3.8), layout="constrained")
    model.plot_effects(draws, ax=axes[0])
    axes[0].set(title="", xlabel="effect on the log odds (median, 90% interval)", ylabel="herd")
    axes[1].hist(draws["group_sd"], bins=60, density=True)
    axes[1].set(xlabel="standard deviation of the effects", ylabel="posterior density")
    axes[1].spines[["top", "right"]].set_visible(False)
    figure.suptitle("Pleuropneumonia in 15 herds: 20,000 exact draws", fontsize=11)
    figure.savefig(sys.argv[1], dpi=110)
    print(f"plot: {sys.argv[1]}")
