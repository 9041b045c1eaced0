"""Chooses the method for a problem, by the predicted cost of one draw."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from perfectc._errors import InputError, TooExpensiveError
from perfectc._running.sampler import Sampler
from perfectc._running.supervisor import Supervisor, Timeout
from perfectc.glm._methods.mode import ExpandedPosterior, expand_at_mode
from perfectc.glm._problem import Problem

METHODS = ("levelset", "grid", "mixed", "envelope")
DEFAULT_MAX_COST = 0.1

_CHEAP = 2e-5  # seconds a draw; no rival's set-up would pay
_ADVANTAGE = 3  # what a rival must promise, since its guess is rough and its set-up longer
_MANY_LEVELS = 8
_TOO_MANY_LEVELS = 100  # for the level sets to be worth trying first
_GRID_AXES = 16


class _Rival(NamedTuple):
    rough_cost: float
    prepare: Callable[[float], Any]  # takes max_cost
    goes_first: bool = False


def prepare(problem: Problem, method: str, supervisor: Supervisor, max_cost: float) -> Sampler:
    """Set up `method`, or raise if a draw is predicted to take over `max_cost` seconds."""
    if problem.family.name == "gaussian":
        from perfectc.glm._methods.gaussian import sampler as _gaussian

        _require_among(method, ("envelope",), "the gaussian family")
        return _gaussian.prepare(problem, supervisor, max_cost)
    if problem.grouping:
        from perfectc.glm._methods.mixed import intercepts as _intercepts

        _require_among(method, ("mixed",), f"a {problem.family.name} model with groups")
        return _intercepts.prepare(problem, problem.grouping, supervisor, max_cost)

    _require_among(method, ("levelset", "grid", "mixed"), f"the {problem.family.name} family")
    posterior = expand_at_mode(problem, supervisor)
    if method == "grid":
        return _grid_rival(problem, posterior, supervisor).prepare(max_cost)
    if method == "mixed":
        if (rival := _factor_rival(problem, posterior, supervisor, least_levels=2)) is None:
            raise InputError(
                'method="mixed" needs groups, or a factor: two or more columns of X that mark'
                " disjoint rows. The link must be logit or log, with one outcome a row."
            )
        return rival.prepare(max_cost)
    from perfectc.glm._methods.levelset import sampler as _levelset

    level_sets = partial(_levelset.prepare, problem, supervisor, posterior=posterior)
    if method == "levelset":
        return level_sets(max_cost)
    return _cheapest(level_sets, problem, posterior, supervisor, max_cost)


def _require_among(method: str, methods: tuple[str, ...], subject: str) -> None:
    if method not in ("auto", *methods):
        names = " or ".join(f'"{name}"' for name in ("auto", *methods))
        raise InputError(f'for {subject}, method must be {names}, not "{method}"')


def _cheapest(
    level_sets: Callable[[float], Any],
    problem: Problem,
    posterior: ExpandedPosterior,
    supervisor: Supervisor,
    max_cost: float,
) -> Sampler:
    """The level sets give up once a rival promises to beat them, and resume if it does not."""
    rivals = [_factor_rival(problem, posterior, supervisor, _MANY_LEVELS)]
    if posterior.dim <= _GRID_AXES:
        rivals.append(_grid_rival(problem, posterior, supervisor))
    rival = min(filter(None, rivals), key=lambda each: each.rough_cost, default=None)
    bar = max(_CHEAP, _ADVANTAGE * rival.rough_cost) if rival else math.inf
    if rival is None or rival.rough_cost > max_cost:
        return level_sets(max_cost)
    if not rival.goes_first and (sampler := _affordable(level_sets, min(bar, max_cost))):
        return sampler
    if not rival.goes_first and bar >= max_cost:
        return rival.prepare(max_cost)
    if (sampler := _affordable(rival.prepare, max_cost)) is None:
        return level_sets(max_cost)
    return (sampler.cost > bar and _affordable(level_sets, sampler.cost)) or sampler


def _affordable(prepare: Callable[[float], Any], max_cost: float) -> Any:
    try:
        return prepare(max_cost)
    except Timeout:
        raise
    except TooExpensiveError:
        return None


def _grid_rival(problem: Problem, posterior: ExpandedPosterior, supervisor: Supervisor) -> _Rival:
    from perfectc.glm._methods.grid import sampler as _grid

    prepare = partial(_grid.prepare, problem, posterior, supervisor)
    return _Rival(_grid.rough_cost(posterior), prepare)


def _factor_rival(
    problem: Problem, posterior: ExpandedPosterior, supervisor: Supervisor, least_levels: int
) -> _Rival | None:
    from perfectc.glm._methods.mixed.levels import find_factor

    if (factor := find_factor(problem.data.X, least_levels, supervisor)) is None:
        return None
    from perfectc.glm._methods.mixed import factor as _factor
    from perfectc.glm._methods.mixed import groups as _groups

    if (rows := _groups.CanonicalRows.of(problem)) is None:
        return None
    prepare = partial(_factor.prepare, problem, rows, factor, posterior, supervisor)
    cost = _factor.rough_cost(factor, posterior)
    return _Rival(cost, prepare, goes_first=len(factor.columns) > _TOO_MANY_LEVELS)
