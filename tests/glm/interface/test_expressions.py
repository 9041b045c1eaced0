"""What computed columns mean, in the fit and in new rows."""

import pickle

import numpy as np
import pandas as pd
import pytest

import perfectc as pc
from perfectc.glm._input.expression import FormulaExpression
from tests.glm.interface.support import frame, logit, matrix, names, new_matrix, refused

DATA = frame().assign(a=np.arange(40) % 2 == 0, b=np.arange(40) % 3 == 0)
X, Z = DATA.x, DATA.z
NEW = pd.DataFrame({"x": [0.5, 3.1, 9.0], "z": [5, 200, 40], "site": ["West", "North", "West"]})


@pytest.mark.parametrize(
    ("term", "expected"),
    [
        ("I(x >= x.median())", NEW.x >= X.median()),
        ("I((x - x.mean()) / np.std(x))", (NEW.x - X.mean()) / np.std(X)),
        ("np.minimum(x, np.quantile(x, 0.9))", np.minimum(NEW.x, X.quantile(0.9))),
        ("x.clip(upper=x.quantile(0.99))", NEW.x.clip(upper=X.quantile(0.99))),
        ("np.clip(x, *np.percentile(x, [5, 95]))", NEW.x.clip(*np.percentile(X, [5, 95]))),
        ("I(x / max(x) + z / len(z))", NEW.x / X.max() + NEW.z / 40),
        ("I(x - x[z > 30].mean())", NEW.x - X[Z > 30].mean()),
        ("I(x - x[0])", NEW.x - X[0]),
        ("np.digitize(x, np.quantile(x, [0.3, 0.6]))", np.digitize(NEW.x, X.quantile([0.3, 0.6]))),
        (
            "I(site.map(x.groupby(site).mean()).astype(float))",
            NEW.site.map(X.groupby(DATA.site).mean()),
        ),
        ("I(site == site.mode()[0])", NEW.site == "North"),
        ("np.max([x, z / z.mean()], axis=0)", np.maximum(NEW.x, NEW.z / Z.mean())),
        ("np.where(x > 3, x, np.zeros(len(x)))", NEW.x.where(NEW.x > 3, 0)),
        ("x.apply(np.log)", np.log(NEW.x)),
        ("np.linalg.norm([x, z / z.mean()], axis=0)", np.hypot(NEW.x, NEW.z / Z.mean())),
        ("np.add(x, 1, dtype=np.float64)", NEW.x + 1),
        ("np.ma.where(x.to_numpy() > 3, x.to_numpy(), 0)", NEW.x.where(NEW.x > 3, 0)),
        ("z.replace(5, z.max())", [Z.max(), 200, 40]),
        ("I(x.where(x > 1).fillna(x.mean()))", [X.mean(), 3.1, 9]),
        ("site.str.len()", [4, 5, 4]),
        ("np.select([x > 4, z > 100], [x, z], 0)", [0, 200, 9]),
    ],
)
def test_a_summary_keeps_its_fitted_value(term, expected):
    model = pickle.loads(pickle.dumps(logit(f"y ~ {term}", DATA)))
    np.testing.assert_allclose(new_matrix(model, NEW)[:, 1], expected)
    np.testing.assert_allclose(new_matrix(model, DATA[5:6]), matrix(model)[5:6])
    assert new_matrix(model, DATA[:0]).shape == (0, 2)


WHOLE_COLUMN = [
    "x.rank()",
    "I(x.rank(pct=True) > 0.5)",
    "np.cumsum(x)",
    "x.cummax()",
    "x.apply('cumsum')",
    "np.maximum.accumulate(x)",
    "np.roll(x, 1)",
    "np.sort(x)",
    "np.append(1, np.diff(x))",
    "I(x.shift(1).fillna(x))",
    "I(x.rolling(2, min_periods=1).max())",
    "I(x.groupby(site).transform('mean'))",
    "np.arange(len(x))",
    "I(x + np.arange(40))",
    "scale(x.rank())",
    "I(sum([x, x.rank()]))",
    "I(np.outer(x, x)[:, 0])",
    "I(z.astype('category').cat.codes)",
    "np.where(x.rank() == 20, 0, x)",
]


