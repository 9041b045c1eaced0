import numpy as np
import pytest

import perfectc as pc
from tests.support.laws import assert_mean


@pytest.mark.slow
@pytest.mark.parametrize("method", ["bisection", "multishift"])
def test_the_even_moments_of_a_normal(method):
    """An error in Metropolis's test tempers the target, which changes its spread above all."""
    model = pc.Model()
    model.param("x", pc.Normal(0, 1), shape=4)
    x = model.sample(100_000, rng=1, method=method)["x"].ravel()
    assert_mean(np.column_stack([x**2, x**4]), [1, 3])
