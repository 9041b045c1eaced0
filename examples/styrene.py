"""Flegal and Herbei's Table 4: twenty exact draws of a random-effects model, and then many more."""

import sys

import perfectc as pc

prior = pc.InverseGamma(0.1, 10)
summary = pc.datasets.styrene()

model = pc.models.OneWay.from_summary(*summary, between=prior, within=prior, factory="wide")
twenty = model.sample(20, rng=1, method="regeneration")
print(model.tail_bound)
print(twenty.to_frame()[["var_between", "var_within"]].assign(**twenty.stats))
print(twenty.info, end="\n\n")

model = pc.models.OneWay.from_summary(*summary, between=prior, within=prior)
draws = model.sample(10_000, rng=1, method="regeneration")
print(draws)
if len(sys.argv) > 1:
    draws.plot(["mu", "var_between", "var_within"]).savefig(sys.argv[1], dpi=90)