@pytest.mark.parametrize("term", WHOLE_COLUMN)
@pytest.mark.parametrize("order", [DATA.index, np.argsort(X)], ids=["shuffled", "sorted"])
def test_a_term_that_needs_other_rows_refuses_new_ones(term, order):
    data = DATA.iloc[order].reset_index(drop=True)
    model = logit(f"y ~ {term}", data)
    for new in (data[:1], data):
        with refused("other rows"):
            new_matrix(model, new)


@pytest.mark.parametrize(
    ("formula", "options"),
    [
        ("I(z > {}) ~ x", {}),
        ("y ~ x + offset(z / {})", {}),
        ("y ~ x", {"weights": "I(z / {})"}),
        ("y ~ x", {"trials": "I(1 + (z > {}))"}),
        ("y ~ x", {"groups": "I(z > {})"}),
    ],
)
def test_roles_follow_the_same_rules(formula, options):
    def build(part):
        more = {role: text.format(part) for role, text in options.items()}
        return logit(formula.format(part), DATA, **more)

    model = build("z.median()")
    draws = model.sample(3, rng=1)
    rows = np.flatnonzero(Z.gt(Z.median()))[:5]
    whole = model.log_likelihood(draws)[:, rows]
    np.testing.assert_allclose(model.log_likelihood(draws, DATA.iloc[rows]), whole)
    model = build("z.cummax().shift(1).fillna(1)")
    with refused("other rows"):
        model.log_likelihood(model.sample(3, rng=1), DATA[:4])


def test_a_ranked_response_does_not_stop_prediction():
    model = pc.glm("amount.rank() ~ x", DATA)
    assert model.predict(model.sample(3, rng=1), NEW).shape == (3, 3)


A, B = DATA.a.astype(int), DATA.b.astype(int)


@pytest.mark.parametrize(
    ("term", "expected"),
    [
        ("I(a + b)", A + B),
        ("I(a - b)", A - B),
        ("I(-a)", -A),
        ("I(a & b)", A * B),
        ("I(a | ~b)", np.maximum(A, 1 - B)),
        ("I(a & (x > 3))", A * (X > 3)),
        ("I((x > 3) + (z > 40))", 1 * (X > 3) + (Z > 40)),
        ("I((x > 3) - (z > 40))", 1 * (X > 3) - (Z > 40)),
        ("I((a & b) + (a | b))", A + B),
        ("np.add(x > 3, z > 40)", 1 * (X > 3) + (Z > 40)),
        ("exp(x > 3)", np.exp(1.0 * (X > 3))),
        ("log1p(a)", np.log1p(A)),
        ("x.where(a, 0)", X * A),
        ("I(x - x[a].mean())", X - X[DATA.a].mean()),
    ],
)
def test_truth_values_count_and_combine(term, expected):
    np.testing.assert_allclose(matrix(logit(f"y ~ {term}", DATA))[:, 1], expected, rtol=1e-14)


@pytest.mark.parametrize("dtype", ["float32", "float16", "Float32", "float32[pyarrow]"])
@pytest.mark.parametrize(
    ("term", "expected"),
    [
        ("I(dose > 0.2)", [0, 0, 1]),
        ("I(dose >= 0.7)", [0, 0, 1]),
        ("I(dose == 0.1)", [1, 0, 0]),
        ("np.where(dose <= 0.2, 5, 0)", [5, 5, 0]),
        ("dose.between(0.2, 0.7)", [0, 1, 1]),
        ("dose.isin([0.1, 0.7])", [1, 0, 1]),
        ("np.digitize(dose, [0.2, 0.7])", [0, 1, 2]),
        ("np.floor(dose * 10)", [1, 2, 7]),
    ],
)
def test_single_precision_is_compared_as_it_was_written(dtype, term, expected):
    data = pd.DataFrame({"y": [0, 1, 1], "dose": [0.1, 0.2, 0.7]})
    narrow = data.astype({"dose": dtype})
    model = logit(f"y ~ {term}", narrow)
    np.testing.assert_array_equal(matrix(model)[:, 1], expected)
    for new in (data, narrow, narrow.astype(float)):
        np.testing.assert_array_equal(new_matrix(model, new)[:, 1], expected)


