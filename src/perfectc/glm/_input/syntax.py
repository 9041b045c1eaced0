"""Takes a formula apart, and leaves only the fixed terms for formulaic.

Each column is replaced by an alias, a plain identifier. So no spelling of a header can upset
Python's parser, hide a function such as ``C``, or be mistaken for a variable of the caller's.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

from perfectc._errors import InputError
from perfectc.glm._input.column import warn
from perfectc.glm._input.hints import no_such_column

_ALIAS = r"_column\d+_"
_LABELS = rf"(?:{_ALIAS}|C\(\s*{_ALIAS}\s*\))"
_DOT = r"(?<![\w.)\]])\.(?![\w.])"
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
_ROW_NUMBERS = ("Unnamed: 0", "rownames")  # what a saved index is called when it is read back
_FROM_R = {
    "factor(x)": "C(x)",
    "as.factor(x)": "C(x)",
    "as.numeric(x)": "x.astype(float)",
    "relevel(x, ref)": "C(x, contr.treatment(ref))",
    "ns(x, df)": 'cr(x, df=df, constraints="center")',
    "s(x)": "bs(x, df=5), with a fixed df",
    "cut(x, breaks)": "C(np.digitize(x, breaks, right=True))",
    "ifelse(test, a, b)": "np.where(test, a, b)",
    "pmin(x, y)": "np.minimum(x, y)",
    "pmax(x, y)": "np.maximum(x, y)",
    "c(a, b)": "[a, b]",
    "TRUE": "True",
    "FALSE": "False",
    "pi": "np.pi",
}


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
        if (response := self.roles["y"]) in (term.strip("+ ") for term in self._terms):
            raise InputError(f"the response {self.shown(response)!r} is also among the predictors")
        removed = self._taken_from_dot()
        elsewhere = aliases_in(" ".join([*self.roles.values(), *removed]))
        taken = {self.references[alias].column for alias in elsewhere}

        def others(_: re.Match[str]) -> str:
            headers = [header for header in self._headers if header not in taken]
            for header in set(headers).intersection(_ROW_NUMBERS):
                warn(f"the dot includes {header!r}. If it only labels the rows, subtract it.")
            return f"({' + '.join(map(self._alias, headers)) or 1})"

        code = re.sub(_DOT, others, "".join(term for term in self._terms if term not in removed))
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

    def _taken_from_dot(self) -> list[str]:
        """The terms such as "- id" of "y ~ . - id". Their columns are not read at all."""
        code = "".join(self._terms)
        if [term.strip() for term in self._terms if re.search(_DOT, term)] != ["."]:
            return []
        removals = (re.fullmatch(rf"-\s*({_ALIAS})\s*", term) for term in self._terms)
        return [match[0] for match in removals if match and code.count(match[1]) == 1]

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
        for in_r, here in _FROM_R.items():
            if in_r.startswith(f"{token}(") if called else in_r == token and _inside_call(before):
                raise InputError(f"in a formula, R's {in_r} is written {here}")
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
        elif function == "cbind":
            raise InputError(
                "cbind takes successes and failures. For counts of several classes, give a row for"
                " each class, and its count as weights=."
            )
        elif function == "C":
            if len(arguments) > 1 or arguments[0] not in self.references:
                raise InputError(
                    f"the response {self.shown(code)} can only be C(column). To order its levels,"
                    " make that column a pandas.Categorical."
                )
            self.roles = {"y": arguments[0]}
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
        if not re.fullmatch(rf"{_LABELS}(\s*[:/+]\s*{_LABELS})*", group):
            raise InputError(
                f"the groups in {self.shown(term)} must be a column of the data, or a combination"
                " of columns such as school:teacher"
            )
        groupings = [self.roles["groups"]] if "groups" in self.roles else []
        for part in group.split("+"):
            nest = [":".join(aliases_in(level)) for level in part.split("/")]
            groupings += [":".join(nest[:depth]) for depth in range(1, len(nest) + 1)]
        if len(groupings := list(dict.fromkeys(groupings))) > 1:
            self._refuse_groupings(*groupings[:2])
        self.roles["groups"] = groupings[0]

    def _refuse_groupings(self, *groupings: str) -> None:
        first, second = (
            [in_backticks(self.shown(alias)) for alias in aliases_in(code)] for code in groupings
        )
        fixed, kept = sorted((first, second), key=len)
        raise InputError(
            f"the formula has random intercepts for both {':'.join(first)} and {':'.join(second)},"
            " and only one grouping is supported. Keep the one with more levels, and make the other"
            f" a fixed factor, as in {':'.join(f'C({name})' for name in fixed)}"
            f" + (1 | {':'.join(kept)})."
        )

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
