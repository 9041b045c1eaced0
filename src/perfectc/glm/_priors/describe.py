"""Puts the coefficients' prior into words."""

from __future__ import annotations

import numpy as np

from perfectc.glm._priors.blocks import CoefficientPrior, PriorBlock, parameters_of


def describe_columns(prior: CoefficientPrior, count: int) -> list[str]:
    """A line for each of the first `count` columns."""
    centred = prior.centring.intercepts if prior.centring else ()
    texts = {}
    for block in prior.blocks:
        for place, j in enumerate(block.columns):
            if j < count:
                texts[j] = _marginal(block, place)
                if j in centred:
                    texts[j] += " with the predictors at their means"
    return [texts[j] for j in sorted(texts)]


def _marginal(block: PriorBlock, place: int) -> str:
    parameters = parameters_of(block.distribution)
    if correlated := "cov" in parameters:
        parameters["sd"] = np.sqrt(parameters.pop("cov").diagonal())
    shown = []
    for key, value in parameters.items():
        row = [f"{number:.4g}" for number in value.reshape(len(block.columns), -1)[place]]
        shown.append(f"{key}={row[0]}" if len(set(row)) == 1 else f"{key}=[{', '.join(row)}]")
    text = f"{type(block.distribution).__name__}({', '.join(shown)})"
    return f"{text}, correlated" if correlated else text
