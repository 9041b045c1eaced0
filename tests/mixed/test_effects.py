import numpy as np
import pytest

import perfectc as pc
from tests.support.grids import Grid
from tests.support.laws import assert_mean


@pytest.mark.parametrize(("count", "sd"), [(0, 3.0), (4, 1.0)])
def test_an_effect_follows_its_conditional_law(count, sd):
    """The hat is tight, so an error in the accept step shows only in very many effects."""
    groups, prior = np.arange(100), pc.Normal(0, 1e-6)
    y = np.full(100, count)
    model = pc.GLM(np.ones((100, 1)), y, "poisson", prior=prior, groups=groups, group_sd=sd)
    effects = model.sample(10_000, rng=1)["effects"].ravel()
    u = np.linspace(-25, 6, 6001)
    grid = Grid(lambda u: count * u - np.exp(u) - (u / sd) ** 2 / 2, u)
    grid.assert_marginals(effects)
    assert_mean((effects - grid.mean(u)) ** 2, grid.mean((u - grid.mean(u)) ** 2))
