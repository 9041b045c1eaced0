"""A posterior with two modes, which NUTS does not move between. NUTS runs if NumPyro is installed.

Usage: python examples/cells_bimodal.py [plot.png]
"""

import importlib.util
import sys

import perfectc as pc

model = pc.Model()
x = model.param("x", pc.Normal(0.5, 2))
model.observe(pc.Normal(x**2, 0.5), 9)
samples = {"perfectc": model.sample(20_000, rng=1)["x"]}


def nuts():
    import jax
    import numpyro
    from numpyro.distributions import Normal
    from numpyro.infer import MCMC, NUTS

    def same_model():
        x = numpyro.sample("x", Normal(0.5, 2))
        numpyro.sample("y", Normal(x**2, 0.5), obs=9.0)

    chain = MCMC(NUTS(same_model), num_warmup=1000, num_samples=20_000, progress_bar=False)
    chain.run(jax.random.PRNGKey(1))
    return chain.get_samples()["x"]


if importlib.util.find_spec("numpyro"):
    samples["NUTS"] = nuts()
for name, sample in samples.items():
    print(f"{name:>8}: P(x > 0) = {(sample > 0).mean():.3f}")

if len(sys.argv) > 1:
    from matplotlib import pyplot

    figure, axes = pyplot.subplots(
        1, len(samples), figsize=(7.5, 2.6), sharey=True, squeeze=False, layout="constrained"
    )
    for axis, (name, sample) in zip(axes.flat, samples.items(), strict=True):
        axis.hist(sample, bins=160, range=(-4, 4), density=True)
        axis.set(title=f"{name}: P(x > 0) = {(sample > 0).mean():.2f}", xlabel="x")
    figure.savefig(sys.argv[1], dpi=100)
