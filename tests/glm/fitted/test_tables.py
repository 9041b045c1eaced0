"""Tables of predictions, predictions without groups, and the memory that they all take."""

import numpy as np
import pandas as pd
import pytest

import perfectc as pc
from perfectc._running import memory
from perfectc.glm._fitted import predict
from tests.glm.interface.support import frame, logit, model_of, peak_of, refused

DATA = frame()


def test_without_effects_no_groups_are_needed():
    model = model_of("grouped")
    draws = model.sample(20, rng=1)
    expected = np.exp(draws["Intercept"][:, None] + np.outer(draws["x"], DATA.x))
    for rows in (None, DATA, DATA[["x"]], DATA.assign(herd=None), DATA.assign(herd="new")):
        np.testing.assert_allclose(model.predict(draws, rows, effects=False), expected)
    with refused("effects=False"):
        model.predict(draws, DATA[["x"]])
    with refused("effects", "True or False"):
        model.predict(draws, effects="no")


@pytest.mark.parametrize("name", ["grouped", "multinomial", "conditional_logit"])
@pytest.mark.parametrize("scale", ["response", "link"])
def test_a_table_summarises_the_predictions(name, scale, monkeypatch):
    model, rows = model_of(name), DATA.sample(frac=1, random_state=1)
    draws = model.sample(50, rng=1)
    values = model.predict(draws, rows, scale=scale).reshape(50, -1)
    monkeypatch.setattr(predict, "_BLOCK", 50 * 7)
    table = model.prediction_table(draws, rows, scale=scale, probability=0.8)
    expected = [values.mean(0), values.std(0, ddof=1), *np.quantile(values, [0.1, 0.5, 0.9], 0)]
    np.testing.assert_allclose(table[["mean", "sd", "10%", "50%", "90%"]].T, expected)
    np.testing.assert_array_equal(table["x"], DATA.x[table.index.get_level_values(0)])
    if name == "multinomial":
        assert table.index[0][1] == ("bus" if scale == "response" else "car")


def test_a_table_keeps_the_labels_of_the_fitted_rows():
    data = DATA.assign(mean=DATA.x.where(DATA.index != 1)).rename(index="row {}".format)
    model = logit("y ~ mean + site", data, missing="drop")
    table = model.prediction_table(model.sample(20, rng=1))
    assert list(table.index[:2]) == ["row 0", "row 2"]
    assert list(table.columns) == ["site", "mean_", "mean", "sd", "5%", "50%", "95%"]
    assert model.prediction_table(model.sample(1), data[:0]).empty
    with refused("no draws"):
        model.prediction_table(model.sample(0))


def test_a_table_of_new_observations_has_their_noise():
    model = model_of("grouped_gaussian")
    draws = model.sample(20_000, rng=1)
    new = {"x": [0, 0], "herd": [7, 8]}
    table = model.prediction_table(draws, new, scale="observation", new_groups="sample", rng=2)
    variance = draws["Intercept"].var() + (draws["variance"] + draws["group_sd"] ** 2).mean()
    np.testing.assert_allclose(table["sd"], np.sqrt(variance), rtol=0.04)


@pytest.mark.slow_after(1)
@pytest.mark.parametrize("name", ["logit", "multinomial", "conditional_logit", "grouped"])
def test_memory_is_counted_and_summaries_need_little(name, monkeypatch):
    model = model_of(name, pd.concat([DATA.assign(trip=DATA.trip + 10 * k) for k in range(50)]))
    draws, whole = model.sample_prior(300, rng=1), 8 * 300 * 2000
    posterior = pc.Draws(draws._all_variables, draws._arrays, draws.info)
    monkeypatch.setattr(predict, "_BLOCK", 2**14)
    for summary in (model.prediction_table, lambda d: model.marginal_effects(d, "x")):
        summary(draws[:2])  # so that imports do not count
        assert peak_of(lambda: summary(draws)) < whole / 2  # noqa: B023
    model.to_arviz(draws[:2])
    for call in (model.predict, model.posterior_predictive, model.log_likelihood, model.to_arviz):
        asked = []
        monkeypatch.setattr(predict, "require_memory", lambda n, *_, to=asked: to.append(n))
        assert peak_of(lambda: call(posterior)) < max(asked)  # noqa: B023


def test_arviz_output_that_cannot_fit_is_refused_first(monkeypatch):
    model = logit("y ~ x", pd.DataFrame({"y": np.arange(5000) % 2, "x": np.sin(np.arange(5000))}))
    draws = model.sample(2000, rng=1)
    monkeypatch.setattr(memory, "_total_memory", lambda: 2e8)

    def export():
        with pytest.raises(pc.TooExpensiveError, match="fewer draws"):
            model.to_arviz(draws)

    assert peak_of(export) < 1e7


def test_a_class_may_be_a_tuple():
    model = pc.glm("pair ~ 1", pd.DataFrame({"pair": [(1, 2), (1, 3), (2, 3)]}), "multinomial")
    table = model.prediction_table(model.sample_prior(5, rng=1))
    assert list(table.index[:3]) == [(0, pair) for pair in model.classes]
