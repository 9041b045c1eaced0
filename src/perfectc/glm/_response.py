"""Chooses the family, and checks and codes what it needs of each row."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from perfectc._checks import Floats, as_choice, as_number
from perfectc._errors import InputError
from perfectc.glm._input.column import MISSING_MARKS, Column, fold, listing, warn
from perfectc.glm._input.table import Table
from perfectc.glm._problem import Codes, Data

_LINKS = {  # the first is the default
    "binomial": ("logit", "probit", "cloglog"),
    "poisson": ("log",),
    "negative_binomial": ("log",),
    "gamma": ("log",),
    "gaussian": ("identity",),
    "multinomial": ("logit",),
    "conditional_logit": ("logit",),
}
_ALIASES = {
    "bernoulli": "binomial",
    "categorical": "multinomial",
    "negativebinomial": "negative_binomial",
    "normal": "gaussian",
}
_FAMILIES_THAT_TAKE = {
    "trials": ("binomial",),
    "dispersion": ("negative_binomial", "gamma"),
    "variance": ("gaussian",),
    "choice_sets": ("conditional_logit",),
}
_LOGIT = ("binomial", "logit")
_YES = {"yes", "y", "true", "t", "success", "1", "1.0"}
_NO = {"no", "n", "false", "f", "failure", "0", "0.0"}
# Whatever the other label is, these put themselves second or first. "1" and "F" could be either.
_RANK = dict.fromkeys(_YES - {"1", "1.0"}, 1) | dict.fromkeys(_NO - {"f"} | {"control"}, -1)


def family_name(family: Any) -> str:
    if isinstance(family, str):
        family = "_".join(family.lower().replace("-", " ").split())
        family = _ALIASES.get(family, family)
        if family in ("logistic", *_LINKS["binomial"]):
            link = "logit" if family == "logistic" else family
            raise InputError(f"{link} is a link: write family='binomial', link={link!r}")
    return as_choice("family", family, _LINKS)


def check_options(family: str, link: Any, supplied: set[str]) -> str:
    """Refuse what `family` would ignore, ask for what it needs, and return the link."""
    links, link = _LINKS[family], link.lower() if isinstance(link, str) else link
    link = links[0] if link is None else as_choice(f"the {family} family's link", link, links)
    for option, families in _FAMILIES_THAT_TAKE.items():
        if option in supplied and family not in families:
            wanted = " or ".join(map(repr, families))
            raise InputError(f"{option} is for family={wanted}, not {family!r}")
    if family == "conditional_logit" and "choice_sets" not in supplied:
        raise InputError("the conditional_logit family needs choice_sets=, each row's choice set")
    if "groups" in supplied and link not in ("log", "identity") and (family, link) != _LOGIT:
        raise InputError(
            f"random intercepts (groups) are not supported for the {family} family with the {link}"
            " link. They are for binomial with the logit link, poisson, negative_binomial, gamma"
            " and gaussian. The groups can enter as a fixed factor."
        )
    if "group_sd" in supplied and "groups" not in supplied:
        raise InputError("group_sd is given, but there is no groups= and no (1 | group) term")
    return link


@dataclass(frozen=True)
class Response:
    """How the response becomes numbers."""

    family: str
    label: str
    levels: tuple[Any, ...] | None = None  # the classes, or the failure and the event

    @classmethod
    def fit(cls, family: str, table: Table, numbered_classes: bool) -> Response:
        column = table.roles["y"]
        levels = None
        if family == "multinomial":
            levels = _classes(column, numbered_classes)
        elif family in ("binomial", "conditional_logit") and "trials" not in table.roles:
            levels = _outcomes(column)
        return cls(family, column.label, levels)

    @property
    def title(self) -> str:
        if self.levels is None or "==" in self.label:
            return self.label
        if self.family == "multinomial":
            return f"{self.label}, against {self.levels[0]}"
        return f"{self.label} = {self.levels[1]}"

    def make_family(self, link: str, dispersion: Any) -> Any:
        from perfectc.glm import _families as families

        if self.family == "binomial":
            return getattr(families, link.capitalize())()
        if self.family == "multinomial":
            return families.Multinomial(len(self.levels or ()))
        if self.family == "gaussian":
            from perfectc.glm._families.gaussian import Gaussian

            return Gaussian()
        if self.family in _FAMILIES_THAT_TAKE["dispersion"]:
            kind = families.Gamma if self.family == "gamma" else families.NegativeBinomial
            # A model with none is refused, once there is enough of it to suggest one.
            return kind(
                1.0 if dispersion is None else as_number("dispersion", dispersion, positive=True)
            )
        return families.Poisson() if self.family == "poisson" else families.ConditionalLogit()

    def data(self, table: Table) -> Data:
        """Check the rows, and copy whatever the user could still change."""
        roles, count = table.roles, len(table.X)
        ones, zeros = np.ones(count), np.zeros(count)
        trials = np.array(roles["trials"].counts()) if "trials" in roles else ones
        offset = np.array(roles["offset"].numbers()) if "offset" in roles else zeros
        weights = np.array(roles["weights"].numbers()) if "weights" in roles else ones
        if "weights" in roles:
            roles["weights"].require(weights >= 0, "zero or positive")
        y = np.array(self._code(roles["y"], roles.get("trials"))) if "y" in roles else zeros
        sets = roles["choice_sets"].codes if "choice_sets" in roles else None
        if sets is not None and "y" in roles:
            _check_choices(table, sets, y, weights)
        return Data(table.X, y, offset, trials, weights, sets)

    def _code(self, column: Column, trials: Column | None) -> Floats:
        if self.family == "multinomial":
            codes = _as_factor(column).positions_in(self.levels or ())
            column.require(codes >= 0, f"one of {listing(self.levels or ())}")
            return codes.astype(float)
        if self.levels is not None:
            return self._code_outcomes(column)
        if trials is not None:
            successes = column.counts("Give the number of successes, not their share.")
            column.require(successes <= trials.numbers(), f"at most {trials.name}")
            return successes
        if column.levels is not None and len({fold(level) for level in column.levels}) == 2:
            numeric = [fold(level).lstrip("-")[:1].isdigit() for level in column.levels]
            advice = 'For two outcomes, use family="binomial".'
            column.require(np.array(numeric)[column.codes], "a number", advice)
        if self.family in ("poisson", "negative_binomial"):
            return column.counts()
        if self.family == "gamma":
            column.require(column.numbers() > 0, "positive")
        return column.numbers()

    def _code_outcomes(self, column: Column) -> Floats:
        assert self.levels is not None
        if column.levels is None:
            advice = "For counts, give trials=. For a share, give the successes and trials=."
            if len(seen := np.unique(column.values)) == 2:
                advice += f" If {seen[1]:g} marks the event, use {column.label} == {seen[1]:g}."
            holds = (column.values == 0) | (column.values == 1)
            column.require(holds, "0 or 1", advice if self.family == "binomial" else "")
            return column.values
        meaning = {fold(level): float(code) for code, level in enumerate(self.levels)}
        if fold(self.levels[1]) in _YES:
            meaning |= dict.fromkeys(_NO, 0.0) | dict.fromkeys(_YES, 1.0)
        values = np.array([meaning.get(fold(level), np.nan) for level in column.levels])
        values = values[column.codes]
        column.require(~np.isnan(values), f"{self.levels[0]!r} or {self.levels[1]!r}")
        return values


def _outcomes(column: Column) -> tuple[Any, Any]:
    """The failure and the event: no and yes, or else the first level and the second."""
    if column.levels is None:
        return (False, True) if column.boolean else (0, 1)
    spelling: dict[str, Any] = {}
    for level in column.levels:
        spelling.setdefault(fold(level), level.strip() if isinstance(level, str) else level)
    if spelling.keys() <= _YES | _NO:
        no = next((spelling[text] for text in spelling if text in _NO), "no")
        return no, next((spelling[text] for text in spelling if text in _YES), "yes")
    if len(spelling) != 2 or spelling.keys() & MISSING_MARKS:
        raise InputError(
            f"{column.name} must have two outcomes, such as yes and no, but has"
            f" {listing(column.levels)}. Give it as True or False (in a formula, y['level']"
            ' names the event), or use family="multinomial".'
        )
    first, second = sorted(spelling, key=lambda text: _RANK.get(text, 0))
    return spelling[first], spelling[second]


def _classes(column: Column, numbered: bool) -> tuple[Any, ...]:
    if column.levels is None:
        whole = column.values == np.floor(column.values)
        column.require(whole & ((column.values >= 0) | (not numbered)), "a class: 0, 1, 2, ...")
    column.warn_of_spellings()
    classes = _as_factor(column).levels or ()
    if numbered and column.levels is None and classes[-1] >= len(classes):
        complaint = f"{column.name} numbers the classes from 0 to {classes[-1]}, but only has"
        if classes[-1] > 2 * len(classes):
            raise InputError(f"{complaint} {listing(classes)}. Renumber them, or give labels.")
        warn(f"{complaint} {listing(classes)}. The others are kept, as classes with no rows.")
        classes = tuple(range(classes[-1] + 1))
    if len(classes) < 2:
        raise InputError(
            f"{column.name} must have at least two classes, but is always {classes[0]}"
        )
    return classes


def _as_factor(column: Column) -> Column:
    if column.levels is not None:
        return column
    found, codes = np.unique(column.values, return_inverse=True)
    levels = tuple(int(value) if value.is_integer() else value for value in found.tolist())
    return Column(column.label, column.name, codes.astype(float), levels)


def _check_choices(table: Table, sets: Codes, y: Floats, weights: Floats) -> None:
    column = table.roles["choice_sets"]
    chosen = np.bincount(sets, y)
    if (wrong := np.flatnonzero(chosen != 1)).size:
        raise InputError(
            f"{table.roles['y'].name} must mark one chosen row in each choice set, but marks"
            f" {chosen[wrong[0]]:g} in set {(column.levels or ())[wrong[0]]!r} of {column.name}."
            " A set in which no row or every row is marked says nothing, and can be left out."
        )
    if "weights" in table.roles:
        shared = weights == np.bincount(sets, y * weights)[sets]
        table.roles["weights"].require(shared, "the same throughout a choice set")
