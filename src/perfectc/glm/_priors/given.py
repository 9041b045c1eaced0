"""Checks the priors that a user gives, and spreads them over the coefficients."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from perfectc._checks import Floats, as_floats, as_number
from perfectc._distributions import Distribution
from perfectc._distributions.scalar_prior import ScalarPrior
from perfectc._errors import InputError
from perfectc.glm._input.design import Design
from perfectc.glm._input.hints import nearest
from perfectc.glm._input.messages import listing
from perfectc.glm._priors.blocks import PriorBlock, parameters_of, require_covariance_room


def given_blocks(prior: Any, shape: tuple[int, ...], design: Design) -> list[PriorBlock]:
    """Read ``prior=``. The blocks need not cover the columns."""
    if prior is None or isinstance(prior, Mapping):
        return _by_name(prior or {}, shape, design)
    return [PriorBlock(list(range(shape[0])), _expand("prior", prior, shape, design))]


def given_scale(name: str, prior: Any) -> Distribution | float:
    """Read the prior, or the fixed value, of a standard deviation."""
    if not isinstance(prior, Distribution):
        return as_number(name, prior, positive=True)
    ScalarPrior.of_scale(name, prior)
    return prior


def _by_name(priors: Mapping[Any, Any], shape: tuple[int, ...], design: Design) -> list[PriorBlock]:
    names = design.names or ()
    columns = design.terms | {name: [j] for j, name in enumerate(names)}
    keys: dict[str, Any] = {}  # by our spelling
    for key in priors:
        if (found := design.find(key)) is None:
            raise InputError(
                f"prior names {key!r}, which is no coefficient or term (variance= and"
                f" group_sd= are separate arguments). {nearest(key, columns)}"
            )
        if keys.setdefault(found, key) != key:
            raise InputError(f"prior names {found!r} twice, as {keys[found]!r} and {key!r}")
    chosen = {}
    # A coefficient's own entry overrides that of its term.
    for found, name in sorted(keys.items(), key=lambda pair: pair[0] in names):
        if getattr(priors[name], "cov", None) is not None:
            raise InputError(f"prior[{name!r}] has a cov, which only a whole prior can have")
        places = columns[found]
        whole = _expand(f"prior[{name!r}]", priors[name], (len(places), *shape[1:]), design)
        for i, j in enumerate(places):
            row = {key: v.reshape(len(places), -1)[i] for key, v in parameters_of(whole).items()}
            chosen[j] = PriorBlock([j], type(whole)(**row))
    return list(chosen.values())


def _expand(name: str, prior: Any, shape: tuple[int, ...], design: Design) -> Distribution:
    if not isinstance(prior, Distribution):
        raise InputError(
            f"{name} must be a pc.Normal(mean, sd), or another distribution of perfectc's,"
            f" not {prior!r}"
        )
    parameters = {}
    for key, value in parameters_of(prior).items():
        expand = _expand_covariance if key == "cov" else _expand_vector
        parameters[key] = expand(f"{name}'s {key}", as_floats(name, value), shape, design)
    return type(prior)(**parameters)


def _expand_vector(name: str, value: Floats, shape: tuple[int, ...], design: Design) -> Floats:
    if value.shape == shape or value.shape == (math.prod(shape),):
        return value.ravel()
    if value.size == 1 or value.shape in (shape[:1], (shape[0], 1)):
        return np.broadcast_to(value.reshape(-1, 1), (shape[0], math.prod(shape[1:]))).ravel()
    raise InputError(f"{name} has shape {value.shape}, {_expected(shape, design)}")


def _expand_covariance(name: str, value: Floats, shape: tuple[int, ...], design: Design) -> Floats:
    if len(value) not in (shape[0], math.prod(shape)):
        raise InputError(f"{name} has shape {value.shape}, {_expected(shape, design)}")
    require_covariance_room(math.prod(shape))
    return np.kron(value, np.eye(math.prod(shape) // len(value))).astype(float)


def _expected(shape: tuple[int, ...], design: Design) -> str:
    names = design.names if design.names and len(design.names) == shape[0] else ()
    count = " by ".join(map(str, shape))
    text = f"but there are {count} coefficients"
    return f"{text}: {listing(names)}" if names else text
