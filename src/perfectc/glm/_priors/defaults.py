"""Checks the priors that a user gives, and supplies the others."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from perfectc._checks import Floats, as_floats, as_number
from perfectc._distributions import Distribution, Exponential, InverseGamma, Normal, as_scalar_prior
from perfectc._errors import InputError
from perfectc.glm._input.column import listing, warn
from perfectc.glm._input.table import Design, nearest
from perfectc.glm._problem import Data

_WIDTH = 2.5  # prior sd of the change in the linear predictor for one sd of a predictor
_VARIANCE_SHAPE, _VARIANCE_FLOOR = 0.01, 1e-6  # flat in the log, above this share of var(y)
_ROUNDING = 1e-12  # a spread below this share of the mean is no spread
_SMALLEST_SPREAD = 1e-140  # whose square is still a normal floating-point number
_FARTHEST_MEAN = 1e6  # in sds; beyond it a covariance matrix cannot hold the centring


@dataclass(frozen=True)
class Priors:
    """Builds the priors of one model. `shape` is that of the coefficients."""

    family: str
    data: Data
    design: Design
    shape: tuple[int, ...]
    response: str

    def coefficients(self, prior: Any) -> tuple[Distribution, list[str]]:
        """Return the prior, with parameters of full length, and a description for each column."""
        if prior is None or isinstance(prior, Mapping):
            return self._by_name(prior or {})
        prior = self._expand("prior", prior, self.shape)
        return prior, [_marginal(prior, j, self.shape) for j in range(self.shape[0])]

    def variance(self, prior: Any) -> InverseGamma | None:
        if self.family != "gaussian":
            return None
        if prior is None:
            return InverseGamma(_VARIANCE_SHAPE, _VARIANCE_FLOOR * self._unit**2)
        return as_scalar_prior("variance", prior, InverseGamma)

    def group_sd(self, prior: Any) -> Distribution | float:
        if prior is None:
            return Exponential(1 / self._unit)
        if not isinstance(prior, Distribution):
            return as_number("group_sd", prior, positive=True)
        from perfectc._distributions.scalar_prior import ScalarPrior

        ScalarPrior.of_scale("group_sd", prior)
        return prior

    def _expand(self, name: str, prior: Any, shape: tuple[int, ...]) -> Any:
        if not isinstance(prior, Distribution if self.family == "gaussian" else Normal):
            raise InputError(
                f"{name} must be a pc.Normal(mean, sd), or for the gaussian family another"
                f" distribution of perfectc's, such as pc.StudentT, not {prior!r}"
            )
        parameters = {}
        for key, value in vars(prior).items():
            if value is not None:
                expand = _expand_covariance if key == "cov" else _expand_vector
                parameters[key] = expand(
                    f"{name}'s {key}", as_floats(name, value), shape, self.design
                )
        return type(prior)(**parameters)

    def _by_name(self, priors: Mapping[Any, Any]) -> tuple[Distribution, list[str]]:
        """Independent priors on the named coefficients, and the default on the others."""
        width, classes = self.shape[0], math.prod(self.shape[1:])
        chosen = self._named(priors)
        kinds = {type(prior) for prior in chosen.values()}
        if kinds - {Normal}:
            if len(kinds) > 1 or len(chosen) < width:
                raise InputError(
                    "a prior that is not normal must be of one kind, and name every coefficient:"
                    f" {listing(self.design.names or ())}"
                )
            keys = vars(chosen[0])
            prior = kinds.pop()(**{k: [vars(chosen[j])[k][0] for j in range(width)] for k in keys})
            return self.coefficients(prior)

        mean, sd = np.zeros((width, classes)), np.ones((width, classes))
        defaulted = [j for j in range(width) if j not in chosen]
        intercepts = [j for j in defaulted if j in self._intercepts]
        empty = self._empty_cells(defaulted)
        for j in defaulted:
            sd[j] = _WIDTH * self._unit / (1.0 if j in intercepts + empty else self._spread(j))
        mean[intercepts] = self._typical_predictor() if intercepts else 0.0
        for j, prior in chosen.items():
            mean[j], sd[j] = prior.mean, prior.sd
        prior = Normal(mean.ravel(), sd.ravel())
        texts = [_marginal(prior, j, self.shape) for j in range(width)]

        # A correlation of 1/2 between classes gives every pair of them the same prior contrast,
        # so the default does not depend on which is the reference.
        between = np.kron(np.diag(np.isin(range(width), defaulted)), (1 - np.eye(classes)) / 2)
        to_user_units = np.eye(width)
        if intercepts and len(self._intercepts) < width:
            to_user_units[intercepts] -= self._centres(sd.max(axis=1) / sd[intercepts].min())
            for j in intercepts:
                texts[j] += " with the predictors at their means"
        elif classes == 1 or not defaulted:
            return prior, texts
        transform = np.kron(to_user_units, np.eye(classes))
        root = transform * sd.ravel()
        cov = root @ (np.eye(len(between)) + between) @ root.T if classes > 1 else root @ root.T
        return Normal(transform @ prior.mean, cov=cov), texts

    def _named(self, priors: Mapping[Any, Any]) -> dict[int, Any]:
        names = self.design.names or ()
        columns = self.design.terms | {name: [j] for j, name in enumerate(names)}
        chosen = {}
        # A coefficient's own entry overrides that of its term.
        for name in sorted(priors, key=lambda name: name in names):
            if name not in columns:
                raise InputError(
                    f"prior names {name!r}, which is no coefficient or term (variance= and"
                    f" group_sd= are separate arguments). {nearest(name, columns)}"
                )
            if getattr(priors[name], "cov", None) is not None:
                raise InputError(f"prior[{name!r}] has a cov, which only a whole prior can have")
            places, argument = columns[name], f"prior[{name!r}]"
            whole = self._expand(argument, priors[name], (len(places), *self.shape[1:]))
            parameters = {k: v for k, v in vars(whole).items() if v is not None}
            for i, j in enumerate(places):
                rows = {k: v.reshape(len(places), -1)[i] for k, v in parameters.items()}
                chosen[j] = type(whole)(**rows)
        return chosen

    @cached_property
    def _shares(self) -> Floats:
        """Each row's share of the observations, so that repeating rows equals weighting them."""
        counts = self.data.weights * self.data.trials
        return counts / counts.sum() if counts.any() else np.full(len(counts), 1 / len(counts))

    @cached_property
    def _intercepts(self) -> list[int]:
        """The column of ones, or else the indicators of a factor that stand in for it."""
        X = self.data.X
        if self.data.sets is None:
            for columns in [*([j] for j in range(X.shape[1])), *self.design.terms.values()]:
                if X[0, columns].sum() == 1:
                    block = X[:, columns]
                    if ((block == 0) | (block == 1)).all() and (block.sum(axis=1) == 1).all():
                        return columns
        return []

    def _centres(self, relative_sd: Floats) -> Floats:
        centres = self._shares @ self.data.X
        centres[self._intercepts] = 0.0
        j = int(np.argmax(np.abs(centres) * relative_sd))
        if abs(centres[j]) * relative_sd[j] > _FARTHEST_MEAN:
            raise InputError(
                f"{self._name(j)} varies too little about its mean of {centres[j]:.6g} for"
                " floating point to tell it from the intercept. Subtract that mean first."
            )
        return centres

    def _empty_cells(self, columns: list[int]) -> list[int]:
        empty = [j for j in columns if self.design.is_cell(j) and not self.data.X[:, j].any()]
        if empty:
            names = listing(((self.design.names or ())[j] for j in empty), most=3)
            warn(f"the data have no rows for {names}. Such a coefficient keeps its prior.")
        return empty

    def _spread(self, j: int) -> float:
        """The sd of column j about whatever the model can absorb."""
        x, sets = self.data.X[:, j], self.data.sets
        centre: Any
        if sets is not None:
            centre = (np.bincount(sets, x) / np.bincount(sets))[sets]
        else:
            centre = self._shares @ x if self._intercepts else 0.0
        spread = _spread_about(centre, x, self._shares)
        # A column may vary only in rows that count for nothing.
        spread = spread or _spread_about(centre, x, np.full(len(x), 1 / len(x)))
        if spread and not _SMALLEST_SPREAD < spread / self._unit < 1 / _SMALLEST_SPREAD:
            raise InputError(f"{self._name(j)} has an sd of {spread:.3g}. Rescale it.")
        if not spread:
            constant = f"is always {x[0]:g}" if sets is None else "is constant in every choice set"
            raise InputError(
                f"{self._name(j)} {constant}, so its sd is 0 and the default prior is undefined."
                " Leave it out, or give it a prior."
            )
        return spread

    @cached_property
    def _unit(self) -> float:
        """The scale of the linear predictor."""
        if self.family != "gaussian":
            return 1.0
        y = self.data.y - self.data.offset
        spread = _spread_about(self._shares @ y if self._intercepts else 0.0, y, self._shares)
        if not spread:
            raise InputError(
                f"{self.response} does not vary, so the default priors, which scale with its sd,"
                " are undefined. Give prior= and variance=."
            )
        if not _SMALLEST_SPREAD < spread < 1 / _SMALLEST_SPREAD:
            raise InputError(f"{self.response} has an sd of {spread:.3g}. Rescale it.")
        return spread

    def _typical_predictor(self) -> float:
        """The default intercept's centre, which follows the units of the response and exposure."""
        data, shares = self.data, self._shares
        if self.family == "gaussian":
            return float(shares @ (data.y - data.offset))
        level = -float(shares @ data.offset)
        if self.family in ("poisson", "negative_binomial", "gamma"):
            level += math.log(shares @ data.y or 1.0)
        return level + 0.0  # never -0

    def _name(self, j: int) -> str:
        return f"column {self.design.names[j]!r}" if self.design.names else f"column {j} of X"


