"""Average effects, against differences of `predict` and against closed forms."""

import numpy as np
import pandas as pd
import pytest

import perfectc as pc
from tests.glm.interface.support import FAMILIES, frame, logit, model_of, refused

DATA = frame()


def fit(formula, data=DATA, family="gaussian", **options):
    """Any draws will do, and those of a narrow prior need no set-up."""
    model = pc.glm(formula, data, family, prior=pc.Normal(0.1, 0.2), **options)
    return model, model.sample_prior(20, rng=1)


def row_slopes(model, draws, data, x, step=1e-5, **options):
    above, below = (data.assign(**{x: data[x] + s}) for s in (step, -step))
    change = model.predict(draws, above, **options) - model.predict(draws, below, **options)
    return change / (2 * step)


def assert_effect(result, expected, rtol=1e-6):
    assert result.keys() == ["effect"]
    assert result["effect"].shape == expected.shape
    np.testing.assert_allclose(result["effect"], expected, rtol, rtol * np.abs(expected).mean())


@pytest.mark.parametrize("name", [name for name in FAMILIES if name != "conditional_logit"])
def test_a_slope_averages_differences_of_predictions(name):
    model = model_of(name, weights="w")
    draws = model.sample(20, rng=1)
    expected = np.average(row_slopes(model, draws, DATA, "x"), axis=1, weights=DATA.w)
    assert_effect(model.marginal_effects(draws, "x"), expected)
    assert_effect(model.marginal_effects(draws, "x", data=DATA), expected)


def test_binomial_rows_count_by_their_trials_on_request():
    model, draws = fit("s ~ x", family="binomial", trials="n")
    expected = np.average(row_slopes(model, draws, DATA, "x"), axis=1, weights=DATA.n)
    assert_effect(model.marginal_effects(draws, "x", data=DATA, weights="n"), expected)


@pytest.mark.parametrize(
    "terms",
    [
        "x * site + x:t",
        "poly(x, 3)",
        "I((x - x.mean())**2)",
        "scale(log(x)) + I(x**2)",
        "cr(x, df=4)",
        "x + offset(log(x))",
    ],
)
def test_a_slope_passes_through_the_formula(terms):
    model, draws = fit(f"y ~ {terms}", family="binomial")
    slopes = row_slopes(model, draws, DATA, "x")
    assert_effect(model.marginal_effects(draws, "x"), slopes.mean(axis=1))
    expected = np.column_stack([slopes[:, DATA.herd == h].mean(axis=1) for h in (2, 4, 10, 33)])
    assert_effect(model.marginal_effects(draws, "x", by="herd", data=DATA), expected)


@pytest.mark.parametrize(("origin", "unit"), [(0, 1), (0, 1e-12), (0, 1e15), (1.7e9, 1e4)])
def test_a_spline_has_its_slope_up_to_its_ends_in_any_units(origin, unit):
    from scipy.interpolate import BSpline

    x = DATA.x.to_numpy()
    data = DATA.assign(x=origin + unit * x, row=range(40))
    model, draws = fit("amount ~ bs(x, df=4)", data)
    knots = [*[x.min()] * 4, np.median(x), *[x.max()] * 4]
    basis = BSpline(knots, np.eye(5), 3).derivative()(x)[:, 1:]
    expected = draws["beta"][:, 1:] @ basis.T / unit
    assert_effect(model.marginal_effects(draws, "x", by="row", data=data), expected)


@pytest.mark.parametrize(
    ("term", "slope"),
    [
        ("log(x)", lambda x: 1 / x),
        ("sqrt(x)", lambda x: 0.5 / np.sqrt(x)),
        ("np.minimum(x, 0.5)", lambda x: 1.0 * (x < 0.5)),
        ("abs(x - 1)", lambda x: np.sign(x - 1)),
        ("I(x + 7 * (x >= 1) + 3 * (x > 0.01))", np.ones_like),
    ],
)
def test_each_row_gets_a_step_of_its_own_size(term, slope):
    x = np.array([1e-6, 1e-4, 0.01, 0.3, 1, 40, 1e4, 1e6])
    data = pd.DataFrame({"y": np.sin(x), "x": x, "row": range(8)})
    model, draws = fit(f"y ~ {term}", data)
    result = model.marginal_effects(draws, "x", by="row", data=data)["effect"]
    np.testing.assert_allclose(result, draws["beta"][:, 1:] * slope(x), rtol=1e-4, atol=1e-9)


def test_a_step_at_zero_has_no_slope_of_its_own():
    data = DATA.assign(x=np.maximum(DATA.x - 3, 0))
    model, draws = fit("amount ~ I(x > 0) + x", data)
    result = model.marginal_effects(draws, "x")
    assert_effect(result, draws["x"])
    assert "steps of 'I(x > 0)'" in result.notes[0]


@pytest.mark.parametrize("dtype", ["float32", "int16"])
def test_narrow_types_have_accurate_slopes(dtype):
    data = DATA.assign(z=DATA.z.astype(dtype))
    model, draws = fit("amount ~ log(z)", data)
    assert_effect(model.marginal_effects(draws, "z"), draws["log(z)"] * (1 / DATA.z).mean())


@pytest.mark.parametrize("term", ["C(z % 3)", "z + C(z % 3)", "I(z > 40)", "sqrt(z - 1)"])
def test_what_has_no_slope_can_be_contrasted(term):
    data = DATA.assign(z=DATA.z - DATA.z.min() + 1)
    model, draws = fit(f"amount ~ x + {term}", data)
    for rows in (None, data):
        with refused("slope", "values="):
            model.marginal_effects(draws, "z", data=rows)
    high, low = (model.predict(draws, data.assign(z=z)).mean(axis=1) for z in (50, 10))
    assert_effect(model.marginal_effects(draws, "z", values=[10, 50]), (high - low)[:, None])


