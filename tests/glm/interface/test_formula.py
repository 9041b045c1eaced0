"""Names, and the language of formulas."""

import numpy as np
import pandas as pd
import pytest

import perfectc as pc
from perfectc.glm._input import fixed_terms
from perfectc.glm._priors import defaults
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
        ("C(y) ~ x", "y ~ x"),
        ("p(y, 3) ~ x", "cbind(y, 3 - y) ~ x"),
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


def test_a_column_taken_from_the_dot_may_hold_anything():
    data = DATA[["y", "x"]].assign(day=np.datetime64("2020-01-01"), note=["odd"] + [None] * 39)
    model = logit("y ~ . - day - note", data, missing="drop")
    assert_same_problem(model, logit("y ~ x"))
    assert model.predict(model.sample(5, rng=1), {"x": [1.0]}).shape == (5, 1)


def test_a_saved_index_or_an_identifier_among_the_predictors_is_pointed_out():
    with pytest.warns(UserWarning, match="the dot includes 'Unnamed: 0'"):
        logit("y ~ .", DATA[["y", "x"]].assign(**{"Unnamed: 0": range(40)}))
    with pytest.warns(UserWarning, match="'name' differs in every row"):
        logit("y ~ name", DATA.assign(name=[f"patient {i}" for i in range(40)]))


@pytest.mark.parametrize(
    "term",
    [
        "cr(x, df=3, constraints='center')",
        "C(np.digitize(x, [2, 3], right=True))",
        "z.astype(float)",
    ],
)
def test_the_translations_from_r_work(term):
    model = logit(f"y ~ {term}")
    draws = model.sample(5, rng=1)
    np.testing.assert_allclose(model.predict(draws, DATA[:1]), model.predict(draws)[:, :1])


def test_groups_in_the_formula_or_as_an_argument():
    for model in (logit("y ~ x + (1 | site)"), logit("y ~ x", groups="site")):
        grouping = model._problem.random[0].grouping
        assert (grouping.name, grouping.labels) == ("site", ("North", "South", "West"))
        np.testing.assert_array_equal(grouping.codes, np.arange(40) % 3)


def test_groups_may_be_combinations_of_columns():
    data = DATA.assign(herd=DATA.herd.where(DATA.index != 5))
    model = logit("y ~ x + (1 | site:C(herd))", data, missing="drop")
    grouping, kept = model._problem.random[0].grouping, DATA.drop(index=5)
    assert grouping.name == "site:herd"
    assert grouping.labels[:3] == ("North:2", "North:4", "North:10")
    spelt = kept.site + ":" + kept.herd.astype(str)
    assert [grouping.labels[code] for code in grouping.codes] == list(spelt)
    draws = model.sample(5, rng=1)
    np.testing.assert_allclose(model.predict(draws, kept[7:9]), model.predict(draws)[:, 7:9])
    with refused("'West:5'"):
        model.predict(draws, {"x": 1, "site": "West", "herd": 5})
    with refused("site:herd", "position 5"):
        logit("y ~ x + (1 | site:herd)", data)


def test_combinations_that_would_share_a_label_are_refused():
    with refused("a:b", "alike"):
        logit("y ~ (1 | a:b)", {"y": [0, 1], "a": ["p:q", "p"], "b": ["r", "q:r"]})


@pytest.mark.parametrize(
    ("formula", "word"),
    [
        ("y ~ (x | herd)", "random slopes"),
        ("y ~ (1 + x | herd)", "random slopes"),
        ("y ~ (0 + x || herd)", "random slopes"),
        ("y ~ (1 | herd) + (1 | site)", "both herd and site"),
        ("y ~ (1 | herd + site)", "C(herd) + (1 | site)"),
        ("y ~ (1 | herd/site)", "C(herd) + (1 | herd:site)"),
        ("y ~ (1 | herd:site) + (1 | herd)", "C(herd) + (1 | herd:site)"),
        ("y ~ (1 | log(herd))", "a column"),
        ("y ~ x + 1 | herd", "(1 | group)"),
        ("y ~ x * (1 | herd)", "(1 | group)"),
        ("y ~ x - offset(t)", "offset"),
        ("y ~ x:offset(t)", "offset"),
        ("s + n ~ x", "cbind"),
        ("s / n ~ x", "trials="),
        ("y ~ factor(herd)", "C(x)"),
        ("y ~ ns(x, 3)", "cr(x"),
        ("y ~ poly(x, 2, raw=TRUE)", "True"),
        ("y ~ bs(x, knots=c(2, 3))", "[a, b]"),
        ("y ~ (x > 3)", "I(x > 3)"),
        ("y ~ x + y", "also among the predictors"),
        ("cbind(y, s, n) ~ x", "weights="),
        ("C(y, levels=[1, 0]) ~ x", "Categorical"),
        ("y ~ 0", "no coefficient"),
        ("y ~ x +", "x +"),
        ("y ~ log(x", "bracket"),
        ("y ~ `x", "quote"),
        pytest.param(f"y ~ {'(' * 2000}x{')' * 2000}", "deep", id="deep"),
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
    monkeypatch.setattr("perfectc._running.memory._total_memory", lambda: 1e9)
    rows = 10_000
    data = {"y": np.arange(rows) % 2, "id": np.arange(rows)}
    with pytest.raises(pc.TooExpensiveError, match="'id' has 10,000 levels"):
        logit("y ~ C(id)", data)


@pytest.mark.parametrize(
    ("term", "advice"),
    [
        ("log(x)**2", "I(log(x)**2)"),
        ("z:log(x / z)^3", "I(log(x / z)**3)"),
        ("(x - 1)**2", "I((x - 1)**2)"),
        ("I(z * log(x)^2)", "I(z * log(x)**2)"),
        ("sqrt(x^2 + z^2)", "I(sqrt(x**2 + z**2))"),
        ("x**-1", "I(x**-1)"),
        ("log(x):log(x)", "I(log(x)**2)"),
        ("T(site, 'West')", "C(x, contr.treatment(ref))"),
        ("S(site)", "C(x, contr.sum)"),
        ("B(site, 'West')", "I(x == success)"),
        ("binary(site)", "I(x == success)"),
        ("I(x - mean(x))", "x.mean()"),
        ("x.abs().round()", "inside I()"),
        ("I(x > 2 and x < 3)", "&"),
    ],
)
def test_the_advice_gives_what_was_meant(term, advice):
    with refused(advice):
        logit(f"y ~ {term}")


@pytest.mark.parametrize(
    "terms", ["g + x", "0 + g:x + site", "C(g, contr.sum) + bs(x, df=4)", "g * I(x > 0) + C(k % 3)"]
)
@pytest.mark.filterwarnings("ignore:the data have no rows")
def test_a_factor_with_many_levels_is_coded_as_one_with_few_would_be(terms, monkeypatch):
    rng, k = np.random.default_rng(1), np.arange(900)
    data = {"y": k % 2, "g": [f"g{i}" for i in k % 300], "x": rng.normal(size=900), "k": k}
    data["site"] = np.resize(["a", "b"], 900)
    wide = logit(f"y ~ {terms}", data)
    draws = wide.sample_prior(3, rng=1)
    np.testing.assert_allclose(wide.predict(draws, data), wide.predict(draws))
    monkeypatch.setattr(fixed_terms, "MANY_COLUMNS", 10**9)
    monkeypatch.setattr(defaults, "MANY_COLUMNS", 10**9)
    plain = logit(f"y ~ {terms}", data)
    assert names(wide) == names(plain)
    assert_same_problem(wide, plain)
