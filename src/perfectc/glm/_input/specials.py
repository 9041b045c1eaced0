"""Parses the parts of a formula that are no fixed terms, each into a record."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from typing import NamedTuple

from perfectc._errors import InputError
from perfectc.glm._input.tokens import (
    Code,
    Tokenizer,
    TokenKind,
    aliases_in,
    bracketed,
    joined,
    split,
    walk,
)


class Call(NamedTuple):
    function: str
    arguments: list[Code]


@dataclass(frozen=True)
class Response:
    """The left-hand side: ``y``, ``y[event]``, ``cbind(a, b)`` or ``p(a, n)``."""

    roles: dict[str, Code]  # y, and whatever else it supplies


@dataclass(frozen=True)
class Offset:
    code: Code


@dataclass(frozen=True)
class GroupTerm:
    """``(varying | groups)``."""

    code: Code  # the whole term
    varying: Code
    groups: Code
    groupings: tuple[tuple[str, ...], ...]  # each as the aliases of the columns that it crosses


def as_call(code: Code) -> Call:
    """The function is "" unless `code` is one call."""
    if len(code) == 2 and code[0].kind is TokenKind.NAME and code[1].text == "(":
        arguments = split(code[1].inside, ",")
        if all(arguments):
            return Call(code[0].text, arguments)
    return Call("", [])


def is_column(code: Code) -> bool:
    return len(code) == 1 and code[0].kind is TokenKind.COLUMN


def parse_response(code: Code, tokenizer: Tokenizer) -> Response:
    match as_call(code):
        case Call("cbind", [successes, failures]):
            return Response({"y": successes, "trials": joined(successes, "+", bracketed(failures))})
        case Call("p" | "prop" | "proportion", [successes, trials]):
            return Response({"y": successes, "trials": trials})
        case Call("cbind", _):
            raise InputError(
                "cbind takes successes and failures. For counts of several classes, give a row for"
                " each class, and its count as weights=."
            )
        case Call("C", [column]) if is_column(column):
            return Response({"y": column})
        case Call("C", _):
            raise InputError(
                f"the response {tokenizer.shown(code)} can only be C(column). To order its levels,"
                " make that column a pandas.Categorical."
            )
    if len(code) == 2 and is_column(code[:1]) and code[1].text == "[" and code[1].inside:
        return Response({"y": joined(code[:1], "==", code[1].inside)})
    if len(split(code, "+", "|")) > 1:
        raise InputError(
            f"the response {tokenizer.shown(code)!r} must be one column. Write I(a + b) for a sum;"
            " for counts, cbind(successes, failures) or trials=."
        )
    return Response({"y": code})


def parse_special(term: Code, tokenizer: Tokenizer) -> Offset | GroupTerm | None:
    """None for a fixed term."""
    match as_call(term):
        case Call("offset", [code]):
            return Offset(code)
    if len(term) == 1 and term[0].kind is TokenKind.GROUP:
        varying, *rest = split(term[0].inside, "|")
        if rest:
            return GroupTerm(term, varying, rest[-1], _groupings(term, rest, tokenizer))
    if _has_bar(term) or _has_offset(term):
        raise InputError(
            f"{tokenizer.shown(term)!r} cannot be read. An offset and a random intercept are terms"
            " of their own, as in y ~ x + offset(log(t)) + (1 | group)."
        )
    return None


def _has_offset(code: Code) -> bool:
    return any((a.text, b.text) == ("offset", "(") for a, b in itertools.pairwise(walk(code)))


def _has_bar(code: Code) -> bool:
    return any(t.is_symbol("|") or (t.kind is TokenKind.GROUP and _has_bar(t.inside)) for t in code)


def _groupings(
    term: Code, after_bars: list[Code], tokenizer: Tokenizer
) -> tuple[tuple[str, ...], ...]:
    """``a/b + c`` has the groupings a, a:b and c."""
    *between, groups = after_bars
    if any(between) or not all(map(_is_labels, split(groups, ":", "/", "+"))):
        raise InputError(
            f"the groups in {tokenizer.shown(term)} must be a column of the data, or a combination"
            " of columns such as school:teacher"
        )
    groupings = []
    for part in split(groups, "+"):
        crossed: list[str] = []
        for level in split(part, "/"):
            crossed += aliases_in(level)
            groupings.append(tuple(dict.fromkeys(crossed)))
    return tuple(groupings)


def _is_labels(code: Code) -> bool:
    function, arguments = as_call(code)
    return is_column(arguments[0] if function == "C" and len(arguments) == 1 else code)
