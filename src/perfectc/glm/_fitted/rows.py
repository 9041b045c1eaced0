"""Writes out a problem's weighted rows, and cuts its rows into blocks."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from perfectc._running.memory import require_memory
from perfectc.glm._data import Codes
from perfectc.glm._input.roles import ROLES
from perfectc.glm._problem import Problem


def unweighted(problem: Problem, advice: str) -> Problem:
    """Write out each observation as often as it counts, if the weights are whole numbers."""
    weights = problem.family.observation_weights(problem.data)
    if (weights != np.floor(weights)).any() or (weights == 1).all():
        return problem
    numbers = problem.data.weights.sum() * (sum(term.X.shape[1] for term in problem.terms) + 10)
    require_memory(8 * numbers, f"writing out {weights.sum():,.0f} observations", advice)
    rows, data = problem.family.unweighted(problem.data)
    return replace(problem, data=data, terms=tuple(term.take(rows) for term in problem.terms))


def row_blocks(problem: Problem, size: int) -> Iterator[tuple[Codes, Problem]]:
    """Cut a problem into parts of about `size` rows. Rows that are joined stay together."""
    count = len(problem.data)
    joined = [codes for role, codes in problem.data.roles.items() if ROLES[role].joins_rows]
    keys = joined[0] if joined else np.arange(count)
    order = np.argsort(keys, kind="stable")
    starts = np.unique(np.searchsorted(keys[order], keys[order[::size]]))
    for rows in np.split(order, starts[1:]):
        yield rows, _on_own_rows(problem, rows)


def _on_own_rows(problem: Problem, rows: Codes) -> Problem:
    """Some of the rows, with their sets and their new groups numbered afresh."""
    data = problem.data.take(rows)
    roles = {
        role: np.unique(values, return_inverse=True)[1] if ROLES[role].joins_rows else values
        for role, values in data.roles.items()
    }
    terms = tuple(term.take(rows) for term in problem.terms)
    for grouping in (term.grouping for term in terms if term.grouping):
        codes, known = grouping.codes, len(grouping.labels)
        codes[codes >= known] = known + np.unique(codes[codes >= known], return_inverse=True)[1]
    return replace(problem, data=replace(data, roles=roles), terms=terms)
