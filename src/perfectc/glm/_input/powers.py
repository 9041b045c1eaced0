"""Refuses what looks like a power, and is none.

A formula's powers cross terms, so x**2 is just x. Within a call, Python's ^ is exclusive or.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NoReturn

from perfectc._errors import InputError
from perfectc.glm._input.tokens import (
    Code,
    Token,
    Tokenizer,
    TokenKind,
    aliases_in,
    spelt,
    split,
    walk,
)

_TWO = (Token(TokenKind.NUMBER, "2"),)


def check_powers(term: Code, tokenizer: Tokenizer) -> None:
    def refuse(meant: Code) -> NoReturn:
        if len(meant) == 1 and meant[0].text == "{":
            meant = meant[0].inside
        elif len(meant) == 2 and meant[0].text == "I":
            meant = meant[1].inside
        raise InputError(
            f"in a formula, {tokenizer.shown(term)} is not a power."
            f" Write I({tokenizer.shown(meant, quoted=True)})."
        )

    def check(code: Code) -> None:
        for i, token in enumerate(code):
            if token.kind is TokenKind.GROUP:
                check(token.inside)
            elif any(inner.is_symbol("^") for inner in walk(token.inside)):
                refuse(_with_stars(_operand_ending(code[: i + 1])))
            elif token.is_symbol("^", "**") and not _crosses(base := _operand_ending(code[:i])):
                refuse(_power(base, _operand_starting(code[i + 1 :]) or _TWO))

    check(term)
    factors = [factor for factor in split(term, "*", ":") if factor]
    texts = list(map(spelt, factors))
    for factor, text in zip(factors, texts, strict=True):
        if (count := texts.count(text)) > 1 and text != ".":
            refuse(_power(factor, (Token(TokenKind.NUMBER, str(count)),)))


def _crosses(base: Code) -> bool:
    """Whether a power of `base` makes interactions."""
    if len(base) != 1:
        return False
    has_dot = any(token.is_symbol(".") for token in walk(base))
    return has_dot or (base[0].kind is TokenKind.GROUP and len(aliases_in(base)) > 1)


def _is_operator(token: Token) -> bool:
    return token.kind is TokenKind.SYMBOL and token.text != "."


def _operand_ending(code: Code) -> Code:
    return code[max((i + 1 for i, token in enumerate(code) if _is_operator(token)), default=0) :]


def _operand_starting(code: Code) -> Code:
    """With its sign."""
    return code[: next((i for i, token in enumerate(code) if i and _is_operator(token)), None)]


def _power(base: Code, exponent: Code) -> Code:
    if len(base) == 1 and base[0].kind is TokenKind.GROUP and len(base[0].inside) == 1:
        base = base[0].inside
    return (*base, Token(TokenKind.SYMBOL, "**"), replace(exponent[0], spaced=False), *exponent[1:])


def _with_stars(code: Code) -> Code:
    return tuple(
        replace(t, text="**") if t.is_symbol("^") else replace(t, inside=_with_stars(t.inside))
        for t in code
    )
