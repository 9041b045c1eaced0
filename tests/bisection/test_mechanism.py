"""What a test of the law cannot see: that the bounds hold, and that the paths really merge."""

import itertools

import numpy as np
import pytest

import perfectc as pc
from perfectc._core.bisection import CubeCoupler
from perfectc._core.common import StopFlag
from perfectc._running.supervisor import Supervisor
from perfectc.cftp._sampler import as_bytes

KEY = (3, 4)


def beta():
    model = pc.Model()
    model.param("x", pc.Beta(25, 75))
    return model


def two_modes():
    model = pc.Model()
    model.observe(pc.Normal(model.param("x", pc.Normal(1, 3)) ** 2, 1), 4.0)
    return model


def curve():
    model, t = pc.Model(), np.linspace(0, 3, 6)
    rate, sd = model.param("rate", pc.Gamma(2, 1)), model.param("sd", pc.LogNormal(-1, 0.5))
    mean = model.param("shift", pc.Normal(0, 5)) + pc.math.exp(-rate * t)
    model.observe(pc.Normal(mean, sd), [1.1, 0.4, 0.4, 0.0, 0.2, -0.1])
    return model


MODELS = [beta(), two_modes(), pc.models.ABO([9, 3, 1, 10]), curve()]
every_model = pytest.mark.parametrize("model", MODELS, ids=["beta", "two modes", "ABO", "curve"])


def walk_of(model, method="bisection"):
    with Supervisor() as supervisor:
        (walk,) = model._prepare(method, supervisor).make_coupler.args[0]
    return walk


def run(coupler, d, size, first_lookback=1):
    states, lookbacks = np.empty((size, d)), np.empty(size, np.int64)
    arguments = None, KEY, 0, as_bytes(states), lookbacks, StopFlag()
    assert coupler.sample("cftp", first_lookback, 2**16, *arguments)[0] == size
    return states, lookbacks


@pytest.mark.slow_after(1)
@every_model
def test_the_bounds_hold_and_the_highest_is_tight(model):
    cube, side, bounds, _ = walk_of(model)
    d, rng = len(cube.centre), np.random.default_rng(0)
    points = np.vstack([rng.random((50_000, d)), rng.beta(0.1, 0.1, (20_000, d))])
    points = points[points.max(axis=1) < 1]
    cells = np.ravel_multi_index((points * side).astype(int).T, [side] * d)
    heights = cube.log_density(points)
    assert np.all((bounds[cells, 0] <= heights) & (heights <= bounds[cells, 1]))
    assert bounds.max() < heights.max() + 0.5


@every_model
@pytest.mark.parametrize("method", ["bisection", "multishift"])
def test_a_grid_of_starts_ends_at_the_draw(model, method):
    walk = walk_of(model, method)
    d, coupler = len(walk.cube.centre), CubeCoupler([walk], method)
    axis = np.linspace(0.01, 0.99, {1: 99, 2: 11, 3: 5}[d])
    starts = np.array(list(itertools.product(axis, repeat=d)))
    starts = starts[np.isfinite(walk.cube.log_density(starts))]
    for draw, (state, lookback) in enumerate(zip(*run(coupler, d, 300 // d**3), strict=True)):
        paths = starts.copy()
        for t in range(lookback, 0, -1):
            coupler.follow(KEY, draw, t, as_bytes(paths))
        assert (paths == state).all()


@every_model
def test_draws_do_not_depend_on_the_cells_or_the_first_lookback(model):
    walk = walk_of(model)
    d = len(walk.cube.centre)
    one_cell = walk._replace(side=1, bounds=np.array([[-np.inf, walk.bounds.max()], [-np.inf] * 2]))
    expected = run(CubeCoupler([walk], "bisection"), d, 3000 // d**4)[0]
    found = run(CubeCoupler([one_cell], "bisection"), d, len(expected), first_lookback=24)[0]
    np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize("mistake", ["swapped", "from the ends"])
def test_false_bounds_raise(mistake):
    walk = walk_of(MODELS[1])
    bounds = walk.bounds.copy()
    if mistake == "swapped":
        bounds[1:-2] = bounds[1:-2, ::-1]
    else:
        ends = walk.cube.log_density(np.linspace(0, 1, walk.side + 1))
        bounds[:-1, 1] = np.maximum(ends[:-1], ends[1:])
    with pytest.raises(pc.BoundViolationError):
        run(CubeCoupler([walk._replace(bounds=bounds)], "bisection"), 1, 200)
