"""The table of families, and the checks of a call against what its family takes."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

from perfectc._checks import as_choice
from perfectc._errors import InputError
from perfectc.glm._families.base import Family
from perfectc.glm._families.binomial import BinomialFamily
from perfectc.glm._families.conditional_logit import ConditionalLogitFamily
from perfectc.glm._families.gamma import GammaFamily
from perfectc.glm._families.gaussian import GaussianFamily
from perfectc.glm._families.multinomial import MultinomialFamily
from perfectc.glm._families.negative_binomial import NegativeBinomialFamily
from perfectc.glm._families.poisson import PoissonFamily
from perfectc.glm._input.roles import ROLES

FAMILIES: tuple[type[Family], ...] = (
    BinomialFamily,
    PoissonFamily,
    NegativeBinomialFamily,
    GammaFamily,
    GaussianFamily,
    MultinomialFamily,
    ConditionalLogitFamily,
)


def find_family(name: Any) -> type[Family]:
    if isinstance(name, str):
        name = "_".join(name.lower().replace("-", " ").split())
        name = next((kind.name for kind in FAMILIES if name in kind.aliases), name)
        if (link := "logit" if name == "logistic" else name) in BinomialFamily.links:
            raise InputError(f"{link} is a link: write family='binomial', link={link!r}")
    by_name = {kind.name: kind for kind in FAMILIES}
    return by_name[as_choice("family", name, by_name)]


def find_link(kind: type[Family], link: Any) -> str:
    if link is None:
        return kind.links[0]
    link = link.lower() if isinstance(link, str) else link
    return as_choice(f"the {kind.name} family's link", link, kind.links)


def check_arguments(kind: type[Family], supplied: Collection[str]) -> None:
    """Refuse what the family would ignore, and ask for the roles that it needs."""
    for argument in supplied:
        takers = [other for other in FAMILIES if argument in (*other.roles, *other.parameters)]
        if takers and kind not in takers:
            wanted = " or ".join(repr(other.name) for other in takers)
            raise InputError(f"{argument} is for family={wanted}, not {kind.name!r}")
    for role in kind.roles:
        if ROLES[role].required_as and role not in supplied:
            raise InputError(f"the {kind.name} family needs {role}=, {ROLES[role].required_as}")
