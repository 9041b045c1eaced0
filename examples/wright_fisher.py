"""Vats et al., section 5.3: the mutation rates of a Wright-Fisher diffusion seen at 51 times."""

import sys

import numpy as np

import perfectc as pc

times = np.arange(51)
values = pc.models.WrightFisher.simulate(times, gamma1=8, gamma2=0.5, start=0.5, rng=1)
chain = pc.models.WrightFisher(times, values).run(5000, beta=0.99, chains=2, warmup=300, rng=2)
print(chain)
if len(sys.argv) > 1:
    chain.plot().savefig(sys.argv[1], dpi=80)
