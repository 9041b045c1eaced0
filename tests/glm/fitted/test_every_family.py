"""The whole of an analysis, for each family in the table."""

import numpy as np
import pytest

import perfectc as pc
from perfectc.glm._families import catalogue
from tests.glm.interface.support import FAMILIES, frame, model_of

DATA = frame()


@pytest.mark.slow_after(1)
@pytest.mark.parametrize("kind", catalogue.FAMILIES, ids=lambda kind: kind.name)
def test_the_whole_workflow(kind, tmp_path):
    examples = [name for name, (_, options) in FAMILIES.items() if options["family"] == kind.name]
    assert examples, f"add an example of the {kind.name} family to support.FAMILIES"
    for name in examples:
        model = model_of(name)
        prior, draws = model.sample_prior(30, rng=1), model.sample(60, rng=2)
        assert prior.keys() == draws.keys()
        assert np.isfinite(model.posterior_predictive(prior, rng=3)).all()
        assert "x" in draws[:20].summary(names="x", hdi=0.9, transform=np.exp).index[0]
        assert kind.name in model._repr_html_()
        assert "Intercept" in draws._repr_html_() or not kind.has_intercept

        predictions = model.predict(draws, DATA)
        table = model.prediction_table(draws, DATA)
        np.testing.assert_allclose(table["mean"], predictions.mean(axis=0).ravel())
        assert model.predict(draws, DATA.drop(columns="herd"), effects=False).shape[1] == 40
        effect = model.marginal_effects(draws, "x", by="site", data=DATA)["effect"]
        assert effect.shape == (60, 3, *predictions.shape[2:])
        assert np.isfinite(effect).all()
        assert effect.all()

        exported = model.to_arviz(draws, by_term=True, rng=4)
        assert exported["posterior"]["x"].shape[:2] == exported["prior"]["x"].shape[:2] == (1, 60)
        assert exported["prior_predictive"].sizes == exported["posterior_predictive"].sizes
        for plotted in (prior, draws):
            assert model.plot_curve(plotted, "x").axes[0].lines
            assert model.plot_predictive(plotted, rng=5).axes[0].patches
        assert model.plot_coefficients(draws, per_sd=True).axes[0].collections

        model.save(tmp_path / "fit", draws)
        loaded, kept = pc.load(tmp_path / "fit")
        assert (repr(loaded), repr(kept)) == (repr(model), repr(draws))
        np.testing.assert_array_equal(loaded.predict(kept, DATA), predictions)
        again = loaded.sample(60, rng=2)
        assert again.to_frame().equals(draws.to_frame())
        assert not pc.compare(kept=kept, again=again).log_bf.any()
