"""Vats et al., section 5.2: the correlations of four European stock indices, 1991 to 1998.

The posterior depends on the data only through Y'Y. So this rebuilds a Y from the sample
correlations of the 1,860 daily prices in EuStockMarkets (R's datasets package; from Erste Bank AG,
Vienna). The columns are centred here, and the paper's were not.
"""

import sys

import numpy as np
import pandas as pd

import perfectc as pc

correlations = np.array(
    [
        [1, 0.9911538711, 0.9662274308, 0.9751778432],
        [0.9911538711, 1, 0.9468139399, 0.9899690505],
        [0.9662274308, 0.9468139399, 1, 0.9157264693],
        [0.9751778432, 0.9899690505, 0.9157264693, 1],
    ]
)
noise = np.random.default_rng(0).standard_normal((1860, 4))
white = np.linalg.qr(noise - noise.mean(axis=0))[0] * np.sqrt(1859)
Y = pd.DataFrame(white @ np.linalg.cholesky(correlations).T, columns=["DAX", "SMI", "CAC", "FTSE"])

chain = pc.models.CommonCorrelation(Y).run(25_000, beta=0.9, chains=4, rng=1)
print(chain)
if len(sys.argv) > 1:
    chain.plot().savefig(sys.argv[1], dpi=80)
