"""Expands a formula's products and powers with formulaic's parser, counting as it goes."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NoReturn, TypeAlias

import formulaic
from formulaic.parser import DefaultFormulaParser, DefaultOperatorResolver
from formulaic.parser.types import Operator, OrderedSet, Term

from perfectc._errors import InputError, TooExpensiveError
from perfectc.glm._input.tokens import Code, TokenKind, spelt

MOST_TERMS = 10_000
_MOST_PRODUCTS = 300_000  # of two terms, many of which may give the same

Terms: TypeAlias = OrderedSet[Term]


def expand(code: Code) -> list[Term]:
    """The terms, by degree."""
    if len(_plain_columns(code)) > MOST_TERMS:  # even adding them up would be slow
        _refuse()
    parser = DefaultFormulaParser(operator_resolver=_CountingOperators())
    formula: Any = formulaic.Formula(spelt(code), _parser=parser)
    if not isinstance(formula, formulaic.SimpleFormula):
        raise InputError("a formula has one ~, and no | outside brackets")
    return list(formula)


def _plain_columns(code: Code) -> set[str]:
    columns = {token.text for token in code if token.kind is TokenKind.COLUMN}
    return columns.union(*(_plain_columns(t.inside) for t in code if t.kind is TokenKind.GROUP))


def _refuse() -> NoReturn:
    raise TooExpensiveError(
        f"the formula expands to more than {MOST_TERMS:,} terms. Lower its powers, cross fewer"
        " columns, or name the interactions that matter."
    )


class _CountingOperators(DefaultOperatorResolver):
    """formulaic's operators, which give the same terms in the same order, or stop early."""

    _products = 0

    @property
    def operators(self) -> list[Operator]:
        own = {":": self._cross, "*": self._star, "**": self._power, "^": self._power}
        return [
            Operator(
                each.symbol,
                arity=2,
                precedence=each.precedence,
                associativity=each.associativity,
                to_terms=partial(_counted, own.get(each.symbol, each.to_terms)),
            )
            if each.arity == 2 and not each.structural
            else each
            for each in super().operators
        ]

    def _cross(self, left: Iterable[Term], right: Terms) -> Terms:
        terms: dict[Term, None] = {}
        for term in left:
            self._products += len(right)
            terms.update((term * other, None) for other in right)
            if len(terms) > MOST_TERMS or self._products > _MOST_PRODUCTS:
                _refuse()
        return OrderedSet(terms)

    def _star(self, left: Terms, right: Terms) -> Terms:
        return OrderedSet([*left, *right, *self._cross(left, right)])

    def _power(self, base: Terms, exponent: Terms) -> Terms:
        """One factor at a time, since the k**n products of k terms mostly coincide."""
        text = " + ".join(map(str, exponent))
        if not text.isdecimal() or not int(text):
            raise InputError("a power of a sum of terms must be a positive whole number")
        terms = base
        for _ in range(min(int(text), len(base)) - 1):
            terms = self._cross(terms, base)
        return terms


def _counted(operate: Callable[..., Terms], left: Terms, right: Terms) -> Terms:
    terms = operate(left, right)
    if len(terms) > MOST_TERMS:
        _refuse()
    return terms