def _spread_about(centre: Any, x: Floats, shares: Floats) -> float:
    size = np.abs(x).max() or 1.0  # keeps the squares in range
    spread = math.sqrt(shares @ np.square((x - centre) / size))
    return size * spread if spread > _ROUNDING else 0.0


def _expand_vector(name: str, value: Floats, shape: tuple[int, ...], design: Design) -> Floats:
    if value.shape == shape or value.shape == (math.prod(shape),):
        return value.ravel()
    if value.size == 1 or value.shape in (shape[:1], (shape[0], 1)):
        return np.broadcast_to(value.reshape(-1, 1), (shape[0], math.prod(shape[1:]))).ravel()
    raise InputError(f"{name} has shape {value.shape}, {_expected(shape, design)}")


def _expand_covariance(name: str, value: Floats, shape: tuple[int, ...], design: Design) -> Floats:
    if len(value) not in (shape[0], math.prod(shape)):
        raise InputError(f"{name} has shape {value.shape}, {_expected(shape, design)}")
    return np.kron(value, np.eye(math.prod(shape) // len(value))).astype(float)


def _expected(shape: tuple[int, ...], design: Design) -> str:
    names = design.names if design.names and len(design.names) == shape[0] else ()
    count = " by ".join(map(str, shape))
    return f"but there are {count} coefficients" + f": {listing(names)}" * bool(names)


def _marginal(prior: Any, j: int, shape: tuple[int, ...]) -> str:
    """Describe the prior of column j's coefficients."""
    parameters = {key: value for key, value in vars(prior).items() if value is not None}
    if correlated := "cov" in parameters:
        parameters["sd"] = np.sqrt(parameters.pop("cov").diagonal())
    shown = []
    for key, value in parameters.items():
        row = [f"{number:.4g}" for number in value.reshape(shape[0], -1)[j]]
        shown.append(f"{key}={row[0]}" if len(set(row)) == 1 else f"{key}=[{', '.join(row)}]")
    return f"{type(prior).__name__}({', '.join(shown)})" + ", correlated" * correlated
