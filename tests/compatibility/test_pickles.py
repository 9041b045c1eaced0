"""Pickles that release 8a5db1b wrote."""

import pickle

import numpy as np
import pytest

import perfectc as pc
from tests.compatibility.cases import FITS, MODELS, NEW_ROWS, RECORDS, stored


@pytest.mark.parametrize("name", FITS)
def test_stored_draws_predict_as_they_did(name):
    draws, predictions = stored(f"draws_{name}")
    model = FITS[name]()
    np.testing.assert_allclose(model.predict(draws, NEW_ROWS), predictions, rtol=1e-12)
    assert list(draws.summary().index) == list(model.sample(5, rng=1).summary().index)
    assert np.isfinite(model.log_likelihood(draws)).all()
    assert pc.compare(old=draws, new=model.sample(50, rng=2)).shape[0] == 2


@pytest.mark.parametrize("name", FITS)
def test_stored_draws_serve_the_rest_of_an_analysis(name, tmp_path):
    draws, model = stored(f"draws_{name}")[0][:4], FITS[name]()
    assert all(row.startswith("x") for row in draws.summary(names="x", hdi=0.5).index)
    assert len(model.marginal_effects(draws, "x")) == 4
    assert "x" in model.to_arviz(draws, by_term=True)["posterior"]
    model.save(tmp_path / "fit", draws)
    assert repr(pc.load(tmp_path / "fit")[1]) == repr(draws)


@pytest.mark.parametrize("name", RECORDS)
def test_a_stored_record_is_whole(name):
    old, new = stored("records")[name], RECORDS[name]()
    assert type(old) is type(new)
    assert repr(old) == repr(new)


@pytest.mark.parametrize("name", MODELS)
def test_a_stored_model_draws_as_a_new_one_does(name):
    old, new = stored(f"model_{name}"), MODELS[name]()
    assert type(old) is type(new)
    assert old.sample(20, rng=1).to_frame().equals(new.sample(20, rng=1).to_frame())


def test_a_stored_regression_says_what_to_do():
    with pytest.raises(pc.PerfectError, match=r"another release.*Build it again"):
        stored("model_GLM")


@pytest.mark.parametrize("name", [*RECORDS, *MODELS])
def test_a_public_class_pickles_under_its_public_name(name):
    kind = type((RECORDS | MODELS)[name]())
    assert "._" not in kind.__module__
    assert pickle.loads(pickle.dumps(kind)) is kind
