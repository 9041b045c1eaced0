"""Turns whatever a formula's code raises into an error that a user can act on."""

from __future__ import annotations

import contextlib
import re
import warnings
from collections.abc import Iterable, Iterator

import numpy as np
from formulaic.errors import DataMismatchWarning

from perfectc._errors import InputError, PerfectError
from perfectc.glm._input.column import Column
from perfectc.glm._input.expression import DependsOnOtherRowsError
from perfectc.glm._input.suspect_text import check_is_factor
from perfectc.glm._input.tokens import Tokenizer


@contextlib.contextmanager
def explained(code: str, tokenizer: Tokenizer, used: Iterable[Column] = ()) -> Iterator[None]:
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("error", DataMismatchWarning)
            yield
    except (PerfectError, MemoryError):
        raise
    except DependsOnOtherRowsError as error:
        part, whole = tokenizer.shown(str(error)), tokenizer.shown(code)
        raise InputError(
            f"{whole} cannot be computed for new rows, since {part} depends on other rows."
            " Make it a column of the data. A summary, such as x.median(), keeps its fitted value."
        ) from None
    except Exception as error:  # a formula is Python code, which can raise anything
        for column in used:
            if column.levels is not None:
                check_is_factor(column, "C()")
        reason = tokenizer.shown(_reason(error))
        raise InputError(f"cannot evaluate {tokenizer.shown(code):.200}: {reason}") from error


def _reason(error: Exception) -> str:
    reason = str(error).partition("\n")[0]
    if isinstance(error, DataMismatchWarning):
        return re.sub(r"\.\s+They are being.*", "", reason)
    if isinstance(error, NameError):
        return (
            f"a formula has no function {error.name}. Use NumPy's functions as np.name, or compute"
            " the column beforehand."
        )
    if re.match("Unknown operator '[<>=!]", reason):
        return "a comparison goes inside I(), as in I(x > 3)."
    if re.match(r"Missing operator .* and `\.", reason) or (
        isinstance(error, SyntaxError) and (error.text or "").startswith(".")
    ):
        return "a chain of methods goes inside I(), as in I(x.abs().round())."
    if reason.startswith("The truth value of"):
        return "for columns, 'and', 'or' and 'not' are &, | and ~, as in I((x > 1) & (x < 3))."
    if reason.startswith("Unordered Categoricals"):
        return "only ordered categories can be compared by < or >. See pandas.Categorical."
    return f"{type(error).__name__}: {reason}" if isinstance(error, KeyError) else reason
