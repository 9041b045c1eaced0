"""What the plots of a fit draw."""

import numpy as np
import pandas as pd
import pytest

import perfectc as pc
from tests.glm.interface.support import frame, logit, model_of, refused

DATA = frame()


def drawn(figure, kind):
    return [line.get_data() for line in figure.axes[0].lines if line.get_gid() == kind]


def legend(figure):
    return [text.get_text() for text in figure.axes[0].get_legend().texts]


def test_each_level_gets_a_curve_over_its_own_rows():
    model = pc.glm("amount ~ x * site", DATA)
    draws = model.sample(101, rng=1)
    figure = model.plot_curve(draws, "x", by="site")
    sites = ["North", "South", "West"]
    assert legend(figure) == [f"site = {site}" for site in sites]
    both = zip(sites, drawn(figure, "fitted"), drawn(figure, "data"), strict=True)
    for site, (x, curve), dots in both:
        expected = np.median(model.predict(draws, {"x": x, "site": site}), axis=0)
        np.testing.assert_allclose(curve, expected)
        np.testing.assert_allclose(dots, DATA[DATA.site == site][["x", "amount"]].T)
    (dots,) = drawn(model.plot_curve(draws, "x", at={"site": "West"}), "data")
    np.testing.assert_allclose(dots[1], DATA.amount[DATA.site == "West"])
    for by, word in [("x", "already"), ("kind", "'kind'"), (DATA.site, "name")]:
        with refused(word):
            model.plot_curve(draws, "x", by=by)
    for value in (None, ["North", "West"]):
        with refused("one value"):
            model.plot_curve(draws, "x", at={"site": value})


@pytest.mark.parametrize("family", ["binomial", "poisson", "gaussian"])
def test_the_dots_of_a_true_model_follow_its_curve(family):
    rng = np.random.default_rng(1)
    x, g = rng.uniform(-1, 1, 30_000), rng.choice(["a", "b"], 30_000, p=[0.6, 0.4])
    z = x + rng.normal(0, 0.3, len(x))
    eta = x - 1.5 * z + 2 * (g == "b")
    y = {
        "binomial": rng.random(len(x)) < 1 / (1 + np.exp(-eta)),
        "poisson": rng.poisson(np.exp(eta)),
        "gaussian": rng.normal(eta, 0.5),
    }[family]
    model = pc.glm("y ~ x + z + g", {"y": y, "x": x, "z": z, "g": g}, family)
    figure = model.plot_curve(model.sample(50, rng=1), "x", at={"z": 0.4})
    (curve,), ((along, dots),) = drawn(figure, "fitted"), drawn(figure, "data")
    assert len(dots) == 12
    np.testing.assert_allclose(dots, np.interp(along, *curve), atol=0.06, rtol=0.08)
    assert "adjusted" in figure.axes[0].get_title()


def test_a_curve_for_each_group_or_for_some_values_of_a_number():
    model = pc.glm("count ~ x + z + (1 | herd)", DATA, "poisson")
    draws = model.sample(51, rng=1)
    x, curve = drawn(model.plot_curve(draws, "x", by="herd"), "fitted")[-1]
    expected = model.predict(draws, {"x": x, "z": DATA.z.mean(), "herd": 33})
    np.testing.assert_allclose(curve, np.median(expected, axis=0))
    quantiles = np.quantile(DATA.z, [0.1, 0.5, 0.9], method="nearest")
    assert legend(model.plot_curve(draws, "x", by="z")) == [f"z = {z}" for z in quantiles]


@pytest.mark.parametrize("terms", ["C(z % 3)", "z + C(z % 2)"])
def test_a_computed_factor_is_held_at_one_of_its_levels(terms):
    model = pc.glm(f"count ~ x + {terms}", DATA, "poisson")
    draws = model.sample(51, rng=1)
    figure = model.plot_curve(draws, "x")
    ((x, curve),), z = drawn(figure, "fitted"), int(figure.axes[0].get_title().split("z = ")[1])
    np.testing.assert_allclose(curve, np.median(model.predict(draws, {"x": x, "z": z}), axis=0))
    assert set(drawn(model.plot_curve(draws, "z"), "fitted")[0][0]) == set(DATA.z)


def test_a_boolean_has_two_levels():
    model = pc.glm("amount ~ chosen + x", DATA)
    draws = model.sample(51, rng=1)
    ax = model.plot_curve(draws, "chosen").axes[0]
    assert [label.get_text() for label in ax.get_xticklabels()] == ["False", "True"]
    expected = model.predict(draws, {"chosen": [False, True], "x": DATA.x.mean()})
    np.testing.assert_allclose(ax.lines[0].get_ydata(), np.median(expected, axis=0))
    assert model.plot_curve(draws, "x").axes[0].get_title().endswith("at chosen = False")


def test_a_legend_shows_any_label():
    model = pc.glm("y ~ x + _arm", DATA.assign(_arm=np.resize(["$a", "$b^^$"], 40)))
    figure = model.plot_curve(model.sample(5), "x", by="_arm")
    assert legend(figure) == ["_arm = $a", "_arm = $b^^$"]
    figure.draw_without_rendering()


def test_effects_per_sd_are_free_of_units():
    medians = []
    for unit in (1, 1e6):
        model = logit("y ~ x + z", DATA.assign(z=unit * DATA.z), weights="w")
        draws = model.sample(101, rng=1)
        figure = model.plot_coefficients(draws, ["Intercept", "z"], per_sd=True)
        medians.append(figure.axes[0].lines[-1].get_xdata())
    sd = unit * np.repeat(DATA.z, DATA.w).std(ddof=0)
    expected = [np.median(draws["Intercept"]), sd * np.median(draws["z"])]
    np.testing.assert_allclose(medians[1], expected)
    np.testing.assert_allclose(medians[0], medians[1], atol=0.3)


@pytest.mark.parametrize("name", ["logit", "gamma", "multinomial", "conditional_logit"])
def test_a_predictive_check_counts_every_observation(name):
    model = model_of(name, weights=2)
    ax = model.plot_predictive(model.sample(1, rng=1), rng=2).axes[0]
    total = 20 if name == "conditional_logit" else 80
    assert sum(bar.get_height() for bar in ax.patches) == ax.lines[0].get_ydata().sum() == total


def test_a_predictive_check_shows_too_many_zeros():
    counts = pd.DataFrame({"n": [0] * 50 + [4, 5, 6, 7, 8] * 10})
    model = pc.glm("n ~ 1", counts, "poisson")
    ax = model.plot_predictive(model.sample(200, rng=1), rng=2).axes[0]
    assert ax.patches[0].get_height() == 50
    assert ax.lines[0].get_ydata()[0] == pytest.approx(100 * np.exp(-3), abs=1.5)
