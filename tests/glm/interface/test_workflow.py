"""ArviZ, comparison by evidence, and plots."""

import itertools

import arviz as az
import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import special

import perfectc as pc
from perfectc.glm._fitted import plots
from tests.glm.interface.support import FAMILIES, frame, logit, model_of, refused

DATA = frame()
OLD_ARVIZ = az.__version__.startswith("0.")
if OLD_ARVIZ:
    az.Numba.disable_numba()  # compiling takes far longer than these tests
pytestmark = pytest.mark.filterwarnings("ignore:.*Pareto")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def exported(model, size=400):
    return model.to_arviz(model.sample(size, rng=1), rng=2)


def elpd(result):
    loo = az.loo(result, pointwise=True)
    return np.asarray(loo.loo_i if OLD_ARVIZ else loo.elpd_i)


@pytest.mark.parametrize("name", FAMILIES)
def test_cross_validation(name):
    model = model_of(name)
    draws = model.sample(400, rng=1)
    plain = -special.logsumexp(-model.log_likelihood(draws), axis=0, b=1 / 400)
    assert np.median(np.abs(elpd(model.to_arviz(draws)) - plain)) < 0.1


@pytest.mark.parametrize("name", ["poisson", "gaussian", "conditional_logit"])
def test_predictive_checks(name):
    result = exported(model_of(name), 60)
    if OLD_ARVIZ:
        assert az.plot_ppc(result, num_pp_samples=5).lines
    else:
        plot = az.plot_ppc_dist if name == "gaussian" else az.plot_ppc_rootogram
        assert plot(result).viz["figure"].item().axes


def test_arviz_ranks_models():
    wells = pc.datasets.wells()[::10]
    results = {terms: exported(logit(f"switch ~ {terms}", wells)) for terms in ("1", "arsenic")}
    assert list(az.compare(results).index) == ["arsenic", "1"]


@pytest.mark.parametrize("name", ["probit", "grouped", "conditional_logit"])
def test_a_weighted_row_is_several_observations(name):
    model = model_of(name, DATA.assign(w=DATA.trip % 3), weights="w")
    draws = model.sample(20, rng=1)
    (values,) = model.to_arviz(draws)["log_likelihood"].data_vars.values()
    assert values.shape == (1, 20, 9 if name == "conditional_logit" else 36)
    np.testing.assert_allclose(values[0].sum(axis=1), model.log_likelihood(draws).sum(axis=1))


@pytest.mark.slow_after(1)
@pytest.mark.parametrize(
    ("response", "group"), [("draw", "chain"), ("mg/l", "a/b"), ("observation", "coefficient")]
)
def test_awkward_names_stay_distinct_and_save(response, group, tmp_path):
    data = {response: DATA["count"], group: DATA.herd, "effects": DATA.x}
    data["type"] = np.resize(["A+", "A-", "A"], 40)
    model = pc.glm(f"`{response}` ~ effects + type + (1 | `{group}`)", data)
    draws = model.sample(10, rng=1)
    assert len(set(draws.summary().index)) == 4 + 2 + 4
    for name, result in [("whole", model.to_arviz(draws)), ("posterior", draws.to_arviz())]:
        result.to_netcdf(str(tmp_path / f"{name}.nc"))
        posterior = az.from_netcdf(str(tmp_path / f"{name}.nc"))["posterior"]
        assert posterior["effects"].shape == (1, 10, 4)
        assert list(posterior["coefficient"].values)[2:] == ["type[T.A+]", "type[T.A-]"]


def test_comparison_by_evidence():
    small = pc.glm("amount ~ 1", DATA).sample(2000, rng=1)
    large = pc.glm("amount ~ x", DATA).sample(2000, rng=2)
    table = pc.compare({"small": small}, large=large)
    gap = small.log_evidence.value - large.log_evidence.value
    assert list(table.index) == ["large", "small"]
    np.testing.assert_allclose(table.log_bf, [0, gap])
    np.testing.assert_allclose(table.probability, special.expit([-gap, gap]))
    se = np.hypot(small.log_evidence.se, large.log_evidence.se)
    np.testing.assert_allclose(table.log_bf_se, [0, se])
    assert "priors" in str(table)


