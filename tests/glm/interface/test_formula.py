"""Names, and the language of formulas."""

import numpy as np
import pandas as pd
import pytest

import perfectc as pc
from tests.glm.interface.support import assert_same_problem, frame, logit, names, refused

DATA = frame()
dose = DATA.x  # which no formula may see


@pytest.mark.parametrize("formula", ["y ~ dose", "y ~ log(dose)", "dose ~ x", "y ~ (1 | dose)"])
def test_variables_come_from_the_data_alone(formula):
    with refused("no column 'dose'"):
        logit(formula)


@pytest.mark.parametrize("name", ["scale", "np", "log", "C", "Sum", "lambda"])
def test_a_missing_column_is_not_taken_for_a_function(name):
    with refused(f"no column '{name}'"):
        logit(f"y ~ x + {name}")


@pytest.mark.parametrize(
    "name", ["größe", "µg", "体重", "Sepal.Length", "class", "lambda", "log", "np", "I", "draw"]
)
def test_any_plain_name(name):
    model = logit(f"y ~ {name} + np.log({name}) + I({name}**2)", DATA.rename(columns={"x": name}))
    assert_same_problem(model, logit("y ~ x + np.log(x) + I(x**2)"))
    assert names(model) == ["Intercept", name, f"np.log({name})", f"I({name} ** 2)"]


@pytest.mark.parametrize(
    "name", ["body mass", "2nd.dose", "mg/l", "a~b", "(1|g)", "it's", "x^2", 7]
)
def test_any_name_in_backticks(name):
    model = logit(f"y ~ `{name}` + scale(`{name}`):site", DATA.rename(columns={"x": name}))
    assert_same_problem(model, logit("y ~ x + scale(x):site"))
    assert names(model)[1] == str(name)


def test_a_spaced_name_asks_for_backticks():
    for name in ("body mass", "x value", "mg/l"):
        with refused(f"`{name}`"):
            logit(f"y ~ {name}", DATA.assign(**{name: DATA.z}))


def test_clashing_names():
    with refused("more than one column", "'x'"):
        logit(data=pd.concat([DATA, DATA.x], axis=1))
    assert_same_problem(logit(data=pd.concat([DATA, DATA.z], axis=1)), logit())
    with refused("'Intercept'"):
        logit("y ~ Intercept", DATA.assign(Intercept=DATA.x))


def test_a_column_does_not_hide_a_function():
    model = logit("y ~ C + C(herd)", DATA.rename(columns={"x": "C"}))
    assert_same_problem(model, logit("y ~ x + C(herd)"))
    assert names(model) == ["Intercept", "C", "C(herd)[T.4]", "C(herd)[T.10]", "C(herd)[T.33]"]


@pytest.mark.parametrize(
    "term",
    ["x**2", "x^2", "x ** 2", "I(x^2)", "{x^2}", "(x)^2", "x*x", "x:x", "(z + x^2)", "z:x**2"],
)
def test_a_square_that_is_not_one(term):
    with refused("I(x**2)"):
        logit(f"y ~ z + {term}")


@pytest.mark.parametrize("term", ["log(x)**2", "I(x + z)^2", "(x - 1)**2", "log(x / z)^2"])
def test_the_square_of_an_expression_that_is_not_one(term):
    with refused("I(", "**2)"):
        logit(f"y ~ {term}")


@pytest.mark.parametrize(
    ("formula", "same"),
    [
        ("y ~ (x + z)**2", "y ~ x + z + x:z"),
        ("y ~ (x + z)^2", "y ~ x * z"),
        ("y ~ {x**2}", "y ~ I(x * x)"),
        ("y ~ sqrt(x)", "y ~ I(x**0.5)"),
        ("y ~ I(x * 1e-3)", "y ~ I(.001 * x)"),
        ("y ~ x %in% site", "y ~ site + site:x"),
        ("y ~ Q('x')", "y~x"),
        ("y ~\n  x +\n  z", "y ~ 1 + x + z"),
        ("y ~ -1 + x", "y ~ x + 0"),
        ("y ~ (1 | herd) + x - 1", "y ~ 0 + x + (1|C(herd))"),
        ("y ~ offset(t) + offset(x) + z", "y ~ z + offset(t + x)"),
        ("y ~ x.abs()", "y ~ abs(x)"),
        ("y ~ I(site == 'West')", "y ~ I(site.isin(['West']))"),
        ("y ~ C(site, contr.treatment(base='North'))", "y ~ C(site, Treatment('North'))"),
    ],
)
def test_two_spellings_of_one_model(formula, same):
    assert_same_problem(logit(formula), logit(same))


def test_a_dot_is_every_column_without_another_role():
    data = DATA[["s", "x", "n", "site", "t", "herd"]]
    model = logit("s ~ . + offset(log(t)) + (1 | herd)", data, trials="n")
    assert names(model) == ["Intercept", "x", "site[T.South]", "site[T.West]"]
    assert names(logit("y ~ . - z", DATA[["y", "x", "z"]])) == ["Intercept", "x"]
    assert names(logit("y ~ .^2", DATA[["y", "x", "z"]])) == ["Intercept", "x", "z", "x:z"]


def test_groups_in_the_formula_or_as_an_argument():
    for model in (logit("y ~ x + (1 | site)"), logit("y ~ x", groups="site")):
        grouping = model._problem.grouping
        assert (grouping.name, grouping.labels) == ("site", ("North", "South", "West"))
        np.testing.assert_array_equal(grouping.codes, np.arange(40) % 3)


@pytest.mark.parametrize(
    ("formula", "word"),
    [
        ("y ~ (x | herd)", "random slopes"),
        ("y ~ (1 + x | herd)", "random slopes"),
        ("y ~ (0 + x || herd)", "random slopes"),
        ("y ~ (1 | herd) + (1 | site)", "second grouping"),
        ("y ~ (1 | herd/site)", "second grouping"),
        ("y ~ (1 | herd:site)", "one column"),
        ("y ~ x + 1 | herd", "(1 | group)"),
        ("y ~ x * (1 | herd)", "(1 | group)"),
        ("y ~ x - offset(t)", "offset"),
        ("y ~ x:offset(t)", "offset"),
        ("s + n ~ x", "cbind"),
        ("s / n ~ x", "trials="),
        ("y ~ factor(herd)", "C(x)"),
        ("y ~ 0", "no coefficient"),
        ("y ~ x +", "x +"),
        ("y ~ log(x", "bracket"),
        ("y ~ `x", "quote"),
        ("y ~ logit(x)", "logit"),
        ("y ~ C(site, levels=['North', 'South'])", "West"),
        ("y ~ C(site, contr.treatment('East'))", "East"),
        ("~ x", "formula"),
        ("y", "formula"),
        ("y ~ x ~ z", "formula"),
        (None, "formula"),
    ],
)
def test_what_a_formula_cannot_say(formula, word):
    with refused(word):
        logit(formula)


def test_a_role_is_given_once():
    with refused("offset", "both"):
        logit("y ~ offset(t)", offset="t")


def test_a_factor_needs_two_levels():
    with refused("'site'", "'North'"):
        logit(data=DATA.assign(site="North"))


def test_an_identifier_taken_for_a_factor_is_refused_before_it_fills_memory(monkeypatch):
    monkeypatch.setattr("perfectc._memory._total_memory", lambda: 1e9)
    rows = 10_000
    data = {"y": np.arange(rows) % 2, "id": np.arange(rows)}
    with pytest.raises(pc.TooExpensiveError, match="'id' has 10,000 levels"):
        logit("y ~ C(id)", data)
