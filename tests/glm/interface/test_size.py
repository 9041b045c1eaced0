"""Designs that are too large are refused by counting, before they are built."""

import formulaic
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import perfectc as pc
from perfectc.glm._input import size
from perfectc.glm._input.algebra import expand
from perfectc.glm._input.tokens import Tokenizer, spelt
from perfectc.glm._priors import blocks
from tests.glm.interface.support import logit, matrix, peak_of

RNG = np.random.default_rng(0)
WIDE = pd.DataFrame(RNG.normal(size=(30, 60))).add_prefix("v").assign(y=np.arange(30) % 2)
FLAGS = (WIDE > 0).astype(str).replace({"True": "a", "False": "b"}).assign(y=WIDE.y)
ROWS = np.arange(4000)
LONG = pd.DataFrame({"y": ROWS % 2, "row": ROWS, "x": RNG.normal(size=4000), "g": ROWS % 40})


def joined(symbol, start, stop):
    return symbol.join(f"v{j}" for j in range(start, stop))


@pytest.mark.slow_after(4)
@pytest.mark.parametrize(
    ("terms", "data"),
    [
        (".**1000000000", WIDE),
        ("((.)**2)**2", WIDE),
        (". * . * . * .", WIDE),
        (joined("*", 0, 40), WIDE),
        (":".join(f"({joined('+', j, j + 10)})" for j in range(0, 60, 10)), WIDE),
        (joined(":", 0, 12), FLAGS),
        (joined(":", 0, 50), FLAGS),
        (joined("*", 0, 13), FLAGS),
        ("bs(x, df=1000000000)", LONG),
        ("bs(x, degree=900)", LONG),
        ("cr(x, 50000)", LONG),
        ("poly(x, 10**7)", LONG),
        ("bs(x, df=500):bs(row, df=500)", LONG),
        ("bs(x, knots=np.linspace(-1, 1, 100000))", LONG),
        ("C(row // 2)", LONG),
        ("C(row % 60):C(row // 60)", LONG),
        ("C(g):poly(x, 100)", LONG),
        ("C(g, levels=range(10**9))", LONG),
        ("hashed(g, levels=10**8)", LONG),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "",
)
def test_too_large(terms, data, monkeypatch):
    monkeypatch.setattr("perfectc._running.memory._total_memory", lambda: 2e8)

    def build():
        with pytest.raises(pc.TooExpensiveError):
            logit(f"y ~ {terms}", data)

    assert peak_of(build) < 2e7


def test_a_dot_of_too_many_columns():
    with pytest.raises(pc.TooExpensiveError, match="10,000 terms"):
        pc.glm("v0 ~ .", {f"v{j}": [0, 1] for j in range(10_002)})


def test_a_high_power_of_few_terms_is_all_their_interactions():
    assert matrix(logit(f"y ~ ({joined('+', 0, 6)})**50", WIDE)).shape[1] == 64


@pytest.mark.parametrize(
    "text",
    [
        "(a + b + c + d)**3",
        "(a:b + c + d + a)^4 - a:c",
        "(a + b) * (c + a) / d",
        "0 + (a/b + c)**2:d",
    ],
)
def test_counting_keeps_the_terms_and_their_order(text):
    code = Tokenizer("abcd").read(text)
    assert list(map(str, expand(code))) == list(map(str, formulaic.Formula(spelt(code))))


@pytest.mark.filterwarnings("ignore:the data have no rows")
@pytest.mark.parametrize(
    "terms",
    [
        "C(g)",
        "C(g, contr.sum)",
        "C(row % 7) * C(g)",
        "0 + C(g):x",
        "bs(x, df=40)",
        "cr(x, df=40)",
        "cc(x, df=40, constraints='center')",
        "poly(x, 20)",
        "log(row + 1) + scale(x) + I(x**2)",
    ],
)
def test_the_count_covers_what_is_built(terms, monkeypatch):
    counted = []
    monkeypatch.setattr(size, "require_memory", lambda needed, *_: counted.append(needed))
    peak = peak_of(lambda: (counted.clear(), logit(f"y ~ {terms}", LONG)))
    assert peak < max(counted) < 3 * peak


def test_a_wide_prior_is_counted(monkeypatch):
    counted = []
    monkeypatch.setattr(blocks, "require_memory", lambda n, *_: counted.append(n))
    X = np.column_stack([np.ones(30), RNG.normal(size=(30, 199))])
    for family, classes in [("binomial", 2), ("multinomial", 3)]:
        peak = peak_of(lambda f=family, k=classes: pc.GLM(X, np.arange(30) % k, f))
        assert peak < counted[-1] < 2 * peak


def test_matrices_are_counted_too(monkeypatch):
    monkeypatch.setattr("perfectc._running.memory._total_memory", lambda: 2e8)
    with pytest.raises(pc.TooExpensiveError, match="shape"):
        pc.GLM(sparse.eye_array(100_000, format="csr"), np.zeros(100_000))
    with pytest.raises(pc.TooExpensiveError, match="covariance"):
        pc.GLM(np.vander([1, 0.999, 1.001], 3000, increasing=True), [0, 1, 3])