def test_what_cannot_be_compared():
    draws = logit().sample(10, rng=1)
    with refused("40", "39", "'b'"):
        pc.compare(a=draws, b=logit(data=DATA[1:]).sample(10, rng=1))
    with refused("'b'", "log_evidence"):
        pc.compare(a=draws, b=logit().sample(1))
    with refused("'b'", "sample()"):
        pc.compare(a=draws, b=logit())
    with refused("by name"):
        pc.compare([draws, draws])


def tick_labels(figure):
    return [label.get_text() for label in figure.axes[0].get_yticklabels()]


def test_coefficient_plot():
    model = logit()
    draws = model.sample(500, rng=1)
    figure = model.plot_coefficients(draws, probability=0.8)
    assert tick_labels(figure) == ["x", "site[T.South]", "site[T.West]"]
    interval = figure.axes[0].collections[0].get_segments()[0][:, 0]
    np.testing.assert_allclose(interval, np.quantile(draws["x"], [0.1, 0.9]))
    assert len(tick_labels(model.plot_coefficients(draws, ["Intercept", "site"]))) == 3
    with refused("'Site'", "'site'"):
        model.plot_coefficients(draws, "Site")
    with refused("probability"):
        model.plot_coefficients(draws, probability=90)
    with refused("no groups"):
        model.plot_effects(draws)


def test_a_crowded_plot_labels_some_of_its_rows(monkeypatch):
    monkeypatch.setattr(plots, "_MOST_LABELS", 2)
    figure = logit().plot_coefficients(logit().sample(500, rng=1))
    assert tick_labels(figure) == ["x", "site[T.West]"]
    assert list(figure.axes[0].get_yticks()) == [0, 2]


def test_effects_plot():
    model = model_of("grouped")
    draws = model.sample(500, rng=1)
    medians = [np.median(draws[f"effects[{g}]"]) for g in tick_labels(model.plot_effects(draws))]
    assert len(medians) == 4
    assert medians == sorted(medians, reverse=True)


def test_a_curve_is_the_median_prediction():
    model = logit("y ~ x + I(x**2) + z + site")
    draws = model.sample(500, rng=1)
    ax = model.plot_curve(draws, "x", at={"site": "West"}).axes[0]
    x, curve = ax.lines[0].get_data()
    predicted = model.predict(draws, {"x": x, "z": DATA.z.mean(), "site": "West"})
    np.testing.assert_allclose(curve, np.median(predicted, axis=0))
    assert (x[0], x[-1]) == (DATA.x.min(), DATA.x.max())
    assert model.plot_curve(draws, "x", at={"site": "North"}, ax=ax) is ax.figure
    assert [t.get_text() for t in ax.get_legend().texts] == ["site = West", "site = North"]
    assert len(model.plot_curve(draws, "site").axes[0].lines[0].get_xdata()) == 3
    with refused("'t'"):
        model.plot_curve(draws, "t")


@pytest.mark.parametrize("name", FAMILIES)
def test_every_family_has_its_plots(name):
    model = model_of(name)
    draws = model.sample(50, rng=1)
    bands = model.plot_curve(draws, "x").axes[0].collections
    assert len(bands) == (3 if name == "multinomial" else 1)
    assert tick_labels(model.plot_coefficients(draws))[0].startswith("x")


def test_a_curve_from_arrays():
    model = pc.GLM(np.column_stack([np.ones(40), DATA.x]), DATA["count"], "poisson")
    draws = model.sample(51, rng=1)
    x, curve = model.plot_curve(draws, 1).axes[0].lines[0].get_data()
    predicted = model.predict(draws, np.column_stack([np.ones(len(x)), x]))
    np.testing.assert_allclose(curve, np.median(predicted, axis=0))


def test_a_curve_names_the_levels_at_which_it_holds_other_factors():
    model = logit("y ~ x + site + C(herd)")
    figure = model.plot_curve(model.sample(20, rng=1), "x", at={"herd": 4})
    assert figure.axes[0].get_title().endswith("at site = North")


@pytest.mark.parametrize("count", [4, 12, 140])
def test_the_levels_along_a_curve_do_not_overlap(count):
    data = {"y": np.sin(np.arange(2 * count)), "town": [f"Town {k}" for k in range(count)] * 2}
    model = pc.glm("y ~ town", data)
    figure = model.plot_curve(model.sample(20, rng=1), "town")
    figure.draw_without_rendering()
    boxes = [label.get_window_extent() for label in figure.axes[0].get_xticklabels()]
    assert len(boxes) >= min(count, 20)
    assert all(left.x1 <= right.x0 for left, right in itertools.pairwise(boxes))
