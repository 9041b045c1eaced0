"""Robert and Titterington's mixture weight, on 495 simulated observations.

Usage: python examples/cftp_mixture_weight.py [plot.png]
"""

import sys

import numpy as np
from scipy.stats import norm

import perfectc as pc

rng = np.random.default_rng(1)
y = rng.normal(np.where(rng.random(495) < 0.3, 0, 1.2))
model = pc.models.MixtureWeight(norm.pdf(y, 0), norm.pdf(y, 1.2))
print(model.sample(2000, rng=1))

if len(sys.argv) > 1:
    model.plot_paths(rng=1).savefig(sys.argv[1], dpi=100)