@pytest.mark.parametrize("dtype", ["float32", "Float32", "float32[pyarrow]", "category"])
def test_single_precision_levels(dtype):
    data = pd.DataFrame({"y": [0, 1, 1], "dose": [0.1, 0.2, 0.7]})
    narrow = data.astype({"dose": "float32"}).astype({"dose": dtype})
    model = logit("y ~ C(dose)", narrow)
    assert names(model)[1:] == ["C(dose)[T.0.2]", "C(dose)[T.0.7]"]
    for new in (data, narrow, narrow.astype(float)):
        np.testing.assert_array_equal(new_matrix(model, new), matrix(model))


def test_arithmetic_on_single_precision_is_in_double():
    narrow = DATA.astype({"x": "float32"})
    formula = "y ~ x + log(x) + np.where(z > 40, x / 3, 0)"
    assert np.array_equal(
        matrix(logit(formula, narrow)), matrix(logit(formula, narrow.astype({"x": float})))
    )


def test_long_integers_are_compared_exactly():
    data = DATA.assign(id=2**60 + np.arange(40))
    model = logit(f"y ~ I(id == {2**60 + 1}) + I(id % 2) + I(id * id > 1e36):x", data)
    np.testing.assert_array_equal(matrix(model)[:, 1:].T, [DATA.index == 1, DATA.index % 2, X])


def test_ordered_categories_can_be_cut_at_any_declared_level():
    levels = ["mild", "moderate", "bad", "awful"]
    pain = pd.Categorical(np.resize(["mild", "bad", "awful"], 40), levels, ordered=True)
    model = logit("y ~ I(pain >= 'moderate') + I(pain > 'bad')", DATA.assign(pain=pain))
    expected = [[1, 0, 0], [1, 1, 0], [1, 1, 1]]
    np.testing.assert_array_equal(matrix(model)[:3], expected)
    np.testing.assert_array_equal(new_matrix(model, {"pain": ["mild", "bad", "awful"]}), expected)
    with refused("ordered"):
        logit("y ~ I(site > 'North')")


@pytest.mark.parametrize("term", ["C(z.where(z > 20))", "site.map({'North': 'a', 'West': 'b'})"])
def test_a_computed_factor_may_not_be_missing(term):
    with refused("missing", "position"):
        logit(f"y ~ {term}")


def test_computed_text_is_a_factor():
    assert names(logit("y ~ np.where(x > 3, 'hi', 'lo')"))[1].endswith("[T.lo]")


@pytest.mark.parametrize(
    ("term", "expected"),
    [
        ("pow(x, 2)", NEW.x**2),
        ("I(sum([x, z / z.mean()]))", NEW.x + NEW.z / Z.mean()),
        ("np.maximum.reduce([x, z / 10])", np.maximum(NEW.x, NEW.z / 10)),
        ("I(np.vander(x, 3)[:, 0])", NEW.x**2),
        ("np.int32(x)", [0, 3, 9]),
    ],
)
def test_usual_functions_take_all_new_rows_at_once(term, expected, monkeypatch):
    model = logit(f"y ~ {term}", DATA)
    monkeypatch.delattr(FormulaExpression, "_on_row")
    np.testing.assert_allclose(new_matrix(model, NEW)[:, 1], expected)
