"""The comparisons across beta of Vats et al., section 5, as means over runs of the paper's length.

None is a timing. ESS is the bulk effective sample size, of the worst scalar.
"""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

import perfectc as pc
from benchmarks.barker import REFERENCE, STEP_SIZE, stock_indices
from benchmarks.harness import table

COLUMNS = ["beta", "acceptance", "ESS", "mean loops", "most loops"]


def rows(
    model: Any, move: str, betas: Sequence[float], runs: int, steps: int, **options: Any
) -> Iterator[list[object]]:
    def figures(beta: float, seed: int) -> list[float]:
        chain = model.run(steps, beta=beta, rng=seed, progress=False, **options)
        ess = chain.summary()["ess"].min()
        return [chain.acceptance[move], ess, chain.mean_loops[move], chain.max_loops[move]]

    for beta in betas:
        yield [f"{beta:g}", *np.mean([figures(beta, s) for s in range(runs)], axis=0).tolist()]


def main() -> None:
    warnings.simplefilter("ignore", pc.barker.MixingWarning)
    weibull = pc.models.WeibullMixture(10, 10, 100)
    fixed = {"start": 0.0951, "step_size": STEP_SIZE, "warmup": 0}
    table("Weibull", COLUMNS, rows(weibull, "theta", (1, 0.99, 0.9, 0.75), 40, 100_000, **fixed))
    table("Correlation, mu", COLUMNS, rows(stock_indices(), "mu", (1, 0.9), 10, 10_000))
    values = REFERENCE["wright_fisher"]["datasets"]["spacing_1"]["y"]
    diffusion = pc.models.WrightFisher(np.arange(51), values)
    table("Wright-Fisher, gamma", COLUMNS, rows(diffusion, "gamma", (1, 0.9), 2, 10_000))


if __name__ == "__main__":
    main()
