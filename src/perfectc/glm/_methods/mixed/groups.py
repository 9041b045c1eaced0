"""Lays out a likelihood's rows by group, storing once whatever repeats."""

from __future__ import annotations

import itertools
from typing import Any, NamedTuple

import numpy as np

from perfectc._checks import Floats
from perfectc._core.glm import derivatives
from perfectc._core.mixed import ROW_PADDING
from perfectc._errors import TooExpensiveError
from perfectc._running.supervisor import Supervisor
from perfectc.glm._data import Codes
from perfectc.glm._families.base import Form
from perfectc.glm._families.convex import ConvexRows, Curve
from perfectc.glm._methods.blocks import EPSILON, MOST_ROUNDING
from perfectc.glm._methods.grid.boxes import margin_for
from perfectc.glm._problem import Problem

_RECORD = np.dtype(  # pc_group_record
    [
        (name, np.float64)
        for name in (
            *("first_row", "rows", "singles", "first_copy", "copies"),
            *("total_events", "total_weight", "tilt", "precision"),
        )
    ]
)


class CanonicalRows(NamedTuple):
    """The sum of ``weight K(eta) - events eta``, where ``eta = sign X beta + offset``."""

    logit: bool  # K is softplus, or else exp
    sign: float
    offset: Floats
    weight: Floats
    events: Floats

    @staticmethod
    def of(problem: Problem) -> CanonicalRows:
        (rows,) = problem.convex_rows()
        logit = rows.curve == Curve.SOFTPLUS
        return CanonicalRows(logit, rows.sign, rows.offset, rows.weight, rows.slope)

    def as_convex(self, X: Floats) -> ConvexRows:
        curve, failures = Curve.SOFTPLUS if self.logit else Curve.EXP, self.weight - self.events
        return ConvexRows(curve, X, self.sign, *self[2:], failures=failures)

    def plane_margin(self, X: Floats, beta: Floats) -> float:
        """How far to lower the planes near `beta`, since the kernels' terms cancel.

        An effect can take a linear predictor about log(events) further, where a group is separated.
        Raises if the rounding could spoil the sums themselves.
        """
        eta = self.sign * np.einsum("ij,j->i", X, beta) + self.offset
        counted = self.weight > 0
        rise = derivatives(Curve.SOFTPLUS if self.logit else Curve.EXP, eta[counted])[0]
        fall = self.events @ (1 + np.abs(eta) + np.log1p(self.events.sum()))
        if not (rounding := EPSILON * float(self.weight[counted] @ rise + fall)) < MOST_ROUNDING:
            raise TooExpensiveError(
                "the counts, trials or weights are too large to integrate out groups or levels in"
                " double precision: the events must total under about 1e11. Make the groups a fixed"
                ' factor, and use method="auto".'
            )
        return margin_for(rounding)

    def take(self, index: Any) -> CanonicalRows:
        return CanonicalRows(self.logit, self.sign, *(column[index] for column in self[2:]))


def needs_canonical_rows(problem: Problem) -> str | None:
    if problem.family.form is Form.CANONICAL:
        return None
    obstacle = "needs the log link, or the logit link with two outcomes in a binomial model"
    if problem.random and problem.family.form is not Form.SQUARES:
        return f"{obstacle}. In place of random intercepts, the groups can enter as a fixed factor"
    return obstacle


class Groups(NamedTuple):
    """The arrays of ``pc_groups`` in csrc/mixed/groups.h. The effects are multiplied by `sign`."""

    logit: bool
    X: Floats  # a row for each coefficient
    offset: Floats
    weight: Floats
    events: Floats
    records: Floats
    members: Codes

    def column(self, name: str) -> Floats:
        return self.records.view(_RECORD)[name][:, 0]

    def for_members(self, values: Floats) -> Floats:
        """Give each group the value of the stored group that stands for it."""
        spread = np.empty(len(self.members))
        spread[self.members] = np.repeat(values, self.column("copies").astype(int))
        return spread

    def informative(self, least: float) -> tuple[Groups, float]:
        """The groups with `least` events and failures or more, and a bound on the others."""
        events, failures = self.column("total_events"), self.column("total_weight").copy()
        failures -= events if self.logit else 0
        kept = (events >= least) & ((failures >= least) | (not self.logit))
        log_bound = 0.0
        if not self.logit:  # each row at its own best eta
            copies = np.repeat(self.column("copies") * ~kept, _padded(self.column("rows")))
            some = (copies > 0) & (self.events > 0)
            best = np.log(self.events[some] / self.weight[some])
            log_bound = float(copies[some] * self.events[some] @ (best - 1))
        return self._replace(records=self.records[kept]), log_bound


