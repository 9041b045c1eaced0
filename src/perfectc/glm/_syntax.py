"""Takes a formula apart, and leaves only the fixed terms for formulaic.

Each column is replaced by an alias, a plain identifier. So no spelling of a header can upset
Python's parser, hide a function such as ``C``, or be mistaken for a variable of the caller's.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

from perfectc._errors import InputError
from perfectc.glm._table import no_such_column

_ALIAS = r"_column\d+_"
_STRING = r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*\""""
_LETTER = r"(?:\w|[^\s\x00-\x7f])"  # \w alone leaves out combining accents and symbols
_TOKEN = re.compile(
    rf"""(?P<quoted>`[^`]*`|\bQ\(\s*(?:{_STRING})\s*\))
       | (?P<string>{_STRING})
       | (?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?(?![\w.]))
       | (?P<name>\.?{_LETTER}(?:{_LETTER}|\.)*)""",
    re.VERBOSE,
)
_NOT_COLUMNS = {"np", "contr", "Treatment", "Sum", "Helmert", "Diff", "Poly"}
_NOT_COLUMNS |= {"int", "float", "bool", "str", "True", "False", "None"}
_NOT_COLUMNS |= {"and", "or", "not", "in", "is", "if", "else"}


class Reference(NamedTuple):
    column: str
    as_labels: bool  # it is the argument of C()


class Syntax:
    """The parts of a formula, as code in which columns are aliases."""

    def __init__(self, formula: str, headers: Collection[str]) -> None:
        self._headers = headers
        self.references: dict[str, Reference] = {}
        self._strings: list[str] = []
        self.roles: dict[str, str] = {}  # the code of y, and perhaps trials, offset or groups
        sides = _split(self._encode(formula), "~") if isinstance(formula, str) else []
        if len(sides) != 2 or not all(side.strip("~ ") for side in sides):
            raise InputError(f'formula must be text such as "y ~ x + z", not {formula!r:.80}')
        self._read_response(sides[0].strip())
        self._terms = [term for term in _split(sides[1][1:], "+-") if self._is_fixed(term)]

    def add_role(self, role: str, text: str) -> None:
        """Take an argument that names a column, or is a call such as "log(exposure)"."""
        if text in self._headers:
            self.roles[role] = self._alias(text)
        elif text.endswith(")"):
            self.roles[role] = self._encode(text)
        else:
            raise InputError(f"{role}: {no_such_column(text, self._headers)}")

    def fixed_terms(self) -> str:
        """The rest of the right-hand side, where a dot is every column that has no other role."""
        taken = {self.references[a].column for c in self.roles.values() for a in aliases_in(c)}

        def others(_: re.Match[str]) -> str:
            return f"({' + '.join(self._alias(h) for h in self._headers if h not in taken) or 1})"

        code = re.sub(r"(?<![\w.)\]])\.(?![\w.])", others, "".join(self._terms))
        return code.strip().removeprefix("+") or "1"

    def executable(self, code: str) -> str:
        return re.sub(r"_string(\d+)_", lambda match: self._strings[int(match[1])], code)

    def shown(self, code: str) -> str:
        """Undo the aliases."""

        def column(match: re.Match[str]) -> str:
            known = self.references.get(match[0])
            return known.column if known else match[0]

        return re.sub(_ALIAS, column, self.executable(code))

    def comparisons(self) -> Iterator[tuple[str, str]]:
        """Each alias that the formula compares with a string, and that string."""
        for code in [*self.roles.values(), *self._terms]:
            for alias, index in re.findall(rf"({_ALIAS})\s*[=!]=\s*_string(\d+)_", code):
                yield alias, self._strings[int(index)][1:-1]

    def _alias(self, column: str, as_labels: bool = False) -> str:
        if column not in self._headers:
            raise InputError(no_such_column(column, self._headers))
        reference = Reference(column, as_labels)
        known = (alias for alias, other in self.references.items() if other == reference)
        alias = next(known, f"_column{len(self.references)}_")
        self.references[alias] = reference
        return alias

    def _encode(self, text: str) -> str:
        code = " ".join(_TOKEN.sub(self._encode_token, text).split())
        depths = [depth for _, depth in _depths(code)]
        if re.search("[`'\"]", code) or min(depths, default=0) < 0 or any(depths[-1:]):
            raise InputError(f"the formula has an unmatched bracket or quote: {text!r}")
        return code

    def _encode_token(self, match: re.Match[str]) -> str:
        token = match[0]
        before, after = match.string[: match.start()].rstrip(), match.string[match.end() :].lstrip()
        as_labels = bool(re.search(r"(?<![\w.])C\s*\($", before)) and after[:1] in (",", ")")
        if match["quoted"]:
            quoted = token if token[0] == "`" else token[2:-1].strip()
            return self._alias(quoted[1:-1], as_labels)
        is_event = before.endswith("[") and re.match(r"\]\s*~", after)  # y[yes] ~ ...
        if match["string"] or (is_event and match["name"]):
            self._strings.append(token if match["string"] else repr(token))
            return f"_string{len(self._strings) - 1}_"
        if match["number"] or (token[0] == "." and before[-1:] in (")", "]", "`")):
            return token
        if re.match(r"=(?!=)", after) and _inside_call(before):  # a keyword argument
            return token
        called = after.startswith("(")
        if token in self._headers and not called:
            return self._alias(token, as_labels)
        if called and token in ("factor", "as.factor"):
            raise InputError(f"in a formula, R's {token}(x) is written C(x)")
        root, _, attribute = token.rpartition(".")
        if called and root in self._headers and root != "np":  # a column's method
            return f"{self._alias(root)}.{attribute}"
        if (
            called
            or after[:1] == before[-1:] == "%"
            or (_inside_call(before) and token.partition(".")[0] in _NOT_COLUMNS)
        ):
            return token
        for header in self._headers:
            start = match.string.find(header, max(0, match.end() - len(header)))
            if 0 <= start <= match.start() and header.strip() != token:
                raise InputError(f"in a formula, write the column {header!r} as `{header}`")
        raise InputError(no_such_column(token, self._headers))

    def _read_response(self, code: str) -> None:
        function, arguments = _as_call(code)
        if function == "cbind" and len(arguments) == 2:
            self.roles = {"y": arguments[0], "trials": f"{arguments[0]} + ({arguments[1]})"}
        elif function in ("p", "prop", "proportion") and len(arguments) == 2:
            self.roles = {"y": arguments[0], "trials": arguments[1]}
        elif event := re.fullmatch(rf"({_ALIAS})\s*\[(.*)\]", code):
            self.roles = {"y": f"{event[1]} == {event[2]}"}
        elif len(_split(code, "+|")) > 1:
            raise InputError(
                f"the response {self.shown(code)!r} must be one column. Write I(a + b) for a sum;"
                " for counts, cbind(successes, failures) or trials=."
            )
        else:
            self.roles = {"y": code}

    def _is_fixed(self, signed: str) -> bool:
        """Take out an offset or a random intercept, and check any other term."""
        term = signed.strip().removeprefix("+").strip()
        function, arguments = _as_call(term)
        if function == "offset" and len(arguments) == 1:
            earlier = self.roles.get("offset")
            self.roles["offset"] = f"{earlier} + ({arguments[0]})" if earlier else arguments[0]
            return False
        if function == "" and len(_split(term[1:-1], "|")) > 1:
            self._read_grouping(term)
            return False
        bars = (term[: bar.start()] for bar in re.finditer(r"\|", term))
        if re.search(r"\boffset\s*\(", term) or not all(map(_inside_call, bars)):
            raise InputError(
                f"{self.shown(term)!r} cannot be read. An offset and a random intercept are terms"
                " of their own, as in y ~ x + offset(log(t)) + (1 | group)."
            )
        self._check_powers(term)
        return True

    def _read_grouping(self, term: str) -> None:
        varying, _, group = (part.strip(" |") for part in term[1:-1].partition("|"))
        if varying != "1":
            raise InputError(
                f"{self.shown(term)} asks for random slopes, which are not supported."
                f" Only a random intercept is: (1 | {self.shown(group)})."
            )
        if "groups" in self.roles or "/" in group or "+" in group:
            raise InputError(
                f"{self.shown(term)} makes a second grouping, and only one is supported."
                " The other can enter as a fixed factor."
            )
        if not (column := re.fullmatch(rf"({_ALIAS})|C\(\s*({_ALIAS})\s*\)", group)):
            raise InputError(f"the groups in {self.shown(term)} must be one column of the data")
        self.roles["groups"] = column[1] or column[2]

    def _check_powers(self, term: str) -> None:
        """A formula's powers cross terms, so x**2 is just x; and Python's ^ is not a power."""
        for part, depth in _depths(term):
            if not part.endswith(("^", "**")):
                continue
            if _inside_call(part):
                if part.endswith("^"):
                    self._refuse_power(term)
                continue
            base = part.rstrip("^* ")
            opening = max((len(p) for p, d in _depths(base[:-1]) if d == depth), default=0)
            crosses = base.endswith(")") and len(set(aliases_in(base[opening:]))) > 1
            if not (crosses or base.rstrip(") ").endswith(".")) or _inside_call(base[:-1]):
                self._refuse_power(term)
        factors = [name for factor in _split(term, "*:") if (name := factor.strip("*: "))]
        if len(set(factors)) < len(factors):
            self._refuse_power(term)

    def _refuse_power(self, term: str) -> None:
        power = re.search(r"(?:\^|\*\*)\s*([\d.]+)", term)
        bases = re.findall(_ALIAS, term[: power.start()] if power else term)
        name = in_backticks(self.shown(bases[-1]) if bases else "x")
        raise InputError(
            f"in a formula, {self.shown(term)} is not a power."
            f" Write I({name}**{power[1] if power else 2})."
        )


