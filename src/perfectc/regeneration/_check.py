"""Tests of a user's claims by simulation. They can refute a claim, and never prove one."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from perfectc._checks import as_number
from perfectc._core.regeneration import Walker
from perfectc.regeneration._bounds import Drift, TailBound

_FALSE_ALARM = 1e-7  # of each kind of test
_STATES_OF_EACH_KIND = 20
_ROUNDING = 1e-12


@dataclass(frozen=True)
class CheckReport:
    """What `SplitChain.check` found. It is true if it `passed`.

    Attributes
    ----------
    problems : tuple of str
        The claims that the simulation refutes.
    tours, states : int
        The number of tours run, and of states at which the drift was tested.
    """

    __module__ = "perfectc.regeneration"

    problems: tuple[str, ...]
    tours: int
    states: int

    @property
    def passed(self) -> bool:
        """Whether no problem was found, which proves nothing."""
        return not self.problems

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        if self.problems:
            return "\n- ".join(["The simulation refutes these claims:", *self.problems])
        drift = f"or at {self.states} states" if self.states else "(no drift was tested)"
        return (
            f"No problem found in {self.tours:,} tours {drift}. Passing proves nothing:"
            " a claim can fail at states and lengths that no simulation reaches."
        )


def check_tours(walker: Walker, bound: TailBound, tours: int) -> tuple[list[str], list[Any]]:
    """Return the problems, and the states at the start of some tours and the end of long ones."""
    # One tour of this length refutes the bound, so a chain that never regenerates cannot hang.
    longest = 2 + math.ceil(math.log(_FALSE_ALARM / tours / bound.scale) / math.log(bound.rate))
    lengths, firsts, lasts, regenerated = [], [], [], []
    for _ in range(tours):
        firsts.append(state := walker.start())
        for length in range(1, longest + 1):  # noqa: B007
            following, ended = walker.step(state)
            if ended:
                break
            state = following
        else:
            return [f"the tail bound: a tour passed {longest:,} states"], firsts[:1]
        lengths.append(length)
        lasts.append(state)
        regenerated.append(following)
    problems = [*_tail_problems(lengths, bound), *_start_problems(firsts, regenerated)]
    long_tours = np.argsort(lengths)[-_STATES_OF_EACH_KIND:]
    return problems, firsts[:_STATES_OF_EACH_KIND] + [lasts[tour] for tour in long_tours]


def _tail_problems(lengths: Sequence[int], bound: TailBound) -> Iterator[str]:
    seen, counts = np.unique(lengths, return_counts=True)
    reached = np.cumsum(counts[::-1])[::-1]
    allowed = np.minimum(1, bound.scale * bound.rate ** (seen - 1.0))
    chances = stats.binom.sf(reached - 1, len(lengths), allowed)
    worst = np.argmin(chances)
    if chances[worst] * len(seen) < _FALSE_ALARM:
        yield (
            f"the tail bound: a share of {reached[worst] / len(lengths):.3g} of tours reached"
            f" {seen[worst]} states, where it allows {allowed[worst]:.3g}"
        )


def _start_problems(firsts: Sequence[Any], regenerated: Sequence[Any]) -> Iterator[str]:
    columns = [np.reshape(states, (len(states), -1)) for states in (firsts, regenerated)]
    if len(firsts) >= _STATES_OF_EACH_KIND:
        chances = stats.ks_2samp(*columns, method="asymp").pvalue
        if chances.min() * len(chances) < _FALSE_ALARM:
            yield "the small measure: start and the steps that regenerate have different laws"


def check_drift(
    walker: Walker,
    drift: Drift,
    function: Callable[[Any], float],
    small_set: Callable[[Any], bool],
    states: Sequence[Any],
    repeats: int,
) -> list[str]:
    """Return the first problem with each claim."""
    level = _FALSE_ALARM / len(states)
    problems: dict[str, str] = {}
    for state in states:
        here, inside = as_number("drift_function(x)", function(state)), bool(small_set(state))
        moves = [walker.step(state) for _ in range(repeats)]
        values = np.array([as_number("drift_function(x)", function(y)) for y, _ in moves])
        mean, ended = values.mean(), sum(ended for _, ended in moves)
        least = mean * (1 - _ROUNDING) - stats.t.isf(level, repeats - 1) * stats.sem(values)
        ceiling, lowest = drift.rate * here + drift.constant * inside, min(here, values.min())
        for claim, fails, evidence in [
            ("V >= 1", lowest < 1, f"V is {lowest:.4g} at or after"),
            ("rate and constant", least > ceiling, f"PV is about {mean:.4g} > {ceiling:.4g} at"),
            ("peak", inside and least > drift.peak, f"PV is about {mean:.4g} at"),
            (
                "minorization",
                inside and stats.binom.cdf(ended, repeats, drift.minorization) < level,
                f"{ended} of {repeats} steps regenerated from",
            ),
        ]:
            if fails:
                problems.setdefault(claim, f"{claim}: {evidence} the state {state}")
    return list(problems.values())