@pytest.mark.parametrize(
    ("term", "column", "levels"),
    [
        ("site", "site", ["North", "South", "West"]),
        ("C(site, contr.treatment('West'))", "site", ["West", "North", "South"]),
        ("C(site, contr.helmert)", "site", ["North", "South", "West"]),
        ("C(herd)", "herd", [2, 4, 10, 33]),
        ("chosen", "chosen", [False, True]),
        ("I(chosen & (t > t.median()))", "chosen", [False, True]),
    ],
)
def test_contrasts_with_the_reference(term, column, levels):
    model, draws = fit(f"y ~ {term} * x + kind", family="binomial")
    first, *rest = (model.predict(draws, DATA.assign(**{column: level})) for level in levels)
    changes = np.stack(rest, axis=1) - first[:, None]
    result = model.marginal_effects(draws, column)
    assert_effect(result, changes.mean(axis=2))
    assert result.summary().index[0] == f"effect[{levels[1]} - {levels[0]}]"
    by_kind = [changes[..., DATA.kind == kind].mean(axis=2) for kind in ("bus", "car", "train")]
    assert_effect(model.marginal_effects(draws, column, "kind"), np.stack(by_kind, axis=2))


def test_by_two_factors_keeps_the_cells_that_have_rows():
    data = DATA[(DATA.site != "West") | ~DATA.chosen]
    model, draws = fit("y ~ x + site + chosen", family="binomial")
    assert model.marginal_effects(draws, "x", ["site", "chosen"])["effect"].shape == (20, 3, 2)
    result = model.marginal_effects(draws, "x", ["site", "chosen"], data)
    assert list(result.summary().index)[-2:] == ["effect[South, True]", "effect[West, False]"]
    expected = row_slopes(model, draws, data[data.site == "West"], "x").mean(axis=1)
    np.testing.assert_allclose(result["effect[West, False]"], expected, rtol=1e-6)


def test_groups_keep_their_effects_unless_asked():
    data = DATA.assign(x=DATA.x.where(DATA.index != 3))
    model, draws = fit("count ~ x + (1 | herd)", data, "poisson", missing="drop")
    rows = data.dropna()
    for effects in (True, False):
        slopes = row_slopes(model, draws, rows, "x", effects=effects)
        by_herd = np.column_stack([slopes[:, rows.herd == h].mean(axis=1) for h in (2, 4, 10, 33)])
        assert_effect(model.marginal_effects(draws, "x", "herd", effects=effects), by_herd)
    result = model.marginal_effects(draws, "x", data=rows[["x"]], effects=False)
    assert_effect(result, slopes.mean(axis=1))


def test_a_conditional_logit_changes_one_alternative_at_a_time():
    model, draws = fit("chosen ~ x + site", family="conditional_logit", choice_sets="trip")
    p = model.predict(draws)
    assert_effect(model.marginal_effects(draws, "x"), draws["x"] * (p * (1 - p)).mean(axis=1))
    rows, changes = DATA[:8], []
    for i in range(8):
        west, north = (rows.site.where(rows.index != i, level) for level in ("West", "North"))
        changes.append(
            model.predict(draws, rows.assign(site=west))[:, i]
            - model.predict(draws, rows.assign(site=north))[:, i]
        )
    result = model.marginal_effects(draws, "site", data=rows)
    np.testing.assert_allclose(result["effect[West - North]"], np.mean(changes, axis=0))


@pytest.mark.parametrize("named", [False, True])
def test_a_model_from_arrays(named):
    X = DATA[["x", "y"]].assign(one=1.0)
    X, (x, y) = (X, "xy") if named else (X.to_numpy(), (0, 1))
    offset = np.log(DATA.t.to_numpy())
    model = pc.GLM(X, DATA["count"], "poisson", offset=offset, groups=DATA.herd, weights=DATA.w)
    draws = model.sample(20, rng=1)
    slopes = model.predict(draws) * draws["beta"][:, :1]
    assert_effect(model.marginal_effects(draws, x), np.average(slopes, 1, DATA.w))
    given = {"offset": offset, "groups": DATA.herd}
    by_y = np.column_stack([slopes[:, DATA.y == k].mean(axis=1) for k in (0, 1)])
    assert_effect(model.marginal_effects(draws, x, y, X, **given), by_y)
    assert model.marginal_effects(draws, x, "herd")["effect"].shape == (20, 4)


def test_an_effect_says_what_it_is():
    model = logit()
    result = model.marginal_effects(model.sample(50, rng=1), "x", by="site")
    assert repr(result).startswith("50 posterior draws of the average slope in x, by site\n")
    assert "probability of y = 1" in repr(result)
    assert result.log_evidence is None
    assert len(result.plot().axes) == 3
    assert list(result.to_arviz()["posterior"]["site"]) == ["North", "South", "West"]
    with refused("not from this model"):
        model.predict(result)


def test_bad_requests():
    model, draws = fit("amount ~ x + site", frame(80))
    for arguments, words in [
        (("X",), ("'X'", "'x'")),
        ((["x", "site"],), ("name",)),
        (("x", "kind"), ("'kind'", "data=")),
        (("site", "x"), ("factor", "'x'")),
        (("x", ["site", "site"]), ("once",)),
        (("x", None, DATA[:0]), ("no rows",)),
        (("x", "kind", DATA.assign(kind=None)), ("'kind'", "missing")),
    ]:
        with refused(*words):
            model.marginal_effects(draws, *arguments)
    with refused("values"):
        model.marginal_effects(draws, "x", values=[1])
    with refused("'East'"):
        model.marginal_effects(draws, "site", values=["West", "East"])
