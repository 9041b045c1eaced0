"""The response, the family's options, missing values, trials, offsets and weights."""

import numpy as np
import pandas as pd
import pytest

import perfectc as pc
from tests.glm.interface.support import (
    assert_same_posterior,
    assert_same_problem,
    frame,
    logit,
    model_of,
    refused,
    with_value,
)

DATA = frame()
X = np.column_stack([np.ones(40), DATA.x])


@pytest.mark.parametrize(
    ("no", "yes", "event"),
    [
        ([False], [True], "True"),
        (["no"], ["yes"], "yes"),
        (["No", "NO ", "no"], ["Yes"], "Yes"),
        (["n", "No"], ["Y", "yes", "YES"], "Y"),
        (["FALSE"], ["TRUE"], "TRUE"),
        (["0"], ["1"], "1"),
        (["alive"], ["dead"], "dead"),
        (["F"], ["M"], "M"),
    ],
)
def test_two_outcomes_are_coded_and_the_event_is_named(no, yes, event):
    coded = [(yes if y else no)[i % len(yes if y else no)] for i, y in enumerate(DATA.y)]
    model = logit(data=DATA.assign(y=coded))
    assert_same_problem(model, logit())
    assert f"y = {event}" in str(model.sample(5, rng=1).summary())
    np.testing.assert_array_equal(pc.GLM(X, coded, "binomial")._problem.data.y, DATA.y)


def test_yes_is_the_event_whatever_the_declared_order():
    y = pd.Categorical(np.where(DATA.y, "yes", "no"), ["yes", "maybe", "no"])
    assert_same_problem(logit(data=DATA.assign(y=y)), logit())


@pytest.mark.parametrize("response", ["kind['car']", "kind[car]", "kind == 'car'"])
def test_the_formula_may_name_the_event(response):
    model = logit(f"{response} ~ x")
    np.testing.assert_array_equal(model._problem.data.y, DATA.kind == "car")
    assert "response: kind == 'car'" in repr(model)


def test_a_misspelt_event_is_pointed_out():
    with pytest.warns(UserWarning, match="'kind' is never 'Car'.*'car'"):
        logit("kind['Car'] ~ x")


@pytest.mark.parametrize("formula", ["cbind(s, n - s) ~ x", "p(s, n) ~ x"])
def test_trials_in_the_formula(formula):
    assert_same_problem(logit(formula), logit("s ~ x", trials="n"))
    assert_same_problem(logit(formula), logit("s ~ x", trials=DATA.n))


@pytest.mark.parametrize(
    ("name", "column", "value"),
    [
        ("logit", "y", 2),
        ("logit", "y", 0.4),
        ("logit", "y", -1),
        ("logit", "y", "maybe"),
        ("probit", "s", 99),
        ("probit", "s", 0.5),
        ("probit", "n", 8.5),
        ("probit", "n", -1),
        ("poisson", "count", 2.5),
        ("poisson", "count", -1),
        ("poisson", "count", "many"),
        ("negative_binomial", "count", 2.000001),
        ("gamma", "amount", 0),
        ("gaussian", "amount", "?"),
    ],
)
def test_an_impossible_value_is_refused(name, column, value):
    with refused(f"'{column}'", str(value)):
        model_of(name, with_value(DATA, column, value))


@pytest.mark.parametrize("y", [["yes", "?"], ["dead"], ["a", "b", "c"], [1, 2]])
def test_an_unclear_binary_response_is_refused(y):
    with refused("'y'"):
        logit(data=DATA.assign(y=np.resize(y, 40)))


def test_a_binary_response_suggests_its_family():
    with refused("'switch'", 'family="binomial"'):
        pc.glm("switch ~ arsenic", pc.datasets.wells())


def test_counts_may_be_floats_or_huge():
    as_floats = DATA.astype({"count": float})
    assert_same_problem(model_of("poisson", as_floats), model_of("poisson"))
    draws = pc.glm("k ~ 1", {"k": [3_000_000_000, 3_000_000_001]}, "poisson").sample(200, rng=1)
    np.testing.assert_allclose(draws["Intercept"], np.log(3e9), atol=1e-4)


