"""A problem with its design, which puts new rows in the place of its own."""

from __future__ import annotations

import sys
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from perfectc._checks import Floats, as_choice, as_flag
from perfectc._errors import InputError
from perfectc._results.records import Origin
from perfectc.glm._data import Data
from perfectc.glm._fitted.response import response_views
from perfectc.glm._input.column import Column
from perfectc.glm._input.design import Design
from perfectc.glm._input.roles import ROLES, Use
from perfectc.glm._input.suspect_text import warn_of_near_misses
from perfectc.glm._input.table import Table
from perfectc.glm._problem import Problem, Term

NEW_GROUPS = ("raise", "sample", "zero")


@dataclass(frozen=True)
class Regression:
    """A problem, and what it takes to read other rows as its own were read."""

    problem: Problem
    design: Design
    roles: frozenset[str]  # those that the fit had
    arrays: Mapping[str, Column]  # the roles that were given as values, not as the data's columns
    index: Any = None  # labels for the fitted rows, unless they are 0, 1, ...

    @classmethod
    def of(cls, problem: Problem, design: Design, table: Table, source: Any = None) -> Regression:
        """`source` is the data or the matrix that the table was read from."""
        arrays = {
            role: replace(column, values=_own_copy(column.values, problem.data))
            for role, column in table.roles.items()
            if design.source(role) is None
        }
        index, kept = index_of(source), table.roles["y"].rows
        if kept is not None:
            index = kept if index is None else index[kept]
        return cls(problem, design, frozenset(table.roles), arrays, index)

    @cached_property
    def origin(self) -> Origin:
        """What its draws keep of it."""
        problem = self.problem
        effects = tuple(term.variable.name for term in problem.random)
        views = response_views(problem.family, problem.data)
        terms, learnt = self.design.terms, self.design.learnt()
        return Origin(problem.family.description, views, terms, effects, learnt=learnt)

    def on_rows(
        self,
        new_data: Any,
        given: Mapping[str, Any],
        use: Use,
        new_groups: str = "raise",
        effects: bool = True,
        optional: Collection[str] = (),
    ) -> Problem:
        """The problem with the rows of `new_data`, if any, and the roles that `use` needs.

        The `optional` roles are read too, if they are there.
        """
        problem = self.problem
        as_choice("new_groups", new_groups, NEW_GROUPS)
        random = problem.random if as_flag("effects", effects) else ()
        if new_data is None:
            if given or new_groups != "raise":
                unusable = next(iter(given), "new_groups")
                raise InputError(f"{unusable} is for new rows, but there is no new_data")
            return replace(problem, terms=(problem.fixed, *random))
        wanted = [role for role in ROLES if role in self.roles and ROLES[role].first_use <= use]
        if not random or new_groups != "raise":
            wanted = [role for role in wanted if role != "groups"]
        if random:
            optional = [*optional, "groups"]
        table = self._read(new_data, given, wanted, optional)
        groups = table.roles.get("groups")
        terms = [_on_groups(term, groups, len(table.X), new_groups) for term in random]
        data = problem.family.read(table.roles, len(table.X))
        return replace(problem, data=data, terms=(replace(problem.fixed, X=table.X), *terms))

    def _read(
        self, new_data: Any, given: Mapping[str, Any], needed: list[str], optional: Collection[str]
    ) -> Table:
        if unusable := sorted(given.keys() - {*self.roles, "weights", *self.problem.family.roles}):
            raise InputError(f"{unusable[0]} is given, but the model was fitted without")
        wanted = [role for role in ROLES if role in needed or role in self.roles & {*optional}]
        table = self.design.read(new_data, given, wanted)
        for role in needed:
            if role not in table.roles:
                remedies = [f"pass {role}="]
                if source := self.design.source(role):
                    remedies.append(f"give new_data the columns of {source}")
                if role == "groups":
                    remedies += ['new_groups="sample" or "zero"', "effects=False"]
                raise InputError(
                    f"the model was fitted with {role}, so the new rows need it too:"
                    f" {', or '.join(remedies)}"
                )
        return table


def index_of(data: Any) -> Any:
    """The labels of a pandas frame's rows, or None."""
    pandas = sys.modules.get("pandas")
    return data.index if pandas and isinstance(data, pandas.DataFrame) else None


def _own_copy(values: Floats, data: Data) -> Floats:
    """Values that the user cannot change. The data's own serve if they are the same."""
    same = (held for held in (data.y, data.offset, data.weights) if np.array_equal(held, values))
    own = next(same, None)
    return values.copy() if own is None else own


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
        warn_of_near_misses(groups, known)
        new = codes < 0
        codes[new] = len(known) + np.unique(groups.codes[new], return_inverse=True)[1]
    return replace(term, X=np.ones((count, 1)), grouping=replace(term.grouping, codes=codes))
