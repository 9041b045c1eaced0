import pytest

import perfectc as pc
from tests.factories.plain_coin import Coin
from tests.support.laws import critical_z


@pytest.mark.slow
def test_the_walks_after_the_first_have_their_share():
    """They give under 1% of the heads even where a p is largest, so it takes many draws to see."""
    model, size, runs = pc.factories.linear(Coin(0.125), 4, 0.5), 2_000_000, 8
    heads = sum(model.sample(size, rng=seed, method="wide")["heads"].sum() for seed in range(runs))
    assert abs(heads - size * runs / 2) < critical_z() * (size * runs / 4) ** 0.5
