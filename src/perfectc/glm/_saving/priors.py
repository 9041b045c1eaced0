"""Priors as plain data, and back. Defaults are stored as the numbers that they came to."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from perfectc import _distributions
from perfectc._distributions import Distribution
from perfectc.glm._priors.blocks import Centring, CoefficientPrior, PriorBlock, parameters_of


def prior_record(prior: Distribution | float) -> Any:
    if not isinstance(prior, Distribution):
        return prior
    return {"distribution": type(prior).__name__, "parameters": parameters_of(prior)}


def prior_from(record: Any) -> Any:
    if not isinstance(record, Mapping):
        return record
    kind = getattr(_distributions, record["distribution"])
    if not issubclass(kind, Distribution):
        raise ValueError(f"{record['distribution']} is no distribution")
    return kind(**record["parameters"])


def coefficients_record(prior: CoefficientPrior) -> dict[str, Any]:
    blocks = [
        {"columns": each.columns, "exchangeable": each.exchangeable}
        | prior_record(each.distribution)
        for each in prior.blocks
    ]
    centring = prior.centring and prior.centring._asdict()
    return {"shape": prior.shape, "blocks": blocks, "centring": centring}


def coefficients_from(record: Mapping[str, Any]) -> CoefficientPrior:
    blocks = [
        PriorBlock(each["columns"], prior_from(each), each["exchangeable"])
        for each in record["blocks"]
    ]
    if sorted(j for block in blocks for j in block.columns) != list(range(record["shape"][0])):
        raise ValueError("its priors do not cover its coefficients")
    centring = record["centring"] and Centring(**record["centring"])
    return CoefficientPrior(tuple(record["shape"]), tuple(blocks), centring)
