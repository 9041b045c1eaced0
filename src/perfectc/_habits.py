"""Answers the spellings of Bambi, PyMC and ArviZ with ours."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from typing import ParamSpec, TypeVar

from perfectc._errors import InputError

_Arguments = ParamSpec("_Arguments")
_Returned = TypeVar("_Returned")

_INDEPENDENT = "leave it out, since the draws are exact and independent"
# Each keyword, the one of ours that a function must have for the advice to apply, and the advice.
_KEYWORDS = {
    "priors": ("prior", 'write prior=, as in prior={"x": pc.Normal(0, 1)}'),
    "dropna": ("missing", 'write missing="drop"'),
    "categorical": ("prior", "write C(x) in the formula"),
    "random_seed": ("rng", "write rng="),
    "random_state": ("rng", "write rng="),
    "seed": ("rng", "write rng="),
    "draws": ("size", "write size="),
    "cores": ("threads", "write threads="),
    "progressbar": ("progress", "write progress="),
    "chains": ("size", _INDEPENDENT),
    "tune": ("size", _INDEPENDENT),
    "target_accept": ("size", _INDEPENDENT),
    "idata": ("draws", "write draws="),
    "data": ("new_data", "write new_data="),
    "kind": ("new_data", "predict gives the mean, and posterior_predictive simulates responses"),
    "inplace": ("new_data", "leave it out, since the result is returned"),
    "sample_new_groups": ("new_groups", 'write new_groups="sample"'),
    "include_group_specific": ("effects", "write effects="),
    "conditional": ("by", "write x= for the predictor, and by= or at= for others"),
    "average_by": ("by", "write by="),
    "var_names": ("names", "write names="),
    "hdi_prob": ("hdi", "write hdi="),
}


class ForeignKeywordError(InputError, TypeError):
    """An argument of another library. Python's own error for it is a TypeError."""


class ForeignAttributeError(InputError, AttributeError):
    """A method of another library. It is an AttributeError, so that ``hasattr`` works."""


def explains_keywords(function: Callable[_Arguments, _Returned]) -> Callable[_Arguments, _Returned]:
    """Make `function` refuse another library's keyword with our spelling of it."""
    ours = inspect.signature(function).parameters
    name = function.__qualname__.removesuffix(".__init__")

    @functools.wraps(function)
    def checked(*given: _Arguments.args, **named: _Arguments.kwargs) -> _Returned:
        advice = [
            f"{name} takes no {key}=: {_KEYWORDS[key][1]}."
            for key in named
            if key not in ours and key in _KEYWORDS and _KEYWORDS[key][0] in ours
        ]
        if advice:
            raise ForeignKeywordError(" ".join(advice))
        return function(*given, **named)

    return checked


def explains_no_arguments(
    advice: str,
) -> Callable[[Callable[_Arguments, None]], Callable[_Arguments, None]]:
    """Make an ``__init__`` that takes no arguments refuse any with this advice."""

    def decorate(initialise: Callable[_Arguments, None]) -> Callable[_Arguments, None]:
        name = initialise.__qualname__.removesuffix(".__init__")

        @functools.wraps(initialise)
        def checked(*given: _Arguments.args, **named: _Arguments.kwargs) -> None:
            if len(given) > 1 or named:
                raise ForeignKeywordError(f"{name} takes no arguments: {advice}.")
            initialise(*given, **named)

        return checked

    return decorate


def no_attribute(owner: object, name: str, advice: str | None) -> AttributeError:
    message = f"{type(owner).__name__!r} object has no attribute {name!r}"
    return ForeignAttributeError(f"{message}: {advice}") if advice else AttributeError(message)
