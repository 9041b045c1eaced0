"""The table of methods, and the choice among them by the predicted cost of one draw."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

from perfectc._checks import as_choice
from perfectc._errors import InputError, TooExpensiveError
from perfectc._running.sampler import Sampler
from perfectc._running.supervisor import Supervisor, Timeout
from perfectc.glm._methods.base import Method, Setup
from perfectc.glm._methods.budget import SetupBudget
from perfectc.glm._methods.gaussian.sampler import GaussianMethod
from perfectc.glm._methods.grid.sampler import GridMethod
from perfectc.glm._methods.levelset.sampler import LevelSetMethod
from perfectc.glm._methods.mixed.factor import FactorMethod
from perfectc.glm._methods.mixed.intercepts import InterceptMethod
from perfectc.glm._problem import Problem

METHODS: tuple[type[Method], ...] = (
    LevelSetMethod,
    GridMethod,
    FactorMethod,
    InterceptMethod,
    GaussianMethod,
)

_CHEAP = 2e-5  # seconds a draw; no rival's set-up would pay
_ADVANTAGE = 3  # what a rival must promise, since its guess is rough and its set-up longer


def method_name(method: object) -> str:
    return as_choice("method", method, ("auto", *_names(METHODS)))


def require_a_method(problem: Problem) -> None:
    if all(kind.obstacle(problem) for kind in METHODS):
        raise InputError(f"no method can sample {_subject(problem)}:{_obstacles(problem, METHODS)}")


def prepare(
    problem: Problem, name: str, supervisor: Supervisor, max_cost: float, max_setup: float
) -> Sampler:
    """Set up the named method, or raise if a draw or the set-up is predicted to take too long."""
    usable = [kind for kind in METHODS if not kind.obstacle(problem)]
    if name not in (names := ("auto", *_names(usable))):
        choices = " or ".join(f'"{each}"' for each in names)
        raise InputError(
            f'for {_subject(problem)}, method must be {choices}, not "{name}":'
            + _obstacles(problem, [kind for kind in METHODS if kind.name == name])
        )
    setup = Setup(problem, supervisor, SetupBudget(max_setup), is_automatic=name == "auto")
    methods = [kind(setup) for kind in usable if name in ("auto", kind.name)]
    try:
        sampler = _cheapest(methods, max_cost)
    except Timeout:
        raise
    except TooExpensiveError as refusal:  # one that was only too long to set up is the better hope
        raise (setup.budget.refusal or refusal) from None
    sampler.variables = problem.variables
    sampler.title, sampler.notes = problem.family.title, problem.notes
    return sampler


def _cheapest(methods: Sequence[Method], max_cost: float) -> Sampler:
    """The favourite gives up once a rival promises to beat it, and resumes if that does not."""
    costs = {method: method.rough_cost() for method in methods}
    favourite, *rivals = sorted(methods, key=costs.__getitem__)
    if not rivals or math.isinf(costs[rival := rivals[0]]) or costs[rival] > max_cost:
        return favourite.prepare(max_cost)
    bar = max(_CHEAP, _ADVANTAGE * costs[rival])
    if not rival.goes_first:
        if sampler := _affordable(favourite, min(bar, max_cost)):
            return sampler
        if bar >= max_cost:
            return rival.prepare(max_cost)
    if (sampler := _affordable(rival, max_cost)) is None:
        if rival.goes_first and rival.setup.budget.refusal:
            raise rival.setup.budget.refusal
        return favourite.prepare(max_cost)
    if sampler.cost > bar:
        return _affordable(favourite, sampler.cost) or sampler
    return sampler


def _affordable(method: Method, max_cost: float) -> Sampler | None:
    try:
        return method.prepare(max_cost)
    except Timeout:
        raise
    except TooExpensiveError:
        return None


def _names(methods: Iterable[type[Method]]) -> list[str]:
    return list(dict.fromkeys(kind.name for kind in methods))


def _subject(problem: Problem) -> str:
    family = problem.family
    subject = f"the {family.name} family ({family.link} link)"
    return f"{subject} with groups" if problem.random else subject


def _obstacles(problem: Problem, methods: Iterable[type[Method]]) -> str:
    lines = (f'\n- "{kind.name}" {kind.obstacle(problem)}' for kind in methods)
    return "".join(dict.fromkeys(lines))
