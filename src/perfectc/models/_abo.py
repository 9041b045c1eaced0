"""Allele frequencies from ABO blood groups (Green and Murdoch 1999, section 3.4)."""

from __future__ import annotations

from typing import Any

from perfectc._checks import as_counts
from perfectc._distributions import Dirichlet, Multinomial
from perfectc._errors import InputError
from perfectc._running.driver import ExactModel
from perfectc._running.sampler import Sampler
from perfectc._running.supervisor import Supervisor
from perfectc.cells import Model


class ABO(ExactModel):
    """The frequencies p, q and r of the alleles A, B and O, under a uniform prior.

    In Hardy-Weinberg equilibrium, the groups A, B, AB and O have the probabilities
    ``p**2 + 2*p*r``, ``q**2 + 2*q*r``, ``2*p*q`` and ``r**2``. The methods of `sample` are those of
    `Model`, and the draws have the keys "p", "q" and "r".

    Parameters
    ----------
    counts : array_like
        The numbers of people in the groups A, B, AB and O. Any may be 0.
    """

    __module__ = "perfectc.models"

    _methods = Model._methods

    def __init__(self, counts: Any) -> None:
        counts = as_counts("counts", counts)
        if len(counts) != 4:
            raise InputError(f"counts must be those of A, B, AB and O, but there are {len(counts)}")
        self._model = model = Model()
        alleles = model._unrecorded_param("alleles", Dirichlet([1, 1, 1]))
        p, q, r = map(model.derive, "pqr", alleles)
        groups = [p * (p + 2 * r), q * (q + 2 * r), 2 * p * q, r**2]
        model.observe(Multinomial(counts.sum(), groups), counts)

    def _prepare(self, method: str, supervisor: Supervisor) -> Sampler:
        return self._model._prepare(method, supervisor)
