"""Chosen rows, shortest intervals, slices, and what ArviZ is given."""

import math
import pickle

import arviz as az
import numpy as np
import pytest
from scipy import stats

import perfectc as pc
from perfectc._results.records import Variable
from tests.glm.interface.support import frame, logit, model_of, refused

DATA = frame()
if az.__version__.startswith("0."):
    az.Numba.disable_numba()  # compiling takes far longer than these tests


def test_rows_are_chosen_by_variable_row_or_term():
    draws = logit("y ~ x * site + I(t**2) + (1 | herd)").sample_prior(20)
    whole = draws.summary()
    for names, rows in [
        ("site", ["site[T.South]", "site[T.West]"]),
        (["x:site", "x"], ["x:site[T.South]", "x:site[T.West]", "x"]),
        ("site:`x`", ["x:site[T.South]", "x:site[T.West]"]),
        ("I(t**2)", ["I(t ** 2)"]),
        (["group_sd", "effects[4]"], ["group_sd", "effects[4]"]),
    ]:
        assert draws.summary(names=names).equals(whole.loc[rows])
    classes = model_of("multinomial").sample_prior(20)
    assert list(classes.summary(names="Intercept").index) == ["Intercept[car]", "Intercept[train]"]
    with refused("'sight'", "'x:site'"):
        draws.summary(names="sight")
    with refused("names="):
        draws.summary(["x"])
    assert list(draws.summary([0.25]).columns) == ["mean", "sd", "25%", "mcse"]


def test_the_shortest_interval_is_that_of_the_transformed_draws():
    z = stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000)
    draws = pc.Draws([Variable("z")], {"z": z}, pc.Info(size=len(z)))
    row = draws.summary(hdi=0.9, transform=np.exp).loc["z"]
    law = stats.lognorm(1)
    assert law.cdf(row.hdi_high) - law.cdf(row.hdi_low) == pytest.approx(0.9, abs=1e-4)
    assert law.pdf(row.hdi_low) == pytest.approx(law.pdf(row.hdi_high), rel=0.02)
    assert row["mean"] == pytest.approx(np.exp(z).mean())
    draws.summary(transform=lambda values: np.negative(values, out=values))
    assert draws["z"][0] < 0
    for bad in (
        {"hdi": 90},
        {"hdi": True},
        {"transform": "exp"},
        {"transform": np.mean},
        {"transform": math.exp},
    ):
        with refused(*bad):
            draws.summary(**bad)


def test_print_shows_coefficients_and_scales_and_counts_many_effects():
    data = frame(200).assign(g=np.arange(200) % 40, h=np.arange(200) % 50)
    text = repr(pc.glm("amount ~ C(g) + (1 | h)", data).sample(5))
    assert all(f"\n{row} " in text for row in ("C(g)[T.39]", "variance", "group_sd"))
    assert "50 effects" in text
    assert "effects[" not in text
    assert "effects[33]" in repr(model_of("grouped").sample(5))


def test_a_slice_is_draws_of_the_same_run():
    draws = logit().sample(50, rng=1)
    part = pickle.loads(pickle.dumps(draws[10:][::2]))
    assert (len(part), part.info.size, part.info.run_size, len(draws)) == (20, 20, 50, 50)
    assert repr(part).startswith("20 of 50 exact draws by")
    assert part.log_evidence == draws.log_evidence
    np.testing.assert_array_equal(part["beta"], draws["beta"][10::2])
    assert len(draws[99:].summary(hdi=0.5)) == 4
    for bad in (0, [1, 2], draws["x"] > 0, slice(0, 2.5)):
        with refused("draws"):
            draws[bad]


def test_a_slice_cuts_the_stats_too():
    variables = [Variable("x"), Variable("lookback", diagnostic=True)]
    draws = pc.Draws(variables, {"x": np.ones(5), "lookback": np.arange(5)}, pc.Info(size=5))
    assert draws[-2:].stats["lookback"].tolist() == [3, 4]


def test_each_term_can_be_a_variable_of_its_own(tmp_path):
    model = pc.glm("amount ~ x * site + I(1 / t) + (1 | herd)", DATA)
    draws = model.sample(20, rng=1)
    assert list(model.to_arviz(draws)["posterior"].data_vars) == draws.keys()
    for result in (model.to_arviz(draws, by_term=True), draws.to_arviz(by_term=True)):
        np.testing.assert_array_equal(result["posterior"]["x"][0], draws["x"])
        west = result["posterior"]["site"].sel(site_dim="T.West")
        np.testing.assert_array_equal(west[0], draws["site[T.West]"])
        assert len(az.summary(result, ["Intercept", "x:site", "variance"], kind="stats")) == 4
        result.to_netcdf(str(tmp_path / "fit.nc"))


def test_arviz_can_extract_beside_a_column_called_sample():
    data = DATA.rename(columns={"herd": "sample"})
    for formula in ("amount ~ x + (1 | sample)", "amount ~ sample", "sample ~ x"):
        model = pc.glm(formula, data)
        result = model.to_arviz(model.sample(8, rng=1), by_term=True)
        for group in ("posterior", "posterior_predictive"):
            assert az.extract(result, group=group).sizes["sample"] == 8
            assert result[group].attrs["inference_library_version"] == pc.__version__


def test_a_factor_may_share_its_name_with_another_axis():
    model = model_of("multinomial")
    effect = model.marginal_effects(model.sample(5), "x", "class", DATA.assign(**{"class": DATA.y}))
    assert effect.to_arviz()["posterior"]["effect"].dims[2:] == ("class", "class_")


def test_booleans_are_exported_as_integers():
    heads = np.arange(20) % 4 == 0
    result = pc.Draws([Variable("heads", dtype="bool")], {"heads": heads}, pc.Info(size=20))
    assert result.to_arviz()["posterior"]["heads"].dtype.kind == "i"
    assert float(az.summary(result.to_arviz(), kind="stats")["mean"].iloc[0]) == 0.25