def group_rows(
    rows: CanonicalRows,
    X: Floats,
    codes: Codes,
    precision: Floats,
    tilt: Floats,
    supervisor: Supervisor,
) -> Groups:
    """`precision` and `tilt` have an entry for each group, even one that has no rows."""
    table, events, codes = _merge_rows(rows, X, codes, supervisor)
    count = len(precision)
    bounds = np.searchsorted(codes, np.arange(count + 1))
    totals = [np.bincount(codes, column, count) for column in (events, table[:, -1])]
    traits = np.column_stack([*totals, tilt, precision])

    # Given its total, which of a group's rows hold the events affects only a linear term.
    alike: dict[bytes, list[int]] = {}
    for group, (first, end) in enumerate(itertools.pairwise(bounds.tolist())):
        if group % 4096 == 0:
            supervisor.check()
        alike.setdefault(table[first:end].tobytes() + traits[group].tobytes(), []).append(group)
    members = np.fromiter(itertools.chain(*alike.values()), np.int64, count)
    copies = np.array([len(each) for each in alike.values()])
    first_copy = np.cumsum(copies) - copies
    stored = members[first_copy]
    sizes = np.diff(bounds)[stored]
    first_row = np.cumsum(_padded(sizes)) - _padded(sizes)
    singles = np.bincount(codes, table[:, -1] == 1, count)[stored]

    kind = np.empty(count, np.int64)
    kind[members] = np.repeat(np.arange(len(stored)), copies)
    place = first_row[kind[codes]] + np.arange(len(codes)) - bounds[codes]
    laid = np.zeros((table.shape[1], _padded(sizes).sum()))
    laid[-2] = -1e300
    laid[:, place] = table.T
    mean_events = np.bincount(place, events / copies[kind[codes]], laid.shape[1]).astype(float)
    records = np.column_stack([first_row, sizes, singles, first_copy, copies, traits[stored]])
    return Groups(rows.logit, laid[:-2], laid[-2], laid[-1], mean_events, records, members)


def _merge_rows(
    rows: CanonicalRows, X: Floats, codes: Codes, supervisor: Supervisor
) -> tuple[Floats, Floats, Codes]:
    """Return a table of (x, offset, weight), events and codes; in each group, weights of 1 lead.

    Sorting by a hash brings copies together; only rows that are truly equal merge.
    """
    table = np.column_stack([rows.sign * X, rows.offset, rows.weight])
    mixer = np.random.default_rng(0).uniform(1, 2, table.shape[1] - 1)
    order = np.lexsort((np.einsum("ij,j->i", table[:, :-1], mixer), codes))
    order = order[rows.weight[order] > 0]
    supervisor.check()
    table, codes = table[order], codes[order]
    is_new = np.diff(codes, prepend=-1) != 0
    is_new[1:] |= (table[1:, :-1] != table[:-1, :-1]).any(axis=1)
    merged = np.cumsum(is_new) - 1
    weight, events = np.bincount(merged, table[:, -1]), np.bincount(merged, rows.events[order])
    table, codes = table[is_new], codes[is_new]
    table[:, -1] = weight
    supervisor.check()
    order = np.argsort(2 * codes + (weight != 1), kind="stable")
    return table[order], events[order].astype(float), codes[order]


def _padded(sizes: Any) -> Codes:
    return -(-sizes.astype(np.int64) // ROW_PADDING) * ROW_PADDING