def in_backticks(header: str) -> str:
    return header if header.replace(".", "_").isidentifier() else f"`{header}`"


def aliases_in(code: str) -> list[str]:
    return list(dict.fromkeys(re.findall(_ALIAS, code)))


def _depths(code: str) -> Iterator[tuple[str, int]]:
    """Each prefix of `code`, and how many brackets it leaves open."""
    depth = 0
    for end, character in enumerate(code, 1):
        depth += (character in "([{") - (character in ")]}")
        yield code[:end], depth


def _inside_call(prefix: str) -> bool:
    """Whether Python, rather than the formula's algebra, reads what follows `prefix`."""
    openings: list[str] = []
    for bracket in re.finditer(r"(\w\s*)?[(\[{]|[)\]}]", prefix):
        if bracket[0] in ")]}":
            del openings[-1:]
        else:
            openings.append(bracket[0])
    return any(opening != "(" for opening in openings)


def _split(code: str, separators: str) -> list[str]:
    """Cut before each separator that is outside all brackets."""
    cuts = [len(part) - 1 for part, depth in _depths(code) if not depth and part[-1] in separators]
    return [code[start:end] for start, end in zip([0, *cuts], [*cuts, None], strict=True)]


def _as_call(code: str) -> tuple[str | None, list[str]]:
    """The function and arguments if `code` is one call; the function is "" for mere brackets."""
    match = re.fullmatch(r"(\w*)\s*\((.*)\)", code)
    if not match or any(depth < 0 for _, depth in _depths(match[2])):
        return None, []
    return match[1], [argument.strip(", ") for argument in _split(match[2], ",")]
