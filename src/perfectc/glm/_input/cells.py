"""Finds the combinations of levels in an interaction that have no rows."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from perfectc.glm._input.column import Column, Mask

_MOST_NAMED = 3


class EmptyCells(NamedTuple):
    examples: tuple[str, ...] = ()  # the first few, as "site = West with sex = male"
    total: int = 0


def find_empty_cells(
    terms: Sequence[Sequence[str]], factors: Mapping[str, Column], counted: Mask
) -> EmptyCells:
    """`factors` holds those that have levels. Only `counted` rows fill a cell."""
    present = set(map(frozenset, terms))
    crossings = {}
    for term in terms:
        # A truth value is one column, so it has cells only beside the term that lacks it.
        crossed = [
            name
            for name in term
            if name in factors
            and (not factors[name].boolean or frozenset(term) - {name} in present)
        ]
        if len(crossed) > 1:
            crossings[frozenset(crossed)] = [factors[name] for name in crossed]
    within_others = {names - {name} for names in crossings for name in names}
    examples: list[str] = []
    total = 0
    for crossing in (crossings[names] for names in crossings if names not in within_others):
        shape = [len(factor.levels or ()) for factor in crossing]
        cells = np.zeros(counted.sum(), dtype=np.int64 if math.prod(shape) < 2**63 else object)
        for factor, size in zip(crossing, shape, strict=True):
            cells = cells * size + factor.codes[counted]
        filled = set(np.unique(cells).tolist())
        total += math.prod(shape) - len(filled)
        names = ([f"{f.label} = {level}" for level in f.levels or ()] for f in crossing)
        empty = (cell for k, cell in enumerate(itertools.product(*names)) if k not in filled)
        examples += map(" with ".join, itertools.islice(empty, _MOST_NAMED - len(examples)))
    return EmptyCells(tuple(examples), total)
