"""Saved fits."""

import datetime
import decimal
import io
import json
import os
import pickle
import zipfile

import numpy as np
import pandas as pd
import polars as pl
import pytest

import perfectc as pc
from perfectc.glm._priors import defaults
from tests.glm.interface.support import assert_same_problem, frame, logit, refused

DATA = frame()
AWKWARD = DATA.assign(
    site=pd.Categorical(DATA.site, ["West", "East", "North", "South"], ordered=True),
    band=pd.cut(DATA.x, [0, 2.5, 3, 9]),
    day=pd.Timestamp("2020-01-01") + pd.to_timedelta(DATA.w, "D"),
    date=[datetime.date(2020, 1, w) for w in DATA.w],
    price=[decimal.Decimal(str(t)) for t in DATA.t],
    fee=[decimal.Decimal(("0.10", "1.5", "2")[w - 1]) for w in DATA.w],
    dose=(DATA.w / 10).astype("float32"),
    user=DATA.herd + 2**62,
    gap=DATA.t.where(DATA.index % 9 > 0),
    member=DATA.chosen.astype("boolean"),
    **{"$array": DATA.t, "größe / m": DATA.z},
).rename(index="row {}".format)
X = np.column_stack([np.ones(40), DATA.x])
MODELS = {
    "levels": lambda: logit("y ~ site + band + C(day) + member", AWKWARD),
    "types": lambda: pc.glm("amount ~ C(date) + price + I(dose > 0.2) + (1 | user)", AWKWARD),
    "decimal levels": lambda: logit("y ~ C(fee) + (1 | date)", AWKWARD),
    "narrow levels": lambda: logit("y ~ C(dose) + `größe / m`", AWKWARD),
    "logic": lambda: logit('y ~ I(site >= "North") + I(chosen & (x > x.median()))', AWKWARD),
    "narrow groups": lambda: logit("y ~ I(x - x.mean())", AWKWARD, groups=AWKWARD.dose),
    "odd name": lambda: logit("y ~ 0 + `$array`", AWKWARD),
    "classes": lambda: pc.glm("band ~ t", AWKWARD, "multinomial"),
    "dropped": lambda: pc.glm(
        "cbind(s, n - s) ~ bs(gap, df=4) + scale(z)", AWKWARD, "binomial", missing="drop"
    ),
    "dot": lambda: logit("y ~ . - z", DATA[["x", "z", "y", "site", "w"]], weights="w"),
    "roles": lambda: pc.glm(
        "count ~ x + (1 | site:herd)", DATA, "poisson", offset="log(t)", weights=DATA.w, group_sd=2
    ),
    "priors": lambda: pc.glm(
        "amount ~ x", DATA, prior=pc.StudentT(3, 0, [1, 2]), variance=pc.InverseGamma(2, 1)
    ),
    "some priors": lambda: logit(prior={"site": pc.Normal(0, 1)}, link="probit"),
    "polars": lambda: logit(data=pl.DataFrame(DATA[["y", "x", "site"]].to_dict("list"))),
    "dropped from a dict": lambda: logit("y ~ gap", AWKWARD.to_dict("list"), missing="drop"),
    "no predictor": lambda: logit("chosen ~ 1"),
    "arrays": lambda: pc.GLM(
        X, DATA.s, "binomial", trials=DATA.n, groups=list(DATA.site), group_sd=pc.HalfNormal(1)
    ),
    "covariance": lambda: pc.GLM(X, DATA.w - 1, "multinomial", prior=pc.Normal(0, cov=np.eye(2))),
    "frame": lambda: pc.GLM(
        AWKWARD[["gap", "x"]],
        AWKWARD.chosen,
        "conditional_logit",
        choice_sets=AWKWARD.trip,
        offset=0.5,
        missing="drop",
    ),
}


@pytest.fixture
def path(tmp_path):
    model = logit()
    model.save(tmp_path / "fit.zip", model.sample(20, rng=1))
    return tmp_path / "fit.zip"


@pytest.mark.slow_after(4)
@pytest.mark.parametrize("name", MODELS)
def test_a_fit_comes_back_whole_whatever_the_defaults_become(name, tmp_path, monkeypatch):
    model = MODELS[name]()
    draws = model.sample(20, rng=1)
    model.save(str(tmp_path / "fit"), draws)
    monkeypatch.setattr(defaults, "_WIDTH", 1.0)
    monkeypatch.setattr(defaults.Defaults, "unit", 7.0)
    loaded, kept = pc.load(tmp_path / "fit")
    assert_same_problem(loaded, model)
    assert (repr(loaded), repr(kept), loaded.classes) == (repr(model), repr(draws), model.classes)
    assert (kept.info, kept.log_evidence) == (draws.info, draws.log_evidence)
    assert loaded.sample(20, rng=1).to_frame().equals(draws.to_frame())
    assert list(loaded.prediction_table(kept).index) == list(model.prediction_table(draws).index)
    if "formula" in repr(model) and name != "narrow groups":
        new = AWKWARD.dropna()[::-1]
        np.testing.assert_array_equal(loaded.predict(kept, new), model.predict(draws, new))
    loaded.save(tmp_path / "fit", kept[:5])
    assert len(pc.load(tmp_path / "fit")[1]) == 5


