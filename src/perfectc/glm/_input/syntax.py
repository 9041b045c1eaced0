"""Takes a formula apart into its roles and its fixed terms."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import replace

from perfectc._errors import InputError
from perfectc.glm._input.hints import no_such_column
from perfectc.glm._input.messages import warn
from perfectc.glm._input.powers import check_powers
from perfectc.glm._input.specials import GroupTerm, Offset, is_column, parse_response, parse_special
from perfectc.glm._input.tokens import (
    Code,
    Token,
    Tokenizer,
    TokenKind,
    aliases_in,
    bracketed,
    in_backticks,
    joined,
    spelt,
    split,
    walk,
)

_ROW_NUMBERS = ("Unnamed: 0", "rownames")  # what a saved index is called when it is read back
_ONE = (Token(TokenKind.NUMBER, "1"),)


class Syntax:
    """The parts of a formula, as code in which columns are aliases."""

    def __init__(self, formula: str, headers: Collection[str]) -> None:
        self.tokenizer = Tokenizer(headers)
        sides = split(self.tokenizer.read(formula), "~") if isinstance(formula, str) else []
        if len(sides) != 2 or not all(sides):
            raise InputError(f'formula must be text such as "y ~ x + z", not {formula!r:.80}')
        # The code of y, and perhaps of trials, offset, groups and others.
        self.roles = dict(parse_response(sides[0], self.tokenizer).roles)
        self.grouping: tuple[str, ...] = ()  # the aliases of the columns that (1 | ...) crosses
        self._terms: list[Code] = []  # with their signs
        for signed in _signed_terms(sides[1]):
            match parse_special(_without_plus(signed), self.tokenizer):
                case Offset(code):
                    earlier = self.roles.get("offset")
                    self.roles["offset"] = (
                        joined(earlier, "+", bracketed(code)) if earlier else code
                    )
                case GroupTerm() as term:
                    self._add_groups(term)
                case None:
                    check_powers(_without_plus(signed), self.tokenizer)
                    self._terms.append(signed)

    def add_role(self, role: str, text: str) -> None:
        """Take an argument that names a column, or is a call such as "log(exposure)"."""
        if text in self.tokenizer.headers:
            self.roles[role] = (self.tokenizer.column(text),)
        elif text.endswith(")"):
            self.roles[role] = self.tokenizer.read(text)
        else:
            raise InputError(f"{role}: {no_such_column(text, self.tokenizer.headers)}")

    def fixed_terms(self) -> Code:
        """The rest of the right-hand side, where a dot is every column that has no other role."""
        response = self.roles["y"]
        if spelt(response) in (spelt(_without_plus(term)) for term in self._terms):
            shown = self.tokenizer.shown(response)
            raise InputError(f"the response {shown!r} is also among the predictors")
        removed = self._taken_from_dot()
        code = tuple(token for term in self._terms if term not in removed for token in term)
        if _has_dot(code):
            code = _replace_dots(code, self._other_columns([*self.roles.values(), *removed]))
        return _without_plus(code) or _ONE

    def _other_columns(self, taken: Iterable[Code]) -> Token:
        references = self.tokenizer.references
        used = {references[alias].column for code in taken for alias in aliases_in(code)}
        headers = [header for header in self.tokenizer.headers if header not in used]
        for header in set(headers).intersection(_ROW_NUMBERS):
            warn(f"the dot includes {header!r}. If it only labels the rows, subtract it.")
        terms = (joined((), "+", (self.tokenizer.column(header),)) for header in headers)
        return bracketed(tuple(token for term in terms for token in term)[1:] or _ONE)[0]

    def _taken_from_dot(self) -> list[Code]:
        """The terms such as "- id" of "y ~ . - id". Their columns are not read at all."""
        if [spelt(term) for term in self._terms if _has_dot(term)] != ["."]:
            return []
        mentions = [token.text for term in self._terms for token in walk(term)]
        removals = (term for term in self._terms if term[0].is_symbol("-") and is_column(term[1:]))
        return [term for term in removals if mentions.count(term[1].text) == 1]

    def _add_groups(self, term: GroupTerm) -> None:
        shown = self.tokenizer.shown
        if spelt(term.varying) != "1":
            raise InputError(
                f"{shown(term.code)} asks for random slopes, which are not supported."
                f" Only a random intercept is: (1 | {shown(term.groups)})."
            )
        first, *others = dict.fromkeys(filter(None, (self.grouping, *term.groupings)))
        if others:
            self._refuse_groupings(first, others[0])
        self.grouping = first
        crossed = (
            (Token(TokenKind.SYMBOL, ":"), Token(TokenKind.COLUMN, alias)) for alias in first
        )
        self.roles["groups"] = tuple(token for pair in crossed for token in pair)[1:]

    def _refuse_groupings(self, *groupings: tuple[str, ...]) -> None:
        first, second = (
            [in_backticks(self.tokenizer.shown(alias)) for alias in aliases]
            for aliases in groupings
        )
        fixed, kept = sorted((first, second), key=len)
        raise InputError(
            f"the formula has random intercepts for both {':'.join(first)} and {':'.join(second)},"
            " and only one grouping is supported. Keep the one with more levels, and make the other"
            f" a fixed factor, as in {':'.join(f'C({name})' for name in fixed)}"
            f" + (1 | {':'.join(kept)})."
        )


def _signed_terms(code: Code) -> list[Code]:
    """Cut before each sign that is outside all brackets, and is not an exponent's."""
    cuts = [
        i
        for i, token in enumerate(code)
        if i and token.is_symbol("+", "-") and not code[i - 1].is_symbol("**", "^")
    ]
    return [code[start:end] for start, end in zip([0, *cuts], [*cuts, None], strict=True)]


def _without_plus(code: Code) -> Code:
    return code[1:] if code and code[0].is_symbol("+") else code


def _has_dot(code: Code) -> bool:
    return any(token.is_symbol(".") for token in walk(code))


def _replace_dots(code: Code, columns: Token) -> Code:
    return tuple(
        replace(columns, spaced=token.spaced)
        if token.is_symbol(".")
        else replace(token, inside=_replace_dots(token.inside, columns))
        for token in code
    )
