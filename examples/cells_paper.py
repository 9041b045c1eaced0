"""Green and Murdoch's (1999) Beta, Dirichlet and ABO targets, by rejection from cells.

Usage: python examples/cells_paper.py [plot.png]
"""

import sys

import perfectc as pc

for prior in pc.Beta(25, 75), pc.Dirichlet([4, 4, 4, 4]):
    model = pc.Model()
    model.param("x", prior)
    print(prior, model.sample(100_000, rng=1), "", sep="\n")

for counts in [9, 3, 1, 10], [179, 35, 6, 202]:
    draws = pc.models.ABO(counts).sample(100_000, rng=1)
    print(f"ABO {counts}", draws, "", sep="\n")

if len(sys.argv) > 1:
    draws.plot().savefig(sys.argv[1], dpi=100)
