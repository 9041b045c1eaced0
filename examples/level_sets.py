"""The level sets of a skewed posterior, and the ellipses that the default method proves hold them.

The ellipses are not public, so this reads them from the sampler's private plan.
Run as ``python examples/level_sets.py [plot.png]``.
"""

import sys

import numpy as np

import perfectc as pc

PRIOR_SD = 2.5
X = np.column_stack([np.ones(8), np.linspace(-1.5, 1.5, 8)])
COUNTS = np.array([0, 1, 0, 1, 1, 3, 2, 5])


def loss(beta):
    """The negative log posterior, up to a constant."""
    eta = beta @ X.T
    return (np.exp(eta) - COUNTS * eta).sum(axis=-1) + (beta**2).sum(axis=-1) / (2 * PRIOR_SD**2)


model = pc.GLM(X, COUNTS, family="poisson", prior=pc.Normal(0, PRIOR_SD))
draws = model.sample(100_000, rng=1, method="levelset")
print(f"{draws.info.proposals / len(draws):.2f} proposals a draw")

if len(sys.argv) > 1:
    import matplotlib.pyplot as plt

    plan = model._samplers["levelset"]._loop.plan
    bands = plan.bands[3:13:3]
    angle = np.linspace(0, 2 * np.pi, 400)
    circle = np.column_stack([np.cos(angle), np.sin(angle)])
    ellipses = np.array(
        [plan.mode + b.radius * (b.shift + circle @ b.shape.T) @ plan.basis.T for b in bands]
    )
    levels = [loss(plan.mode) + band.radius**2 / 2 for band in bands]
    assert (loss(ellipses).min(axis=1) > levels).all()

    a, b = np.meshgrid(*np.linspace(ellipses.min(axis=(0, 1)), ellipses.max(axis=(0, 1)), 300).T)
    figure, axis = plt.subplots(figsize=(6, 4), layout="constrained")
    axis.contour(a, b, loss(np.stack([a, b], axis=-1)), levels, colors="#1b3a5c", linewidths=1)
    axis.plot([], [], color="#1b3a5c", lw=1, label="level sets")
    lines = axis.plot(*ellipses.T, "--", color="#d1603d", lw=1)
    lines[0].set_label("their ellipses")
    axis.plot(*draws["beta"][:1000].T, ".", color="#8fb4d9", ms=2, zorder=0, label="draws")
    axis.set(xlabel="intercept", ylabel="slope", title="A Poisson regression on eight counts")
    axis.legend(frameon=False)
    axis.spines[["top", "right"]].set_visible(False)
    figure.savefig(sys.argv[1], dpi=90)