@pytest.mark.parametrize(
    ("family", "y", "sign"),
    [("binomial", [0] * 30, -1), ("binomial", ["yes"] * 29 + ["no"], 1), ("poisson", [0] * 30, -1)],
)
def test_lopsided_responses_sample(family, y, sign):
    draws = pc.glm("y ~ x", {"y": y, "x": np.linspace(-1, 1, 30)}, family).sample(500, rng=1)
    assert sign * draws["Intercept"].mean() > 2


def test_classes_of_a_multinomial():
    model = model_of("multinomial")
    assert model.classes == ("bus", "car", "train")
    draws = model.sample(10, rng=1)
    assert draws["beta"].shape == (10, 2, 2)
    np.testing.assert_array_equal(draws["x[train]"], draws["beta"][:, 1, 1])
    assert "against bus" in str(draws.summary())
    assert pc.glm("herd ~ x", DATA, "multinomial").classes == (2, 4, 10, 33)


def test_arrays_number_their_classes_from_zero():
    with pytest.warns(UserWarning, match="no rows"):
        assert pc.GLM(X, DATA.w, "multinomial").classes == (0, 1, 2, 3)
    for y in (DATA.herd, DATA.x, -DATA.w, np.zeros(40)):
        with refused("y"):
            pc.GLM(X, y, "multinomial")


def test_each_choice_set_has_one_choice_and_one_weight():
    with refused("'chosen'", "marks 4", "set 1"):
        model_of("conditional_logit", DATA.assign(chosen=DATA.chosen | (DATA.trip == 1)))
    with refused("'w'", "choice set"):
        model_of("conditional_logit", weights="w")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"family": "logistic"}, ["family", "'binomial'"]),
        ({"family": "poisson", "link": "probit"}, ["link", "'log'"]),
        ({"family": "poisson", "trials": 5}, ["trials"]),
        ({"family": "poisson", "dispersion": 1}, ["dispersion"]),
        ({"family": "poisson", "variance": pc.InverseGamma(1, 1)}, ["variance"]),
        ({"family": "poisson", "choice_sets": DATA.trip}, ["choice_sets"]),
        ({"family": "poisson", "group_sd": 1}, ["group_sd"]),
        ({"family": "poisson", "missing": "omit"}, ["missing"]),
        ({"family": "negative_binomial"}, ["dispersion", "theta", "alpha"]),
        ({"family": "negative_binomial", "dispersion": 0}, ["dispersion"]),
        ({"family": "conditional_logit"}, ["choice_sets"]),
        ({"family": "binomial", "link": "probit", "groups": DATA.herd}, ["groups", "probit"]),
        ({"family": "binomial", "offset": np.zeros(39)}, ["offset", "39", "40"]),
        ({"family": "binomial", "weights": -DATA.w}, ["weights"]),
        ({"family": "binomial", "weights": "absent"}, ["weights"]),
    ],
)
def test_options_are_honoured_or_refused(options, words):
    with refused(*words):
        pc.glm("y ~ x", DATA, **options)
    with refused(*words):
        pc.GLM(X, DATA.y, **options)


def test_a_misspelt_keyword_is_refused():
    with pytest.raises(TypeError, match="wieghts"):
        logit(wieghts="w")
    with pytest.raises(TypeError, match="chains"):
        logit().sample(5, chains=4)


@pytest.mark.parametrize(
    ("column", "value"),
    [
        *[(column, np.nan) for column in ("s", "x", "site", "n", "t", "w", "herd")],
        *[(column, np.inf) for column in ("s", "x", "n", "t", "w")],
        ("site", None),
        ("site", " "),
        ("x", pd.NA),
    ],
)
def test_a_missing_value_names_its_column(column, value):
    options = {"trials": "n", "offset": "t", "weights": "w"}
    with refused(f"'{column}'", "position 5"):
        logit("s ~ scale(x) + site + (1 | herd)", with_value(DATA, column, value), **options)


def test_dropped_rows_take_their_trials_and_offsets_with_them():
    holed = with_value(with_value(DATA, "x", np.nan, 3), "site", None, 20)
    holed.index = [0] * 40
    rest = DATA.drop([3, 20])
    formula = "s ~ scale(x) + site"
    model = logit(formula, holed, trials="n", offset=DATA.t.to_numpy(), missing="drop")
    assert_same_problem(model, logit(formula, rest, trials="n", offset="t"))
    assert "Dropped 2 of 40 rows" in repr(model)
    assert "Dropped 2 of 40 rows" in repr(model.sample(5, rng=1))


