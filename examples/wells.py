"""Who switches wells? An exact logistic regression on the Bangladesh wells survey.

Run as ``python examples/wells.py [plot.png]``.
"""

import sys

import matplotlib.pyplot as plt

import perfectc as pc

model = pc.glm("switch ~ arsenic + distance", pc.datasets.wells(), family="binomial")
draws = model.sample(10_000, rng=1)

info = draws.info
print(model, draws.summary().to_string(float_format="{:.4g}".format), sep="\n\n", end="\n\n")
print(f"log evidence: {draws.log_evidence}")
print(
    f"cost: {info.size:,} exact draws from {info.proposals:,} proposals,"
    f" in {info.seconds:.2f} s, of which {info.setup_seconds:.2f} s was set-up"
)

if len(sys.argv) > 1:
    figure, axes = plt.subplots(1, 2, figsize=(9, 3.4), sharey=True, layout="constrained")
    model.plot_curve(draws, "arsenic", ax=axes[0])
    model.plot_curve(draws, "distance", ax=axes[1])
    axes[0].set(title="", xlabel="arsenic in own well (100 µg a litre)")
    axes[1].set(title="", xlabel="distance to a safe well (m)", ylabel="")
    for axis in axes:
        axis.spines[["top", "right"]].set_visible(False)
    figure.suptitle(
        "Switching wells: posterior median, 90% band and adjusted, binned data", fontsize=11
    )
    figure.savefig(sys.argv[1], dpi=110)
    print(f"plot: {sys.argv[1]}")
