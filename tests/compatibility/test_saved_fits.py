"""Fits that were saved in format 1, beside what they then printed and predicted."""

import json

import numpy as np
import pytest

import perfectc as pc
from tests.compatibility.cases import ROWS, SAVED, STORED


@pytest.mark.parametrize("name", SAVED)
def test_a_saved_fit_predicts_as_it_did_and_samples_again(name):
    path = STORED / f"fit_{name}_format_1.zip"
    expected = json.loads(path.with_suffix(".json").read_text())
    model, draws = pc.load(path)
    np.testing.assert_allclose(model.predict(draws, ROWS), expected["predictions"], rtol=1e-12)
    assert set(expected["printed"].splitlines()) <= set(repr(model).splitlines())
    assert len(pc.compare(old=draws, new=model.sample(50, rng=2))) == 2