def test_arrays_drop_rows_too():
    holed = np.where(np.arange(40)[:, None] == 3, [1, np.nan], X)
    with refused("column 1 of X", "position 3"):
        pc.GLM(holed, DATA.y, "binomial")
    rest = pc.GLM(np.delete(X, 3, 0), DATA.y.drop(3), "binomial")
    assert_same_problem(pc.GLM(holed, DATA.y, "binomial", missing="drop"), rest)
    masked = np.ma.masked_array(DATA.y.to_numpy(), np.arange(40) == 3)
    assert_same_problem(pc.GLM(X, masked, "binomial", missing="drop"), rest)


def test_an_incomplete_choice_set_is_dropped_whole():
    model = model_of("conditional_logit", with_value(DATA, "x", None), missing="drop")
    assert_same_problem(model, model_of("conditional_logit", DATA[DATA.trip != 1]))


def test_errors_give_positions_in_the_original_rows():
    data = with_value(with_value(DATA, "x", None, 0), "y", 7, 9)
    with refused("position 9"):
        logit(data=data, missing="drop")


def test_infinity_is_never_dropped():
    with refused("'x'", "inf"):
        logit(data=with_value(DATA, "x", np.inf), missing="drop")


def test_an_unused_column_may_hold_anything():
    assert_same_problem(logit(data=DATA.assign(z=np.nan, t=[[1, 2]] * 40)), logit())


def test_a_term_that_is_not_finite_is_named():
    zero = with_value(DATA, "t", 0)
    with refused("log(t)", "-inf", "position 5"):
        logit("y ~ log(t)", zero, missing="drop")
    with refused("offset", "log(t)"):
        model_of("poisson", zero)
    with refused("offset", "log(t)"):
        logit(data=zero, offset="log(t)")
    with refused("offset"), np.errstate(divide="ignore"):
        logit(offset=np.log(zero.t))


def test_no_rows():
    with refused("no rows", "'x'"):
        logit(data=DATA.assign(x=np.nan), missing="drop")
    with refused("no rows"):
        logit(data=DATA[:0])
    with refused("no rows"):
        pc.GLM(X[:0], [], "poisson")


def test_rows_without_trials_count_for_nothing():
    padded = pd.concat([DATA, DATA[:3].assign(s=0, n=0, x=50.0)])
    assert_same_posterior(model_of("probit", padded), model_of("probit"))


@pytest.mark.parametrize("name", ["logit", "poisson", "multinomial", "gaussian"])
def test_weights_are_repeated_rows(name):
    repeated = DATA.loc[DATA.index.repeat(DATA.w)]
    assert_same_posterior(model_of(name, weights="w"), model_of(name, repeated), 5000)


@pytest.mark.parametrize("labels", [(1, 2), (-1, 1), ("control", "case"), ("1", "2")])
def test_the_event_among_two_labels(labels):
    data = DATA.assign(y=np.array(labels)[DATA.y])
    assert_same_problem(logit("C(y) ~ x", data), logit("y ~ x"))
    assert_same_problem(logit("y ~ x", data.astype({"y": "category"})), logit("y ~ x"))


def test_an_outcome_coded_1_and_2_is_told_how_to_name_its_event():
    with refused("y == 2"):
        logit("y ~ x", DATA.assign(y=DATA.y + 1))


def test_numbered_classes_may_be_called_a_factor():
    model = pc.glm("C(w) ~ x", DATA, "multinomial")
    assert model.classes == (1, 2, 3)
    assert_same_problem(model, pc.glm("w ~ x", DATA, "multinomial"))


@pytest.mark.parametrize("family", ["gamma", "Negative binomial"])
def test_a_missing_dispersion_is_estimated_in_the_error(family):
    rng = np.random.default_rng(0)
    x = rng.normal(size=20_000)
    y = rng.gamma(4, np.exp(2 + x / 2) / 4)
    with pytest.raises(pc.InputError, match="likeliest") as caught:
        pc.glm("y ~ x", {"x": x, "y": y if family == "gamma" else rng.poisson(y)}, family)
    assert float(str(caught.value).split()[-1][:-1]) == pytest.approx(0.25, rel=0.08)


def test_counts_with_no_extra_variance_are_sent_to_the_poisson_family():
    with refused("dispersion", '"poisson"'):
        pc.glm("w ~ x", DATA, "negative_binomial")