@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(5, 45, name="id"),
        pd.MultiIndex.from_frame(AWKWARD[["site", "date", "z"]]),
        pd.date_range("2020-03-01", periods=40, tz="Europe/Paris"),
        pd.period_range("2020", periods=40, freq="M", name=0),
    ],
    ids=["named", "nested", "zoned", "periods"],
)
def test_a_loaded_fits_table_lines_up_with_the_data(index, tmp_path):
    model = logit(data=DATA.set_axis(index))
    model.save(tmp_path / "fit", model.sample_prior(3))
    loaded, draws = pc.load(tmp_path / "fit")
    kept = loaded.prediction_table(draws).index
    assert kept.equals(index)
    assert (kept.names, kept.dtype) == (index.names, index.dtype)


def test_later_changes_to_the_data_do_not_reach_the_file(tmp_path):
    weights, y = DATA.w.to_numpy(float, copy=True), DATA.y.to_numpy(float, copy=True)
    model = pc.GLM(X, y, "binomial", weights=weights)
    weights[:], y[:] = 1, 0
    model.save(tmp_path / "fit", model.sample_prior(3))
    loaded, prior = pc.load(tmp_path / "fit")
    assert_same_problem(loaded, model)
    assert "prior" in repr(prior)


def test_the_file_is_plain_data_and_holds_only_the_columns_used(path):
    with zipfile.ZipFile(path) as archive:
        index = json.loads(archive.read("fit.json"), parse_constant=pytest.fail)
        for name in set(archive.namelist()) - {"fit.json"}:
            assert np.load(io.BytesIO(archive.read(name)), allow_pickle=False).dtype.kind in "if"
    assert (index["format"], index["call"]["formula"]) == (1, "y ~ x + site")
    assert [column["name"] for column in index["columns"]] == ["y", "x", "site"]


def test_a_failed_write_leaves_the_old_file(path, monkeypatch):
    def fail(*_):
        raise OSError("no space left")

    before, (model, draws) = path.read_bytes(), pc.load(path)
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(OSError, match="no space"):
        model.save(path, draws[:3])
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


def test_a_cut_or_corrupted_file_is_refused_or_harmless(path):
    whole, expected = path.read_bytes(), pc.load(path)[1].to_frame()
    for length in [0, 1, *range(2, len(whole), 211), len(whole) - 1]:
        path.write_bytes(whole[:length])
        with refused("fit.zip", "truncated"):
            pc.load(path)
    for place in range(0, len(whole), 37):
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 0x55]) + whole[place + 1 :])
        try:
            assert pc.load(path)[1].to_frame().equals(expected)
        except (pc.InputError, pc.TooExpensiveError) as error:
            assert "fit.zip" in str(error)


def test_other_files_are_refused(path):
    np.savez(other := io.BytesIO(), x=np.ones(3))
    for content in (b"y,x\n1,2\n", pickle.dumps(pc.load(path)[1]), other.getvalue()):
        path.write_bytes(content)
        with refused("fit.zip", "not a saved fit"):
            pc.load(path)
    with pytest.raises(FileNotFoundError):
        pc.load(path.with_name("absent"))


def rewrite(path, edit):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    index = json.loads(members["fit.json"])
    edit(index, members)
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in (members | {"fit.json": json.dumps(index)}).items():
            archive.writestr(name, content)


def pickled_array(_, members):
    np.save(file := io.BytesIO(), np.array([{}], dtype=object), allow_pickle=True)
    members["arrays/0.npy"] = file.getvalue()


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (lambda index, _: index.update(format=2), ["newer", "Upgrade"]),
        (lambda index, _: index.pop("priors"), ["damaged", "priors"]),
        (lambda index, _: index["draws"]["info"].update(size=21), ["damaged", "beta"]),
        (lambda index, _: index["call"].update(formula="y ~ t"), ["damaged", "'t'"]),
        (lambda index, _: index["columns"][2]["labels"].reverse(), ["other numbers"]),
        (lambda index, _: index["call"].update(formula="y ~ log(x) + site"), ["'log(x)'"]),
        (pickled_array, ["damaged", "allow_pickle"]),
    ],
)
def test_an_edited_file_is_refused(path, edit, words):
    rewrite(path, edit)
    with refused(*words):
        pc.load(path)


def test_bad_arguments(path):
    model, draws = pc.load(path)
    with refused("path"):
        model.save(draws, path)
    with refused("ordinary file"):
        model.save(path.parent, draws)
    with refused("not from this model"):
        logit("y ~ x").save(path, draws)
