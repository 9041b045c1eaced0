"""Puts new rows in the place of a problem's own."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from perfectc._checks import as_choice
from perfectc._errors import InputError
from perfectc.glm._input.column import Column
from perfectc.glm._input.design import Design
from perfectc.glm._input.roles import ROLES, Use
from perfectc.glm._input.table import Table
from perfectc.glm._problem import Problem, Term

NEW_GROUPS = ("raise", "sample", "zero")


@dataclass(frozen=True)
class Regression:
    """A problem, and what it takes to read other rows as its own were read."""

    problem: Problem
    design: Design
    roles: frozenset[str]  # those that the fit had

    def on_rows(
        self, new_data: Any, given: Mapping[str, Any], use: Use, new_groups: str = "raise"
    ) -> Problem:
        """The problem with the rows of `new_data`, if any, and the roles that `use` needs."""
        problem = self.problem
        as_choice("new_groups", new_groups, NEW_GROUPS)
        if new_data is None:
            if given or new_groups != "raise":
                unusable = next(iter(given), "new_groups")
                raise InputError(f"{unusable} is for new rows, but there is no new_data")
            return problem
        table = self._read(new_data, given, use, needs_groups=new_groups == "raise")
        groups = table.roles.get("groups")
        random = [_on_groups(term, groups, len(table.X), new_groups) for term in problem.random]
        data = problem.family.read(table.roles, len(table.X))
        return replace(problem, data=data, terms=(replace(problem.fixed, X=table.X), *random))

    def _read(self, new_data: Any, given: Mapping[str, Any], use: Use, needs_groups: bool) -> Table:
        if unusable := sorted(given.keys() - {*self.roles, "weights", *self.problem.family.roles}):
            raise InputError(f"{unusable[0]} is given, but the model was fitted without")
        wanted = [role for role in ROLES if role in self.roles and ROLES[role].first_use <= use]
        table = self.design.read(new_data, given, wanted)
        for role in wanted:
            if role not in table.roles and (role != "groups" or needs_groups):
                remedies = [f"pass {role}="]
                if source := self.design.source(role):
                    remedies.append(f"give new_data the columns of {source}")
                if role == "groups":
                    remedies.append('new_groups="sample" or "zero"')
                raise InputError(
                    f"the model was fitted with {role}, so the new rows need it too:"
                    f" {', or '.join(remedies)}"
                )
        return table


def _on_groups(term: Term, groups: Column | None, count: int, new_groups: str) -> Term:
    """A random intercept for new rows. Without `groups`, they are all in one new group."""
    assert term.grouping is not None
    known = term.grouping.labels
    codes = np.full(count, len(known))
    if groups is not None:
        codes = groups.positions_in(known)
        if new_groups == "raise":
            advice = (
                'new_groups="sample" draws an effect for a new group, and "zero" gives it none.'
            )
            groups.require(codes >= 0, "a group that was in the fit", advice)
        new = codes < 0
        codes[new] = len(known) + np.unique(groups.codes[new], return_inverse=True)[1]
    return replace(term, X=np.ones((count, 1)), grouping=replace(term.grouping, codes=codes))
