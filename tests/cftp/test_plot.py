import pytest
from matplotlib import pyplot

import perfectc as pc


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


@pytest.mark.parametrize(
    ("model", "name"),
    [
        (pc.models.BetaBinomial(16, 2, 4), "x"),
        (pc.models.Pump([5, 1, 14], [94, 16, 126]), "beta"),
        (pc.models.MixtureWeight([1, 2, 3] * 9, [2, 2, 1] * 9), "p"),
    ],
)
def test_the_plotted_paths_end_at_the_draw(model, name):
    draws = model.sample(20, rng=1)
    slowest = int(draws.stats["lookback"].argmax())
    failed, succeeded = model.plot_paths(rng=1, draw=slowest).axes
    assert {line.get_ydata()[-1] for line in succeeded.lines} == {draws[name][slowest]}
    if name != "beta":  # the pump's top state is infinite, and is not plotted
        assert len({line.get_ydata()[-1] for line in failed.lines}) > 1
    assert succeeded.lines[0].get_xdata()[0] == 2 * failed.lines[0].get_xdata()[0] < 0
    assert succeeded.get_ylabel() == name


@pytest.mark.parametrize(("method", "low"), [("random_cluster", 0), ("heat_bath", -1)])
def test_the_bounds_of_the_ising_model_meet(method, low):
    lower, upper = pc.models.Ising((8, 8), 0.3).plot_paths(rng=1, method=method).axes[-1].lines[:2]
    assert (lower.get_ydata()[0], upper.get_ydata()[0]) == (low, 1)
    assert (lower.get_ydata() <= upper.get_ydata()).all()
    assert lower.get_ydata()[-1] == upper.get_ydata()[-1]
