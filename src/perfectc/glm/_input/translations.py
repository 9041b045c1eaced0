"""Other packages' spellings in a formula, and ours."""

from __future__ import annotations

from perfectc._errors import InputError

_SPELLINGS = {
    "R": {
        "factor(x)": "C(x)",
        "as.factor(x)": "C(x)",
        "as.numeric(x)": "x.astype(float)",
        "as.integer(x)": "x.astype(int)",
        "relevel(x, ref)": "C(x, contr.treatment(ref))",
        "ordered(x)": "C(x, contr.poly)",
        "interaction(a, b)": "a:b",
        "ns(x, df)": 'cr(x, df=df, constraints="center")',
        "s(x)": "bs(x, df=5), with a fixed df",
        "cut(x, breaks)": "C(np.digitize(x, breaks, right=True))",
        "ifelse(test, a, b)": "np.where(test, a, b)",
        "pmin(x, y)": "np.minimum(x, y)",
        "pmax(x, y)": "np.maximum(x, y)",
        "mean(x)": "x.mean()",
        "median(x)": "x.median()",
        "sd(x)": "x.std()",
        "quantile(x, p)": "x.quantile(p)",
        "c(a, b)": "[a, b]",
        "TRUE": "True",
        "FALSE": "False",
        "pi": "np.pi",
    },
    "Bambi": {
        "T(x, ref)": "C(x, contr.treatment(ref)), or C(x) for the first level",
        "S(x)": "C(x, contr.sum)",
        "B(x, success)": "I(x == success)",
        "binary(x, success)": "I(x == success)",
        "weighted(y, w)": 'y, with weights="w"',
    },
}


def refuse_foreign_name(name: str, called: bool, in_python: bool) -> None:
    for package, spellings in _SPELLINGS.items():
        for theirs, ours in spellings.items():
            if theirs.startswith(f"{name}(") if called else (in_python and theirs == name):
                raise InputError(f"in a formula, {package}'s {theirs} is written {ours}")
