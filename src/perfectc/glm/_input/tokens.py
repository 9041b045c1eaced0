"""Cuts a formula into tokens, nested by their brackets, and finds the columns among them.

Each column gets an alias, a plain identifier. So no spelling of a header can upset Python's
parser, hide a function such as ``C``, or be mistaken for a variable of the caller's.
"""

from __future__ import annotations

import enum
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from perfectc._errors import InputError
from perfectc.glm._input.hints import no_such_column
from perfectc.glm._input.translations import refuse_foreign_name

_STRING = r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*\""""
_LETTER = r"(?:\w|[^\s\x00-\x7f])"  # \w alone leaves out combining accents and symbols
_TOKEN = re.compile(
    rf"""(?P<space>\s*)(?:
         `(?P<quoted>[^`]*)` | Q\(\s*(?P<q_quoted>{_STRING})\s*\)
       | (?P<string>{_STRING})
       | (?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?(?![\w.]))
       | (?P<name>\.?{_LETTER}(?:{_LETTER}|\.)*)
       | (?P<symbol>%in%|\*\*|[=!<>]=|\S))""",
    re.VERBOSE,
)
_ALIAS = re.compile(r"_column\d+_")
_DEEPEST = 100  # well within Python's limit on recursion
_CLOSINGS = {"(": ")", "[": "]", "{": "}"}
_NOT_COLUMNS = {"np", "contr", "Treatment", "Sum", "Helmert", "Diff", "Poly"}
_NOT_COLUMNS |= {"int", "float", "bool", "str", "True", "False", "None"}
_NOT_COLUMNS |= {"and", "or", "not", "in", "is", "if", "else"}


class TokenKind(enum.Enum):
    COLUMN = enum.auto()
    STRING = enum.auto()
    NUMBER = enum.auto()
    NAME = enum.auto()  # of a function, an attribute, a keyword argument or a constant
    SYMBOL = enum.auto()
    GROUP = enum.auto()  # brackets within which the formula's algebra goes on
    PYTHON = enum.auto()  # brackets whose content Python reads


@dataclass(frozen=True)
class Token:
    kind: TokenKind
    text: str  # a column's alias; for brackets, the opening one
    spaced: bool = False  # there is a space before it
    inside: Code = ()
    closing: str = ""

    def is_symbol(self, *symbols: str) -> bool:
        return self.kind is TokenKind.SYMBOL and self.text in symbols


Code = tuple[Token, ...]


class Reference(NamedTuple):
    column: str
    as_labels: bool  # it is the argument of C()


def spelt(code: Code) -> str:
    """As text, with aliases for the columns."""
    return "".join(_pieces(code)).strip()


def walk(code: Code) -> Iterator[Token]:
    for token in code:
        yield token
        yield from walk(token.inside)


def aliases_in(code: Code) -> list[str]:
    return list(dict.fromkeys(token.text for token in walk(code) if token.kind is TokenKind.COLUMN))


def split(code: Code, *symbols: str) -> list[Code]:
    """The parts between the `symbols` that are outside all brackets."""
    cuts = [i for i, token in enumerate(code) if token.is_symbol(*symbols)]
    return [code[i + 1 : j] for i, j in zip([-1, *cuts], [*cuts, len(code)], strict=True)]


def joined(left: Code, symbol: str, right: Code) -> Code:
    first = replace(right[0], spaced=True)
    return (*left, Token(TokenKind.SYMBOL, symbol, spaced=True), first, *right[1:])


def bracketed(code: Code) -> Code:
    inside = (replace(code[0], spaced=False), *code[1:])
    return (Token(TokenKind.GROUP, "(", inside=inside, closing=")"),)


def in_backticks(header: str) -> str:
    return header if header.replace(".", "_").isidentifier() else f"`{header}`"


def _pieces(code: Code) -> Iterator[str]:
    for token in code:
        yield f" {token.text}" if token.spaced else token.text
        yield from _pieces(token.inside)
        yield token.closing


@dataclass
class _Level:
    """Brackets that are still open, and the tokens in them so far."""

    bracket: Token
    function: str = ""
    tokens: list[Token] = field(default_factory=list)


class Tokenizer:
    """Reads text in terms of one data frame's headers, and remembers the aliases that it gives."""

    def __init__(self, headers: Collection[str]) -> None:
        self.headers = dict.fromkeys(headers)
        self.references: dict[str, Reference] = {}  # by alias
        self._aliases: dict[Reference, str] = {}

    def column(self, header: str, as_labels: bool = False) -> Token:
        if header not in self.headers:
            raise InputError(no_such_column(header, self.headers))
        reference = Reference(header, as_labels)
        alias = self._aliases.setdefault(reference, f"_column{len(self._aliases)}_")
        self.references[alias] = reference
        return Token(TokenKind.COLUMN, alias)

    def shown(self, code: Code | str, *, quoted: bool = False) -> str:
        """Undo the aliases, in code or in what Python or formulaic says of it."""

        def header(match: re.Match[str]) -> str:
            if (known := self.references.get(match[0])) is None:
                return match[0]
            return in_backticks(known.column) if quoted else known.column

        return _ALIAS.sub(header, code if isinstance(code, str) else spelt(code))

    def read(self, text: str) -> Code:
        unmatched = InputError(f"the formula has an unmatched bracket or quote: {text!r}")
        levels = [_Level(Token(TokenKind.GROUP, ""))]
        for match in _TOKEN.finditer(text):
            symbol, spaced, level = match["symbol"], bool(match["space"]), levels[-1]
            if symbol in _CLOSINGS:
                levels.append(_opened(level, symbol, spaced))
                if len(levels) > _DEEPEST:
                    raise InputError(f"the formula nests brackets over {_DEEPEST} deep")
            elif symbol == _CLOSINGS.get(level.bracket.text, ""):
                levels.pop()
                closing = f" {symbol}" if spaced else symbol
                levels[-1].tokens.append(
                    replace(level.bracket, inside=tuple(level.tokens), closing=closing)
                )
            elif symbol and symbol in ")]}`'\"":
                raise unmatched
            else:
                first, *rest = self._tokens(match, level)
                level.tokens += [replace(first, spaced=spaced), *rest]
        if len(levels) > 1:
            raise unmatched
        return tuple(levels[0].tokens)

    def _tokens(self, match: re.Match[str], level: _Level) -> list[Token]:
        after = match.string[match.end() :].lstrip()
        as_labels = level.function == "C" and not level.tokens and after[:1] in (",", ")")
        if match["quoted"] is not None:
            return [self.column(match["quoted"], as_labels)]
        if match["q_quoted"]:
            return [self.column(match["q_quoted"][1:-1], as_labels)]
        for kind in (TokenKind.STRING, TokenKind.NUMBER, TokenKind.SYMBOL):
            if text := match[kind.name.lower()]:
                return [Token(kind, text)]
        name, called = match["name"], after.startswith("(")
        in_python = level.bracket.kind is TokenKind.PYTHON
        if level.bracket.text == "[" and not level.tokens and re.match(r"\]\s*~", after):
            return [Token(TokenKind.STRING, repr(name))]  # y[yes] ~ ...
        is_attribute = (
            name[0] == "." and level.tokens and level.tokens[-1].kind is not TokenKind.SYMBOL
        )
        if is_attribute or (in_python and re.match("=(?!=)", after)):
            return [Token(TokenKind.NAME, name)]
        if name in self.headers and not called:
            return [self.column(name, as_labels)]
        refuse_foreign_name(name, called, in_python)
        owner = name
        while called and (owner := owner.rpartition(".")[0]):
            if owner in self.headers and owner != "np":  # a column's method
                return [self.column(owner), Token(TokenKind.NAME, name.removeprefix(owner))]
        if called or (in_python and name.partition(".")[0] in _NOT_COLUMNS):
            return [Token(TokenKind.NAME, name)]
        for header in self.headers:
            start = match.string.find(header, max(0, match.end() - len(header)))
            if 0 <= start <= match.start("name") and header.strip() != name:
                raise InputError(f"in a formula, write the column {header!r} as `{header}`")
        raise InputError(no_such_column(name, self.headers))


def _opened(outer: _Level, symbol: str, spaced: bool) -> _Level:
    last = outer.tokens[-1] if outer.tokens else Token(TokenKind.SYMBOL, "")
    is_group = (
        symbol == "(" and last.kind is TokenKind.SYMBOL and outer.bracket.kind is TokenKind.GROUP
    )
    bracket = Token(TokenKind.GROUP if is_group else TokenKind.PYTHON, symbol, spaced)
    return _Level(bracket, last.text if last.kind is TokenKind.NAME and symbol == "(" else "")
