"""A family written by the recipe of docs/contributing.md is served with no other change."""

import numpy as np
import pytest
from matplotlib import pyplot
from scipy import stats

import perfectc as pc
from perfectc.glm._families import catalogue
from perfectc.glm._families.convex import ConvexRows, Curve
from perfectc.glm._families.log_link import LogLinkFamily
from tests.support.grids import Grid, assert_evidence
from tests.support.laws import assert_mean

ROWS = {"wait": [0.3, 2.5, 1.1, 0.7, 4.2, 0.2], "x": [0, 1, 2, 0, 3, 1], "desk": list("ababab")}


class WaitingFamily(LogLinkFamily):
    name = "exponential"
    discrete = False

    def read_response(self, columns):
        columns["y"].require(columns["y"].numbers() > 0, "positive")
        return columns["y"].numbers()

    def log_likelihood(self, eta, data, values):
        return -eta - data.y * np.exp(-eta)

    def simulate(self, eta, data, values, rng):
        return rng.exponential(np.exp(eta))

    def convex_rows(self, X, data, values):
        offset = np.log(data.y) - data.offset
        return [ConvexRows(Curve.EXP, X, -1.0, offset, data.weights, data.weights)]

    def log_constant(self, data, values):
        return -float(data.weights @ np.log(data.y))


@pytest.fixture(autouse=True)
def _listed(monkeypatch):
    monkeypatch.setattr(catalogue, "FAMILIES", (*catalogue.FAMILIES, WaitingFamily))


@pytest.mark.parametrize("method", ["levelset", "grid"])
def test_it_has_the_right_law_and_evidence(method):
    model = pc.glm("wait ~ 1", ROWS, "exponential", prior=pc.Normal(0, 2))
    draws = model.sample(100_000, rng=1, method=method)

    def log_joint(b):
        waits = stats.expon.logpdf(ROWS["wait"], scale=np.exp(b)[:, np.newaxis])
        return waits.sum(axis=1) + stats.norm.logpdf(b, 0, 2)

    grid = Grid(log_joint, np.linspace(-4, 8, 2001))
    grid.assert_marginals(draws["Intercept"])
    assert_evidence(draws, grid.log_integral)


def test_it_takes_groups_and_has_the_workflow():
    model = pc.glm("wait ~ x + (1 | desk)", ROWS, "exponential")
    draws = model.sample(5000, rng=1)
    mean = model.predict(draws)
    assert_mean(model.posterior_predictive(draws, rng=1) / mean, 1)
    expected = stats.expon.logpdf(ROWS["wait"], scale=mean)
    np.testing.assert_allclose(model.log_likelihood(draws, ROWS), expected)
    np.testing.assert_array_equal(model.to_arviz(draws).observed_data["wait"], ROWS["wait"])
    assert model.plot_curve(draws, "x").axes[0].get_ylabel() == "mean of wait"
    pyplot.close("all")
    with pytest.raises(pc.InputError, match="dispersion is for"):
        pc.glm("wait ~ x", ROWS, "exponential", dispersion=1)
