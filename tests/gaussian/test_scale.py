"""Data whose squares overflow."""

import numpy as np
import pytest

import perfectc as pc

X = np.column_stack([np.ones(6), np.arange(6.0)])
Y, GROUPS = np.array([0.3, -1, 2, 0.5, 1, 4]), np.arange(6) % 2
NORMAL, VARIANCE = pc.Normal(0, 1), pc.InverseGamma(1, 1)
WISHART = pc.InverseWishart(3, np.eye(2))


def regression(X, y, prior=NORMAL, **options):
    return pc.GLM(X, y, prior=prior, variance=VARIANCE, **options)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("size", [1e200, 1e307])
@pytest.mark.parametrize(
    ("name", "make"),
    [
        ("y", lambda s: regression(X, s * Y)),
        ("y", lambda s: regression(X, s * Y, pc.Cauchy(0, 1))),
        ("y", lambda s: regression(X, s * Y, groups=GROUPS, group_sd=1.0)),
        ("X", lambda s: regression(s * X, Y)),
        ("offset", lambda s: regression(X, Y, offset=s * Y)),
        ("X times the prior's mean", lambda s: regression(100 * X, Y, pc.Normal(s, 1))),
        ("y", lambda s: pc.models.NormalPopulation(s * Y, NORMAL, VARIANCE)),
        ("Y", lambda s: pc.models.MultivariateNormalPopulation(s * X, NORMAL, WISHART)),
        ("y", lambda s: pc.models.OneWay(s * Y, GROUPS, between=VARIANCE, within=VARIANCE)),
    ],
)
def test_the_error_names_what_to_rescale(size, name, make):
    with pytest.raises(pc.InputError, match=f"^{name} reaches .* rescale"):
        make(size).sample(1, rng=1)
